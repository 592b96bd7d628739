"""A series' clock: how long a step is, which rows follow one another, and what comes next.

It is read once, at the fit. Later tables are checked against it.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from enum import Enum, auto

import numpy as np
import pandas as pd

from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.dates import is_daily, is_dated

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
_MONTHS_END = 31
_USUAL_STEP = 0.25  # The quantile of the steps that is the clock's own, even if most of them span a gap.
_FIRST_MIDNIGHT = 11  # The hour in UTC at which New Zealand's next day begins, in summer.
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


_BY_THE_DAY = (Unit.WORKING_DAYS, Unit.MONTHS)  # These ignore the time of day.


@dataclass(frozen=True)
class Clock:
    unit: Unit
    step: float = 1.0  # In the unit.
    column: Hashable = None  # The column that holds the times, if the index does not.
    origin: float = 0.0
    has_holidays: bool = False
    starts: Mapping[Hashable, float] = field(default_factory=dict)  # Each series' own origin, among row numbers.
    name: Hashable = None  # That of the column or the index level.
    zone: tzinfo | None = None
    utc_offsets: frozenset[float] | None = None  # Those by which times without that zone are known to be local.
    day: int = 0  # Of the month, in a monthly series. 31 is its end.
    skips_weekends: bool = False  # Whether that day gives way to the month's nearest working day.
    n_rows: int = 0  # Those of the shortest series.
    lead: pd.Timedelta | None = None  # What takes local midnights that are written in UTC to their own days.

    @property
    def steps_per_day(self) -> float:
        return _DAY / self.step

    def can_read(self, times: pd.Index) -> bool:
        if self.unit in (Unit.ROWS, Unit.NUMBERS):
            return self.unit is Unit.ROWS or times.dtype.kind in "iuf"
        return is_dated(times) and (self.unit is Unit.SECONDS or not isinstance(times, pd.TimedeltaIndex))

    def ticks(self, times: pd.Index) -> Floats:
        """Return the times in steps since the origin."""
        return (_count(times if self.lead is None else times + self.lead, self.unit) - self.origin) / self.step

    def follows(self, ticks: Floats) -> Mask:
        """Tell whether each time but the first is one step after the one before."""
        steps = np.diff(ticks)
        return (steps > _SHORT) & (steps < (1.5 + _LONGEST_HOLIDAY if self.has_holidays else _LONG))

    def shifts(self, times: pd.Index, utc_offsets: Floats) -> Indices | None:
        """Return the steps by which the local clock is ahead of the ticks, or None if that cannot be known."""
        if self.unit is not Unit.SECONDS or self.utc_offsets is None:
            return np.zeros(len(times), np.intp)
        if self.zone is not None and getattr(times, "tz", None) is not None:
            utc_offsets = (times.tz_convert(self.zone).tz_localize(None) - times.tz_convert(None)).total_seconds()
        elif not self.utc_offsets.issuperset(np.unique(utc_offsets).tolist()):
            return None
        return np.rint(np.asarray(utc_offsets) / self.step).astype(np.intp)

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

    def after(self, lasts: pd.Index, steps: int) -> pd.Index:
        """Return the times of the steps after each of ``lasts`` in turn, or 1, 2, … if the clock only counts rows."""
        ahead = np.tile(np.arange(1, steps + 1), len(lasts))
        if self.unit is Unit.ROWS:
            return pd.Index(ahead, name="step")
        if isinstance(lasts, pd.PeriodIndex):
            return self.after(lasts.to_timestamp(), steps).to_period(lasts.freq)
        if self.lead is not None:
            return replace(self, lead=None).after(lasts + self.lead, steps) - self.lead
        lasts = lasts.repeat(steps)
        if self.unit is Unit.NUMBERS:
            return lasts + ahead * (round(self.step) if lasts.dtype.kind in "iu" else self.step)
        if self.unit is Unit.SECONDS:
            moved = lasts + pd.to_timedelta(round(1e9 * self.step) * ahead, "ns")
            return (moved.as_unit(lasts.unit) if (moved.as_unit(lasts.unit) == moved).all() else moved).rename(
                lasts.name
            )
        local = lasts.tz_localize(None)
        dates = local.normalize()
        moved = (self._dates_after(dates, ahead) + (local - dates)).as_unit(lasts.unit)
        return moved.tz_localize(lasts.tz, np.ones(len(moved), bool), "shift_forward").rename(lasts.name)

    def _dates_after(self, dates: pd.DatetimeIndex, ahead: Indices) -> pd.DatetimeIndex:
        if self.unit is Unit.WORKING_DAYS:
            return pd.DatetimeIndex(np.busday_offset(dates.to_numpy("datetime64[D]"), ahead, "backward"))
        if self.unit is Unit.LOCAL_SECONDS:
            return dates + pd.to_timedelta(round(self.step / _DAY) * ahead, "D")
        is_usual = (dates.day == np.minimum(self.day, dates.days_in_month)) | self.skips_weekends
        days = np.select([is_usual, dates.is_month_end], [self.day, _MONTHS_END], dates.day)
        months = dates.to_period("M") + round(self.step) * ahead
        moved = months.to_timestamp() + pd.to_timedelta(np.minimum(days, months.days_in_month) - 1, "D")
        if self.skips_weekends:
            return moved.map(pd.offsets.BDay().rollback if self.day == _MONTHS_END else pd.offsets.BDay().rollforward)
        return moved


def find_clock(times: pd.Index, ids: Indices, names: list[Hashable], notes: list[str]) -> Clock:
    """Find the unit and the step of the times of some series, and add to the ``notes`` what is odd about them."""
    same_series = np.diff(ids) == 0
    by_rows = Clock(Unit.ROWS)
    if not (is_dated(times) or times.dtype.kind in "iuf") or len(times) == 0:
        return by_rows
    if (lead := _lead(times)) is not None and _unit_of(days := (times + lead).normalize()) in _BY_THE_DAY:
        return replace(find_clock(days, ids, names, notes), lead=lead)
    unit = _unit_of(times)
    counts = _count(times, unit)
    steps = np.diff(counts)[same_series]
    if len(steps) == 0:
        return Clock(unit) if unit is Unit.NUMBERS else by_rows
    # Row numbers that run through a whole panel come from the table that it was cut or sorted from.
    are_row_numbers = unit is Unit.NUMBERS and len(names) > 1 and times.name is None and times.is_unique
    if are_row_numbers and np.mean(steps == 1) < _CONSECUTIVE:
        return by_rows
    usual = np.quantile(steps, _USUAL_STEP, method="lower")
    is_usual = (steps > _SHORT * usual) & (steps < _LONG * usual)
    if (steps <= 0).any():
        notes.append(
            "The index is not sorted, and the rows are taken in the order given. If the index is the time, sort by it "
            "first; if the table joins several series, pass them as a list, or with groups=."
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
    clock = Clock(unit, _step(steps[is_usual], unit), origin=float(counts.min()), has_holidays=bool(has_holidays))
    if unit is Unit.MONTHS and isinstance(times, pd.DatetimeIndex):
        for day, offset in (1, pd.offsets.BMonthBegin()), (_MONTHS_END, pd.offsets.BMonthEnd()):
            if times.day.nunique() > 2 and all(map(offset.is_on_offset, times.unique())):
                return replace(clock, day=day, skips_weekends=True)
        return replace(clock, day=_MONTHS_END if times.is_month_end.all() else int(np.bincount(times.day).argmax()))
    if not are_row_numbers:
        return clock
    firsts = clock.ticks(times)[np.append(True, ~same_series)]
    return replace(clock, starts=dict(zip(names, firsts.tolist(), strict=True)))


def _step(steps: Floats, unit: Unit) -> float:
    """Return the roundest length, from the median step, that keeps up with all the steps. Their mean always does."""
    median = float(np.median(steps))
    lengths = [round(median, digits) for digits in range(10)] if unit in (Unit.SECONDS, Unit.NUMBERS) else []
    slack = (1 - _SHORT) * median / len(steps)
    return next((length for length in lengths if abs(length - steps.mean()) < slack), float(steps.mean()))


def _lead(times: pd.Index) -> pd.Timedelta | None:
    """Return the lead of days whose hour moves with a summer time that their own zone does not have."""
    if not isinstance(times, pd.DatetimeIndex):
        return None
    local = times.tz_localize(None)
    hours = np.unique((local - local.normalize()).total_seconds()) / 3600
    if (
        len(hours) != 2
        or hours[1] - hours[0] not in (1, 23)
        or local.unique().normalize().duplicated().mean() > _IRREGULAR
    ):
        return None
    summer = hours[int(hours[1] - hours[0] == 23)]
    return pd.Timedelta(minutes=round(60 * (24 - summer)) if summer >= _FIRST_MIDNIGHT else 0).as_unit("s")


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
