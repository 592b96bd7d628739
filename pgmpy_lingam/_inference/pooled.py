"""Several groups' noises in one table, on which the checks for a single table can run."""

from collections.abc import Iterable

import numpy as np

from pgmpy_lingam._core.learning import Model
from pgmpy_lingam._core.sample import count_values
from pgmpy_lingam._inference.effects import standardised
from pgmpy_lingam._runtime.types import Floats


def with_common_weights(values: Floats, shared: Model, groups: Iterable[tuple[slice, Model]]) -> Floats:
    """Return the table as it would be if every group had the same weights, and noises of the same size.

    Each row keeps its own noises, so whatever is wrong with them stays to be found. A common weight is the groups' root
    mean square, since their signs may differ. A two-valued variable keeps its values.
    """
    noises = np.full(values.shape, np.nan)
    signed, squared = np.zeros((2, *shared.weights.shape))
    variances = np.zeros(len(values))
    for rows, own in groups:
        assert own.std is not None
        varies = own.noise_std > 0
        noises[varies, rows] = own.noises(values[:, rows])[varies] / own.noise_std[varies, None]
        share = (rows.stop - rows.start) / values.shape[1]
        signed += share * standardised(own.weights, own)
        squared += share * standardised(own.weights, own) ** 2
        variances[varies] += share * (own.noise_std[varies] / own.std[varies]) ** 2
    weights = np.copysign(np.sqrt(squared), signed)
    common = np.zeros(values.shape)
    two_valued = count_values(values, 2) == 2
    for v in shared.order.tolist():
        parents = shared.edges[:, v]
        own_values = (
            values[v] if two_valued[v] else weights[parents, v] @ common[parents] + np.sqrt(variances[v]) * noises[v]
        )
        if not np.isnan(own_values).all():
            common[v] = (own_values - np.nanmean(own_values)) / (np.nanstd(own_values) or 1.0)
        # A gap must not spread to all the descendants, so it stays at the mean until the end.
        noises[v] = own_values
        common[v] = np.nan_to_num(common[v])
    return np.where(np.isnan(noises), np.nan, common)
