"""Which of a table's variables are taken as causes: a category's indicators, and dummies that stand for one."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._input.categories import Category, Layout
from pgmpy_lingam._input.cells import marks_a_gap
from pgmpy_lingam._input.knowledge import read_knowledge
from pgmpy_lingam._input.table import Table
from pgmpy_lingam._runtime.messages import Note, Topic, columns_that, listing, with_code
from pgmpy_lingam._runtime.types import Indices

_FEW_ROWS = 5  # A level's mean over fewer rows is mostly noise, and so is its interval.
_CLEARLY_EXCLUSIVE = 3.0  # Independent columns would have had at least so many rows with two ones.


def read_constraints(knowledge: Any, table: Table, with_dummies: bool = True) -> Constraints:
    """Return the knowledge over the table's variables, with a block for each category and each set of dummies."""
    layout = table.layout
    constraints = read_knowledge(knowledge, layout.columns.tolist())
    blocks = layout.blocks
    if layout.categories:
        constraints = spelt_out(constraints, layout)
    for members in dummy_sets(table).values() if with_dummies else ():
        # A full set is refused as dependent, and the user's knowledge may make a dummy an effect.
        if not (constraints.precedes[:, members].any() or (table.values[members].sum(axis=0) == 1).all()):
            blocks[members] = len(blocks) + members[0]
    return constraints.with_blocks(blocks)


def spelt_out(constraints: Constraints, layout: Layout) -> Constraints:
    """Turn constraints on the columns into those on the variables."""
    check_causes(constraints, layout.columns.tolist(), layout.is_category, "a category")
    return constraints.among(layout.owner)


def check_causes(constraints: Constraints, labels: list[Hashable], is_cause: np.ndarray, kind: str) -> None:
    conflicts = (constraints.required | (constraints.precedes & ~is_cause[:, None])) & is_cause
    if conflicts.any():
        first, second = (labels[v] for v in np.argwhere(conflicts)[0])
        raise ValueError(
            f"The expert knowledge puts {first!r} before {second!r}, but {second!r} is {kind}, which is always a cause "
            "and never an effect. Take it out of that edge or tier. To let a category be an effect, make it an ordered "
            "one, or a yes/no column."
        )


def dummy_sets(table: Table) -> dict[str, Indices]:
    """Return the sets of 0/1 columns that share a prefix and are never 1 together, as ``get_dummies`` makes them."""
    head = table.values[:, 0]
    by_prefix = defaultdict(list)
    for v in np.flatnonzero(((head == 0) | (head == 1)) & ~table.layout.is_indicator).tolist():
        label = table.label_list[v]
        if isinstance(label, str) and np.isin(table.values[v], (0, 1)).all() and table.values[v].any():
            for separator in re.finditer(r"(?<=.)[_.:=\[ -]", label):
                by_prefix[label[: separator.start()]].append(v)
    sets: dict[str, Indices] = {}
    for prefix, members in sorted(by_prefix.items()):
        rows = table.values[members]
        counts = rows.sum(axis=1)
        expected = (counts.sum() ** 2 - counts @ counts) / (2 * rows.shape[1])
        is_new = not any(members[0] in found for found in sets.values())
        if is_new and rows.sum(axis=0).max() == 1 and expected >= _CLEARLY_EXCLUSIVE:
            sets[prefix] = np.array(members)
    return sets


def _spelling(level: Any) -> str:
    text = unicodedata.normalize("NFKC", str(level))
    return re.sub(r"[\s_]+", " ", text).casefold().rstrip(".")


def block_notes(table: Table, with_dummies: bool) -> Iterator[Note]:
    """Yield what a user should know of the table's categories and dummies."""
    layout = table.layout
    for prefix, members in dummy_sets(table).items() if with_dummies else ():
        yield Note(
            Topic.COLUMNS,
            f"Columns {listing(table.labels[members].tolist())} are never 1 together, so they look like the dummies of "
            f"one category. Pass the one column {prefix!r} as text instead, and it becomes one node with named levels.",
            table.labels[members].tolist(),
        )
    if layout.categories:
        yield Note(
            Topic.CATEGORIES,
            f"{columns_that(layout.categories, 'is a category, taken as a cause', 'are categories, taken as causes')}. "
            "If one is an effect, make it an ordered category in a later tier, or drop it.",
            list(layout.categories),
        )
    for label, category in layout.categories.items():
        yield from _level_notes(label, category, layout.counts(table.values, label))


def _level_notes(label: Hashable, category: Category, counts: Indices) -> Iterator[Note]:
    spellings = defaultdict(list)
    for place in np.argsort(-counts, kind="stable").tolist():
        spellings[_spelling(category[place])].append(category[place])
    variants = {variant: usual for usual, *others in spellings.values() for variant in others}
    baseline = f" {category[0]!r} is the baseline, so that moves every level's effect."
    if variants:
        alike = "; ".join(listing(sorted(levels, key=category.index)) for levels in spellings.values() if levels[1:])
        text = f"In column {label!r}, {alike} differ only in case or spacing, and may be one level."
        text += baseline * (category[0] in variants)
        yield Note(Topic.LEVELS, with_code(f"{text} To merge them, run:", category.renaming(label, variants)), [label])
    if marks := listing(filter(marks_a_gap, category)):
        text = (
            f"Column {label!r} has the level {marks}. If that marks a missing value, pass it to read_csv's na_values."
        )
        yield Note(Topic.LEVELS, text, [label])
    rare = [category[k] for k in np.flatnonzero(counts < _FEW_ROWS) if category[k] not in variants]
    if rare:
        yield Note(
            Topic.LEVELS,
            f"Column {label!r} has fewer than {_FEW_ROWS} rows of {listing(rare, most=4)}, so distrust those effects."
            f"{baseline * (category[0] in rare)} Merge rare levels into another.",
            [label],
        )
