"""One effect, measured by a regression that prunes nothing. It bends where the data reject a straight line.

Every bend is a further regressor, so the effect stays a weighted sum of the outcomes, and a sandwich gives its error.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pgmpy_lingam._numerics.curves import REDUNDANT, Span, Spline, score_test, standardised
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._runtime.types import Floats

_LEVEL = 0.002  # Of the test of each kind of bend. A false alarm widens the interval.
_LEVEL_OF_DETAIL = 0.2  # Once a curve is shown, too few knots would bias it, so finer ones come easily.
_LEVEL_OF_CONFOUNDING = 0.05  # A held column's bend biases the effect only if it goes with the cause too.
_KNOTS = (5, 9, 17, 33)  # Each set holds the one before.
_HELD_KNOTS = 9  # These follow a confounder's curve closely.
_ROWS_PER_KNOT = 15  # With fewer, a spline follows the noise.
_MOST_CROSSED = 5  # The held columns with the most weight are tried in products of two.
_COARSE = 12  # A cause with no more values has no slope between them, so its average slope is the line's.
_STEP = 0.05  # In deviations. A slope is taken over this to either side.
_MOST_LEVERAGE = 0.99  # A row that its regressors fit exactly says nothing of the noise.


class Move(NamedTuple):
    """The cause's variables before and after. If ``is_slope``, the answer is the average slope times the difference."""

    before: Floats
    after: Floats
    is_slope: bool


class Size(NamedTuple):
    estimate: float
    error: float = 0.0
    freedom: float = np.inf
    bends: bool = False  # Whether the outcome bends in the cause,
    interacts: bool = False  # whether the effect varies with a held variable,
    held_bend: bool = False  # and whether the outcome bends in those.

    def interval(self, confidence: float) -> tuple[float, float]:
        margin = float(stdtrit(self.freedom, (1 + confidence) / 2)) * self.error
        return self.estimate - margin, self.estimate + margin


class NotIdentified(ValueError):
    """In these rows the cause does not make the move, once the held variables are fixed."""


_Term = Callable[[Floats], Floats]  # From the cause's values to some regressors.


