"""The doubts that bear on one measured effect, as sentences."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.likelihoods import logistic
from pgmpy_lingam._questions.answer import spell
from pgmpy_lingam._questions.measurement import CLEAR_SHIFT, Measurement
from pgmpy_lingam._questions.question import ROWS_PER_ARM
from pgmpy_lingam._questions.regression import BEND_LEVEL, Size
from pgmpy_lingam._questions.rows import indicators
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Floats, Indices

_BEYOND = 0.1  # A level is outside the data once it is this share of their range beyond it.
_FEW_LOST = 0.01  # Losing a smaller share of the rows is not worth a sentence.
_FEW_IN_ARM = 10  # Rows or clusters. With fewer, an arm's own noise cannot be measured.
_FEW_CLUSTERS = 20  # With fewer, a clustered interval is too narrow.
_LEAST_CLUSTERS = 5  # A column with fewer levels is another name for the arms,
_LARGEST_CLUSTER = 1 / 3  # and so is one with a larger share of the rows in one level, as a dose of 0 has.
_WIDER = 1.15  # Times the error. Clusters that add less are not worth a warning.
_BALANCE_LEVEL = 0.01  # Of the tests for a column that differs between the arms of a trial, over all the columns.
_MOST_NAMED = 3  # Of those columns.
_ROWS_TO_CHECK = 10_000  # More would cost time, and show only faults too slight to matter.
_LONG_ODDS = 10.0  # A row that is so many times likelier in one arm than in the other has no counterpart.
_POOR_OVERLAP = 0.5  # The share of the rows with a counterpart.
_NEARLY_DETERMINED = 0.98  # The share of a dose's variance that the held columns explain.


def alarms(measured: Measurement, frame: pd.DataFrame | None) -> list[str]:
    """Return the faults that make the number or its interval wrong. ``frame`` has the user's own columns."""
    alarms = [*_too_few(measured), *_poor_overlap(measured), *_unheld(measured)]
    if frame is not None and measured.rows.design.clusters is None:
        alarms += _clustered(measured, frame)
    return alarms


def remarks(measured: Measurement) -> list[str]:
    return [*_far_levels(measured), *_shape(measured), *_not_straight(measured), *_beside(measured), *_gaps(measured)]


def unsure(measured: Measurement, is_named_a_guess: bool = False) -> Iterator[str]:
    """Give the figures with none and with all of the columns whose side of the cause is not known."""
    held, unsure, *_ = measured.holding
    if not unsure:
        return
    every = [*held, *(label for label in unsure if label not in held)]
    sizes = {"none": measured.size_with([label for label in held if label not in unsure])}
    sizes["all"] = measured.size_with(every) if measured.rows.can_afford(every) else Size(np.nan)
    sizes = {which: size for which, size in sizes.items() if size.estimate == size.estimate}
    is_guess = is_named_a_guess or any(map(measured.differs, sizes.values()))
    if is_guess or any(spell(size.estimate) != spell(measured.size.estimate) for size in sizes.values()):
        lead = "What to hold fixed is a guess, and the interval does not allow for that. " if is_guess else ""
        figures = " ".join(f"With {which} held, the change is {spell(size.estimate)}." for which, size in sizes.items())
        yield (
            f"{lead}These may come before {measured.question.cause!r} or after it: {listing(unsure, most=4)}. "
            f"{figures} Settle it with known_order or ask_expert."
        )


def imbalance(measured: Measurement, unplaced: Sequence[Hashable]) -> Iterator[str]:
    """Name the columns of a trial that go with its cause, though nothing puts them before it or after it."""
    rows = measured.rows
    held = measured.holding.held
    p_values = {}
    for label in unplaced:
        if clusters_of(rows.columns.values[label], rows.cause) is not None:  # Holding it would hold the cause too.
            continue
        with suppress(ValueError):
            own = rows.complete([*held, label])
            regression = measured.regression if own.sum() == measured.complete.sum() else rows.straight(held, own)
            further = rows.regressors([label], own)
            p_values[label] = regression.p_value_with_cause(further / np.abs(further).max(initial=1e-300))
    found = [
        label
        for label in sorted(p_values, key=p_values.__getitem__)
        if p_values[label] < _BALANCE_LEVEL / len(unplaced)
    ]
    if found:
        figures = listing(
            found, lambda label: f"{label!r} ({spell(measured.size_with([*held, label]).estimate)})", _MOST_NAMED
        )
        yield (
            f"Some columns differ between the arms, and holding one fixed gives the change in brackets: {figures}. "
            "Hold it if it was a stratum of the draw, and never if it follows the cause."
        )
    if unplaced:
        yield "Naming the columns that were measured before the draw, in adjust_for, can narrow the interval."


