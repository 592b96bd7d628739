"""A time series as a table of windows: each row holds one step and the steps before it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pgmpy_lingam._core.baseline import Baseline, Steps
from pgmpy_lingam._core.resampler import Resampler
from pgmpy_lingam._input.categories import Category, Levels, index_of
from pgmpy_lingam._input.clock import Clock, read_timeline
from pgmpy_lingam._input.groups import Stacked
from pgmpy_lingam._input.table import Table
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_PAUSE = 10  # In steps. No test of a noise's memory looks across it.


@dataclass(frozen=True)
class Setting:
    """What a fit finds out about its series besides their effects, and applies to every later table."""

    clock: Clock | None  # A stored model of format 2 has none.
    exogenous: Mask
    present_only: Mask  # The exogenous variables whose past adds nothing to their present, as with a weekday.
    baseline: Baseline | None = None


@dataclass(frozen=True, kw_only=True)
class Series(Table):
    """The steps of one or more series in time order. No lag may leave one of ``steps.runs``."""

    steps: Steps
    stamps: pd.Index  # Each row's time, as it was parsed.
    setting: Setting
    notes: list[str]
    offsets: Floats | None = None  # The baseline in each row.

    @property
    def adjusted(self) -> Floats:
        return self.values if self.offsets is None else self.values - self.offsets

    def within(self, setting: Setting) -> Self:
        offsets = None if setting.baseline is None else setting.baseline.at(self.values, self.steps)
        return replace(self, setting=setting, offsets=offsets)

    def times(self, lags: int) -> Indices:
        """Return the steps that have ``lags`` unbroken steps before them."""
        runs = self.steps.runs
        return lags + np.flatnonzero(runs[lags:] == runs[: max(len(runs) - lags, 0)])

    def window(self, lags: int) -> "Window":
        times = self.times(lags)
        adjusted = self.adjusted
        values = np.empty((lags + 1, len(adjusted), len(times)))
        for lag in range(lags + 1):
            adjusted.take(times - lag, axis=1, out=values[lag], mode="clip")
        values[1:, self.setting.present_only] = 0.0
        labels = index_of([(label, -lag) for lag in range(lags + 1) for label in self.label_list])
        stacked = values.reshape(len(labels), len(times))
        return Window(
            labels, self.index[times], stacked, in_window(self.levels, lags), self.complete, series=self, lags=lags
        )


def in_window(levels: dict[Hashable, Levels], lags: int) -> dict[Hashable, Levels]:
    """Return the levels of each column at each lag."""
    return {
        (label, -lag): Category.of(label, own, [(node, -lag) for node in own.nodes])
        if isinstance(own, Category)
        else own
        for lag in range(lags + 1)
        for label, own in levels.items()
    }


@dataclass(frozen=True, kw_only=True)
class Window(Table):
    """The variables are the series' labels at lag 0, then at lag 1, and so on."""

    series: Series

    @property
    def cells(self) -> Table:
        return self.series

    def without(self, cells: Mask) -> Self:
        series = self.series.without(cells)
        return replace(self, values=series.window(self.lags).values, series=series, complete=False)

    def steps(self) -> Indices:
        """Return each row's time in steps, with a long pause at every break."""
        times = self.series.times(self.lags)
        return np.arange(len(times)) + _PAUSE * np.cumsum(np.diff(self.series.steps.runs[times], prepend=-1) > 0)

    def _resampler(self) -> Resampler:
        # Each row carries its own past, and blocks keep what dependence is left, such as spells of large noise.
        return Resampler((len(self.index),), block=max(round(len(self.index) ** (1 / 3)), 1))


def read_series(
    stacked: Stacked, read: Callable[[Any], Table], spared: list[Hashable], clock: Clock | None = None
) -> Series:
    """Put the rows in time order, and ``read`` them. A wholly empty row breaks its series."""
    clock, rows, times, ticks, runs, notes = read_timeline(stacked, spared, clock)
    frame = stacked.frame
    if clock.column is not None and clock.column in frame:
        frame = frame.drop(columns=[clock.column])
    table = read(frame if (np.diff(rows) == 1).all() else frame.iloc[rows].reset_index(drop=True))
    kept = table.index.to_numpy()
    runs = runs[kept] + np.append(0, np.cumsum(np.diff(kept) > 1))
    is_indicator = table.layout.is_indicator
    return Series(
        table.labels,
        stacked.index[rows[kept]],
        table.values,
        table.levels,
        table.complete,
        steps=Steps(ticks[kept], stacked.ids[kept], stacked.names, runs),
        stamps=times[kept],
        setting=Setting(clock, is_indicator, is_indicator),
        notes=notes,
    )
