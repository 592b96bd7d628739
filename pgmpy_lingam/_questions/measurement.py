"""An effect with some columns held fixed: its number and its table."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._questions.adjustment import Holding
from pgmpy_lingam._questions.answer import TABLE_COLUMNS
from pgmpy_lingam._questions.regression import Regression, Size
from pgmpy_lingam._questions.rows import Held, Rows

CLEAR_SHIFT = 1.96  # In standard errors. Two figures that differ by less tell the same story.


class Measurement:
    """``seen`` is the effect in the ``complete`` rows, and ``size`` the one to report."""

    def __init__(self, rows: Rows, holding: Holding, confidence: float) -> None:
        self.rows = rows
        self.holding = holding
        self.confidence = confidence
        self.question = rows.question
        self.complete = rows.complete(holding.held)
        self.regression = rows.fitted(holding.held)
        self.size = self.seen = self.regression.size()

    @property
    def held(self) -> list[Hashable]:
        """The columns that were held fixed. In a series, their steps count from the effect's."""
        held: list[Any] = self.holding.held
        lag = self.question.lag
        return [(label, time - lag) for label, time in held] if lag else held

    @property
    def shift(self) -> float:
        return self.size.estimate - self.seen.estimate

    def correct(self, filled: float | None) -> None:
        """Take the estimate of the filled rows, if there is one. Filled cells are no evidence, so the error stays."""
        if filled is not None and not self.size.bends:
            self.size = self.size._replace(estimate=filled)

    def size_with(self, held: Held) -> Size:
        """Measure the effect with other columns held fixed, in the same way. It is NaN if the rows do not allow it."""
        seen = self.seen
        if list(held) == self.holding.held:
            return self.size
        try:
            is_curved = seen.bends or seen.interacts or seen.held_bend
            size = (self.rows.fitted(held) if is_curved else self.rows.straight(held)).size()
        except ValueError:
            return Size(np.nan)
        return size._replace(estimate=size.estimate + self.shift)

    def differs(self, other: Size) -> bool:
        return abs(other.estimate - self.size.estimate) > CLEAR_SHIFT * max(other.error, self.size.error)

    def table(self, bounds: tuple[float, float]) -> pd.DataFrame:
        """Return a row for each subgroup, and each arm but the first. ``bounds`` are those of the answer itself."""
        design = self.rows.design
        if design.by is not None:
            parts = {name: self.rows.take(design.by == code) for code, name in enumerate(design.subgroups)}
            found = [(name, *row) for name, own in parts.items() for row in self._by_arm(own, self._fitted(own))]
            return pd.DataFrame(found, columns=TABLE_COLUMNS)
        table = pd.DataFrame([(None, *row) for row in self._by_arm(self.rows, self.regression)], columns=TABLE_COLUMNS)
        table.loc[table.estimate == self.seen.estimate, ["estimate", "low", "high"]] = self.size.estimate, *bounds
        return table

    def _fitted(self, subgroup: Rows) -> Regression | None:
        try:
            return subgroup.fitted(self.holding.held)
        except ValueError:  # It lacks an arm, or has too few rows.
            return None

    def _by_arm(self, rows: Rows, regression: Regression | None) -> Iterator[tuple[Any, float, float, float, int]]:
        question = self.question
        complete = rows.complete(self.holding.held)
        first, second = question.levels or (np.nan, np.nan)
        for level in [level for level in question.names if level != first] if question.has_arms else [second]:
            used = complete & np.isin(rows.cause, [first, level]) if question.has_arms else complete
            size = Size(np.nan)
            if regression is not None and (level == second or not question.has_arms):
                size = regression.size()
            elif regression is not None and (rows.cause[complete] == level).any():
                with suppress(ValueError):
                    size = copy(regression).aim(rows.move_to(level, complete)).size()
            yield question.names.get(level), size.estimate, *size.interval(self.confidence), int(used.sum())
