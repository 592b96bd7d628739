"""Selecting and fitting a baseline: the units' fixed effects, the trend, the seasons and the time effects.

Every part is a block of exogenous regressors, and all but the trend get one F test. Autocorrelated noise looks like
levels and seasons, so the series are first prewhitened by an autoregression, which is fitted to the block's residuals.
The procedure is this package's own.
"""

from copy import copy
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import fdtrc

from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE, level_means
from pgmpy_lingam._numerics.robust import rescaled
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.baseline import Baseline, Season, Shocks, Slope, Steps, Terms, Trend, waves
from pgmpy_lingam._series.noise import LEAST_RATIO, LEVEL, NOTHING_LEFT, bridged, prewhitened
from pgmpy_lingam._series.trend_search import by_tick, find_terms, have_own_slopes, wanders

# The period that some series show most clearly, from their periodograms.

_LEAST_CYCLES = 4  # Fewer cannot be told from a drift.
_LEAST_STEPS = 24  # A shorter periodogram has no background to judge a peak by.
_MOST_SPAN = 4  # In rows. Times that are spread more thinly than this show no period.
_PADDING = 4  # It places a peak finely enough to tell neighbouring periods apart.
_BAND = 24  # The frequencies whose median power is a peak's background.
_HARMONICS_OF_A_PEAK = 3  # A peak may be up to this multiple of its season's frequency.


