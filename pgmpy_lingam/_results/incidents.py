"""Where the oddness of some rows began: each variable's own noise, and the ranking of an incident's causes."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._results.effects import deviations, means
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# Each variable's own noise in rows that are odd, and may have gaps.

# A variable that never moved is taken to have had this share of its value, or of 1, as its deviation. Any move that a
# person would notice then outranks every ordinary noise.
_LEAST_DEVIATION = 1e-4
_LEAST_FITTED_SHARE = 0.01  # A linear probability is not accurate below this.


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
        indicators = values[variables]
        shares = indicators - noises[variables]
        share = (shares * indicators).sum(axis=0) + (1 - shares.sum(axis=0)) * (1 - indicators.sum(axis=0))
        scaled[layout.owner[variables[0]]] = -ndtri(share.clip(_rarest(model, variables), 1) / 2)
    return scaled


def _rarest(model: Model, levels: Indices) -> float:
    """Return the least probability to believe. A line in the parents may give a level that occurs less than none."""
    return _LEAST_FITTED_SHARE if model.edges[:, levels].any() else 1e-12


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


# Ranking the variables in which an incident may have begun.

_MOST_ROW_SCORE = 1e6  # In deviations. It keeps the squares finite for a column that was constant.
# The evidence is a half at this many standard errors, and then levels off. Under real, heavy tails a score of 1,000
# is no surer than one of 100.
_HALF_EVIDENCE = 5.0
_BYSTANDER = 0.5  # The weight of a variable that has no path to the target, in a graph that can be trusted.
_OWN_TIMING = 0.98  # The target moves with itself by definition, so it gets this share of the best other's credit.
_STOOD_STILL = 10  # A variable whose noise is so many times its own change has only failed to follow its causes.
# A shift that lasts counts by the root of its size beyond the first of these, and in proportion beyond the second. They
# are in deviations of at least a share of the mean, so that a gauge that was nearly flat does not outrank all else.
_GROSS = np.array([[10.0], [100.0]])
_LEAST_SHARE = 0.01
_GROWTH_ALONG_A_PATH = 2.0  # An effect may be so much grosser than its cause, which only a graph or a target shows.
_NOTICEABLE = 4.5  # In standard errors. Chance seldom reaches it.


class Ranking(NamedTuple):
    score: Floats
    change: Floats  # The variable's own move, in standard errors.
    unexplained: Floats  # The part of it that its causes do not explain.
    with_target: Floats


def rank(
    moves: Floats, noises: Floats, variation: Floats, target: int | None, reach: int, upstream: Mask | None
) -> Ranking:
    """Rank variables by their ``moves`` and ``noises`` in a window, which read ``[variable, row]`` in deviations.

    A cause has left its normal range, its own causes do not explain that, and it moves with the target, which may
    follow up to ``reach`` rows later. ``upstream`` marks the variables with a path to the target, if that is known.
    ``variation`` is each variable's normal deviation as a share of its mean.
    """
    change, own_mean = _largest_shift(moves)
    unexplained, noise_mean = _largest_shift(noises)
    # A variable that stood still while its causes moved has a large noise too, but is no cause of anything.
    size = np.abs(unexplained) if upstream is not None else np.minimum(np.abs(change), np.abs(unexplained))
    evidence = size**2 / (size**2 + _HALF_EVIDENCE**2)
    if upstream is None:
        score = evidence.copy()
    else:  # Where the graph can be trusted, so can the noises' sizes.
        score = evidence * np.log1p(size)
        score *= np.where(np.abs(change) < np.abs(unexplained) / _STOOD_STILL, _BYSTANDER, 1.0)
    lasting = np.minimum(np.abs(own_mean), np.abs(noise_mean)) * np.minimum(variation / _LEAST_SHARE, 1.0)
    grossness = np.sqrt(np.maximum(lasting / _GROSS, 1.0)).prod(axis=0)
    with_target = np.full(len(moves), np.nan)
    if target is None and upstream is None:
        grossness = np.maximum(grossness / _GROWTH_ALONG_A_PATH, 1.0)
    if target is not None:
        with_target = np.max([_agreement(moves, moves[target], lead) for lead in range(reach + 1)], axis=0)
        timing = with_target.copy()
        timing[target] = _OWN_TIMING * np.delete(timing * evidence, target).max(initial=0.0)
        score *= timing if upstream is None else np.where(upstream, 1.0, _BYSTANDER)
        grossness **= with_target if upstream is None else 1.0
    return Ranking(score * grossness, change, unexplained, with_target)


def has_shifted(moves: Floats) -> bool:
    """Tell whether a variable has stayed over a deviation from its mean, for longer than chance would keep it."""
    shifts, means = _largest_shift(moves.clip(-_NOTICEABLE / 2, _NOTICEABLE / 2))
    return bool(((np.abs(shifts) > _NOTICEABLE) & (np.abs(means) > 1)).any())


def shifted_categories(model: Model, layout: Layout, values: Floats) -> list[Hashable]:
    """Return the categories in which the share of some level has shifted, the first level included."""
    shifted = []
    for label in layout.categories:
        variables = layout.variables_of(label)
        shares = means(model)[variables, None]
        surplus = values[variables] - shares
        shares = np.vstack([shares, 1 - shares.sum()]).clip(_LEAST_FITTED_SHARE, 1 - _LEAST_FITTED_SHARE)
        if has_shifted(np.vstack([surplus, -surplus.sum(axis=0)]) / np.sqrt(shares * (1 - shares))):
            shifted.append(label)
    return shifted


def _largest_shift(scores: Floats) -> tuple[Floats, Floats]:
    """Return each row's largest mean in standard errors, and that mean, over single cells and stretches to the end.

    So a window may start before the incident, and may have gaps.
    """
    seen = scores == scores
    backwards = np.nan_to_num(scores).clip(-_MOST_ROW_SCORE, _MOST_ROW_SCORE)[:, ::-1]
    roots = np.sqrt(np.hstack([np.maximum(seen[:, ::-1].cumsum(axis=1), 1), np.ones(seen.shape)]))
    shifts = np.hstack([backwards.cumsum(axis=1), backwards]) / roots
    largest = np.arange(len(shifts)), np.abs(shifts).argmax(axis=1)
    return shifts[largest], shifts[largest] / roots[largest]


def _agreement(moves: Floats, target: Floats, lead: int) -> Floats:
    """Return the size of each variable's correlation with the target ``lead`` rows later.

    The normal period counts as one more row, at zero, so that a window without any normal rows has a start too.
    """
    n = max(len(target) - lead, 0)
    earlier = np.pad(moves[:, :n], [(0, 0), (1, 0)])
    later = np.pad(target[lead:], (1, 0))
    seen = (earlier == earlier) & (later == later)
    counts = seen.sum(axis=1, keepdims=True)
    earlier, later = (np.where(seen, part, 0.0) for part in (earlier, later))
    earlier, later = ((part - part.sum(axis=1, keepdims=True) / counts) * seen for part in (earlier, later))
    agreement = np.abs(np.vecdot(earlier, later)) / np.sqrt(
        np.vecdot(earlier, earlier) * np.vecdot(later, later) + 1e-300
    )
    # A few points agree by chance, so each missing one costs some credit.
    return agreement * np.sqrt(counts[:, 0] / (len(target) + 1))
