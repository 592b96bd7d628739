"""The columns that an effect reads, and the options that describe its rows."""

from collections.abc import Container, Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._read.categories import Category, Levels
from pgmpy_lingam._read.cells import BadColumn, names_groups, to_numbers
from pgmpy_lingam._read.refusal import Fault, infinite_faults, refusal
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import counted, unknown_name
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_MOST_SUBGROUPS = 100  # More are the values of a measurement.


class Columns(NamedTuple):
    """A row of numbers for each column, with NaN for a missing cell. Words are coded by their place in ``words``."""

    values: dict[Hashable, Floats]
    words: dict[Hashable, Levels]

    @classmethod
    def of_table(cls, table: Table) -> "Columns":
        layout = table.layout
        rows = {label: table.values[v] for label, v in zip(layout.columns.tolist(), layout.first, strict=True)}
        for label, category in layout.categories.items():
            rows[label] = category.codes(table.values[layout.variables_of(label)])
        return cls(rows, table.levels)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, labels: Iterable[Hashable], levelled: Container[Hashable] = ()) -> "Columns":
        """Read some columns, of which a category may have any number of levels. Those ``levelled`` are categories."""
        columns = cls({}, {})
        faults: list[Fault] = []
        for label in labels:
            try:
                columns.values[label], words = _read(frame[label], label, label in levelled)
            except BadColumn as bad:
                faults.append(bad.args[0])
                continue
            faults += infinite_faults([label], columns.values[label][None])
            if words:
                columns.words[label] = words
        if faults:
            raise refusal(faults)
        return columns

    def is_category(self, label: Hashable) -> bool:
        return isinstance(self.words.get(label), Category)

    def joined(self, other: "Columns") -> "Columns":
        return Columns(self.values | other.values, self.words | other.words)

    def take(self, rows: Indices | Mask | slice) -> "Columns":
        return Columns({label: row[rows] for label, row in self.values.items()}, self.words)


def _read(column: pd.Series, label: Hashable, is_category: bool) -> tuple[Floats, Levels | None]:
    if not is_category:
        try:
            return to_numbers(column, label)
        except BadColumn:
            if not names_groups(column):
                raise
    codes, levels = coded(column)
    return codes, Category.of(label, levels)


def coded(column: pd.Series) -> tuple[Floats, list[Any]]:
    """Return each cell's place among the sorted levels, or NaN if it is missing, and those levels."""
    codes, levels = column.factorize(sort=True)
    return np.where(codes < 0, np.nan, codes), levels.tolist()


def is_held_by_level(column: pd.Series) -> bool:
    """Tell whether a formula would take a column for a category: it is declared so, or repeats digits as text."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind not in "OU":
        return isinstance(column.dtype, pd.CategoricalDtype)
    cells = column.dropna().unique()
    return 2 * len(cells) <= len(column) and all(isinstance(cell, str) and cell.isdigit() for cell in cells)


class Design(NamedTuple):
    """How the rows were drawn, and how they are to be split. Each part has a number for each row, or is None."""

    clusters: Floats | None = None
    weights: Floats | None = None
    by: Floats | None = None  # It is -1 in the rows that are in no subgroup.
    subgroups: tuple[Any, ...] = ()  # What the numbers in ``by`` stand for.

    def take(self, rows: Indices | Mask | slice) -> "Design":
        clusters, weights, by = (None if part is None else part[rows] for part in self[:3])
        return Design(clusters, weights, by, self.subgroups)


def read_design(frame: pd.DataFrame, options: dict[str, Any]) -> tuple[Design, dict[str, Hashable]]:
    """Read ``clusters``, ``weights`` and ``by``. Also return the column that each of them is, if it is one."""
    parts = {name: _per_row(frame, value, name) for name, value in options.items() if value is not None}
    design = Design()
    if "clusters" in parts:
        design = design._replace(clusters=coded(parts["clusters"])[0])
    if "weights" in parts:
        design = design._replace(weights=_weights(parts["weights"]))
    if "by" in parts:
        by, subgroups = coded(parts["by"])
        if not 0 < len(subgroups) <= _MOST_SUBGROUPS:
            raise ValueError(
                f"by has {counted(len(subgroups), 'different value')}, and needs 1 to {_MOST_SUBGROUPS}. Cut a "
                "measurement into ranges first, as with pandas.qcut(column, 4)."
            )
        design = design._replace(by=np.nan_to_num(by, nan=-1), subgroups=tuple(subgroups))
    named = {name: part for name, part in parts.items() if part.name is not None and part.name in frame}
    return design, {name: part.name for name, part in named.items() if frame[part.name].array.equals(part.array)}


def _per_row(frame: pd.DataFrame, value: Any, argument: str) -> pd.Series:
    if np.ndim(value) == 0 or (isinstance(value, tuple) and value in frame):
        if value not in frame and value not in frame.index.names:
            raise unknown_name(argument, value, frame.columns)
        return frame[value] if value in frame else frame.index.get_level_values(value).to_series()
    if isinstance(value, pd.Series) and not value.index.equals(frame.index):
        if not (value.index.is_unique and frame.index.isin(value.index).all()):
            raise ValueError(f"{argument} is labelled otherwise than the table's rows. Pass it as an array.")
        value = value.reindex(frame.index)
    if np.shape(value) != (len(frame),):
        raise ValueError(
            f"{argument} must be one column's label, or have a value for each of the {len(frame):,} rows; "
            f"got the shape {np.shape(value)}."
        )
    return pd.Series(value)


def _weights(column: pd.Series) -> Floats:
    weights = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (is_bad := ~np.isfinite(weights) | (weights < 0)).any():
        raise ValueError(
            f"weights must be finite and not negative, and {column[is_bad].tolist()[0]!r:.40} is not. Mend or drop "
            f"{counted(is_bad.sum(), 'row')}."
        )
    if not weights.any():
        raise ValueError("weights are all zero, so no row counts.")
    return np.where(weights > 0, weights / weights.max(), np.nan)
