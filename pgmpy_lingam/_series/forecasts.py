"""Carrying fitted series on, all at once."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._read.categories import index_of
from pgmpy_lingam._read.groups import Form, Stacked, stack
from pgmpy_lingam._read.table import read_columns
from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._series.baseline import Steps
from pgmpy_lingam._series.clock import Clock, Unit
from pgmpy_lingam._series.dates import YEARS, is_dated
from pgmpy_lingam._series.lags import run_forward
from pgmpy_lingam._series.tables import Series
from pgmpy_lingam._series.timeline import clock_name, find_source


def forecast(weights: Floats, intercepts: Floats, history: Series, n_steps: int, future: Any) -> pd.DataFrame:
    """Return the next steps of each series in turn. ``weights`` reads ``[lag, cause, effect]``."""
    clock = history.setting.clock
    assert clock is not None
    exogenous = history.setting.exogenous
    n_units = len(history.steps.names)
    lasts = history.steps.units.searchsorted(np.arange(n_units), "right") - 1
    past = _past(history, lasts, len(weights) - 1)
    times = clock.after(history.stamps[lasts], n_steps)
    ahead = np.tile(np.arange(1, n_steps + 1), n_units)
    steps = _steps_ahead(history, clock, lasts.repeat(n_steps), ahead, times)
    offsets = _offsets(history, steps, lasts.repeat(n_steps), ahead)
    inputs = np.repeat(intercepts[:, None], len(ahead), axis=1)
    if exogenous.any():
        inputs[exogenous] = _future_values(history, clock, future, times, n_steps) - offsets[exogenous]
    by_step = inputs.reshape(-1, n_units, n_steps).T
    values = np.stack(run_forward(weights, past, list(by_step)), axis=1).reshape(len(ahead), -1) + offsets.T
    index = _as_the_user_wrote(times, history)
    stacked = history.stacked
    if n_units > 1 or stacked.form is Form.GROUPS:
        names = pd.Index(stacked.names)[steps.units]  # Names that are tuples get a level for each part.
        levels = [names.get_level_values(k).rename(stacked.column) for k in range(names.nlevels)]
        index = pd.MultiIndex.from_arrays([*levels, index])
    return pd.DataFrame(values[:, ~exogenous], index, history.labels[~exogenous])


def _past(history: Series, lasts: Indices, lags: int) -> list[Floats]:
    """Return ``[unit, variable]`` for each of the last steps."""
    steps = history.steps
    rows = lasts - np.arange(max(lags, 1))[::-1, None]
    past = np.where(history.setting.present_only, 0.0, history.adjusted.T[rows[:lags].clip(0)])
    is_whole = (rows[0] >= 0) & (steps.units[lasts] == np.arange(len(lasts)))
    is_whole &= (steps.runs[rows[0].clip(0)] == steps.runs[lasts]) & ~np.isnan(past).any(axis=(0, 2))
    if not is_whole.all():
        where = f" That fails for the series {history.stacked.names[is_whole.argmin()]!r}." * (len(lasts) > 1)
        needed = counted(lags, "consecutive row")
        raise ValueError(f"history must end in {needed} without missing cells, or any in outliers_.{where}")
    return list(past)


def _steps_ahead(history: Series, clock: Clock, lasts: Indices, ahead: Indices, times: pd.Index) -> Steps:
    """Text tells no time zone, so its last offset is carried on."""
    steps = history.steps.take(lasts)
    shifts = None if clock.zone is None else clock.shifts(times, np.zeros(len(times)))
    return steps._replace(ticks=steps.ticks + ahead, shifts=steps.shifts if shifts is None else shifts)


def _offsets(history: Series, steps: Steps, lasts: Indices, ahead: Indices) -> Floats:
    """Return the baseline in the coming steps. The last shared shock fades."""
    baseline = history.setting.baseline
    if baseline is None:
        return np.zeros((len(history.labels), len(ahead)))
    _, levels, shared = baseline.split(history.values, history.steps)
    fading = 0.0 if baseline.shocks is None else baseline.shocks.persistence[:, None] ** ahead
    return baseline.timed(steps) + levels[:, steps.units] + shared[:, lasts] * fading


def _future_values(history: Series, clock: Clock, future: Any, times: pd.Index, n_steps: int) -> Floats:
    """Return the exogenous variables at the ``times``: by their own times if they have them, or else in turn."""
    layout = history.layout
    exogenous = history.setting.exogenous
    columns = layout.columns[exogenous[layout.first]].tolist()
    lacking = ValueError(f"The model takes {listing(columns)} as given. Pass their next {n_steps} values as future.")
    if future is None:
        raise lacking
    group = history.stacked.column
    has_groups = isinstance(future, pd.DataFrame) and group is not None and group in [*future, *future.index.names]
    stacked = stack(future, group if has_groups else None)
    names = history.stacked.names
    # A future without the groups serves them all.
    owners = index_of(stacked.names).get_indexer([0] * len(names) if stacked.form is Form.TABLE else index_of(names))
    owners = owners.repeat(n_steps)
    rows = _rows_by_time(stacked, layout.columns.tolist(), clock, owners, times)
    if rows is None:
        rows = stacked.ids.searchsorted(owners) + np.tile(np.arange(n_steps), len(names))
        if rows.max() >= len(stacked.ids) or (stacked.ids[rows] != owners).any():
            raise lacking
    levels = {label: coding for label, coding in history.levels.items() if label in columns}
    values = read_columns(stacked.frame.iloc[rows], layout.labels[exogenous], levels, keep_empty=True).values
    if np.isnan(values).any():
        raise ValueError(f"future has missing cells in {listing(columns)}. Fill them with your best guess.")
    return values


def _rows_by_time(
    future: Stacked, spared: list[Hashable], clock: Clock, owners: Indices, times: pd.Index
) -> Indices | None:
    """Return the future's row for each owner and time, or None if it has only row numbers."""
    source = find_source(future, spared, clock_name(clock), [])
    future_times = source.times
    if clock.unit is Unit.ROWS or not clock.can_read(future_times):
        return None
    are_times = is_dated(future_times) or future_times.name is not None
    if not are_times and clock.column is not None:
        return None
    are_times = are_times or all(YEARS[0] < first < YEARS[1] for first in (future_times.min(), clock.origin))
    supplied = pd.MultiIndex.from_arrays([future.ids, np.rint(clock.ticks(future_times))])
    wanted = pd.MultiIndex.from_arrays([owners, np.rint(clock.ticks(times))])
    rows = supplied.get_indexer(wanted) if supplied.is_unique else np.full(len(times), -1)
    if (rows >= 0).all():
        return rows
    if are_times:
        fault = (
            f"lacks {times[rows < 0][0]}" if supplied.is_unique else f"repeats {future_times[supplied.duplicated()][0]}"
        )
        raise ValueError(f"future {fault}. It needs one row for each of the steps after history.")
    return None


def _as_the_user_wrote(times: pd.Index, history: Series) -> pd.Index:
    """Turn months and days back into numbers such as 202001, if the history's index held those."""
    if history.index.dtype.kind in "iu" and times.dtype.kind not in "iuf" and history.index.min() > 100_000:
        form = "%Y%m" if isinstance(times, pd.PeriodIndex) else "%Y%m%d"
        return times.strftime(form).astype(int).rename(history.index.name)
    return times
