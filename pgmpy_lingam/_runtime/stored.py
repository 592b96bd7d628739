"""The format number that every pickle carries."""

from collections.abc import Callable
from typing import Any

FORMAT = 7
State = dict[str, Any]

# How to bring a class's state from an earlier format up to date. ``pgmpy_lingam._compat`` fills it in.
UPGRADES: dict[type, Callable[[Any, State, int | None], State]] = {}


def stamped(state: State) -> State:
    return state | {"_format": FORMAT}


def upgraded(instance: object, state: State) -> State:
    """Return a stored state in today's format. One from before format 6 has no number."""
    state = dict(state)
    number = state.pop("_format", None)
    if number is not None and number > FORMAT:
        raise ValueError(
            f"This {type(instance).__name__} was stored in format {number}, and this release of pgmpy-lingam reads up "
            f"to format {FORMAT}. Install a later release."
        )
    upgrade = next((UPGRADES[kind] for kind in type(instance).__mro__ if kind in UPGRADES), None)
    return state if number == FORMAT or upgrade is None else upgrade(instance, state, number)


class Stored:
    """A class whose pickles carry their format's number."""

    def __getstate__(self) -> State:
        return stamped(vars(self))

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded(self, state))
