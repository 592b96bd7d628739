"""One effect, measured by a regression that prunes nothing. It can bend where the data reject a straight line.

Every bend is a further regressor, so the effect stays a weighted sum of the outcomes, and a sandwich gives its error.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg
from scipy.special import stdtrit

from pgmpy_lingam._numerics.curves import REDUNDANT, Span, curves_in, score_test, standardised
from pgmpy_lingam._numerics.sample import count_values, is_constant, standardise
from pgmpy_lingam._runtime.types import Floats, Indices

BEND_LEVEL = 0.002  # Of the test of each kind of bend. A false alarm widens the interval.
_LEVEL_OF_DETAIL = 0.2  # Once a curve is shown, too few knots would bias it, so finer ones come easily.
_LEVEL_OF_CONFOUNDING = 0.05  # A held column's bend biases the effect only if it goes with the cause too.
_KNOTS = (5, 9, 17, 33)  # Each set holds the one before.
_COVARIATE_KNOTS = 9  # These follow a confounder's curve closely.
_ROWS_PER_KNOT = 15  # With fewer, a spline follows the noise.
_MOST_CROSSED = 5  # The held columns with the most weight are tried in products of two.
_COARSE = 12  # A cause with no more values has no slope between them, so its average slope is the line's.
_STEP = 0.05  # In deviations. A slope is taken over this to either side.
_NO_NOISE = 1e-20  # As a share of the outcome's variance. It is rounding error, and gives no interval.
_MOST_LEVERAGE = 0.99  # A row that its regressors fit exactly says nothing of the noise.

Move = tuple[Floats, Floats] | None  # The cause's variables before and after, or None for its average slope.
_Term = Callable[[Floats], Floats]  # From the cause's values to some regressors.


class Estimate(NamedTuple):
    estimate: float
    error: float = 0.0
    freedom: float = np.inf
    robustness: float = 0.0
    bends: bool = False  # Whether the outcome bends in the cause,
    interacts: bool = False  # whether the effect varies with a held variable,
    covariates_bend: bool = False  # and whether the outcome bends in those.

    def interval(self, confidence: float) -> tuple[float, float]:
        margin = float(stdtrit(self.freedom, (1 + confidence) / 2)) * self.error
        return self.estimate - margin, self.estimate + margin


class NotIdentified(ValueError):
    """In these rows the cause does not make the move, once the held variables are fixed."""


class Grouping(NamedTuple):
    """What a regression knows of its rows besides its variables. Levels and clusters are numbered from 0."""

    groups: list[slice]  # Each has its own constant, and its own weights of the held variables.
    categories: list[Indices]  # They are held fixed by taking out their means.
    weights: Floats | None = None
    clusters: Indices | None = None
    absorbed: int = 0  # The parameters that were taken out before.
    is_plain: bool = False  # Whether the error is the textbook's HC1, and not HC2 with Satterthwaite's freedom.
    nested: int = 0  # The fixed effects that lie within the clusters. As in fixest, they cost no degree of freedom.


class _FixedEffects:
    """Takes out the means of categories with many levels, whose indicators would not fit in memory."""

    def __init__(self, categories: list[Indices], scale: Floats) -> None:
        self._levels = sparse.vstack(
            [sparse.csr_array((scale, (codes, np.arange(len(codes))))) for codes in categories]
        )
        self._products = self._levels @ self._levels.T
        n_sets = connected_components(self._products)[0]
        self.n_parameters = self._products.shape[0] - (len(categories) - 1) * n_sets - 1
        self.leverages = (self._levels**2).T @ (1 / self._products.diagonal())

    def left(self, values: Floats) -> Floats:
        sizes = sparse.diags_array(1 / self._products.diagonal())
        left = np.array(values)
        for row in np.atleast_2d(left):
            tolerance = 1e-11 * np.linalg.norm(row)
            row -= cg(self._products, self._levels @ row, rtol=0, atol=tolerance, M=sizes)[0] @ self._levels
        return left


class Regression:
    """Rows are variables, and no cell is missing. It takes ``covariates`` over, and standardises it in place."""

    def __init__(self, cause: Floats, outcome: Floats, covariates: Floats, move: Move, setting: Grouping) -> None:
        self._cause, self._centre, self._unit = standardised(cause)
        self._setting = setting
        weights = np.ones(len(outcome)) if setting.weights is None else setting.weights
        self._shares = weights / weights.sum()
        self._scale = np.sqrt(self._shares * len(outcome))
        self._means = _FixedEffects(setting.categories, self._scale) if setting.categories else None
        self._outcome = outcome - outcome.mean()
        self.covariates = covariates[~constant] if (constant := is_constant(covariates)).any() else covariates
        standardise(self.covariates)
        self._hold_fixed(self.covariates)
        self._terms: list[_Term] = [lambda x: x]
        self._move = move
        self._bends = self._interacts = False
        self._solve()

    def size(self, clusters: Indices | None = None) -> Estimate:
        """Return the effect, with an error that allows for the setting's clusters or for these."""
        setting = self._setting
        n = len(self._outcome)
        outcome = self._scale * self._outcome
        estimate = float(self.weights @ outcome)
        own_effects = ((self._solver @ outcome) @ self._changes - estimate) * self._shares
        n_weights = self._span.n_parameters + self._rank + (self._means.n_parameters if self._means else 0)
        left = max(n - n_weights - setting.absorbed, 1)
        clusters = setting.clusters if clusters is None else clusters
        freedom: float
        if clusters is not None:
            parts = np.bincount(clusters, self.weights * self.residual + own_effects)
            freedom = len(parts) - 1
            variance = parts @ parts * len(parts) / freedom * (n - 1) / (left + setting.nested)
        elif setting.is_plain:
            parts = self.weights * self.residual + own_effects
            freedom = left
            variance = parts @ parts * n / left
        else:
            parts = self.weights * self.residual / np.sqrt(1 - self._leverages().clip(max=_MOST_LEVERAGE)) + own_effects
            squares = self.weights**2
            freedom = max(min(squares.sum() ** 2 / (squares @ squares) - 1, left), 1.0)
            variance = parts @ parts * (n - n_weights) / left
        if variance <= _NO_NOISE * (self.weights @ self.weights) * (outcome @ outcome) / n:
            variance = variance * np.nan
        covariates_bend = len(self._fixed) > len(self.covariates)
        robustness = self._robustness(estimate)
        return Estimate(
            estimate, float(np.sqrt(variance)), freedom, robustness, self._bends, self._interacts, covariates_bend
        )

    def aim(self, move: Move) -> "Regression":
        """Set ``weights``, whose product with the outcome is the effect of this move."""
        self._move = move
        self._changes = self._row_changes()
        contrast = self._changes @ self._shares
        lines = contrast[: len(self._cause)]
        if np.linalg.norm(lines @ self._unseen) >= 1e-6 * np.linalg.norm(lines) and not self._bends:
            raise NotIdentified
        self.weights = contrast @ self._solver
        return self

    def bend(self, in_covariates: bool = True) -> "Regression":
        """Take in the bends that the data call for. Those of the held variables go first, as they mimic the cause's."""
        covariate_splines = self._covariate_splines() if in_covariates else []
        products: list[_Term] = [partial(np.multiply, row) for row in self._modifiers()] if in_covariates else []
        splines = self._splines()
        while self._hold(covariate_splines) or self._take(splines, products):
            self._solve()
        return self

    def explained(self) -> float:
        """Return the share of the cause's variance that the held variables explain."""
        return float(1 - np.mean(self._design[: len(self._cause)] ** 2))

    def p_value(self, further: Floats) -> float:
        """Return the p-value of further regressors."""
        return score_test(self._left(further), self.residual)

    def p_value_with_cause(self, further: Floats) -> float:
        return score_test(self.partial_out(further), self.weights / np.abs(self.weights).max())

    def partial_out(self, values: Floats) -> Floats:
        """Return what the held variables leave of one or more rows."""
        return self._span.left(self._within(values))

    def _within(self, values: Floats) -> Floats:
        scaled = values if self._setting.weights is None else values * self._scale
        return self._means.left(scaled) if self._means else scaled

    def _left(self, values: Floats) -> Floats:
        left = self.partial_out(values)
        return left - left @ self._solver.T @ self._design

    def _hold_fixed(self, fixed: Floats) -> None:
        self._fixed = fixed
        self._span = Span(self._within(fixed), self._setting.groups, self._scale)

    def _solve(self) -> None:
        self._design = self.partial_out(self._at(self._cause))
        variances, axes = np.linalg.eigh(self._design @ self._design.T)
        is_kept = variances > REDUNDANT * len(self._outcome)
        if len(self._terms) == 1:
            self._unseen = axes[:, ~is_kept]  # The moves that the rows never make.
        self._rank = int(is_kept.sum())
        self._solver = (axes[:, is_kept] / variances[is_kept]) @ axes[:, is_kept].T @ self._design
        self.residual = self._left(self._outcome)
        self.aim(self._move)

    def _leverages(self) -> Floats:
        of_means = self._means.leverages - self._shares if self._means else 0.0
        return self._span.leverages() + np.vecdot(self._design.T, self._solver.T) + of_means

    def _robustness(self, estimate: float) -> float:
        """Return Cinelli and Hazlett's (2020) robustness value. Their f² is t² over the degrees of freedom."""
        noise = float((self.weights @ self.weights) * (self.residual @ self.residual))
        return 2 / (1 + float(np.sqrt(1 + 4 * noise / estimate**2))) if estimate**2 else 0.0

    def _at(self, cause: Floats) -> Floats:
        return np.vstack([term(np.broadcast_to(cause, self._cause.shape)) for term in self._terms])

    def _row_changes(self) -> Floats:
        """Return what the move does to each row's regressors."""
        if self._move is None:
            change = self._between(self._cause + _STEP) - self._between(self._cause - _STEP)
            return change / (2 * _STEP * self._unit)
        before, after = (self._between((level[:, None] - self._centre) / self._unit) for level in self._move)
        return after - before

    def _between(self, cause: Floats) -> Floats:
        """Return the regressors at some doses. Where there are no rows, a curve would swing, so it goes straight."""
        if not self._bends:
            return self._at(cause)
        doses = self._doses
        above = doses.searchsorted(cause).clip(1, len(doses) - 1)
        middle = len(doses) // 2
        low = doses[np.where(cause > doses[-1], min(middle, len(doses) - 2), above - 1)]
        high = doses[np.where(cause < doses[0], middle, above)]
        share = (cause - low) / (high - low)
        return (1 - share) * self._at(low) + share * self._at(high)

    @cached_property
    def _doses(self) -> Floats:
        """Values of the cause that have rows to hold a curve."""
        ordered = np.sort(self._cause[0])
        return np.unique(np.append(ordered[::_ROWS_PER_KNOT], ordered[-1]))

    def _modifiers(self) -> Floats:
        """Return the held variables that the effect may vary with.

        A level in which the cause never moves has no effect of its own, so there is then no average over the levels.
        """
        is_level = count_values(self.covariates, 2) == 2
        sides = (side for row in self.covariates[is_level] for side in (row > 0, row < 0))
        if any(is_constant(self._cause[:, side]).all() for side in sides):
            return self.covariates[~is_level]
        return self.covariates

    def _covariate_splines(self) -> list[Callable[[], Floats]]:
        covariates = self.covariates
        n_knots = min(_COVARIATE_KNOTS, covariates.shape[1] // _ROWS_PER_KNOT)
        graded = [covariates[v] for v in np.flatnonzero(count_values(covariates, 2) > 2)] if n_knots > 2 else []
        strongest = np.argsort(-np.abs(covariates @ self._outcome))[:_MOST_CROSSED]
        curves: list[Callable[[], Floats]] = [partial(curves_in(row, n_knots), row) for row in graded]
        return curves + [partial(np.multiply, covariates[[a]], covariates[b]) for a, b in combinations(strongest, 2)]

    def _splines(self) -> list[_Term]:
        x = self._cause
        if len(x) > 1 or count_values(x[:1], _COARSE)[0] <= (_COARSE if self._move is None else 2):
            return []
        splines = [curves_in(x[0], n_knots) for n_knots in _KNOTS if n_knots * _ROWS_PER_KNOT <= x.shape[1]]
        return [lambda x, spline=spline: spline(x[0]) for spline in splines]  # type: ignore[misc]

    def _p_values(self, blocks: Iterable[Floats]) -> Floats:
        return np.array([self.p_value(block) for block in blocks])

    def _hold(self, bends: list[Callable[[], Floats]]) -> bool:
        """Hold fixed those of the ``bends`` that go with both the outcome and the cause, and tell whether any did."""
        found = np.flatnonzero(self._p_values(bend() for bend in bends) < BEND_LEVEL).tolist()
        taken = [bends.pop(k)() for k in found[::-1] if self.p_value_with_cause(bends[k]()) < _LEVEL_OF_CONFOUNDING]
        if taken:
            self._hold_fixed(np.vstack([self._fixed, *taken]))
        return bool(taken)

    def _take(self, splines: list[_Term], products: list[_Term]) -> bool:
        """Take in the term of the cause that the data call for most, and tell whether they call for any."""
        offered = splines[:2] + products
        p_values = self._p_values(term(self._cause) for term in offered)
        n_splines = len(offered) - len(products)
        p_values[:n_splines] /= _LEVEL_OF_DETAIL if self._bends else BEND_LEVEL
        p_values[n_splines:] *= len(products) / BEND_LEVEL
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
