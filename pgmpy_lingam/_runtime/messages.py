"""Helpers for errors and warnings."""

import difflib
import sys
import warnings
from collections.abc import Hashable, Iterable
from typing import Any


class DataWarning(UserWarning):
    """Something in the table may make the graph wrong. The message says what, where, and what to do."""

    __module__ = "pgmpy_lingam"


def listing(items: Iterable[Any], spell: Any = repr, most: int = 12) -> str:
    """Join the first few items."""
    every = list(items)
    shown = ", ".join(map(spell, every[:most]))
    return shown if len(every) <= most else f"{shown} and {len(every) - most} more"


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
