"""Step 4, the report: the sentences that give the estimate, and the caveats that bear on it."""

from collections.abc import Container, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._effects.estimand import ROWS_PER_ARM, Estimand
from pgmpy_lingam._effects.estimate import CLEAR_SHIFT, Estimation
from pgmpy_lingam._effects.given_graph import GivenGraph
from pgmpy_lingam._effects.result import spell, spell_size
from pgmpy_lingam._effects.shifts import SLIGHT, shifts
from pgmpy_lingam._numerics.likelihoods import logistic
from pgmpy_lingam._numerics.regression import BEND_LEVEL
from pgmpy_lingam._results.picture import spell_arrow
from pgmpy_lingam._runtime.compiler import sized_for
from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

NO_PATH = "what you know leaves no path that way"
OTHER_WAY = "the graph has the path the other way"
LEARNT = "That graph was learnt, and may be wrong. If the cause comes first, name what precedes it in adjust_for."
_MOST_ARROWS = 4  # The table has the other arrows.


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def result(estimand: Estimand, estimate: float, low: float, high: float, confidence: float) -> str:
    return f"{estimand.change} changes {estimand.effect!r} by {spell_size(estimate, low, high, confidence)}."


def robustness(value: float) -> str:
    return (
        f"To explain the effect away, a hidden cause would have to explain {value:.1%} of the remaining variance of "
        "both the cause and the outcome."
    )


def masked(estimand: Estimand) -> str:
    return (
        f"The effect of {estimand.cause!r} on {estimand.effect!r} cannot be known by holding columns fixed, because a "
        "hidden common cause masks it."
    )


def ways_round(diagram: GivenGraph) -> Iterator[str]:
    yield f"These causes are latent in the graph, or not in the table: {listing(diagram.hidden_causes())}."
    for node, covariates in diagram.instruments():
        given = f", with {listing(covariates)} held fixed" if covariates else ""
        yield f"{node!r} is an instrument{given}. The recipe 'An instrument', in docs/recipes.md, measures the effect."
        break
    if door := diagram.front_door():
        yield (
            f"The graph has a front door through {listing(door)}. For one such column, multiply the cause's effect on "
            "it by its own effect on the outcome. This graph gives both."
        )


def nothing(estimand: Estimand, reason: str) -> str:
    return f"{capital(estimand.change)} does not change {estimand.effect!r}, because {reason}."


def either_way(estimand: Estimand, is_reversed: bool, forwards: str) -> list[str]:
    """Say that the direction is in doubt, and give the answer for each."""
    cause = repr(estimand.cause)
    effect = repr(estimand.effect)
    graph = f"The graph puts {effect} before {cause}, but the" if is_reversed else "The"
    return [
        f"The direction is a guess. {graph} data do not settle which of the two comes first.",
        f"If {cause} does, {forwards} If {effect} does, the change is 0.",
    ]


def arrows(edges: pd.DataFrame) -> Iterator[str]:
    if len(edges):
        counts = listing(edges.verdict.value_counts().items(), lambda pair: f"{pair[1]} {pair[0]}")
        named = listing(edges[edges.guessed].itertuples(), spell_arrow, _MOST_ARROWS)
        yield f"Arrows between the two: {counts}." + (f" Guessed: {named}." if named else "")


def assumed_first(estimand: Estimand) -> str:
    return f"The graph puts {estimand.cause!r} before {estimand.effect!r} only because the first is a category."


def unsearched(estimand: Estimand) -> str:
    return f"No hidden cause of {estimand.cause!r} was looked for, because it is a category. One would bias the number."


def split_after(by: Hashable, after: Container[Hashable]) -> list[str]:
    if by not in after:
        return []
    return [
        f"{by!r} follows the cause, so splitting by it biases the subgroups' effects, though not the overall one. "
        "Split by a column that comes before the cause."
    ]


def held_fixed(covariates: list[Hashable], mediators: Sequence[Hashable], not_held: Sequence[Hashable]) -> str:
    said = f"Held fixed: {listing(covariates) or 'nothing'}."
    if not_held:
        said += f" Not held fixed: {listing(not_held)}."
    if mediators:
        said += f" That keeps {listing(mediators)} from following the cause, so this is a direct effect, and no total."
    return said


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


