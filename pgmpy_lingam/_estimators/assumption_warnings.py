"""The warnings for a table that does not suit the model, and for the cells that look wrong. Each is one message."""

from collections.abc import Collection, Hashable, Iterator

import numpy as np
import pandas as pd

from pgmpy_lingam._estimators.screening import Outliers
from pgmpy_lingam._numerics.plan import Misfit
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._results.model import Basis, Fit, Model
from pgmpy_lingam._runtime.messages import Note, Topic, columns_that, counted, listing
from pgmpy_lingam._runtime.types import Mask

_MOST_PAIRS = 4  # The report of check_assumptions lists the others.


def two_valued(labels: list[Hashable], fit: Fit) -> Iterator[Note]:
    if found := [labels[v] for v in fit.varying[fit.sample.two_valued & ~fit.exogenous]]:
        yield Note(
            Topic.DIRECTIONS,
            f"{columns_that(found, 'takes', 'take')} two values only. The textbook method assumes continuous "
            "variables, and tends to make these causes whatever they are. The default models them properly.",
            found,
        )


def rejection(labels: list[Hashable], fit: Fit, logged: Mask) -> Iterator[Note]:
    ordering = fit.ordering
    n_guessed = np.count_nonzero(fit.model.edges & fit.model.guessed)
    is_guess = ordering.guessed and n_guessed > 0 and not (fit.model.bases == Basis.EXPERIMENT).any()
    lead = "The data reject the linear model" if ordering.rejected else "The data show too few directions"
    if is_guess:
        parts = [f"{lead}, so the causal order is a guess, little better than a coin toss."]
    elif not ordering.rejected:
        return
    elif ordering.plan.misfit is Misfit.SLIGHT and not ordering.plan.logarithms:
        parts = [
            f"{lead}, but only slightly, as after rounding, a cap or measurement error, so the fit is approximate."
        ]
    elif n_guessed:
        parts = [f"{lead}, so each weight is an average slope, and arrows may be wrong: they are marked as guesses."]
    else:
        parts = [f"{lead}, so each weight is an average slope."]
    if is_guess:
        parts.append("Say what you know with known_order, or let ask_expert ask you.")
    if ordering.plan.ranks:
        parts.append("A few spikes would have decided the edges, so those were chosen on the columns' ranks.")
    if named := listing((labels[v] for v in np.flatnonzero(logged)), most=6):
        parts.append(f"It fits better in the logarithms of {named}.")
    if not is_guess:
        parts.append("See check_assumptions and fit_mechanisms.")
    yield Note(Topic.DIRECTIONS, " ".join(parts), of_lines=not is_guess)


def forbidden(layout: Layout, lacking: Mask) -> Note:
    labels = layout.columns.tolist()
    pairs = np.argwhere(layout.any_of(lacking)).tolist()
    named = listing(pairs, lambda pair: f"{labels[pair[0]]!r} and {labels[pair[1]]!r}", _MOST_PAIRS)
    return Note(
        Topic.KNOWLEDGE,
        f"These columns stay related, but your knowledge allows no edge between them: {named}. They may share a hidden "
        "cause, and the graph shows them as more independent than they are.",
        [labels[v] for pair in pairs for v in pair],
    )


def gaussian(labels: list[Hashable], variables: Collection[int], model: Model) -> Iterator[Note]:
    if not len(variables):
        return
    seen = f"The data look Gaussian: the residuals of {listing(labels[v] for v in variables)} pass for normal."
    if n_open := int((model.edges & model.guessed).sum()):
        follows = (
            "Without knowledge or experiments, only conditional independence can then direct an edge. That leaves "
            f"{counted(n_open, 'arrow')} open. causal_graph_.guessed lists them. Say what you know with known_order, "
            "let ask_expert ask you, or run an experiment."
        )
    elif (model.bases == Basis.EXPERIMENT).any():
        return
    else:
        follows = "The arrows then rest on conditional independence and your knowledge, as those of PC and GES do."
    yield Note(Topic.GAUSSIAN, f"{seen} {follows}", [labels[v] for v in variables])


