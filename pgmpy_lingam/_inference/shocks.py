"""Each variable's own noise in rows that are odd, and may have gaps."""

import numpy as np
from scipy.special import ndtri

from pgmpy_lingam._core.learning import Model
from pgmpy_lingam._inference.effects import deviations, means
from pgmpy_lingam._input.categories import Layout
from pgmpy_lingam._runtime.types import Floats

# A variable that never moved is taken to have had this share of its value, or of 1, as its deviation. Any move that a
# person would notice then outranks every ordinary noise.
_LEAST_DEVIATION = 1e-4


def noises_with_gaps(model: Model, values: Floats) -> Floats:
    """Return the noises, with NaN for a missing cell only. Its effects are judged as if its own noise were zero."""
    gaps = np.isnan(values)
    if not gaps.any():
        return model.noises(values)
    filled = np.where(gaps, 0.0, values)
    for v in model.order[gaps[model.order].any(axis=1)].tolist():
        filled[v, gaps[v]] = model.intercepts[v] + model.weights[:, v] @ filled[:, gaps[v]]
    return np.where(gaps, np.nan, model.noises(filled))


def scores(model: Model, layout: Layout, noises: Floats, values: Floats) -> Floats:
    """Return each column's noise in deviations, which count the noise of any missing cause too."""
    std = _at_least(model.noise_std, model.intercepts)
    variances = np.broadcast_to(std[:, None] ** 2, noises.shape).copy()
    gaps = np.isnan(values)
    for v in model.order.tolist() if gaps.any() else ():
        variances[v] += model.weights[:, v] ** 2 @ (variances * gaps)
    scaled = (noises / np.sqrt(variances))[layout.first]
    for label in layout.categories:
        variables = layout.variables_of(label)
        shares = model.intercepts[variables]
        indicators = values[variables]
        share = shares @ indicators + (1 - shares.sum()) * (1 - indicators.sum(axis=0))
        scaled[layout.owner[variables[0]]] = -ndtri(share.clip(1e-12, 1) / 2)
    return scaled


def moves(model: Model, values: Floats) -> Floats:
    """Return how far each value is from its variable's mean, in deviations."""
    mean = means(model)
    std = np.where(model.noise_std > 0, deviations(model), 0.0)
    return (values - mean[:, None]) / _at_least(std, mean)[:, None]


def variation(model: Model) -> Floats:
    """Return each variable's deviation as a share of its mean, and 0 for a constant."""
    std = np.where(model.noise_std > 0, deviations(model), 0.0)
    return std / np.maximum(np.abs(means(model)), np.maximum(std, 1e-300))


def _at_least(std: Floats, values: Floats) -> Floats:
    return np.where(std > 0, std, _LEAST_DEVIATION * np.where(values == 0, 1.0, np.abs(values)))
