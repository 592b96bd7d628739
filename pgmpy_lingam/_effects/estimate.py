"""Step 3, estimation: regression adjustment in the complete cases."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._effects.estimand import AdjustmentSet, Columns, Estimand, SamplingDesign
from pgmpy_lingam._effects.result import TABLE_COLUMNS
from pgmpy_lingam._numerics.regression import Estimate, Grouping, Move, NotIdentified, Regression
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.tables import Window

_ROWS_PER_COVARIATE = 5  # With fewer, holding a column only to be safe costs more than it saves.
_LEAST_SHARE = 0.5  # Nor may such columns' gaps cost more than half the rows, or half of an arm's.
_MOST_INDICATORS = 20  # A category with more levels is held fixed by taking out its means.
_LEAST_UNITS = 3  # Rows or clusters in an arm. Fewer show nothing of their noise, so a table gives no interval.
_BEYOND_CHANCE = 2.58  # In standard errors. One harmless table in a hundred goes further.

Covariates = Sequence[Hashable]


@dataclass(frozen=True)
class AnalysisData:
    """In a series, each ``outcome`` lies the question's lag after its row.

    ``is_plain`` says that the user has specified the regression, so that it takes in no bend of its own accord.
    """

    columns: Columns
    outcome: Floats
    estimand: Estimand
    design: SamplingDesign
    is_plain: bool
    ids: Indices | None = None  # Each row's group, rising, if the groups have weights of their own.
    absorbed: int = 0
    batches: Indices | None = None  # Each row's group, if the groups have only their own means.

    @classmethod
    def of_table(
        cls, table: Table, columns: Columns, estimand: Estimand, design: SamplingDesign, is_plain: bool
    ) -> "AnalysisData":
        now, later = _steps_apart(table, estimand.lag)
        outcome = columns.values[estimand.sink][later]
        return cls(
            columns.take(now), outcome, estimand, design, is_plain, getattr(table, "ids", None), _absorbed(table)
        )

    @property
    def cause(self) -> Floats:
        return self.columns.values[self.estimand.source]

    def take(self, rows: Mask | slice) -> "AnalysisData":
        ids = None if self.ids is None else self.ids[rows]
        batches = None if self.batches is None else self.batches[rows]
        taken = replace(self, columns=self.columns.take(rows), outcome=self.outcome[rows], ids=ids, batches=batches)
        return replace(taken, design=self.design.take(rows))

    def complete(self, covariates: Iterable[Hashable]) -> Mask:
        parts = [self.cause, self.design.clusters, self.design.weights, *map(self.columns.values.get, covariates)]
        rows = self.outcome == self.outcome
        for part in parts:
            if part is not None:
                rows &= part == part
        return rows

    def arms(self) -> dict[float, Mask]:
        """Return the rows of each of the two arms that are compared, or nothing for a dose."""
        estimand = self.estimand
        return {level: self.cause == level for level in estimand.levels or ()} if estimand.has_arms else {}

    def n_units(self, rows: Mask) -> int:
        """Count the independent units among some rows: their clusters, if they have any."""
        clusters = self.design.clusters
        return int(np.count_nonzero(rows)) if clusters is None else len(pd.unique(clusters[rows]))

    def without(self, cells: dict[Hashable, Mask]) -> "AnalysisData":
        """Return the rows of a plain table with some of each column's cells missing."""
        blanked = {label: np.where(rows, np.nan, self.columns.values[label]) for label, rows in cells.items()}
        columns = self.columns.joined(Columns(blanked, {}))
        return replace(self, columns=columns, outcome=columns.values[self.estimand.sink])

    def keeps_rows(self, covariates: Covariates) -> bool:
        """Tell whether these columns' gaps leave most of the rows, and most of each arm's."""
        rows = self.complete(covariates)
        return all(np.count_nonzero(rows & whole) >= _LEAST_SHARE * np.count_nonzero(whole) for whole in self._wholes)

    def can_afford(self, covariates: Covariates) -> bool:
        """Tell whether there are the rows to hold all these columns fixed."""
        n_weights = 1 + sum(self._n_indicators(label) or 1 for label in covariates)
        n_groups = 1 if self.ids is None else self.ids.max() + 1
        return bool(self.complete(covariates).sum() >= _ROWS_PER_COVARIATE * n_weights * n_groups) and self.keeps_rows(
            covariates
        )

    def fitted(self, covariates: Covariates) -> Regression:
        """Return the regression, with the bends that it may take."""
        regression = self.straight(covariates)
        return regression if self.is_plain and self.estimand.levels is None else regression.bend(not self.is_plain)

    def straight(self, covariates: Covariates, rows: Mask | None = None) -> Regression:
        """Return the straight-line regression in the complete rows, or in some of them."""
        estimand = self.estimand
        rows = self.complete(covariates) if rows is None else rows
        self._check_arms(covariates, rows)
        used: Mask | slice = slice(None) if rows.all() else rows
        many = [label for label in covariates if self.columns.is_category(label) and not self._n_indicators(label)]
        fixed = self.regressors([label for label in covariates if label not in many], used)
        setting = self._setting(many, covariates, used)
        cause, move = self._cause_and_move(used)
        n_weights = len(fixed) + len(cause) + len(setting.groups) + sum(levels.max() for levels in setting.categories)
        if fixed.shape[1] <= n_weights:
            raise ValueError(
                f"Only {fixed.shape[1]} rows have {listing([estimand.cause, estimand.effect, *covariates])}, which is "
                "too few to measure the effect. Use more rows, or hold fewer columns fixed."
            )
        try:
            return Regression(cause, self.outcome[used], fixed, move, setting)
        except NotIdentified:
            raise ValueError(self._why_not(covariates)) from None

    def move_to(self, level: float, rows: Mask | slice) -> Move:
        """Return the move from the question's first arm to another, for a regression in these rows."""
        assert self.estimand.levels is not None
        arms = np.unique(self.cause[rows])[1:]
        return (arms == self.estimand.levels[0]) * 1.0, (arms == level) * 1.0

    def regressors(self, labels: Covariates, rows: Mask | slice) -> Floats:
        parts: list[Floats] = [np.empty((0, len(self.outcome[rows])))]
        for label in labels:
            row = self.columns.values[label][rows]
            parts.append(indicators(row) if self.columns.is_category(label) else row[None])
        return np.vstack(parts)

    @cached_property
    def _wholes(self) -> list[Mask]:
        has_both = self.complete([])
        return [has_both, *(has_both & in_arm for in_arm in self.arms().values())]

    def _n_indicators(self, label: Hashable) -> int:
        n_levels = len(self.columns.words[label]) if self.columns.is_category(label) else 1
        return n_levels - 1 if n_levels <= _MOST_INDICATORS else 0

    def _cause_and_move(self, rows: Mask | slice) -> tuple[Floats, Move]:
        cause = self.cause[rows]
        levels = self.estimand.levels
        if levels is None:
            return cause[None], None
        if not self.estimand.has_arms:
            return cause[None], (np.array(levels[:1]), np.array(levels[1:]))
        return indicators(cause), self.move_to(levels[1], rows)

    def _setting(self, categories: Covariates, covariates: Covariates, rows: Mask | slice) -> Grouping:
        design = self.design.take(rows)
        starts = [] if self.ids is None else (np.flatnonzero(np.diff(self.ids[rows])) + 1).tolist()
        clusters = None if design.clusters is None else pd.factorize(design.clusters)[0]
        if clusters is not None and clusters.max(initial=0) == 0:
            raise ValueError("clusters puts the rows in a single cluster, and an interval needs at least two.")
        levels = [pd.factorize(self.columns.values[label][rows])[0] for label in categories]
        if self.batches is not None:
            levels.append(pd.factorize(self.batches[rows])[0])
        groups = list(map(slice, [0, *starts], [*starts, None]))
        nested = 0
        if clusters is not None:
            codes = (self.columns.values[label][rows] for label in covariates if self.columns.is_category(label))
            nested = max((_n_nested(row, clusters) for row in codes), default=0)
        return Grouping(groups, levels, design.weights, clusters, self.absorbed, self.is_plain, nested)

    def _check_arms(self, covariates: Covariates, rows: Mask) -> None:
        estimand = self.estimand
        for level, in_arm in self.arms().items():
            if not (in_arm & rows).any():
                gappy = [label for label in covariates if not (in_arm & self.complete([label])).any()]
                needed = (gappy or covariates) if (in_arm & self.complete([])).any() else [estimand.effect]
                raise ValueError(
                    f"No row in which {estimand.cause!r} is {estimand.names[level]!r} has {listing(needed)}, so that "
                    "arm cannot be compared. Choose other levels, or fill those cells."
                )

    def _why_not(self, covariates: Covariates) -> str:
        estimand = self.estimand
        fixed = f", with {listing(covariates)} held fixed" if covariates else ""
        return (
            f"The effect of {estimand.change} cannot be measured: the cause does not vary so in the rows that have "
            f"{estimand.effect!r}{fixed}. If whole groups were given the same {estimand.cause!r}, name them with "
            "clusters=, and do not hold them fixed."
        )


