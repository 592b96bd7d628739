"""Groups of rows that share their weights and have their own means: batches, and the experiments among them.

``batches`` holds each row's group, and ``targets`` reads ``[variable, group]``. A group without a target is untouched.
"""

from dataclasses import replace

import numpy as np

from pgmpy_lingam._numerics.exogenous import level_means
from pgmpy_lingam._numerics.sample import Sample, count_values, is_constant
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# A smaller experiment keeps its means, which are most of what it says. A larger one loses them, because a real
# experiment moves more than its target.
LEAST_CENTRED = 30
_ROUNDING = 1e-12  # As a share of a mean. What centring leaves of a constant is smaller.


def untouched(targets: Mask) -> Mask:
    return np.count_nonzero(targets, axis=0) == 0


def centred(values: Floats, batches: Indices, targets: Mask) -> tuple[Floats, Mask]:
    """Return the values with the groups' means moved to those of the untouched rows, and the groups that were moved."""
    n_groups = targets.shape[1]
    is_untouched = untouched(targets)
    means = level_means(values, batches, n_groups)
    own_means = means[:, batches]
    deviations = values - own_means
    deviations[np.abs(deviations) <= _ROUNDING * np.abs(own_means)] = 0.0
    # A setting that differs only between groups, as in an A/B test, would vanish with their means.
    is_setting = is_constant(deviations) & ~is_constant(values)
    is_large = np.bincount(batches, minlength=n_groups) >= LEAST_CENTRED
    is_centred = is_untouched | (is_large & ~targets[is_setting].any(axis=0))
    reference = level_means(values, (~is_untouched[batches]).astype(np.intp), 2)[:, [int(not is_untouched.any())]]
    return np.where(is_centred[batches], deviations + reference, values), is_centred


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
    """Return each equation's mean noise in the untouched rows or, if there are none, where it is no target."""
    gaps = np.isnan(values)
    noises = values - weights.T @ np.where(gaps, 0.0, values)
    noises[(weights.T != 0).astype(np.float32) @ gaps > 0] = np.nan
    noises[(targets & ~targets.all(axis=1, keepdims=True))[:, batches]] = np.nan
    return level_means(noises, np.zeros(len(batches), np.intp), 1)[:, 0]
