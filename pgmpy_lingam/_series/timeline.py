"""The one place that gives each row its time, its phase and its unit, for the fit and for every later call."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pgmpy_lingam._numerics.exogenous import level_means
from pgmpy_lingam._read.counters import names_rows
from pgmpy_lingam._read.groups import Stacked
from pgmpy_lingam._runtime.messages import listing, unknown_name
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.baseline import Baseline, Steps
from pgmpy_lingam._series.clock import Clock, Unit, find_clock
from pgmpy_lingam._series.dates import CONVERT, YEARS, as_times, is_dated, plain, utc_offsets

_TIME_NAME = r"(?i)(year|yr|time|period|quarter|month|week|day|date|wave|visit|step|t)"
_CALENDAR_NAME = r"(?i)(year|yr|month|date)"  # In a single series, only such a column of numbers counts the time.
_EVEN_SHARE = 0.8  # A column counts time if this share of its steps are the same.
_ROUNDING = 0.05  # By so much may equal steps differ, where hours are written as parts of a day.
_LEAST_STAMP = 10**9  # Seconds since 1970, and hours such as 2020013121, are more. No row's number is.
_APART = 4.0  # In deviations. A series' rows lie nearer to its own level than this, on average.
_SAME = 1e-3  # As a share of the distance to the next level. Only the fitted rows themselves come so near.


@dataclass(frozen=True)
class Source:
    """Where a table keeps its times. ``column`` is None for the index."""

    labels: pd.Index
    column: Hashable = None
    is_named: bool = False  # Whether it is known to be the time, so that the rows may be sorted by it.

    @cached_property
    def times(self) -> pd.Index:
        return as_times(self.labels)


class Timeline(NamedTuple):
    """The stacked ``rows`` in time order within each series, and what the clock says of each of those."""

    clock: Clock
    rows: Indices
    times: pd.Index
    steps: Steps
    is_placed: bool  # Whether the ticks and the phases are those of the fitted clock.
    notes: list[str]


def find_source(stacked: Stacked, spared: list[Hashable], name: Hashable, notes: list[str]) -> Source:
    """Return the column or the index level of that ``name``, or else the one that holds the times.

    ``spared`` columns are variables.
    """
    frame = stacked.frame
    if name is not None and name in frame and frame.columns.is_unique:
        return Source(pd.Index(frame[name]), name, True)
    if name is not None and name in stacked.index.names:
        return Source(stacked.index.get_level_values(name), None, True)
    level = _time_level(stacked)
    source = Source(level)
    if is_dated(level := source.times):
        return source
    counters = []
    for label in _candidates(stacked, spared):
        source = Source(pd.Index(frame[label]), label)
        times = source.times
        if is_dated(times):
            return source
        is_offered = len(stacked.names) > 1 or re.fullmatch(_CALENDAR_NAME, str(label))
        if is_offered and times.dtype.kind in "iuf" and _counts_time(times, stacked.ids, _is_time_name(label)):
            counters.append(label)
    if _is_time_name(level.name) and level.dtype.kind in "iuf":
        return Source(level, None, _is_distinct(level, stacked.ids))
    counters = list(filter(_is_time_name, counters))[:1] or counters
    if len(counters) > 1:
        raise ValueError(f"Each of {listing(counters)} counts the steps. Name the clock, as in time={counters[0]!r}.")
    if not counters:
        is_whole = level.dtype.kind in "iu" and len(level) > 0
        are_times = is_whole and (level.min() > _LEAST_STAMP or YEARS[0] < level.min() <= level.max() < YEARS[1])
        return Source(level, None, are_times and _is_distinct(level, stacked.ids))
    if not _is_time_name(counters[0]):
        notes.append(
            f"Column {counters[0]!r} rises evenly within each series, so it is taken as the clock, and is no variable. "
            f"Pass time={counters[0]!r} if that is right. To keep it as a cause, pass exogenous=[{counters[0]!r}]."
        )
    return Source(pd.Index(frame[counters[0]]), counters[0])


def read_timeline(stacked: Stacked, spared: list[Hashable], time: Hashable, fitted: Clock | None) -> Timeline:
    """Read the rows' times by the ``fitted`` clock, or by a new one if that does not suit them."""
    notes: list[str] = []
    source = find_source(stacked, spared, time if fitted is None else clock_name(fitted), notes)
    if fitted is None and time is not None and time not in [*stacked.frame, *stacked.index.names]:
        raise unknown_name("time", time, [*stacked.frame, *stacked.index.names], "a column or a level of the index")
    times = source.times
    if fitted is None and time is not None and not (is_dated(times) or times.dtype.kind in "iuf"):
        raise ValueError(f"time names {time!r}, which holds no dates or numbers. Convert it with pandas.to_datetime.")
    ids = stacked.ids
    # Text that is the same all along a series only names it.
    if fitted is None and times.inferred_type == "string" and times.nunique() > len(stacked.names):
        raise ValueError(
            f"The index holds text such as {times[0]!r:.60}, which is not read as times, so the rows' order in time is "
            f"not known. {CONVERT} If the rows are in time order with the oldest first, drop the index."
        )
    rows = _in_time_order(times, ids, source.is_named or source.column is not None, notes)
    offsets = utc_offsets(source.labels, times)[rows]
    times = times[rows]
    suits = fitted is not None and _suits(fitted, source, times)
    if fitted is not None and suits:
        clock = replace(fitted, column=source.column)
    else:
        clock = _new_clock(stacked, source, times, offsets, notes)
    shifts = clock.shifts(times, offsets)
    is_placed = suits and shifts is not None
    has_no_times = clock.unit is Unit.ROWS or (stacked.is_bare and source.column is None)
    if has_no_times:  # Only series as long as those of the fit began when they did.
        is_placed = is_placed and np.bincount(ids).min() >= clock.n_rows
    ticks, runs = _ticks_and_runs(clock, times, stacked)
    shifts = np.zeros_like(ticks) if shifts is None else shifts
    steps = Steps(ticks, ids, stacked.names, runs, shifts, clock.steps_per_day)
    return Timeline(clock, rows, times, steps, bool(is_placed), notes)


