"""Groups of rows that share their weights and have their own means: batches, and the experiments among them.

``batches`` holds each row's group, rising, and ``targets`` reads ``[variable, group]``. An untouched group has none.
"""

from dataclasses import replace

import numpy as np

from pgmpy_lingam._numerics.sample import Sample, count_values, is_constant
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# An experiment loses its means, because a real one moves more than its target. It keeps them if it is shorter than
# this, or if it fixes its target and the untouched rows are, since they are then most of what it says.
LEAST_CENTRED = 30
CLEAR_Z = 4.0  # In standard errors. Chance reaches it about once among 100 experiments on 100 variables.
_ROUNDING = 1e-12  # As a share of a mean. What centring leaves of a constant is smaller.


def untouched(targets: Mask) -> Mask:
    return np.count_nonzero(targets, axis=0) == 0


def group_means(values: Floats, batches: Indices, n_groups: int) -> tuple[Floats, Floats]:
    """Return ``[variable, group]``: the mean of the cells that are not missing, or 0, and their number."""
    sizes = np.bincount(batches, minlength=n_groups)
    starts = (sizes.cumsum() - sizes)[sizes > 0]
    counts = np.tile(sizes.astype(float), (len(values), 1))
    if (gaps := np.isnan(values)).any():
        counts[:, sizes > 0] -= np.add.reduceat(gaps, starts, axis=1)
        values = np.where(gaps, 0.0, values)
    sums = np.zeros(counts.shape)
    sums[:, sizes > 0] = np.add.reduceat(values, starts, axis=1)
    return sums / np.maximum(counts, 1), counts


def by_row(of_groups: np.ndarray, batches: Indices) -> np.ndarray:
    return of_groups.repeat(np.bincount(batches, minlength=of_groups.shape[1]), axis=1)


def settings(values: Floats, batches: Indices) -> Mask:
    """Tell which variables differ only between the groups, as the switch of an A/B test does."""
    starts = np.flatnonzero(np.diff(batches, prepend=-1))
    varies = np.fmax.reduceat(values, starts, axis=1) > np.fmin.reduceat(values, starts, axis=1)
    return ~varies.any(axis=1) & ~is_constant(values)


def centred(values: Floats, batches: Indices, targets: Mask) -> tuple[Floats, Mask]:
    """Return the values with the groups' means moved to those of the untouched rows, and the groups that were moved."""
    n_groups = targets.shape[1]
    is_untouched = untouched(targets)
    means, counts = group_means(values, batches, n_groups)
    deviations = values - by_row(means, batches)
    variances = group_means(deviations**2, batches, n_groups)[0]
    is_flat = variances <= (_ROUNDING * means) ** 2
    if is_flat.any():
        deviations[by_row(is_flat, batches) & (deviations == deviations)] = 0.0
    is_setting = is_flat.all(axis=1) & ~is_constant(values)  # It would vanish with the groups' means.
    sizes = np.bincount(batches, minlength=n_groups)
    shares = counts * (is_untouched | ~is_untouched.any())
    reference = (shares * means).sum(axis=1, keepdims=True) / np.maximum(shares.sum(axis=1, keepdims=True), 1)
    # Where even the untouched groups differ, an experiment's means are those of its batch.
    n_untouched = sizes @ is_untouched
    squares = (shares * variances).sum(axis=1, keepdims=True)
    between = ((means - reference) ** 2 * sizes)[:, is_untouched] * (n_untouched - is_untouched.sum())
    has_batch_effects = is_untouched.sum() > 1 and (between > CLEAR_Z**2 * squares)[~is_setting].any()
    is_fixed = (targets & is_flat).any(axis=0)
    is_long = np.where(is_fixed, np.minimum(sizes, n_untouched), sizes) >= LEAST_CENTRED
    is_centred = is_untouched | ((is_long | has_batch_effects) & ~targets[is_setting].any(axis=0))
    deviations += reference
    return deviations if is_centred.all() else np.where(is_centred[batches], deviations, values), is_centred


def in_batches(sample: Sample, recorded: Floats, batches: Indices, is_centred: Mask) -> Sample:
    """Return a sample of centred values, with its groups and its values as they were ``recorded``."""
    rows = slice(None) if sample.rows is None else sample.rows
    recorded = recorded[:, rows]
    two_valued = count_values(recorded, 2) == 2
    if sample.imputed is not None:
        recorded = np.where(sample.imputed, sample.mean[:, None] + sample.std[:, None] * sample.values, recorded)
    n_independent = max(sample.n_independent - max(int(is_centred.sum()) - 1, 0), 3)
    return replace(sample, batches=batches[rows], recorded=recorded, two_valued=two_valued, n_independent=n_independent)


def untouched_intercepts(values: Floats, batches: Indices, targets: Mask, weights: Floats) -> Floats:
    """Return each equation's mean noise in the rows in which its variable is no target."""
    gaps = np.isnan(values)
    noises = values - weights.T @ np.where(gaps, 0.0, values)
    noises[(weights.T != 0).astype(np.float32) @ gaps > 0] = np.nan
    noises[(targets & ~targets.all(axis=1, keepdims=True))[:, batches]] = np.nan
    return group_means(noises, np.zeros_like(batches), 1)[0][:, 0]
