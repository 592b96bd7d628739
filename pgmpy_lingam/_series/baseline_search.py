"""Selecting and fitting a baseline: the units' fixed effects, the seasons and the time effects.

Every part is a block of exogenous regressors, and gets one F test. Autocorrelated noise looks like levels and seasons,
so the series are first prewhitened by an autoregression, which is fitted to the block's residuals. The procedure is
this package's own.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import fdtrc

from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE, level_means
from pgmpy_lingam._numerics.robust import rescaled
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._series.baseline import Baseline, Season, Shocks, Steps, waves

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
    grid = np.nan_to_num(values) if is_grid else level_means(values, ticks - ticks.min(), span)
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

_LEVEL = 0.002  # The chance of taking in a block that is not there.
_LEAST_RATIO = 1.6  # Of a panel's block's variance to chance's. The filter is too rough to trust a smaller one.
_FILTER_LAGS = 8  # So many make nearly any stationary noise white.
_STEPS_PER_FILTER_LAG = 20  # A shorter run gets fewer, since its own mean biases each of them.
_MOST_PERSISTENCE = 0.9  # Units whose noise is slower than this have their own levels for all purposes.
_LEAST_UNITS = 5  # With fewer, subtracting the mean of each time mixes the units' noises too much.
LEAST_CYCLES = 2  # A season must repeat to be one.
_CYCLES_PER_PHASE = 6  # With fewer, a mean for each phase is too noisy, and smooth waves take its place.
_MOST_PHASES = 200  # A longer season is smooth whatever the cycles.
_HARMONICS = 4  # These follow a yearly curve closely.
_MOST_FOUND = 3  # Seasons that the series itself may show, beyond the calendar's.
_ROUNDS = 4  # Of fitting each block to what the others leave. One is exact for a balanced panel.
_GROSS = 15.0  # In deviations. Such a cell would drag its level along.
_NOTHING_LEFT = 1e-10  # As a share of a variable's variance.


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
        self._rows = rows
        self.freedom = len(rows)

    def weights(self, values: Floats) -> Floats:
        seen = values == values
        cross = np.where(seen, values, 0.0) @ self._rows.T
        if (seen == seen[0]).all():
            return np.linalg.lstsq((self._rows * seen[0]) @ self._rows.T, cross.T, RANK_TOLERANCE)[0].T
        products = ((self._rows * is_seen) @ self._rows.T for is_seen in seen)
        return np.array([np.linalg.lstsq(*system, RANK_TOLERANCE)[0] for system in zip(products, cross, strict=True)])

    def fitted(self, weights: Floats) -> Floats:
        return weights @ self._rows


class Found(NamedTuple):
    baseline: Baseline | None
    exact: Mask  # The variables that the baseline would have explained wholly, and that it therefore leaves alone.


def find_baseline(values: Floats, steps: Steps, flags: Mask, periods: list[float], search: bool) -> Found:
    """Fit the levels and the shocks that a panel calls for, and the seasons of these ``periods``.

    With ``search``, the periods are only suggestions, and the series may show others. ``flags`` are exogenous variables
    that keep their values, and that explain what they can first.
    """
    values = _without_gross_cells(values, steps)
    means = level_means(values, np.zeros(values.shape[1], np.intp), 1)[:, 0]
    centred = values - means[:, None]
    finder = _Finder(centred, steps, flags)
    units = _Means(steps.units, len(steps.names))
    has_levels = units.freedom > 0 and finder.offer(units, _LEVEL, is_of_units=True)
    seasons = _find_seasons(finder, steps, periods, search)
    shock_ticks, times = np.unique(steps.ticks, return_inverse=True)
    shared = _Means(times, len(shock_ticks))
    has_shocks = len(steps.ticks) >= _LEAST_UNITS * len(shock_ticks) and finder.offer(shared, _LEVEL, _LEAST_RATIO)
    if not (has_levels or seasons or has_shocks):
        return Found(None, np.zeros(len(values), bool))

    weights, exact = finder.finish()
    fitted = tuple(Season(period, weights[block], isinstance(block, _Regressors)) for period, block in seasons.items())
    levels = dict(zip(steps.names, weights[units].T, strict=True)) if has_levels else {}
    shocks = Shocks(shock_ticks, weights[shared], _persistence(weights[shared])) if has_shocks else None
    return Found(Baseline(means, finder.is_adjusted & ~exact, fitted, levels, shocks), exact)


def _find_seasons(finder: "_Finder", steps: Steps, periods: list[float], search: bool) -> dict[float, _Block]:
    span = int(np.ptp(steps.ticks)) + 1
    seasons = {}
    for period in sorted(periods):
        block = _season_block(steps.phases(period), period)
        if not search or (span >= LEAST_CYCLES * period and finder.offer(block, _LEVEL)):
            seasons[period] = block
        if not search:
            finder.add(block)
    for _ in range(_MOST_FOUND if search else 0):
        period = strongest_period(finder.left[~finder.flags], steps.ticks) or 0
        # The period was picked from as many as the series has frequencies.
        if (
            not period
            or period in seasons
            or not finder.offer(block := _season_block(steps.phases(period), period), _LEVEL / span)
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
        # A two-valued variable stays so, unless it has a level or a season of its own.
        self.is_adjusted = ~flags & (count_values(centred, 2) > 2)
        self._blocks: list[_Block] = [_Regressors(np.nan_to_num(centred[flags]))] if flags.any() else []
        self.left = self._values
        for block in self._blocks:
            self.left = self.left - block.fitted(block.weights(self.left))

    def add(self, block: _Block) -> None:
        self._blocks.append(block)
        self.left = self.left - block.fitted(block.weights(self.left))

    def drop(self, block: _Block) -> None:
        """Give up a block that a later one holds."""
        self._blocks.remove(block)

    def offer(self, block: _Block, level: float, least_ratio: float = 1.0, is_of_units: bool = False) -> bool:
        """Take a block in if some variable calls for it, and tell whether one did."""
        filtered = _filtered(self.left, self.left - block.fitted(block.weights(self.left)), self._runs, is_of_units)
        seen = filtered == filtered
        counts = seen.sum(axis=1)
        filtered -= (np.nansum(filtered, axis=1) / np.maximum(counts, 1))[:, None]
        explained = block.fitted(block.weights(filtered))
        left = np.where(seen, filtered - explained, 0.0)
        freedom = np.maximum(counts - block.freedom - sum(other.freedom for other in self._blocks) - 1, 1)
        floor = _NOTHING_LEFT * np.nansum(self._values**2, axis=1) + 1e-300
        ratio = np.vecdot(explained * seen, explained) / block.freedom / ((np.vecdot(left, left) + floor) / freedom)
        is_large = ratio > (_LEAST_RATIO if is_of_units else least_ratio)
        calls = ~self.flags & is_large & (fdtrc(block.freedom, freedom, ratio) < level / len(ratio))
        if calls.any():
            self.is_adjusted |= calls
            self.add(block)
        return bool(calls.any())

    def finish(self) -> tuple[dict[_Block, Floats], Mask]:
        """Fit the blocks together. Return their weights, and the variables of which they leave nothing."""
        left = self._values
        weights: dict[_Block, Floats] = {}
        for _ in range(_ROUNDS if len(self._blocks) > 1 else 1):
            for block in self._blocks:
                change = block.weights(left)
                weights[block] = weights[block] + change if block in weights else change
                left = left - block.fitted(change)
        exact = self.is_adjusted & (np.nansum(left**2, axis=1) < _NOTHING_LEFT * np.nansum(self._values**2, axis=1))
        return {block: slopes * (self.is_adjusted & ~exact)[:, None] for block, slopes in weights.items()}, exact


def _without_gross_cells(values: Floats, steps: Steps) -> Floats:
    within = values - level_means(values, steps.units, len(steps.names))[:, steps.units]
    cleaned = values.copy()
    for row, deviations in zip(cleaned, within, strict=True):
        seen = np.flatnonzero(deviations == deviations)
        gross = seen[np.abs(rescaled(deviations[seen])) > _GROSS] if len(seen) else seen
        if 0 < len(gross) < len(seen) / _GROSS and len(np.unique(row[seen])) > 2:
            row[gross] = np.nan
    return cleaned


def _filtered(values: Floats, noise: Floats, runs: Indices, is_demeaned: bool) -> Floats:
    """Filter each row of ``values`` by the autoregression of its ``noise``. A step without enough past is NaN."""
    n = values.shape[1]
    run_length = n / len(np.unique(runs))
    n_lags = int(np.clip(run_length // _STEPS_PER_FILTER_LAG, 1, _FILTER_LAGS))
    noise = np.nan_to_num(noise)
    covariances = np.empty((len(noise), n_lags + 1))
    for lag in range(n_lags + 1):
        follows = runs[lag:] == runs[: n - lag]
        pairs = n if n_lags > 1 else max(follows.sum(), 1)  # Dividing by n keeps a longer filter stable.
        covariances[:, lag] = np.vecdot(noise[:, lag:] * follows, noise[:, : n - lag]) / pairs
    correlations = covariances / (covariances[:, :1] * (1 + 1e-9) + 1e-300)
    distances = np.abs(np.arange(n_lags) - np.arange(n_lags)[:, None])
    weights = np.linalg.solve(correlations[:, distances] + 1e-8 * np.eye(n_lags), correlations[:, 1:, None])[..., 0]
    if is_demeaned:  # Nickell's bias.
        weights[:, 0] += n_lags * (1 + weights.sum(axis=1)) / max(run_length - 2, 1)
        weights[:, 0] -= np.maximum(weights.sum(axis=1) - _MOST_PERSISTENCE, 0.0)
    known = np.nan_to_num(values)
    filtered = values.copy()
    for lag in range(1, n_lags + 1):
        filtered[:, lag:] -= weights[:, lag - 1, None] * known[:, : n - lag]
    filtered[:, :n_lags] = np.nan
    filtered[:, n_lags:][:, runs[n_lags:] != runs[: n - n_lags]] = np.nan
    return filtered
