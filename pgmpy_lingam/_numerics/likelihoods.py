"""The negative log-likelihood of one equation: the entropy of its noise, or the deviance of a logistic regression.

The entropy is the spacing estimator of Vasicek (1976): the mean of log(n (x[i + m] - x[i - m]) / 2m) over the sorted
values, with m about √n. The narrower windows in the tails and the floor for ties are this package's own.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pgmpy_lingam._numerics.algebra import add_rows, deviation, dots, invert, multiply
from pgmpy_lingam._runtime.compiler import Kernel, loop_for
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import clip, exp, mix, padded_rows, row_map

# The spacing estimator of entropy.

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


# Logistic regression, for a variable that takes two values.

_MOST_STEPS = 12  # Newton's method needs more only if the causes separate the two values.
# Newton's method stops when a step promises less than this, in twice the log-likelihood.
_SETTLED = 0.5
_RIDGE = 0.02  # It keeps the weights finite when the causes separate the two values exactly.
_MOST_LOG_ODDS = 600.0  # Its exponential still fits a float64.


class Logistic(NamedTuple):
    deviance: float
    squares: Floats  # Each cause's squared z.
    chance: Floats  # Each sample's fitted probability.


@row_map
def _chance(log_odds: Any, _: Any, sign: Any) -> Any:
    return 1 / (1 + exp(clip(sign * log_odds, _MOST_LOG_ODDS)))


@row_map
def _times_variance(x: Any, chance: Any, one: Any) -> Any:
    return x * chance * (one - chance)


def _information_of_arrays(out: Floats, design: Floats, picks: Indices, chance: Floats, spare: Floats) -> None:
    out[:] = (design * (chance * (1 - chance))) @ design.T


@loop_for(_information_of_arrays)
def _information(out: Floats, design: Floats, picks: Indices, chance: Floats, spare: Floats) -> None:
    for a in range(len(picks)):
        _times_variance(spare, design[a], chance, (1.0,))
        dots(out[a], design, picks[: a + 1], spare)
        for b in range(a):
            out[b, a] = out[a, b]


@Kernel
def _newton(rows: Floats, picks: Indices, covariance: Floats, vectors: Floats) -> None:
    size = len(picks)
    design = rows[:size]
    outcome = rows[size]
    log_odds = rows[size + 1]
    chance = rows[size + 2]
    spare = rows[size + 3]
    weights = vectors[0]
    gradient = vectors[1]
    step = vectors[2]
    _chance(chance, log_odds, log_odds, (-1.0,))
    for _ in range(_MOST_STEPS):
        mix(spare, 1.0, outcome, -1.0, chance)
        dots(gradient, design, picks, spare)
        for k in range(size):
            gradient[k] -= _RIDGE * weights[k]
        _information(covariance, design, picks, chance, spare)
        invert(covariance, size, _RIDGE)
        promised = multiply(step, covariance, gradient, size)
        for k in range(size):
            weights[k] += step[k]
        add_rows(log_odds, design, picks, step, 1.0)
        _chance(chance, log_odds, log_odds, (-1.0,))
        if promised < _SETTLED:
            break


def logistic(outcome: Mask, causes: Floats) -> Logistic:
    """Regress ``outcome`` on the standardised rows of ``causes``."""
    n = len(outcome)
    size = len(causes) + 1
    rows = padded_rows(size + 4, n)  # The causes, a constant, the outcome, and three rows to work in.
    rows[: size - 1, :n] = causes
    rows[size - 1, :n] = 1.0
    rows[size, :n] = outcome
    covariance = np.empty((size, size))
    vectors = np.zeros((3, size))
    _newton(rows, np.arange(size), covariance, vectors)
    log_odds, chance = rows[size + 1 : size + 3, :n]
    # The logarithm of the likelier value's chance is accurate however near 1 it is.
    likelier = np.log(np.maximum(chance, 1 - chance)).sum()
    unlikely = np.abs(log_odds).dot(outcome != (log_odds > 0))
    return Logistic(float(2 * (unlikely - likelier)), (vectors[0] ** 2 / covariance.diagonal())[:-1], chance)
