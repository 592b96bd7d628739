"""Progress bars that stay silent on short jobs."""

import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol, TypeVar

from numba.core import event
from tqdm import tqdm

T = TypeVar("T")

_DELAY_SECONDS = 2.0  # A bar for a shorter job would only flicker.


class _Watch(threading.local):
    shown = False
    compiled = 0.0  # The seconds spent on compiling, which are no part of a loop's own time.


_watch = _Watch()


class Progress(Protocol):
    """Wraps the items of a loop."""

    def __call__(self, items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]: ...


def silent(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    return items


def bar(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Show a bar once a loop has run for a while. Making one at once would cost a small fit a tenth of its time."""
    total = len(items) if isinstance(items, Sized) else total
    left = iter(items)
    start = time.perf_counter()
    for done, item in enumerate(left, 1):
        compiled = _watch.compiled
        yield item
        start += _watch.compiled - compiled
        if time.perf_counter() - start >= _DELAY_SECONDS:
            # The text bar: the notebook widget would leave an empty output behind.
            yield from tqdm(left, desc=description, total=total, initial=done, leave=False)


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
    start = time.perf_counter()
    with ExitStack() as stack:
        if _watch.shown:
            stack.enter_context(event.install_listener("numba:compile", _Note(stack)))
        yield
    _watch.compiled += time.perf_counter() - start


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
