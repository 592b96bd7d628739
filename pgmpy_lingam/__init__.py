"""Fast, accurate LiNGAM causal discovery for pgmpy. Every matrix reads ``[cause, effect]``."""

from pgmpy_lingam._direct import DirectLiNGAM
from pgmpy_lingam._ica import ICALiNGAM

__all__ = ["DirectLiNGAM", "ICALiNGAM"]
