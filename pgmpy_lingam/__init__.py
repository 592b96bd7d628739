"""Fast, accurate LiNGAM causal discovery for pgmpy. Every matrix reads ``[cause, effect]``."""

from pgmpy_lingam import _moved  # noqa: F401
from pgmpy_lingam._estimators.direct import DirectLiNGAM
from pgmpy_lingam._estimators.groups import MultiGroupDirectLiNGAM
from pgmpy_lingam._estimators.ica import ICALiNGAM
from pgmpy_lingam._estimators.latent import LatentLiNGAM
from pgmpy_lingam._questions.asking import ask_expert
from pgmpy_lingam._questions.bootstrap import bootstrap
from pgmpy_lingam._questions.effect import estimate_effect
from pgmpy_lingam._questions.examination import check_assumptions
from pgmpy_lingam._questions.mechanism_fit import fit_mechanisms
from pgmpy_lingam._read.known_order import known_order
from pgmpy_lingam._runtime.messages import DataWarning
from pgmpy_lingam._runtime.version import VERSION as __version__
from pgmpy_lingam._series.estimator import VARLiNGAM

__all__ = [
    "DataWarning",
    "DirectLiNGAM",
    "ICALiNGAM",
    "LatentLiNGAM",
    "MultiGroupDirectLiNGAM",
    "VARLiNGAM",
    "__version__",
    "ask_expert",
    "bootstrap",
    "check_assumptions",
    "estimate_effect",
    "fit_mechanisms",
    "known_order",
]
