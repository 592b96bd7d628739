"""Small linear algebra inside kernels, and the backward elimination of regressors that is built on it."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._runtime.compiler import Kernel, jitable, loop_for
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._runtime.vector import mix, row_sums

# The steps of a small regression, for kernels. Each is a loop when it is compiled, and one NumPy call otherwise.
#
# The regressors are some of the padded ``rows`` of one matrix, which ``picks`` lists. A matrix of products may be
# larger than is needed, and only its leading corner is used.


@row_sums(1)
def _product_sum(x: Any, y: Any, _: Any) -> tuple:
    return (x * y,)


@loop_for(lambda x, y: x.dot(y))
def dot(x: Floats, y: Floats) -> float:
    return _product_sum(x, y, (0.0,))[0]


def _dots_of_arrays(out: Floats, rows: Floats, picks: Indices, x: Floats) -> None:
    out[: len(picks)] = rows[picks] @ x


@loop_for(_dots_of_arrays)
def dots(out: Floats, rows: Floats, picks: Indices, x: Floats) -> None:
    """Fill in each regressor's product with ``x``."""
    for k in range(len(picks)):
        out[k] = dot(rows[picks[k]], x)


def _add_arrays(out: Floats, rows: Floats, picks: Indices, weights: Floats, sign: float) -> None:
    out += (sign * weights[: len(picks)]) @ rows[picks]


@loop_for(_add_arrays)
def add_rows(out: Floats, rows: Floats, picks: Indices, weights: Floats, sign: float) -> None:
    """Add ``sign`` times the weighted sum of the regressors to ``out``."""
    for k in range(len(picks)):
        mix(out, 1.0, out, sign * weights[k], rows[picks[k]])


def _gather_arrays(out: Floats, products: Floats, picks: Indices) -> None:
    out[: len(picks), : len(picks)] = products.take(picks, 0).take(picks, 1)


@loop_for(_gather_arrays)
def gather(out: Floats, products: Floats, picks: Indices) -> None:
    """Copy the products among the regressors."""
    for a in range(len(picks)):
        for b in range(len(picks)):
            out[a, b] = products[picks[a], picks[b]]


def _invert_array(matrix: Floats, size: int, ridge: float) -> None:
    identity = np.eye(size)
    matrix[:size, :size] = lapack.dgesv(matrix[:size, :size] + ridge * identity, identity)[2]


@loop_for(_invert_array)
def invert(matrix: Floats, size: int, ridge: float) -> None:
    """Invert a positive definite matrix in place, by Gauss and Jordan, after adding ``ridge`` to its diagonal."""
    for k in range(size):
        matrix[k, k] += ridge
    for k in range(size):
        pivot_row = matrix[k]
        scale = 1 / pivot_row[k]
        pivot_row[k] = 1.0
        for b in range(size):
            pivot_row[b] *= scale
        for a in range(size):
            if a != k:
                row = matrix[a]
                factor = row[k]
                row[k] = 0.0
                for b in range(size):
                    row[b] -= factor * pivot_row[b]


def _multiply_arrays(out: Floats, matrix: Floats, vector: Floats, size: int) -> float:
    out[:size] = matrix[:size, :size] @ vector[:size]
    return float(out[:size] @ vector[:size])


@loop_for(_multiply_arrays)
def multiply(out: Floats, matrix: Floats, vector: Floats, size: int) -> float:
    """Set ``out`` to the matrix times the vector, and return its product with the vector."""
    quadratic = 0.0
    for a in range(size):
        total = 0.0
        for b in range(size):
            total += matrix[a, b] * vector[b]
        out[a] = total
        quadratic += total * vector[a]
    return quadratic


def _deviation_of_array(x: Floats, low: float, high: float) -> float:
    centred = x.clip(low, high)
    centred -= np.add.reduce(centred) / len(x)
    return math.sqrt(centred.dot(centred) / len(x))


@loop_for(_deviation_of_array)
def deviation(x: Floats, low: float, high: float) -> float:
    """Return the standard deviation of the values, once they are clipped to a range."""
    mean = 0.0
    squares = 0.0
    for k in range(len(x)):
        mean += low if x[k] < low else high if x[k] > high else x[k]
    mean /= len(x)
    for k in range(len(x)):
        centred = (low if x[k] < low else high if x[k] > high else x[k]) - mean
        squares += centred * centred
    return math.sqrt(squares / len(x))


# Backward elimination among causes that each have a block of regressors, from their products alone.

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
    """Backward elimination of blocks of regressors, by likelihood ratios with Bartlett's correction.

    Variable ``v`` has the regressors from ``starts[v]``, of which the first is ``v`` itself. A parent must raise twice
    the log-likelihood by ``penalty``. ``ridge`` keeps collinear regressors apart.

    Unlike ``stepwise.select``, it never adds a parent, and a parent may have several spline terms. Unlike
    ``least_squares.eliminate``, it is compiled and serves a single group.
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
