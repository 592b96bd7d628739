"""Spline bases for the mean, bounded bases for the log scale, and a heteroscedasticity-robust score test.

The rows of an array are variables.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import lapack
from scipy.special import chdtrc

from pgmpy_lingam._numerics.robust import Ranks, centre_and_unit, squashed
from pgmpy_lingam._runtime.types import Floats, Indices

_CONTINUOUS = 0.95  # A variable with this share of distinct values is left as it is.
_TAIL = 0.04  # The share of the rows beyond each of the outer inner knots.
_ROWS_PER_TAIL = 10  # A tail needs these to place a knot at its end.
_LEAST_KNOTS = 3  # Fewer would give no nonlinear term.
_MOST_KNOTS = 7  # More cost time, and gain nothing on smooth curves.
_LEAST_VARIANCE = 1e-8  # A combination of spline terms with less is rounding error.
SPREAD_UNIT = 1.5  # In deviations. The noise's scale may change over about this distance.


def orthonormal(functions: Floats, least: float) -> Floats:
    """Return uncorrelated rows of unit variance from centred ones, less the combinations of less than ``least``."""
    variances, axes, _ = lapack.dsyev(functions @ functions.T / functions.shape[1])
    kept = variances > least
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ functions


def spline_bases(lines: Floats, ordered: Floats) -> tuple[Floats, Indices]:
    """Return orthonormal natural cubic splines in each standardised variable, and where each one's rows start.

    A variable's first row is itself, and its smoothest spline terms come next. ``ordered`` holds the sorted ``lines``.
    """
    p, n = lines.shape
    shares = np.linspace(_TAIL, 1 - _TAIL, min(max(round(n**0.25), _LEAST_KNOTS), _MOST_KNOTS))
    # A spline is straight past its last knots, and a tail that curves on would drag the whole fit. So the tails get
    # knots at their ends, if they have the rows to place them.
    if _TAIL * n >= _ROWS_PER_TAIL:
        shares = np.concatenate([[0.0], shares, [1.0]])
    knots = ordered[:, np.rint(shares * (n - 1)).astype(np.intp)]
    functions = np.empty((p, len(shares) - 1, n))
    nonlinear = np.empty((p, len(shares) - 2, n))
    functions[:, 0] = lines
    for line, line_knots, combinations, terms in zip(
        lines, knots, _natural_combinations(knots), nonlinear, strict=True
    ):
        beyond = np.maximum(line - line_knots[:, None], 0.0)  # One variable at a time stays in the cache.
        np.matmul(combinations, beyond * beyond * beyond, out=terms)
    scale = np.sqrt(np.vecdot(nonlinear, nonlinear) / n)
    straight = np.stack([np.ones((p, n)), lines], axis=1)
    nonlinear -= np.matmul(nonlinear @ straight.mT / n, straight, out=functions[:, 1:])
    scale = 1 / np.maximum(scale, 1e-12)
    variances, axes = np.linalg.eigh(nonlinear @ nonlinear.mT / n * scale[:, None] * scale[:, :, None])
    variances = variances[:, ::-1]
    axes = axes[:, :, ::-1]
    kept = np.column_stack([np.ones(p, bool), variances > _LEAST_VARIANCE])
    whitening = axes.mT / np.sqrt(np.maximum(variances, _LEAST_VARIANCE))[:, :, None] * scale[:, None]
    np.matmul(whitening, nonlinear, out=functions[:, 1:])
    return functions[kept], np.append(0, kept.sum(axis=1).cumsum())


def _natural_combinations(knots: Floats) -> Floats:
    """Return ``[variable, term, knot]``: the sums of truncated cubes that are straight beyond the last knot."""
    p, count = knots.shape
    rows = np.arange(p)
    inner = np.arange(count - 1)
    spans = knots[:, -1:] - knots[:, :-1]
    inverse = np.divide(1.0, spans, out=np.zeros(spans.shape), where=spans > 1e-9)  # Ties make knots coincide.
    slopes = np.zeros((p, count - 1, count))
    slopes[:, inner, inner] = inverse
    slopes[:, :, -1] = -inverse
    last = np.maximum((inverse > 0).sum(axis=1) - 1, 0)
    return (slopes[:, :-1] - slopes[rows, last, None]) * (inverse[:, :-1, None] > 0)


def spread_bases(lines: Floats, ordered: Floats) -> Floats:
    """Return ``[variable, power, row]``: bounded functions in which to express the noise's log scale."""
    centre, unit = np.transpose([centre_and_unit(row) for row in ordered])
    t = squashed((lines - centre[:, None]) / (SPREAD_UNIT * unit[:, None]))
    square = t * t
    return np.stack([t, square, square * t], axis=1)


@lru_cache(maxsize=4)
def _jitter(n: int) -> Floats:
    """Return the same ``n`` uniform numbers about zero twice over."""
    return np.tile(np.random.default_rng(0).random(n) - 0.5, 2)