def without_blank_rows(stacked: Stacked, spared: list[Hashable], time: Hashable) -> Stacked:
    """Leave out the rows that have neither a time nor a value, as at the end of a spreadsheet."""
    frame = stacked.frame
    is_blank = frame.isna().to_numpy().all(axis=1)
    if is_blank.all() or not is_blank.any():
        return stacked
    filled = _take(stacked, ~is_blank)
    if find_source(filled, spared, time, []).column is not None:
        return filled
    return _take(stacked, ~is_blank | stacked.index.to_frame().notna().all(axis=1).to_numpy())


def _take(stacked: Stacked, kept: Mask) -> Stacked:
    """Whole numbers such as 202001 get back the type that the empty cells took from them."""

    def whole(cells: pd.Index | pd.Series) -> pd.Index | pd.Series:
        is_whole = cells.dtype.kind == "f" and not cells.hasnans and (cells % 1 == 0).all()
        return cells.astype(np.int64) if is_whole and np.abs(cells).max() < 2**53 else cells

    frame = stacked.frame[kept].reset_index(drop=True).apply(whole)
    return stacked._replace(frame=frame, index=whole(stacked.index[kept]), ids=stacked.ids[kept])


def clock_name(clock: Clock) -> Hashable:
    return clock.name if clock.column is None else clock.column


def name_units(values: Floats, steps: Steps, baseline: Baseline, deviations: Floats) -> Steps:
    """Give series that came without names those of the fit, by their levels or else by their places in a list."""
    known = list(baseline.levels)
    used = baseline.is_adjusted & (deviations > 0)
    left = (
        values - baseline.means[:, None] - replace(baseline, slopes=None).timed(steps) - baseline.known_shocks(steps)[0]
    )
    profiles = level_means(left, steps.units, len(steps.names)).T[:, used] / deviations[used]
    tree = KDTree(np.array([*baseline.levels.values()])[:, used] / deviations[used])
    distances, places = tree.query(profiles, k=2)
    nearest, runner_up = distances.T
    is_near = nearest**2 < _APART**2 * np.count_nonzero(used) * (not baseline.slopes)
    is_clear = (nearest < _SAME * runner_up) | (is_near & (runner_up**2 - nearest**2 > _APART**2))
    if is_clear.all() and len(set(places[:, 0])) == len(profiles):
        return steps._replace(names=[known[place] for place in places[:, 0]])
    if steps.names == known:
        return steps
    raise ValueError(
        f"Each fitted series has its own level, and nothing shows which of {listing(known, most=4)} these rows belong "
        f"to. Keep the column of groups, or pass the rows under their series' name, as in {{{known[-1]!r}: rows}}."
    )


def _candidates(stacked: Stacked, spared: list[Hashable]) -> Iterator[Hashable]:
    frame = stacked.frame
    for label, dtype in frame.dtypes.items() if frame.columns.is_unique else ():
        is_measure = dtype.kind in "biufc" and len(stacked.names) == 1 and not _is_time_name(label)
        if is_measure and dtype.kind in "iu":  # Numbers such as 20200131 may have any name.
            is_measure = not frame[label].is_unique
        if not (is_measure or label in spared or names_rows(label)):
            yield label


def _is_distinct(times: pd.Index, ids: Indices) -> bool:
    """Tell whether no series repeats a time. An index that does may join several, which sorting would mix."""
    return pd.MultiIndex.from_arrays([ids, times]).is_unique


def _is_time_name(label: Hashable) -> bool:
    return bool(re.fullmatch(_TIME_NAME, str(label)))


