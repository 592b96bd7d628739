"""Which variables to hold fixed: all that come before the cause, and the outcome's causes that it does not affect."""

import networkx as nx
import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints, reaches
from pgmpy_lingam._numerics.curves import Span, score_test
from pgmpy_lingam._questions.question import Question
from pgmpy_lingam._questions.rows import Rows
from pgmpy_lingam._results.model import Model
from pgmpy_lingam._runtime.types import Indices, Mask

_BALANCE_LEVEL = 0.05  # A column that goes with the cause at this level may follow it, though pruning left no edge.


class Adjustment:
    """Chooses for any graph over one table's variables.

    ``owner`` holds each variable's column, and ``usable`` marks those that vary. ``unproven`` marks the variables
    that the fit puts first by convention alone, and ``unordered`` those whose place beside the outcome is a guess.
    """

    def __init__(
        self,
        question: Question,
        rows: Rows,
        constraints: Constraints,
        owner: Indices,
        usable: Mask,
        unproven: Mask,
        unordered: Mask,
    ) -> None:
        self._question = question
        self._rows = rows
        self._constraints = constraints
        self._owner = owner
        self._unproven = unproven
        self._unordered = unordered & ~constraints.precedes[question.target]
        self._usable = usable.copy()
        self._usable[question.causes] = False
        self._usable[question.target] &= question.lag > 0
        self._balance: dict[bytes, Mask] = {}

    @property
    def everything(self) -> Mask:
        """All the variables that are not known to follow the outcome."""
        return self._usable & ~self._constraints.precedes[self._question.target]

    def choose(self, edges: Mask, order: Indices) -> Mask:
        """Return the variables to hold fixed, if the graph has no path from the outcome to the cause."""
        causes = self._question.causes
        target = self._question.target
        place = order.argsort()
        reach = reaches(edges, order)
        earlier = self._usable & ((place < place[causes[0]]) | self._constraints.given) & ~self._unproven
        parents: Mask = np.logical_or.reduce(edges[:, causes], axis=1)
        if self._question.lag:
            return self._affordable(earlier, parents)
        follows = reach[causes].any(axis=0) | reach[target]
        later = self._usable & ~earlier & (((place < place[target]) & ~follows) | self._unordered)
        earlier = self._affordable(earlier & ~follows, parents | edges[:, target])
        if not self._rows.can_afford(earlier | later):
            later &= edges[:, target] & self._rows.can_afford(earlier | (later & edges[:, target]))
        moved = self._imbalanced(earlier, later)
        later &= ~reach[moved & ~self._unproven & ~self._unordered].any(axis=0) & ~moved
        for v in np.flatnonzero(later & (follows | (place > place[target]))).tolist():
            later[v] = self._collides(earlier, v)
        return earlier | later

    def around_hidden_causes(self, model: Model, held: Mask) -> Mask | None:
        """Return variables that block every back door of a graph with hidden causes, or None if there are none."""
        if model.confounded is None or not model.confounded[self._question.causes].any():
            return held
        causes = set(self._question.causes.tolist())
        graph = nx.DiGraph([edge for edge in np.argwhere(model.edges).tolist() if edge[0] not in causes])
        graph.add_nodes_from(range(len(held)))
        graph.add_edges_from((tuple(pair), v) for pair in np.argwhere(np.triu(model.confounded)).tolist() for v in pair)
        offered = set(np.flatnonzero(held).tolist())
        if nx.is_d_separator(graph, causes, {self._question.target}, offered):
            return held
        blocking = nx.find_minimal_d_separator(graph, causes, {self._question.target}, restricted=offered)
        return None if blocking is None else np.isin(np.arange(len(held)), list(blocking))

    def _affordable(self, wide: Mask, parents: Mask) -> Mask:
        """Pruning may have dropped a weak confounder, so all are held if the rows allow, and else the parents."""
        return wide if self._rows.can_afford(wide) else wide & parents

    def _imbalanced(self, earlier: Mask, later: Mask) -> Mask:
        """Return the later variables whose column goes with the cause, once the earlier ones are fixed."""
        key = earlier.tobytes() + later.tobytes()
        if later.any() and key not in self._balance:
            rows = self._rows.complete(earlier | later)
            regression = self._rows.regression(earlier, rows)
            left = regression.span.left(_scaled(self._rows.values[later].compress(rows, axis=1)))
            owners = self._owner[later]
            moved = [o for o in np.unique(owners) if score_test(left[owners == o], regression.weights) < _BALANCE_LEVEL]
            self._balance[key] = later & np.isin(self._owner, moved)
        return self._balance.get(key, later)

    def _collides(self, earlier: Mask, v: int) -> bool:
        """Tell whether a variable goes with the cause more once the outcome is fixed, as only its other causes do."""
        rows = self._rows.complete(earlier | (np.arange(len(earlier)) == v))
        regression = self._rows.regression(earlier, rows)
        own, outcome = regression.span.left(_scaled(np.array([self._rows.values[v, rows], self._rows.outcome[rows]])))
        pair = _scaled(np.array([own, regression.weights]))
        plain, given = (np.corrcoef(*both)[0, 1] for both in (pair, Span(outcome[None], [slice(None)]).left(pair)))
        return bool(abs(given) > abs(plain))


def _scaled(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.abs(centred).max(axis=1, keepdims=True), 1e-300)
