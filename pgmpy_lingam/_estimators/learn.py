"""The one way through: values → standardised sample → order → parents → weights in the data's units."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.exogenous import without_exogenous, without_unknown_levels
from pgmpy_lingam._numerics.logarithms import in_logarithms
from pgmpy_lingam._numerics.plan import Equations, Misfit, Ordering, Plan, Recipe, stated_order
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, embedded, is_constant, make_sample
from pgmpy_lingam._order.chances import Arrows
from pgmpy_lingam._read.missing import varying_sample
from pgmpy_lingam._results.model import Fit, Model
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._weigh.block_effects import last_block, with_block_parents, with_head
from pgmpy_lingam._weigh.blocks import add_blocks


def learn(values: Floats, recipe: Recipe, pool: ThreadPool, progress: Progress) -> Fit:
    """Fit a model to ``values``, which hold one variable per row and NaN for a missing cell.

    Constant variables stay isolated. Raise ``DegenerateData`` if the others are linearly dependent.
    """
    n_variables = len(values)
    values = without_unknown_levels(values, recipe.constraints.in_block)
    sample, varying = varying_sample(values, recipe.constraints.blocks)
    intercepts, noise_std, std = np.zeros((3, n_variables))
    constraints = recipe.constraints
    if len(varying) < n_variables:
        intercepts = np.where(is_constant(values), np.nan_to_num(np.fmax.reduce(values, axis=1)), 0.0)
        constraints = constraints.among(varying)
    try:
        steps = _run_steps if constraints.blocks is None else _run_without_blocks
        ordering, equations = steps(sample, recipe, constraints, pool, progress)
    except DegenerateData as error:
        raise error.among(varying) from None

    edges, standard_weights, variances, _, confounded, _, within = equations
    weights = standard_weights * sample.std / sample.std[:, None]
    intercepts[varying] = sample.mean - sample.mean @ weights
    freedom = np.maximum(sample.n_rows - 1 - edges.sum(axis=0), 1)  # As pgmpy counts it.
    noise_std[varying] = sample.std * np.sqrt(variances * sample.n_rows / freedom)
    std[varying] = sample.std if within is None else sample.std * within
    order = _with_constants(varying[ordering.order], recipe.constraints.precedes)
    model = Model(
        order,
        embedded(edges, varying, n_variables),
        embedded(weights, varying, n_variables),
        intercepts,
        noise_std,
        std,
        None if confounded is None else embedded(confounded, varying, n_variables),
        covariances_of(sample, varying, constraints.in_block & ~edges.any(axis=0)),
        recipe.constraints.open_pairs() if ordering.guessed else None,
    )
    return Fit(model, varying, sample, ordering, standard_weights, variances, constraints.noiseless)


def covariances_of(sample: Sample, varying: Indices, chosen: Mask) -> tuple[Indices, Floats] | None:
    if not chosen.any():
        return None
    std = sample.std[chosen] * np.sqrt(sample.n_rows / max(sample.n_rows - 1, 1))
    return varying[chosen], sample.corr[chosen][:, chosen] * np.outer(std, std)


def _run_steps(
    sample: Sample, recipe: Recipe, constraints: Constraints, pool: ThreadPool, progress: Progress
) -> tuple[Ordering, Equations]:
    if sample.n_variables > 1:
        ordering = recipe.find_order(sample, recipe.plan, constraints, pool, progress)
    else:
        ordering = Ordering(np.arange(sample.n_variables), Plan())
    equations = recipe.fit_equations(sample, ordering, constraints, pool, progress)
    ordering = equations.ordering or ordering
    return replace(ordering, plan=replace(ordering.plan, edge_sparsity=equations.sparsity)), equations


def _run_without_blocks(
    sample: Sample, recipe: Recipe, constraints: Constraints, pool: ThreadPool, progress: Progress
) -> tuple[Ordering, Equations]:
    """Run the steps on what the blocks leave unexplained, and then give each equation the blocks that it needs."""
    in_block = constraints.in_block
    p = sample.n_variables
    numbers = np.flatnonzero(~in_block)
    if len(numbers) == 0:
        return Ordering(np.arange(p), Plan()), Equations(np.zeros((p, p), bool), np.zeros((p, p)), np.ones(p))
    inner = without_exogenous(sample, in_block, recipe.groups)
    try:
        ordering, equations = _run_steps(inner, recipe, constraints.among(numbers), pool, progress)
    except DegenerateData as error:
        raise error.among(numbers) from None
    ica_weights = ordering.ica_weights
    ordering = replace(
        ordering,
        order=np.append(np.flatnonzero(in_block), numbers[ordering.order]),
        logged=None if ordering.logged is None else np.isin(np.arange(p), numbers[ordering.logged]),
        unsure=None if ordering.unsure is None else embedded(ordering.unsure, numbers, p),
        ica_weights=None if ica_weights is None else embedded(ica_weights * inner.std / inner.std[:, None], numbers, p),
    )
    equations = add_blocks(sample, inner, equations, constraints, recipe.groups)
    if constraints.exogenous[in_block].all():
        return ordering, equations
    return _with_last_block(sample, ordering, equations, recipe, constraints, pool, progress)


def _with_last_block(
    sample: Sample,
    ordering: Ordering,
    equations: Equations,
    recipe: Recipe,
    constraints: Constraints,
    pool: ThreadPool,
    progress: Progress,
) -> tuple[Ordering, Equations]:
    """Move the last of the blocks that are effects behind its causes, and fit those again without it.

    What follows the block keeps its equation, which is right with the block regressed out.
    """
    last, earlier = last_block(constraints, equations.edges, ordering.order)
    steps = _run_steps if constraints.among(earlier).blocks is None else _run_without_blocks
    head, head_equations = steps(sample.among(earlier), recipe, constraints.among(earlier), pool, progress)
    first = np.append(earlier[head.order], np.flatnonzero(last))
    ordering = replace(
        ordering,
        order=np.append(first, ordering.order[~np.isin(ordering.order, first)]),
        rejected=ordering.rejected or head.rejected,
        guessed=ordering.guessed or head.guessed,
    )
    equations = with_head(equations, head_equations, earlier)
    return ordering, with_block_parents(sample, equations, constraints, last, earlier)


def _with_constants(order: Indices, precedes: Mask) -> Indices:
    """Put each variable that ``order`` lacks as late as the knowledge lets it come."""
    if len(order) == len(precedes):
        return order
    for variable in np.setdiff1d(np.arange(len(precedes)), order):
        order = np.insert(order, np.append(precedes[variable, order], True).argmax(), variable)
    return order


def turn_forbidden(recipe: Recipe, fit: Fit, refit: Callable[[Recipe], Fit]) -> tuple[Recipe, Fit, Mask]:
    """Turn each forbidden arrow round, unless the data clearly support it. Few users mean that the two are unrelated.

    Return the recipe with those reverses in its order, its fit, and the supported arrows that it lacks.
    """
    while True:
        known = recipe.constraints
        place = fit.model.order.argsort()
        lacking = (place[:, None] < place) & known.settled().T & ~known.in_block & ~known.in_block[:, None]
        if lacking.any():
            opened = replace(known, allowed=known.allowed | lacking).in_order(fit.model.order)
            free = refit(replace(recipe, find_order=stated_order, constraints=opened, plan=fit.ordering.plan))
            lacking &= free.model.edges
        if not lacking.any():
            return recipe, fit, lacking
        is_clear = clear_arrows(free, fit.ordering)
        for first, second in np.argwhere(lacking).tolist():
            if not known.precedes[first, second] and not is_clear(first, second):
                known = known.with_order(second, first)
        if known is recipe.constraints:
            return recipe, fit, lacking
        recipe = replace(recipe, constraints=known)
        fit = refit(recipe)


def clear_arrows(fit: Fit, ordering: Ordering) -> Callable[[int, int], bool]:
    """Return the test of whether the data settle an edge of a fit, by the route that ``ordering`` took."""
    order = fit.model.order[np.isin(fit.model.order, fit.varying)]
    place = dict(zip(order.tolist(), range(len(order)), strict=True))
    variables = fit.varying.searchsorted(order)
    plain = make_sample(
        fit.sample.mean[variables, None] + fit.sample.std[variables, None] * fit.sample.values[variables]
    )
    logged = in_logarithms(plain) if ordering.plan.logarithms else None
    lines_fit = not ordering.rejected or (logged is not None and ordering.plan.misfit is Misfit.NONE)
    edges = fit.model.edges[np.ix_(order, order)]
    arrows = Arrows(
        plain, logged.sample if logged else plain, edges, fit.exogenous[variables], lines_fit, ordering.guessed
    )
    return lambda cause, effect: arrows.is_clear(place[cause], place[effect])
