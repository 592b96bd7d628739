"""The one way through: values → standardised sample → order → parents → weights in the data's units."""

from dataclasses import replace

import numpy as np

from pgmpy_lingam._clean.missing import varying_sample
from pgmpy_lingam._numerics.batches import centred, in_batches, untouched_intercepts
from pgmpy_lingam._numerics.bic import strict_penalty, z_statistics
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.exogenous import without_exogenous, without_unknown_levels
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, embedded, is_constant
from pgmpy_lingam._pipeline.model import Fit, Model
from pgmpy_lingam._pipeline.plan import Equations, Ordering, Plan, Recipe, Score
from pgmpy_lingam._results.effects import means
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._select.block_effects import last_block, with_block_parents, with_head, with_joined_blocks
from pgmpy_lingam._select.blocks import add_blocks
from pgmpy_lingam._select.indegree import with_best_parents


def learn(values: Floats, recipe: Recipe, pool: ThreadPool, progress: Progress) -> Fit:
    """Fit a model to ``values``, which hold one variable per row and NaN for a missing cell.

    Constant variables stay isolated. Raise ``DegenerateData`` if the others are linearly dependent.
    """
    n_variables = len(values)
    values = without_unknown_levels(values, recipe.constraints.in_block)
    recorded = values
    batches, targets = recipe.batches, recipe.constraints.targets
    if batches is not None and targets is not None:
        values, is_centred = centred(recorded, batches, targets)
    sample, varying = varying_sample(values, recipe.constraints.blocks)
    if batches is not None:
        sample = in_batches(sample, recorded[varying], batches, is_centred)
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
    n_means = 1
    if batches is not None and targets is not None:
        n_means = max(int(is_centred.sum()), 1)
        if not is_centred.all():
            intercepts[varying] = untouched_intercepts(values[varying], batches, targets[varying], weights)
    noise_std[varying] = _noise_std(sample, equations, n_means)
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
        covariances_of(sample, varying, _unexplained_levels(constraints, edges)),
    )
    fit = Fit(model, varying, sample, ordering, standard_weights, variances, constraints.noiseless, n_means)
    return capped(fit, recipe)


def capped(fit: Fit, recipe: Recipe) -> Fit:
    """Return the fit within the recipe's ``max_indegree``. Each variable keeps its mean."""
    if recipe.max_indegree is None:
        return fit
    model, varying, sample = fit.model, fit.varying, fit.sample
    p = len(model.order)
    constraints = recipe.constraints.among(varying)
    whole = Equations(model.edges[np.ix_(varying, varying)], fit.standard_weights, fit.noise_variances)
    equations = with_best_parents(sample, fit.ordering.plan, constraints, whole, recipe.max_indegree)
    weights = embedded(equations.weights * sample.std / sample.std[:, None], varying, p)
    noise_std = model.noise_std.copy()
    noise_std[varying] = _noise_std(sample, equations, fit.n_means)
    model = replace(
        model,
        edges=embedded(equations.edges, varying, p),
        weights=weights,
        intercepts=model.intercepts + means(model) @ (model.weights - weights),
        noise_std=noise_std,
        block_covariances=covariances_of(sample, varying, _unexplained_levels(constraints, equations.edges)),
    )
    return replace(fit, model=model, standard_weights=equations.weights, noise_variances=equations.variances)


def _noise_std(sample: Sample, equations: Equations, n_means: int) -> Floats:
    freedom = np.maximum(sample.n_rows - n_means - equations.edges.sum(axis=0), 1)  # As pgmpy counts it.
    return sample.std * np.sqrt(equations.variances * sample.n_rows / freedom)


