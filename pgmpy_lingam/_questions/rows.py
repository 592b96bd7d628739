"""The rows in which an effect is measured: those that have the cause, the effect and all that is held fixed."""

import numpy as np

from pgmpy_lingam._questions.question import Question
from pgmpy_lingam._questions.regression import Regression, Size
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.model import Fit
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.tables import Window

_ROWS_PER_HELD = 5  # With fewer, holding a column only to be safe costs more than it saves.
_LEAST_SHARE = 0.5  # Nor may such columns' gaps cost more than half the rows.
_SELECTIVE = 3.0  # In standard errors. Rows with gaps that differ by more in their outcome are no random sample.


class Rows:
    """``values`` has the table's variables. In a series, each ``outcome`` lies the question's lag after its row."""

    def __init__(self, table: Table, values: Floats, question: Question) -> None:
        now, later = _steps_apart(table, question.lag)
        self._table = table
        self._question = question
        self.values = values[:, now]
        self.outcome = values[question.target, later]
        self._ids = getattr(table, "ids", np.zeros(len(table.index), np.intp))[now]
        self._gaps = np.isnan(self.values)
        self._has_both = ~self._gaps[question.causes].any(axis=0) & ~np.isnan(self.outcome)

    def complete(self, held: Mask) -> Mask:
        return self._has_both & ~self._gaps[held].any(axis=0)

    def can_afford(self, held: Mask) -> bool:
        """Tell whether there are the rows to hold all these variables fixed."""
        n_rows = np.count_nonzero(self.complete(held))
        n_weights = (np.count_nonzero(held) + 1) * (self._ids.max() + 1)
        return bool(n_rows >= max(_ROWS_PER_HELD * n_weights, _LEAST_SHARE * np.count_nonzero(self._has_both)))

    def regression(self, held: Mask, rows: Mask | None = None) -> Regression:
        """Return the straight-line regression in the complete rows, or in some of them."""
        question = self._question
        rows = self.complete(held) if rows is None else rows
        ends = [*(np.flatnonzero(np.diff(self._ids[rows])) + 1).tolist(), int(np.count_nonzero(rows))]
        if ends[-1] <= np.count_nonzero(held) + len(question.causes) + len(ends):
            raise ValueError(
                f"Only {ends[-1]} rows have {question.cause!r}, {question.effect!r} and the {np.count_nonzero(held)} "
                "variables to hold fixed, which is too few to measure the effect. Use more rows, or fewer columns."
            )
        cause, fixed = (self.values[variables].compress(rows, axis=1) for variables in (question.causes, held))
        groups = list(map(slice, [0, *ends], ends))
        return Regression(cause, self.outcome[rows], fixed, question.move, groups, _absorbed(self._table))

    def unless_selective(self, size: Size, held: Mask, fit: Fit) -> Size | None:
        """Return the effect in the fit's filled rows, if the complete ones would bias it.

        They do where cells go missing because of the outcome. Filled cells are no evidence, so the error stays.
        """
        sample = fit.sample
        if sample.drawn is None or sample.rows is None or self._ids.any() or size.bends:
            return None
        values = np.full(self._table.values.shape, np.nan)
        values[np.ix_(fit.varying, sample.rows)] = sample.mean[:, None] + sample.std[:, None] * sample.values
        filled = Rows(self._table, values, self._question)
        is_complete = self.complete(held)[filled.complete(held)]
        if is_complete.all():
            return None
        regression = filled.regression(held)
        scores = regression.span.left(is_complete.astype(float)) * regression.residual
        if abs(scores.sum()) <= _SELECTIVE * np.sqrt(scores @ scores / is_complete.mean()):
            return None
        return size._replace(estimate=regression.size().estimate)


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
