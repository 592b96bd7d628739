"""The default measure: negentropy, its expansion on long tables, and the pairwise likelihood ratio."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from pgmpy_lingam._order.measure import (
    DOUBLE_ERROR,
    SINGLE_ERROR,
    Measure,
    Residuals,
    Rows,
    Screen,
    make_scan,
    residual_scale,
)
from pgmpy_lingam._runtime.compiler import Kernel, interpreted, jitable
from pgmpy_lingam._runtime.threads import Job, items
from pgmpy_lingam._runtime.types import Floats, Indices, Reals, Singles
from pgmpy_lingam._runtime.vector import TILE, Kept, Lanes, Log1p, add_products, padded_rows, row_sums

# Hyvärinen's approximation of negentropy, for a standardised u.
#
# J(u) = 79.047 even² + 7.4129 odd², with even = E log cosh u - 0.37457 and odd = E u exp(-u²/2).

R = TypeVar("R", float, Floats)

# The constants of Hyvärinen's maximum-entropy approximation.
EVEN_WEIGHT = 79.047
ODD_WEIGHT = 7.4129
_GAUSSIAN_LOG_COSH = 0.37457
_LOG2_E = math.log2(math.e)
_LOG_2 = math.log(2)


def negentropies(u: Reals) -> Floats:
    """Return the negentropy of each standardised row, computed in the rows' precision."""
    size = np.abs(u)
    n = u.shape[-1]
    total = size.sum(axis=-1, dtype=float)
    np.minimum(size, 12 if u.dtype == np.float32 else 30, out=size)  # Smaller exponentials are slow, and do not count.
    factors = np.exp(size * -2)
    factors += 1
    # One logarithm of a product serves many samples.
    total += np.log(np.multiply.reduceat(factors, np.arange(0, n, 512), axis=-1, dtype=float)).sum(axis=-1)
    size *= size
    size *= -0.5
    odd = (u * np.exp(size, out=size)).sum(axis=-1).astype(float) / n
    return EVEN_WEIGHT * (total / n - _LOG_2 - _GAUSSIAN_LOG_COSH) ** 2 + ODD_WEIGHT * odd**2


def negentropy(u: Floats) -> float:
    return float(negentropies(u))


def exponentials(u: Lanes) -> tuple[Lanes, Lanes]:
    """Return exp(-2|u|) and exp(-u²/2). They level off where they are too small to count."""
    size = abs(u).at_most(9.0 if u.bits == 32 else 19.0)
    return size.exp2(-2 * _LOG2_E), (size * size).exp2(-_LOG2_E / 2)


def terms(u: Lanes, decay: Lanes, bell: Lanes) -> tuple[Lanes, Log1p, Lanes]:
    """Return the parts of log cosh u = |u| + log(1 + exp(-2|u|)) - log 2, and u exp(-u²/2)."""
    return abs(u), Log1p(decay), u * bell


@jitable
def moments(sizes: R, logs: R, odd: R, width: int, n: int) -> tuple[R, R]:
    """Return even and odd, from the sums of ``terms`` over ``n`` samples padded to ``width``."""
    return (sizes + logs - width * _LOG_2) / n - _GAUSSIAN_LOG_COSH, odd / n


@jitable
def bounded(even: R, odd: R, error: float) -> tuple[R, R]:
    """Return the negentropy and its error bound, from moments that are each within ``error``."""
    value = EVEN_WEIGHT * even * even + ODD_WEIGHT * odd * odd
    return value, error * (EVEN_WEIGHT * (2 * abs(even) + error) + ODD_WEIGHT * (2 * abs(odd) + error))


# Negentropy differences of nearly uncorrelated pairs, all at once, by Taylor's theorem.
#
# On a long table most pairs have a correlation rho near zero. Their evidence is then too faint for float32 to
# measure as a difference, and too faint to prune by. But the residual of x on y is x + d, with the small
# d = (s - 1) x - s rho y and s = (1 - rho²)^(-1/2). For each function G in the negentropy,
#
#     E G(x + d) - E G(x) = E G'(x) d + E G''(x) d² / 2 + at most max|G'''| E|d|³ / 6,
#
# and the means of G'(x) y and G''(x) y² over all pairs are two matrix products.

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


