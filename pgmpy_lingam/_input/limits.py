"""Refusing a table that is too large, before anything large is allocated."""

import os
import sys
from contextlib import suppress
from pathlib import Path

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