def strongest_period(values: Floats, ticks: Indices) -> int | None:
    """Return the whole number of steps behind the highest peak, if chance would seldom give such a peak."""
    span = int(np.ptp(ticks)) + 1
    if not _LEAST_STEPS <= span <= _MOST_SPAN * len(ticks) or len(values) == 0:
        return None
    is_grid = span == len(ticks) and (np.diff(ticks) == 1).all()
    grid = bridged(values) if is_grid else level_means(values, ticks - ticks.min(), span)
    slopes = np.vecdot(grid[:, 1:], grid[:, :-1]) / (np.vecdot(grid, grid) + 1e-300)
    whitened = grid[:, 1:] - slopes.clip(0, 1)[:, None] * grid[:, :-1]
    whitened -= whitened.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(whitened, span)) ** 2
    bands = np.array_split(power, max(power.shape[1] // _BAND, 1), axis=1)
    # The median of an exponential variable is log 2 times its mean.
    heights = np.hstack([np.log(2) * band / (np.sort(band)[:, band.shape[1] // 2, None] + 1e-300) for band in bands])
    heights[:, :_LEAST_CYCLES] = 0.0
    variable, peak = np.unravel_index(heights.argmax(), heights.shape)
    if heights[variable, peak] < np.log(heights.size):
        return None
    fine = np.abs(np.fft.rfft(whitened[variable], _PADDING * span))
    first = _PADDING * (peak - 1)
    frequency = (first + fine[first : first + 2 * _PADDING + 1].argmax()) / (_PADDING * span)
    for harmonic in range(1, _HARMONICS_OF_A_PEAK + 1):
        period = round(harmonic / frequency)
        if abs(harmonic / period - frequency) < 0.5 / span and _LEAST_CYCLES * period <= span:
            return period
    return None


# The blocks, and their test.

_LEAST_UNITS = 5  # With fewer, subtracting the mean of each time mixes the units' noises too much.
LEAST_CYCLES = 2  # A season must repeat to be one.
_CYCLES_PER_PHASE = 6  # With fewer, a mean for each phase is too noisy, and smooth waves take its place.
_MOST_PHASES = 200  # A longer season is smooth whatever the cycles.
_HARMONICS = 4  # These follow a yearly curve closely.
_MOST_FOUND = 3  # Seasons that the series itself may show, beyond the calendar's.
_MOST_ROUNDS = 100  # Of fitting each block to what the others leave. One is exact for a balanced panel.
_SETTLED = 1e-7  # The share of the variance that is left, below which a round's gain ends them.
_GROSS = 15.0  # In deviations. Such a cell would drag its level along.


class _Block(Protocol):
    freedom: int

    def weights(self, values: Floats) -> Floats: ...

    def fitted(self, weights: Floats) -> Floats: ...


class _Means:
    """A mean for each level."""

    def __init__(self, levels: Indices, n_levels: int) -> None:
        self._levels = levels
        self._n_levels = n_levels
        self.freedom = int(np.count_nonzero(np.bincount(levels))) - 1

    def weights(self, values: Floats) -> Floats:
        return level_means(values, self._levels, self._n_levels)

    def fitted(self, weights: Floats) -> Floats:
        return weights.take(self._levels, axis=1)


class _Regressors:
    """A weight for each of some rows."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self.freedom = len(rows)

    def weights(self, values: Floats) -> Floats:
        seen = values == values
        cross = np.where(seen, values, 0.0) @ self.rows.T
        if (seen == seen[0]).all():
            return np.linalg.lstsq((self.rows * seen[0]) @ self.rows.T, cross.T, RANK_TOLERANCE)[0].T
        products = ((self.rows * is_seen) @ self.rows.T for is_seen in seen)
        return np.array([np.linalg.lstsq(*system, RANK_TOLERANCE)[0] for system in zip(products, cross, strict=True)])

    def fitted(self, weights: Floats) -> Floats:
        return weights @ self.rows


class _Slopes:
    """A line for each unit, through its middle tick."""

    def __init__(self, steps: Steps) -> None:
        self._units = steps.units
        self.freedom = len(steps.names)
        self.middles = level_means(1.0 * steps.ticks[None], steps.units, self.freedom)[0]
        self._times = steps.ticks - self.middles[steps.units]

    def weights(self, values: Floats) -> Floats:
        squares = level_means(0 * values + self._times**2, self._units, self.freedom)
        return level_means(values * self._times, self._units, self.freedom) / (squares + 1e-300)

    def fitted(self, weights: Floats) -> Floats:
        return weights.take(self._units, axis=1) * self._times


class Found(NamedTuple):
    baseline: Baseline | None
    exact: Mask  # The variables that the baseline would have explained wholly, and that it therefore leaves alone.


def find_baseline(values: Floats, steps: Steps, flags: Mask, periods: list[float], search: bool) -> Found:
    """Fit the trend, the levels and the shocks that the series call for, and the seasons of these ``periods``.

    With ``search``, the periods are only suggestions, and the series may show others. ``flags`` are exogenous variables
    that keep their values, and that explain what they can first.
    """
    values = _without_gross_cells(values, steps)
    means = level_means(values, np.zeros(values.shape[1], np.intp), 1)[:, 0]
    centred = values - means[:, None]
    finder = _Finder(centred, steps, flags)
    units = _Means(steps.units, len(steps.names))
    has_levels = units.freedom > 0 and finder.offer(units, LEVEL, is_of_units=True)
    levelled = copy(finder)
    line = _Regressors((steps.ticks - steps.ticks.mean())[None])
    if wanders(by_tick(finder.left, steps.ticks)[0]):
        finder.add(line)  # It stands in for the trend, which would hide a long season.
    seasons = _find_seasons(finder, steps, periods, search)
    shape = _find_trend(finder, line, steps)
    if shape is not None:  # It may have hidden seasons, or passed for one.
        rows = shape.at(steps.ticks)
        (finder := levelled).add(trend_block := _Regressors(rows - rows.mean(axis=1, keepdims=True)))
        finder.left = finder.fit()[1]
        seasons = _find_seasons(finder, steps, periods, search)
    shock_ticks, times = np.unique(steps.ticks, return_inverse=True)
    shared = _Means(times, len(shock_ticks))
    has_shocks = len(steps.ticks) >= _LEAST_UNITS * len(shock_ticks) and finder.offer(shared, LEVEL, LEAST_RATIO)
    lines = _Slopes(steps)
    if has_slopes := units.freedom > 0 and _have_own_slopes(finder, units, lines, steps):
        finder.add(lines, *[units] * (not has_levels))
        has_levels = True
    if not (has_levels or seasons or has_shocks or shape):
        return Found(None, np.zeros(len(values), bool))

    weights, exact = finder.finish()
    fitted = tuple(Season(period, weights[block], isinstance(block, _Regressors)) for period, block in seasons.items())
    levels = dict(zip(steps.names, weights[units].T, strict=True)) if has_levels else {}
    shocks = Shocks(shock_ticks, weights[shared], _persistence(weights[shared])) if has_shocks else None
    trend = shape and Trend(shape, rows.mean(axis=1), weights[trend_block])
    slopes = dict(zip(steps.names, map(Slope, lines.middles, weights[lines].T), strict=True)) if has_slopes else None
    return Found(Baseline(means, finder.is_adjusted & ~exact, fitted, levels, shocks, trend, slopes), exact)


def _find_trend(finder: "_Finder", line: _Regressors, steps: Steps) -> Terms | None:
    """Give up the ``line``, and search the mean at each time of what the other blocks leave."""
    if line in finder.blocks:
        weights, left = finder.fit()
        finder.drop(line)
        finder.left = left + line.fitted(weights[line])
    held = [block.rows for block in finder.blocks if isinstance(block, _Regressors)]
    means, ticks = by_tick(np.vstack([finder.left[finder.is_adjusted], *held]), steps.ticks)
    n_adjusted = np.count_nonzero(finder.is_adjusted)
    return find_terms(means[:n_adjusted], means[n_adjusted:], ticks)


def _have_own_slopes(finder: "_Finder", units: _Means, lines: _Slopes, steps: Steps) -> bool:
    if not finder.is_adjusted.any():
        return False
    centred = finder.left[finder.is_adjusted]
    centred = centred - units.fitted(units.weights(centred))
    return have_own_slopes(centred, centred - lines.fitted(lines.weights(centred)), steps.runs, lines.freedom)


def _find_seasons(finder: "_Finder", steps: Steps, periods: list[float], search: bool) -> dict[float, _Block]:
    span = int(np.ptp(steps.ticks)) + 1
    seasons = {}
    for period in sorted(periods):
        block = _season_block(steps.phases(period), period)
        if not search or (span >= LEAST_CYCLES * period and finder.offer(block, LEVEL)):
            seasons[period] = block
        if not search:
            finder.add(block)
    for _ in range(_MOST_FOUND if search else 0):
        period = strongest_period(finder.left[~finder.flags], steps.ticks) or 0
        # The period was picked from as many as the series has frequencies.
        if (
            not period
            or period in seasons
            or not finder.offer(block := _season_block(steps.phases(period), period), LEVEL / span)
        ):
            break
        for shorter in [other for other in seasons if other not in periods and period % other == 0]:
            finder.drop(seasons.pop(shorter))
        seasons[period] = block
    return dict(sorted(seasons.items()))


def _season_block(ticks: Indices, period: float) -> _Block:
    is_short = period <= 2 * _HARMONICS + 1
    has_rows = period <= _MOST_PHASES and len(ticks) >= _CYCLES_PER_PHASE * period
    if period == round(period) and (is_short or has_rows):
        return _Means(ticks % round(period), round(period))
    return _Regressors(waves(ticks, period, min(_HARMONICS, max(int((period - 1) // 2), 1))))


def _persistence(shocks: Floats) -> Floats:
    """Return each row's autocorrelation, corrected for the bias of a short series."""
    n = shocks.shape[1]
    slope = np.vecdot(shocks[:, 1:], shocks[:, :-1]) / (np.vecdot(shocks[:, :-1], shocks[:, :-1]) + 1e-300)
    return (slope + (1 + 3 * slope) / n).clip(0, 1)


class _Finder:
    """Holds the blocks that were taken in, and what they leave of the centred values."""

    def __init__(self, centred: Floats, steps: Steps, flags: Mask) -> None:
        self.flags = flags
        self._runs = steps.runs
        self._values = centred
        self._floor = NOTHING_LEFT * np.nansum(centred**2, axis=1)
        # A two-valued variable stays so, unless it has a level or a season of its own.
        self.is_adjusted = ~flags & (count_values(centred, 2) > 2)
        self.blocks: list[_Block] = []
        self.left = centred
        if flags.any():
            self.add(_Regressors(np.nan_to_num(centred[flags])))

    def add(self, *blocks: _Block) -> None:
        self.blocks = [*self.blocks, *blocks]
        for block in blocks:
            self.left = self.left - block.fitted(block.weights(self.left))

    def drop(self, block: _Block) -> None:
        """Give up a block that a later one holds."""
        self.blocks = [other for other in self.blocks if other is not block]

    def offer(self, block: _Block, level: float, least_ratio: float = 1.0, is_of_units: bool = False) -> bool:
        """Take a block in if some variable calls for it, and tell whether one did."""
        filtered = prewhitened(self.left, self.left - block.fitted(block.weights(self.left)), self._runs, is_of_units)
        seen = filtered == filtered
        counts = seen.sum(axis=1)
        filtered -= (np.nansum(filtered, axis=1) / np.maximum(counts, 1))[:, None]
        explained = block.fitted(block.weights(filtered))
        left = np.where(seen, filtered - explained, 0.0)
        freedom = np.maximum(counts - block.freedom - sum(other.freedom for other in self.blocks) - 1, 1)
        ratio = (
            np.vecdot(explained * seen, explained)
            / block.freedom
            / ((np.vecdot(left, left) + self._floor + 1e-300) / freedom)
        )
        is_large = ratio > (LEAST_RATIO if is_of_units else least_ratio)
        calls = ~self.flags & is_large & (fdtrc(block.freedom, freedom, ratio) < level / len(ratio))
        if calls.any():
            self.is_adjusted = self.is_adjusted | calls
            self.add(block)
        return bool(calls.any())

    def fit(self) -> tuple[dict[_Block, Floats], Floats]:
        """Fit the blocks together. Return their weights, and what they leave."""
        blocks = self.blocks
        left = self._values
        weights: dict[_Block, Floats] = {}
        after = np.inf
        for _ in range(_MOST_ROUNDS if len(blocks) > 1 else 1):
            for block in blocks:
                change = block.weights(left)
                weights[block] = weights[block] + change if block in weights else change
                left = left - block.fitted(change)
            before, after = after, np.nansum(left**2, axis=1)
            if (before - after <= _SETTLED * after + 1e-3 * self._floor).all():
                break
        return weights, left

    def finish(self) -> tuple[dict[_Block, Floats], Mask]:
        """Return the blocks' weights, and the variables of which they leave nothing."""
        weights, left = self.fit()
        exact = self.is_adjusted & (np.nansum(left**2, axis=1) < self._floor)
        return {block: slopes * (self.is_adjusted & ~exact)[:, None] for block, slopes in weights.items()}, exact


def _without_gross_cells(values: Floats, steps: Steps) -> Floats:
    within = values
    if len(steps.names) > 1:
        within = values - level_means(values, steps.units, len(steps.names))[:, steps.units]
    cleaned = values.copy()
    for row, deviations in zip(cleaned, within, strict=True):
        seen = np.flatnonzero(deviations == deviations)
        gross = seen[np.abs(rescaled(deviations[seen])) > _GROSS] if len(seen) else seen
        if 0 < len(gross) < len(seen) / _GROSS and len(np.unique(row[seen])) > 2:
            row[gross] = np.nan
    return cleaned