# The pairwise likelihood ratio of Hyvärinen and Smith (2013).
#
# With J the negentropy and r(i|j) the standardised residual of i on j, the evidence that i precedes j is
# D(i, j) = J(x_i) + J(r(j|i)) - J(x_j) - J(r(i|j)). A candidate's term is min(0, D(i, j)) ** 2.

# The expansion pays on a long table, if enough pairs are nearly uncorrelated.
_ROWS_TO_EXPAND = 25_000  # In fewer, float32 alone settles most pairs.
_ROWS_PER_VARIABLE_TO_EXPAND = 400  # Its matrix products cover every pair, whereas the screen skips most.
_WEAK_CORRELATION = 0.03  # Beyond this, its error bound is too wide to decide anything.
_WEAK_SHARE = 0.25  # The share of the pairs that must be so weak.
_NUMPY_ERROR = 2e-5  # A bound on the error of ``evidence`` for an uncorrelated pair. The tests measure the margin.


def _terms(u: Lanes) -> tuple:
    return terms(u, *exponentials(u))


@row_sums(3)
def own_sums(x: Lanes, _: Lanes, scale: Lanes) -> tuple:
    return _terms(scale * x)


@row_sums(6)
def pair_sums(x: Lanes, y: Lanes, a: Lanes, b: Lanes) -> tuple:
    return *_terms(a * y + b * x), *_terms(a * x + b * y)


@jitable
def pwling_bounds(rows: Rows, i: int, j: int, precise: bool) -> tuple[float, float]:
    single, double, corr, n, own, _ = rows
    scale, error = residual_scale(corr[i, j], precise)
    factors = scale, -scale * corr[i, j]
    sums = pair_sums(double[i], double[j], factors) if precise else pair_sums(single[i], single[j], factors)
    even, odd = moments(sums[0], sums[1], sums[2], double.shape[1], n)
    forward, forward_error = bounded(even, odd, error)
    even, odd = moments(sums[3], sums[4], sums[5], double.shape[1], n)
    backward, backward_error = bounded(even, odd, error)
    against = own[j, 0] + backward - own[i, 0] - forward
    if error > 1e-2:  # Too collinear to say: no negentropy is as large as this error.
        against = 0.0
        forward_error = 100.0
    error = own[i, 1] + own[j, 1] + forward_error + backward_error
    low = against - error
    high = against + error
    return low * low if low > 0 else 0.0, high * high if high > 0 else 0.0


@Kernel
def own_negentropies(job: Job, remaining: Indices, double: Floats, n: int, own: Floats) -> None:
    for k in items(job):
        i = remaining[k]
        sums = own_sums(double[i], double[i], (1.0,))
        even, odd = moments(sums[0], sums[1], sums[2], double.shape[1], n)
        own[i, 0], own[i, 1] = bounded(even, odd, DOUBLE_ERROR)


class _Preparation:
    """Finds the variables' own negentropies at each step, and on a long table the faint terms too."""

    def __init__(self) -> None:
        self._expanded = False

    def __call__(self, residuals: Residuals, rows: Rows, precise: bool) -> tuple[Floats | float, Floats | float]:
        remaining = residuals.remaining
        was_expanded = self._expanded
        if was_expanded:
            rows.settled.fill(-1.0)
            self._expanded = False
        if not precise and rows.n_rows >= max(_ROWS_TO_EXPAND, _ROWS_PER_VARIABLE_TO_EXPAND * len(remaining)):
            rho = rows.corr[np.ix_(remaining, remaining)]
            if np.mean(np.abs(rho) < _WEAK_CORRELATION) > _WEAK_SHARE:
                self._expanded = True
                np.fill_diagonal(rho, 0.0)
                return _settle_faint_terms(residuals, rows, rho)
        if was_expanded or not precise:  # Otherwise the first pass has left them in float64.
            arguments = remaining, rows.double, rows.n_rows, rows.own
            residuals.team.share(own_negentropies, len(remaining), 3 * rows.n_rows, *arguments)
        return 0.0, 0.0


