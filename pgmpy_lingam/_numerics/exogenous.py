"""The one mechanism for all that is given: regressors that may cause the variables, and that nothing causes.

A category's levels, an exogenous column, a season and a panel's units are all such blocks. They are regressed out
before an order is sought. A block of many levels is never spelt out in indicators: its means are subtracted.
"""

from dataclasses import replace

import numpy as np

from pgmpy_lingam._numerics.sample import DegenerateData, Sample, is_constant, make_sample
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

RANK_TOLERANCE = 1e-10  # A combination of regressors with a smaller share of the variance is redundant.
_LEAST_CHANCE = 0.02  # A two-valued variable's residual keeps its sign if no fitted chance comes nearer to 0 or 1.


def level_means(values: Floats, levels: Indices, n_levels: int) -> Floats:
    """Return ``[variable, level]``: the mean of the cells that are not missing, or 0 where there are none."""
    seen = values == values
    sums = np.array([np.bincount(levels, row, n_levels) for row in np.where(seen, values, 0.0)])
    counts = np.array([np.bincount(levels, row, n_levels) for row in seen])
    return sums / np.maximum(counts, 1)


def regress_out(values: Floats, regressors: Floats) -> Floats:
    """Return the ``values`` less what the regressors explain of them. They keep their means."""
    centred = regressors - regressors.mean(axis=1, keepdims=True)
    return values - np.linalg.lstsq(centred @ centred.T, centred @ values.T, RANK_TOLERANCE)[0].T @ centred


def group_rows(sample: Sample, groups: Indices | None) -> list[slice]:
    """Return the sample's rows in each group. ``groups`` holds the group of each of the table's rows, rising."""
    if groups is None:
        return [slice(0, sample.n_rows)]
    ends = [*(np.flatnonzero(np.diff(groups if sample.rows is None else groups[sample.rows])) + 1), sample.n_rows]
    return list(map(slice, [0, *ends], ends))


def without_exogenous(sample: Sample, exogenous: Mask, groups: Indices | None = None) -> Sample:
    """Return the sample of the other variables' residuals. Its ``std`` is in the first sample's deviations."""
    others = sample.values[~exogenous]
    residuals = others.copy()
    for rows in group_rows(sample, groups):
        varies = ~is_constant(others[:, rows])
        residuals[varies, rows] = regress_out(others[varies, rows], sample.values[exogenous, rows])
    two_valued = sample.two_valued[~exogenous]
    for v in np.flatnonzero(two_valued).tolist() if groups is None else ():
        low = others[v].min()
        high = others[v].max()
        margin = _LEAST_CHANCE * (high - low)
        residuals[v] = others[v] - (others[v] - residuals[v]).clip(low + margin, high - margin)
    try:
        inner = make_sample(residuals)
    except DegenerateData as error:
        raise error.among(np.flatnonzero(~exogenous)) from None
    return replace(
        inner,
        n_independent=max((inner if sample.batches is None else sample).n_independent - int(exogenous.sum()), 3),
        two_valued=two_valued & (groups is None) | inner.two_valued,
        imputed=None if sample.imputed is None else sample.imputed[~exogenous],
        rows=sample.rows,
        source=(sample, exogenous),
        batches=sample.batches,
        recorded=sample.as_recorded[~exogenous],
    )


def without_unknown_levels(values: Floats, in_block: Mask) -> Floats:
    """Blank the rows that lack a block's values. If nothing causes those, leaving the rows out biases no effect."""
    unknown = np.isnan(values[in_block]).any(axis=0)
    return np.where(unknown, np.nan, values) if unknown.any() else values
