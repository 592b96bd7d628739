"""What a model implies: means, deviations, and how a change spreads. Matrices read ``[cause, effect]``."""

import heapq
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._numerics.least_squares import total_effects
from pgmpy_lingam._pipeline.model import Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_STRONG_INSTRUMENT = 0.3  # In deviations. Through a weaker one, an ordinary effect is too small to survive pruning.


def mixing(model: Model) -> Floats:
    """Return how much each variable changes when one variable's noise rises by 1."""
    return np.eye(len(model.order)) + total_effects(model.weights, model.order)


def means(model: Model) -> Floats:
    return model.intercepts @ mixing(model)


def deviations(model: Model) -> Floats:
    """Return each variable's standard deviation, or 1 for a constant."""
    std = np.linalg.norm(model.noise_std[:, None] * mixing(model), axis=0) if model.std is None else model.std
    return np.where(std > 0, std, 1.0)


def standardised(effects: Floats, model: Model) -> Floats:
    """Return effects in standard deviations, so that they compare across units."""
    std = deviations(model)
    return effects * std[:, None] / std


def unknowable(model: Model, allowed: Mask | None) -> Mask:
    """Return the ``masked`` effects, and the zeros that a path through a masked edge could disprove.

    A cause of the edge's first end would show such a path as an edge of its own, unless it is too weak or may not.
    """
    unknown = masked(model, allowed)
    if model.confounded is None or not unknown.any():
        return unknown
    allowed = np.ones_like(unknown) if allowed is None else allowed
    reach = reaches(model.edges, model.order)
    std = deviations(model)
    is_weak = reach & (np.abs(mixing(model)) * std[:, None] < _STRONG_INSTRUMENT * std)
    may_not = (reach @ (model.confounded & unknown)) & ~allowed
    is_known_later = allowed.T & ~allowed
    return unknown | ((is_weak @ unknown | may_not @ reach) & ~reach & ~reach.T & ~is_known_later)


def masked(model: Model, allowed: Mask | None) -> Mask:
    """Return the total effects that no choice of columns to hold fixed can measure.

    A hidden cause masks any direct edge between its children. So a variable's effect is unknown on each variable
    that it shares one with and could cause, and on all that follows from that variable.
    """
    if model.confounded is None:
        return np.zeros_like(model.edges)
    reach = reaches(model.edges, model.order)
    hidden = model.confounded & ~reach.T & (True if allowed is None else allowed)
    return hidden.astype(np.float32) @ reach > 0


def intervened(model: Model, values: Floats, held: Indices, settings: Floats, allowed: Mask | None) -> Floats:
    """Return the samples in ``values`` with the ``held`` variables set, and NaN for what cannot be known.

    ``settings`` has a row for each of those, with one value or with one for each sample.
    """
    free = ~np.isin(np.arange(len(model.order)), held)
    confounded = None if model.confounded is None else model.confounded & free
    cut = Model(
        model.order, model.edges & free, model.weights * free, model.intercepts, model.noise_std, None, confounded
    )
    changed = values.copy()
    for v, setting, response in zip(
        held, settings, np.where(unknowable(cut, allowed), np.nan, mixing(cut))[held], strict=True
    ):
        changed[response != 0] += np.outer(response[response != 0], setting - values[v])
    changed[held] = settings
    return changed


def strongest_paths(model: Model, cause: int, effect: int) -> Iterator[tuple[list[int], float]]:
    """Yield the directed paths with their effects, the largest in size first. Each costs one walk along it."""
    sizes = np.abs(model.weights)
    best = np.zeros(len(model.order))
    best[effect] = 1.0  # The size of the strongest path from each variable to the effect.
    for v in model.order[::-1]:
        if v != effect:
            best[v] = (sizes[v] * best).max()
    starts = [(-best[cause], [cause], 1.0)] if best[cause] and cause != effect else []
    while starts:
        _, path, product = heapq.heappop(starts)
        while path[-1] != effect:
            weights = model.weights[path[-1]]
            ahead = sizes[path[-1]] * best
            chosen = int(ahead.argmax())
            for other in np.flatnonzero(ahead).tolist():
                if other != chosen:
                    heapq.heappush(starts, (-abs(product) * ahead[other], [*path, other], product * weights[other]))
            path = [*path, chosen]
            product = product * weights[chosen]
        yield path, float(product)


def over_columns(model: Model, layout: Layout) -> Model:
    """Return the model over a table's columns, to show and not to compute with. A category is one of those."""
    if not layout.categories:
        return model
    intercepts, noise_std = np.where(layout.is_indicator, np.nan, [model.intercepts, model.noise_std])[:, layout.first]
    return Model(
        pd.unique(layout.owner[model.order]),
        layout.any_of(model.edges),
        layout.effects_of(model.weights),
        intercepts,
        noise_std,
        None if model.std is None else model.std[layout.first],
        None if model.confounded is None else layout.any_of(model.confounded),
        basis=model.bases[np.ix_(layout.first, layout.first)],
    )
