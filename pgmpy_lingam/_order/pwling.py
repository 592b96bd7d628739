"""The default measure: the pairwise likelihood ratio of Hyvärinen and Smith (2013), from approximate negentropies."""

import math
from collections.abc import Callable

import numpy as np

from pgmpy_lingam._order.measure import (
    DOUBLE_ERROR,
    Measure,
    Residuals,
    Rows,
    Screen,
    make_scan,
    residual_scale,
)
from pgmpy_lingam._runtime.compiler import Kernel, interpreted, jitable
from pgmpy_lingam._runtime.threads import Job
from pgmpy_lingam._runtime.types import Floats, Indices, Reals, Singles
from pgmpy_lingam._runtime.vector import Lanes, Log1p, row_sums

# Hyvärinen's approximation of negentropy, for a standardised u.
#
# J(u) = 79.047 even² + 7.4129 odd², with even = E log cosh u - 0.37457 and odd = E u exp(-u²/2).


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


def _terms(u: Lanes) -> tuple[Lanes, Log1p, Lanes]:
    """Return the parts of log cosh u = |u| + log(1 + exp(-2|u|)) - log 2, and u exp(-u²/2)."""
    size = abs(u).at_most(9.0 if u.bits == 32 else 19.0)  # Beyond this, the exponentials are too small to count.
    decay = size.exp2(-2 * _LOG2_E)
    bell = (size * size).exp2(-_LOG2_E / 2)
    return abs(u), Log1p(decay), u * bell


@jitable
def moments(sizes: float, logs: float, odd: float, width: int, n: int) -> tuple[float, float]:
    """Return even and odd, from the sums of ``_terms`` over ``n`` samples padded to ``width``."""
    return (sizes + logs - width * _LOG_2) / n - _GAUSSIAN_LOG_COSH, odd / n


@jitable
def bounded(even: float, odd: float, error: float) -> tuple[float, float]:
    """Return the negentropy and its error bound, from moments that are each within ``error``."""
    value = EVEN_WEIGHT * even * even + ODD_WEIGHT * odd * odd
    return value, error * (EVEN_WEIGHT * (2 * abs(even) + error) + ODD_WEIGHT * (2 * abs(odd) + error))


# The pairwise likelihood ratio of Hyvärinen and Smith (2013).
#
# With J the negentropy and r(i|j) the standardised residual of i on j, the evidence that i precedes j is
# D(i, j) = J(x_i) + J(r(j|i)) - J(x_j) - J(r(i|j)). A candidate's term is min(0, D(i, j)) ** 2.

_NUMPY_ERROR = 2e-5  # A bound on the error of ``evidence`` for an uncorrelated pair. The tests measure the margin.


@row_sums(3)
def marginal_sums(x: Lanes, _: Lanes, scale: Lanes) -> tuple:
    return _terms(scale * x)


@row_sums(6)
def pair_sums(x: Lanes, y: Lanes, a: Lanes, b: Lanes) -> tuple:
    return *_terms(a * y + b * x), *_terms(a * x + b * y)


@jitable
def pwling_bounds(rows: Rows, i: int, j: int, precise: bool) -> tuple[float, float]:
    single, double, corr, n, marginals = rows
    scale, error = residual_scale(corr[i, j], precise)
    factors = scale, -scale * corr[i, j]
    sums = pair_sums(double[i], double[j], factors) if precise else pair_sums(single[i], single[j], factors)
    even, odd = moments(sums[0], sums[1], sums[2], double.shape[1], n)
    forward, forward_error = bounded(even, odd, error)
    even, odd = moments(sums[3], sums[4], sums[5], double.shape[1], n)
    backward, backward_error = bounded(even, odd, error)
    against = marginals[j, 0] + backward - marginals[i, 0] - forward
    if error > 1e-2:  # Too collinear to say: no negentropy is as large as this error.
        against = 0.0
        forward_error = 100.0
    error = marginals[i, 1] + marginals[j, 1] + forward_error + backward_error
    low = against - error
    high = against + error
    return low * low if low > 0 else 0.0, high * high if high > 0 else 0.0


@Kernel
def marginal_negentropies(job: Job, remaining: Indices, double: Floats, n: int, marginals: Floats) -> None:
    for k in range(*job):
        i = remaining[k]
        sums = marginal_sums(double[i], double[i], (1.0,))
        even, odd = moments(sums[0], sums[1], sums[2], double.shape[1], n)
        marginals[i, 0], marginals[i, 1] = bounded(even, odd, DOUBLE_ERROR)


def _prepare(residuals: Residuals, rows: Rows, precise: bool) -> tuple[float, float]:
    """Find the variables' marginal negentropies. The first pass leaves them in float64 for the second."""
    if not precise:
        arguments = residuals.remaining, rows.double, rows.n_rows, rows.marginals
        residuals.pool.share(marginal_negentropies, len(residuals.remaining), 3 * rows.n_rows, *arguments)
    return 0.0, 0.0


@Kernel
def _all_pairs(job: Job, remaining: Indices, single: Singles, corr: Floats, n: int, forward: Floats) -> None:
    """Fill in J(r(j|i)) for each pair of remaining variables."""
    for k in range(*job):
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
        residuals.pool.share(
            _all_pairs, len(remaining), len(remaining) * n, remaining, residuals.single, residuals.corr, n, forward
        )
    forward[grid] += negentropies(rows)[:, None]
    return forward - forward.T


scan = make_scan(pwling_bounds)


class Pwling(Measure):
    def terms(self, residuals: Residuals, candidate: int) -> Callable[[int], float]:
        marginal = negentropy(residuals.values[candidate])

        def term(opponent: int) -> float:
            forward = marginal + negentropy(residuals.residual(opponent, candidate))
            backward = negentropy(residuals.values[opponent]) + negentropy(residuals.residual(candidate, opponent))
            return min(0.0, forward - backward) ** 2

        return term

    def screen(self, residuals: Residuals) -> Screen:
        return Screen(residuals, scan, _prepare)

    def shortlist(self, residuals: Residuals, candidates: Indices) -> Indices:
        grid = np.ix_(candidates, residuals.remaining)
        against = -evidence(residuals)[grid]
        rho = residuals.corr[grid]
        error = _NUMPY_ERROR / np.sqrt(np.maximum(1 - rho * rho, 1e-16)) * (candidates[:, None] != residuals.remaining)
        low, high = ((np.maximum(against + sign * error, 0) ** 2).sum(axis=1) for sign in (-1, 1))
        return candidates[low <= high.min()]
