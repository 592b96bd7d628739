"""A series' clock: how long a step is, which rows follow one another, and what comes next.

It is read once, at the fit. Later tables are held against it.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._input.dates import column_times, find_times, is_daily, is_dated, repeated_time
from pgmpy_lingam._input.groups import Stacked
from pgmpy_lingam._runtime.types import Floats, Indices

# A step may be this much shorter or longer than the usual one, as in a log whose readings come a little late.
_SHORT = 0.75
_LONG = 1.3
_IRREGULAR = 0.05  # An index is irregular if this share of its steps are no multiples of the usual one.
_LONGEST_HOLIDAY = 4  # In working days. Work goes on after it as after a weekend.
_LEAST_HOLIDAYS = 2  # In a year. Rarer gaps in working days are lost readings.
_LEAST_WORKING_DAYS = 10  # Fewer days may lack a weekend by chance.
_MONTHLY_SLACK = 4  # The days by which a month's first or last working day may vary.
_CONSECUTIVE = 0.8  # A panel's row numbers tell its time only if this share of them count on by one.
_SHORTEST_MONTH = 28  # In days.
_USUAL_STEP = 0.25  # The quantile of the steps that is the clock's own, even if most of them span a gap.
_DAY = 86_400.0  # In seconds.
_YEAR = 365.25  # In days.
_WORKING_YEAR = 260.9  # In working days.


class Unit(Enum):
    """What a clock counts."""

    ROWS = auto()
    NUMBERS = auto()
    SECONDS = auto()
    LOCAL_SECONDS = auto()  # For steps of whole days, which a change of the clocks does not move.
    WORKING_DAYS = auto()
    MONTHS = auto()


@dataclass(frozen=True)
class Clock:
    unit: Unit
    step: float = 1.0  # In the unit.
    column: Hashable = None  # The column that holds the times, if the index does not.
    origin: float = 0.0
    has_holidays: bool = False
    starts: Mapping[Hashable, float] = field(default_factory=dict)  # Each series' own origin, among row numbers.

    def can_read(self, times: pd.Index) -> bool:
        if self.unit in (Unit.ROWS, Unit.NUMBERS):
            return self.unit is Unit.ROWS or times.dtype.kind in "iuf"
        return is_dated(times) and (self.unit is Unit.SECONDS or not isinstance(times, pd.TimedeltaIndex))

    def ticks(self, times: pd.Index) -> Floats:
        """Return the times in steps since the origin."""
        return (_count(times, self.unit) - self.origin) / self.step

    def periods(self) -> list[float]:
        """Return the seasons that the calendar suggests, in steps."""
        lengths: dict[Unit, list[float]] = {
            Unit.SECONDS: [_DAY, 7 * _DAY, _YEAR * _DAY],
            Unit.LOCAL_SECONDS: [7 * _DAY, _YEAR * _DAY],
            Unit.WORKING_DAYS: [5, _WORKING_YEAR],
            Unit.MONTHS: [12],
        }
        periods = [length / self.step for length in lengths.get(self.unit, [])]
        return [round(period) if abs(period - round(period)) < 1e-3 else period for period in periods if period >= 2]

    def after(self, times: pd.Index, steps: int) -> pd.Index:
        """Return the times of the steps after the last, or 1, 2, … if the clock only counts rows."""
        ahead = np.arange(1, steps + 1)
        if self.unit is Unit.ROWS:
            return pd.RangeIndex(1, steps + 1, name="step")
        if self.unit is Unit.NUMBERS:
            step = round(self.step) if times.dtype.kind in "iu" else self.step
            return pd.Index(times[-1] + step * ahead, name=times.name)
        if isinstance(times, pd.PeriodIndex):
            return self.after(times[-1:].to_timestamp(), steps).to_period(times.freq)
        last = times[-1]
        if self.unit is Unit.MONTHS:
            months = (round(self.step) * ahead).tolist()
            dates = [last + (pd.offsets.MonthEnd(k) if last.is_month_end else pd.DateOffset(months=k)) for k in months]
        elif self.unit is Unit.WORKING_DAYS:
            dates = [last + pd.offsets.BDay(k) for k in ahead.tolist()]
        elif self.unit is Unit.LOCAL_SECONDS:
            dates = [last + pd.DateOffset(days=round(self.step / _DAY) * k) for k in ahead.tolist()]
        else:
            dates = [last + pd.Timedelta(seconds=self.step * k) for k in ahead.tolist()]
        return pd.Index(dates, name=times.name)


class Timeline(NamedTuple):
    """The stacked ``rows`` in time order within each series, and what the clock says of each of those."""

    clock: Clock
    rows: Indices
    times: pd.Index
    ticks: Indices
    runs: Indices  # The number of the row's stretch of unbroken steps.
    notes: list[str]


def read_timeline(stacked: Stacked, spared: list[Hashable], clock: Clock | None = None) -> Timeline:
    """Read the rows' times by a fitted ``clock``, or by a new one if that does not suit them."""
    if clock is not None and clock.column is not None and clock.column in stacked.frame:
        times = column_times(stacked.frame, clock.column)
        column = clock.column
    else:
        times, column = find_times(stacked, spared)
    ids = stacked.ids
    notes = []
    rows = np.arange(len(ids))
    same_series = np.diff(ids) == 0
    is_time = is_dated(times) or column is not None
    if is_time or times.dtype.kind in "iuf":
        if times.hasnans:
            raise ValueError("The time index has missing values. Drop those rows, or give them their times.")
        numbers = _count(times, Unit.SECONDS if is_dated(times) else Unit.NUMBERS)
        if is_time and (np.diff(numbers)[same_series] < 0).any():
            rows = np.lexsort([numbers, ids])
            notes.append("The time index is not sorted, so the rows were put in time order.")
        times = times[rows]
        if is_time and (repeats := same_series & (np.diff(numbers[rows]) == 0)).any():
            raise repeated_time(times[1:][repeats][0])
    if clock is None or not clock.can_read(times):
        clock = _new_clock(times, stacked, column, notes)
    places = np.arange(len(ids)) - ids.searchsorted(ids)
    if clock.unit is Unit.ROWS:
        return Timeline(clock, rows, times, places, ids, notes)
    ticks = clock.ticks(times)
    steps = np.diff(ticks)
    longest = 1.5 + _LONGEST_HOLIDAY if clock.has_holidays else _LONG
    follows = (steps > _SHORT) & (steps < longest) & same_series
    if clock.starts:
        firsts = ticks[np.flatnonzero(places == 0)]
        ticks = ticks - np.array([clock.starts.get(*pair) for pair in zip(stacked.names, firsts, strict=True)])[ids]
    runs = np.append(0, np.cumsum(~follows))[: len(rows)]
    return Timeline(clock, rows, times, np.rint(ticks).astype(np.intp), runs, notes)


