"""Tests that remove spurious edges, which come from a wrong model or from an extreme that two columns share by chance.

The conditional independence tests are the PC algorithm's (Spirtes et al. 2000): z = √(n - 3 - k) artanh(r), for a
partial correlation r given k variables. Their use after a fit, and the rule for heavy tails, are this package's own.
"""

import math

import numpy as np
from scipy.special import ndtri

from pgmpy_lingam._numerics.algebra import gather, invert
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.compiler import Kernel, jitable, loop_for
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_RIDGE = 1e-12  # It keeps nearly collinear variables apart.

# The tests of the PC algorithm (Spirtes, Glymour and Scheines 2000): Fisher's z of a partial correlation.

DEFAULT_LEVEL = 0.01
_STRONG = 0.5  # An edge with this partial correlation, given the other parents, is real even if some paths cancel it.


def separated_edges(sample: Sample, edges: Mask, level: float, n_rows: float) -> Mask:
    """Return the edges whose ends pass for independent, given some set of at most two of their neighbours.

    Every test sees the same graph, so the result does not depend on the order of the columns.
    """
    freedom = n_rows - 3 - np.arange(3)
    least_squares = np.tanh(ndtri(level / 2) / np.sqrt(np.maximum(freedom, 1))) ** 2 * (freedom > 0)
    separated = np.ascontiguousarray(edges & (_partial_squares(sample.corr, edges, edges) <= _STRONG**2))
    _keep_separated(sample.corr, (edges | edges.T).copy(), least_squares, np.empty(len(edges), np.intp), separated)
    return separated


def _is_separated_by_arrays(corr: Floats, x: int, y: int, near: Indices, least_squares: Floats) -> bool:
    xs = corr[x, near]
    ys = corr[y, near]
    among = corr[np.ix_(near, near)]
    xy = (corr[x, y] - xs * ys)[:, None]
    xx = (1 - xs * xs)[:, None]
    yy = (1 - ys * ys)[:, None]
    xb = xs - xs[:, None] * among
    yb = ys - ys[:, None] * among
    bb = np.abs(1 - among * among) + _RIDGE
    given_two = (xy - xb * yb / bb) ** 2 < least_squares[2] * (xx - xb * xb / bb) * (yy - yb * yb / bb)
    return bool((xy * xy < least_squares[1] * xx * yy).any() or np.tril(given_two, -1).any())


@loop_for(_is_separated_by_arrays)
def _is_separated(corr: Floats, x: int, y: int, near: Indices, least_squares: Floats) -> bool:
    """Tell whether one or two ``near`` variables leave a squared partial correlation that is not significant."""
    for first in range(len(near)):
        a = near[first]
        xy = corr[x, y] - corr[a, x] * corr[a, y]
        xx = 1 - corr[a, x] ** 2
        yy = 1 - corr[a, y] ** 2
        if xy * xy < least_squares[1] * xx * yy:
            return True
        for b in near[:first]:
            xb = corr[x, b] - corr[a, x] * corr[a, b]
            yb = corr[y, b] - corr[a, y] * corr[a, b]
            bb = abs(1 - corr[a, b] ** 2) + _RIDGE
            if (xy - xb * yb / bb) ** 2 < least_squares[2] * (xx - xb * xb / bb) * (yy - yb * yb / bb):
                return True
    return False


@Kernel
def _keep_separated(corr: Floats, joined: Mask, least_squares: Floats, near: Indices, tested: Mask) -> None:
    """Clear the ``tested`` edges that no small set of neighbours separates."""
    for x in range(len(corr)):
        for y in range(len(corr)):
            if tested[x, y] and corr[x, y] ** 2 >= least_squares[0]:
                size = 0
                for v in range(len(corr)):
                    if (joined[x, v] or joined[y, v]) and v != x and v != y:
                        near[size] = v
                        size += 1
                tested[x, y] = _is_separated(corr, x, y, near[:size], least_squares)


# Tests that heavy tails do not fool. Least squares joins two columns whose extremes happen to share a row.

_LEAST_Z = 2.6  # The 1% level.
_SHARE_OF_PENALTY = 2 / 3  # In a very sparse graph, the squared z must also reach this share of the price of an edge.
_HEAVY = 8.0  # The geometric mean of two kurtoses. Laplace's is 6, and up to there the usual test holds its level.


def chance_edges(sample: Sample, edges: Mask, penalty: float) -> Mask:
    """Return the edges between heavy-tailed columns that pass no robust test. Any one alone would lose true edges.

    The tests are the self-normalised score test, sum(x e) / sqrt(sum((x e)²)), the usual test without the two rows that
    add most to it, and the usual test on normal scores.
    """
    limit = min(max(_LEAST_Z**2, _SHARE_OF_PENALTY * penalty), penalty)
    doubtful = edges.copy()
    room = *_room(edges), np.empty((2, sample.n_rows)), np.empty(len(edges))
    _keep_weak_scores(np.ascontiguousarray(sample.values), sample.corr, edges.T.copy(), limit, doubtful, *room)
    if doubtful.any():
        shares = _partial_squares(sample.normal_scores.correlations(), edges, doubtful)
        doubtful &= (sample.n_rows - edges.sum(axis=0) - 1) * shares < limit * (1 - shares)
    return doubtful


