"""Fast, accurate LiNGAM causal discovery for pgmpy. Every matrix reads ``[cause, effect]``."""

from pgmpy_lingam import _compat  # noqa: F401
from pgmpy_lingam._asking.interview import ask_expert
from pgmpy_lingam._bootstrap.bootstrap import bootstrap
from pgmpy_lingam._bootstrap.result import BootstrapResult
from pgmpy_lingam._diagnostics.diagnostics import check_assumptions
from pgmpy_lingam._diagnostics.report import AssumptionReport
from pgmpy_lingam._effects.effect import estimate_effect
from pgmpy_lingam._effects.result import Effect
from pgmpy_lingam._estimators.direct import DirectLiNGAM
from pgmpy_lingam._estimators.groups import MultiGroupDirectLiNGAM
from pgmpy_lingam._estimators.ica import ICALiNGAM
from pgmpy_lingam._estimators.latent import LatentLiNGAM
from pgmpy_lingam._export import to_networkx
from pgmpy_lingam._mechanisms.fit import fit_mechanisms
from pgmpy_lingam._mechanisms.result import Mechanisms
from pgmpy_lingam._read.known_order import known_order
from pgmpy_lingam._results.network import WeightedNetwork
from pgmpy_lingam._runtime.messages import DataWarning
from pgmpy_lingam._runtime.version import VERSION as __version__
from pgmpy_lingam._series.estimator import VARLiNGAM

__all__ = [
    "AssumptionReport",
    "BootstrapResult",
    "DataWarning",
    "DirectLiNGAM",
    "Effect",
    "ICALiNGAM",
    "LatentLiNGAM",
    "Mechanisms",
    "MultiGroupDirectLiNGAM",
    "VARLiNGAM",
    "WeightedNetwork",
    "__version__",
    "ask_expert",
    "bootstrap",
    "check_assumptions",
    "estimate_effect",
    "fit_mechanisms",
    "known_order",
    "to_networkx",
]
