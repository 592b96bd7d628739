"""Columns that count or name the rows, and measure nothing."""

import re
from collections.abc import Hashable, Iterator

import numpy as np

from pgmpy_lingam._read.needs import Needs
from pgmpy_lingam._runtime.messages import Note, Topic, listing, with_code
from pgmpy_lingam._runtime.types import Floats, Mask

_LEAST_ROWS = 20  # Fewer may be in order by chance.
_RISING = 0.9  # A clock moves in at least this share of the rows.
_EVEN = 0.1  # Steps are even if their deviation is below this share of their mean.
_LEAST_STAMP = 1e8  # Seconds since 1970 have been more since 1973.


def is_unnamed(label: object) -> bool:
    """Tell whether pandas made the label up for a column that had none."""
    return isinstance(label, str) and label.startswith("Unnamed") and bool(re.fullmatch(r"Unnamed: \d+(\.\d+)?", label))


def names_rows(label: Hashable) -> bool:
    """Tell whether a label is one that R or pandas gives to a column of row names."""
    return is_unnamed(label) or (
        isinstance(label, str) and label[:3] == "row" and bool(re.fullmatch("row.?names", label))
    )


def identifiers(labels: list[Hashable], values: Floats) -> Mask:
    """Return the row names, timestamps and identifiers."""
    found = np.array([names_rows(label) for label in labels], bool)
    for v in np.flatnonzero(monotone(values)) if values.shape[1] >= _LEAST_ROWS else ():
        found[v] |= _is_clock(values[v])
    return found


def identifier_notes(labels: list[Hashable], values: Floats, found: Mask, needs: Needs) -> Iterator[Note]:
    """Yield one message for them all. One that the user needs is a variable, such as an age that sorts the rows."""
    seen = {labels[v]: _sign(labels[v], values[v]) for v in np.flatnonzero(found).tolist() if not needs(labels[v])}
    if not seen:
        return
    named = list(seen)
    text = "Column " + listing(named, lambda label: f"{label!r} {seen[label]}")
    if all(map(names_rows, named)):
        text += ". Pass index_col=0 to read_csv, or run:"
    else:
        text += ", like a timestamp or an identifier, and can draw false edges. Run:"
    yield Note(Topic.COLUMNS, with_code(text, f"data = data.set_index({named if named[1:] else named[0]!r})"), named)


def _sign(label: Hashable, row: Floats) -> str:
    """Return what shows that a column is an identifier."""
    if names_rows(label):
        return "has no name, and may be a row counter" if is_unnamed(label) else "names the rows"
    return "counts the rows" if (np.diff(row) == 1).all() else "runs steadily one way down the rows"


def monotone(values: Floats) -> Mask:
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
    return len(row) > 1 and bool(
        np.mean(steps > 0) > _RISING and ((row == np.rint(row)).all() or _is_even(steps) or _is_stamp(row))
    )


def keeps_time(row: Floats) -> bool:
    """Tell whether a monotone column is so even, or so like a timestamp, that its order may be that of time."""
    steps = np.abs(np.diff(row[~np.isnan(row)]))
    return _is_clock(row) and bool(np.mean(steps == np.median(steps)) > 0.5 or _is_even(steps) or _is_stamp(row))


def _is_even(steps: Floats) -> bool:
    return bool(steps.std() < _EVEN * steps.mean())


def _is_stamp(row: Floats) -> bool:
    return bool(np.nanmin(row) > _LEAST_STAMP and np.nanmax(row) < 2 * np.nanmin(row))