def indicators(codes: Floats) -> Floats:
    """Return a row for each value but the lowest."""
    return (codes == np.unique(codes)[1:, None]).astype(float)


def _n_nested(codes: Floats, clusters: Indices) -> int:
    """Count a category's fixed effects if each of its levels lies within one cluster, and else return 0."""
    levels = pd.factorize(codes)[0]
    cluster_of = np.zeros(levels.max(initial=0) + 1, np.intp)
    cluster_of[levels] = clusters
    return len(cluster_of) - 1 if (cluster_of[levels] == clusters).all() else 0


def _steps_apart(table: Table, lag: int) -> tuple[Indices | slice, Indices | slice]:
    """Return the rows that have a row ``lag`` unbroken steps later, and those later rows."""
    if lag == 0 or not isinstance(table, Window):
        return slice(None), slice(None)
    runs = table.series.steps.runs[table.series.times(table.lags)]
    now = np.flatnonzero(runs[:-lag] == runs[lag:])
    return now, now + lag


def _absorbed(table: Table) -> int:
    """Count the levels, seasons and shared shocks that were taken out of each series."""
    baseline = table.series.setting.baseline if isinstance(table, Window) else None
    if baseline is None:
        return 0
    n_shocks = 0 if baseline.shocks is None else len(baseline.shocks.ticks)
    return len(baseline.levels) + n_shocks + sum(season.weights.shape[1] for season in baseline.seasons)


