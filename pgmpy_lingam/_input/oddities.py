"""What is odd in a table that can be fitted, as messages that say what was seen, why it matters and what to do.

Each check first glances at a few cells, so that a clean table costs next to nothing.
"""

import re
from collections.abc import Hashable, Iterator

import numpy as np
from scipy.linalg import lapack

from pgmpy_lingam._core.sample import Sample, count_values, fingerprints, is_constant
from pgmpy_lingam._input.blocks import block_notes
from pgmpy_lingam._input.cells import is_word
from pgmpy_lingam._input.table import Table, is_unnamed
from pgmpy_lingam._runtime.messages import Note, Topic, listing
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEAST_ROWS = 20  # In fewer, any of these patterns can arise by chance.
_FEW_VALUES = 7  # The longest of the usual rating scales.
_LEAST_AUTOCORRELATION = 0.3  # Less hardly narrows an interval.
_RISING = 0.9  # A clock moves in at least this share of the rows.
_EVEN = 0.1  # Steps are even if their deviation is below this share of their mean.
_LEAST_STAMP = 1e8  # Seconds since 1970 have been more since 1973.
_STEPS = 10.0 ** np.arange(-6, 4)  # Those to which people round.
_NEARLY_DEPENDENT = 0.05  # The share of a variable's variance that the others leave unexplained.
_CHANCE_AUTOCORRELATION = 4.5  # In standard errors. Chance seldom reaches it, even among thousands of columns.
_REPEATED = 0.2  # Fewer repeats than this share of the rows, or of the distinct rows, hardly change a graph.
_BEYOND_CHANCE = 5  # Times the repeats that coarse values would give anyway.
_HEAD = 32  # These rows show the digits to which a column was rounded.
_LEAST_WEIGHT = 0.02  # In deviations. A variable with less has no part in a dependence,
_LEAST_Z = 5  # nor one whose weight is fewer standard errors from zero.
_MOST_NAMED = 6  # Sets of columns, in one message.


def oddities(
    table: Table, varying: Indices, sample: Sample, serial: bool = True, spared: Mask | None = None
) -> Iterator[Note]:
    """Yield a message for each oddity.

    ``serial`` says whether the rows are meant to be independent. The form of a ``spared`` variable does not matter.
    """
    every = table.label_list
    yield from _odd_labels(every)
    yield from block_notes(table, with_dummies=spared is None)
    is_indicator = table.layout.is_indicator
    if len(varying) < len(every) and (constant := table.labels[is_constant(table.values) & ~is_indicator].tolist()):
        yield Note(
            Topic.COLUMNS, f"Column(s) {listing(constant)} are constant, so each is left as an isolated node.", constant
        )
    if not table.complete:
        yield from _missing_cells(table, sample)
    if sample.n_rows < _LEAST_ROWS or len(varying) == 0:
        return
    labels = [every[v] for v in varying.tolist()]
    values = table.values if len(labels) == len(every) else table.values[varying]
    ordered = _monotone(values)
    clocks = np.array([is_ordered and _is_clock(row) for is_ordered, row in zip(ordered.tolist(), values, strict=True)])
    is_judged = np.ones(len(varying), bool) if spared is None else ~spared[varying]
    yield from _clocks(labels, values, clocks & is_judged)
    # Sorting by a variable makes neighbouring rows alike.
    is_sorted = any(not _keeps_time(row) for row in values[ordered]) or _is_sorted_by_level(table)
    if serial and not is_sorted:
        yield from _serial_dependence(labels, sample.values, ~clocks & ~is_indicator[varying])
    yield from _few_values(labels, values, is_judged)
    if not is_indicator.all():
        yield from _repeated_rows(values)
    yield from _rounded_copies(labels, values, sample)


def _odd_labels(labels: list[Hashable]) -> Iterator[Note]:
    for label in filter(is_unnamed, labels):
        yield Note(
            Topic.COLUMNS,
            f"Column {label!r} has no name, and may be a row counter. It is fitted as a variable: to leave it out, "
            "pass index_col=0 to read_csv.",
            [label],
        )
    numeric = (isinstance(label, str) and not is_word(re.sub(r"(\.\d+)\.\d+$", r"\1", label)) for label in labels)
    if all(numeric) and any("." in str(label) for label in labels):
        yield Note(
            Topic.COLUMNS,
            f"The column labels {listing(labels)} are numbers. If the file has no header, its first row was lost: "
            "pass header=None to read_csv.",
        )


