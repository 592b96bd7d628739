"""Two further independence measures: the nonlinear correlation, and the kernel generalised variance.

The first is that of Shimizu et al. (2009). The second is Bach and Jordan's (2002). The 2009 paper does not use it, but
the later DirectLiNGAM paper does (Shimizu et al. 2011).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pgmpy_lingam._order.measure import DOUBLE_ERROR, Measure, Residuals, Rows, Screen, make_scan, residual_scale
from pgmpy_lingam._runtime.compiler import jitable
from pgmpy_lingam._runtime.types import Floats
from pgmpy_lingam._runtime.vector import Lanes, row_sums

# The nonlinear correlation of Shimizu et al. (2009), Eq. 5.
#
# A candidate x's term is |corr(g(r), x)| + |corr(r, g(x))|, where r is the opponent's residual on x. Both
# are standardised before g, or the result would depend on units.

_CELLS_PER_PRODUCT = 250_000  # A block of this size stays in the cache.


@dataclass(frozen=True)
class NonlinearCorrelation(Measure):
    g: Callable[[Floats], Floats]

    def terms(self, residuals: Residuals, candidate: int) -> Callable[[int], float]:
        x = residuals.values[candidate]
        gx = self._standardised_g(x)

        def term(opponent: int) -> float:
            r = residuals.residual(opponent, candidate)
            return float(abs(self._standardised_g(r) @ x) + abs(r @ gx)) / len(x)

        return term

    def screen(self, residuals: Residuals) -> Screen | None:
        return Screen(residuals, scan, _second_terms) if self.g is np.tanh else None

    def _standardised_g(self, u: Floats) -> Floats:
        values = np.asarray(self.g(u.copy()), dtype=float)
        if values.shape != u.shape or not np.isfinite(values).all():
            raise ValueError("A function given as measure must map an array to finite values of its shape.")
        return (values - values.mean()) / (values.std() or 1.0)


@row_sums(3)
def tanh_sums(x: Lanes, y: Lanes, a: Lanes, b: Lanes) -> tuple:
    u = a * x + b * y
    decay = abs(u).at_most(19.0).exp2(-2 / math.log(2))
    g = ((1 - decay) / (1 + decay)).copysign(u)
    return g, g * g, g * x


@jitable
def tanh_bounds(rows: Rows, i: int, j: int, precise: bool) -> tuple[float, float]:
    """Bound |corr(tanh(r), x)|, the first half of a term."""
    rho = rows.corr[i, j]
    scale, error = residual_scale(rho, precise)
    if precise:
        total, squares, products = tanh_sums(rows.double[i], rows.double[j], (-scale * rho, scale))
    else:
        total, squares, products = tanh_sums(rows.single[i], rows.single[j], (-scale * rho, scale))
    variance = squares / rows.n_rows - (total / rows.n_rows) ** 2
    if variance < 100 * error:
        return 0.0, 1.0
    value = abs(products) / rows.n_rows / math.sqrt(variance)
    error = error / math.sqrt(variance) + 2 * value * error / variance
    return value - error if value > error else 0.0, value + error


def _second_terms(residuals: Residuals, rows: Rows, precise: bool) -> tuple[Floats, Floats]:
    """Bound each variable's sum of |corr(r, tanh(x))|, from one matrix product for all pairs."""
    remaining = residuals.remaining
    n = rows.n_rows
    products, total, squares = np.zeros((len(remaining),) * 2), *np.zeros((2, len(remaining)))
    step = max(_CELLS_PER_PRODUCT // len(remaining), 256)
    for start in range(0, n, step):
        x = residuals.values[remaining, start : start + step]
        g = np.tanh(x)
        products += g @ x.T / n
        total += g.sum(axis=1) / n
        squares += np.vecdot(g, g) / n
    rho = rows.corr[remaining][:, remaining]
    variance = np.maximum(1 - rho * rho, 1e-16)
    np.fill_diagonal(variance, np.inf)
    std = np.sqrt(np.maximum(squares - total * total, 1e-16))
    value = (np.abs(products - rho * np.diag(products)[:, None]) / np.sqrt(variance)).sum(axis=1) / std
    error = DOUBLE_ERROR * (1 / variance).sum(axis=1) / std
    low, high = np.zeros((2, len(rows.corr)))
    low[remaining] = value - error
    high[remaining] = value + error
    return low, high


scan = make_scan(tanh_bounds)


# The kernel generalised variance of Bach and Jordan (2002), from low-rank factors.
#
# With K the centred Gaussian Gram matrix of a variable and R = K (K + n kappa / 2)^-1, the dependence of
# two variables is -1/2 log det(I - R1 R2 R2 R1). No n × n matrix is formed.

# The share of the ridge n kappa / 2 that the part of the Gram matrix left out may reach in trace.
_PRECISION = 1e-6
_MOST_RANK = 200


def _incomplete_cholesky(u: Floats, width: float, tolerance: float) -> Floats:
    """Return G of shape (rank, n) whose ``G.T @ G`` misses the Gram matrix by ``tolerance`` in trace."""
    factor = np.empty((min(_MOST_RANK, len(u)), len(u)))
    missing = np.ones(len(u))
    pivot = u.argmin()  # Chosen by value, so that the order of the rows does not matter.
    for rank, row in enumerate(factor):
        row[:] = np.exp(-0.5 * ((u - u[pivot]) / width) ** 2) - factor[:rank, pivot] @ factor[:rank]
        row /= np.sqrt(missing[pivot])
        missing -= row * row
        if missing.sum() <= tolerance:
            return factor[: rank + 1]
        pivot = missing.argmax()
    return factor


def _shrunk_basis(u: Floats) -> Floats:
    """Return the eigenvectors of R as rows, each scaled by its eigenvalue."""
    kappa, width = (2e-2, 1.0) if len(u) <= 1000 else (2e-3, 0.5)  # Bach and Jordan's settings.
    ridge = len(u) * kappa / 2
    factor = _incomplete_cholesky(u, width, _PRECISION * ridge)
    factor -= factor.mean(axis=1, keepdims=True)
    eigenvalues, vectors = np.linalg.eigh(factor @ factor.T)
    eigenvalues = np.maximum(eigenvalues, 0.0)
    return (vectors * (np.sqrt(eigenvalues) / (eigenvalues + ridge))).T @ factor


class KernelVariance(Measure):
    def terms(self, residuals: Residuals, candidate: int) -> Callable[[int], float]:
        basis = _shrunk_basis(residuals.values[candidate])

        def term(opponent: int) -> float:
            other = _shrunk_basis(residuals.residual(opponent, candidate))
            correlations = np.linalg.svd(basis @ other.T, compute_uv=False)
            return float(-0.5 * np.log1p(-(correlations**2)).sum())

        return term
