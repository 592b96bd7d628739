"""A forbidden arrow turns round, unless the data clearly support it. Few users mean that the two are unrelated."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pgmpy_lingam._core.learning import Fit
from pgmpy_lingam._core.recipe import Recipe, known_order
from pgmpy_lingam._core.sample import make_sample
from pgmpy_lingam._ordering.chances import Arrows
from pgmpy_lingam._runtime.types import Mask


def turn_forbidden(recipe: Recipe, fit: Fit, learn: Callable[[Recipe], Fit]) -> tuple[Recipe, Fit, Mask]:
    """Return the recipe with such arrows' reverses in its order, its fit, and the supported arrows that it lacks."""
    while True:
        known = recipe.constraints
        place = fit.model.order.argsort()
        lacking = (place[:, None] < place) & known.settled().T
        if lacking.any():
            opened = replace(known, allowed=known.allowed | lacking).in_order(fit.model.order)
            free = learn(replace(recipe, find_order=known_order, constraints=opened, plan=fit.ordering.plan))
            lacking &= free.model.edges
        if not lacking.any():
            return recipe, fit, lacking
        order = free.model.order[np.isin(free.model.order, free.varying)]
        sample = make_sample(free.sample.values[free.varying.searchsorted(order)])
        edges = free.model.edges[np.ix_(order, order)]
        arrows = Arrows(sample, sample, edges, known.given[order], not fit.ordering.rejected, fit.ordering.guessed)
        for first, second in np.argwhere(lacking[np.ix_(order, order)]).tolist():
            if not known.precedes[order[first], order[second]] and not arrows.is_clear(first, second):
                known = known.with_order(order[second], order[first])
        if known is recipe.constraints:
            return recipe, fit, lacking
        recipe = replace(recipe, constraints=known)
        fit = learn(recipe)
