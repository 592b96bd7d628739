"""The location-scale additive noise model y = f(parents) + g(parents) × noise (Immer et al. 2023).

f is linear or a sum of natural cubic splines. g is constant, or log g is linear in a few bounded functions. The noise
may have any density, so an equation costs 2n H(noise) + log(np) per parent + log(n) / 2 per further parameter, where H
is the entropy and g has a geometric mean of 1. This estimator and its penalties are this package's own.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from pgmpy_lingam._numerics.algebra import Elimination, add_rows, dot, dots, gather, invert, multiply, pick_blocks
from pgmpy_lingam._numerics.curves import SPREAD_UNIT, dequantised, score_test, spline_bases, spread_bases
from pgmpy_lingam._numerics.likelihoods import entropy, logistic
from pgmpy_lingam._numerics.robust import SQUASH, Ranks
from pgmpy_lingam._runtime.compiler import Kernel, jitable
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import clip, exp, mix, padded_rows, row_map, sqrt

# The kernel that fits one equation y = f(parents) + g(parents) × noise, with location f and scale g.

# The rows of ``Basis.noises``: the linear residual, the spline residual, and the residual over its fitted scale.
LINE, CURVE, HETEROSCEDASTIC = range(3)
POWERS = 3  # The functions of one variable in which the scale varies.
_SCALE_STEPS = 4  # Fisher's scoring has settled by then.
_MOST_LOG_SCALE = 3.0  # A scale stays within a factor of 20 of the average one.
_MOST_RESIDUAL = 6.0  # In fitted scales. A larger residual moves the scale no further.
_LEAST_SIZE = 0.01  # In mean sizes. It keeps exact zeros from lowering the scale without end.
_MEAN_RIDGE = 1e-10  # These keep collinear functions apart. Those of the scale are far more alike.
_SCALE_RIDGE = 1e-5


class Basis(NamedTuple):
    """Every variable's functions as padded rows, and room to fit an equation."""

    splines: Floats
    starts: Indices  # Where each variable's splines start. The first is the variable itself.
    products: Floats  # The splines' correlations.
    scale_terms: Floats  # ``POWERS`` rows for each variable, as many for the fitted mean, and then a constant.
    n_rows: int
    noises: Floats
    spare: Floats
    picks: Indices
    matrix: Floats
    vectors: Floats

    @classmethod
    def of(cls, splines: Floats, starts: Indices, scale_terms: Floats) -> "Basis":
        p, _, n = scale_terms.shape
        padded_splines = padded_rows(len(splines), n)
        padded_splines[:, :n] = splines
        padded_scale_terms = padded_rows(POWERS * (p + 1) + 1, n)
        padded_scale_terms[: POWERS * p, :n] = scale_terms.reshape(-1, n)
        padded_scale_terms[-1, :n] = 1.0
        size = max(len(splines), len(padded_scale_terms))
        room = (
            padded_rows(3, n),
            padded_rows(3, n),
            np.empty(size, np.intp),
            np.empty((size, size)),
            np.empty((2, size)),
        )
        return cls(padded_splines, starts, splines @ splines.T / n, padded_scale_terms, n, *room)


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
def _working_residual(sizes: Any, log_scale: Any, one: Any) -> Any:
    return clip(sizes * exp(0 - log_scale), _MOST_RESIDUAL) - one


@row_map
def _bounded(log_scale: Any, _: Any, one: Any) -> Any:
    return clip(one * log_scale, _MOST_LOG_SCALE)


@row_map
def _over_scale(residual: Any, log_scale: Any, mean: Any) -> Any:
    return residual * exp(mean - log_scale)


