"""The kernel that fits one equation y = f(parents) + g(parents) × noise, where f may bend and g may vary."""

import math
from typing import Any, NamedTuple

import numpy as np

from pgmpy_lingam._runtime.compiler import Kernel, jitable
from pgmpy_lingam._runtime.lanes import clip, exp, sqrt
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._runtime.vector import mix, padded_rows, row_map
from pgmpy_lingam._statistics.algebra import add_rows, dot, dots, gather, invert, multiply
from pgmpy_lingam._statistics.curves import SPREAD_UNIT
from pgmpy_lingam._statistics.elimination import pick_blocks
from pgmpy_lingam._statistics.residuals import SQUASH

# The rows of ``Design.noises``: what a straight line leaves, what curves leave, and that over its fitted spread.
LINE, CURVE, UNEVEN = range(3)
POWERS = 3  # The functions of one variable in which a spread varies.
_SPREAD_STEPS = 4  # Fisher's scoring has settled by then.
_MOST_LOG_SPREAD = 3.0  # A spread stays within a factor of 20 of the average one.
_MOST_RESIDUAL = 6.0  # In fitted spreads. A larger residual moves the spread no further.
_LEAST_SIZE = 0.01  # In mean sizes. It keeps exact zeros from lowering the spread without end.
_MEAN_RIDGE = 1e-10  # These keep collinear functions apart. Those of the spread are far more alike.
_SPREAD_RIDGE = 1e-5


class Design(NamedTuple):
    """Every variable's functions as padded rows, and room to fit an equation."""

    splines: Floats
    starts: Indices  # Where each variable's splines start. The first is the variable itself.
    products: Floats  # The splines' correlations.
    spreads: Floats  # ``POWERS`` rows for each variable, as many for the fitted mean, and then a constant.
    n_rows: int
    noises: Floats
    spare: Floats
    picks: Indices
    matrix: Floats
    vectors: Floats

    @classmethod
    def of(cls, splines: Floats, starts: Indices, spreads: Floats) -> "Design":
        p, _, n = spreads.shape
        padded_splines = padded_rows(len(splines), n)
        padded_splines[:, :n] = splines
        padded_spreads = padded_rows(POWERS * (p + 1) + 1, n)
        padded_spreads[: POWERS * p, :n] = spreads.reshape(-1, n)
        padded_spreads[-1, :n] = 1.0
        size = max(len(splines), len(padded_spreads))
        room = (
            padded_rows(3, n),
            padded_rows(3, n),
            np.empty(size, np.intp),
            np.empty((size, size)),
            np.empty((2, size)),
        )
        return cls(padded_splines, starts, splines @ splines.T / n, padded_spreads, n, *room)


@row_map
def _size(residual: Any, _: Any, scale: Any, least: Any) -> Any:
    return abs(residual) * scale + least


@row_map
def _squashed(fitted: Any, _: Any, scale: Any) -> Any:
    u = fitted * scale
    return u / sqrt(SQUASH + u * u)


@row_map
def _product(x: Any, y: Any, scale: Any) -> Any:
    return scale * x * y


@row_map
def _working_residual(sizes: Any, log_spread: Any, one: Any) -> Any:
    return clip(sizes * exp(0 - log_spread), _MOST_RESIDUAL) - one


@row_map
def _bounded(log_spread: Any, _: Any, one: Any) -> Any:
    return clip(one * log_spread, _MOST_LOG_SPREAD)


@row_map
def _over_spread(residual: Any, log_spread: Any, mean: Any) -> Any:
    return residual * exp(mean - log_spread)


@jitable
def _fit_mean(design: Design, y: Floats, parents: Indices, most: int, residual: Floats) -> tuple[int, float]:
    """Regress on up to ``most`` splines of each parent. Return their number, and the sum of squares that is left."""
    splines = design.splines
    matrix = design.matrix
    cross = design.vectors[0]
    weights = design.vectors[1]
    size = pick_blocks(design.picks, design.starts, parents, most)
    picks = design.picks[:size]
    gather(matrix, design.products, picks)
    invert(matrix, size, _MEAN_RIDGE)
    dots(cross, splines, picks, y)
    multiply(weights, matrix, cross, size)
    mix(residual, 1.0, y, 0.0, y)
    add_rows(residual, splines, picks, weights, -1 / design.n_rows)
    return size, dot(residual, residual) + 1e-300