def _missing_cells(table: Table, sample: Sample) -> Iterator[Note]:
    layout = table.layout
    labels = layout.columns.tolist()
    gaps = np.isnan(table.values[layout.first])
    if not gaps.any():
        return
    gaps = np.pad(gaps, [(0, 0), (0, table.n_empty)], constant_values=True)
    counts = gaps.sum(axis=1)
    worst = listing(
        np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)], lambda v: f"{labels[v]!r} ({counts[v]})"
    )
    done = (
        "Those rows are left out"
        if sample.drawn is None
        else "Each is filled with a seeded draw from the rest of its row"
    )
    if sample.drawn is not None and counts[layout.is_category].any():
        done += ", but a row without a category's level is left out"
    yield Note(
        Topic.GAPS,
        f"{counts.sum()} cell(s) are missing, in {gaps.any(axis=0).sum()} of {gaps.shape[1]} rows: {worst}. "
        f"{done}. That assumes that they are missing at random: if cells are missing because they were high or low, "
        "distrust those columns' edges.",
    )


def _monotone(values: Floats) -> Mask:
    def in_order(part: Floats) -> Mask:
        steps = part[:, 1:] - part[:, :-1]
        return ~(np.fmax.reduce(steps, axis=1) > 0) | ~(np.fmin.reduce(steps, axis=1) < 0)

    ordered = in_order(values[:, :: max(values.shape[1] // 16, 1)])
    for v in ordered.nonzero()[0]:
        ordered[v] = in_order(values[v, ~np.isnan(values[v])][None])[0]
    return ordered


def _is_clock(row: Floats) -> bool:
    """Tell a timestamp or an identifier from a measurement by which the table was sorted."""
    row = row[~np.isnan(row)]
    steps = np.abs(np.diff(row))
    return bool(np.mean(steps > 0) > _RISING and ((row == np.rint(row)).all() or _is_even(steps) or _is_stamp(row)))


def _keeps_time(row: Floats) -> bool:
    """Tell whether a monotone column is so even, or so like a timestamp, that its order may be that of time."""
    steps = np.abs(np.diff(row[~np.isnan(row)]))
    return _is_clock(row) and bool(np.mean(steps == np.median(steps)) > 0.5 or _is_even(steps) or _is_stamp(row))


def _is_even(steps: Floats) -> bool:
    return bool(steps.std() < _EVEN * steps.mean())


def _is_stamp(row: Floats) -> bool:
    return bool(np.nanmin(row) > _LEAST_STAMP and np.nanmax(row) < 2 * np.nanmin(row))


def _is_sorted_by_level(table: Table) -> bool:
    for label, category in table.layout.categories.items():
        codes = category.codes(table.values[table.layout.variables_of(label)])
        if np.count_nonzero(np.diff(codes[codes == codes])) < len(category):
            return True
    return False


def _clocks(labels: list[Hashable], values: Floats, clocks: Mask) -> Iterator[Note]:
    for v in clocks.nonzero()[0]:
        if not is_unnamed(labels[v]):
            seen = "counts the rows" if (np.diff(values[v]) == 1).all() else "runs steadily one way down the rows"
            yield Note(
                Topic.COLUMNS,
                f"Column {labels[v]!r} {seen}, like a timestamp or an identifier. It is fitted as a variable, and can "
                "draw false edges. Drop it, or make it the index.",
                [labels[v]],
            )


def _serial_dependence(labels: list[Hashable], standardised: Floats, tested: Mask) -> Iterator[Note]:
    n = standardised.shape[1]
    lagged = np.vecdot(standardised[:, 1:], standardised[:, :-1]) / n
    found = np.flatnonzero(
        tested & (np.abs(lagged) > max(_LEAST_AUTOCORRELATION, _CHANCE_AUTOCORRELATION / np.sqrt(n)))
    )
    if len(found):
        yield Note(
            Topic.ROWS,
            f"Rows depend on earlier rows in {listing(labels[v] for v in found)}: the correlation with the row before "
            f"reaches {np.abs(lagged[found]).max():.2f}. Series that drift look related when they are not, so edges "
            "may be false. For rows in time order, use VARLiNGAM; for blocks of rows, MultiGroupDirectLiNGAM.",
            [labels[v] for v in found],
        )


def _few_values(labels: list[Hashable], values: Floats, is_judged: Mask) -> Iterator[Note]:
    counts = count_values(values, _FEW_VALUES)
    found = np.flatnonzero(is_judged & (counts > 2) & (counts <= _FEW_VALUES))
    if len(found):
        yield Note(
            Topic.DIRECTIONS,
            f"Column(s) {listing(labels[v] for v in found)} take only a few values ({counts[found].max()} at most), as "
            "ratings do. Directions are read from the shape of the noise, so those found from so few values are weak. "
            "Use finer measurements or sum scores, or state the directions as expert_knowledge.",
            [labels[v] for v in found],
        )


def _repeated_rows(values: Floats) -> Iterator[Note]:
    n = values.shape[1]
    first = np.sort(values[0])
    if len(values) == 1 or np.count_nonzero(first[1:] == first[:-1]) < _REPEATED * n:
        return
    scaled = np.nan_to_num(values / np.nanmax(np.abs(values), axis=1)[:, None], nan=2)
    copies = np.unique(fingerprints(scaled), return_counts=True)[1]
    n_distinct = len(copies)
    if n - n_distinct <= _REPEATED * n or np.mean(copies > 1) <= _REPEATED:
        return
    # Rows of coarse values also repeat by chance.
    by_chance = n * n / 2 * np.prod([((np.unique(row, return_counts=True)[1] / n) ** 2).sum() for row in scaled])
    if n - n_distinct > _BEYOND_CHANCE * by_chance:
        yield Note(
            Topic.ROWS,
            f"Only {n_distinct:,} of the {n:,} rows are different; the rest are duplicates. Repeated rows count as new "
            "evidence, which adds false edges and narrows intervals. If they are copies, call drop_duplicates().",
        )


def _rounded_copies(labels: list[Hashable], values: Floats, sample: Sample) -> Iterator[Note]:
    """Name the variables that others explain up to the rounding of their digits."""
    head = np.where(np.isnan(values[:, :_HEAD]), 0.0, values[:, :_HEAD])
    if len(values) == 1 or not _on_grid(head, 1e-6).any():
        return
    fits = _on_grid(head, _STEPS[:, None, None]) & (_STEPS[:, None] < 2 * sample.std)
    steps = (fits * _STEPS[:, None]).max(axis=0)
    rounding = np.where(sample.two_valued, 0.0, (steps / sample.std) ** 2 / 12)
    groups = []
    if sample.factor is None or sample.n_rows < 3 * len(values):
        slack = 2 * (rounding + rounding[:, None])
        groups = np.argwhere(np.triu(1 - sample.corr**2 < np.minimum(slack, _NEARLY_DEPENDENT), 1)).tolist()
    else:
        inverse = lapack.dtrtri(sample.factor)[0]
        precision = inverse @ inverse.T
        left = 1 / np.diag(precision)
        weights = precision * left[:, None]
        for v in np.flatnonzero(left < np.minimum(2 * weights**2 @ rounding, _NEARLY_DEPENDENT)):
            z = np.abs(precision[v]) * np.sqrt(left[v] * left * sample.n_rows)
            is_clear = z > min(_LEAST_Z, np.sqrt(sample.n_rows) / 2)
            group = np.flatnonzero(is_clear & (np.abs(weights[v]) > _LEAST_WEIGHT)).tolist()
            if len(group) > 1 and not any(v in other for other in groups):
                groups.append(group)
    if groups:
        named = "; ".join(listing(labels[v] for v in group) for group in groups[:_MOST_NAMED])
        yield Note(
            Topic.COLUMNS,
            f"These columns determine one another up to rounding: {named}. One may be a total, or the same quantity in "
            "another unit. Their true effects get split between them or lost, so drop one column of each set.",
            [labels[v] for group in groups for v in group],
        )


def _on_grid(head: Floats, step: float | Floats) -> Mask:
    multiples = head / step
    is_whole = np.abs(multiples - np.rint(multiples)) < 1e-4
    has_digits = np.abs(multiples) < 1e12  # Any larger float passes for whole.
    return (is_whole & has_digits).all(axis=-1) & head.any(axis=1)