@jitable
def _fit_mean(design: Basis, y: Floats, parents: Indices, most: int, residual: Floats) -> tuple[int, float]:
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
def _pick_scale_terms(design: Basis, y: Floats, parents: Indices, residual: Floats) -> int:
    """List the scale's functions, and return their number. Several parents share functions of their fitted mean."""
    scale_terms = design.scale_terms
    picks = design.picks
    picks[0] = len(scale_terms) - 1
    size = 1
    for parent in parents:
        for power in range(POWERS - (len(parents) > 1)):
            picks[size] = POWERS * parent + power
            size += 1
    if len(parents) > 1:
        first = len(scale_terms) - 1 - POWERS
        t = scale_terms[first]
        mix(t, 1.0, y, -1.0, residual)
        _squashed(t, t, t, (1 / (SPREAD_UNIT * math.sqrt(dot(t, t) / design.n_rows) + 1e-150),))
        for power in range(POWERS):
            if power:
                _product(scale_terms[first + power], scale_terms[first + power - 1], t, (1.0,))
            picks[size] = first + power
            size += 1
    return size


@jitable
def _fit_scale(design: Basis, size: int, residual: Floats, price: float) -> bool:
    """Fit the logarithm of the residual's mean size, unless a score test shows that it would not repay ``price``.

    The scales have a geometric mean of 1, so the noise's entropy is also that of y given its parents.
    """
    scale_terms = design.scale_terms
    matrix = design.matrix
    n = design.n_rows
    picks = design.picks[:size]
    constant = scale_terms[len(scale_terms) - 1]
    sizes = design.spare[0]
    log_scale = design.spare[1]
    working = design.spare[2]
    score = design.vectors[0]
    step = design.vectors[1]
    for a in range(size):
        dots(matrix[a], scale_terms, picks[: a + 1], scale_terms[picks[a]])
        for b in range(a):
            matrix[b, a] = matrix[a, b]
    invert(matrix, size, _SCALE_RIDGE * n)
    _size(sizes, residual, residual, (1.0, 0.0))
    _size(sizes, sizes, sizes, (n / (dot(sizes, constant) + 1e-150), _LEAST_SIZE))
    mix(log_scale, 0.0, constant, 0.0, constant)
    for number in range(_SCALE_STEPS):
        _working_residual(working, sizes, log_scale, (1.0,))
        dots(score, scale_terms, picks, working)
        explained = multiply(step, matrix, score, size)
        # Under light tails the gain in likelihood is some three times what least squares explains.
        if number == 0 and 3 * explained < price:
            return False
        add_rows(log_scale, scale_terms, picks, step, 1.0)
        _bounded(log_scale, log_scale, log_scale, (1.0,))
        if explained < 1.0:
            break
    _over_scale(design.noises[HETEROSCEDASTIC], residual, log_scale, (dot(log_scale, constant) / n,))
    return True


@Kernel
def fit_equation(design: Basis, y: Floats, parents: Indices, per_shape: float) -> tuple[int, int]:
    """Fill in the ``noises`` of a centred ``y``. Return how many more parameters than the line the other two have.

    That is 0 for one that cannot repay ``per_shape`` for each, and which is then not worth scoring.
    """
    noises = design.noises
    n_lines, line_squares = _fit_mean(design, y, parents, len(parents) * 0 + 1, noises[LINE])
    n_splines, curve_squares = _fit_mean(design, y, parents, len(design.splines), noises[CURVE])
    n_spline_terms = n_splines - n_lines
    if design.n_rows * math.log(line_squares / curve_squares) <= per_shape * n_spline_terms:
        n_spline_terms = 0
    residual = noises[CURVE if n_spline_terms else LINE]
    size = _pick_scale_terms(design, y, parents, residual)
    is_heteroscedastic = _fit_scale(design, size, residual, per_shape * (size - 1))
    return n_spline_terms, (n_spline_terms + size - 1) * is_heteroscedastic


_RIDGE = 1e-8  # The splines of closely related variables are nearly collinear.
_SPLINES_TO_SELECT = 4  # The line and the three smoothest terms tell a parent. All would take eight times as long.


class Description(NamedTuple):
    cost: float
    noise: Floats


