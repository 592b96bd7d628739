"""The entropy of a sample of any shape, from the gaps between its sorted values (Vasicek 1976)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._runtime.compiler import Kernel, loop_for
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._statistics.algebra import deviation

# Values closer than this share of their deviation are not told apart, or ties would have no entropy at all.
_RESOLUTION = 0.1
# The central nine tenths of a Gaussian span this many deviations.
_CENTRAL_SPAN = 3.3
# Where nine tenths of the values are tied, this share of the plain deviation takes over.
_LEAST_RESOLUTION = 1e-3
# A running product is turned into a logarithm at this size, long before it could overflow.
_LARGEST_PRODUCT = 1e200


class _Windows(NamedTuple):
    """Each value's window among the sorted values, and the inverse of the share of the sample that it spans."""

    low: Indices
    high: Indices
    stretch: Floats


@lru_cache(maxsize=8)
def _windows(n: int) -> _Windows:
    places = np.arange(n)
    reach = np.minimum(max(round(math.sqrt(n)), 2), 2 + np.minimum(places, places[::-1]))  # Tails thin out quickly.
    low = np.maximum(places - reach, 0)
    high = np.minimum(places + reach, n - 1)
    return _Windows(low, high, n / (high - low))


def _log_widths_of_arrays(ordered: Floats, windows: _Windows, floor: float) -> float:
    widths = (ordered[windows.high] - ordered[windows.low]) * windows.stretch
    return np.log(np.maximum(widths / floor, 1.0)).sum()


@loop_for(_log_widths_of_arrays)
def _log_widths(ordered: Floats, windows: _Windows, floor: float) -> float:
    """Return the sum of the logarithms of the windows' widths, in units of ``floor`` and at least 1."""
    low, high, stretch = windows
    total = 0.0
    product = 1.0
    unit = 1 / floor
    for k in range(len(ordered)):
        width = (ordered[np.uintp(high[k])] - ordered[np.uintp(low[k])]) * stretch[k] * unit
        product *= width if width > 1.0 else 1.0
        if product > _LARGEST_PRODUCT:
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@Kernel
def _entropy_of_sorted(ordered: Floats, windows: _Windows) -> float:
    n = len(ordered)
    central = (ordered[n - 1 - n // 20] - ordered[n // 20]) / _CENTRAL_SPAN
    floor = _RESOLUTION * central + _LEAST_RESOLUTION * deviation(ordered, -math.inf, math.inf) + 1e-300
    return math.log(floor) + _log_widths(ordered, windows, floor) / n


def entropy(x: Floats) -> float:
    """Return the differential entropy in nats, up to a small bias that depends only on the length."""
    ordered = x.astype(np.float32)  # It sorts twice as fast, and resolves far more than the floor lets count.
    ordered.sort()  # NumPy's vectorised sort is several times quicker than Numba's.
    return float(_entropy_of_sorted(ordered.astype(float), _windows(len(x))))
