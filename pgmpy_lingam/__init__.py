"""Fast, accurate LiNGAM causal discovery for pgmpy. Every matrix reads ``[cause, effect]``."""

import importlib
from typing import TYPE_CHECKING, Any

from pgmpy_lingam import _moved  # noqa: F401
from pgmpy_lingam._runtime.messages import DataWarning
from pgmpy_lingam._runtime.version import VERSION as __version__

if TYPE_CHECKING:
    from pgmpy_lingam._public import *  # noqa: F403

# ruff: noqa: F405
__all__ = [
    "DataWarning",
    "DirectLiNGAM",
    "ICALiNGAM",
    "LatentLiNGAM",
    "MultiGroupDirectLiNGAM",
    "VARLiNGAM",
    "__version__",
    "bootstrap",
    "check_assumptions",
    "estimate_effect",
    "fit_mechanisms",
]


def __getattr__(name: str) -> Any:
    """Import pgmpy and scikit-learn on first use. A bootstrap's helper processes need neither."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("pgmpy_lingam._public"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
