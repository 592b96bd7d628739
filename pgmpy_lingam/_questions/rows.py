"""The rows in which an effect is measured: those that have the cause, the effect and all that is held fixed."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pgmpy_lingam._questions.question import Columns, Design, Question
from pgmpy_lingam._questions.regression import Move, NotIdentified, Regression, Setting
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.tables import Window

_ROWS_PER_HELD = 5  # With fewer, holding a column only to be safe costs more than it saves.
_LEAST_SHARE = 0.5  # Nor may such columns' gaps cost more than half the rows, or half of an arm's.
_MOST_INDICATORS = 20  # A category with more levels is held fixed by taking out its means.

Held = Sequence[Hashable]


@dataclass(frozen=True)
class Rows:
    """In a series, each ``outcome`` lies the question's lag after its row.

    ``is_plain`` says that the user has specified the regression, so that it takes in no bend of its own accord.
    """

    columns: Columns
    outcome: Floats
    question: Question
    design: Design
    is_plain: bool
    ids: Indices | None = None  # Each row's group, rising, if the groups have weights of their own.
    absorbed: int = 0

    @classmethod
    def of_table(cls, table: Table, columns: Columns, question: Question, design: Design, is_plain: bool) -> "Rows":
        now, later = _steps_apart(table, question.lag)
        outcome = columns.values[question.sink][later]
        return cls(
            columns.take(now), outcome, question, design, is_plain, getattr(table, "ids", None), _absorbed(table)
        )

    @property
    def cause(self) -> Floats:
        return self.columns.values[self.question.source]

    def take(self, rows: Mask | slice) -> "Rows":
        ids = None if self.ids is None else self.ids[rows]
        columns = self.columns.take(rows)
        return replace(self, columns=columns, outcome=self.outcome[rows], design=self.design.take(rows), ids=ids)

    def complete(self, held: Iterable[Hashable]) -> Mask:
        parts = [self.cause, self.design.clusters, self.design.weights, *map(self.columns.values.get, held)]
        rows = self.outcome == self.outcome
        for part in parts:
            if part is not None:
                rows &= part == part
        return rows

    def arms(self) -> dict[float, Mask]:
        """Return the rows of each of the two arms that are compared, or nothing for a dose."""
        question = self.question
        return {level: self.cause == level for level in question.levels or ()} if question.has_arms else {}

    def keeps_rows(self, held: Held) -> bool:
        """Tell whether these columns' gaps leave most of the rows, and most of each arm's."""
        rows = self.complete(held)
        return all(np.count_nonzero(rows & own) >= _LEAST_SHARE * np.count_nonzero(own) for own in self._wholes)

    def can_afford(self, held: Held) -> bool:
        """Tell whether there are the rows to hold all these columns fixed."""
        n_weights = 1 + sum(self._n_indicators(label) or 1 for label in held)
        n_groups = 1 if self.ids is None else self.ids.max() + 1
        return bool(self.complete(held).sum() >= _ROWS_PER_HELD * n_weights * n_groups) and self.keeps_rows(held)

    def fitted(self, held: Held) -> Regression:
        """Return the regression, with the bends that it may take."""
        regression = self.straight(held)
        return regression if self.is_plain and self.question.levels is None else regression.bend(not self.is_plain)

    def straight(self, held: Held, rows: Mask | None = None) -> Regression:
        """Return the straight-line regression in the complete rows, or in some of them."""
        question = self.question
        rows = self.complete(held) if rows is None else rows
        self._check_arms(held, rows)
        own: Mask | slice = slice(None) if rows.all() else rows
        many = [label for label in held if self.columns.is_category(label) and not self._n_indicators(label)]
        fixed = self.regressors([label for label in held if label not in many], own)
        setting = self._setting(many, own)
        cause, move = self._cause_and_move(own)
        n_weights = len(fixed) + len(cause) + len(setting.groups) + sum(levels.max() for levels in setting.categories)
        if fixed.shape[1] <= n_weights:
            raise ValueError(
                f"Only {fixed.shape[1]} rows have {listing([question.cause, question.effect, *held])}, which is too "
                "few to measure the effect. Use more rows, or hold fewer columns fixed."
            )
        try:
            return Regression(cause, self.outcome[own], fixed, move, setting)
        except NotIdentified:
            raise ValueError(self._why_not(held)) from None

    def move_to(self, level: float, rows: Mask | slice) -> Move:
        """Return the move from the question's first arm to another, for a regression in these rows."""
        assert self.question.levels is not None
        arms = np.unique(self.cause[rows])[1:]
        return (arms == self.question.levels[0]) * 1.0, (arms == level) * 1.0

    def regressors(self, labels: Held, rows: Mask | slice) -> Floats:
        parts: list[Floats] = [np.empty((0, len(self.outcome[rows])))]
        for label in labels:
            row = self.columns.values[label][rows]
            parts.append(indicators(row) if self.columns.is_category(label) else row[None])
        return np.vstack(parts)

    @cached_property
    def _wholes(self) -> list[Mask]:
        has_both = self.complete([])
        return [has_both, *(has_both & own for own in self.arms().values())]

    def _n_indicators(self, label: Hashable) -> int:
        n_levels = len(self.columns.words[label]) if self.columns.is_category(label) else 1
        return n_levels - 1 if n_levels <= _MOST_INDICATORS else 0

    def _cause_and_move(self, rows: Mask | slice) -> tuple[Floats, Move]:
        cause = self.cause[rows]
        levels = self.question.levels
        if levels is None:
            return cause[None], None
        if not self.question.has_arms:
            return cause[None], (np.array(levels[:1]), np.array(levels[1:]))
        return indicators(cause), self.move_to(levels[1], rows)

    def _setting(self, categories: Held, rows: Mask | slice) -> Setting:
        design = self.design.take(rows)
        starts = [] if self.ids is None else (np.flatnonzero(np.diff(self.ids[rows])) + 1).tolist()
        clusters = None if design.clusters is None else pd.factorize(design.clusters)[0]
        if clusters is not None and clusters.max(initial=0) == 0:
            raise ValueError("clusters puts the rows in a single cluster, and an interval needs at least two.")
        levels = [pd.factorize(self.columns.values[label][rows])[0] for label in categories]
        groups = list(map(slice, [0, *starts], [*starts, None]))
        return Setting(groups, levels, design.weights, clusters, self.absorbed, self.is_plain)

    def _check_arms(self, held: Held, rows: Mask) -> None:
        question = self.question
        for level, own in self.arms().items():
            if not (own & rows).any():
                gappy = [label for label in held if not (own & self.complete([label])).any()]
                needed = (gappy or held) if (own & self.complete([])).any() else [question.effect]
                raise ValueError(
                    f"No row in which {question.cause!r} is {question.names[level]!r} has {listing(needed)}, so that "
                    "arm cannot be compared. Choose other levels, or fill those cells."
                )

    def _why_not(self, held: Held) -> str:
        question = self.question
        fixed = f", with {listing(held)} held fixed" if held else ""
        return (
            f"The effect of {question.change} cannot be measured: the cause does not vary so in the rows that have "
            f"{question.effect!r}{fixed}. If whole groups were given the same {question.cause!r}, name them with "
            "clusters=, and do not hold them fixed."
        )


def indicators(codes: Floats) -> Floats:
    """Return a row for each value but the lowest."""
    return (codes == np.unique(codes)[1:, None]).astype(float)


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