def alarms(estimation: Estimation, frame: pd.DataFrame | None) -> list[str]:
    """Return the faults that make the number or its interval wrong. ``frame`` has the user's own columns."""
    alarms = [*_too_few(estimation), *_poor_overlap(estimation), *_omitted(estimation)]
    if frame is not None and estimation.rows.design.clusters is None:
        alarms += _clustered(estimation, frame)
    return alarms


def remarks(estimation: Estimation) -> list[str]:
    return [
        *_far_levels(estimation),
        *_shape(estimation),
        *_not_straight(estimation),
        *_gaps(estimation),
    ]


def undecided(estimation: Estimation) -> list[str]:
    """Return the doubt to lead with, if the undecided columns move the estimate by over a standard error."""
    covariates, open_columns, *_ = estimation.adjustment
    if not open_columns:
        return []
    known = [label for label in covariates if label not in open_columns]
    moves = shifts(estimation.rows, known, open_columns)
    every = [*covariates, *(label for label in open_columns if label not in covariates)]
    sizes = {"none": estimation.estimate_with(known)}
    if estimation.rows.can_afford(every):
        sizes["all"] = estimation.estimate_with(every)
    ends = list(sizes.values())
    for label in list(moves)[:_MOST_NAMED] if len(moves) > 1 else ():  # A confounder and a mediator may cancel.
        size = estimation.estimate_with([*known, label])
        is_outside = len({size.estimate > end.estimate for end in ends}) == 1
        if is_outside and all(estimation.differs(size, end) for end in ends):
            sizes[f"only {label!r}"] = size
    if not any(map(estimation.differs, sizes.values())):
        return []
    named = [label for label in moves if moves[label] >= SLIGHT] or open_columns
    figures = [
        f"With {which} held, the change is {spell(size.estimate)}."
        for which, size in sizes.items()
        if not np.isnan(size.estimate)
    ]
    return [
        f"What to hold fixed is a guess. These may come before {estimation.estimand.cause!r} or after it: "
        f"{listing(named, most=4)}. {' '.join(figures)} Settle it with known_order or ask_expert."
    ]


def wrong_cells(estimation: Estimation, cells: dict[Hashable, Mask], index: pd.Index, set_aside: bool) -> list[str]:
    """Name the cells that look wrong, in the columns that the regression uses."""
    estimand = estimation.estimand
    covariates = estimation.adjustment.covariates
    cells = {label: rows for label, rows in cells.items() if label in (estimand.source, estimand.sink, *covariates)}
    if not cells:
        return []

    def spelt(label: Hashable) -> str:
        rows = index[cells[label]].tolist()
        return f"{label!r} in row{'s' * (len(rows) > 1)} {listing(rows, most=_MOST_NAMED)}"

    count = counted(sum(map(np.count_nonzero, cells.values())), "cell")
    seen = f"Outliers: {count} that the rest of the table cannot explain, in {listing(cells, spelt, _MOST_NAMED)}."
    if set_aside:
        return [f"{seen} They were set aside."]
    with suppress(ValueError):
        cleaned = estimation.rows.without(cells).fitted(covariates).size()
        seen += f" They were kept, and without them the change is {spell(cleaned.estimate)}."
    return [f'{seen} If they are wrong, make them NaN, or use DirectLiNGAM(outliers="drop").']


def imbalance(estimation: Estimation, unplaced: Sequence[Hashable]) -> Iterator[str]:
    """Name the columns of a trial that go with its cause, though nothing puts them before it or after it."""
    rows = estimation.rows
    covariates = estimation.adjustment.covariates
    p_values = {}
    for label in unplaced:
        if clusters_of(rows.columns.values[label], rows.cause) is not None:  # Holding it would hold the cause too.
            continue
        with suppress(ValueError):
            complete = rows.complete([*covariates, label])
            regression = (
                estimation.regression
                if complete.sum() == estimation.complete.sum()
                else rows.straight(covariates, complete)
            )
            further = rows.regressors([label], complete)
            p_values[label] = regression.p_value_with_cause(further / np.abs(further).max(initial=1e-300))
    found = [
        label
        for label in sorted(p_values, key=p_values.__getitem__)
        if p_values[label] < _BALANCE_LEVEL / len(unplaced)
    ]
    if found:
        figures = listing(
            found,
            lambda label: f"{label!r} ({spell(estimation.estimate_with([*covariates, label]).estimate)})",
            _MOST_NAMED,
        )
        yield (
            f"Some columns differ between the arms, and holding one fixed gives the change in brackets: {figures}. "
            "Hold it if it was a stratum of the draw, and never if it follows the cause."
        )
    if unplaced:
        yield "Naming the columns that were measured before the draw, in adjust_for, can narrow the interval."


