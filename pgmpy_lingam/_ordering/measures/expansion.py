"""Negentropy differences of nearly uncorrelated pairs, all at once, by Taylor's theorem.

On a long table most pairs have a correlation rho near zero. Their evidence is then too faint for float32 to
measure as a difference, and too faint to prune by. But the residual of x on y is x + d, with the small
d = (s - 1) x - s rho y and s = (1 - rho²)^(-1/2). For each function G in the negentropy,

    E G(x + d) - E G(x) = E G'(x) d + E G''(x) d² / 2 + at most max|G'''| E|d|³ / 6,

and the means of G'(x) y and G''(x) y² over all pairs are two matrix products.
"""

from typing import NamedTuple

import numpy as np

from pgmpy_lingam._ordering.measures.negentropy import EVEN_WEIGHT, ODD_WEIGHT, bounded, exponentials, moments, terms
from pgmpy_lingam._ordering.measures.residuals import Residuals
from pgmpy_lingam._ordering.measures.screen import DOUBLE_ERROR, SINGLE_ERROR
from pgmpy_lingam._runtime.compiler import Kernel
from pgmpy_lingam._runtime.jobs import Job, items
from pgmpy_lingam._runtime.lanes import Lanes
from pgmpy_lingam._runtime.types import Floats, Indices, Singles
from pgmpy_lingam._runtime.vector import TILE, Kept, add_products, padded_rows, row_sums

_BLOCK = 512  # The rows in one float32 product. Its rounding error grows with them.
_BLOCKS_PER_ITEM = 8  # A thread claims so many at once.
_PRODUCT_ERROR = (_BLOCK / 8 + 8) * 2.0**-25 + SINGLE_ERROR  # Of a float32 mean over a block, at worst.
# For log cosh u and for u exp(-u²/2): the weight, and the largest second and third derivatives.
_WEIGHT = np.array([EVEN_WEIGHT, ODD_WEIGHT])[:, None, None]
_MOST_SECOND = np.array([1.0, 1.39])[:, None, None]
_MOST_THIRD = np.array([0.77, 3.0])[:, None, None]


class Expansion(NamedTuple):
    """Over the unordered variables. ``change[i, j]`` is J(r(i|j)) - J(x_i)."""

    own: Floats
    own_error: Floats
    change: Floats
    change_error: Floats


@row_sums(4, prefetch=True)
def _derivative_sums(u: Lanes, _: Lanes, one: Lanes) -> tuple:
    decay, bell = exponentials(u)
    tanh = ((one - decay) / (one + decay)).copysign(u)
    square = u * u
    kept = u, tanh, (one - square) * bell, square, one - tanh * tanh, (square - 3) * (u * bell)
    return *terms(u, decay, bell), abs(u) * square, *map(Kept, kept)


@Kernel
def _add_up(job: Job, remaining: Indices, single: Singles, kept: Singles, sums: Floats, products: Floats) -> None:
    """Add up each block of samples, with u, both G'(u), u² and both G''(u) in ``kept[:, variable]``."""
    m = len(remaining)
    width = single.shape[1]
    for item in items(job):
        start = item * _BLOCKS_PER_ITEM * _BLOCK
        for first in range(start, start + _BLOCKS_PER_ITEM * _BLOCK, _BLOCK):
            if first >= width:
                break
            u = single[:, first : first + _BLOCK]
            for k in range(m):
                totals = _derivative_sums(u[remaining[k]], kept[:, k], (1.0,))
                for term in range(4):
                    sums[term, k] += totals[term]
            for row in (1, 2, 4, 5):  # Each derivative meets the power of u that heads its three rows.
                for i in range(0, m, TILE[0]):
                    for j in range(0, m, TILE[1]):
                        add_products(products[row, i:, j:], kept[row, i:, : u.shape[1]], kept[row - row % 3, j:])


def _totals(residuals: Residuals) -> tuple[Floats, Floats]:
    """Return the sums of ``_derivative_sums``, and the products ``[derivative, function, x, y]``."""
    m = len(residuals.remaining)
    width = residuals.single.shape[1]
    parts = []
    size = m + max(TILE)
    step = _BLOCKS_PER_ITEM * _BLOCK

    def scratch() -> tuple[Singles, Floats, Floats]:
        # A longer row than needed spreads the rows over the cache's sets.
        kept = padded_rows(6 * size, _BLOCK + 1, np.float32).reshape(6, size, -1)
        parts.append((np.zeros((4, m)), np.zeros((6, size, size))))
        return kept, *parts[-1]

    arguments = residuals.remaining, residuals.single
    residuals.team.share(_add_up, -(-width // step), step * m * (3 + m / 3), *arguments, scratch=scratch)
    sums, products = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
    return sums, products.reshape(2, 3, size, size)[:, 1:, :m, :m]


def expand(residuals: Residuals, rho: Floats) -> Expansion:
    """Expand every pair. ``rho`` holds the unordered variables' correlations, with a zero diagonal."""
    n = residuals.n_rows
    sums, products = _totals(residuals)
    first, second = products / n
    even, odd = moments(sums[0], sums[1], sums[2], residuals.single.shape[1], n)
    own, own_error = bounded(even, odd, SINGLE_ERROR)

    scale = 1 / np.sqrt(np.maximum(1 - rho * rho, 1e-16))
    a = scale - 1
    b = np.abs(scale * rho)
    norm = np.cbrt(1.001 * sums[3] / n)
    shift = a * np.diagonal(first, 0, 1, 2)[..., None] - scale * rho * first + b * b / 2 * second
    error = _MOST_THIRD / 6 * (a * norm[:, None] + b * norm) ** 3 + _MOST_SECOND * a * (b + a / 2)
    error += _PRODUCT_ERROR * (a + b + b * b) + DOUBLE_ERROR

    moment = np.array([even, odd])[..., None]
    change = _WEIGHT * shift * (2 * moment + shift)
    change_error = _WEIGHT * (2 * np.abs(moment + shift) + error) * error
    change_error += _WEIGHT * 2 * SINGLE_ERROR * (np.abs(shift) + error)
    return Expansion(own, own_error, change.sum(axis=0), change_error.sum(axis=0))
