"""The parts of a user's knowledge that the data speak against. Variables are given by position."""

from collections.abc import Callable
from functools import cache, cached_property

import networkx as nx
import numpy as np
from scipy.special import chdtri

from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._numerics.curves import Span, curves_in, score_test
from pgmpy_lingam._numerics.likelihoods import entropy, logistic
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEVEL = 0.005  # Of the tests for a missing edge, over all the pairs.
_LEAST_MISSING = 0.08  # Slight faults in the model make up edges of a smaller partial correlation.
_CLEAR_GAIN = 5.0  # In nats. A true edge loses to its reverse by more in under one case in a thousand.
_NEEDED_LEVEL = 0.025  # An edge is needed if its slope or its curve shows at this level,
_LARGEST_NEEDLESS = 0.2  # or if the rows cannot rule out a partial correlation of this size.
_PLAINLY_THERE = 2.25  # In standard errors. Under heavy tails, the test above misses even such a correlation.
_KNOTS = 5  # They show nonlinearity,
_FINE_KNOTS = 17  # and these follow it closely.

Edge = tuple[int, int]


class Disputes:
    """Mends the graph one edge at a time, so that one mistake does not draw others after it.

    ``owner`` holds each variable's column. ``excused`` marks the pairs that a hidden cause may join.
    """

    def __init__(self, sample: Sample, edges: Mask, known: Constraints, owner: Indices, excused: Mask) -> None:
        self._sample = sample
        self._edges = edges
        self._known = known
        self._owner = owner
        self._may_join = ~np.eye(len(edges), dtype=bool) & ~known.noiseless & ~excused
        self._may_turn = edges & known.settled() & ~known.noiseless[:, None] & ~known.in_block
        self._cost = cache(self._cost_of)
        self._limit = max(_LEAST_MISSING**2, chdtri(1, _LEVEL / edges.size) / sample.n_rows)

    @cached_property
    def mended(self) -> Mask:
        """The graph with the turns and additions that the data call for."""
        return self._mended(self._edges, self._may_turn)

    def find(self, believes: Callable[[Mask, list[Edge]], list[Edge]]) -> list[tuple[int, int, str]]:
        """``believes`` takes a mended graph and the edges that it turned, and returns those that are clearly wrong."""
        mended = self.mended
        turned = [edge for edge in _listed(self._may_turn & mended.T) if not self._is_needless(mended, *edge[::-1])]
        turned = believes(mended, turned) if turned else []
        edges = self._edges.copy()
        for cause, effect in turned:
            edges[cause, effect] = False
        for cause, effect in turned:
            edges[effect, cause] = not _reach(edges)[cause, effect]
        mended = self._mended(edges, np.zeros_like(edges))
        missing = [edge for edge in _listed(mended & ~edges & ~self._known.allowed) if self._is_missing(mended, *edge)]
        needless = [edge for edge in _listed(self._known.required & edges) if self._is_needless(mended, *edge)]
        found = {"reversed": turned, "not needed": needless, "missing": missing}
        return [(*edge, finding) for finding, disputed in found.items() for edge in disputed]

    def _mended(self, edges: Mask, may_turn: Mask) -> Mask:
        """Turn or add the edge that raises the likelihood most, until none does so clearly."""
        edges = edges.copy()
        may_turn = may_turn.copy()
        while True:
            reach = _reach(edges)
            moves = [(self._gain_of_adding(edges, *edge), *edge) for edge in self._lacking(edges, reach)]
            for cause, effect in _listed(may_turn):
                if np.count_nonzero(edges[cause] & reach[:, effect]) == 1:  # Another path would close a cycle.
                    moves.append((self._gain_of_turning(edges, cause, effect), effect, cause))
            gain, cause, effect = max(moves, default=(0.0, 0, 0))
            if gain <= _CLEAR_GAIN:
                return edges
            edges[cause, effect] = True
            edges[effect, cause] = may_turn[effect, cause] = False

    def _lacking(self, edges: Mask, reach: Mask) -> list[Edge]:
        """Return the most related pair that is not joined, in each direction that it may take."""
        corr = self._sample.corr
        is_open = self._may_join & ~edges & ~reach.T
        squares = np.zeros(edges.shape)
        for effect in np.flatnonzero(is_open.any(axis=0)).tolist():
            parents = edges[:, effect]
            weights = np.linalg.lstsq(corr[parents][:, parents], corr[parents])[0]
            left = np.maximum(1 - (weights * corr[parents]).sum(axis=0), 1e-9)
            squares[:, effect] = (corr[effect] - weights[:, effect] @ corr[parents]) ** 2 / (left * left[effect])
        squares *= is_open
        first, second = np.unravel_index(squares.argmax(), squares.shape)
        return [(int(a), int(b)) for a, b in ((first, second), (second, first)) if squares[a, b] > self._limit]

    def _gain_of_adding(self, edges: Mask, cause: int, effect: int) -> float:
        parents = frozenset(np.flatnonzero(edges[:, effect]).tolist())
        return self._cost(effect, parents) - self._cost(effect, parents | {cause})

    def _gain_of_turning(self, edges: Mask, cause: int, effect: int) -> float:
        parents = frozenset(np.flatnonzero(edges[:, effect]).tolist())
        loss = self._cost(effect, parents - {cause}) - self._cost(effect, parents)
        return self._gain_of_adding(edges, effect, cause) - loss

    def _cost_of(self, v: int, parents: frozenset[int]) -> float:
        """Return the negative log-likelihood of one equation."""
        sample = self._sample
        causes = sample.values[sorted(parents)]
        if sample.two_valued[v]:
            return logistic(sample.values[v] > 0, causes).deviance / 2
        return sample.n_rows * entropy(Span(causes, [slice(None)]).left(sample.values[v]))

    def _is_missing(self, edges: Mask, cause: int, effect: int) -> bool:
        """Tell whether two columns stay related given spline terms in their other parents."""
        sample = self._sample
        others = (edges[:, effect] | edges[:, cause]) & (self._owner != self._owner[cause])
        curves = [curves_in(row, _FINE_KNOTS)(row) for row in sample.values[others & ~sample.two_valued]]
        span = Span(np.vstack([sample.values[others], *curves]), [slice(None)])
        line, residual = span.left(sample.values[[cause, effect]])
        return score_test(line[None], residual) < _LEVEL

    def _is_needless(self, edges: Mask, cause: int, effect: int) -> bool:
        values = self._sample.values
        is_cause = self._owner == self._owner[cause]
        span = Span(values[edges[:, effect] & ~is_cause], [slice(None)])
        residual = span.left(values[effect])
        lines = span.left(values[is_cause])
        curves = lines if self._sample.two_valued[cause] else span.left(curves_in(values[cause], _KNOTS)(values[cause]))
        if min(score_test(lines, residual), score_test(curves, residual)) < _NEEDED_LEVEL:
            return False
        error = 1 / np.sqrt(len(residual))
        return _largest_correlation(lines, residual) < min(_LARGEST_NEEDLESS - 2 * error, _PLAINLY_THERE * error)


def _largest_correlation(rows: Floats, residual: Floats) -> float:
    return float((np.abs(rows @ residual) / (np.linalg.norm(rows, axis=1) * np.linalg.norm(residual) + 1e-300)).max())


def causal_order(edges: Mask) -> Indices:
    return np.array(list(nx.topological_sort(nx.DiGraph(edges))))


def _reach(edges: Mask) -> Mask:
    return reaches(edges, causal_order(edges))


def _listed(mask: Mask) -> list[Edge]:
    return [(cause, effect) for cause, effect in np.argwhere(mask).tolist()]