def _settle_faint_terms(residuals: Residuals, rows: Rows, rho: Floats) -> tuple[Floats, Floats]:
    """Settle the terms that are surely zero, or that the expansion bounds more tightly than a kernel would."""
    remaining = residuals.remaining
    own, own_error, change, change_error = expand(residuals, rho)
    rows.own[remaining, 0] = own
    rows.own[remaining, 1] = own_error
    against = change - change.T
    error = change_error + change_error.T
    lower = np.maximum(against - error, 0.0) ** 2
    upper = np.maximum(against + error, 0.0) ** 2
    settled = (upper == 0) | (error < 2 * (own_error + own_error[:, None]))
    rows.settled[np.ix_(remaining, remaining)] = np.where(settled, upper, -1.0)
    low, high = np.zeros((2, len(rows.corr)))
    low[remaining] = lower.sum(axis=1, where=settled)
    high[remaining] = upper.sum(axis=1, where=settled)
    return low, high


@Kernel
def _all_pairs(job: Job, remaining: Indices, single: Singles, corr: Floats, n: int, forward: Floats) -> None:
    """Fill in J(r(j|i)) for each pair of remaining variables."""
    for k in items(job):
        i = remaining[k]
        for j in remaining[:k]:
            scale = residual_scale(corr[i, j], False)[0]
            sums = pair_sums(single[i], single[j], (scale, -scale * corr[i, j]))
            even, odd = moments(sums[0], sums[1], sums[2], single.shape[1], n)
            forward[i, j] = bounded(even, odd, 0.0)[0]
            even, odd = moments(sums[3], sums[4], sums[5], single.shape[1], n)
            forward[j, i] = bounded(even, odd, 0.0)[0]


def evidence(residuals: Residuals) -> Floats:
    """Return D(i, j) for all pairs of remaining variables to float32's precision, and zero for the others."""
    remaining = residuals.remaining
    n = residuals.n_rows
    forward = np.zeros(residuals.corr.shape)
    rows = residuals.single[remaining, :n]
    grid = np.ix_(remaining, remaining)
    if interpreted():
        for x, i in zip(rows, remaining, strict=True):
            rho = residuals.corr[i, remaining, None].astype(np.float32)
            forward[i, remaining] = negentropies((rows - rho * x) / np.sqrt(np.maximum(1 - rho * rho, 1e-12)))
    else:
        residuals.team.share(
            _all_pairs, len(remaining), len(remaining) * n, remaining, residuals.single, residuals.corr, n, forward
        )
    forward[grid] += negentropies(rows)[:, None]
    return forward - forward.T


scan = make_scan(pwling_bounds)


class Pwling(Measure):
    def terms(self, residuals: Residuals, candidate: int) -> Callable[[int], float]:
        own = negentropy(residuals.values[candidate])

        def term(opponent: int) -> float:
            forward = own + negentropy(residuals.residual(opponent, candidate))
            backward = negentropy(residuals.values[opponent]) + negentropy(residuals.residual(candidate, opponent))
            return min(0.0, forward - backward) ** 2

        return term

    def screen(self, residuals: Residuals) -> Screen:
        return Screen(residuals, scan, _Preparation())

    def shortlist(self, residuals: Residuals, candidates: Indices) -> Indices:
        grid = np.ix_(candidates, residuals.remaining)
        against = -evidence(residuals)[grid]
        rho = residuals.corr[grid]
        error = _NUMPY_ERROR / np.sqrt(np.maximum(1 - rho * rho, 1e-16)) * (candidates[:, None] != residuals.remaining)
        low, high = ((np.maximum(against + sign * error, 0) ** 2).sum(axis=1) for sign in (-1, 1))
        return candidates[low <= high.min()]
