"""The warnings for a table that does not suit the model. Each is one message."""

from collections.abc import Collection, Hashable, Iterator

import numpy as np

from pgmpy_lingam._pipeline.model import Basis, Fit, Model
from pgmpy_lingam._pipeline.plan import Misfit
from pgmpy_lingam._read.categories import Layout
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