@jitable
def _pick_spreads(design: Design, y: Floats, parents: Indices, residual: Floats) -> int:
    """List the spread's functions, and return their number. Several parents share functions of their fitted mean."""
    spreads = design.spreads
    picks = design.picks
    picks[0] = len(spreads) - 1
    size = 1
    for parent in parents:
        for power in range(POWERS - (len(parents) > 1)):
            picks[size] = POWERS * parent + power
            size += 1
    if len(parents) > 1:
        first = len(spreads) - 1 - POWERS
        t = spreads[first]
        mix(t, 1.0, y, -1.0, residual)
        _squashed(t, t, t, (1 / (SPREAD_UNIT * math.sqrt(dot(t, t) / design.n_rows) + 1e-150),))
        for power in range(POWERS):
            if power:
                _product(spreads[first + power], spreads[first + power - 1], t, (1.0,))
            picks[size] = first + power
            size += 1
    return size


@jitable
def _fit_spread(design: Design, size: int, residual: Floats, price: float) -> bool:
    """Fit the logarithm of the residual's mean size, unless a score test shows that it would not repay ``price``.

    The spreads have a geometric mean of 1, so the noise's entropy is also that of y given its parents.
    """
    spreads = design.spreads
    matrix = design.matrix
    n = design.n_rows
    picks = design.picks[:size]
    constant = spreads[len(spreads) - 1]
    sizes = design.spare[0]
    log_spread = design.spare[1]
    working = design.spare[2]
    score = design.vectors[0]
    step = design.vectors[1]
    for a in range(size):
        dots(matrix[a], spreads, picks[: a + 1], spreads[picks[a]])
        for b in range(a):
            matrix[b, a] = matrix[a, b]
    invert(matrix, size, _SPREAD_RIDGE * n)
    _size(sizes, residual, residual, (1.0, 0.0))
    _size(sizes, sizes, sizes, (n / (dot(sizes, constant) + 1e-150), _LEAST_SIZE))
    mix(log_spread, 0.0, constant, 0.0, constant)
    for number in range(_SPREAD_STEPS):
        _working_residual(working, sizes, log_spread, (1.0,))
        dots(score, spreads, picks, working)
        explained = multiply(step, matrix, score, size)
        # Under light tails the gain in likelihood is some three times what least squares explains.
        if number == 0 and 3 * explained < price:
            return False
        add_rows(log_spread, spreads, picks, step, 1.0)
        _bounded(log_spread, log_spread, log_spread, (1.0,))
        if explained < 1.0:
            break
    _over_spread(design.noises[UNEVEN], residual, log_spread, (dot(log_spread, constant) / n,))
    return True


@Kernel
def fit_equation(design: Design, y: Floats, parents: Indices, per_shape: float) -> tuple[int, int]:
    """Fill in the ``noises`` of a centred ``y``. Return how many more parameters than the line the other two have.

    That is 0 for one that cannot repay ``per_shape`` for each, and which is then not worth scoring.
    """
    noises = design.noises
    n_lines, line_squares = _fit_mean(design, y, parents, len(parents) * 0 + 1, noises[LINE])
    n_splines, curve_squares = _fit_mean(design, y, parents, len(design.splines), noises[CURVE])
    n_bends = n_splines - n_lines
    if design.n_rows * math.log(line_squares / curve_squares) <= per_shape * n_bends:
        n_bends = 0
    residual = noises[CURVE if n_bends else LINE]
    size = _pick_spreads(design, y, parents, residual)
    is_uneven = _fit_spread(design, size, residual, per_shape * (size - 1))
    return n_bends, (n_bends + size - 1) * is_uneven