def dequantised(values: Floats, ranks: Ranks) -> Floats:
    """Spread the tied values of standardised variables over the step to their nearest neighbour.

    A variable with few values has little entropy, which a likelihood would take as a sign that it is a cause.
    """
    n = values.shape[1]
    is_coarse = (ranks.n_distinct > 2) & (ranks.n_distinct <= _CONTINUOUS * n)
    if not is_coarse.any():
        return values
    gaps = np.where(np.diff(ranks.owner) == 0, np.diff(ranks.distinct), np.inf)
    steps = np.minimum(np.append(np.inf, gaps), np.append(gaps, np.inf))
    steps = np.where((ranks.counts > 1) & is_coarse[ranks.owner], steps, 0.0)
    jitter = _jitter(n)
    # Each variable shifts the same jitter by its own content, so that the order of the columns does not matter.
    shifts = (np.abs(values).mean(axis=1) * 1e3 % 1 * n).astype(np.intp)
    return values + steps.take(ranks.level) * jitter.take(shifts[:, None] + np.arange(n))


# Least squares within groups of rows, and a heteroscedasticity-robust score test of further regressors.

_DEGREE = 3  # Of a spline.
REDUNDANT = 1e-10  # A combination of standardised regressors with less variance is rounding error.


class Span:
    """What some rows of regressors explain. Each group of samples has its own constant and its own weights.

    Where the samples have been scaled, ``scale`` takes the constant's place.
    """

    def __init__(self, regressors: Floats, groups: list[slice], scale: Floats | None = None) -> None:
        self._groups = groups
        scale = np.ones(regressors.shape[1]) if scale is None else scale
        self._bases = [_basis(regressors[:, rows], scale[rows]) for rows in groups]

    @property
    def n_parameters(self) -> int:
        return sum(map(len, self._bases))

    def left(self, values: Floats) -> Floats:
        """Return the residuals of one or more rows."""
        parts = [values[..., rows] for rows in self._groups]
        return np.hstack([part - part @ basis.T @ basis for part, basis in zip(parts, self._bases, strict=True)])


def _basis(regressors: Floats, scale: Floats) -> Floats:
    n = len(scale)
    constant = scale / np.sqrt(scale @ scale / n)
    centred: Floats = np.outer(regressors @ constant / -n, constant)
    centred += regressors
    centred = orthonormal(centred, REDUNDANT) if len(centred) else centred
    basis = np.vstack([constant, centred])
    basis /= np.sqrt(n)
    return basis


def score_test(further: Floats, residual: Floats) -> float:
    """Return the p-value of the robust score test of further regressors z against a residual e.

    With s = z e in each row, the statistic (Σ s)ᵀ (Σ s sᵀ)⁻¹ (Σ s) is referred to χ². The known regressors must already
    be regressed out of both.
    """
    scores = orthonormal(further, REDUNDANT) * residual
    totals = scores.sum(axis=1)
    return float(chdtrc(len(totals), totals @ np.linalg.lstsq(scores @ scores.T, totals)[0])) if len(totals) else 1.0


def knots_at(x: Floats, shares: Floats) -> Floats:
    """Return the distinct quantiles of ``x``. If most rows have one value, the others place them."""
    knots = np.unique(np.quantile(x, shares, method="nearest"))
    return knots if len(knots) > len(shares) // 2 else np.unique(np.quantile(np.unique(x), shares, method="nearest"))


def splines(x: Floats, knots: Floats) -> Floats:
    """Return the cubic B-splines over some knots, as rows. They are level beyond the first knot and the last."""
    ends = knots[0] - _DEGREE * (knots[1] - knots[0]), knots[-1] + _DEGREE * (knots[-1] - knots[-2])
    padded = np.pad(knots, _DEGREE, "linear_ramp", end_values=ends)
    return BSpline(padded, np.eye(len(knots) + _DEGREE - 1), _DEGREE)(x.clip(knots[0], knots[-1])).T


def curves_in(x: Floats, size: int) -> Callable[[Floats], Floats]:
    """Return a function that gives ``size - 1`` splines, which follow ``x`` most closely in its tails."""
    knots = np.unique(x)
    if len(knots) > size:
        knots = knots_at(x, (1 - np.cos(np.linspace(0, np.pi, size))) / 2)
    inner = np.concatenate([knots[:1], knots[2:-2], knots[-1:]])  # A cubic spends two knots on its ends.
    return lambda values: splines(values, inner)[1:]


def standardised(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the standardised rows, and their centres and units as columns. A constant row becomes zeros."""
    centre = rows.mean(axis=1, keepdims=True)
    centred = rows - centre
    # The squares of very large or small numbers would be lost.
    unit = np.maximum(centred.max(axis=1, keepdims=True), -centred.min(axis=1, keepdims=True))
    is_constant = unit <= 1e-14 * np.abs(centre)
    unit[is_constant] = np.inf
    centred /= unit
    deviation = np.where(is_constant, 1.0, np.sqrt(np.vecdot(centred, centred) / rows.shape[1])[:, None])
    centred /= deviation
    return centred, centre, unit * deviation
