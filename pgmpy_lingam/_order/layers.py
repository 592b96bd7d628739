"""An approximate DirectLiNGAM order for a large, sparse graph, as a start for the local search. It is our own.

The exact greedy search compares every pair at every step. But only correlated pairs hold evidence, and a variable that
beats all those it is correlated with need not wait its turn. So this search takes a whole layer of such variables at
once, regresses them out of just the variables that they are correlated with, and scores again only what has changed.
"""

import math

import numpy as np

from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._order.dense_search import non_gaussian_gain
from pgmpy_lingam._runtime.compiler import Kernel
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import Job, ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import padded_rows

_LEAST_VARIABLES = 40  # With fewer, the exact search is about as quick.
_LEAST_IF_WIDE = 300  # Few rows show few correlations, so the exact search is worth its time for longer.
_CORRELATED = 2.0  # In standard errors. One unrelated pair in twenty passes it.
# A graph with hubs has more correlated pairs than this, and the exact search orders it better.
_SPARSE_SHARE = 0.35


def _least_correlation(sample: Sample, z: float) -> float:
    return math.sqrt(-math.expm1(-z * z / max(sample.n_independent - 2, 1)))


def is_very_wide(sample: Sample) -> bool:
    return sample.wide and sample.n_variables >= _LEAST_IF_WIDE


def suits_layers(sample: Sample) -> bool:
    is_large = not sample.wide and sample.n_variables >= _LEAST_VARIABLES and sample.well_conditioned
    if not (is_large or is_very_wide(sample)):
        return False
    return bool(np.mean(np.abs(sample.corr) > _least_correlation(sample, _CORRELATED)) < _SPARSE_SHARE)


@Kernel
def _residual_gains(
    job: Job, rows: Floats, n: int, first: Indices, second: Indices, rho: Floats, gains: Floats
) -> None:
    """Fill in the non-Gaussian gain of each ``second`` row's standardised residual on its ``first``."""
    for k in range(*job):
        scale = 1 / math.sqrt(1 + 1e-12 - rho[k] * rho[k])
        gains[k] = non_gaussian_gain(rows[second[k]], scale, rows[first[k]], -scale * rho[k], n, 0)


def layered_order(sample: Sample, precedes: Mask, pool: ThreadPool, progress: Progress) -> Indices:
    p, n = sample.values.shape
    rows = padded_rows(p, n)
    corr = sample.corr.copy()
    gains = np.zeros_like(corr)
    rows[:, :n] = sample.values
    left = np.arange(p)
    changed = np.ones(p, bool)
    order: list[int] = []
    least = _least_correlation(sample, math.sqrt(math.log(p)))
    for place in progress(range(p), "Ordering"):
        if place < len(order):
            continue
        near = np.abs(corr) > least
        first, second = (near & (changed | changed[:, None])).nonzero()
        rho = corr[first, second].clip(-1, 1) * (first != second)
        found = np.empty(len(first))
        pool.share(_residual_gains, len(first), 2 * n, rows, n, left[first], left[second], rho, found)
        gains[first, second] = found  # The diagonal holds each variable's marginal gain.
        waiting = precedes[np.ix_(left, left)].nonzero()[1] if precedes.any() else left[:0]
        layer = _best_among_neighbours(gains, near, waiting)
        order += left[layer].tolist()

        rest = np.setdiff1d(np.arange(len(left)), layer, assume_unique=True)
        weights = corr[np.ix_(rest, layer)]
        weights[np.abs(weights) < least] = 0.0
        changed = np.count_nonzero(weights, axis=1) > 0
        sources = left[layer]
        left = left[rest]
        corr, gains = (matrix.take(rest, 0).take(rest, 1) for matrix in (corr, gains))
        residuals = rows[left[changed]] - weights[changed] @ rows[sources]
        rows[left[changed]] = residuals = residuals / np.sqrt(np.vecdot(residuals, residuals) / n + 1e-300)[:, None]
        corr[changed] = residuals @ rows[left].T / n
        corr[:, changed] = corr[changed].T
    return np.array(order)


def _best_among_neighbours(gains: Floats, near: Mask, waiting: Indices) -> Indices:
    """Return the variables with less evidence against them than any neighbour, the least Gaussian first."""
    marginal = gains.diagonal()
    first, second = near.nonzero()
    log_ratio = marginal[first] + gains[first, second] - marginal[second] - gains[second, first]
    against = np.bincount(first, np.minimum(log_ratio, 0) ** 2, len(marginal))
    against[waiting] = np.inf
    ranked = np.lexsort([-marginal, against])
    rank = ranked.argsort()
    beaten = np.bincount(first, rank[second] < rank[first], len(marginal)) > 0
    return ranked[~beaten[ranked] & np.isfinite(against[ranked])]
