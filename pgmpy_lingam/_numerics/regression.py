"""One effect, measured by a partially linear regression that prunes nothing.

Every bend is a further regressor, so the effect stays a weighted sum of the outcomes, and a sandwich gives its error.
"""

from collections.abc import Callable
from functools import partial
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

BEND_LEVEL = 0.002  # Of the test of each bend. A false alarm widens the interval.
_LEVEL_OF_DETAIL = 0.2  # Once a curve is shown, too few knots would bias it, so finer ones come easily.
_LEVEL_OF_CONFOUNDING = 0.05  # A held column's bend biases the effect only if it goes with the cause too.
_KNOTS = (5, 9, 17, 33)  # Each set holds the one before.
_COVARIATE_KNOTS = (9, 17, 33, 65)  # The first follow a smooth curve, and the others a peak or a step.
_ROWS_PER_KNOT = 15  # With fewer, a spline follows the noise.
_MOST_CROSSED = 5  # The held columns with the most weight are tried in products of two.
_ROWS_TO_TEST = 20_000  # A bend that neither end shows in so many rows hardly biases the effect.
_FEW_CARRYING = 3  # Fewer rows fit themselves, so their residuals say nothing of their noise.
_NO_NOISE = 1e-20  # As a share of the outcome's variance. It is rounding error, and gives no interval.

Move = tuple[Floats, Floats]  # The cause's variables before and after.


class _Bend(NamedTuple):
    at: Callable[[Indices | slice], Floats]  # Its regressors in some rows.
    finer: "Callable[[], list[_Bend]]" = list  # What is to be tried once it has been taken.
    is_detail: bool = False


class Estimate(NamedTuple):
    estimate: float
    error: float = np.nan
    freedom: float = np.inf
    robustness: float = np.nan

    def interval(self, confidence: float) -> tuple[float, float]:
        margin = float(stdtrit(self.freedom, (1 + confidence) / 2)) * self.error
        return self.estimate - margin, self.estimate + margin


class Grouping(NamedTuple):
    """What a regression knows of its rows besides its variables. Levels and clusters are numbered from 0."""

    groups: list[slice]  # Each has its own constant, and its own weights of the held variables.
    categories: list[Indices]  # They are held fixed by taking out their means.
    weights: Floats | None = None
    clusters: Indices | None = None
    absorbed: int = 0  # The parameters that were taken out before.
    nested: int = 0  # The fixed effects that lie within the clusters. As in fixest, they cost no degree of freedom.


def rows_to_test(n_rows: int) -> Indices | slice:
    """Return all the rows, or a sample of a long table's. A stride could fall in step with the arms."""
    if n_rows <= _ROWS_TO_TEST:
        return slice(None)
    return np.sort(np.random.default_rng(0).choice(n_rows, _ROWS_TO_TEST, replace=False))


class _FixedEffects:
    """Takes out the means of categories with many levels, whose indicators would not fit in memory."""

    def __init__(self, categories: list[Indices], scale: Floats) -> None:
        self._levels = sparse.vstack(
            [sparse.csr_array((scale, (codes, np.arange(len(codes))))) for codes in categories]
        )
        self._products = self._levels @ self._levels.T
        self._is_single = len(categories) == 1  # Then the means need no iteration.
        n_sets = connected_components(self._products)[0]
        self.n_parameters = self._products.shape[0] - (len(categories) - 1) * n_sets - 1

    def left(self, values: Floats) -> Floats:
        sizes = sparse.diags_array(1 / self._products.diagonal())
        if self._is_single:
            return values - (self._levels.T @ (sizes @ (self._levels @ values.T))).T
        left = np.array(values)
        for row in np.atleast_2d(left):
            tolerance = 1e-11 * np.linalg.norm(row)
            row -= cg(self._products, self._levels @ row, rtol=0, atol=tolerance, M=sizes)[0] @ self._levels
        return left


