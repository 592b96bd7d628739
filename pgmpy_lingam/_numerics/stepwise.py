"""Forward and backward stepwise selection of one variable's parents, by the sweep operator on the correlations.

It seeks a local minimum of n log(residual variance) + penalty × parents. Unlike the backward eliminations
``algebra.Elimination`` and ``least_squares.eliminate``, it starts from any set and also adds parents. So it needs no
regression on all the candidates, and suits wide tables and the warm starts of a local search.
"""

import math
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.compiler import Kernel, jitable, loop_for
from pgmpy_lingam._runtime.threads import Job, ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Correlations carry rounding error, so a residual variance below this cannot be told from zero.
FLOOR = 1e-13


class Sweep(NamedTuple):
    """The regression of every variable on a set of members: the members' rows of the sweep operator.

    ``rows[a, v]`` is the coefficient of ``members[a]`` for the variable ``v``. In the members' own columns
    it holds minus the inverse of their correlation matrix.
    """

    members: Indices
    rows: Floats
    variance: Floats  # Each variable's residual variance.
    covariance: Floats  # Each variable's residual covariance with the target.

    @classmethod
    def empty(cls, n_variables: int) -> "Sweep":
        rows = np.empty((n_variables, n_variables))
        return cls(np.empty(n_variables, np.intp), rows, np.empty(n_variables), np.empty(n_variables))


def _add_array(out: Floats, row: Floats, factor: float) -> None:
    out += factor * row


@loop_for(_add_array)
def _add_multiple(out: Floats, row: Floats, factor: float) -> None:
    for v in range(len(out)):
        out[v] += factor * row[v]


@loop_for(lambda out, row: np.copyto(out, row))
def _copy(out: Floats, row: Floats) -> None:
    for v in range(len(out)):
        out[v] = row[v]


def _explain_arrays(row: Floats, scale: float, factor: float, variance: Floats, covariance: Floats) -> None:
    variance -= row * row * scale
    covariance -= row * factor
    row *= scale


@loop_for(_explain_arrays)
def _explain(row: Floats, scale: float, factor: float, variance: Floats, covariance: Floats) -> None:
    for v in range(len(row)):
        variance[v] -= row[v] * row[v] * scale
        covariance[v] -= row[v] * factor
        row[v] *= scale


def _start_arrays(candidates: Mask, required: Mask, parents: Mask, fit: Sweep) -> int:
    starters = (required | (parents & candidates)).nonzero()[0]
    fit.members[: len(starters)] = starters
    fit.variance[:] = 1.0 + FLOOR
    parents[:] = False
    return len(starters)


@loop_for(_start_arrays)
def _start(candidates: Mask, required: Mask, parents: Mask, fit: Sweep) -> int:
    """Empty the regression, and queue the starting parents in ``fit.members``. Return how many there are."""
    count = 0
    for v in range(len(parents)):
        if required[v] or (parents[v] and candidates[v]):
            fit.members[count] = v
            count += 1
        fit.variance[v] = 1.0 + FLOOR
        parents[v] = False
    return count


def _entrant_of_arrays(candidates: Mask, variance: Floats, covariance: Floats, most: float) -> int:
    gains = covariance * covariance / np.where(candidates & (variance > 0), variance, np.inf)
    best = int(gains.argmax())
    return best if gains[best] > most else -1


@loop_for(_entrant_of_arrays)
def _entrant(candidates: Mask, variance: Floats, covariance: Floats, most: float) -> int:
    """Return the candidate that would explain the most variance, if that is more than ``most``, or else -1."""
    best = -1
    for v in range(len(variance)):
        if covariance[v] * covariance[v] > most * variance[v] and candidates[v] and variance[v] > 0:
            most = covariance[v] * covariance[v] / variance[v]
            best = v
    return best


