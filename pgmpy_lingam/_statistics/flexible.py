"""How briefly one variable can be described given others, by a model that may bend and whose spread may vary.

The candidates are a straight line, a sum of splines, and either with a varying spread. The noise may have any shape:
the cost is twice its entropy over all the rows, plus a price for the parameters.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._runtime.vector import padded_rows
from pgmpy_lingam._statistics.curves import dequantised, spline_bases, spread_bases
from pgmpy_lingam._statistics.elimination import Elimination
from pgmpy_lingam._statistics.entropy import entropy
from pgmpy_lingam._statistics.location_scale import CURVE, LINE, UNEVEN, Design, fit_equation
from pgmpy_lingam._statistics.logistic import logistic
from pgmpy_lingam._statistics.ranks import Ranks

_RIDGE = 1e-8  # The splines of closely related variables are nearly collinear.
_SPLINES_TO_SELECT = 4  # The line and the three broadest bends tell a parent. All would take eight times as long.


class Description(NamedTuple):
    cost: float
    noise: Floats


class FlexibleModel:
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
        self._design = Design.of(splines, starts, spread_bases(self._lines, self.ranks.ordered))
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

    def cost(self, v: int, candidates: tuple[int, ...]) -> float:
        """Return the cost of ``v`` given those of the candidates that are worth having."""
        equation = v, self.select(v, candidates)
        return self._costs[equation] if equation in self._costs else self.describe(*equation).cost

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
        n_bends, n_shapes = fit_equation(self._design, self._padded[v], np.array(parents, np.intp), self._per_shape)
        noises = self._design.noises
        cost, best = min(
            (2 * n * entropy(noises[kind, :n]) + self._per_shape * n_extra, kind)
            for kind, n_extra in ((LINE, 0), (CURVE, n_bends), (UNEVEN, n_shapes))
            if n_extra or kind == LINE
        )
        return Description(cost, noises[best, :n].copy())
