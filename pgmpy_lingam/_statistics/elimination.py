"""Backward elimination among causes that each have a block of regressors, from their products alone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._runtime.compiler import Kernel, jitable, loop_for
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._statistics.algebra import gather, invert, multiply

# Akaike's price for each of a block's regressors beyond the first.
_PER_EXTRA_REGRESSOR = 2.0
BARTLETT = 1.5  # Bartlett's correction takes these rows, and the regressors, from a likelihood ratio's count.


class _Work(NamedTuple):
    picks: Indices
    precision: Floats
    block: Floats
    vectors: Floats


@jitable
def pick_blocks(picks: Indices, starts: Indices, causes: Indices, most: int) -> int:
    """List up to ``most`` regressors from the block of each cause, and return how many there are."""
    size = 0
    for cause in causes:
        for row in range(starts[cause], starts[cause + 1]):
            if row - starts[cause] < most:
                picks[size] = row
                size += 1
    return size


def _share_of_arrays(work: _Work, first: int, stop: int, target: int) -> float:
    column = work.precision[target, first:stop]
    solved = lapack.dgesv(work.precision[first:stop, first:stop], column)[2]
    return column @ solved / work.precision[target, target]


@loop_for(_share_of_arrays)
def _share(work: _Work, first: int, stop: int, target: int) -> float:
    """Return the squared partial correlation of the target with one block, given all the others."""
    _, precision, block, vectors = work
    for a in range(first, stop):
        for b in range(first, stop):
            block[a - first, b - first] = precision[a, b]
    invert(block, stop - first, 0.0)
    return multiply(vectors[0], block, precision[target, first:stop], stop - first) / precision[target, target]


def _drop_from_array(precision: Floats, first: int, stop: int, size: int) -> None:
    columns = precision[first:stop, :size]
    precision[:size, :size] -= columns.T @ lapack.dgesv(columns[:, first:stop], columns)[2]


@loop_for(_drop_from_array)
def _drop(precision: Floats, first: int, stop: int, size: int) -> None:
    """Take one block out of the regression. Its own rows and columns are left meaningless."""
    for k in range(first, stop):
        pivot_row = precision[k]
        for a in range(size):
            if not first <= a <= k:
                row = precision[a]
                factor = row[k] / pivot_row[k]
                for b in range(size):
                    row[b] -= factor * pivot_row[b]


@Kernel
def _eliminate(
    products: Floats, starts: Indices, effect: int, causes: Indices, n: float, penalty: float, ridge: float, work: _Work
) -> None:
    """Replace each cause that does not pay for itself by its bitwise complement."""
    target = pick_blocks(work.picks, starts, causes, len(products))
    work.picks[target] = starts[effect]
    gather(work.precision, products, work.picks[: target + 1])
    invert(work.precision, target + 1, ridge)
    n_regressors = target
    while n_regressors:
        least = 0.0
        weakest = -1
        weakest_first = 0
        first = 0
        for k in range(len(causes)):
            cause = causes[k] if causes[k] >= 0 else ~causes[k]
            width = starts[cause + 1] - starts[cause]
            if causes[k] >= 0:
                unexplained = 1 - _share(work, first, first + width, target)
                evidence = (BARTLETT + n_regressors - n) * math.log(unexplained if unexplained > 1e-15 else 1e-15)
                gain = evidence - penalty - _PER_EXTRA_REGRESSOR * (width - 1)
                if gain < least:
                    least = gain
                    weakest = k
                    weakest_first = first
            first += width
        if weakest < 0:
            break
        width = starts[causes[weakest] + 1] - starts[causes[weakest]]
        _drop(work.precision, weakest_first, weakest_first + width, target + 1)
        causes[weakest] = ~causes[weakest]
        n_regressors -= width


class Elimination:
    """Selects parents. Variable ``v`` has the regressors from ``starts[v]``, of which the first is ``v`` itself.

    A parent must raise twice the log-likelihood by ``penalty``. ``ridge`` keeps collinear regressors apart.
    """

    def __init__(self, products: Floats, starts: Indices, n_rows: float, penalty: float, ridge: float) -> None:
        size = len(products) + 1
        widest = (starts[1:] - starts[:-1]).max()
        work = _Work(np.empty(size, np.intp), np.empty((size, size)), np.empty((widest, widest)), np.empty((1, size)))
        self._products = products
        self._starts = starts
        self._settings = float(n_rows), float(penalty), ridge, work

    def __call__(self, effect: int, candidates: tuple[int, ...]) -> tuple[int, ...]:
        if not candidates:
            return ()
        causes = np.array(candidates, np.intp)
        _eliminate(self._products, self._starts, effect, causes, *self._settings)
        return tuple([cause for cause in causes.tolist() if cause >= 0])
