"""The one case in which a straight line with independent noise fits the wrong direction exactly.

If a count is a random share of a Poisson count, the rest is independent of that share. So the whole looks like an
effect of its part, with a weight of 1.
"""

import numpy as np

from pgmpy_lingam._runtime.types import Floats, Mask

_NEAR_ONE = 0.3  # Counts that vary somewhat more than Poisson's give a weight a little above 1.
_MOST_DISPERSION = 4.0  # A variance beyond so many times the mean, or below its inverse, is not that of a count.
_GLANCE = 4  # So many cells clear nearly every column of measurements.


def reversible_counts(values: Floats, weights: Floats) -> Mask:
    """Return the edges ``[cause, effect]`` that may run from a part of a count to the whole."""
    head = values[:, :_GLANCE]
    is_whole = ~np.asarray((np.abs(head - np.rint(head)) > 0).any(axis=1))
    edges = np.zeros(weights.shape, bool)
    if np.count_nonzero(is_whole) < 2:
        return edges
    for cause, effect in np.argwhere((np.abs(weights - 1) < _NEAR_ONE) & is_whole & is_whole[:, None]).tolist():
        pair = values[[cause, effect]]
        part, whole = pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if part.max(initial=0) > 1 and (pair == np.rint(pair)).all() and (part >= 0).all() and (part <= whole).all():
            edges[cause, effect] = whole.mean() / _MOST_DISPERSION < whole.var() < _MOST_DISPERSION * whole.mean()
    return edges