CLEAR_SHIFT = 1.96  # In standard errors. Two figures that differ by less tell the same story.


class Estimation:
    """``seen`` is the effect in the ``complete`` rows, and ``size`` the one to report."""

    def __init__(self, rows: AnalysisData, adjustment: AdjustmentSet, confidence: float) -> None:
        self.rows = rows
        self.adjustment = adjustment
        self.confidence = confidence
        self.estimand = rows.estimand
        self.complete = rows.complete(adjustment.covariates)
        self.regression = rows.fitted(adjustment.covariates)
        self.size = self.seen = self.regression.size()

    @property
    def covariates(self) -> list[Hashable]:
        """The columns that were held fixed. In a series, their steps count from the effect's."""
        covariates: list[Any] = self.adjustment.covariates
        lag = self.estimand.lag
        return [(label, time - lag) for label, time in covariates] if lag else covariates

    @property
    def shift(self) -> float:
        return self.size.estimate - self.seen.estimate

    def correct(self, filled: float | None) -> None:
        """Take the estimate of the filled rows, if there is one. Filled cells are no evidence, so the error stays."""
        if filled is not None and not self.size.bends:
            self.size = self.size._replace(estimate=filled)

    def estimate_with(self, covariates: Covariates) -> Estimate:
        """Measure the effect with other columns held fixed, in the same way. It is NaN if the rows do not allow it."""
        seen = self.seen
        if list(covariates) == self.adjustment.covariates:
            return self.size
        try:
            is_curved = seen.bends or seen.interacts or seen.covariates_bend
            size = (self.rows.fitted(covariates) if is_curved else self.rows.straight(covariates)).size()
        except ValueError:
            return Estimate(np.nan)
        return size._replace(estimate=size.estimate + self.shift)

    def differs(self, other: Estimate, base: Estimate | None = None) -> bool:
        """Tell whether an estimate lies over a standard error from this one or a ``base``, and beyond chance.

        A column that is unrelated to the cause moves the estimate too, as it narrows the interval. That move's variance
        is the difference of the two variances, as in Hausman's test.
        """
        base = base or self.size
        errors = np.nan_to_num([other.error, base.error])
        by_chance = _BEYOND_CHANCE * np.sqrt(np.ptp(errors**2))
        return bool(abs(other.estimate - base.estimate) > max(errors.max(), by_chance))

    def subgroups(self) -> dict[Any, AnalysisData]:
        design = self.rows.design
        return {name: self.rows.take(np.asarray(design.by == code)) for code, name in enumerate(design.subgroups)}

    def table(self, bounds: tuple[float, float]) -> pd.DataFrame:
        """Return a row for each subgroup, and each arm but the first. ``bounds`` are those of the answer itself."""
        if parts := self.subgroups():
            found = [
                (name, *row)
                for name, subgroup in parts.items()
                for row in self._by_arm(subgroup, self._fitted(subgroup))
            ]
            return pd.DataFrame(found, columns=TABLE_COLUMNS)
        table = pd.DataFrame([(None, *row) for row in self._by_arm(self.rows, self.regression)], columns=TABLE_COLUMNS)
        table.loc[table.estimate == self.seen.estimate, ["estimate", "low", "high"]] = self.size.estimate, *bounds
        return table

    def _fitted(self, subgroup: AnalysisData) -> Regression | None:
        try:
            return subgroup.fitted(self.adjustment.covariates)
        except ValueError:  # It lacks an arm, or has too few rows.
            return None

    def _by_arm(
        self, rows: AnalysisData, regression: Regression | None
    ) -> Iterator[tuple[Any, float, float, float, int]]:
        estimand = self.estimand
        complete = rows.complete(self.adjustment.covariates)
        first, second = estimand.levels or (np.nan, np.nan)
        for level in [level for level in estimand.names if level != first] if estimand.has_arms else [second]:
            used = complete & np.isin(rows.cause, [first, level]) if estimand.has_arms else complete
            size = Estimate(np.nan)
            if regression is not None and (level == second or not estimand.has_arms):
                size = regression.size()
            elif regression is not None and (rows.cause[complete] == level).any():
                with suppress(ValueError):
                    size = copy(regression).aim(rows.move_to(level, complete)).size()
            arms = [complete & (rows.cause == arm) for arm in (first, level)] if estimand.has_arms else [complete]
            if min(map(rows.n_units, arms)) < _LEAST_UNITS:
                size = size._replace(error=np.nan)
            yield estimand.names.get(level), size.estimate, *size.interval(self.confidence), int(used.sum())
