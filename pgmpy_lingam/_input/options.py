"""Checks on arguments."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_choice(name: str, value: object, choices: Sequence[object], also: str = "") -> None:
    plain = value.item() if isinstance(value, np.generic) else value
    if not any(isinstance(plain, type(choice)) and plain == choice for choice in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}{also}; got {value!r}.")


def check_count(name: str, value: object, least: int, most: float = np.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}; got {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name} is {value:,}, and the limit here is {most:,}. More would not fit in time or memory.")


def check_share(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1; got {value!r}.")


def check_n_jobs(value: object) -> None:
    if value is not None and (not isinstance(value, Integral) or value == 0):
        raise ValueError(f"n_jobs must be a non-zero integer or None, where -1 is every core; got {value!r}.")


def generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state must be a non-negative integer, a NumPy generator or None; got {random_state!r}."
        ) from None
