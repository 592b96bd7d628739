"""How far pairs of noises are from independent, beyond being correlated."""

from typing import NamedTuple

import numpy as np

from pgmpy_lingam._runtime.types import Floats, Mask

# Sizes that go together are the mark of a hidden cause whatever its distribution, so they count for more.
_WEIGHT_OF_SIZES = 1.7


class Features(NamedTuple):
    """Orthonormal functions of some noises: each noise itself, an even bend and an odd one."""

    values: Floats  # [noise, function, row], in float32, and zero in the rows that were not seen.
    squares: Floats
    slopes: Floats  # [noise, bend]: the mean derivative.


def features(noises: Floats, seen: Mask | None) -> Features:
    weights = np.ones(noises.shape, np.float32) if seen is None else seen.astype(np.float32)
    counts = np.maximum(weights.sum(axis=1, keepdims=True), 1)

    def mean(first: Floats, second: Floats) -> Floats:
        return np.vecdot(first, second)[:, None] / counts

    u: Floats = noises.astype(np.float32)
    u = (u - mean(u, weights)) * weights
    u /= np.sqrt(mean(u, u)) + 1e-30
    inverse = 1 / np.sqrt(2 + u * u)
    t = u * inverse
    slope = 2 * inverse * inverse * inverse
    values = np.stack([u, t * t, t], axis=1)
    slopes = [weights[:, :1] * 0 + 1, 2 * mean(t, slope), mean(slope, weights)]
    for k in (1, 2):  # Gram and Schmidt's steps, which the derivatives follow.
        bend = values[:, k]
        bend -= mean(bend, weights) * weights
        for earlier in range(k):
            overlap = mean(bend, values[:, earlier])
            bend -= overlap * values[:, earlier]
            slopes[k] = slopes[k] - overlap * slopes[earlier]
        scale = 1 / np.sqrt(mean(bend, bend) + 1e-5)
        bend *= scale
        slopes[k] = slopes[k] * scale
    return Features(values, values * values, np.hstack(slopes[1:]))


def contrasts(own: Features, others: Features, own_overlap: Floats, others_overlap: Floats) -> Floats:
    """Return a statistic for each pair ``[own, other]`` of noises.

    It is a sum of six squared z-statistics, and roughly 2n times the part of their mutual information that correlation
    misses. Through the error in its weights, a noise holds a little of each noise that its parents hold, which moves
    its bends. An overlap is the share of the other noise in those parents.
    """
    k, _, n = own.values.shape
    p = len(others.values)
    products = own.values.reshape(-1, n) @ others.values.reshape(-1, n).T
    # Where two noises are rarely large, one chance meeting could decide. It also raises this variance.
    variances = np.maximum(own.squares.reshape(-1, n) @ others.squares.reshape(-1, n).T, n)
    z = (products / np.sqrt(variances)).reshape(k, 3, p, 3).transpose(0, 2, 1, 3)
    own_bends = _squared_length(z[..., 1:, 0], own.slopes[:, None], own_overlap)
    others_bends = _squared_length(z[..., 0, 1:], others.slopes, others_overlap)
    return own_bends + others_bends + _WEIGHT_OF_SIZES * z[..., 1, 1] ** 2 + z[..., 2, 2] ** 2


def _squared_length(z: Floats, slopes: Floats, overlap: Floats) -> Floats:
    """Return the squared length of ``z``, whose covariance is the identity plus ``overlap`` times slopes squared."""
    return np.vecdot(z, z) - overlap * np.vecdot(z, slopes) ** 2 / (1 + overlap * np.vecdot(slopes, slopes))