@jitable
def _sweep(fit: Sweep, size: int, target: int, sign: float) -> None:
    """Sweep the member in place ``size`` into (+1) or out of (-1) the regression on those before it."""
    members, rows, variance, covariance = fit
    pivot = members[size]
    row = rows[size]
    scale = 1 / row[pivot]
    for a in range(size):
        factor = rows[a, pivot] * scale
        _add_multiple(rows[a], row, -factor)
        rows[a, pivot] = sign * factor
    factor = row[target] * scale
    _explain(row, scale, factor, variance, covariance)
    row[pivot] = variance[pivot] = -scale
    covariance[pivot] = sign * factor


@jitable
def select(
    corr: Floats,
    n_rows: int,
    penalty: float,
    target: int,
    candidates: Mask,
    required: Mask,
    parents: Mask,
    fit: Sweep,
) -> int:
    """Improve ``parents`` in place to a local minimum of ``n log(residual variance) + penalty * size``.

    Return the number of parents. ``fit`` is left holding the regression on them.
    """
    members, rows, variance, covariance = fit
    p = len(parents)
    n_starters = _start(candidates, required, parents, fit)
    _copy(covariance, corr[target])
    size = 0 * p  # Numba would compile each function below for a literal 0 as well.
    for step in range(4 * p):
        enter = members[step] if step < n_starters else -1
        leave = -1
        if enter < 0:
            least = variance[target] * (worthwhile(n_rows, penalty, size - 1) - 1)
            for a in range(size):
                v = members[a]
                loss = -covariance[v] * covariance[v] / variance[v]
                if loss < least and not required[v]:
                    least = loss
                    leave = a
        if enter < 0 and leave < 0:
            most = variance[target] * (1 - 1 / worthwhile(n_rows, penalty, size))
            enter = _entrant(candidates, variance, covariance, most)

        if enter >= 0:
            members[size] = enter
            parents[enter] = True
            row = rows[size]
            _copy(row, corr[enter])
            for a in range(size):
                _add_multiple(row, rows[a], -corr[enter, members[a]])
            for a in range(size):
                row[members[a]] = rows[a, enter]
            if not row[enter] > 0:
                row[enter] = 0.0
            row[enter] += FLOOR
        elif leave >= 0:
            size -= 1
            parents[members[leave]] = False
            members[leave], members[size] = members[size], members[leave]
            spare = rows[p - 1]  # No variable is its own parent, so the last row is free.
            _copy(spare, rows[leave])
            _copy(rows[leave], rows[size])
            _copy(rows[size], spare)
        else:
            break
        _sweep(fit, size, target, 1.0 if enter >= 0 else -1.0)
        size += enter >= 0
        if not variance[target] > FLOOR:
            variance[target] = FLOOR
    return size


@jitable
def worthwhile(n_rows: int, penalty: float, size: int) -> float:
    """Return the factor by which a parent must cut the residual variance to join ``size`` others.

    Counting the degrees of freedom left, not the rows, keeps selection from running away on short tables.
    """
    freedom = n_rows - size - 2
    return math.exp(penalty / freedom) if 2 * size + 2 < n_rows else math.inf


@Kernel
def _select_each(
    job: Job,
    targets: Indices,
    corr: Floats,
    n_rows: int,
    penalty: float,
    candidates: Mask,
    required: Mask,
    parents: Mask,
    fit: Sweep,
) -> None:
    for k in range(*job):
        t = targets[k]
        select(corr, n_rows, penalty, t, candidates[t], required[t], parents[t], fit)


def select_all(pool: ThreadPool, targets: Indices, sample: Sample, penalty: float, *masks: Mask, size: int) -> None:
    """Run ``select`` for each target, expecting up to ``size`` parents. Its masks read ``[effect, cause]``."""
    p = sample.n_variables
    arguments = (targets, sample.corr, sample.n_independent, penalty, *masks)
    pool.share(_select_each, len(targets), 2 * p * (3 + size) ** 2, *arguments, scratch=lambda: (Sweep.empty(p),))
