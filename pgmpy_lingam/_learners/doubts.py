"""The warnings for a table that does not suit the model. Each function yields one message, or none."""

from collections.abc import Hashable, Iterator

import numpy as np

from pgmpy_lingam._core.learning import Fit, Model
from pgmpy_lingam._core.plan import Score
from pgmpy_lingam._runtime.messages import Note, Topic, listing
from pgmpy_lingam._runtime.types import Floats, Indices
from pgmpy_lingam._statistics.counts import reversible_counts


def two_valued(labels: list[Hashable], fit: Fit) -> Iterator[Note]:
    if found := [labels[v] for v in fit.varying[fit.sample.two_valued & ~fit.given]]:
        yield Note(
            Topic.DIRECTIONS,
            f"Column(s) {listing(found)} take two values only. The textbook method assumes continuous variables, and "
            "tends to make these causes whatever they are. DirectLiNGAM's default models them properly.",
            found,
        )


def rejection(labels: list[Hashable], fit: Fit) -> Iterator[Note]:
    ordering = fit.ordering
    if ordering.rejected:
        parts = ["The data reject the linear model with independent noise, so some arrows may be wrong."]
    elif ordering.guessed:
        parts = ["The table has too few rows for the model to tell every direction."]
    else:
        return
    if ordering.guessed:
        scope = "No other model fits either, so the order" if ordering.plan.score is Score.CUES else "Part of the order"
        parts.append(
            f"{scope} is a guess: it puts late the columns that go with many others and take many distinct values, as "
            "effects tend to. That is right for about two arrows in three, and fails where one cause has many effects. "
            "State what you know as expert_knowledge."
        )
    elif ordering.plan.score is Score.CURVES:
        parts.append("A flexible model gave the order, and each weight is an average slope.")
    if ordering.plan.ranks:
        parts.append("A few spikes would have decided the edges, so those were chosen on the columns' ranks.")
    if ordering.logged is not None:
        logged = listing(labels[v] for v in fit.varying[ordering.logged])
        parts.append(f"The data fit better in the logarithms of {logged}; take those to get better weights.")
    yield Note(
        Topic.DIRECTIONS, " ".join([*parts, "Call check_assumptions(estimator, data) to see which arrows stand."])
    )


def nested_counts(labels: list[Hashable], values: Floats, model: Model) -> Iterator[Note]:
    pairs = np.argwhere(reversible_counts(values, model.weights)).tolist()
    if named := listing(pairs, lambda pair: f"{labels[pair[0]]!r} -> {labels[pair[1]]!r}"):
        yield Note(
            Topic.DIRECTIONS,
            f"In {named}, both ends are counts and the first never exceeds the second. A count that is drawn from a "
            "larger one, as sales are from visits, fits a straight line best the wrong way round, so the data cannot "
            "tell this direction. State it as expert_knowledge.",
            [labels[v] for pair in pairs for v in pair],
        )


def gaussian(labels: list[Hashable], variables: Indices) -> Iterator[Note]:
    if len(variables):
        yield Note(
            Topic.GAUSSIAN,
            f"The data look Gaussian: the residuals of {listing(labels[v] for v in variables)} pass for normal. "
            "LiNGAM needs non-Gaussian noise, and enough rows to show it, so the edges' directions may be "
            "arbitrary. See check_assumptions.",
            [labels[v] for v in variables],
        )


def curve_or_hidden_cause(labels: list[Hashable], fit: Fit) -> Iterator[Note]:
    pairs = [] if fit.ordering.unsure is None else fit.varying[np.argwhere(np.triu(fit.ordering.unsure))].tolist()
    if named := listing(pairs, lambda pair: f"{labels[pair[0]]!r} and {labels[pair[1]]!r}"):
        yield Note(
            Topic.DIRECTIONS,
            f"For {named}, the data cannot tell a curved edge from a hidden common cause, so distrust whichever the "
            "graph shows. If you know that one causes the other, state it in expert_knowledge's required_edges.",
            [labels[v] for pair in pairs for v in pair],
        )
