"""The steps of a fit that follow the first model: wrong cells, forbidden arrows and the warnings."""

from collections.abc import Callable, Container
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pgmpy import config

from pgmpy_lingam._clean.missing_codes import is_usual_code
from pgmpy_lingam._clean.screening import Outliers, find_outliers
from pgmpy_lingam._clean.wrong_cells import log_ratios, rare, unfollowed, wrong_among
from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._numerics.sample import DegenerateData, TooFewRows, is_constant
from pgmpy_lingam._pipeline.model import Fit
from pgmpy_lingam._pipeline.plan import Recipe, stated_order
from pgmpy_lingam._read.amounts import worth_logarithms
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.outliers import doubt_message, outlier_message
from pgmpy_lingam._runtime.messages import Note, Progress, Topic, reporting, warn
from pgmpy_lingam._runtime.types import Floats, Mask

Run = Callable[[Floats, Recipe], Fit]  # ``learn``, with its threads and its progress bar.


def progress_for(show_progress: bool) -> AbstractContextManager[Progress]:
    return reporting(bool(show_progress and config.SHOW_PROGRESS))


class Learned(NamedTuple):
    """A table's fit, and all that came up on the way."""

    recipe: Recipe
    fit: Fit
    values: Floats  # With NaN for the cells that were set aside.
    outliers: Outliers | None = None
    set_aside: bool = False
    notes: tuple[Note, ...] = ()
    gaussian: tuple[int, ...] = ()  # The variables whose noise passes for Gaussian, if most do.
    lacking: Mask | None = None  # The edges that the data call for and the knowledge forbids, if there are any.
    doubtful: Mask | None = None  # The suspect cells that were kept, though they may be wrong.

    def warn(self, already_given: Container[str] = ()) -> None:
        for note in self.notes:
            if note.text not in already_given:
                warn(note.text)


def suspect_cells(table: Table, learned: Learned, run: Run) -> Outliers | None:
    """Hold each row against a second, linear fit without the suspect ones."""
    plan = learned.fit.ordering.linear_plan
    return find_outliers(table.values, learned.fit, lambda values: run(values, replace(learned.recipe, plan=plan)))


def without_wrong_cells(table: Table, learned: Learned, run: Run) -> Learned:
    if learned.outliers is not None:
        with suppress(DegenerateData, TooFewRows):  # Then the cells stay, and the warning says so.
            cleaned = table.without(learned.outliers.cells).values
            return learned._replace(fit=run(cleaned, learned.recipe), values=cleaned, set_aside=True)
    return learned


def with_true_values(table: Table, learned: Learned, run: Run) -> Learned:
    """Put back the suspect cells that nothing contradicts. The search has discounted them, but the weights do not.

    A guessed arrow may start at an outcome, so it speaks only against a cell that is alone in its column.
    """
    found = learned.outliers
    assert found is not None
    model = learned.fit.model
    suspects = np.isnan(learned.values) & ~np.isnan(table.values)
    by_any, by_firm = (
        unfollowed(table.in_cells(log_ratios(table.values, suspects, weights)))
        for weights in (model.weights, model.weights * ~model.guessed)
    )
    is_alone = (found.cells & ~is_usual_code(table.cells.values)).sum(axis=1, keepdims=True) == 1
    wrong = wrong_among(found, table.cells.values, by_firm | (by_any & is_alone))
    kept = found.cells & ~wrong
    if not kept.any():
        return learned
    values = table.without(wrong).values
    return learned._replace(
        fit=_weighed_again(learned, values, np.asarray((suspects & ~np.isnan(values)).any(axis=1)), run),
        values=values,
        outliers=found.without(kept) if wrong.any() else None,
        set_aside=bool(wrong.any()),
        doubtful=kept & (by_any | rare(kept)),
    )