def _counts_time(column: pd.Index, ids: Indices, is_named: bool) -> bool:
    """Tell whether numbers rise in equal steps within each series. Unless their name says time, they must be whole."""
    numbers = column.to_numpy(float)
    if not (np.isfinite(numbers) if is_named else numbers == np.rint(numbers)).all():
        return False
    rows = np.lexsort([numbers, ids]) if is_named else slice(None)
    steps = np.diff(numbers[rows])[np.diff(ids) == 0]
    return (
        len(steps) > 0 and steps.min() > 0 and np.mean(steps <= steps.min() * (1 + _ROUNDING * is_named)) >= _EVEN_SHARE
    )


def _time_level(stacked: Stacked) -> pd.Index:
    index = stacked.index
    if not isinstance(index, pd.MultiIndex):
        return index
    levels = [index.get_level_values(k) for k, name in enumerate(index.names) if name is None or name != stacked.column]
    dated = [level for level in levels if is_dated(as_times(level))]
    named = [level for level in levels if _is_time_name(level.name) and level.dtype.kind in "iuf"]
    if len(named) == 2 and str(named[1].name).lower() in ("month", "quarter"):
        per_year = 12 if named[1].name.lower() == "month" else 4
        ordinals = (named[0].to_numpy() - 1970) * per_year + named[1].to_numpy() - 1
        return pd.PeriodIndex.from_ordinals(ordinals.astype(int), freq=named[1].name[0].upper())
    level = (dated or named or levels)[-1]
    if level is not levels[-1] and len(stacked.names) == 1 and not level.is_unique:
        raise _repeated(level[level.duplicated()][0])
    return level


def _repeated(time: object) -> ValueError:
    return ValueError(
        f"The time index repeats {time}. If the table holds several series, name the column that tells them apart "
        "with groups=; otherwise keep one row per time, or name the clock with time=."
    )


def _in_time_order(times: pd.Index, ids: Indices, is_named: bool, notes: list[str]) -> Indices:
    """Return the rows sorted by time within each series. An index of plain numbers leaves them as they are."""
    rows = np.arange(len(ids))
    is_time = is_dated(times) or is_named
    if (is_time or times.dtype.kind in "iuf") and times.hasnans:
        place = int(times.isna().argmax())
        where = f"after {times[place - 1]}" if place else "in the first row"
        raise ValueError(
            f"The time index has missing values, the first {where}. Drop those rows, or give them their times."
        )
    if not is_time:
        return rows
    ranks = times.factorize(sort=True)[0]
    same_series = np.diff(ids) == 0
    if (np.diff(ranks)[same_series] < 0).any():
        rows = np.lexsort([ranks, ids])
        notes.append("The time index is not sorted, so the rows were put in time order.")
    if (repeats := same_series & (np.diff(ranks[rows]) == 0)).any():
        raise _repeated(times[rows][1:][repeats][0])
    return rows


def _suits(clock: Clock, source: Source, times: pd.Index) -> bool:
    """Tell whether these are times of the clock's kind, and not the row numbers of a table that lacks them."""
    if clock.unit is Unit.NUMBERS and times.name is None:
        restarts = clock.origin != 0 and len(times) > 0 and times[0] == 0
        if clock.column is not None or restarts:
            return False
    return clock.can_read(times)


def _new_clock(stacked: Stacked, source: Source, times: pd.Index, offsets: Floats, notes: list[str]) -> Clock:
    zone = getattr(plain(source.labels), "tz", None)
    seen = frozenset(np.unique(offsets).tolist())
    return replace(
        find_clock(times, stacked.ids, stacked.names, notes),
        column=source.column,
        name=source.labels.name if source.is_named or is_dated(times) else None,
        zone=zone,
        utc_offsets=seen if zone is None or len(seen) == 1 else frozenset(),
        n_rows=int(np.bincount(stacked.ids, minlength=1).min()),
    )


def _ticks_and_runs(clock: Clock, times: pd.Index, stacked: Stacked) -> tuple[Indices, Indices]:
    ids = stacked.ids
    places = np.arange(len(ids)) - ids.searchsorted(ids)
    if clock.unit is Unit.ROWS:
        return places, ids
    ticks = clock.ticks(times)
    runs = np.append(0, np.cumsum(~clock.follows(ticks) | (np.diff(ids) > 0)))[: len(ids)]
    if clock.starts:
        firsts = ticks[places == 0]
        if stacked.has_names:
            starts = np.array([clock.starts.get(*pair) for pair in zip(stacked.names, firsts, strict=True)])
        else:
            known = np.sort([*clock.starts.values()])
            starts = known[np.maximum(known.searchsorted(firsts, "right") - 1, 0)]
        ticks = ticks - starts[ids]
    return np.rint(ticks).astype(np.intp), runs
