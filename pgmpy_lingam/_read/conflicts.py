"""Columns that determine one another, and the least loss that ends it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.exogenous import without_unknown_levels
from pgmpy_lingam._numerics.sample import DegenerateData, count_values
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.counters import identifiers
from pgmpy_lingam._read.missing import varying_sample
from pgmpy_lingam._read.needs import Needs
from pgmpy_lingam._read.refusal import Fault, dependence_faults
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


class _Merger(NamedTuple):
    """A level of one category marks the same rows as a value of the column ``keeper``, and can join another level."""

    level: int
    into: int
    keeper: Hashable


def dependent_columns(layout: Layout, values: Floats, needs: Needs) -> list[Fault]:
    """Return the columns to mend or to drop, so that no variable is an exact function of others."""
    values = without_unknown_levels(values, layout.is_indicator)
    faults: list[Fault] = []
    kept = np.ones(len(layout.columns), bool)
    while True:
        mergers = _mergers(layout, values, kept)
        groups = _dependences(layout, _merged(layout, values, mergers), kept)
        if not groups:
            return faults + _merger_faults(layout, mergers)
        with_levels = {tuple(np.unique(layout.owner[group])) for group in groups if layout.is_indicator[group].any()}
        if not with_levels:  # In a table with gaps, these can hide further dependences, so the search goes on.
            found = dependence_faults(layout.labels.tolist(), DegenerateData(groups), needs)
            faults += found
            kept &= [all(label != fault.label for fault in found) for label in layout.columns.tolist()]
            continue
        column = _most_in_the_way(layout, values, with_levels, needs)
        others = sorted({other for owners in with_levels if column in owners for other in owners} - {column})
        label = layout.columns.tolist()[column]
        reason = (
            f"Column {label!r} and {listing(layout.columns[others].tolist())} determine one another, wholly or for "
            "some levels, as a model determines its maker. Their effects cannot be told apart, so keep only one side."
        )
        faults.append(Fault(label, reason))
        kept[column] = False


def _dependences(layout: Layout, values: Floats, kept: Mask) -> list[list[int]]:
    rest = np.flatnonzero(kept[layout.owner])
    try:
        varying_sample(values[rest], layout.blocks[rest])
    except DegenerateData as error:
        return error.among(rest).groups
    return []


def _most_in_the_way(layout: Layout, values: Floats, conflicts: set[tuple[int, ...]], needs: Needs) -> int:
    """Of the columns that are needed least, return an identifier, or else the one in most conflicts.

    A yes or no stays longest: it is often the treatment.
    """
    # What a coarse category determines, a finer one does too. So a conflict of two categories is settled first.
    nested = [owners for owners in conflicts if layout.is_category[list(owners)].sum() > 1]
    counts = Counter(column for owners in nested or conflicts for column in owners)
    is_counter = identifiers(layout.columns.tolist(), values[layout.first])
    is_graded = count_values(values[layout.first], 2) > 2
    n_variables = np.bincount(layout.owner)
    ranks = [needs(label) for label in layout.columns.tolist()]
    return max(counts, key=lambda c: (-ranks[c], is_counter[c], counts[c], is_graded[c], n_variables[c], c))


def _mergers(layout: Layout, values: Floats, kept: Mask) -> dict[Hashable, _Merger]:
    """Find the categories with one level that another column marks too, such as "no internet"."""
    codes = _codes(layout, values, kept)
    sharing = defaultdict(list)
    for label, column_codes in codes.items():
        for level in np.unique(column_codes[column_codes >= 0]).tolist():
            sharing[np.packbits(column_codes == level).tobytes()].append((label, level))
    shared = defaultdict(list)
    for members in sharing.values():
        keeper = min(members, key=lambda member: len(_name(layout, *member)))[0]
        for label, level in members:
            if label != keeper and label in layout.categories:
                shared[label].append((level, keeper))
    return {
        label: _Merger(level, _nearest_level(layout.categories[label], codes[label], level), keeper)
        for label, ((level, keeper), *further) in shared.items()
        if not further
    }


def _codes(layout: Layout, values: Floats, kept: Mask) -> dict[Hashable, Indices]:
    """Return the level of each row in the categories and the two-valued columns, or -1 where it is missing."""
    codes = {}
    for label, row in zip(layout.columns[kept].tolist(), values[layout.first[kept]], strict=True):
        if label in layout.categories:
            codes[label] = layout.codes(values, label)
        elif count_values(row[None], 2)[0] == 2:
            codes[label] = np.where(np.isnan(row), -1, row > np.nanmin(row))
    return codes


def _name(layout: Layout, label: Hashable, level: int) -> str:
    return str(layout.categories[label][level]) if label in layout.categories else ""


def _nearest_level(levels: tuple, codes: Indices, level: int) -> int:
    """Return the level that another begins with, as "no" begins "no internet", or else the commonest."""
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    others = [other for other in range(len(levels)) if other != level]
    return max(others, key=lambda other: (str(levels[level]).startswith(str(levels[other])), counts[other]))


def _merged(layout: Layout, values: Floats, mergers: Mapping[Hashable, _Merger]) -> Floats:
    values = values.copy() if mergers else values
    for label, (level, into, _) in mergers.items():
        category = layout.categories[label]
        codes = category.codes(values[layout.variables_of(label)])
        values[layout.variables_of(label)] = category.indicators(np.where(codes == level, into, codes))
    return values


def _merger_faults(layout: Layout, mergers: Mapping[Hashable, _Merger]) -> list[Fault]:
    faults = []
    for label, (level, into, keeper) in mergers.items():
        category = layout.categories[label]
        name = category[level]
        alike = [
            other
            for other, partner in mergers.items()
            if (layout.categories[other][partner.level], partner.keeper) == (name, keeper)
        ]
        reason = (
            f"In {listing(alike)}, the level {name!r} marks the same rows as one value of {keeper!r}. Merge it into "
            f"another level: {keeper!r} still tells those rows apart, so nothing is lost."
        )
        faults.append(Fault(label, reason, remedy=category.renaming(label, {name: category[into]})))
    return faults