def _weighed_again(learned: Learned, values: Floats, has_more: Mask, run: Run) -> Fit:
    """Fit again in the search's order. The variables that have more values are outcomes, so they come as late as the
    firm arrows allow. They keep their neighbours, which the noise of those values would hide.
    """
    known = learned.recipe.constraints
    searched = learned.fit
    model = searched.model
    firm = model.edges & ~model.guessed
    is_late = (has_more & ~known.exogenous) @ reaches(firm | known.precedes, model.order)
    known = known.in_order(model.order[is_late[model.order].argsort(kind="stable")])
    neighbours = (model.edges | model.edges.T) & np.logical_or.outer(has_more, has_more)
    known = replace(known, required=firm | (neighbours & known.allowed))
    plan = replace(searched.ordering.plan, is_final=True)
    fit = run(values, replace(learned.recipe, find_order=stated_order, constraints=known, plan=plan))
    ordering = replace(searched.ordering, order=fit.ordering.order)
    return replace(fit, model=replace(fit.model, basis=model.basis), ordering=ordering)


def with_forbidden_turned(learned: Learned, run: Run) -> Learned:
    """Turn each forbidden arrow round if its ends stay dependent, as pgmpy's learners do."""
    while (lacking := _lacking_edges(learned, run)).any():
        known = learned.recipe.constraints
        stated = turned = known.stated or known
        for first, second in np.argwhere(lacking & stated.allowed.T).tolist():
            if not (turned.precedes[first, second] or turned.precedes[second, first]):
                turned = turned.with_order(second, first)
        if turned is stated:
            return learned._replace(lacking=lacking)
        recipe = replace(learned.recipe, constraints=known.restated(turned))
        learned = learned._replace(recipe=recipe, fit=run(learned.values, recipe))
    return learned


def _lacking_edges(learned: Learned, run: Run) -> Mask:
    """Return the forbidden edges that the fit's own order would have, and that no hidden cause stands in for."""
    known = learned.recipe.constraints
    model = learned.fit.model
    place = model.order.argsort()
    stated = known.stated or known
    forbidden = (place[:, None] < place) & ~stated.allowed & ~stated.exogenous & ~stated.exogenous[:, None]
    if known.blocks is not None:
        forbidden &= ~known.in_block | (known.blocks[:, None] != known.blocks)
    if model.confounded is not None:
        forbidden &= ~model.confounded
    if not forbidden.any():
        return forbidden
    opened = replace(known, allowed=known.allowed | forbidden).in_order(model.order)
    plan = replace(learned.fit.ordering.plan, is_final=True)
    recipe = replace(learned.recipe, find_order=stated_order, constraints=opened, plan=plan)
    free = run(learned.values, replace(recipe, fit_equations=recipe.fit_equations.selecting()))
    return forbidden & free.model.edges


def ranked_notes(table: Table, learned: Learned, notes: list[Note]) -> tuple[Note, ...]:
    """Return the notes that are news, with that on wrong cells. The one that matters most comes first."""
    if learned.outliers is not None:
        text = outlier_message(table.cells, learned.outliers, learned.set_aside)
        notes = [*notes, Note(Topic.CELLS, text, table.cells.labels[learned.outliers.cells.any(axis=1)].tolist())]
    if learned.doubtful is not None and learned.doubtful.any():
        named = table.cells.labels[learned.doubtful.any(axis=1)].tolist()
        notes = [*notes, Note(Topic.CELLS, doubt_message(table.cells, learned.doubtful), named)]
    edges = learned.fit.model.edges
    is_known = edges.any() and not (edges & ~learned.recipe.constraints.known()).any()
    if learned.fit.ordering.guessed or is_known:  # Weak directions are then no news.
        notes = [note for note in notes if note.topic is not Topic.RATINGS]
    return tuple(sorted(notes, key=lambda note: note.topic))


def better_logged(table: Table, fit: Fit) -> Mask:
    """Return the variables whose logarithms a user should be told to take."""
    logged = np.zeros(len(table.labels), bool)
    if fit.ordering.logged is not None:
        logged[fit.varying] = fit.ordering.logged
    return worth_logarithms(table, logged)


def check_required_edges(table: Table, recipe: Recipe) -> None:
    required = recipe.constraints.required
    for variable in np.flatnonzero(required.any(axis=0) | required.any(axis=1)):
        if is_constant(table.values[variable : variable + 1])[0] and not recipe.constraints.in_block[variable]:
            label = table.label_list[variable]
            raise ValueError(f"Column {label!r} is constant, so its required edge has no weight to fit.")