def _new_clock(times: pd.Index, stacked: Stacked, column: Hashable, notes: list[str]) -> Clock:
    """Find the unit and the step of some times, and add to the ``notes`` what is odd about them."""
    same_series = np.diff(stacked.ids) == 0
    by_rows = Clock(Unit.ROWS, column=column)
    if not (is_dated(times) or times.dtype.kind in "iuf") or len(times) == 0:
        return by_rows
    unit = _unit_of(times)
    counts = _count(times, unit)
    steps = np.diff(counts)[same_series]
    if len(steps) == 0:
        return Clock(unit, column=column) if unit is Unit.NUMBERS else by_rows
    # Row numbers that run through a whole panel come from the table that it was cut or sorted from.
    are_row_numbers = unit is Unit.NUMBERS and len(stacked.names) > 1 and times.name is None and times.is_unique
    if are_row_numbers and np.mean(steps == 1) < _CONSECUTIVE:
        return by_rows
    usual = np.quantile(steps, _USUAL_STEP, method="lower")
    is_usual = (steps > _SHORT * usual) & (steps < _LONG * usual)
    if (steps <= 0).any():
        notes.append(
            "The index is not sorted, and the rows are taken in the order given. If the index is the time, call "
            "sort_index() first; if the table joins several series, pass them as a list, or with groups=."
        )
        if is_usual.mean() < 0.5:
            return by_rows
    elif np.mean(np.abs(steps / usual - np.maximum(np.rint(steps / usual), 1)) > _LONG - 1) > _IRREGULAR:
        notes.append(
            "The time index is irregular: its steps differ in length. Each row is taken as one step after the row "
            "before, which blurs the lags. Put the series on a regular grid, for instance with resample."
        )
        return by_rows
    has_holidays = unit is Unit.WORKING_DAYS and np.mean(steps > 1) >= _LEAST_HOLIDAYS / _WORKING_YEAR
    clock = Clock(unit, float(steps[is_usual].mean()), column, float(counts.min()), bool(has_holidays))
    if not are_row_numbers:
        return clock
    firsts = clock.ticks(times)[np.append(True, ~same_series)]
    return replace(clock, starts=dict(zip(stacked.names, firsts.tolist(), strict=True)))


def _unit_of(times: pd.Index) -> Unit:
    if not is_dated(times):
        return Unit.NUMBERS
    if isinstance(times, pd.TimedeltaIndex):
        return Unit.SECONDS
    dates = (times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times).unique()
    if not is_daily(dates):
        return Unit.SECONDS
    gaps = np.diff(np.sort(_count(dates, Unit.LOCAL_SECONDS))) / _DAY
    if len(gaps) and gaps.min() > _SHORTEST_MONTH - _MONTHLY_SLACK and np.ptp(dates.day) <= _MONTHLY_SLACK + 1:
        return Unit.MONTHS
    is_working = len(dates) > _LEAST_WORKING_DAYS and (dates.day_of_week < 5).all() and np.median(gaps) == 1
    return Unit.WORKING_DAYS if is_working else Unit.LOCAL_SECONDS


def _count(times: pd.Index, unit: Unit) -> Floats:
    """Return the times as numbers of the unit."""
    if unit is Unit.NUMBERS:
        return times.to_numpy(float)
    if isinstance(times, pd.TimedeltaIndex):
        return times.total_seconds().to_numpy()
    if unit is Unit.MONTHS:
        return (12.0 * times.year + times.month).to_numpy()
    dates = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    if dates.tz is not None:
        dates = dates.tz_convert(None) if unit is Unit.SECONDS else dates.tz_localize(None)
    if unit is Unit.WORKING_DAYS:
        return np.busday_count("1970-01-05", dates.to_numpy().astype("datetime64[D]")).astype(float)
    return dates.to_numpy().astype("datetime64[us]").astype(np.int64) / 1e6
