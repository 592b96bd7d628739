"""The pairwise likelihood ratio of Hyvärinen and Smith (2013).

With J the negentropy and r(i|j) the standardised residual of i on j, the evidence that i precedes j is
D(i, j) = J(x_i) + J(r(j|i)) - J(x_j) - J(r(i|j)). A candidate's term is min(0, D(i, j)) ** 2.
"""

import math
from collections.abc import Callable

import numpy as np

from pgmpy_lingam._ordering.measure import Measure
from pgmpy_lingam._ordering.residuals import Residuals
from pgmpy_lingam._ordering.screen import DOUBLE_ERROR, Rows, Screen, make_scan, residual_scale
from pgmpy_lingam._runtime.compiler import Kernel, inlined, jitable
from pgmpy_lingam._runtime.lanes import Lanes
from pgmpy_lingam._runtime.vector import Log1p, row_sums
from pgmpy_lingam._types import Floats, Indices

_EVEN_WEIGHT, _ODD_WEIGHT, _GAUSSIAN_LOG_COSH = 79.047, 7.4129, 0.37457
_LOG2_E, _LOG_2 = math.log2(math.e), math.log(2)


def negentropy(u: Floats) -> float:
    """Approximate the negentropy of a standardised variable."""
    size = np.abs(u)
    even = np.mean(size + np.log1p(np.exp(-2 * size))) - _LOG_2 - _GAUSSIAN_LOG_COSH
    odd = np.mean(u * np.exp(-u * u / 2))
    return float(_EVEN_WEIGHT * even**2 + _ODD_WEIGHT * odd**2)


def _terms(u: Lanes) -> tuple[Lanes, Log1p, Lanes]:
    """Return the parts of log cosh u = |u| + log(1 + exp(-2|u|)) - log 2, and u exp(-u²/2)."""
    size = abs(u)
    return size, Log1p((-2 * _LOG2_E * size).exp2()), u * (-_LOG2_E / 2 * u * u).exp2()


@row_sums(3)
def own_sums(x: Lanes, _: Lanes, scale: Lanes) -> tuple:
    return _terms(scale * x)


@row_sums(6)
def pair_sums(x: Lanes, y: Lanes, a: Lanes, b: Lanes) -> tuple:
    return *_terms(a * y + b * x), *_terms(a * x + b * y)


@jitable
def _bounded(sizes: float, logs: float, odd: float, width: int, n: int, error: float) -> tuple[float, float]:
    """Return a negentropy and its error bound, from sums over ``n`` samples padded to ``width``."""
    even, odd = abs((sizes + logs - width * _LOG_2) / n - _GAUSSIAN_LOG_COSH), abs(odd / n)
    value = _EVEN_WEIGHT * even * even + _ODD_WEIGHT * odd * odd
    return value, error * (_EVEN_WEIGHT * (2 * even + error) + _ODD_WEIGHT * (2 * odd + error))


@inlined
def pwling_bounds(rows: Rows, i: int, j: int, precise: bool) -> tuple[float, float]:
    single, double, corr, n, own = rows
    scale, error = residual_scale(corr[i, j], precise)
    factors = scale, -scale * corr[i, j]
    sums = pair_sums(double[i], double[j], factors) if precise else pair_sums(single[i], single[j], factors)
    forward, forward_error = _bounded(sums[0], sums[1], sums[2], double.shape[1], n, error)
    backward, backward_error = _bounded(sums[3], sums[4], sums[5], double.shape[1], n, error)
    against = own[j, 0] + backward - own[i, 0] - forward
    if error > 1e-2:  # Too collinear to say: no negentropy is as large as this error.
        against, forward_error = 0.0, 100.0
    error = own[i, 1] + own[j, 1] + forward_error + backward_error
    low, high = against - error, against + error
    return low * low if low > 0 else 0.0, high * high if high > 0 else 0.0


@Kernel
def own_negentropies(start: int, stop: int, remaining: Indices, double: Floats, n: int, own: Floats) -> None:
    for k in range(start, stop):
        i = remaining[k]
        sums = own_sums(double[i], double[i], (1.0,))
        own[i, 0], own[i, 1] = _bounded(sums[0], sums[1], sums[2], double.shape[1], n, DOUBLE_ERROR)


def _prepare(residuals: Residuals, rows: Rows, precise: bool) -> tuple[float, float]:
    remaining = residuals.remaining
    if not precise:  # The first pass leaves them in float64 for the second.
        arguments = remaining, rows.double, rows.n_rows, rows.prepared
        residuals.team.share(own_negentropies, len(remaining), 3 * rows.n_rows, *arguments)
    return 0.0, 0.0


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
        return Screen(residuals, scan, _prepare)