class Regression:
    """Rows are variables, and no cell is missing. It takes ``covariates`` over, and standardises it in place."""

    def __init__(self, cause: Floats, outcome: Floats, covariates: Floats, grouping: Grouping) -> None:
        self._cause, self._centre, self._unit = standardised(cause)
        self._grouping = grouping
        weights = np.ones(len(outcome)) if grouping.weights is None else grouping.weights
        self._scale = np.sqrt(weights / weights.mean())
        self._means = _FixedEffects(grouping.categories, self._scale) if grouping.categories else None
        self._outcome = outcome - outcome.mean()
        self.covariates = covariates[~constant] if (constant := is_constant(covariates)).any() else covariates
        standardise(self.covariates)
        self._splines: list[Callable[[Floats], Floats]] = []  # In the cause.
        self._hold(self.covariates)

    @property
    def holds_curves(self) -> bool:
        return len(self._held) > len(self.covariates)

    @property
    def is_curved(self) -> bool:
        """Whether the outcome bends in the cause."""
        return bool(self._splines)

    def effect(self, move: Move, clusters: Indices | None = None) -> Estimate:
        """Return the effect of a move, or NaN if the rows never make it once the held variables are fixed.

        Its error is HC1, or allows for the grouping's clusters or for these, as in statsmodels.
        """
        before, after = (self._regressors_at((level[:, None] - self._centre) / self._unit) for level in move)
        contrast = (after - before)[:, 0]
        lines = contrast[: len(self._cause)]
        if np.linalg.norm(lines @ self._unseen) >= 1e-6 * np.linalg.norm(lines) and not self._splines:
            return Estimate(np.nan)
        grouping = self._grouping
        weights = contrast @ self._solver
        outcome = self._scale * self._outcome
        estimate = float(weights @ outcome)
        n = len(outcome)
        n_parameters = self._span.n_parameters + self._rank + (self._means.n_parameters if self._means else 0)
        freedom = left = max(n - n_parameters - grouping.absorbed, 1)
        scores = weights * self.residual
        clusters = grouping.clusters if clusters is None else clusters
        if clusters is None:
            variance = scores @ scores * n / left
            squares = weights * weights
            if squares.sum() ** 2 < _FEW_CARRYING * (squares @ squares):  # As where a policy changes once.
                variance = max(variance, squares.sum() * (self.residual @ self.residual) / left)
        else:
            scores = np.bincount(clusters, scores)
            freedom = len(scores) - 1
            variance = scores @ scores * len(scores) / freedom * (n - 1) / (left + grouping.nested)
        has_noise = variance > _NO_NOISE * (weights @ weights) * (outcome @ outcome) / n
        # Cinelli and Hazlett's (2020) robustness value. Their f² is t² over the degrees of freedom.
        noise = float((weights @ weights) * (self.residual @ self.residual))
        robustness = 2 / (1 + float(np.sqrt(1 + 4 * noise / estimate**2))) if estimate**2 else 0.0
        return Estimate(estimate, float(np.sqrt(variance)) if has_noise else np.nan, freedom, robustness)

    def bend_in_covariates(self) -> None:
        """Hold the splines and products that go with both the outcome and the cause.

        A sample of a long table may miss one of the two, so there either is enough.
        """
        rows = rows_to_test(len(self._outcome))
        is_whole = isinstance(rows, slice)
        bends = self._covariate_bends(rows)
        while bends:
            left = self.partial_out if is_whole else Span(self._held[:, rows], [slice(None)]).left
            causes = self._design[:, rows]
            solver = self._solver if is_whole else np.linalg.pinv(causes).T
            taken = []
            for bend in bends:
                terms = left(bend.at(rows))
                in_outcome = score_test(terms - terms @ solver.T @ causes, self.residual[rows]) < BEND_LEVEL
                in_cause = (score_test(terms, cause) * len(causes) for cause in causes)
                if is_whole or bend.is_detail:
                    is_called_for = in_outcome and min(in_cause) < _LEVEL_OF_CONFOUNDING
                else:
                    is_called_for = in_outcome or min(in_cause) < BEND_LEVEL
                if is_called_for:
                    taken.append(bend)
            if not taken:
                return
            bends = [bend for bend in bends if bend not in taken] + [own for bend in taken for own in bend.finer()]
            self._hold(np.vstack([self._held, *(bend.at(slice(None)) for bend in taken)]))

    def bend_in_cause(self) -> None:
        """Take in ever finer splines of a dose, as long as the data call for them."""
        dose = self._cause[0]
        knots = [count for count in _KNOTS if count * _ROWS_PER_KNOT <= len(dose)]
        while knots:
            splines = [curves_in(dose, count) for count in knots[:2]]
            p_values = [self.p_value(spline(dose)) for spline in splines]
            if min(p_values) >= (_LEVEL_OF_DETAIL if self._splines else BEND_LEVEL):
                return
            best = int(np.argmin(p_values))
            self._splines.append(splines[best])
            del knots[: best + 1]
            self._solve()

    def rejects_line(self) -> bool:
        """Tell whether the outcome bends in a dose."""
        dose = self._cause[0]
        if len(dose) < _KNOTS[0] * _ROWS_PER_KNOT or count_values(self._cause, 2)[0] <= 2:
            return False
        rows = rows_to_test(len(dose))
        splines = curves_in(dose[rows], _KNOTS[0])(dose[rows])
        if isinstance(rows, slice):
            return self.p_value(splines) < BEND_LEVEL
        left = Span(np.vstack([self._held[:, rows], dose[rows]]), [slice(None)]).left
        return score_test(left(splines), left(self.residual[rows])) < BEND_LEVEL

    def explained(self) -> float:
        """Return the share of the cause's variance that the held variables explain."""
        return float(1 - np.mean(self._design[: len(self._cause)] ** 2))

    def p_value(self, further: Floats) -> float:
        """Return the p-value of further regressors."""
        return score_test(self._left(further), self.residual)

    def partial_out(self, values: Floats) -> Floats:
        """Return what the held variables leave of one or more rows."""
        return self._span.left(self._within(values))

    def _within(self, values: Floats) -> Floats:
        scaled = values if self._grouping.weights is None else values * self._scale
        return self._means.left(scaled) if self._means else scaled

    def _left(self, values: Floats) -> Floats:
        left = self.partial_out(values)
        return left - left @ self._solver.T @ self._design

    def _hold(self, held: Floats) -> None:
        self._held = held
        self._span = Span(self._within(held), self._grouping.groups, self._scale)
        self._solve()

    def _solve(self) -> None:
        self._design = self.partial_out(self._regressors(self._cause))
        variances, axes = np.linalg.eigh(self._design @ self._design.T)
        is_kept = variances > REDUNDANT * len(self._outcome)
        self._unseen = axes[:, ~is_kept][: len(self._cause)]  # The moves that the rows never make.
        self._rank = int(is_kept.sum())
        self._solver = (axes[:, is_kept] / variances[is_kept]) @ axes[:, is_kept].T @ self._design
        self.residual = self._left(self._outcome)

    def _regressors(self, cause: Floats) -> Floats:
        return np.vstack([cause, *(spline(cause[0]) for spline in self._splines)])

    def _regressors_at(self, dose: Floats) -> Floats:
        """Where there are no rows, a curve would swing, so it goes straight between doses that have some."""
        if not self._splines:
            return dose
        ordered = np.sort(self._cause[0])
        doses = np.unique(np.append(ordered[::_ROWS_PER_KNOT], ordered[-1]))
        above = doses.searchsorted(dose).clip(1, len(doses) - 1)
        middle = len(doses) // 2
        low = doses[np.where(dose > doses[-1], min(middle, len(doses) - 2), above - 1)]
        high = doses[np.where(dose < doses[0], middle, above)]
        share = (dose - low) / (high - low)
        return (1 - share) * self._regressors(low) + share * self._regressors(high)

    def _covariate_bends(self, rows: Indices | slice) -> list[_Bend]:
        """Return each block of splines and each product."""
        covariates = self.covariates
        few = covariates[:, rows]
        most = few.shape[1] // _ROWS_PER_KNOT
        strongest = np.argsort(-np.abs(few @ self._outcome[rows]))[:_MOST_CROSSED]

        def curves(v: int, knots: tuple[int, ...]) -> list[_Bend]:
            is_detail = knots != _COVARIATE_KNOTS
            if not knots or most < (knots[0] if is_detail else 3):
                return []
            splines = curves_in(few[v], min(knots[0], most))
            return [_Bend(lambda rows: splines(covariates[v, rows]), partial(curves, v, knots[1:]), is_detail)]

        def product(first: int, second: int) -> _Bend:
            return _Bend(lambda rows: (covariates[first, rows] * covariates[second, rows])[None])

        graded = np.flatnonzero(count_values(few, 2) > 2).tolist()
        bends = [bend for v in graded for bend in curves(v, _COVARIATE_KNOTS)]
        return bends + [product(*pair) for pair in combinations(strongest, 2)]
