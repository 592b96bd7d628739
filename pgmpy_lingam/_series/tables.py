"""A time series as a table of windows: each row holds one step and the steps before it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pgmpy_lingam._read.categories import Category, Levels, index_of
from pgmpy_lingam._read.groups import Stacked, stack
from pgmpy_lingam._read.misread import check_header
from pgmpy_lingam._read.resampler import Resampler
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.baseline import LEAST_UNITS, Baseline, Steps
from pgmpy_lingam._series.clock import Clock, Unit
from pgmpy_lingam._series.timeline import clock_name, name_units, read_timeline, without_blank_rows

_PAUSE = 10  # In steps. No test of a noise's memory looks across it.


@dataclass(frozen=True)
class Setting:
    """What a fit finds out about its series besides their effects, and applies to every later table."""

    clock: Clock | None  # None if it is not known.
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
    stacked: Stacked  # The tables as they were passed.
    is_placed: bool  # Whether the steps are counted by the fitted clock.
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
            labels,
            self.index[times],
            stacked,
            in_window(self.levels, lags),
            self.complete,
            series=self,
            lags=lags,
        )


def in_window(levels: dict[Hashable, Levels], lags: int) -> dict[Hashable, Levels]:
    """Return the levels of each column at each lag."""
    return {
        (label, -lag): Category.of(label, words, [(node, -lag) for node in words.nodes])
        if isinstance(words, Category)
        else words
        for lag in range(lags + 1)
        for label, words in levels.items()
    }


@dataclass(frozen=True, kw_only=True)
class Window(Table):
    """The variables are the series' labels at lag 0, then at lag 1, and so on."""

    series: Series

    @property
    def cells(self) -> Table:
        return self.series

    @property
    def blocks(self) -> Indices:
        """A block for each category at each lag, and one for the others of which only the present counts."""
        series = self.series
        present_only = series.setting.present_only
        blocks = np.where(np.tile(present_only, self.lags + 1), -1, self.layout.blocks)
        present_blocks = np.where(series.layout.is_number, len(blocks), series.layout.blocks)
        blocks[: len(present_blocks)][present_only] = present_blocks[present_only]
        return blocks

    def without(self, cells: Mask) -> Self:
        series = self.series.without(cells)
        return replace(self, values=series.window(self.lags).values, series=series, complete=False)

    def in_cells(self, amounts: Floats) -> Floats:
        sums = np.zeros(self.series.values.shape)
        for lag, part in enumerate(np.split(amounts, self.lags + 1)):
            sums[:, self.series.times(self.lags) - lag] += part
        return sums

    def steps(self) -> Indices:
        """Return each row's time in steps, with a long pause at every break."""
        times = self.series.times(self.lags)
        return np.arange(len(times)) + _PAUSE * np.cumsum(np.diff(self.series.steps.runs[times], prepend=-1) > 0)

    def _resampler(self) -> Resampler:
        # Each row carries its own past, and blocks keep what dependence is left, such as spells of large noise.
        return Resampler((len(self.index),), block=max(round(len(self.index) ** (1 / 3)), 1))


def stack_series(data: Any, groups: Any) -> Stacked:
    """An empty row of a panel has no group, and goes with the series before it."""
    if (
        isinstance(data, pd.DataFrame)
        and isinstance(groups, str | int)
        and groups in data
        and data.columns.is_unique
        and data[groups].hasnans
    ):
        data = data.copy()
        data[groups] = data[groups].mask(data.isna().all(axis=1), data[groups].ffill().bfill())
    return stack(data, groups)


def read_series(
    stacked: Stacked, read: Callable[[Any], Table], spared: list[Hashable], time: Hashable, fitted: Clock | None = None
) -> Series:
    """Put the rows in time order, and ``read`` them. A time without values breaks its series."""
    if not any(dtype.kind in "biuf" for dtype in stacked.frame.dtypes):
        check_header(stacked.frame)
    stacked = without_blank_rows(stacked, spared, time if fitted is None else clock_name(fitted))
    clock, rows, times, steps, is_placed, notes = read_timeline(stacked, spared, time, fitted)
    frame = stacked.frame if clock.column is None else stacked.frame.drop(columns=[clock.column])
    is_sorted = bool((np.diff(rows) == 1).all())
    table = read(frame if is_sorted else frame.iloc[rows].reset_index(drop=True))
    kept = table.index.to_numpy()
    steps = steps.take(kept)
    is_level = ~table.layout.is_number
    return Series(
        table.labels,
        stacked.index[rows[kept]],
        table.values,
        table.levels,
        table.complete,
        steps=steps._replace(runs=steps.runs + np.append(0, np.cumsum(np.diff(kept) > 1))),
        stamps=times[kept],
        setting=Setting(clock, is_level, is_level),
        notes=notes,
        stacked=stacked,
        is_placed=is_placed,
    )


def in_fitted_setting(series: Series, setting: Setting, deviations: Floats, is_incident: bool = False) -> Series:
    """Take the fitted baseline out of later rows, or refuse if their phase or their unit cannot be known."""
    baseline = setting.baseline
    steps = series.steps
    if baseline is not None and setting.clock is not None and not series.is_placed:
        if baseline.seasons or baseline.trend or baseline.slopes:
            raise ValueError(
                "The model has seasons or a trend, and nothing shows where in them these rows lie. Pass a DataFrame "
                f"with times of the kind that it was fitted with, "
                f"in the same time zone: {describe_clock(setting.clock)}."
            )
        steps = steps._replace(ticks=steps.ticks - steps.ticks.max() - 1)  # The fit has seen no such times.
    if baseline is not None and baseline.levels and not series.stacked.has_names:
        steps = name_units(series.values, steps, baseline, deviations)
    if baseline is not None and len(steps.names) < LEAST_UNITS and not baseline.known_shocks(steps)[1].all():
        warn(
            "The fitted series share a shock at each time. That of a new time cannot be seen in so few series, and "
            "counts as their own noise. Pass the other series too."
        )
    offsets = None if baseline is None else baseline.at(series.values, steps, is_incident)
    return replace(series, steps=steps, setting=replace(setting, clock=series.setting.clock), offsets=offsets)


def describe_clock(clock: Clock) -> str:
    if clock.unit is Unit.ROWS:
        return "the clock is the order of the rows"
    name = clock_name(clock)
    return "the clock is the index" if name is None else f"the clock is {name!r}"