class Regression:
    """Rows are variables, and no cell is missing. ``absorbed`` counts the parameters that were taken out before."""

    def __init__(
        self, cause: Floats, outcome: Floats, held: Floats, move: Move, groups: list[slice], absorbed: int = 0
    ) -> None:
        self._cause, centre, unit = standardised(cause)
        self._move = Move((move.before[:, None] - centre) / unit, (move.after[:, None] - centre) / unit, move.is_slope)
        self._outcome = outcome - outcome.mean()
        self._held = standardised(held)[0]
        self._groups = groups
        self._absorbed = absorbed
        self._fixed = self._held
        self.span = Span(self._fixed, groups)
        self._terms: list[_Term] = [lambda x: x]
        self._bends = self._interacts = False
        self._solve()

    def size(self) -> Size:
        n = len(self._outcome)
        leverages = self.span.leverages() + np.vecdot(self._design.T, self._solver.T)
        estimate = float(self.weights @ self._outcome)
        own_effects = (self._solver @ self._outcome) @ self._changes - estimate
        parts = self.weights * self.residual / np.sqrt(1 - leverages.clip(max=_MOST_LEVERAGE)) + own_effects / n
        left = n - leverages.sum()
        variance = parts @ parts * left / max(left - self._absorbed, 1.0)
        squares = self.weights**2
        freedom = min(squares.sum() ** 2 / (squares @ squares) - 1, left - self._absorbed)  # Satterthwaite's.
        held_bend = len(self._fixed) > len(self._held)
        return Size(estimate, float(np.sqrt(variance)), max(freedom, 1.0), self._bends, self._interacts, held_bend)

    def bend(self) -> "Regression":
        """Take in the bends that the data call for. Those of the held variables go first, as they mimic the cause's."""
        held_bends = self._held_bends()
        splines = self._splines()
        products: list[_Term] = [lambda x, row=row: x * row for row in self._held]  # type: ignore[misc]
        while self._hold(held_bends) or self._take(splines, products):
            self._solve()
        return self

    def _solve(self) -> None:
        """Set ``weights``, whose product with the outcome is the effect, and the ``residual``."""
        self._design = self.span.left(self._at(self._cause))
        products = self._design @ self._design.T
        variances, axes = np.linalg.eigh(products)
        is_kept = variances > REDUNDANT * len(self._outcome)
        self._solver = (axes[:, is_kept] / variances[is_kept]) @ axes[:, is_kept].T @ self._design
        self._changes = self._row_changes()
        contrast = self._changes.mean(axis=1)
        if len(self._terms) == 1 and np.linalg.norm(contrast @ axes[:, ~is_kept]) >= 1e-6 * np.linalg.norm(contrast):
            raise NotIdentified
        self.weights = contrast @ self._solver
        self.residual = self._left(self._outcome)

    def _left(self, values: Floats) -> Floats:
        left = self.span.left(values)
        return left - left @ self._solver.T @ self._design

    def _at(self, cause: Floats) -> Floats:
        return np.vstack([term(np.broadcast_to(cause, self._cause.shape)) for term in self._terms])

    def _row_changes(self) -> Floats:
        """Return what the move does to each row's regressors."""
        before, after, is_slope = self._move
        if not is_slope:
            return self._at(after) - self._at(before)
        return (self._at(self._cause + _STEP) - self._at(self._cause - _STEP)) * (after - before) / (2 * _STEP)

    def _held_bends(self) -> list[Floats]:
        held = self._held
        n_knots = min(_HELD_KNOTS, held.shape[1] // _ROWS_PER_KNOT)
        curves = [Spline(row, n_knots)(row) for row in held[count_values(held, 2) > 2]] if n_knots > 2 else []
        strongest = np.argsort(-np.abs(held @ self._outcome))[:_MOST_CROSSED]
        return curves + [held[[a]] * held[b] for a, b in combinations(strongest, 2)]

    def _splines(self) -> list[_Term]:
        x = self._cause
        n_values = count_values(x[:1], _COARSE)[0]
        if len(x) > 1 or n_values <= (_COARSE if self._move.is_slope else 2):
            return []
        splines = [Spline(x[0], n_knots) for n_knots in _KNOTS if n_knots * _ROWS_PER_KNOT <= x.shape[1]]
        return [lambda x, spline=spline: spline(x[0]) for spline in splines]  # type: ignore[misc]

    def _p_values(self, blocks: list[Floats], residual: Floats, left: Callable[[Floats], Floats]) -> Floats:
        if not blocks:
            return np.empty(0)
        parts = np.split(left(np.vstack(blocks)), np.cumsum([len(block) for block in blocks[:-1]], dtype=int))
        return np.array([score_test(part, residual) for part in parts])

    def _hold(self, bends: list[Floats]) -> bool:
        """Hold fixed those of the ``bends`` that go with both the outcome and the cause, and tell whether any did."""
        found = np.flatnonzero(self._p_values(bends, self.residual, self._left) < _LEVEL).tolist()
        with_cause = self._p_values([bends[k] for k in found], self.weights, self.span.left)
        taken = [bends.pop(k) for k, p in zip(found[::-1], with_cause[::-1], strict=True) if p < _LEVEL_OF_CONFOUNDING]
        if taken:
            self._fixed = np.vstack([self._fixed, *taken])
            self.span = Span(self._fixed, self._groups)
        return bool(taken)

    def _take(self, splines: list[_Term], products: list[_Term]) -> bool:
        """Take in the term of the cause that the data call for most, and tell whether they call for any."""
        offered = splines[:2] + products
        p_values = self._p_values([term(self._cause) for term in offered], self.residual, self._left)
        n_splines = len(offered) - len(products)
        p_values[:n_splines] /= _LEVEL_OF_DETAIL if self._bends else _LEVEL
        p_values[n_splines:] *= len(products) / _LEVEL
        if p_values.min(initial=1.0) >= 1:
            return False
        best = int(p_values.argmin())
        self._terms.append(offered[best])
        if best < n_splines:
            del splines[: best + 1]
            self._bends = True
        else:
            del products[best - n_splines]
            self._interacts = True
        return True
