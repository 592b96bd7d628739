"""The pairwise likelihood ratio of Hyvärinen and Smith (2013).

With J the negentropy and r(i|j) the standardised residual of i on j, the evidence that i precedes j is
D(i, j) = J(x_i) + J(r(j|i)) - J(x_j) - J(r(i|j)). A candidate's term is min(0, D(i, j)) ** 2.
"""

import math
from collections.abc import Callable

import numpy as np

from pgmpy_lingam._ordering.measure import Measure
from pgmpy_lingam._ordering.residuals import Residuals
from pgmpy_lingam._ordering.screen import Rows, Screen, make_scan, residual_scale
from pgmpy_lingam._runtime.compiler import Kernel, jitable
from pgmpy_lingam._runtime.vector import exp2
from pgmpy_lingam._types import Floats, Indices, Reals

_EVEN_WEIGHT, _ODD_WEIGHT, _GAUSSIAN_LOG_COSH = 79.047, 7.4129, 0.37457
_LOG2_E = math.log2(math.e)
_BLOCK = 256
# Scales the factors 1 + exp(-2|u|) to lie evenly about 1, so that a block's product fits float32.
_BALANCE = float(np.float32(0.7066))


def negentropy(u: Floats) -> float:
    """Approximate the negentropy of a standardised variable."""
    size = np.abs(u)
    even = np.mean(size + np.log1p(np.exp(-2 * size))) - math.log(2) - _GAUSSIAN_LOG_COSH
    odd = np.mean(u * np.exp(-u * u / 2))
    return float(_EVEN_WEIGHT * even**2 + _ODD_WEIGHT * odd**2)


@jitable
def _sums(x: Reals, y: Reals, a: float, b: float) -> tuple[float, float]:
    """Sum log cosh u and u exp(-u²/2) over u = a x + b y, in the rows' precision a block at a time.

    log cosh u = |u| + log(1 + exp(-2|u|)) - log 2, and the logarithms of a block are taken as one.
    """
    real = x.dtype.type
    ra, rb, balance = real(a), real(b), real(_BALANCE)
    even = odd = 0.0
    for start in range(0, len(x), _BLOCK):
        sizes, odds, product = real(0), real(0), real(1)
        for offset in range(_BLOCK if start + _BLOCK <= len(x) else len(x) - start):
            t = np.uintp(start + offset)  # An unsigned index needs no check for wrapping around.
            u = ra * x[t] + rb * y[t]
            size = abs(u)
            sizes += size
            product *= balance * exp2(real(-2 * _LOG2_E) * size) + balance
            odds += u * exp2(real(-_LOG2_E / 2) * u * u)
        even += sizes + math.log(np.float64(product))
        odd += odds
    return even - len(x) * math.log(2 * _BALANCE), odd


@jitable
def bounded_negentropy(rows: Rows, i: int, j: int, rho: float, precise: bool) -> tuple[float, float]:
    """Return the negentropy of the residual of i on j, given their correlation, and its error bound."""
    scale, error = residual_scale(rho, precise)
    if error > 1e-2:
        return 0.0, 100.0  # Too collinear to say: no negentropy is that large.
    if precise:
        even, odd = _sums(rows.double[i], rows.double[j], scale, -scale * rho)
    else:
        even, odd = _sums(rows.single[i], rows.single[j], scale, -scale * rho)
    even, odd = abs(even / rows.n_rows - _GAUSSIAN_LOG_COSH), abs(odd / rows.n_rows)
    value = _EVEN_WEIGHT * even * even + _ODD_WEIGHT * odd * odd
    return value, error * (_EVEN_WEIGHT * (2 * even + error) + _ODD_WEIGHT * (2 * odd + error))


@jitable
def pwling_bounds(rows: Rows, i: int, j: int, precise: bool) -> tuple[float, float]:
    forward, forward_error = bounded_negentropy(rows, j, i, rows.corr[i, j], precise)
    backward, backward_error = bounded_negentropy(rows, i, j, rows.corr[i, j], precise)
    against = rows.prepared[j, 0] + backward - rows.prepared[i, 0] - forward
    error = rows.prepared[i, 1] + rows.prepared[j, 1] + forward_error + backward_error
    low, high = against - error, against + error
    return low * low if low > 0 else 0.0, high * high if high > 0 else 0.0


@Kernel
def own_negentropies(start: int, stop: int, remaining: Indices, rows: Rows, precise: bool) -> None:
    for k in range(start, stop):
        i = remaining[k]
        rows.prepared[i, 0], rows.prepared[i, 1] = bounded_negentropy(rows, i, i, 0.0, precise)


def _prepare(residuals: Residuals, rows: Rows, precise: bool) -> tuple[float, float]:
    remaining = residuals.remaining
    residuals.team.share(own_negentropies, len(remaining), rows.n_rows, remaining, rows, precise)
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
