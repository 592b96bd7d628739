"""A sample in which the positive variables are in logarithms, and whether straight lines fit that better."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._numerics.exogenous import without_exogenous
from pgmpy_lingam._numerics.likelihoods import entropy
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, make_sample
from pgmpy_lingam._runtime.types import Indices, Mask

_ROUNDING = 1e-14  # Standardising and undoing it can turn a zero into this share of the mean.
_LEAST_RATIO = 1.5  # Over a smaller range, a logarithm is next to a straight line.


class Logged(NamedTuple):
    sample: Sample
    taken: Mask  # The variables that changed.
    jacobian: float  # What to add to the entropy of a row, to compare it with that of the original sample.


def in_logarithms(sample: Sample) -> Logged | None:
    """Return the sample with its positive variables in logarithms, or None if that changes next to nothing."""
    if sample.source is not None:
        return _of_residuals(sample, *sample.source)
    if sample.recorded is not None:  # The groups' means have been taken out, which their logarithms' would not be.
        return None
    values = sample.mean[:, None] + sample.std[:, None] * sample.values
    seen = values if sample.imputed is None else np.where(sample.imputed, np.nan, values)
    low = np.nanmin(seen, axis=1)
    high = np.nanmax(seen, axis=1)
    taken = (low > _ROUNDING * (10 * sample.std + sample.mean)) & ~sample.two_valued
    if not (high[taken] > _LEAST_RATIO * low[taken]).any():
        return None
    values[taken] = np.log(np.maximum(values[taken], low[taken, None]))  # An imputed cell may be negative.
    try:
        logged = replace(make_sample(values), imputed=sample.imputed)
    except DegenerateData:  # One variable is a product or a ratio of others.
        return None
    return Logged(logged, taken, float((logged.mean + np.log(logged.std / sample.std))[taken].sum()))


def _of_residuals(residuals: Sample, source: Sample, exogenous: Mask) -> Logged | None:
    """Take the logarithms first, and regress the exogenous variables out of those."""
    if (logged := in_logarithms(source)) is None or not logged.taken[~exogenous].any():
        return None
    try:
        inner = without_exogenous(logged.sample, exogenous)
    except DegenerateData:
        return None
    taken = logged.taken[~exogenous]
    return Logged(inner, taken, logged.jacobian + float(np.log(inner.std / residuals.std)[taken].sum()))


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
