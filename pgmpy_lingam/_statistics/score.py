"""Least squares within groups of rows, and a test of further regressors that lets the noise's size vary."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import chdtrc

from pgmpy_lingam._runtime.types import Floats
from pgmpy_lingam._statistics.curves import orthonormal

REDUNDANT = 1e-10  # A combination of standardised regressors with less variance is rounding error.


class Span:
    """What some rows of regressors explain. Each group of samples has its own constant and its own weights."""

    def __init__(self, regressors: Floats, groups: list[slice]) -> None:
        self._groups = groups
        self._bases = [_basis(regressors[:, rows]) for rows in groups]

    def left(self, values: Floats) -> Floats:
        """Return the residuals of one or more rows."""
        parts = [values[..., rows] for rows in self._groups]
        return np.hstack([part - part @ basis.T @ basis for part, basis in zip(parts, self._bases, strict=True)])

    def leverages(self) -> Floats:
        return np.hstack([(basis * basis).sum(axis=0) for basis in self._bases])


def _basis(regressors: Floats) -> Floats:
    n = regressors.shape[1]
    centred = regressors - regressors.mean(axis=1, keepdims=True)
    return np.vstack([np.ones(n), orthonormal(centred, REDUNDANT) if len(centred) else centred]) / np.sqrt(n)


def score_test(further: Floats, residual: Floats) -> float:
    """Return the p-value of further regressors against a residual. The known regressors must be out of both."""
    scores = orthonormal(further, REDUNDANT) * residual
    totals = scores.sum(axis=1)
    return float(chdtrc(len(totals), totals @ np.linalg.lstsq(scores @ scores.T, totals)[0])) if len(totals) else 1.0


class Spline:
    """Cubic splines through some quantiles of ``x``, which go on straight beyond its range."""

    def __init__(self, x: Floats, n_knots: int) -> None:
        knots = np.unique(x)
        if len(knots) > n_knots:  # They crowd towards the ends, where a long tail needs them.
            shares = (1 - np.cos(np.linspace(0, np.pi, n_knots))) / 2
            quantiles = np.unique(np.quantile(x, shares, method="nearest"))
            is_tied = len(quantiles) <= n_knots // 2  # Most rows have one value, so the others place the knots.
            knots = np.unique(np.quantile(knots, shares, method="nearest")) if is_tied else quantiles
        self._pieces = CubicSpline(knots, np.eye(len(knots))[:, 1:])

    def __call__(self, x: Floats) -> Floats:
        inside = x.clip(self._pieces.x[0], self._pieces.x[-1])
        values = self._pieces(inside).T
        return values if (x == inside).all() else values + self._pieces(inside, 1).T * (x - inside)


def standardised(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the standardised rows, and their centres and units as columns. A constant row becomes zeros."""
    centre = rows.mean(axis=1, keepdims=True)
    unit = np.abs(rows - centre).max(axis=1, keepdims=True)  # The squares of very large or small numbers would be lost.
    is_constant = unit <= 1e-14 * np.abs(centre)
    unit = np.where(is_constant, np.inf, unit)
    unit = unit * np.where(is_constant, 1.0, ((rows - centre) / unit).std(axis=1, keepdims=True))
    return (rows - centre) / unit, centre, unit
