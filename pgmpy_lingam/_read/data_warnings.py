"""What is odd in a table that can be fitted, as messages that say what was seen, why it matters and what to do.

Each check first glances at a few cells, so that a clean table costs next to nothing.
"""

import re
from collections.abc import Hashable, Iterator
from itertools import compress

import numpy as np

from pgmpy_lingam._numerics.batches import LEAST_CENTRED, by_row, group_means
from pgmpy_lingam._numerics.sample import Sample, count_values, is_constant
from pgmpy_lingam._read.cells import is_word
from pgmpy_lingam._read.counters import clocks, monotone
from pgmpy_lingam._read.knowledge import block_notes
from pgmpy_lingam._read.rows import copies_message
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import Note, Topic, columns_that, listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEAST_ROWS = 20  # In fewer, any of these patterns can arise by chance.
_FEW_VALUES = 7  # The longest of the usual rating scales.
_LEAST_AUTOCORRELATION = 0.3  # Less hardly narrows an interval.
_CHANCE_AUTOCORRELATION = 4.5  # In standard errors. Chance seldom reaches it, even among thousands of columns.
_MANY_ROWS = 0.2  # Leaving out a larger share of the rows may change whom the results describe.
_MOST_NAMED = 4  # Columns, in a message that holds for many.


def data_warnings(
    table: Table, varying: Indices, sample: Sample, serial: bool = True, spared: Mask | None = None
) -> Iterator[Note]:
    """Yield a message for each oddity.

    ``serial`` says whether the rows are meant to be independent. The form of a ``spared`` variable does not matter.
    """
    every = table.label_list
    yield from _numeric_labels(every)
    yield from block_notes(table, with_dummies=spared is None)
    is_number = table.layout.is_number
    if len(varying) < len(every) and (constant := table.labels[is_constant(table.values) & is_number].tolist()):
        yield Note(Topic.COLUMNS, f"{columns_that(constant, 'is', 'are')} constant, and left isolated.", constant)
    if table.n_copies:
        yield Note(Topic.LOST_ROWS, copies_message(table.n_copies, table.n_copies + len(table.index)))
    if not table.complete:
        yield from _missing_cells(table, sample)
    if len(varying) == 0 or sample.n_rows < _LEAST_ROWS:
        return
    labels = [every[v] for v in varying.tolist()]
    values = table.values if len(labels) == len(every) else table.values[varying]
    if serial:
        yield from serial_dependence(labels, values, sample)
    yield from _few_values(labels, values, np.ones(len(varying), bool) if spared is None else ~spared[varying])


def _numeric_labels(labels: list[Hashable]) -> Iterator[Note]:
    numeric = (isinstance(label, str) and not is_word(re.sub(r"(\.\d+)\.\d+$", r"\1", label)) for label in labels)
    if all(numeric) and any("." in str(label) for label in labels):
        yield Note(
            Topic.COLUMNS,
            f"The column labels {listing(labels)} are numbers. If the file has no header, its first row was lost. "
            "See read_csv's header.",
        )


def _missing_cells(table: Table, sample: Sample) -> Iterator[Note]:
    layout = table.layout
    labels = layout.columns.tolist()
    gaps = np.isnan(table.values[layout.first])
    if not gaps.any():
        return
    gaps = np.pad(gaps, [(0, 0), (0, table.n_empty)], constant_values=True)
    lacks_level = gaps[layout.is_category].any(axis=0)
    done = "Those rows are left out" if sample.imputed is None else "Each is drawn from the rest of its row"
    if lacks_level.mean() > _MANY_ROWS:
        yield _rows_without_level(labels, gaps, layout.is_category, done)
        return
    if sample.imputed is not None and lacks_level.any():
        done += ", but a row without a category's level is left out"
    yield Note(Topic.GAPS, _gaps_text(labels, gaps, f"{gaps.shape[1]} rows", done))


def _gaps_text(labels: list[Hashable], gaps: Mask, rows: str, done: str) -> str:
    counts = gaps.sum(axis=1)
    emptiest = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    named = listing(emptiest, lambda v: f"{labels[v]!r} ({counts[v]})", _MOST_NAMED)
    return (
        f"Cells are missing in {gaps.any(axis=0).sum()} of {rows}: {named}. {done}, which is right if they are "
        "missing at random."
    )


def _rows_without_level(labels: list[Hashable], gaps: Mask, is_category: Mask, done: str) -> Note:
    """Say how few rows are left, and what became of the gaps in those."""
    left = gaps[:, ~gaps[is_category].any(axis=0)]
    n_left = left.shape[1]
    named = list(compress(labels, is_category & gaps.any(axis=1)))
    parts = [
        f"Only {n_left:,} of the {gaps.shape[1]:,} rows are used, because {listing(named)} has no level in the others.",
    ]
    if left.any():
        parts.append(_gaps_text(labels, left, f"those {n_left:,} rows", done))
    parts.append("If an empty level means that there is none, make that a level.")
    return Note(Topic.LOST_ROWS, " ".join(parts))


def serial_dependence(labels: list[Hashable], values: Floats, sample: Sample) -> Iterator[Note]:
    rows = sample.values
    if (batches := sample.batches) is not None:  # Only neighbours in a long group count, apart from its means.
        sizes = np.bincount(batches)
        rows = rows - by_row(group_means(rows, batches, len(sizes))[0], batches)
        rows = rows.compress(sizes[batches] >= LEAST_CENTRED, axis=1)
    n = max(rows.shape[1], 1)
    lagged = np.vecdot(rows[:, 1:], rows[:, :-1]) / n
    is_alike = np.abs(lagged) > max(_LEAST_AUTOCORRELATION, _CHANCE_AUTOCORRELATION / np.sqrt(n))
    # Sorting by a variable makes neighbouring rows alike.
    if not is_alike.any() or (monotone(values) & ~(is_clock := clocks(values))).any():
        return
    if len(found := np.flatnonzero(is_alike & ~is_clock & ~sample.two_valued)):
        yield Note(
            Topic.ROWS,
            f"Rows depend on earlier rows in {listing((labels[v] for v in found), most=_MOST_NAMED)} (correlation "
            f"{np.abs(lagged[found]).max():.2f}), so edges and intervals may mislead. Use VARLiNGAM for time "
            "series, groups= for batches, or clusters= for an effect.",
            [labels[v] for v in found],
        )


def _few_values(labels: list[Hashable], values: Floats, is_judged: Mask) -> Iterator[Note]:
    counts = count_values(values, _FEW_VALUES)
    found = np.flatnonzero(is_judged & (counts > 2) & (counts <= _FEW_VALUES))
    if len(found):
        yield Note(
            Topic.RATINGS,
            f"{columns_that((labels[v] for v in found), 'takes', 'take', _MOST_NAMED)} only a few values, so "
            "directions are weak. Pass a column of sites or batches as groups=, and make one of codes a category. "
            "For ratings, use sum scores or add expert_knowledge.",
            [labels[v] for v in found],
        )
