"""The sentences that lead an answer: its number, or why there is none."""

from collections.abc import Hashable, Iterator, Sequence

import pandas as pd

from pgmpy_lingam._questions.adjustment import Diagram
from pgmpy_lingam._questions.answer import spell_size
from pgmpy_lingam._questions.question import Question
from pgmpy_lingam._results.picture import spell_arrow
from pgmpy_lingam._runtime.messages import listing

NO_PATH = "what you know leaves no path that way"
OTHER_WAY = "the graph has the path the other way"
LEARNT = "That graph was learnt, and may be wrong. If the cause comes first, name what precedes it in adjust_for."
_MOST_NAMED = 4  # The table has the other arrows.


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def result(question: Question, estimate: float, low: float, high: float, confidence: float) -> str:
    return f"{question.change} changes {question.effect!r} by {spell_size(estimate, low, high, confidence)}."


def robustness(value: float) -> str:
    return (
        f"To explain the effect away, a hidden cause would have to explain {value:.1%} of the remaining variance of "
        "both the cause and the outcome."
    )


def masked(question: Question) -> str:
    return (
        f"The effect of {question.cause!r} on {question.effect!r} cannot be known by holding columns fixed, because a "
        "hidden common cause masks it."
    )


def ways_round(diagram: Diagram) -> Iterator[str]:
    yield f"These causes are latent in the graph, or not in the table: {listing(diagram.hidden_causes())}."
    for node, held in diagram.instruments():
        given = f", with {listing(held)} held fixed" if held else ""
        yield f"{node!r} is an instrument{given}. The recipe 'An instrument', in docs/recipes.md, measures the effect."
        break
    if door := diagram.front_door():
        yield (
            f"The graph has a front door through {listing(door)}. For one such column, multiply the cause's effect on "
            "it by its own effect on the outcome. This graph gives both."
        )


def nothing(question: Question, reason: str) -> str:
    return f"{capital(question.change)} does not change {question.effect!r}, because {reason}."


def either_way(question: Question, is_reversed: bool, forwards: str) -> list[str]:
    """Say that the direction is in doubt, and give the answer for each."""
    cause = repr(question.cause)
    effect = repr(question.effect)
    graph = f"The graph puts {effect} before {cause}, but the" if is_reversed else "The"
    return [
        f"The direction is a guess. {graph} data do not settle which of the two comes first.",
        f"If {cause} does, {forwards} If {effect} does, the change is 0.",
    ]


def arrows(edges: pd.DataFrame) -> Iterator[str]:
    if len(edges):
        counts = listing(edges.verdict.value_counts().items(), lambda pair: f"{pair[1]} {pair[0]}")
        tested = edges[edges.verdict != "assumed"].sort_values("chance", kind="stable")
        named = listing(tested.itertuples(), spell_arrow, _MOST_NAMED)
        yield f"Arrows between the two: {counts}." + (f" The chances of their directions: {named}." if named else "")


def held_fixed(held: list[Hashable], steps: Sequence[Hashable]) -> str:
    said = f"Held fixed: {listing(held) or 'nothing'}."
    if steps:
        said += f" That keeps {listing(steps)} from following the cause, so this is a direct effect, and no total."
    return said
