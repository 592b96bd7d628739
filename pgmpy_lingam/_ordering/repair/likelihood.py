"""How much likelier a residual is under its own density than under a Gaussian one.

That is n times its negentropy, estimated here from five bounded features of u. With s = u² / (1 + u²) and
o = u / (1 + u²) they are s, s², s³, o and o s. They need no exponential, and they vanish on the padding.
"""

import math
from typing import Any

import numpy as np

from pgmpy_lingam._runtime.compiler import jitable, loop_for
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._runtime.vector import row_sums

# Finer features are noisier, and count for less.
_TRUST = np.array([1, 1 / 2, 1 / 3, 1 / 2, 1 / 3])


def _features(u: Any) -> tuple:
    odd = u / (1 + u * u)
    even = u * odd
    return even, even * even, even * even * even, odd, odd * even


def _gaussian_moments() -> tuple[Floats, Floats]:
    """Return the features' Gaussian means, and the map that makes their deviations orthonormal."""
    u = np.linspace(-9, 9, 361)
    density = np.exp(-u * u / 2) / np.exp(-u * u / 2).sum()
    features = np.array(_features(u))
    # A residual's mean and variance are fixed, so the parts of a feature along 1, u and u² do not vary.
    fixed = np.array([np.ones_like(u), u, (u * u - 1) / math.sqrt(2)])
    free = features - (features * density) @ fixed.T @ fixed
    whitening = np.linalg.inv(np.linalg.cholesky((free * density) @ free.T))
    return features @ density, np.sqrt(_TRUST)[:, None] * whitening


_MEANS, _WHITENING = _gaussian_moments()


@row_sums(5)
def feature_sums(x: Any, y: Any, a: Any, b: Any) -> tuple:
    return _features(a * x + b * y)


def _distance_by_arrays(x: Floats, a: float, y: Floats, b: float, n_rows: int) -> float:
    u = a * x + b * y
    odd = u / (1 + u * u)
    even = u * odd
    sums = np.array([u.dot(odd), even.dot(even), (even * even).dot(even), np.add.reduce(odd), odd.dot(even)])
    deviations = _WHITENING.dot(sums / n_rows - _MEANS)
    return deviations.dot(deviations)


@loop_for(_distance_by_arrays)
def _distance(x: Floats, a: float, y: Floats, b: float, n_rows: int) -> float:
    """Return the squared distance of the features' means from a Gaussian's."""
    sums = feature_sums(x, y, (a, b))
    distance = 0.0
    for k in range(5):
        deviation = 0.0
        for m in range(5):
            deviation += _WHITENING[k, m] * (sums[m] / n_rows - _MEANS[m])
        distance += deviation * deviation
    return distance


@jitable
def non_gaussian_gain(x: Floats, a: float, y: Floats, b: float, n_rows: int, n_parents: int) -> float:
    """Return twice the gain in log-likelihood of the standardised residual ``a * x + b * y``."""
    distance = _distance(x, a, y, b, n_rows)
    # Least squares blurs a residual with a share n_parents / n_rows of Gaussian noise. Without a correction,
    # the least Gaussian variables would be drawn to the front of the order.
    kept = 1 - n_parents / n_rows
    # Near a Gaussian, the negentropy is half the distance. Far from one it grows like its logarithm.
    return n_rows * math.log1p(distance / (kept * kept))


def gain_of_groups(residual: Floats, starts: Indices, sizes: Floats, n_parents: int) -> float:
    """Return ``non_gaussian_gain`` for a residual that is standardised within groups, which begin at ``starts``.

    The groups' noises may have one shape, which their pooled rows show best, or each its own at a price.
    """
    sums = np.add.reduceat(np.array(_features(residual)), starts, axis=1)

    def gain(sums: Floats, n: Floats, kept: Floats) -> float:
        distance = ((_WHITENING @ (sums / n - _MEANS[:, None])) ** 2).sum(axis=0)
        return float(n @ np.log1p(distance / np.maximum(kept, 0.5) ** 2))

    total = sizes.sum(keepdims=True)
    price = 2 * _TRUST.sum() * (len(sizes) - 1)
    pooled = gain(sums.sum(axis=1, keepdims=True), total, 1 - n_parents * len(sizes) / total)
    return max(pooled, gain(sums, sizes, 1 - n_parents / sizes) - price)
