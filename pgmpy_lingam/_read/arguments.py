"""A user's options, names and values: checked, and turned into positions and numbers."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._read.categories import Layout, Levels
from pgmpy_lingam._read.cells import to_number
from pgmpy_lingam._runtime.messages import unknown_name
from pgmpy_lingam._runtime.types import Floats, Indices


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


def check_level(level: Any) -> None:
    if level is not None and (isinstance(level, bool) or not isinstance(level, Real) or not 0 < float(level) <= 1):
        raise ValueError(f"significance_level must be None, or a number above 0 and at most 1; got {level!r}.")


def check_prune(prune: object) -> None:
    check_choice("prune", prune, ("bic", "adaptive_lasso", None))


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


# The names and values in a user's question, as positions and numbers.


def variables_named(name: Any, layout: Layout, argument: str) -> Indices:
    """Return the position of a column's variable, or those of its indicators."""
    every = layout.columns.tolist()
    if not isinstance(name, Hashable) or name not in every:
        raise unknown_name(argument, name, every, "a variable")
    return layout.variables_of(name)


def number_named(name: Any, layout: Layout, argument: str) -> int:
    """Return the position of a column of numbers."""
    position = int(variables_named(name, layout, argument)[0])
    if name in layout.categories:
        raise ValueError(f"{argument} names {name!r}, which is a category, and has no one number to change.")
    return position


def read_intervention(
    do: Any, layout: Layout, levels: Mapping[Hashable, Levels], index: pd.Index | None = None
) -> tuple[Indices, Floats]:
    """Return the positions of the variables that are set, and their values ``[variable, row]``.

    With an ``index`` of rows, each may get a value of its own. Otherwise there is one row.
    """
    if not isinstance(do, Mapping | pd.Series) and not (index is not None and isinstance(do, pd.DataFrame)):
        raise ValueError(
            f"do must map variables to the values that they are set to, as {{{layout.columns[0]!r}: 1.0}}; "
            f"got {do!r:.60}."
        )
    n_rows = 1 if index is None else len(index)
    held = [np.empty(0, np.intp)]
    settings = [np.empty((0, n_rows))]
    for name, value in do.items():
        held.append(variables_named(name, layout, "do"))
        numbers = np.array([to_number(name, cell, levels) for cell in _cells(name, value, index)])
        if np.isinf(numbers).any() or (np.ndim(value) == 0 and np.isnan(numbers).any()):
            raise ValueError(f"do must set each variable to a finite number; got {value!r:.60} for {name!r}.")
        rows = layout.categories[name].indicators(numbers) if name in layout.categories else numbers[None]
        settings.append(np.broadcast_to(rows, (len(rows), n_rows)))
    return np.concatenate(held), np.vstack(settings)


def _cells(name: Hashable, value: Any, index: pd.Index | None) -> list[Any]:
    if np.ndim(value) == 0:
        return [value]
    if index is None:
        raise ValueError(f"The value for {name!r} must be a number, or one level; got {value!r:.40}.")
    if isinstance(value, pd.Series) and not value.index.equals(index):
        if not (value.index.is_unique and index.isin(value.index).all()):
            raise ValueError(f"The values for {name!r} are labelled otherwise than the rows. Pass them as an array.")
        value = value.reindex(index)
    if np.shape(value) != (len(index),):
        raise ValueError(f"do has {len(value):,} values for {name!r}, and there are {len(index):,} rows.")
    return list(value)
