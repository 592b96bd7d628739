"""The period that some series show most clearly, from their periodograms."""

import numpy as np

from pgmpy_lingam._core.given import level_means
from pgmpy_lingam._runtime.types import Floats, Indices

_LEAST_CYCLES = 4  # Fewer cannot be told from a drift.
_LEAST_STEPS = 24  # A shorter periodogram has no background to judge a peak by.
_MOST_SPAN = 4  # In rows. Times that are spread more thinly than this show no period.
_PADDING = 4  # It places a peak finely enough to tell neighbouring periods apart.
_BAND = 24  # The frequencies whose median power is a peak's background.
_HARMONICS = 3  # A peak may be up to this multiple of its season's frequency.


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
    for harmonic in range(1, _HARMONICS + 1):
        period = round(harmonic / frequency)
        if abs(harmonic / period - frequency) < 0.5 / span and _LEAST_CYCLES * period <= span:
            return period
    return None
