"""Whether a graph's straight lines fit better in logarithms."""

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._core.logarithms import Logged, in_logarithms
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._runtime.types import Indices, Mask
from pgmpy_lingam._statistics.entropy import entropy

_MOST_ROWS = 2000  # The entropies' error is then well below the least gain.
_LEAST_GAIN = 0.02  # In nats per row and logged variable. A smaller gain is not worth a change of scale.


def better_logarithms(sample: Sample, edges: Mask) -> Logged | None:
    """Return the sample in logarithms, if its noises then have clearly less entropy."""
    logged = in_logarithms(sample)
    if logged is None:
        return None
    rows = sample.shuffle[:_MOST_ROWS]
    gain = _entropy_of_noises(sample, edges, rows) - _entropy_of_noises(logged.sample, edges, rows) - logged.jacobian
    return logged if gain > _LEAST_GAIN * logged.taken.sum() else None


def _entropy_of_noises(sample: Sample, edges: Mask, rows: Indices) -> float:
    effects = np.flatnonzero(~sample.two_valued)
    unmixing = np.eye(len(edges))[effects]
    for row, effect in zip(unmixing, effects.tolist(), strict=True):
        if len(parents := edges[:, effect].nonzero()[0]):
            products = sample.corr.take(parents, 0).take(parents, 1) + 1e-12 * np.eye(len(parents))
            row[parents] = -lapack.dgesv(products, sample.corr[effect, parents])[2]
    return sum(map(entropy, unmixing @ sample.values.take(rows, axis=1)))
