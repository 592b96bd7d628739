"""Several tables, or one table and its groups, as one table whose rows are sorted by group."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from pgmpy_lingam._read.resampler import Resampler
from pgmpy_lingam._read.table import Table, as_frame, check_separator
from pgmpy_lingam._runtime.messages import counted, listing, unknown_name, warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


class Form(Enum):
    """How the user passed the tables."""

    TABLE = auto()
    GROUPS = auto()
    LIST = auto()
    DICTIONARY = auto()


class Stacked(NamedTuple):
    """``frame`` is numbered from 0. ``index`` holds its rows' own labels, and ``ids`` each row's place in ``names``."""

    frame: pd.DataFrame
    index: pd.Index
    ids: Indices
    names: list[Hashable]
    column: Hashable = None  # The column or index level that held the groups.
    form: Form = Form.GROUPS
    is_bare: bool = False  # Whether the tables came without an index, as arrays do.

    @property
    def has_names(self) -> bool:
        """Whether the user named the parts, or they only have their places."""
        return self.form in (Form.GROUPS, Form.DICTIONARY)


@dataclass(frozen=True, kw_only=True)
class Grouped(Table):
    ids: Indices
    names: list[Hashable]
    own: Floats | None = None  # The values as they were read, if ``values`` has been given common weights.

    def own_values(self) -> list[Floats]:
        """Return each group's values, as they were read."""
        return np.split(self.values if self.own is None else self.own, np.flatnonzero(np.diff(self.ids)) + 1, axis=1)

    @property
    def _groups(self) -> Indices:
        return self.ids

    def _of_rows(self, rows: Mask) -> Self:
        return replace(super()._of_rows(rows), ids=self.ids[rows])

    def _resampler(self) -> Resampler:
        return Resampler(tuple(np.unique(self.ids, return_counts=True)[1].tolist()))


def is_table(part: Any) -> bool:
    return getattr(part, "ndim", 0) == 2 or hasattr(part, "columns")


def stack(data: Any, groups: Any) -> Stacked:
    """Read several tables, or one table with ``groups``: a column, or one label per row."""
    parts = dict(enumerate(data)) if isinstance(data, list | tuple) or getattr(data, "ndim", 0) == 3 else data
    if isinstance(parts, Mapping) and not sparse.issparse(parts) and parts and all(map(is_table, parts.values())):
        if groups is not None:
            raise ValueError("Pass either several tables, or one table and groups, but not both.")
        stacked = _concatenate({name: as_frame(part) for name, part in parts.items()})
        is_bare = not any(isinstance(part, pd.DataFrame) for part in parts.values())
        return stacked._replace(form=Form.DICTIONARY if parts is data else Form.LIST, is_bare=is_bare)

    frame = as_frame(data)
    if frame.shape[1] == 1:  # The sign of a wrong separator may lie in the index.
        check_separator(frame)
    column = None
    is_bare = frame is not data
    if groups is None:
        ids = np.zeros(len(frame), np.intp)
        return Stacked(frame.reset_index(drop=True), frame.index, ids, [0], None, Form.TABLE, is_bare)
    if (
        isinstance(groups, Hashable)
        and not isinstance(groups, range)
        and (not isinstance(groups, tuple) or groups in frame)
    ):
        if groups not in frame and groups not in frame.index.names:
            raise unknown_name("groups", groups, frame.columns)
        column = groups
        groups = frame[groups] if groups in frame else frame.index.get_level_values(groups)
    elif isinstance(groups, pd.Series):
        # Where the table's index repeats, its labels cannot name the rows, and a label for each row goes by place.
        by_place = len(groups) == len(frame) and not frame.index.is_unique
        if not by_place and groups.index.is_unique and frame.index.isin(groups.index).all():
            groups = groups.reindex(frame.index)
        if groups.name in frame and frame[groups.name].array.equals(groups.array):
            column = groups.name
    if len(groups) != len(frame):
        raise ValueError(f"groups has {len(groups):,} labels, and the table has {len(frame):,} rows.")
    ids, names = pd.factorize(pd.Series(groups))
    if (ids < 0).any():
        raise ValueError(f"There is no group for {counted((ids < 0).sum(), 'row')}. Drop them, or give them one.")
    rows = ids.argsort(kind="stable")
    frame = (frame.drop(columns=[column]) if column is not None and column in frame else frame).iloc[rows]
    return Stacked(frame.reset_index(drop=True), frame.index, ids[rows], names.tolist(), column, Form.GROUPS, is_bare)


def grouped(stacked: Stacked, table: Table) -> Grouped:
    """Return the table that was read from some stacked rows, with their own labels and their groups."""
    kept = table.index.to_numpy()
    fields = table.labels, stacked.index[kept], table.values, table.levels, table.complete, table.n_empty
    return Grouped(*fields, ids=stacked.ids[kept], names=stacked.names)


def _concatenate(frames: dict[Hashable, pd.DataFrame]) -> Stacked:
    (first, model), *others = frames.items()
    for name, frame in others:
        if odd := set(model.columns) ^ set(frame.columns):
            raise ValueError(
                f"The tables {first!r} and {name!r} must have the same columns, in any order, but only one of them has "
                f"{listing(sorted(odd, key=str))}."
            )
    ids = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames.values()])
    index = model.index.append([frame.index for _, frame in others])
    return Stacked(pd.concat(frames.values(), ignore_index=True), index, ids, list(frames))


def memory_of(data: Any, groups: Any) -> Hashable | pd.Series:
    """Return what finds a table's groups again: their column if it has one, or else their labels by row."""
    if groups is None or isinstance(groups, str | int):
        return groups
    if not isinstance(data, pd.DataFrame):
        return None
    if (column := stack(data, groups).column) is not None:
        return column
    by_label = isinstance(groups, pd.Series) and groups.index.is_unique and data.index.is_unique
    return (
        groups.reindex(data.index)
        if by_label and data.index.isin(groups.index).all()
        else pd.Series(np.asarray(groups), data.index)
    )


def groups_of(data: Any, groups: Any, memory: Any) -> Any:
    """Return ``groups``, or else those of an earlier fit's ``memory``, if they suit the table."""
    if groups is not None or memory is None or not isinstance(data, pd.DataFrame):
        return groups
    if isinstance(memory, pd.Series):
        return memory.to_numpy() if data.index.equals(memory.index) else None
    return memory if memory in [*data.columns, *data.index.names] else None


def refuse_groups(groups: Any) -> None:
    if groups is not None:
        raise ValueError(
            "groups is for DirectLiNGAM, VARLiNGAM and MultiGroupDirectLiNGAM. This estimator takes one table."
        )


def warn_of_y(y: Any, groups: Any) -> None:
    if y is not None and groups is None:
        warn("fit ignores its second argument, y. To name each row's group, write fit(X, groups=...).", UserWarning)