def _too_few(estimation: Estimation) -> Iterator[str]:
    estimand = estimation.estimand
    is_clustered = estimation.rows.design.clusters is not None
    noun = "cluster" if is_clustered else "row"
    if np.isnan(estimation.size.error):
        yield f"There is no interval: these {noun}s leave no noise in {estimand.effect!r} by which to measure one."
        return
    parts = {"": estimation.rows} | {
        f" in the subgroup {name!r}": rows for name, rows in estimation.subgroups().items()
    }
    for where, rows in parts.items():
        complete = rows.complete(estimation.adjustment.covariates)
        for level in estimand.names if estimand.has_arms else ():
            if 0 < (count := rows.n_units(complete & (rows.cause == level))) < _FEW_IN_ARM:
                yield (
                    f"{estimand.cause!r} is {estimand.names[level]!r} in only {counted(count, noun)}{where}. So few "
                    "cannot show their own noise, and the interval may be far too narrow."
                )
                return
    if is_clustered and (count := int(estimation.size.freedom) + 1) < _FEW_CLUSTERS:
        yield f"There are only {count} clusters. With fewer than {_FEW_CLUSTERS}, the interval may be too narrow."


def _clustered(estimation: Estimation, frame: pd.DataFrame) -> Iterator[str]:
    cause = estimation.rows.cause[estimation.complete]
    parts = [
        *frame.items(),
        *((name, frame.index.get_level_values(name)) for name in filter(None, frame.index.names)),
    ]
    found = []
    for label, column in parts:
        if label not in (estimation.estimand.cause, estimation.estimand.effect):
            levels = clusters_of(column.array[estimation.complete], cause)
            if (
                levels is not None
                and (size := estimation.regression.size(levels)).error > _WIDER * estimation.size.error
            ):
                found.append((levels.max(), label, size._replace(estimate=estimation.size.estimate)))
    if found:
        _, label, size = max(found, key=lambda part: part[0])
        low, high = map(spell, size.interval(estimation.confidence))
        yield (
            f"{estimation.estimand.cause!r} is constant within each level of {label!r}, and the rows of a level are "
            f"alike. If it was given to whole clusters, pass clusters={label!r}: the interval is then about {low} to "
            f"{high}."
        )


def _poor_overlap(estimation: Estimation) -> Iterator[str]:
    estimand = estimation.estimand
    covariates = estimation.adjustment.covariates
    lead = f"Overlap is poor: what is held fixed nearly determines {estimand.cause!r}"
    if covariates and not estimand.has_arms and (share := estimation.regression.explained()) > _NEARLY_DETERMINED:
        yield f"{lead}, and leaves only {1 - share:.1%} of its variance to measure the effect with."
    if covariates and estimand.has_arms:
        arms = [np.flatnonzero(in_arm[estimation.complete]) for in_arm in estimation.rows.arms().values()]
        n_rows = sum(map(len, arms))
        if (count := _with_counterpart(estimation.regression.covariates, arms)) < _POOR_OVERLAP * n_rows:
            yield (
                f"{lead}, and only about {count:,} of the {n_rows:,} rows have a counterpart in the other arm. For "
                "the rest, the number rests on the form of the regression. Compare only rows that are alike."
            )


def _omitted(estimation: Estimation) -> Iterator[str]:
    if omitted := estimation.adjustment.omitted:
        yield (
            f"Not held fixed, for want of rows or for gaps in an arm: {listing(omitted)}. If those move both the "
            "cause and the outcome, the number is biased. To hold them all the same, name them in adjust_for."
        )


