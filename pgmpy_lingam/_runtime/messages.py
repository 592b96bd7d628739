"""What a user is told: errors, warnings and the progress bar."""

import difflib
import sys
import threading
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from enum import IntEnum, auto
from typing import Any, NamedTuple, Protocol, TypeVar

from numba.core import event
from tqdm import tqdm


class DataWarning(UserWarning):
    """Something in the table may make the graph wrong.

    The message says what was seen, in which column, and what to do.

    See Also
    --------
    check_assumptions : Test a fitted graph's assumptions.

    Examples
    --------
    >>> import warnings
    >>> from pgmpy_lingam import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)  # A fit in here stops at its first doubt.
    """

    __module__ = "pgmpy_lingam"


class Topic(IntEnum):
    """What a fit's warning is about. The earlier topics do more harm, and are told first."""

    LOST_ROWS = auto()  # Many were left out.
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


# Progress bars that stay silent on short jobs.

T = TypeVar("T")

_DELAY_SECONDS = 2.0  # A bar for a shorter job would only flicker.


class _Watch(threading.local):
    shown = False


_watch = _Watch()


class Progress(Protocol):
    """Wraps the items of a loop."""

    def __call__(self, items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]: ...


def silent(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    return items


def bar(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    # The text bar: the notebook widget would leave an empty output behind.
    return tqdm(items, description, total, leave=False, delay=_DELAY_SECONDS)


@contextmanager
def reporting(shown: bool) -> Iterator[Progress]:
    """Give a job its progress bars, and let it say when it waits for the compiler."""
    before = _watch.shown
    _watch.shown = shown
    try:
        yield bar if shown else silent
    finally:
        _watch.shown = before


@contextmanager
def compiling() -> Iterator[None]:
    """Show a note from the moment that Numba starts to compile, which it does not for a cached kernel."""
    with ExitStack() as stack:
        if _watch.shown:
            stack.enter_context(event.install_listener("numba:compile", _Note(stack)))
        yield


class _Note(event.Listener):
    def __init__(self, stack: ExitStack) -> None:
        self._stack: ExitStack | None = stack

    def on_start(self, _: Any) -> None:
        if self._stack is not None:
            self._stack.enter_context(
                tqdm(bar_format="Compiling the fast path, once for this installation", leave=False)
            )
            self._stack = None

    def on_end(self, _: Any) -> None:
        """The note stays until the kernel and all that it calls are done."""
