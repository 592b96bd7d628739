"""Order-based local search ("repair"), with every variable regressed on parents that are selected stepwise.

A variable costs ``n log(residual variance) + penalty * parents - non-Gaussian gain``. A wrong order needs more edges
than the right one, so sparsity is evidence here too, as in BOSS (Andrews et al. 2023). The non-Gaussian term is this
package's own.
"""

import math
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.algebra import BARTLETT, dot, gather, invert
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.moments import Moments
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._numerics.stepwise import Sweep, select
from pgmpy_lingam._order.dense_search import LEAST_GAIN, MOST_SWEEPS, non_gaussian_gain, sweep
from pgmpy_lingam._runtime.compiler import Kernel, jitable, loop_for
from pgmpy_lingam._runtime.messages import Progress, silent
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import mix, padded_rows

# A variable walks on until this many changes of parents have brought no new best place.
_PATIENCE = 8
_ROWS_PER_CANDIDATE = 10  # The usual least for a regression.
_RIDGE = 1e-10  # It keeps nearly collinear parents apart.


class Scored(NamedTuple):
    cost: float
    order: Indices


class _Problem(NamedTuple):
    values: Floats  # The variables, and a spare row.
    n_rows: int  # Zero if the shapes of the noises do not count.
    moments: Moments
    matrix: Floats  # Room for a target's own regression.
    penalty: float
    fit: Sweep
    allowed: Mask  # [effect, cause]
    required: Mask  # [effect, cause]
    candidates: Mask
    chosen: Mask


class _Equations(NamedTuple):
    """A slot for each variable's fitted equation, and two for trials. A cost is NaN until the first move."""

    size: Indices
    parents: Indices
    weights: Floats
    variance: Floats
    cost: Floats


def _offer_arrays(candidates: Mask, chosen: Mask, allowed: Mask, rank: Floats, place: float) -> None:
    candidates[:] = allowed & (rank < place)
    chosen[:] = False


@loop_for(_offer_arrays)
def _offer(candidates: Mask, chosen: Mask, allowed: Mask, rank: Floats, place: float) -> None:
    """Make the allowed variables before ``place`` the candidates, with none chosen."""
    for v in range(len(rank)):
        candidates[v] = allowed[v] & (rank[v] < place)
        chosen[v] = False


@jitable
def _refit(problem: _Problem, equations: _Equations, rank: Floats, target: int, old: int, new: int) -> None:
    """Reselect the target's parents, starting from the equation in slot ``old``, into slot ``new``."""
    values, n_rows, moments, matrix, penalty, fit, allowed, required, candidates, chosen = problem
    size, parents, weights, variance, cost = equations
    _offer(candidates, chosen, allowed[target], rank, rank[target])
    for a in range(size[old]):
        chosen[parents[old, a]] = True
    rows = moments.main[target]
    n = moments.n_rows[rows]
    k = select(moments.corr[rows], n, penalty, target, candidates, required[target], chosen, fit)
    for a in range(k):
        parents[new, a] = fit.members[a]
        weights[new, a] = fit.rows[a, target]
    size[new] = k
    variance[new] = fit.variance[target]
    cost[new] = n * math.log(variance[new]) + k * penalty * n / (n - k / 2 - BARTLETT)
    if moments.own[target] >= 0:  # A soft intervention keeps the parents, and a hard one has no use for them.
        parents[new, k] = target
        gather(matrix, moments.corr[moments.own[target]], parents[new, : k + 1])
        invert(matrix, k + 1, _RIDGE)
        cost[new] += min(k * penalty - moments.n_rows[moments.own[target]] * math.log(abs(matrix[k, k])), 0.0)
    if n_rows:
        std = moments.std[rows]
        source = values[target]
        residual = values[len(rank)]
        for a in range(k):
            mix(residual, 1.0, source, -weights[new, a] * std[target] / std[parents[new, a]], values[parents[new, a]])
            source = residual
        left = variance[new] if len(moments.corr) == 1 else dot(source, source) / n_rows + 1e-300
        cost[new] -= non_gaussian_gain(source, 1 / math.sqrt(left), source, 0.0, n_rows, k)


@jitable
def _is_affected(
    problem: _Problem, equations: _Equations, target: int, slot: int, other: int, other_variance: float, gained: bool
) -> bool:
    """Tell whether the target's parents may change, now that it has ``gained`` or lost ``other`` as a candidate."""
    rows = problem.moments.main[target]
    corr = problem.moments.corr[rows]
    parents = equations.parents
    weights = equations.weights
    covariance = corr[target, other]
    is_parent = False
    for a in range(equations.size[slot]):
        covariance -= weights[slot, a] * corr[other, parents[slot, a]]
        is_parent |= parents[slot, a] == other
    evidence = problem.moments.n_rows[rows] * covariance * covariance / equations.variance[slot] / other_variance
    return is_parent or (gained and evidence > problem.penalty)


@jitable
def _shift(order: Indices, rank: Floats, home: int, place: int) -> None:
    """Move the variable at ``home`` to ``place``, and those between by one."""
    v = order[home]
    step = 1 if place > home else -1
    for k in range(home, place, step):
        order[k] = order[k + step]
        rank[order[k]] = k
    order[place] = v
    rank[v] = place


