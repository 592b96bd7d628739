"""Columns that name the rows, and clocks, which count them."""

import re
from collections.abc import Hashable

import numpy as np

from pgmpy_lingam._runtime.types import Floats, Mask

_LEAST_ROWS = 20  # Fewer may be in order by chance.
_GLANCE = 16  # So many cells show that a column is out of order.
_RISING = 0.9  # A timestamp moves in at least this share of the rows.
_LEAST_STAMP = 1e8  # Seconds since 1970 have been more since 1973.


def is_unnamed(label: object) -> bool:
    """Tell whether pandas made the label up for a column that had none."""
    return isinstance(label, str) and label.startswith("Unnamed") and bool(re.fullmatch(r"Unnamed: \d+(\.\d+)?", label))


def names_rows(label: Hashable) -> bool:
    """Tell whether a label is one that R or pandas gives to a column of row names."""
    return isinstance(label, str) and bool(re.fullmatch(r"row.?names|Unnamed: 0(\.\d+)?", label))


def monotone(values: Floats) -> Mask:
    """Return the variables that never fall, or never rise, down the rows."""

    def in_order(part: Floats) -> Mask:
        steps = part[:, 1:] - part[:, :-1]
        return ~(np.fmax.reduce(steps, axis=1) > 0) | ~(np.fmin.reduce(steps, axis=1) < 0)

    ordered = in_order(values[:, :: max(values.shape[1] // _GLANCE, 1)])
    for v in ordered.nonzero()[0]:
        ordered[v] = in_order(values[v, ~np.isnan(values[v])][None])[0]
    return ordered


def clocks(values: Floats) -> Mask:
    """Return the counters and the timestamps. A measurement by which the table was sorted is neither."""
    found = np.zeros(len(values), bool)
    for v in np.flatnonzero(monotone(values)) if values.shape[1] >= _LEAST_ROWS else ():
        row = values[v]
        steps = np.abs(np.diff(row))
        is_stamp = row.min() > max(_LEAST_STAMP, row.max() / 2)
        found[v] = np.mean(steps > 0 if is_stamp else steps == 1) > _RISING and not np.isnan(row).any()
    return found