def curve_or_hidden_cause(labels: list[Hashable], fit: Fit) -> Iterator[Note]:
    pairs = [] if fit.ordering.unsure is None else fit.varying[np.argwhere(np.triu(fit.ordering.unsure))].tolist()
    if named := listing(pairs, lambda pair: f"{labels[pair[0]]!r} and {labels[pair[1]]!r}"):
        yield Note(
            Topic.DIRECTIONS,
            f"For {named}, the data cannot tell a curved edge from a hidden common cause, so distrust whichever the "
            "graph shows. If you know that one causes the other, state it in expert_knowledge's required_edges.",
            [labels[v] for pair in pairs for v in pair],
        )


# The cells that a fit found wrong, as a table and as a message.


def outlier_table(table: Table, cells: Mask) -> pd.DataFrame:
    rows, variables = cells.T.nonzero()
    names = {"row": table.index.to_flat_index()[rows], "variable": table.labels.to_flat_index()[variables]}
    return pd.DataFrame(names | {"value": table.values[variables, rows]})


def listed_cells(table: Table, listed: pd.DataFrame) -> Mask:
    """Return the table's cells that have a listed outlier's row label, column and value."""
    cells = np.zeros(table.values.shape, bool)
    index = table.index.to_flat_index()
    positions = table.labels.to_flat_index().get_indexer(pd.Index(listed.variable, tupleize_cols=False))
    for v in np.unique(positions[positions >= 0]):
        in_column = listed[positions == v]
        wanted = set(zip(in_column.row, in_column.value, strict=True))
        for row in np.flatnonzero(np.isin(table.values[v], in_column.value)):
            cells[v, row] = (index[row], table.values[v, row]) in wanted
    return cells


def outlier_message(table: Table, found: Outliers, set_aside: bool) -> str:
    labels = table.label_list
    parts = []
    if found.totals.any():
        parts.append(f"Row {listing(table.index[found.totals].tolist())} looks like a total of the other rows.")
    for v in np.flatnonzero(found.sentinels.any(axis=1))[:6]:
        repeats = table.values[v, found.sentinels[v]]
        parts.append(
            f"Column {labels[v]!r} repeats {listing(np.unique(repeats), '{:g}'.format)} in {len(repeats):,} rows, far "
            "from its other values, so that may stand for missing."
        )
    rest = found.cells & ~found.sentinels & ~found.totals
    if rest.any():
        v, row = np.argwhere(rest)[0]
        parts.append(
            f"{counted(rest.sum(), 'cell')} in {listing(labels[k] for k in np.flatnonzero(rest.any(axis=1)))} "
            f"{'looks' if rest.sum() == 1 else 'look'} wrong, "
            f"such as {table.values[v, row]:g} for {labels[v]!r} in row {table.index[[row]].tolist()[0]!r}."
        )
    remedy = (
        'so these were set aside. They are listed in outliers_; if they are right, pass outliers="keep".'
        if set_aside
        else 'and the textbook method keeps them. They are listed in outliers_; pass outliers="drop" to set them aside.'
    )
    return f"{' '.join(parts)} A few wrong cells can reverse edges, {remedy}"


def doubt_message(table: Table, cells: Mask) -> str:
    v, row = np.argwhere(cells)[0]
    return (
        f"{counted(cells.sum(), 'cell')} in {listing(table.labels[cells.any(axis=1)].tolist())} "
        f"{'lies' if cells.sum() == 1 else 'lie'} far from the rest, such as {table.values[v, row]:g} for "
        f"{table.label_list[v]!r} in row {table.index[[row]].tolist()[0]!r}. An outcome can have such values, so the "
        'means and the weights include them. If they are wrong, make them NaN, or pass outliers="drop".'
    )
