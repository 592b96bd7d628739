"""Helpers for errors and warnings."""

import difflib
import sys
import warnings
from collections.abc import Hashable, Iterable, Sequence
from enum import IntEnum, auto
from typing import Any, NamedTuple


class DataWarning(UserWarning):
    """Something in the table may make the graph wrong. The message says what, where, and what to do."""

    __module__ = "pgmpy_lingam"


class Topic(IntEnum):
    """What a fit's warning is about. The earlier topics do more harm, and are told first."""

    COLUMNS = auto()  # One was misread, or is no variable.
    CELLS = auto()  # Some look wrong.
    ROWS = auto()  # They depend on one another, or are lost.
    KNOWLEDGE = auto()
    LEVELS = auto()
    GAUSSIAN = auto()
    DIRECTIONS = auto()
    RATINGS = auto()
    CATEGORIES = auto()
    GAPS = auto()


class Note(NamedTuple):
    """A fit's warning. ``columns`` are those that it is about, or none if it is about the whole table."""

    topic: Topic
    text: str
    columns: Sequence[Hashable] = ()
    of_lines: bool = False  # Whether it is about straight lines alone.


def listing(items: Iterable[Any], spell: Any = repr, most: int = 12) -> str:
    """Join the first few items."""
    every = list(items)
    most += len(every) == most + 1  # Its name is shorter than "and 1 more".
    shown = ", ".join(map(spell, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def columns_that(labels: Iterable[Hashable], one: str, several: str, most: int = 12) -> str:
    """Begin a sentence about some columns, with the verb for ``one`` or for ``several``."""
    every = list(labels)
    return f"Column {every[0]!r} {one}" if len(every) == 1 else f"Columns {listing(every, most=most)} {several}"


def with_code(text: str, *lines: str) -> str:
    """Add lines of code, which run as they are on a table named ``data``."""
    return "\n    ".join([text, *lines])


def dropping(labels: Iterable[Hashable]) -> str:
    return f"data = data.drop(columns={list(labels)!r})"


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn, and point at the user's line."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("pgmpy_lingam", "pgmpy"):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


def nearest(name: object, labels: Iterable[Hashable]) -> Hashable:
    """Return the label that is spelt most like ``name``."""
    spelled = {str(label).casefold(): label for label in labels}
    return spelled[difflib.get_close_matches(str(name).casefold(), spelled, n=1, cutoff=0)[0]]


def unknown_name(argument: str, name: object, labels: Iterable[Hashable], kind: str = "a column") -> ValueError:
    """Return the error for a name that is not among the labels."""
    return ValueError(f"{argument} names {name!r}, which is not {kind}. Did you mean {nearest(name, labels)!r}?")
