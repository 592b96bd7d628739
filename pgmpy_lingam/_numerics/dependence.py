"""Score tests of pairwise independence and of linearity, from a few smooth, bounded functions of each variable.

For standardised functions f and g, z² = (Σ f(x) g(y))² / max(Σ f(x)² g(y)², n), and a sum of such terms is referred to
χ². The functions are Legendre polynomials of a bounded transform. The construction is this package's own.

These tests give each pair a p-value. ``rejection.residual_dependence`` instead gives one effect size for a whole model,
and ``hidden_search.contrasts`` a cost for each pair that is cheap enough for a search.

Arrays hold one variable per row, causes first, with NaN for a missing cell. Time and memory are linear in the rows, but
for one sort per variable.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from pgmpy_lingam._numerics.curves import Span, orthonormal
from pgmpy_lingam._numerics.robust import rescaled, squashed
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._runtime.types import Floats, Mask

_DEGREE = 4  # Of the polynomials. It reaches the tails, and each further one costs every test some power.
# In a variable with ties, combinations of less variance than this mostly show the error in the weights.
_LEAST_SHAPE = 1.5e-2
_LEAST_NONLINEAR = 2e-3
_ROWS_PER_FACTOR = 10  # With fewer, products are not tested.


class Dependence(NamedTuple):
    strength: float  # On the scale of a correlation, less what chance would give.
    p_value: float


class _Functions(NamedTuple):
    """Orthonormal functions of one variable, padded with rows of zeros, and zero where the variable is missing."""

    shapes: Floats
    nonlinear: Floats  # Uncorrelated with the variable itself.
    size: Floats  # One such nonlinear term: large at both ends.
    level: Floats  # It rises with the variable.
    spread: Floats  # Large at both ends too, and on average unmoved by a small shift of the variable.


def _functions(x: Floats) -> _Functions:
    seen = x == x
    n = np.count_nonzero(seen)
    padded = np.zeros((2 * _DEGREE + 3, len(x)))
    if n > _DEGREE:
        rows = slice(None) if n == len(x) else seen
        u = rescaled(x[rows])
        t = squashed(u)
        square = t * t
        slopes = (1 - square) * np.sqrt(1 - square)
        every = np.empty((_DEGREE + 3, n))
        every[:_DEGREE] = t, 1.5 * square, t * (2.5 * square - 1.5), square * (4.375 * square - 3.75)  # Legendre's.
        every[-3] = 3 - 27 / (9 + u * u)  # It levels off later than the others, as a heavy-tailed hidden cause needs.
        every[-2] = 1.5 * square - 3 * t.dot(slopes) / np.add.reduce(slopes) * t
        every[-1] = u
        every -= np.add.reduce(every, axis=1, keepdims=True) / n
        shapes = every[:_DEGREE]
        spread = every[-2]
        line = every[-1]
        nonlinear = every[:-2] - (every[:-2] @ line / (line.dot(line) or 1.0))[:, None] * line
        for start, functions, least in ((0, shapes, _LEAST_SHAPE), (_DEGREE, nonlinear[:-1], _LEAST_NONLINEAR)):
            kept = orthonormal(functions, least)
            padded[start : start + len(kept), rows] = kept
        for row, single in enumerate((nonlinear[-1], shapes[0], spread), -3):
            if (variance := single.dot(single) / n) > _LEAST_NONLINEAR:
                padded[row, rows] = single / math.sqrt(variance)
    return _Functions(padded[:_DEGREE], padded[_DEGREE:-3], padded[-3], padded[-2], padded[-1])


def _count(functions: Floats) -> int:
    return int(np.count_nonzero(np.vecdot(functions, functions)))


def _squared_scores(first: Floats, second: Floats, counts: Floats | int) -> Floats:
    """Return the squared z of each product of a row of ``first`` and one of ``second``.

    Where two variables are rarely large, one chance meeting could decide. It also raises the variance used here.
    """
    return (first @ second.T).astype(float) ** 2 / np.maximum((first * first) @ (second * second).T, counts)


def dependence(cause: Floats, noise: Floats) -> Dependence:
    """Test whether a regression's noise depends on its cause, as ``independence`` does for two residuals."""
    first = _functions(cause)
    second = _functions(noise)
    n = len(cause)
    # A cause of two values has no nonlinear terms, and is compared with the noise's.
    left, right = (first.nonlinear, second.shapes) if first.nonlinear.any() else (first.shapes, second.nonlinear)
    statistic = float(_squared_scores(left, right, n).sum())
    freedom = max(_count(left) * _count(right), 1)
    together = _squared_scores(first.size, second.size, n)
    heteroscedastic = float(_squared_scores(first.level, second.spread, n))
    p_value = min(3 * chdtrc(freedom, statistic), 3 * chdtrc(1, max(together, heteroscedastic)), 1.0)
    excess = statistic + heteroscedastic - freedom - 1
    return Dependence(min(np.sqrt(max(excess, 0) / n), 1.0), float(p_value))


