"""How far out a variable's largest values lie, judged by the tail that its other values trace."""

import numpy as np

from pgmpy_lingam._runtime.types import Floats, Indices

# Tails count as no lighter than a power law of this index, so that ties and bounded noise raise no alarm.
_LEAST_INDEX = 0.13
_ROWS_PER_DETACHED = 25  # A larger group than one row in so many is a part of the distribution.
_ROWS_PER_TAIL = 50  # The next one in so many rows trace the tail,
_LEAST_TAIL = 30  # or these, which give its index to about a fifth,
_ROWS_PER_SHORT_TAIL = 6  # as long as they are no more than one in so many.
_NEAR = 10  # ``surprise`` draws its power law through the sizes that one row in these exceeds,
_FAR = 50  # and one in these.


def detached(sizes: Floats, gap: float) -> tuple[Floats, Floats]:
    """Return, for each row, the evidence that its largest sizes lie beyond its tail, and the least such size.

    In a power-law tail, the logarithm of the ratio of the k-th largest size to the next is exponential with a mean
    of index / k. The evidence is the log-likelihood ratio for a larger index among the first few than the next few.
    A detached group ends where one size is ``gap`` times the next.
    """
    n = sizes.shape[1]
    most = max(n // _ROWS_PER_DETACHED, 1)
    base = max(n // _ROWS_PER_TAIL, min(_LEAST_TAIL, n // _ROWS_PER_SHORT_TAIL), 2)
    largest = np.sort(np.partition(sizes, n - most - base - 1)[:, n - most - base - 1 :])[:, ::-1]
    steps = -np.diff(np.log(np.maximum(largest, 1e-300))) * np.arange(1, most + base + 1)
    sums = steps.cumsum(axis=1)
    count = np.arange(1, most + 1)
    index = np.maximum((sums[:, base:] - sums[:, :most]) / base, _LEAST_INDEX)
    ratio = np.maximum(sums[:, :most] / count / index, 1.0)
    evidence = (count + base) * np.log((count * ratio + base) / (count + base)) - count * np.log(ratio)
    evidence[steps[:, :most] / count < np.log(gap)] = 0.0
    best: Indices = evidence.argmax(axis=1)
    rows = np.arange(len(sizes))
    return evidence[rows, best], largest[rows, best]


def surprise(sizes: Floats, reference: Floats) -> Floats:
    """Return minus the logarithm of the chance of each size, in a power law through its row of ``reference``."""
    near, far = np.maximum(np.quantile(reference, [1 - 1 / _NEAR, 1 - 1 / _FAR], axis=1, keepdims=True), 1e-3)
    index = np.maximum(np.log(far / near) / np.log(_FAR / _NEAR), _LEAST_INDEX)
    return np.maximum(np.log(_FAR) + np.log(np.maximum(sizes, 1e-300) / far) / index, 0.0)
