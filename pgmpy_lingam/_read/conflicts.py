"""Columns that determine one another, and the fewest that must go to end it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from pgmpy_lingam._clean.missing import varying_sample
from pgmpy_lingam._numerics.exogenous import without_unknown_levels
from pgmpy_lingam._numerics.sample import DegenerateData, count_values
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.copies import copied_pairs, rounded_sets
from pgmpy_lingam._read.counters import clocks
from pgmpy_lingam._read.refusal import Fault
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats, Mask

_STEADY_SUM = 0.25  # Rounded shares have a sum that varies less than this part of what the largest of them does.


def dependent_columns(layout: Layout, values: Floats) -> list[Fault]:
    """Return the columns to drop, so that no variable is an exact function of others, or a copy of one."""
    values = without_unknown_levels(values, layout.is_indicator)
    faults: list[Fault] = []
    # In a table with gaps, one dependence can hide another, so the search goes on.
    while groups := _dependences(layout, values, is_kept := _kept(layout, faults)):
        with_levels = {tuple(np.unique(layout.owner[group])) for group in groups if layout.is_indicator[group].any()}
        if with_levels:
            faults.append(_most_in_the_way(layout, values, with_levels))
        else:
            faults += [fault for group in groups for fault in sum_faults(layout, values, group)]
    return faults + copy_faults(layout, np.where(is_kept[:, None], values, 0.0), layout.is_indicator)


def copy_faults(layout: Layout, values: Floats, is_given: Mask) -> list[Fault]:
    """Return the columns that repeat others on another scale, or up to rounding.

    A variable that ``is_given`` has no equation, so it needs no noise of its own. Nor is a rating a copy: a rule
    may have set it.
    """
    labels = layout.labels.tolist()
    is_rating = np.array([label in layout.levels for label in labels], bool)
    faults: list[Fault] = []
    numbers = np.flatnonzero(layout.is_number & ~is_rating)
    for pair in copied_pairs(values if len(numbers) == len(values) else values[numbers]):
        # A derived column tends to have the longer name.
        source, copy = sorted(numbers[list(pair)], key=lambda v: (not is_given[v], len(str(labels[v]))))
        if not is_given[copy] and _kept(layout, faults)[[source, copy]].all():
            reason = (
                f"Column {labels[copy]!r} repeats {labels[source]!r} on another scale, as a logarithm, a square or a "
                "rounded change of unit does, so it has no noise of its own."
            )
            faults.append(Fault(labels[copy], reason))
    while True:
        rest = np.flatnonzero(_kept(layout, faults) & ~is_rating)
        groups = (rest[group] for group in rounded_sets(values if len(rest) == len(values) else values[rest]))
        if (group := next((group for group in groups if not is_given[group].all()), None)) is None:
            return faults
        faults += sum_faults(layout, values, sorted(group, key=lambda v: not is_given[v]), " up to rounding")


def sum_faults(layout: Layout, values: Floats, group: list[int], how: str = "") -> Iterator[Fault]:
    """Blame the last of some linearly dependent variables, or them all if they are the parts of a whole."""
    named = list(dict.fromkeys(layout.columns[layout.owner[group]].tolist()))
    parts = values[group][:, ~np.isnan(values[group]).any(axis=0)]
    are_amounts = len(group) > 2 and parts.size and parts.min() >= 0 and count_values(parts, 2).min() > 2
    if are_amounts and np.ptp(parts.sum(axis=0)) < _STEADY_SUM * np.ptp(parts, axis=1).max():
        reason = (
            f"The columns {listing(named)} are shares of a whole: they add up to {parts.sum(axis=0).mean():.3g}{how}. "
            "That alone relates them all, even if one is dropped. Use the amounts, or else log ratios, as is usual."
        )
        yield from (Fault(label, reason) for label in named)
    else:
        reason = (
            f"The columns {listing(named)} are linearly dependent{how}: {named[-1]!r} is a function of the rest, as a "
            "total or a change of unit is, so it has no noise of its own."
        )
        yield Fault(named[-1], reason)


def _kept(layout: Layout, faults: list[Fault]) -> Mask:
    """Return the variables of the columns that are not at fault."""
    is_kept = np.ones(len(layout.labels), bool)
    for fault in faults:
        is_kept[layout.variables_of(fault.label)] = False
    return is_kept


def _dependences(layout: Layout, values: Floats, is_kept: Mask) -> list[list[int]]:
    rest = np.flatnonzero(is_kept)
    try:
        varying_sample(values[rest], layout.blocks[rest])
    except DegenerateData as error:
        return error.among(rest).groups
    return []


def _most_in_the_way(layout: Layout, values: Floats, conflicts: set[tuple[int, ...]]) -> Fault:
    """Blame a counter, or else the column in most conflicts. A yes or no stays longest: it is often the treatment."""
    # What a coarse category determines, a finer one does too. So a conflict of two categories is settled first.
    nested = [owners for owners in conflicts if layout.is_category[list(owners)].sum() > 1]
    counts = Counter(column for owners in nested or conflicts for column in owners)
    is_counter = clocks(values[layout.first])
    is_graded = count_values(values[layout.first], 2) > 2
    n_variables = np.bincount(layout.owner)
    column = max(counts, key=lambda c: (is_counter[c], counts[c], is_graded[c], n_variables[c], c))
    others = sorted({other for owners in conflicts if column in owners for other in owners} - {column})
    label = layout.columns.tolist()[column]
    reason = (
        f"Column {label!r} and {listing(layout.columns[others].tolist())} determine one another, wholly or for some "
        "levels, as a model determines its maker. Keep only one side, or merge a level that both of them mark."
    )
    return Fault(label, reason)