class LocationScaleModel:
    """The equations among the rows of ``values``. One model serves one thread."""

    def __init__(self, values: Floats, two_valued: Mask) -> None:
        p, n = values.shape
        centred = values - values.mean(axis=1, keepdims=True)
        std = np.sqrt(np.vecdot(centred, centred) / n) + 1e-150
        self._lines = centred / std[:, None]
        self._two_valued = two_valued
        self.n_rows = n
        self.ranks = Ranks(self._lines)
        self._padded = padded_rows(p, n)
        self.values = self._padded[:, :n]
        self.values[:] = dequantised(self._lines, self.ranks)
        self.values -= self.values.mean(axis=1, keepdims=True)
        splines, starts = spline_bases(self._lines, self.ranks.ordered)
        self._design = Basis.of(splines, starts, spread_bases(self._lines, self.ranks.ordered))
        self._per_parent = math.log(n * p)
        self._per_shape = math.log(n) / 2
        widths = np.minimum(np.diff(starts), _SPLINES_TO_SELECT)
        few_starts = np.append(0, widths.cumsum())
        few = np.arange(few_starts[-1]) + (starts - few_starts)[:-1].repeat(widths)
        products = self._design.products.take(few, 0).take(few, 1)
        self.select = cache(Elimination(products, few_starts, n, self._per_parent, _RIDGE).__call__)
        self._costs: dict[tuple[int, tuple[int, ...]], float] = {}

    def affinity(self) -> Floats:
        """Return each variable's correlation with the best curve in each other, or zero if chance could give it."""
        firsts = self._design.starts[:-1]
        shares = np.add.reduceat(self._design.products[:, firsts] ** 2, firsts)
        return np.where(shares * self.n_rows > 2 * self._per_parent, np.sqrt(shares), 0.0)

    def spline_products(self) -> tuple[Floats, Indices]:
        """Return the correlations of all the splines, and each one's variable."""
        return self._design.products, np.arange(len(self.values)).repeat(np.diff(self._design.starts))

    def cost(self, v: int, candidates: tuple[int, ...]) -> float:
        """Return the cost of ``v`` given those of the candidates that are worth having."""
        equation = v, self.select(v, candidates)
        return self._costs[equation] if equation in self._costs else self.describe(*equation).cost

    def shows_in(self, v: int, noise: Floats) -> bool:
        """Tell whether a noise follows a curve in ``v``, at the level that the price of a parent sets."""
        start, stop = self._design.starts[v : v + 2]
        splines = self._design.splines[start:stop, : self.n_rows]
        return bool(score_test(splines, noise - noise.mean()) < chdtrc(1, self._per_parent))

    def describe(self, v: int, parents: tuple[int, ...]) -> Description:
        """Return the cheapest equation for ``v`` with these parents."""
        cost, noise = self._logistic(v, parents) if self._two_valued[v] else self._continuous(v, parents)
        cost += self._per_parent * len(parents)
        self._costs[v, parents] = cost
        return Description(cost, noise)

    def _logistic(self, v: int, parents: tuple[int, ...]) -> Description:
        outcome = self._lines[v] > 0
        fit = logistic(outcome, self._lines[list(parents)])
        return Description(fit.deviance, outcome - fit.chance)

    def _continuous(self, v: int, parents: tuple[int, ...]) -> Description:
        n = self.n_rows
        if not parents:
            return Description(2 * n * entropy(self.values[v]), self.values[v])
        n_spline_terms, n_shapes = fit_equation(
            self._design, self._padded[v], np.array(parents, np.intp), self._per_shape
        )
        noises = self._design.noises
        cost, best = min(
            (2 * n * entropy(noises[kind, :n]) + self._per_shape * n_extra, kind)
            for kind, n_extra in ((LINE, 0), (CURVE, n_spline_terms), (HETEROSCEDASTIC, n_shapes))
            if n_extra or kind == LINE
        )
        return Description(cost, noises[best, :n].copy())
