"""The order from the ordering heuristic (a "guess"), and the evidence that a model needs to overrule it.

The linear model overrules it if its penalised log-likelihood ratio per row and variable exceeds 3 / n + D / 2, where D
is its residual dependence. These rules are this package's own.
"""

from dataclasses import replace

from pgmpy_lingam._numerics.bic import strict_penalty
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._order.heuristic import SHORT, OrderingHeuristic
from pgmpy_lingam._order.linear_fits import MOST_ROWS, LinearFits
from pgmpy_lingam._order.sparse_search import SparseSearch
from pgmpy_lingam._runtime.types import Indices

# About five edges must be saved by a move that overrules the heuristic. Hidden causes and curves often fake fewer.
_EDGES_TO_MOVE = 4.75
# In nats per variable, the log-likelihood ratio that chance can give, and the share of the residual dependence that it
# can fake.
_RATIO_BY_CHANCE = 3.0
_RATIO_BY_DEPENDENCE = 0.5
# A location-scale model overrules the heuristic if it leaves this share of the linear one's residual dependence. On
# real tables it leaves about
# a quarter in any order.
_LEFT_AGAINST_HEURISTIC = 0.05
_NEARLY_PERFECT = 0.006  # In a long table, it may also leave this dependence. A physical device has about so much.
_LEAST_ROWS_FOR_TRIAL = 200  # On fewer, a location-scale model leaves no dependence in any order.
_FEW_VARIABLES = 4  # Among so few, most graphs are complete, and sparsity says nothing.


def most_dependence_against_heuristic(linear_dependence: float, n_rows: int) -> float:
    """Return the residual dependence that a location-scale model may leave, and still overrule the heuristic."""
    return max(_LEFT_AGAINST_HEURISTIC * linear_dependence, _NEARLY_PERFECT if n_rows >= SHORT else 0.0)


class Guess:
    """``order`` is the heuristic's. It is compared with others by the Gaussian BIC, which sees only their sparsity."""

    def __init__(self, sample: Sample, heuristic: OrderingHeuristic, constraints: Constraints) -> None:
        self.heuristic = heuristic
        self.order = heuristic.guess(constraints.precedes)
        # With more rows, the faint edges that any fault leaves would hide the sparsity.
        self._n_rows = min(sample.n_independent, MOST_ROWS)
        ordered_only = replace(Constraints.none(sample.n_variables), precedes=constraints.precedes)
        self._bic = SparseSearch(sample, ordered_only, strict_penalty(self._n_rows), self._n_rows, 0)

    def sparser(self) -> Indices:
        """Return the heuristic's order, after the moves that conditional independence clearly calls for."""
        return self._bic.climb(self.order, least_gain=_EDGES_TO_MOVE * self._bic.penalty).order

    def is_wasteful(self) -> bool:
        """Tell whether sparsity speaks against the heuristic's order: a local search saves about an edge on it."""
        return self._bic.cost(self.order) - self._bic.climb(self.order).cost > self._bic.penalty / 2

    def is_worth_a_trial(self) -> bool:
        """Tell whether to try the slow, location-scale model against the heuristic."""
        return self._n_rows >= _LEAST_ROWS_FOR_TRIAL and (len(self.order) <= _FEW_VARIABLES or self.is_wasteful())

    def yields_to(self, fits: LinearFits, order: Indices) -> bool:
        """Tell whether the linear model favours ``order`` by more than chance and its residual dependence explain.

        The log-likelihood ratio counts both the sparsity of the two graphs and the shapes of their noises.
        """
        by_sparsity = (self._bic.cost(self.order) - self._bic.cost(order)) / (2 * self._n_rows)
        by_shape = fits.negentropy(order) - fits.negentropy(self.order)
        margin = (by_sparsity + by_shape) / len(order) - _RATIO_BY_CHANCE / self._n_rows
        return margin > 0 and margin > _RATIO_BY_DEPENDENCE * fits.residual_dependence(order)
