"""Carrying fitted series on."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._input.categories import Layout, Levels
from pgmpy_lingam._input.clock import Clock, Unit
from pgmpy_lingam._input.dates import as_times, column_times
from pgmpy_lingam._input.series import Series, Setting
from pgmpy_lingam._input.table import as_frame, read_columns
from pgmpy_lingam._regression.lags import run_forward
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats


class Dynamics(NamedTuple):
    """A fitted model of series. ``weights`` reads ``[lag, cause, effect]``."""

    weights: Floats
    intercepts: Floats
    setting: Setting
    layout: Layout
    levels: dict[Hashable, Levels]


def forecast(
    dynamics: Dynamics, history: Series, steps: int, future: Any, group_column: Hashable
) -> list[pd.DataFrame]:
    """Return the next steps of each series in ``history``."""
    weights, intercepts, setting, layout, _ = dynamics
    lags = len(weights) - 1
    baseline = setting.baseline
    clock = history.setting.clock
    assert clock is not None
    if baseline is not None and baseline.seasons and setting.clock is not None and clock.unit is not setting.clock.unit:
        raise ValueError("The model has seasons, so history needs times of the kind that it was fitted with.")
    ticks, units, names, runs = history.steps
    _, levels, shared = (None, None, None) if baseline is None else baseline.split(history.values, history.steps)
    adjusted = history.within(setting).adjusted
    frames = []
    ahead = np.arange(1, steps + 1)
    for unit, name in enumerate(names):
        rows = np.arange(*units.searchsorted([unit, unit + 1]))
        last = rows[max(len(rows) - lags, 0) :]
        past = np.where(setting.present_only[:, None], 0.0, adjusted[:, last])
        if len(rows) < max(lags, 1) or len(set(runs[last])) > 1 or np.isnan(past).any():
            where = f" That fails for the series {name!r}." * (len(names) > 1)
            raise ValueError(f"history must end in {lags} consecutive row(s) without missing cells.{where}")
        times = clock.after(history.stamps[rows], steps)
        offsets = np.zeros((len(intercepts), steps))
        if baseline is not None and levels is not None and shared is not None:
            offsets += baseline.seasonal(ticks[rows[-1]] + ahead) + levels[:, [unit]]
            if baseline.shocks is not None:
                offsets += shared[:, rows[-1:]] * baseline.shocks.persistence[:, None] ** ahead
        inputs = np.repeat(intercepts[:, None], steps, axis=1)
        if setting.exogenous.any():
            given = _future_values(dynamics, _own_rows(future, group_column, name), times, clock)
            inputs[setting.exogenous] = given - offsets[setting.exogenous]
        values = np.array(run_forward(weights, list(past.T), list(inputs.T))) + offsets.T
        labels = _as_the_user_wrote(times, history)
        frames.append(pd.DataFrame(values[:, ~setting.exogenous], labels, layout.labels[~setting.exogenous]))
    return frames


def _own_rows(future: Any, group_column: Hashable, name: Hashable) -> pd.DataFrame | None:
    """Return one series' rows of the future. A future without the groups serves them all."""
    if future is None:
        return None
    frame = as_frame(future)
    if group_column is not None and group_column in frame:
        return frame[frame[group_column] == name]
    if group_column is not None and group_column in frame.index.names:
        return frame.xs(name, level=group_column)
    return frame


def _future_values(dynamics: Dynamics, future: pd.DataFrame | None, times: pd.Index, clock: Clock) -> Floats:
    """Return the exogenous variables at the ``times``: by their own times if they have them, or else in turn."""
    layout = dynamics.layout
    exogenous = dynamics.setting.exogenous
    columns = layout.columns[exogenous[layout.first]].tolist()
    if future is None or len(future) < len(times):
        raise ValueError(
            f"The model has the exogenous column(s) {listing(columns)}. Pass their next {len(times)} values as future."
        )
    own = (
        column_times(future, clock.column)
        if clock.column is not None and clock.column in future
        else as_times(future.index)
    )
    if clock.unit not in (Unit.ROWS, Unit.NUMBERS) and clock.can_read(own) and own.is_unique:
        places = pd.Index(np.rint(clock.ticks(own))).get_indexer(np.rint(clock.ticks(times)))
        if (places < 0).any():
            raise ValueError(f"future lacks {times[places < 0][0]}, which is one of the steps after history.")
        future = future.iloc[places]
    elif own.dtype.kind in "iu" and own.is_unique and times.isin(own).all() and len(future) > len(times):
        future = future.iloc[own.get_indexer(times)]
    levels = {label: own for label, own in dynamics.levels.items() if label in columns}
    values = read_columns(future.head(len(times)), layout.labels[exogenous], levels, keep_empty=True).values
    if np.isnan(values).any():
        raise ValueError(f"future has missing cells in {listing(columns)}. Fill them with your best guess.")
    return values


def _as_the_user_wrote(times: pd.Index, history: Series) -> pd.Index:
    """Turn months and days back into numbers such as 202001, if the history's index held those."""
    if history.index.dtype.kind in "iu" and times.dtype.kind not in "iuf" and history.index.min() > 100_000:
        form = "%Y%m" if isinstance(times, pd.PeriodIndex) else "%Y%m%d"
        return times.strftime(form).astype(int).rename(history.index.name)
    return times
