"""A time series as a table of windows: each row holds one step and the steps before it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pgmpy_lingam._core.resampler import Resampler
from pgmpy_lingam._input.clock import read_clock
from pgmpy_lingam._input.groups import Stacked
from pgmpy_lingam._input.table import Table
from pgmpy_lingam._runtime.types import Indices, Mask


@dataclass(frozen=True, kw_only=True)
class Series(Table):
    """The steps of one or more series in time order. ``runs`` numbers the stretches that no lag may leave."""

    runs: Indices
    notes: list[str]

    def times(self, lags: int) -> Indices:
        """Return the steps that have ``lags`` unbroken steps before them."""
        return lags + np.flatnonzero(self.runs[lags:] == self.runs[: max(len(self.runs) - lags, 0)])

    def window(self, lags: int) -> "Window":
        times = self.times(lags)
        labels = pd.Index([(label, -lag) for lag in range(lags + 1) for label in self.label_list], tupleize_cols=False)
        values = np.vstack([self.values[:, times - lag] for lag in range(lags + 1)])
        levels = {label: self.levels[label[0]] for label in labels if label[0] in self.levels}
        return Window(labels, self.index[times], values, levels, self.complete, series=self, lags=lags)


@dataclass(frozen=True, kw_only=True)
class Window(Table):
    """The variables are the series' labels at lag 0, then at lag 1, and so on."""

    series: Series
    lags: int

    @property
    def cells(self) -> Table:
        return self.series

    def without(self, cells: Mask) -> Self:
        series = self.series.without(cells)
        return replace(self, values=series.window(self.lags).values, series=series, complete=False)

    def steps(self) -> Indices:
        """Return each row's time in steps, with a long pause at every break."""
        times = self.series.times(self.lags)
        return np.arange(len(times)) + 10 * np.cumsum(np.diff(self.series.runs[times], prepend=-1) > 0)

    def _resampler(self) -> Resampler:
        # Each row carries its own past, and blocks keep what dependence is left, such as spells of large noise.
        return Resampler((len(self.index),), block=max(round(len(self.index) ** (1 / 3)), 1))


def read_series(stacked: Stacked, read: Callable[[Any], Table]) -> Series:
    """Put the rows in time order, and ``read`` them. A wholly empty row breaks its series."""
    rows, runs, notes = read_clock(stacked)
    table = read(stacked.frame if (np.diff(rows) == 1).all() else stacked.frame.iloc[rows].reset_index(drop=True))
    kept = table.index.to_numpy()
    runs = runs[kept] + np.append(0, np.cumsum(np.diff(kept) > 1))
    return Series(
        table.labels, stacked.index[rows[kept]], table.values, table.levels, table.complete, runs=runs, notes=notes
    )
