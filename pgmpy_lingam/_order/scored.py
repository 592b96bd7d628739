"""Order-based local search under any decomposable score, and its use for tables with two-valued variables.

It searches over orders with a short list of candidate parents, after Teyssier and Koller (2005). The score that mixes
logistic deviances with noise entropies is this package's own.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from pgmpy_lingam._numerics.algebra import Elimination
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import regress
from pgmpy_lingam._numerics.likelihoods import entropy, logistic
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Local search over orders under any cost that is a sum over the variables.
#
# Such a cost is dear, so a variable's parents come from a short list of neighbours. Only the order among neighbours
# then matters, and a move costs a few evaluations.

_MOST_SWEEPS = 6  # A search has nearly always settled after three.
_LEAST_GAIN = 0.5  # In twice the log-likelihood. A smaller one is no reason to move.
_ROUNDING = 1e-6  # Two gains that differ by less are equal.
EDGE_AFFINITY = 0.5  # Added to a correlation, it all but ensures an edge of the linear fit a place on the short list.

# A variable and the neighbours before it → twice the negative log-likelihood, plus a penalty for its parents.
Cost = Callable[[int, tuple[int, ...]], float]


def shortlist(affinity: Floats, size: int) -> Mask:
    """Return, as a symmetric mask, the pairs of positive affinity in which one is among the other's closest few."""
    affinity = np.maximum(affinity, affinity.T) * ~np.eye(len(affinity), dtype=bool)
    least = np.sort(affinity, axis=1)[:, -min(size, len(affinity))]
    close = (affinity >= least[:, None]) & (affinity > 0)
    # A hub would otherwise be on everyone's list, and its own would have no end.
    in_reach = affinity >= np.sort(affinity, axis=1)[:, -min(2 * size, len(affinity)), None]
    return (close | close.T) & in_reach & in_reach.T


class ScoredSearch:
    """Moves one variable at a time to its cheapest place. ``neighbours`` is symmetric.

    A set of variables is held as the bits of an integer, which makes it a quick key to the costs.
    """

    def __init__(self, cost: Cost, neighbours: Mask, constraints: Constraints) -> None:
        self._cost = cost
        self._neighbours = _lists(neighbours)
        self._causes = _lists((neighbours & constraints.allowed).T)
        self._earlier = _lists(constraints.precedes.T)
        self._later = _lists(constraints.precedes)
        self._known: list[dict[int, float]] = [{} for _ in neighbours]
        self._allowed = [sum(1 << cause for cause in causes) for causes in self._causes]

    def candidates(self, order: Indices) -> list[tuple[int, ...]]:
        """Return, for each variable, the neighbours that may cause it in this order."""
        place = order.argsort().tolist()
        return [tuple(u for u in causes if place[u] < place[v]) for v, causes in enumerate(self._causes)]

    def climb(
        self, order: Indices, progress: Progress, movable: Mask | None = None, least_gain: float = _LEAST_GAIN
    ) -> Indices:
        """Return the order in which no ``movable`` variable has a cheaper place."""
        listed = order.tolist()
        place = order.argsort().tolist()
        for _ in range(_MOST_SWEEPS):
            start = listed.copy()
            for v in progress([v for v in start if movable is None or movable[v]], "Reordering"):
                if (best := self._best_place(v, place, least_gain)) != place[v]:
                    listed.insert(best, listed.pop(place[v]))
                    place = np.argsort(listed).tolist()
            if listed == start:
                break
        return np.array(listed)

    def _before(self, v: int, place: list[int]) -> int:
        return sum([1 << u for u in self._causes[v] if place[u] < place[v]])

    def _cost_of(self, v: int, before: int) -> float:
        before &= self._allowed[v]
        known = self._known[v]
        if before not in known:
            known[before] = self._cost(v, tuple([u for u in self._causes[v] if before >> u & 1]))
        return known[before]

    def _best_place(self, v: int, place: list[int], least_gain: float) -> int:
        """Try ``v`` just past each of its neighbours, and return the cheapest place."""
        home = place[v]
        at_home = self._before(v, place)
        cost_at_home = self._cost_of(v, at_home)
        first = max((place[u] for u in self._earlier[v]), default=-1)
        last = min((place[u] for u in self._later[v]), default=len(place))
        reachable = sorted((u for u in self._neighbours[v] if first < place[u] < last), key=place.__getitem__)
        n_earlier = sum(place[u] < home for u in reachable)
        best = home
        best_gain = least_gain
        for passed in (reachable[:n_earlier][::-1], reachable[n_earlier:]):
            others_gain = 0.0
            predecessors = at_home
            for u in passed:
                theirs = self._before(u, place)
                others_gain += self._cost_of(u, theirs) - self._cost_of(u, theirs ^ 1 << v)
                predecessors ^= 1 << u
                gain = others_gain + cost_at_home - self._cost_of(v, predecessors)
                if gain > best_gain + _ROUNDING:
                    best = place[u]
                    best_gain = gain
        return best


def _lists(mask: Mask) -> list[list[int]]:
    return [row.nonzero()[0].tolist() for row in mask]


# The order of a table with two-valued variables.
#
# Such a variable is as far from Gaussian as can be, and no straight line predicts it with independent noise, so the
# usual search takes it for a cause whatever it is. Here it gets a logistic likelihood instead.

_MOST_ROWS = 10_000  # More would cost time and change no direction.
_NEIGHBOURS = 10  # A variable seldom has more parents and children than this.
_ALL_MOVE = 50  # Among more variables, only those near a two-valued one are moved.
_RIDGE = 1e-12  # It keeps nearly collinear variables apart.


def reorder_mixed(
    sample: Sample, order: Indices, edges: Mask, constraints: Constraints, progress: Progress, moves_all: bool = True
) -> Indices:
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

    neighbours = shortlist(np.abs(corr) + EDGE_AFFINITY * edges, _NEIGHBOURS)
    search = ScoredSearch(cost, neighbours, constraints)
    movable = two_valued | neighbours[two_valued].any(axis=0) | (len(corr) <= _ALL_MOVE)
    return search.climb(order, progress, movable if moves_all else two_valued)