def _unexplained_levels(constraints: Constraints, edges: Mask) -> Mask:
    return constraints.in_block & (constraints.exogenous | ~edges.any(axis=0))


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
    is_chosen = recipe.plan is None and (ordering.rejected or ordering.guessed) and equations.confounded is None
    if is_chosen and 1 < len(kept := _related(sample, ordering, equations.edges, constraints)) < sample.n_variables:
        # Where no model fits, a close call may decide the order, and an unrelated variable must not tip it.
        again, fitted = _run_steps(sample.among(kept), recipe, constraints.among(kept), pool, progress)
        if again.rejected or again.guessed:
            p = sample.n_variables
            logged = None if again.logged is None else np.isin(np.arange(p), kept[again.logged])
            order = np.append(np.setdiff1d(ordering.order, kept, assume_unique=True), kept[again.order])
            variances = np.ones(p)
            variances[kept] = fitted.variances
            edges, weights = (embedded(matrix, kept, p) for matrix in fitted[:2])
            return replace(again, order=order, logged=logged), Equations(edges, weights, variances, fitted.sparsity)
    return replace(ordering, plan=replace(ordering.plan, edge_sparsity=equations.sparsity)), equations


def _related(sample: Sample, ordering: Ordering, edges: Mask, constraints: Constraints) -> Indices:
    """Return the variables that go with another, by value, rank, regression or curve, or that the knowledge places."""
    order = ordering.order
    is_related = sample.joined | constraints.precedes.any(axis=0) | constraints.precedes.any(axis=1) | sample.wide
    if constraints.targets is not None and constraints.targets.any():  # A shift may be all that relates two.
        return np.arange(len(order))
    if ordering.plan.score is Score.LOCATION_SCALE:
        is_related |= edges.any(axis=0) | edges.any(axis=1)
    if not is_related.all():
        is_clear = z_statistics(sample, order) ** 2 > strict_penalty(sample.n_rows)
        is_clear |= np.triu(sample.n_rows * sample.normal_scores.correlations() ** 2 > strict_penalty(sample.n_rows), 1)
        is_related |= is_clear.any(axis=0) | is_clear.any(axis=1)
    return np.flatnonzero(is_related)


def _run_without_blocks(
    sample: Sample, recipe: Recipe, constraints: Constraints, pool: ThreadPool, progress: Progress
) -> tuple[Ordering, Equations]:
    """Run the steps on what the blocks leave unexplained, and then give each equation the blocks that it needs."""
    in_block = constraints.in_block
    p = sample.n_variables
    assert constraints.blocks is not None
    blocks = np.flatnonzero(in_block)[constraints.blocks[in_block].argsort(kind="stable")]
    if in_block.all():
        ordering, equations = Ordering(blocks, Plan()), Equations(np.zeros((p, p), bool), np.zeros((p, p)), np.ones(p))
    else:
        ordering, equations = _run_on_numbers(sample, recipe, constraints, pool, progress)
        ordering = replace(ordering, order=np.append(blocks, ordering.order))
    if constraints.exogenous[in_block].all():
        return ordering, with_joined_blocks(sample, equations, constraints)
    return _with_last_block(sample, ordering, equations, recipe, constraints, pool, progress)


def _run_on_numbers(
    sample: Sample, recipe: Recipe, constraints: Constraints, pool: ThreadPool, progress: Progress
) -> tuple[Ordering, Equations]:
    """Return the order of the variables outside the blocks, and their equations."""
    in_block = constraints.in_block
    p = sample.n_variables
    numbers = np.flatnonzero(~in_block)
    inner = without_exogenous(sample, in_block, recipe.groups)
    try:
        ordering, equations = _run_steps(inner, recipe, constraints.among(numbers), pool, progress)
    except DegenerateData as error:
        raise error.among(numbers) from None
    ica_weights = ordering.ica_weights
    ordering = replace(
        ordering,
        order=numbers[ordering.order],
        logged=None if ordering.logged is None else np.isin(np.arange(p), numbers[ordering.logged]),
        unsure=None if ordering.unsure is None else embedded(ordering.unsure, numbers, p),
        ica_weights=None if ica_weights is None else embedded(ica_weights * inner.std / inner.std[:, None], numbers, p),
    )
    return ordering, add_blocks(sample, inner, equations, constraints, recipe.groups)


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
        plan=head.plan
        if head.guessed or (head.plan.misfit > ordering.plan.misfit and not ordering.guessed)
        else ordering.plan,
        rejected=ordering.rejected or head.rejected,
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