def _far_levels(estimation: Estimation) -> Iterator[str]:
    seen = estimation.rows.cause[estimation.complete]
    margin = _BEYOND * np.ptp(seen)
    if not all(seen.min() - margin <= level <= seen.max() + margin for level in estimation.estimand.levels or ()):
        yield (
            f"The move leaves the data, in which {estimation.estimand.cause!r} runs from {spell(seen.min())} to "
            f"{spell(seen.max())}. Beyond that the answer goes on straight, so distrust it."
        )


def _shape(estimation: Estimation) -> Iterator[str]:
    estimand = estimation.estimand
    size = estimation.size
    cause = estimation.rows.cause[estimation.complete]
    common = [value for value in estimand.names if np.count_nonzero(cause == value) >= ROWS_PER_ARM]
    has_steps = estimand.levels is None and len(common) > 2
    if size.bends and estimand.levels is None:
        yield (
            "The data reject a straight line, so this is the average slope of a curve. Pass levels=(a, b) for the "
            f"effect of one move of {estimand.cause!r}, or draw the curve with fit_mechanisms and plot_response."
        )
    elif size.bends:
        yield "The data reject a straight line, so this follows the curve."
    elif has_steps and estimation.regression.p_value((cause == np.array(common)[:, None]) * 1.0) < BEND_LEVEL:
        first, second = (estimand.names[value] for value in common[:2])
        yield (
            f"The data reject a straight line: {estimand.cause!r} takes {len(estimand.names)} values, whose effects "
            f"are not in a line but on a curve. To compare each with the first, pass levels=({first!r}, "
            f"{second!r}) and read to_frame()."
        )
    if size.interacts:
        yield "The effect varies with what was held fixed, and this is its average. by= gives each subgroup's."
    if size.covariates_bend:
        yield f"{estimand.effect!r} bends in what was held fixed, and the answer follows that curve."


def _not_straight(estimation: Estimation) -> Iterator[str]:
    """The user's own regression stays straight, so say where its bends would change the answer."""
    if estimation.rows.is_plain:
        few = estimation.rows.take(slice(None, None, -(-len(estimation.complete) // _ROWS_TO_CHECK)))
        with suppress(ValueError):
            plain = few.fitted(estimation.adjustment.covariates).size()
            bent = replace(few, is_plain=False).fitted(estimation.adjustment.covariates).size()
            if abs(shift := bent.estimate - plain.estimate) > CLEAR_SHIFT * plain.error:
                yield (
                    "The data reject this regression's straight lines. With the curves and products that they call "
                    f"for, the change is about {spell(estimation.size.estimate + shift)}. Make any held column of "
                    "codes or years a category."
                )


def _gaps(estimation: Estimation) -> Iterator[str]:
    complete = estimation.complete
    if estimation.size is not estimation.seen:
        yield (
            f"Cells are missing more often where {estimation.estimand.effect!r} is high or low, so they were filled "
            f"from the rest of their rows. The {complete.sum():,} complete rows alone give "
            f"{spell(estimation.seen.estimate)}."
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
        cause_by_level = np.full(len(levels), np.nan)
        cause_by_level[levels[is_named]] = cause[rows][is_named]
        if (cause_by_level[levels] != cause[rows])[is_named].any():
            return None
    sizes = np.bincount(levels)
    is_many = _LEAST_CLUSTERS <= len(sizes) <= len(levels) / 2
    return levels if is_many and sizes.max() < _LARGEST_CLUSTER * len(levels) else None


def _with_counterpart(covariates: Floats, arms: list[Indices]) -> int:
    """Count the rows whose held values are not far likelier in one arm than in the other."""
    few = [arm[:: -(-len(arm) // (_ROWS_TO_CHECK // 4))] for arm in arms]
    if len(covariates) == 0 or min(map(len, few)) < _FEW_IN_ARM + 2 * len(
        covariates
    ):  # So few would be told apart by chance.
        return sum(map(len, arms))
    is_second = np.arange(sum(map(len, few))) >= len(few[0])
    with sized_for(len(covariates), len(is_second)):
        chances = logistic(is_second, covariates[:, np.concatenate(few)]).chance.clip(1e-12, 1 - 1e-12)
    odds = chances / (1 - chances) * len(few[0]) / len(few[1])
    is_matched = (odds < _LONG_ODDS) & (odds > 1 / _LONG_ODDS)
    return round(len(arms[0]) * is_matched[~is_second].mean() + len(arms[1]) * is_matched[is_second].mean())
