"""What a series would be without its dynamics: each unit's level, the seasons, and the shocks that units share."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._core.given import level_means
from pgmpy_lingam._runtime.types import Floats, Indices

_LEAST_UNITS = 3  # The mean of fewer is more their own noise than a shared shock.


class Steps(NamedTuple):
    """Where each row of a table of series belongs."""

    ticks: Indices  # Its time, in steps.
    units: Indices  # Its series, as a place in ``names``.
    names: list[Hashable]
    runs: Indices  # Its stretch of unbroken steps.


def waves(ticks: Indices, period: float, n_harmonics: int) -> Floats:
    angles = np.outer(np.arange(1, n_harmonics + 1), 2 * np.pi / period * ticks)
    return np.vstack([np.cos(angles), np.sin(angles)])


class Season(NamedTuple):
    """``weights`` reads ``[variable, phase]``, or ``[variable, wave]`` for a season of smooth waves."""

    period: float
    weights: Floats
    is_smooth: bool

    def at(self, ticks: Indices) -> Floats:
        if self.is_smooth:
            return self.weights @ waves(ticks, self.period, self.weights.shape[1] // 2)
        return self.weights.take(ticks % round(self.period), axis=1)


class Shocks(NamedTuple):
    """``sizes`` reads ``[variable, tick]``. Each keeps its ``persistence`` from one step to the next."""

    ticks: Indices
    sizes: Floats
    persistence: Floats


@dataclass(frozen=True)
class Baseline:
    """All its parts are about zero on average, so that a series less its baseline keeps its overall mean."""

    means: Floats
    is_adjusted: np.ndarray  # The variables that have a baseline at all.
    seasons: tuple[Season, ...] = ()
    levels: dict[Hashable, Floats] = field(default_factory=dict)
    shocks: Shocks | None = None

    def split(self, values: Floats, steps: Steps) -> tuple[Floats, Floats, Floats]:
        """Return the seasons by row, the levels by unit, and the shared shocks by row.

        A unit or a time that the fit did not see gets its mean in these rows.
        """
        seasonal = self.seasonal(steps.ticks)
        left = (values - seasonal - self.means[:, None]) * self.is_adjusted[:, None]
        shared = np.zeros(values.shape)
        is_known = np.zeros(len(steps.ticks), bool)
        if self.shocks is not None:
            places = self.shocks.ticks.searchsorted(steps.ticks).clip(max=len(self.shocks.ticks) - 1)
            is_known = self.shocks.ticks[places] == steps.ticks
            shared = self.shocks.sizes[:, places] * is_known
        levels = np.zeros((len(values), len(steps.names)))
        if self.levels:
            own = level_means(left - shared, steps.units, len(steps.names)).T
            levels = np.transpose([self.levels.get(name, mean) for name, mean in zip(steps.names, own, strict=True)])
        if self.shocks is not None and not is_known.all():
            _, times, counts = np.unique(steps.ticks, return_inverse=True, return_counts=True)
            means = level_means(left - levels[:, steps.units], times, len(counts)) * (counts >= _LEAST_UNITS)
            shared = np.where(is_known, shared, means[:, times])
        return seasonal, levels, shared

    def at(self, values: Floats, steps: Steps) -> Floats:
        seasonal, levels, shared = self.split(values, steps)
        return seasonal + levels[:, steps.units] + shared

    def seasonal(self, ticks: Indices) -> Floats:
        return sum((season.at(ticks) for season in self.seasons), np.zeros((len(self.means), len(ticks))))
