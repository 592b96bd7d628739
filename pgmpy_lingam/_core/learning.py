"""The one way through: values → standardised sample → order → parents → weights in the data's units."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pgmpy_lingam._core.blocks import add_blocks, embedded
from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.given import without_given, without_unknown_levels
from pgmpy_lingam._core.missing import sample_with_gaps
from pgmpy_lingam._core.plan import Plan
from pgmpy_lingam._core.recipe import Equations, Ordering, Recipe
from pgmpy_lingam._core.sample import DegenerateData, Sample, is_constant, make_sample
from pgmpy_lingam._input.categories import Layout
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


@dataclass(frozen=True)
class Model:
    """A fitted model over all the columns. Matrices read ``[cause, effect]``."""

    order: Indices
    edges: Mask
    weights: Floats
    intercepts: Floats
    noise_std: Floats
    std: Floats | None = None  # Each variable's own. A model of format 1 lacks it.
    confounded: Mask | None = None  # The pairs that share a hidden cause, if they were looked for.
    block_covariances: tuple[Indices, Floats] | None = None  # Some variables that no edge explains, and theirs.
    guessed: Mask | None = None  # The pairs that neither a model nor knowledge has ordered, if the order is a guess.

    def over(self, layout: Layout) -> "Model":
        """Return the model over a table's columns, to show and not to compute with. A category is one of those."""
        if not layout.categories:
            return self
        intercepts, noise_std = np.where(layout.is_indicator, np.nan, [self.intercepts, self.noise_std])[
            :, layout.first
        ]
        return Model(
            pd.unique(layout.owner[self.order]),
            layout.any_of(self.edges),
            layout.effects_of(self.weights),
            intercepts,
            noise_std,
            None if self.std is None else self.std[layout.first],
            None if self.confounded is None else layout.any_of(self.confounded),
            guessed=None if self.guessed is None else layout.any_of(self.guessed),
        )

    def noises(self, values: Floats) -> Floats:
        """Return each variable less its intercept and its parents' effects, or NaN if one of them is missing."""
        gaps = np.isnan(values)
        noises = values - self.weights.T @ np.where(gaps, 0.0, values) - self.intercepts[:, None]
        if gaps.any():
            noises[self.edges.T.astype(np.float32) @ gaps > 0] = np.nan
        return noises


@dataclass(frozen=True)
class Fit:
    """A model, and how it came about. All but ``model`` and ``varying`` cover the varying columns only."""

    model: Model
    varying: Indices
    sample: Sample
    ordering: Ordering
    standard_weights: Floats
    noise_variances: Floats  # Standardised.
    given: Mask  # The variables that have no equation.

    @property
    def noiseless(self) -> Mask:
        """The variables whose residual is no noise: those without an equation, and those of two values."""
        return self.given | self.sample.two_valued

    def to_residuals(self) -> Floats:
        """Return the matrix that turns the sample's variables into their standardised residuals."""
        return (np.eye(len(self.varying)) - self.standard_weights.T) / np.sqrt(np.maximum(self.noise_variances, 1e-30))[
            :, None
        ]


def learn(values: Floats, recipe: Recipe, team: Team, progress: Progress) -> Fit:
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
        ordering, equations = steps(sample, recipe, constraints, team, progress)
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
        covariances_of(sample, varying, constraints.in_block),
        recipe.constraints.open_pairs() if ordering.guessed else None,
    )
    return Fit(model, varying, sample, ordering, standard_weights, variances, constraints.given)


def covariances_of(sample: Sample, varying: Indices, chosen: Mask) -> tuple[Indices, Floats] | None:
    if not chosen.any():
        return None
    std = sample.std[chosen] * np.sqrt(sample.n_rows / max(sample.n_rows - 1, 1))
    return varying[chosen], sample.corr[chosen][:, chosen] * np.outer(std, std)


def _run_steps(
    sample: Sample, recipe: Recipe, constraints: Constraints, team: Team, progress: Progress
) -> tuple[Ordering, Equations]:
    if sample.n_variables > 1:
        ordering = recipe.find_order(sample, recipe.plan, constraints, team, progress)
    else:
        ordering = Ordering(np.arange(sample.n_variables), Plan())
    equations = recipe.fit_equations(sample, ordering, constraints, team, progress)
    ordering = equations.ordering or ordering
    return replace(ordering, plan=replace(ordering.plan, edge_sparsity=equations.sparsity)), equations


def _run_without_blocks(
    sample: Sample, recipe: Recipe, constraints: Constraints, team: Team, progress: Progress
) -> tuple[Ordering, Equations]:
    """Run the steps on what the blocks leave unexplained, and then give each equation the blocks that it needs."""
    in_block = constraints.in_block
    p = sample.n_variables
    own = np.flatnonzero(~in_block)
    if len(own) == 0:
        return Ordering(np.arange(p), Plan()), Equations(np.zeros((p, p), bool), np.zeros((p, p)), np.ones(p))
    inner = without_given(sample, in_block, recipe.groups)
    try:
        ordering, equations = _run_steps(inner, recipe, constraints.among(own), team, progress)
    except DegenerateData as error:
        raise error.among(own) from None
    ica_weights = ordering.ica_weights
    ordering = replace(
        ordering,
        order=np.append(np.flatnonzero(in_block), own[ordering.order]),
        logged=None if ordering.logged is None else np.isin(np.arange(p), own[ordering.logged]),
        unsure=None if ordering.unsure is None else embedded(ordering.unsure, own, p),
        ica_weights=None if ica_weights is None else embedded(ica_weights * inner.std / inner.std[:, None], own, p),
    )
    return ordering, add_blocks(sample, inner, equations, constraints, recipe.groups)


def varying_sample(values: Floats, blocks: Indices | None) -> tuple[Sample, Indices]:
    """Return the sample of the variables that vary, and their positions.

    Where rows lack a block's baseline, its last member follows from the others, and is left out too.
    """
    varying = np.flatnonzero(~is_constant(values))
    while True:
        try:
            return sample_of(values, varying), varying
        except DegenerateData as error:
            dependent = error.among(varying)
        within = [
            group[-1]
            for group in dependent.groups
            if blocks is not None and blocks[group[0]] >= 0 and (blocks[group] == blocks[group[0]]).all()
        ]
        if not within:
            raise dependent
        varying = np.setdiff1d(varying, within)


def sample_of(values: Floats, varying: Indices) -> Sample:
    """Return a standardised, complete copy of the variables that vary."""
    own = np.array(values, order="C") if len(varying) == len(values) else np.ascontiguousarray(values[varying])
    return sample_with_gaps(own) if np.isnan(own.max(initial=0.0)) else make_sample(own)


def _with_constants(order: Indices, precedes: Mask) -> Indices:
    """Put each variable that ``order`` lacks as late as the knowledge lets it come."""
    if len(order) == len(precedes):
        return order
    for variable in np.setdiff1d(np.arange(len(precedes)), order):
        order = np.insert(order, np.append(precedes[variable, order], True).argmax(), variable)
    return order
