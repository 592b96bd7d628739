"""Where the package's public names live."""

# ruff: noqa: F401
from pgmpy_lingam._diagnostics.check import check_assumptions
from pgmpy_lingam._learners.direct import DirectLiNGAM
from pgmpy_lingam._learners.groups import MultiGroupDirectLiNGAM
from pgmpy_lingam._learners.ica import ICALiNGAM
from pgmpy_lingam._learners.latent import LatentLiNGAM
from pgmpy_lingam._mechanisms.fit import fit_mechanisms
from pgmpy_lingam._questions.effect import estimate_effect
from pgmpy_lingam._resampling.bootstrap import bootstrap
from pgmpy_lingam._series.estimator import VARLiNGAM
