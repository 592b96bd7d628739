"""The choices that a table makes once, and that its resamples then follow."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple


class Start(Enum):
    """How the first order is found."""

    GREEDY = auto()  # The exact search of DirectLiNGAM.
    LAYERS = auto()  # A quicker and rougher one, for large sparse graphs.


class Score(Enum):
    """What improves on the first order."""

    NONE = auto()
    LINES = auto()  # The likelihood of the linear model.
    CURVES = auto()  # That, and then the likelihood of the flexible model.
    CUES = auto()  # No model: the cues replace the order.


class Sparsity(NamedTuple):
    penalty: float  # Per edge, in units of twice the log-likelihood.
    share: float  # Of the candidates that are edges.


@dataclass(frozen=True)
class Plan:
    """A resample must not choose for itself. Its repeated rows double the variance of every test's statistic, so it
    looks dependent and dense when the table is neither.

    A sparsity that is None is estimated from the sample at hand.
    """

    start: Start = Start.GREEDY
    score: Score = Score.NONE
    logarithms: bool = False  # Whether the order is sought in the logarithms of the positive variables.
    ranks: bool = False  # Whether the order and the edges are sought in normal scores.
    order_sparsity: Sparsity | None = None
    edge_sparsity: Sparsity | None = None
    is_final: bool = False  # Whether no later step may turn to another plan.
    share_of_rows: float = 1.0  # A resample of half the rows has half the evidence for each edge.