@Kernel
def move_sparse(
    start: int,
    stop: int,
    queue: Indices,
    order: Indices,
    rank: Floats,
    equations: _Equations,
    problem: _Problem,
    precedes: Mask,
    least_gain: float,
) -> int:
    """Move each of ``queue[start:stop]`` to its likeliest place. Return how many moved."""
    p = len(order)
    variance = equations.variance
    cost = equations.cost
    for v in range(p):
        if math.isnan(cost[v]):
            _refit(problem, equations, rank, v, v, v)
    n_moved = 0
    for turn in range(start, stop):
        v = queue[turn]
        home = int(rank[v])
        best = home
        best_gain = least_gain
        v_variance = variance[v]
        for leg in range(3):  # Try the earlier places, try the later ones, and then go to the best.
            going = leg == 2
            last = best if going else leg * (p - 1)
            step = 1 if last > home else -1
            v_slot = v
            gain = 0.0
            in_vain = 0
            for place in range(home + step, last + step, step):
                u = order[place]
                if precedes[v, u] or precedes[u, v] or (in_vain > _PATIENCE and not going):
                    break
                rank[v] = place + step / 2
                for side in range(2):  # One of the two has lost a candidate, and the other has a new one.
                    target, old, other, other_variance = (u, u, v, v_variance) if side else (v, v_slot, u, variance[u])
                    if _is_affected(problem, equations, target, old, other, other_variance, rank[other] < rank[target]):
                        new = target if going else p + side
                        gain += cost[old]
                        _refit(problem, equations, rank, target, old, new)
                        gain -= cost[new]
                        v_slot = v_slot if side else new
                        in_vain += 1
                if not going and gain > best_gain + 1e-6:
                    best = place
                    best_gain = gain
                    in_vain = 0
            rank[v] = home
        _shift(order, rank, home, best)
        n_moved += best != home
    return n_moved


class SparseSearch:
    """After ``climb`` or ``cost``, ``unmixing`` describes the order that was reached.

    The shapes of the noises are those in the centred rows of ``shapes``. With no rows, the cost is the Gaussian BIC.
    """

    def __init__(self, shapes: Floats, moments: Moments, constraints: Constraints, penalty: float) -> None:
        p, n = shapes.shape
        values = padded_rows(p + 1, n)
        values[:p, :n] = shapes
        masks = constraints.allowed.T.copy(), constraints.required.T.copy(), *np.zeros((2, p), bool)
        matrix = np.empty((p, p) if len(moments.corr) > 1 else (1, 1))
        self.penalty = penalty
        self._problem = _Problem(values, n, moments, matrix, penalty, Sweep.empty(p), *masks)
        self._precedes = constraints.precedes
        slots = p + 2
        parents = np.empty((slots, p), np.intp)
        self._equations = _Equations(np.zeros(slots, np.intp), parents, np.empty((slots, p)), *np.empty((2, slots)))

    @classmethod
    def of(
        cls,
        sample: Sample,
        constraints: Constraints,
        penalty: float,
        most_rows: float = math.inf,
        has_shapes: bool = True,
    ) -> "SparseSearch":
        """Return the search on a plain table, whose correlations count for at most ``most_rows``."""
        return cls(
            sample.values[:, : None if has_shapes else 0], Moments.plain(sample, most_rows), constraints, penalty
        )

    def climb(self, start: Indices, progress: Progress = silent, least_gain: float = LEAST_GAIN) -> Scored:
        """Move each variable to its cheapest place, until no move gains ``least_gain``."""
        order = start.copy()
        arguments = *self._state(order), least_gain
        # A rough count of operations, which only sets how often Ctrl-C is heard.
        cost_of_move = 100 * (self._problem.n_rows + 20 * len(order))
        for _ in progress(range(MOST_SWEEPS), "Repairing"):
            if sweep(move_sparse, order, cost_of_move, *arguments) == 0:
                break
        return Scored(float(self._equations.cost[:-2].sum()), order)

    def cost(self, order: Indices) -> float:
        """Return minus twice the penalised log-likelihood of an order, up to a constant."""
        move_sparse(0, 0, order, *self._state(order), LEAST_GAIN)
        return float(self._equations.cost[:-2].sum())

    def edges(self, order: Indices) -> Mask:
        """Select the parents backwards, where the rows allow: starting from none would miss effects that cancel."""
        state = self._state(order)
        equations = self._equations
        moments = self._problem.moments
        for place, v in enumerate(order.tolist()):
            if moments.n_rows[moments.main[v]] > _ROWS_PER_CANDIDATE * place:
                equations.size[v], equations.parents[v, :place] = place, order[:place]
        move_sparse(0, 0, order, *state, LEAST_GAIN)
        edges = np.zeros((equations.parents.shape[1],) * 2, bool)
        for v, column in enumerate(edges.T):
            column[equations.parents[v, : equations.size[v]]] = True
        return edges

    def unmixing(self) -> Floats:
        equations = self._equations
        p = equations.parents.shape[1]
        matrix = np.eye(p)
        for v, k in enumerate(equations.size[:p].tolist()):
            matrix[v, equations.parents[v, :k]] = -equations.weights[v, :k]
        return matrix / np.sqrt(equations.variance[:p, None])

    def _state(self, order: Indices) -> tuple[Indices, Floats, _Equations, _Problem, Mask]:
        self._equations.size[:] = 0
        self._equations.cost[:] = np.nan
        return order, order.argsort().astype(float), self._equations, self._problem, self._precedes
