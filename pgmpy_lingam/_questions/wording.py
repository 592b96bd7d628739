"""An answer's sentences. Whatever could overturn the number comes before it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pgmpy_lingam._questions.answer import spell, spell_size
from pgmpy_lingam._questions.question import Question
from pgmpy_lingam._questions.study import Study
from pgmpy_lingam._results.picture import spell_arrow
from pgmpy_lingam._runtime.messages import Topic, listing

_MOST_NAMED = 4  # The table has the other arrows.
_BEYOND = 0.1  # A level is outside the data once it is this share of their range beyond it.
_FEW_LOST = 0.01  # Losing a smaller share of the rows is not worth a sentence.


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def result(question: Question, estimate: float, low: float, high: float, confidence: float) -> str:
    return f"{question.change} changes {question.effect!r} by {spell_size(estimate, low, high, confidence)}."


def masked(question: Question) -> str:
    return (
        f"The effect of {question.cause!r} on {question.effect!r} cannot be known, because a hidden common cause masks "
        "it, whichever columns are held fixed."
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
        yield f"Arrows between the two: {counts}." + f" The chances of their directions: {named}." * bool(named)


def around(study: Study, interval: tuple[float, float], is_guess: bool) -> tuple[list[str], list[str]]:
    """Return the sentences about a measurement that go before its number, and those that go after."""
    before = list(_far_levels(study))
    after = [f"Held fixed: {listing(study.held_columns) or 'nothing'}.", *_shape(study), *_gaps(study)]
    if study.randomised and _holds_unplaced(study):
        after[0] += (
            f" With nothing held fixed, the change is {spell(study.with_none())}. Use that figure if any of "
            "those may have been measured after the assignment."
        )
    elif is_guess and not study.is_placed and len(study.table.layout.columns) > 2:
        others = study.with_none(), study.with_all()
        every = f", and with all the others {spell(others[1])}" * bool(others[1] == others[1])
        matters = any(other < interval[0] or other > interval[1] for other in others)
        (before if matters else after).append(
            f"Which columns to hold fixed is a guess, and the interval does not allow for that. With none the change "
            f"is {spell(others[0])}{every}. State which come before {study.question.cause!r} as expert_knowledge."
        )
    return before, after


def warnings_of(study: Study, is_known: bool) -> Iterator[str]:
    """Yield the fit's warnings that bear on the effect. Those on directions do only if the direction is not known."""
    layout = study.table.layout
    ends = set(layout.columns[layout.owner[[study.question.causes[0], study.question.target]]].tolist())
    held = set(study.held_columns)
    ends |= {study.question.cause, study.question.effect}
    for topic, text, columns, _ in study.learned.notes:
        if Topic.GAUSSIAN <= topic <= Topic.CATEGORIES:
            bears = not is_known and bool(ends.intersection(columns))
        else:
            bears = not columns or bool((ends | held if topic is Topic.COLUMNS else ends).intersection(columns))
        if bears and topic is not Topic.GAPS:
            yield text


def _holds_unplaced(study: Study) -> bool:
    """Tell whether a column is held fixed that the user did not put before the cause."""
    assert study.held is not None
    layout = study.table.layout
    unknown = study.held & study.learned.recipe.constraints.precedes[study.question.causes[0]]
    return bool(unknown.any() or any(label in layout.categories for label in study.held_columns))


def _shape(study: Study) -> Iterator[str]:
    question = study.question
    size = study.size
    if size.bends and question.move.is_slope:
        yield (
            f"The data reject a straight line, so this is the average slope of a curve. Pass levels=(a, b) for the "
            f"effect of one move of {question.cause!r}, or draw the curve with fit_mechanisms and plot_response."
        )
    elif size.bends:
        yield "The data reject a straight line, so this follows the curve."
    if size.interacts:
        yield "The effect varies with what was held fixed, and this is its average. fit_mechanisms gives each case's."
    if size.held_bend:
        yield f"{question.effect!r} bends in what was held fixed, and the answer follows that curve."


def _gaps(study: Study) -> Iterator[str]:
    assert study.held is not None
    complete = study.rows.complete(study.held)
    if study.size is not study.seen:
        yield (
            f"Cells are missing more often where {study.question.effect!r} is high or low, so they were filled from "
            f"the rest of their rows. The {complete.sum():,} complete rows alone give {spell(study.seen.estimate)}."
        )
    elif complete.mean() < 1 - _FEW_LOST:
        yield (
            f"It rests on the {complete.sum():,} of {len(complete):,} rows that have these columns, and assumes that "
            "the others are missing at random."
        )


def _far_levels(study: Study) -> Iterator[str]:
    move = study.question.move
    seen = study.rows.values[study.question.causes[0]]
    low = np.nanmin(seen)
    high = np.nanmax(seen)
    margin = _BEYOND * (high - low)
    if not move.is_slope and not all(low - margin <= level[0] <= high + margin for level in move[:2]):
        yield (
            f"The move leaves the data, in which {study.question.cause!r} runs from {spell(low)} to {spell(high)}. "
            "Beyond that the answer goes on straight, so distrust it."
        )