def _too_few(measured: Measurement) -> Iterator[str]:
    question = measured.question
    clusters = measured.rows.design.clusters
    units = np.arange(len(measured.complete)) if clusters is None else clusters
    noun = "row" if clusters is None else "cluster"
    for level, own in measured.rows.arms().items():
        if (count := len(pd.unique(units[own & measured.complete]))) < _FEW_IN_ARM:
            yield (
                f"{question.cause!r} is {question.names[level]!r} in only {counted(count, noun)}. So few cannot show "
                "their own noise, and the interval may be far too narrow."
            )
            return
    if clusters is not None and (count := int(measured.size.freedom) + 1) < _FEW_CLUSTERS:
        yield f"There are only {count} clusters. With fewer than {_FEW_CLUSTERS}, the interval may be too narrow."


def _clustered(measured: Measurement, frame: pd.DataFrame) -> Iterator[str]:
    cause = measured.rows.cause[measured.complete]
    parts = [
        *frame.items(),
        *((name, frame.index.get_level_values(name)) for name in filter(None, frame.index.names)),
    ]
    found = []
    for label, column in parts:
        if label not in (measured.question.cause, measured.question.effect):
            levels = clusters_of(column.array[measured.complete], cause)
            if levels is not None and (size := measured.regression.size(levels)).error > _WIDER * measured.size.error:
                found.append((levels.max(), label, size._replace(estimate=measured.size.estimate)))
    if found:
        _, label, size = max(found, key=lambda part: part[0])
        low, high = map(spell, size.interval(measured.confidence))
        yield (
            f"{measured.question.cause!r} is constant within each level of {label!r}, and the rows of a level are "
            f"alike. If it was given to whole clusters, pass clusters={label!r}: the interval is then about {low} to "
            f"{high}."
        )


def _poor_overlap(measured: Measurement) -> Iterator[str]:
    question = measured.question
    held = measured.holding.held
    lead = f"Overlap is poor: what is held fixed nearly determines {question.cause!r}"
    if held and not question.has_arms and (share := measured.regression.explained()) > _NEARLY_DETERMINED:
        yield f"{lead}, and leaves only {1 - share:.1%} of its variance to measure the effect with."
    if held and question.has_arms:
        arms = [np.flatnonzero(own[measured.complete]) for own in measured.rows.arms().values()]
        n_rows = sum(map(len, arms))
        if (count := _with_counterpart(measured.regression.held, arms)) < _POOR_OVERLAP * n_rows:
            yield (
                f"{lead}, and only about {count:,} of the {n_rows:,} rows have a counterpart in the other arm. For "
                "the rest, the number rests on the form of the regression. Compare only rows that are alike."
            )


def _unheld(measured: Measurement) -> Iterator[str]:
    if unheld := measured.holding.unheld:
        yield (
            f"Not held fixed, for want of rows or for gaps in an arm: {listing(unheld)}. If those move both the "
            "cause and the outcome, the number is biased. To hold them all the same, name them in adjust_for."
        )


def _far_levels(measured: Measurement) -> Iterator[str]:
    seen = measured.rows.cause[measured.complete]
    margin = _BEYOND * np.ptp(seen)
    if not all(seen.min() - margin <= level <= seen.max() + margin for level in measured.question.levels or ()):
        yield (
            f"The move leaves the data, in which {measured.question.cause!r} runs from {spell(seen.min())} to "
            f"{spell(seen.max())}. Beyond that the answer goes on straight, so distrust it."
        )


