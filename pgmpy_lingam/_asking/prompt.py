"""The questions as they are put at the keyboard."""

import re
from collections.abc import Hashable, Sequence

from pgmpy_lingam._read.known_order import Answer


class Undo(Exception):
    """The user takes the last answer back."""


def ask_pair(first: Hashable, second: Hashable, heading: str) -> Answer:
    choices = {
        "1": (first, second, "before"),
        "2": (second, first, "before"),
        "3": (first, second, "unrelated"),
        "4": (first, second, "unknown"),
    }
    keys = "Type 1, 2, 3 or 4, u to undo the last answer, or q to stop: "
    text = (
        f"{heading} Which comes first?\n  1. {first!r} comes before {second!r}\n"
        f"  2. {second!r} comes before {first!r}\n"
        f"  3. neither causes the other\n  4. I do not know\n{keys}"
    )
    while (typed := _typed(text)) not in choices:
        text = f"{typed!r:.20} is no choice. {keys}"
    return choices[typed]


def ask_list(cause: Hashable, columns: Sequence[Hashable], heading: str) -> list[Answer]:
    """Ask which of some columns come before the cause. Those that the user leaves out come after it."""
    keys = "Type their numbers, such as 1 3 5-8, or none. Put ? after any that you do not know, as in 2?.\n"
    keys += "The others count as coming after it. Or type u to undo the last answer, or q to stop: "
    lines = "".join(f"  {number}. {label!r}\n" for number, label in enumerate(columns, 1))
    text = f"{heading} Which of these come before {cause!r}?\n{lines}{keys}"
    while (chosen := _numbers(typed := _typed(text), len(columns))) is None:
        text = f"{typed!r:.40} is no list of numbers from 1 to {len(columns)}. {keys}"
    return [
        (label, cause, chosen[number]) if number in chosen else (cause, label, "before")
        for number, label in enumerate(columns, 1)
    ]


def _typed(text: str) -> str:
    typed = input(text).strip().lower()
    if typed == "q":
        raise KeyboardInterrupt
    if typed == "u":
        raise Undo
    return typed


def _numbers(typed: str, count: int) -> dict[int, str] | None:
    """Return the kind of answer for each number that was typed, or None if that is no list. An empty line is not."""
    if typed in ("none", "0"):
        return {}
    chosen: dict[int, str] = {}
    for part in typed.replace(",", " ").split():
        if not (match := re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?(\??)", part)):
            return None
        low = int(match[1])
        high = int(match[2] or low)
        if not 1 <= low <= high <= count:
            return None
        chosen |= dict.fromkeys(range(low, high + 1), "unknown" if match[3] else "before")
    return chosen or None
