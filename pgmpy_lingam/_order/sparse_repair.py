"""Repair of an order, with every variable regressed on selected parents.

A variable costs ``n log(residual variance) + penalty * parents - non-Gaussian gain``. A wrong order needs
more edges than the right one, so sparsity is evidence here too, as in the BOSS search of Andrews et al.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.algebra import BARTLETT
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._numerics.stepwise import Regression, select
from pgmpy_lingam._order.repair import LEAST_GAIN, MOST_SWEEPS, Repaired, non_gaussian_gain, sweep
from pgmpy_lingam._runtime.compiler import Kernel, jitable, loop_for
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import mix, padded_rows

# A variable walks on until this many changes of parents have brought no new best place.
_PATIENCE = 8


class _Problem(NamedTuple):
    values: Floats  # The variables, and a spare row.
    corr: Floats
    n_rows: int
    n_independent: int
    penalty: float
    fit: Regression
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
    values, corr, n_rows, n, penalty, fit, allowed, required, candidates, chosen = problem
    size, parents, weights, variance, cost = equations
    _offer(candidates, chosen, allowed[target], rank, rank[target])
    for a in range(size[old]):
        chosen[parents[old, a]] = True
    k = select(corr, n, penalty, target, candidates, required[target], chosen, fit)
    source = values[target]
    residual = values[len(rank)]
    for a in range(k):
        parents[new, a] = fit.members[a]
        weights[new, a] = fit.rows[a, target]
        mix(residual, 1.0, source, -weights[new, a], values[parents[new, a]])
        source = residual
    size[new] = k
    variance[new] = fit.variance[target]
    gain = non_gaussian_gain(source, 1 / math.sqrt(variance[new]), source, 0.0, n_rows, k) * n / n_rows
    cost[new] = n * math.log(variance[new]) + k * penalty * n / (n - k / 2 - BARTLETT) - gain


@jitable
def _is_affected(
    problem: _Problem, equations: _Equations, target: int, slot: int, other: int, other_variance: float, gained: bool
) -> bool:
    """Tell whether the target's parents may change, now that it has ``gained`` or lost ``other`` as a candidate."""
    corr = problem.corr
    parents = equations.parents
    weights = equations.weights
    covariance = corr[target, other]
    is_parent = False
    for a in range(equations.size[slot]):
        covariance -= weights[slot, a] * corr[other, parents[slot, a]]
        is_parent |= parents[slot, a] == other
    evidence = problem.n_independent * covariance * covariance / equations.variance[slot] / other_variance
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
        best_gain = LEAST_GAIN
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


def repair_sparse(
    sample: Sample, order: Indices, constraints: Constraints, penalty: float, progress: Progress
) -> Repaired:
    p, n = sample.values.shape
    values = padded_rows(p + 1, n)
    values[:p, :n] = sample.values
    masks = constraints.allowed.T.copy(), constraints.required.T.copy(), *np.zeros((2, p), bool)
    problem = _Problem(values, sample.corr, n, sample.n_independent, penalty, Regression.empty(p), *masks)
    size = np.zeros(p + 2, np.intp)
    variance = np.empty(p + 2)
    cost = np.full(p + 2, np.nan)
    equations = _Equations(size, np.empty((p + 2, p), np.intp), np.empty((p + 2, p)), variance, cost)
    order = order.copy()
    rank = order.argsort().astype(float)
    cost_of_move = 100 * (n + 20 * p)  # A rough count of operations, which only sets how often Ctrl-C is heard.
    for _ in progress(range(MOST_SWEEPS), "Repairing"):
        if sweep(move_sparse, order, cost_of_move, order, rank, equations, problem, constraints.precedes) == 0:
            break
    return order, partial(_unmixing, equations)


def _unmixing(equations: _Equations) -> Floats:
    p = equations.parents.shape[1]
    matrix = np.eye(p)
    for v, k in enumerate(equations.size[:p].tolist()):
        matrix[v, equations.parents[v, :k]] = -equations.weights[v, :k]
    return matrix / np.sqrt(equations.variance[:p, None])
