"""One error for all the columns that cannot be fitted."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from pgmpy_lingam._core.given import without_unknown_levels
from pgmpy_lingam._core.learning import varying_sample
from pgmpy_lingam._core.sample import DegenerateData
from pgmpy_lingam._input.categories import Layout
from pgmpy_lingam._runtime.messages import listing
from pgmpy_lingam._runtime.types import Floats

_MOST_SHOWN = 40  # The reasons that fit on a screen.
# A column that is emptier than this share, and has no more values than this number, is mostly the fit's own draws.
_LEAST_SHARE_SEEN = 0.1
_ENOUGH_SEEN = 500
_LEAST_TOGETHER = 3  # Two columns need so many rows in common to show any relation.


class Fault(NamedTuple):
    label: Hashable
    reason: str  # Whole sentences, which begin with the column's name.
    wrong_type: bool = False


class UnusableColumns(ValueError):
    """``columns`` lists the labels to drop."""

    def __init__(self, message: str, columns: list[Hashable]) -> None:
        super().__init__(message, columns)
        self.columns = columns

    def __str__(self) -> str:
        return self.args[0]


class _UnusableCells(UnusableColumns, TypeError):
    """scikit-learn expects a ``TypeError`` for a cell that is neither a number nor text."""


def refusal(faults: list[Fault], advise: bool = True) -> UnusableColumns:
    """Return the error that gives each column's reason, and a line that drops them all."""
    columns = list(dict.fromkeys(fault.label for fault in faults))
    lines = [f"{len(columns)} column(s) cannot be used.", *(f"- {fault.reason}" for fault in faults[:_MOST_SHOWN])]
    if len(faults) > _MOST_SHOWN:
        lines.append(f"- The same goes for {listing(fault.label for fault in faults[_MOST_SHOWN:])}.")
    if advise:
        lines += ["To fit the rest, drop these columns, which the error also holds as error.columns:"]
        lines += [f"    data = data.drop(columns={columns!r})"]
    kind = _UnusableCells if any(fault.wrong_type for fault in faults) else UnusableColumns
    return kind("\n".join(lines), columns)


def dependence_faults(labels: list[Hashable], error: DegenerateData) -> list[Fault]:
    return [
        Fault(
            labels[last],
            f"The columns {listing(labels[k] for k in [*others, last])} are linearly dependent: {labels[last]!r} is an "
            "exact function of the rest, as a total or a change of unit is, so it has no noise of its own.",
        )
        for *others, last in error.groups
    ]


def window_faults(nodes: list[Any], error: DegenerateData) -> list[Fault]:
    """Like ``dependence_faults``, for variables that are a label at some lag. Each label is named once."""
    faults: dict[Hashable, Fault] = {}
    for group in error.groups:
        labels = list(dict.fromkeys(nodes[k][0] for k in group))
        label = max(labels, key=lambda label: nodes.index((label, 0)))
        if not faults.keys() & set(labels):
            reason = (
                f"Column {label!r} is linearly dependent on present or earlier values of {listing(labels)}: it is an "
                "exact function of them, as a total, a counter or a shifted copy is, so it has no noise of its own. "
                f"If it comes from the calendar or from outside, keep it, and pass exogenous=[{label!r}]."
            )
            faults[label] = Fault(label, reason)
    return list(faults.values())


def infinite_faults(labels: list[Hashable], values: Floats) -> list[Fault]:
    return [
        Fault(
            label,
            f"Column {label!r} has {count} infinite cell(s), as a division by zero or the logarithm of zero leaves. "
            "To treat them as missing, call replace([numpy.inf, -numpy.inf], numpy.nan).",
        )
        for label, count in zip(labels, np.isinf(values).sum(axis=1).tolist(), strict=True)
        if count
    ]


def gap_faults(labels: list[Hashable], values: Floats, n_empty: int) -> list[Fault]:
    """Find the columns that are nearly empty, or are hardly ever filled in the same rows as another."""
    seen = ~np.isnan(values)
    n = values.shape[1]
    faults = []
    counts = seen.sum(axis=1)
    sparse = (counts < min(_LEAST_TOGETHER, n)) | ((counts <= _LEAST_SHARE_SEEN * n) & (counts <= _ENOUGH_SEEN))
    for v in np.flatnonzero(sparse):
        hint = "" if counts[v] else " If the file's lines end in a separator, pass index_col=False to read_csv."
        missing = f"{n + n_empty - counts[v]:,} of {n + n_empty:,} rows"
        reason = f"Column {labels[v]!r} is missing (NaN) in {missing}, which leaves too few to fit."
        faults.append(Fault(labels[v], reason + hint))
    filled = seen.astype(np.float32)
    apart = (filled @ filled.T < min(_LEAST_TOGETHER, n)) & ~sparse & ~sparse[:, None]
    while apart.any():
        v = np.lexsort([np.arange(len(counts)), -counts, apart.sum(axis=1)])[-1]
        reason = (
            f"Column {labels[v]!r} is never, or hardly ever, filled in the same row as "
            f"{listing(labels[k] for k in apart[v].nonzero()[0])}, so nothing shows how they are related."
        )
        faults.append(Fault(labels[v], reason))
        apart[v] = apart[:, v] = False
    return faults


def dependent_columns(layout: Layout, values: Floats) -> list[Fault]:
    """Return the columns to drop so that no variable is an exact function of others."""
    faults: list[Fault] = []
    kept = np.ones(len(values), bool)
    while True:
        rest = np.flatnonzero(kept)
        blocks = np.where(layout.is_indicator, layout.owner, -1)[rest]
        try:
            varying_sample(without_unknown_levels(values[rest], blocks >= 0), blocks)
        except DegenerateData as error:
            dependent = error.among(rest)
        else:
            return faults
        with_levels = [group for group in dependent.groups if layout.is_indicator[group].any()]
        if not with_levels:
            return faults + dependence_faults(layout.labels.tolist(), dependent)
        faults.append(_level_fault(layout, with_levels[0]))
        kept[layout.variables_of(faults[-1].label)] = False


def _level_fault(layout: Layout, group: list[int]) -> Fault:
    """Name a number that levels determine, or else the category with the most levels, which determines the others."""
    owners = np.unique(layout.owner[group])
    labels = layout.columns[owners].tolist()
    label = max(reversed(labels), key=lambda own: len(layout.categories[own]) if own in layout.categories else np.inf)
    return Fault(
        label,
        f"Column {label!r} and {listing(other for other in labels if other != label)} determine one another, wholly or "
        "for some levels, as a model determines its maker. Their effects cannot be told apart, so keep only one.",
    )
