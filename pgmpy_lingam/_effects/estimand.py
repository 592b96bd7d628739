"""The question: which move of which cause, and on which outcome."""

from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pgmpy_lingam._effects.columns import Columns
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._read.cells import to_number
from pgmpy_lingam._runtime.messages import listing, unknown_name

_MOST_ARMS = 20  # A column with no more values may code the arms of a trial,
_ROWS_PER_ARM = 5  # if the two that are compared have so many rows each.
_MOST_LEVELS = 300  # Of a cause. Each is compared with the first, and the time grows with the cube of their number.


class Ends(NamedTuple):
    """The columns of the cause and of the outcome. In a series, both are those of the present step."""

    cause: Hashable
    effect: Hashable
    lag: int = 0  # The steps by which the effect follows.


def ends_in_window(cause: Any, effect: Any, labels: list[Hashable]) -> Ends:
    source, lag = _in_window(cause, labels, "cause")
    sink, earlier = _in_window(effect, labels, "effect")
    if earlier or (source == sink and not lag):
        raise ValueError(f"effect must be another column, and in a series one at the present step; got {effect!r}.")
    return Ends(source, sink, lag)


def _in_window(name: Any, labels: list[Hashable], argument: str) -> tuple[Hashable, int]:
    """Return the column that is meant, and by how many steps it is earlier. That may be more than the fit's lags."""
    label, step = name if isinstance(name, tuple) and len(name) == 2 else (None, None)
    if isinstance(step, Integral) and int(step) <= 0 and (label, 0) in labels:
        return (label, 0), -int(step)
    if (name, 0) in labels:
        return (name, 0), 0
    raise unknown_name(argument, name, labels, "a variable")


class Estimand(NamedTuple):
    levels: tuple[float, float] | None  # The cause's value before and after, or None for its slope.
    names: dict[float, Any]  # What the user calls those values, and any other arm.
    has_arms: bool  # Whether the cause's values are arms, and no doses.


def read_estimand(columns: Columns, ends: Ends, levels: Any) -> Estimand:
    cause = ends.cause
    row = columns.values[cause]
    words = columns.words.get(cause, ())
    if columns.is_category(ends.effect):
        raise ValueError(
            f"effect names {ends.effect!r}, which is a category, and has no one number to change. Ask about a yes/no "
            "column for one level against the rest, or make it an ordered category if its levels have an order."
        )
    if len(words) > _MOST_LEVELS:
        raise ValueError(
            f"The cause {cause!r} has {len(words):,} levels, and at most {_MOST_LEVELS} can be compared. Keep only the "
            "rows of those that you ask about."
        )
    is_few = bool(words) or int(count_values(row[None], _MOST_ARMS)[0]) <= _MOST_ARMS
    values = np.unique(row[row == row]).tolist() if is_few else []
    names: dict[float, Any] = dict(enumerate(words)) or {v: int(v) if v.is_integer() else v for v in values}
    if levels is None and len(names) == 2 and max(names) - min(names) == 1:
        return Estimand((min(names), max(names)), names, True)
    if levels is None and not columns.is_category(cause):
        return Estimand(None, names, False)
    is_pair = np.ndim(levels) == 1 and len(levels) == 2
    codes = [to_number(cause, level, columns.words) for level in levels] if is_pair else [np.nan]
    if not np.isfinite(codes).all() or codes[0] == codes[1]:
        choice = f", from {listing(words)}" if words else ""
        raise ValueError(f"levels must be the two values of {cause!r} to compare{choice}; got {levels!r}.")
    rows_per_arm = min(int(np.count_nonzero(row == code)) for code in codes)
    has_arms = columns.is_category(cause) or (is_few and rows_per_arm >= (1 if len(names) == 2 else _ROWS_PER_ARM))
    given = [level.item() if isinstance(level, np.generic) else level for level in levels]
    return Estimand((codes[0], codes[1]), names | dict(zip(codes, given, strict=True)), has_arms)