def independence(residuals: Floats, is_tested: Mask | None = None) -> tuple[Floats, Floats]:
    """Return the strength and the p-value of dependence ``[earlier, later]`` between residuals.

    Only those that ``is_tested`` marks, by default all, count as the later one.

    A later residual holds a little of each earlier one, through the error in its weights. Only the earlier one's
    nonlinear terms are compared with it, since that error leaves their correlations alone. The plain correlation can
    reveal a missing edge. Two more tests share the level. One asks whether the two are large together, which is how a
    heavy-tailed hidden cause shows, and the other whether the later one's scale grows as the earlier one rises.
    """
    p, n = residuals.shape
    seen = (~np.isnan(residuals)).astype(np.float32)
    counts = np.maximum(seen @ seen.T, 1).astype(float)
    tested = np.arange(p) if is_tested is None else np.flatnonzero(is_tested)
    later = np.empty((len(tested), _DEGREE, n), np.float32)
    n_shapes = np.empty(p)
    lines, sizes, levels, spreads = np.zeros((4, p, n), np.float32)
    statistic = np.zeros((p, p))
    freedom = np.ones((p, p))
    for first in reversed(range(p)):
        functions = _functions(residuals[first])
        rest = tested[tested > first]
        rows = seen[first] > 0
        later[tested == first] = functions.shapes
        sizes[first] = functions.size
        n_shapes[first] = _count(functions.shapes)
        levels[first] = functions.level
        spreads[first] = functions.spread
        if len(line := residuals[first, rows].clip(-4, 4)):
            line -= np.add.reduce(line) / len(line)
            lines[first, rows] = line / (math.sqrt(line.dot(line) / len(line)) or 1.0)
        shared = np.repeat(counts[first, rest], _DEGREE)[:, None]
        scores = _squared_scores(
            later[len(tested) - len(rest) :].reshape(-1, n), functions.nonlinear.astype(np.float32), shared
        )
        statistic[first, rest] = scores.reshape(-1, _DEGREE**2).sum(axis=1)
        freedom[first, rest] += _count(functions.nonlinear) * n_shapes[rest]
    counts_tested = counts[:, tested]
    statistic[:, tested] += _squared_scores(lines, lines[tested], counts_tested)
    together = np.zeros((p, p))
    together[:, tested] = np.maximum(
        _squared_scores(sizes, sizes[tested], counts_tested), _squared_scores(levels, spreads[tested], counts_tested)
    )
    p_value = np.minimum(chdtrc(freedom, statistic), chdtrc(1, together))
    return np.minimum(np.sqrt(np.maximum(statistic, together) / counts), 1.0), np.minimum(3 * p_value, 1.0)


def curvature(values: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """Return the correlation of each rescaled residual with a curve in each variable, and its p-value.

    Both read ``[variable, residual]``. It is a score test that is robust to heteroscedastic noise.
    """
    seen = ~np.isnan(residuals)
    counts = np.maximum(seen.sum(axis=1), 1)
    bounded = np.nan_to_num(residuals / np.sqrt(1 + residuals**2 / 9))
    bounded = (bounded - (bounded.sum(axis=1) / counts)[:, None]) * seen
    strength = np.zeros((len(values), len(residuals)))
    p_value = np.ones(strength.shape)
    squares = bounded * bounded
    for variable in np.flatnonzero(count_values(values, 2) > 2).tolist():
        nonlinear = _functions(values[variable]).nonlinear
        scores = bounded @ nonlinear.T
        covariances = np.stack([squares @ (term * nonlinear).T for term in nonlinear], axis=1) + 1e-9 * np.eye(_DEGREE)
        statistic = np.vecdot(scores, np.linalg.solve(covariances, scores[..., None])[..., 0])
        strength[variable] = np.linalg.norm(scores, axis=1) / np.sqrt(counts * squares.sum(axis=1) + 1e-300)
        # With skewed noise, the variance that allows for heteroscedasticity is sometimes far too small.
        p_value[variable] = chdtrc(max(_count(nonlinear), 1), np.minimum(statistic, counts * strength[variable] ** 2))
    return np.minimum(strength, 1.0), p_value


def interaction(parents: Floats, others: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """Return the correlation of a rescaled residual with each product ``[parent, other]``, and its p-value.

    The ``others`` include the parents. What straight lines in them explain of a product is no part of it.
    """
    rows = ~np.isnan(residual) & ~np.isnan(others).any(axis=0)
    shape = len(parents), len(others)
    if rows.sum() <= _ROWS_PER_FACTOR * len(others):
        return np.zeros(shape), np.ones(shape)
    span = Span(np.vstack([others[:, rows], squashed(others[:, rows])]), [slice(None)])
    products = span.left((squashed(parents[:, None, rows]) * squashed(others[:, rows])).reshape(-1, rows.sum()))
    bounded = span.left(residual[rows] / np.sqrt(1 + residual[rows] ** 2 / 9))
    scores = products @ bounded
    strength = np.abs(scores) / np.sqrt((np.vecdot(products, products) + 1e-6) * (bounded @ bounded) + 1e-300)
    statistic = np.minimum(scores**2 / (products**2 @ bounded**2 + 1e-9), len(bounded) * strength**2)
    return strength.reshape(shape), chdtrc(1, statistic).reshape(shape)
