"""Refusing a table: one that is too large, and columns that cannot be fitted."""

import os
import sys
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._runtime.messages import counted, listing
from pgmpy_lingam._runtime.types import Floats

MOST_COLUMNS = 10_000  # A fit of these already needs some 14 GB.
MOST_RESAMPLES = 1_000_000  # More would move no quantile, and take hours.
# Beyond these columns, a table with so many columns for each row is far likelier to be transposed than meant.
_MANY_COLUMNS = 2000
_COLUMNS_PER_ROW = 100
_MOST_GROUP_PAIRS = 50_000_000  # Groups × columns². Each takes some 40 bytes.
# The peak of a default fit, as measured on wide and on long tables.
_BYTES_PER_PAIR = 135
_BYTES_PER_CELL = 32
_COPIES_FOR_LEVELS = 2  # Regressing the levels out doubles that.
_SMALL = 500_000_000  # In bytes. It is not worth asking the system about less.


def check_shape(n_rows: int, n_columns: int) -> None:
    if n_columns > MOST_COLUMNS:
        reason = f"the limit is {MOST_COLUMNS:,} columns"
    elif n_columns > max(_MANY_COLUMNS, _COLUMNS_PER_ROW * n_rows):
        reason = f"beyond {_MANY_COLUMNS:,} columns it needs a row for every {_COLUMNS_PER_ROW} of them"
    elif not (reason := _lack_of_memory(n_rows, n_columns)):
        return
    advice = "Is it transposed? Rows are observations and columns are variables."
    raise ValueError(
        f"The table has {n_rows:,} rows and {n_columns:,} columns, and {reason}. "
        f"{advice if n_columns > n_rows else 'Use a sample of the rows, or fewer columns.'}"
    )


def check_levels(n_rows: int, n_variables: int) -> None:
    if reason := why_too_large(_COPIES_FOR_LEVELS * n_rows, n_variables):
        raise ValueError(
            f"With a variable for each level of its categories, the table has {n_variables:,} in {n_rows:,} rows, and "
            f"{reason}. Merge levels, or use a sample of the rows."
        )


def check_groups(n_groups: int, n_columns: int) -> None:
    if n_groups * n_columns**2 > _MOST_GROUP_PAIRS:
        raise ValueError(
            f"There are {n_groups:,} groups of {n_columns:,} columns, and the limit of groups × columns² is "
            f"{_MOST_GROUP_PAIRS:,}. Merge groups, or use fewer columns."
        )


def why_too_large(n_rows: int, n_variables: int) -> str:
    """Return why so many variables cannot be fitted, or nothing if they can."""
    return f"the limit is {MOST_COLUMNS:,}" if n_variables > MOST_COLUMNS else _lack_of_memory(n_rows, n_variables)


def _lack_of_memory(n_rows: int, n_columns: int) -> str:
    needed = _BYTES_PER_PAIR * n_columns**2 + _BYTES_PER_CELL * n_rows * n_columns
    if needed < _SMALL or needed < (limit := _memory_limit()):
        return ""
    return f"a fit would need about {needed / 1e9:.1f} GB of memory, where there are {limit / 1e9:.1f} GB"


def _memory_limit() -> float:
    """Return the machine's memory, or what is left of this process's limit if that is less. Windows tells neither."""
    limits = [float("inf")]
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            page = os.sysconf("SC_PAGE_SIZE")
            limits.append(os.sysconf("SC_PHYS_PAGES") * page)
            if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
                limits.append(cap)
                limits.append(cap - int(Path("/proc/self/statm").read_text().split()[0]) * page)
    return min(limits)


# One error for all the columns that cannot be fitted.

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
    """``columns`` lists the labels to mend or to drop."""

    def __init__(self, message: str, columns: list[Hashable]) -> None:
        super().__init__(message, columns)
        self.columns = columns

    def __str__(self) -> str:
        return self.args[0]


class _UnusableCells(UnusableColumns, TypeError):
    """scikit-learn expects a ``TypeError`` for a cell that is neither a number nor text."""


def refusal(faults: list[Fault]) -> UnusableColumns:
    """Return the error that gives each column's reason."""
    columns = list(dict.fromkeys(fault.label for fault in faults))
    reasons = list(dict.fromkeys(fault.reason for fault in faults[:_MOST_SHOWN]))
    lines = [f"{counted(len(columns), 'column')} cannot be used.", *(f"- {reason}" for reason in reasons)]
    if len(faults) > _MOST_SHOWN:
        lines.append(f"- The same goes for {listing(fault.label for fault in faults[_MOST_SHOWN:])}.")
    lines.append("Mend or drop what error.columns lists.")
    kind = _UnusableCells if any(fault.wrong_type for fault in faults) else UnusableColumns
    return kind("\n".join(lines), columns)


def infinite_faults(labels: list[Hashable], values: Floats) -> list[Fault]:
    return [
        Fault(
            label,
            f"Column {label!r} has {counted(count, 'infinite cell')}, as a division by zero or the logarithm of zero "
            "leaves. Treat them as missing.",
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
        hint = "" if counts[v] else " If the file's lines end in a separator, see read_csv's index_col."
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