def _shape(measured: Measurement) -> Iterator[str]:
    question = measured.question
    size = measured.size
    cause = measured.rows.cause[measured.complete]
    sizes = [np.count_nonzero(cause == value) for value in question.names]
    may_be_arms = question.levels is None and len(sizes) > 2 and min(sizes) >= ROWS_PER_ARM
    if size.bends and question.levels is None:
        yield (
            "The data reject a straight line, so this is the average slope of a curve. Pass levels=(a, b) for the "
            f"effect of one move of {question.cause!r}, or draw the curve with fit_mechanisms and plot_response."
        )
    elif size.bends:
        yield "The data reject a straight line, so this follows the curve."
    elif may_be_arms and measured.regression.p_value(indicators(cause)) < BEND_LEVEL:
        first, second, *_ = question.names.values()
        yield (
            f"{question.cause!r} takes {len(question.names)} values, whose effects are not in a line. If they "
            f"are arms, pass levels=({first!r}, {second!r}), and to_frame() compares each with the first."
        )
    if size.interacts:
        yield "The effect varies with what was held fixed, and this is its average. by= gives each subgroup's."
    if size.held_bend:
        yield f"{question.effect!r} bends in what was held fixed, and the answer follows that curve."


def _not_straight(measured: Measurement) -> Iterator[str]:
    """The user's own regression stays straight, so say where its bends would change the answer."""
    if measured.rows.is_plain:
        few = measured.rows.take(slice(None, None, -(-len(measured.complete) // _ROWS_TO_CHECK)))
        with suppress(ValueError):
            plain = few.fitted(measured.holding.held).size()
            bent = replace(few, is_plain=False).fitted(measured.holding.held).size()
            if abs(shift := bent.estimate - plain.estimate) > CLEAR_SHIFT * plain.error:
                yield (
                    "The data reject this regression's straight lines. With the curves and products that they call "
                    f"for, the change is about {spell(measured.size.estimate + shift)}. Make any held column of "
                    "codes or years a category."
                )


def _beside(measured: Measurement) -> Iterator[str]:
    held, _, beside, *_ = measured.holding
    if beside and measured.differs(other := measured.size_with([label for label in held if label not in beside])):
        yield (
            f"Your knowledge leaves {listing(beside, most=4)} level with {measured.question.cause!r}. If they follow "
            f"it, they should not be held fixed, and the change is {spell(other.estimate)}."
        )


def _gaps(measured: Measurement) -> Iterator[str]:
    complete = measured.complete
    if measured.size is not measured.seen:
        yield (
            f"Cells are missing more often where {measured.question.effect!r} is high or low, so they were filled from "
            f"the rest of their rows. The {complete.sum():,} complete rows alone give {spell(measured.seen.estimate)}."
        )
    elif complete.mean() < 1 - _FEW_LOST:
        yield (
            f"It rests on the {complete.sum():,} of {len(complete):,} rows that have these columns, and assumes that "
            "the others are missing at random."
        )


def clusters_of(column: Any, cause: Floats) -> Indices | None:
    """Return each row's level in a column, if it has several rows for each, and the cause is constant within them."""
    for rows in (slice(_ROWS_TO_CHECK // 10), slice(None)):  # The first few rows mostly settle it.
        cells = pd.Series(column[rows])
        levels = cells.factorize(use_na_sentinel=False)[0]
        is_named = cells.notna().to_numpy() & (cause[rows] == cause[rows])
        own = np.full(len(levels), np.nan)
        own[levels[is_named]] = cause[rows][is_named]
        if (own[levels] != cause[rows])[is_named].any():
            return None
    sizes = np.bincount(levels)
    is_many = _LEAST_CLUSTERS <= len(sizes) <= len(levels) / 2
    return levels if is_many and sizes.max() < _LARGEST_CLUSTER * len(levels) else None


def _with_counterpart(held: Floats, arms: list[Indices]) -> int:
    """Count the rows whose held values are not far likelier in one arm than in the other."""
    few = [own[:: -(-len(own) // (_ROWS_TO_CHECK // 4))] for own in arms]
    if len(held) == 0 or min(map(len, few)) < _FEW_IN_ARM + 2 * len(held):  # So few would be told apart by chance.
        return sum(map(len, arms))
    is_second = np.arange(sum(map(len, few))) >= len(few[0])
    with sized_for(len(held), len(is_second)):
        chances = logistic(is_second, held[:, np.concatenate(few)]).chance.clip(1e-12, 1 - 1e-12)
    odds = chances / (1 - chances) * len(few[0]) / len(few[1])
    is_matched = (odds < _LONG_ODDS) & (odds > 1 / _LONG_ODDS)
    return round(len(arms[0]) * is_matched[~is_second].mean() + len(arms[1]) * is_matched[is_second].mean())