@loop_for(lambda x: (x * x).dot(x * x) / len(x))
def _kurtosis(x: Floats) -> float:
    total = 0.0
    for k in range(len(x)):
        total += (x[k] * x[k]) ** 2
    return total / len(x)


def _robust_z_of_arrays(x: Floats, y: Floats) -> float:
    products = x * y * np.sign(x.dot(y))
    rest = products.argsort()[:-2]
    trimmed = products[rest].sum() * math.sqrt(len(x) / (x[rest].dot(x[rest]) * y[rest].dot(y[rest]) + 1e-300))
    return max(trimmed, products.sum() / math.sqrt(products.dot(products) + 1e-300))


@loop_for(_robust_z_of_arrays)
def _robust_z(x: Floats, y: Floats) -> float:
    """Return the larger of the self-normalised z, and the correlation's z without its two largest terms."""
    total = 0.0
    squares = 1e-300
    for k in range(len(x)):
        total += x[k] * y[k]
        squares += (x[k] * y[k]) ** 2
    sign = 1.0 if total > 0 else -1.0
    largest = second_largest = -math.inf
    first = second = 0
    for k in range(len(x)):
        term = sign * x[k] * y[k]
        if term > largest:
            second_largest, second = largest, first
            largest, first = term, k
        elif term > second_largest:
            second_largest, second = term, k
    xx = yy = 0.0
    for k in range(len(x)):
        is_kept = (k != first) & (k != second)
        xx += is_kept * x[k] * x[k]
        yy += is_kept * y[k] * y[k]
    trimmed = (sign * total - largest - second_largest) * math.sqrt(len(x) / (xx * yy + 1e-300))
    return max(trimmed, sign * total / math.sqrt(squares))


def _combine_arrays(out: Floats, values: Floats, family: Indices, matrix: Floats, a: int, b: int) -> None:
    size = len(family)
    out[:] = (matrix[b, b] * matrix[a, :size] - matrix[a, b] * matrix[b, :size]) @ values[family]


@loop_for(_combine_arrays)
def _residual_on_rest(out: Floats, values: Floats, family: Indices, matrix: Floats, a: int, b: int) -> None:
    """Fill in a multiple of member ``a``'s residual on the family without ``b``. ``matrix`` is their precision."""
    for k in range(len(out)):
        out[k] = 0.0
    for member in range(len(family)):
        weight = matrix[b, b] * matrix[a, member] - matrix[a, b] * matrix[b, member]
        row = values[family[member]]
        for k in range(len(out)):
            out[k] += weight * row[k]


@Kernel
def _keep_weak_scores(
    values: Floats,
    corr: Floats,
    parents: Mask,
    limit: float,
    tested: Mask,
    family: Indices,
    matrix: Floats,
    residuals: Floats,
    kurtosis: Floats,
) -> None:
    """Clear the ``tested`` edges that have light tails, or a squared robust z of at least ``limit``."""
    for v in range(len(values)):
        kurtosis[v] = _kurtosis(values[v])
    for effect in range(len(values)):
        is_heavy = False
        for cause in range(len(values)):
            tested[cause, effect] &= kurtosis[cause] * kurtosis[effect] > _HEAVY**2
            is_heavy |= tested[cause, effect]
        last = _invert_family(corr, parents, effect, family, matrix) if is_heavy else 0
        for a in range(last):
            if tested[family[a], effect]:
                _residual_on_rest(residuals[0], values, family[: last + 1], matrix, a, last)
                _residual_on_rest(residuals[1], values, family[: last + 1], matrix, last, a)
                tested[family[a], effect] = _robust_z(residuals[0], residuals[1]) < math.sqrt(limit)


# What both need: the precision matrix of an effect and its parents.


def _room(edges: Mask) -> tuple[Indices, Floats]:
    size = edges.sum(axis=0).max(initial=0) + 1
    return np.empty(size, np.intp), np.empty((size, size))


@jitable
def _invert_family(corr: Floats, parents: Mask, effect: int, family: Indices, matrix: Floats) -> int:
    """List the parents and then the effect, and invert their correlations. Return the number of parents."""
    size = 0
    for v in range(len(corr)):
        if parents[effect, v]:
            family[size] = v
            size += 1
    family[size] = effect
    gather(matrix, corr, family[: size + 1])
    invert(matrix, size + 1, _RIDGE)
    return size


@Kernel
def _fill_partial_squares(
    corr: Floats, parents: Mask, effects: Indices, squares: Floats, family: Indices, matrix: Floats
) -> None:
    for effect in effects:
        last = _invert_family(corr, parents, effect, family, matrix)
        for a in range(last):
            squares[family[a], effect] = matrix[a, last] ** 2 / abs(matrix[a, a] * matrix[last, last])


def _partial_squares(corr: Floats, edges: Mask, wanted: Mask) -> Floats:
    """Return the squared partial correlation of each ``wanted`` edge, given its effect's other parents."""
    squares = np.zeros(edges.shape)
    _fill_partial_squares(corr, edges.T.copy(), np.flatnonzero(wanted.any(axis=0)), squares, *_room(edges))
    return squares
