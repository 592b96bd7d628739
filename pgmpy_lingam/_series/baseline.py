"""What a series would be without its dynamics: each unit's level, the trend, the seasons and the shared shocks."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.exogenous import level_means
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

LEAST_UNITS = 3  # The mean of fewer is more their own noise than a shared shock.


class Steps(NamedTuple):
    """Where each row of a table of series belongs."""

    ticks: Indices  # Its time, in steps.
    units: Indices  # Its series, as a place in ``names``.
    names: list[Hashable]
    runs: Indices  # Its stretch of unbroken steps.
    shifts: Indices  # The steps by which its local clock is ahead.
    per_day: float

    def phases(self, period: float) -> Indices:
        """Return the ticks by which a season goes. One of whole days follows the local clock through summer time."""
        days = period / self.per_day
        return self.ticks + self.shifts if days >= 1 and math.isclose(days, round(days)) else self.ticks

    def take(self, rows: Indices) -> "Steps":
        return self._replace(
            ticks=self.ticks[rows], units=self.units[rows], runs=self.runs[rows], shifts=self.shifts[rows]
        )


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


class Term(NamedTuple):
    """A power of time. With a ``start`` it is 0 before that tick: a change of the level, or of the slope."""

    power: int
    start: int | None = None


class Terms(NamedTuple):
    """The shape of a trend. Outside the ticks from ``first`` to ``last``, it goes straight on."""

    first: int
    last: int
    terms: list[Term]

    def at(self, ticks: Indices) -> Floats:
        span = self.last - self.first
        time = (2 * ticks - self.first - self.last) / span
        within = time.clip(-1, 1)
        return np.array(
            [
                within ** (power - 1) * (within + power * (time - within))
                if start is None
                else (ticks >= start) * ((ticks - start) / span) ** power
                for power, start in self.terms
            ]
        )


class Trend(NamedTuple):
    """``weights`` reads ``[variable, term]``, and ``means`` holds each term's mean over the fitted rows."""

    shape: Terms
    means: Floats
    weights: Floats

    def at(self, ticks: Indices, is_incident: bool = False) -> Floats:
        """A step in the level within an incident is a part of that, and is not taken out."""
        is_own = [is_incident and power == 0 and start >= ticks.min() for power, start in self.shape.terms]
        return self.weights @ (self.shape.at(ticks) * np.logical_not(is_own)[:, None] - self.means[:, None])


class Slope(NamedTuple):
    """By how much each variable of one unit rises per step beyond the trend, about that unit's ``middle`` tick."""

    middle: float
    weights: Floats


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
    trend: Trend | None = None
    slopes: dict[Hashable, Slope] | None = None

    @property
    def n_parameters(self) -> int:
        """Count what was fitted to each variable."""
        n_terms = 0 if self.trend is None else len(self.trend.means)
        n_shocks = 0 if self.shocks is None else len(self.shocks.ticks)
        n_phases = sum(season.weights.shape[1] for season in self.seasons)
        return len(self.levels) + len(self.slopes or ()) + n_terms + n_shocks + n_phases

    def split(self, values: Floats, steps: Steps, is_incident: bool = False) -> tuple[Floats, Floats, Floats]:
        """Return the trends and seasons by row, the levels by unit, and the shared shocks by row.

        A unit or a time that the fit did not see gets its mean in these rows. In an incident, no more of that is
        put down to a shared shock than the fit has seen.
        """
        timed = self.timed(steps, is_incident)
        left = (values - timed - self.means[:, None]) * self.is_adjusted[:, None]
        shared, is_known = self.known_shocks(steps)
        levels = np.zeros((len(values), len(steps.names)))
        if self.levels:
            unit_means = level_means(left - shared, steps.units, len(steps.names)).T
            levels = np.transpose(
                [self.levels.get(name, mean) for name, mean in zip(steps.names, unit_means, strict=True)]
            )
        if self.shocks is not None and not is_known.all():
            _, times, counts = np.unique(steps.ticks, return_inverse=True, return_counts=True)
            means = level_means(left - levels[:, steps.units], times, len(counts)) * (counts >= LEAST_UNITS)
            if is_incident:
                sizes = self.shocks.sizes
                means = means.clip(sizes.min(axis=1, keepdims=True), sizes.max(axis=1, keepdims=True))
            shared = np.where(is_known, shared, means[:, times])
        return timed, levels, shared

    def at(self, values: Floats, steps: Steps, is_incident: bool = False) -> Floats:
        timed, levels, shared = self.split(values, steps, is_incident)
        return timed + levels[:, steps.units] + shared

    def timed(self, steps: Steps, is_incident: bool = False) -> Floats:
        """Return the parts that any time has, seen or not. A new unit has only the shared trend."""
        total = self.trend.at(steps.ticks, is_incident) if self.trend else np.zeros((len(self.means), len(steps.ticks)))
        if self.slopes:
            flat = Slope(0.0, np.zeros(len(self.means)))
            middles, weights = map(np.array, zip(*(self.slopes.get(name, flat) for name in steps.names), strict=True))
            total = total + weights.T[:, steps.units] * (steps.ticks - middles[steps.units])
        return sum((season.at(steps.phases(season.period)) for season in self.seasons), total)

    def known_shocks(self, steps: Steps) -> tuple[Floats, Mask]:
        """Return the shared shocks by row, and the rows whose times the fit has seen."""
        if self.shocks is None:
            return np.zeros((len(self.means), len(steps.ticks))), np.ones(len(steps.ticks), bool)
        places = self.shocks.ticks.searchsorted(steps.ticks).clip(max=len(self.shocks.ticks) - 1)
        is_known = self.shocks.ticks[places] == steps.ticks
        return self.shocks.sizes[:, places] * is_known, is_known
