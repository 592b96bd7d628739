"""Progress bars that stay silent on short jobs."""

from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

from tqdm import tqdm

T = TypeVar("T")

_DELAY_SECONDS = 2.0


class Progress(Protocol):
    """Wraps the items of a loop."""

    def __call__(self, items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]: ...


def silent(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    return items


def bar(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    # The text bar: the notebook widget would leave an empty output behind every short fit.
    wrapped: Any = tqdm(items, desc=description, total=total, delay=_DELAY_SECONDS, leave=False)
    return wrapped
