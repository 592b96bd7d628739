"""The order of a table with two-valued variables.

Such a variable is as far from Gaussian as can be, and no straight line predicts it with independent noise, so the
usual search takes it for a cause whatever it is. Here it gets a logistic likelihood instead.
"""

import math
from functools import cache

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._ordering.repair.scored import EDGE_AFFINITY, SPOUSE_AFFINITY, ScoredSearch, shortlist
from pgmpy_lingam._regression.least_squares import regress
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._statistics.elimination import Elimination
from pgmpy_lingam._statistics.entropy import entropy
from pgmpy_lingam._statistics.logistic import logistic

_MOST_ROWS = 10_000  # More would cost time and change no direction.
_NEIGHBOURS = 10  # A variable seldom has more parents and children than this.
_ALL_MOVE = 50  # Among more variables, only those near a two-valued one are moved.
_RIDGE = 1e-12  # It keeps nearly collinear variables apart.


def linear_affinity(corr: Floats, edges: Mask) -> Floats:
    """Return how likely two variables are to be adjacent in another order: fitted edges first, then correlations."""
    parents = edges.astype(float)
    return np.abs(corr) + SPOUSE_AFFINITY * (parents @ parents.T > 0) + EDGE_AFFINITY * edges


def reorder_mixed(sample: Sample, order: Indices, edges: Mask, constraints: Constraints, progress: Progress) -> Indices:
    """Improve an order and its ``edges``, which were found as if all the variables were continuous."""
    values = sample.values.take(sample.shuffle[:_MOST_ROWS], axis=1)
    n = values.shape[1]
    corr = sample.corr
    two_valued = sample.two_valued
    penalty = math.log(n) + math.log(len(corr))

    select = Elimination(corr, np.arange(len(corr) + 1), n, penalty, _RIDGE)

    @cache
    def equation(v: int, parents: tuple[int, ...]) -> float:
        causes = list(parents)
        if two_valued[v]:
            deviance, squares, _ = logistic(values[v] > 0, values[causes])
            if len(causes) and squares.min() < penalty:
                return min(deviance + penalty * len(causes), equation(v, tuple(np.delete(causes, squares.argmin()))))
        else:
            weights = regress(sample, np.array(parents, np.intp), v)[0]
            deviance = 2 * n * entropy(values[v] - weights @ values.take(causes, axis=0))
        return deviance + penalty * len(causes)

    def cost(v: int, candidates: tuple[int, ...]) -> float:
        return equation(v, select(v, candidates))

    neighbours = shortlist(linear_affinity(corr, edges), _NEIGHBOURS)
    search = ScoredSearch(cost, neighbours, constraints)
    movable = two_valued | neighbours[two_valued].any(axis=0) | (len(corr) <= _ALL_MOVE)
    return search.climb(order, progress, movable)
