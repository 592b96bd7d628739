"""A user's table as labels and a float64 array, or a clear error. The user's object is only read."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from pgmpy_lingam._core.resampler import Resampler
from pgmpy_lingam._input.cells import BadColumn, Levels, to_numbers
from pgmpy_lingam._input.limits import check_shape
from pgmpy_lingam._input.misread import check_header, check_separator
from pgmpy_lingam._input.refusal import Fault, gap_faults, infinite_faults, refusal, with_dependent_columns
from pgmpy_lingam._runtime.messages import listing, nearest
from pgmpy_lingam._runtime.types import Floats, Mask

_LEAST_ROWS = 3  # A line through fewer leaves no residual.


@dataclass(frozen=True)
class Table:
    """``values`` has one row per variable, with NaN for a missing cell, and may be a view of the user's data.

    ``index`` labels the observations. ``levels`` holds the words for 0 and 1 in each two-valued column of text.
    """

    labels: pd.Index
    index: pd.Index
    values: Floats
    levels: dict[Hashable, Levels] = field(default_factory=dict)
    complete: bool = False  # Known to have no missing cells.
    n_empty: int = 0  # The wholly empty rows, which were left out.

    @cached_property
    def label_list(self) -> list[Hashable]:
        """The labels as a list, which pandas is slow to make."""
        return self.labels.tolist()

    @property
    def cells(self) -> "Table":
        """The table as the user laid it out, in which wrong cells are named."""
        return self

    def without(self, cells: Mask) -> Self:
        """Return the table with some of its ``cells`` missing."""
        return replace(self, values=np.where(cells, np.nan, self.values), complete=False)

    def resampler(self) -> Resampler:
        return Resampler((len(self.index),))

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values.T, index=self.index, columns=self.labels)


def read_table(data: Any) -> Table:
    """Read a table to learn from. One error names all the columns that are in the way."""
    frame = as_frame(data)
    check_shape(*frame.shape)
    table, faults = _convert(frame, {})
    labels = table.label_list
    if len(table.index) < _LEAST_ROWS and not faults:
        raise ValueError(
            f"The table has too few rows: n_samples={len(table.index)}, and at least {_LEAST_ROWS} are needed."
        )
    if not table.complete:
        faults += gap_faults(labels, table.values, table.n_empty)
    if faults:
        faults = with_dependent_columns(faults, labels, table.values) if len(table.index) >= _LEAST_ROWS else faults
        raise refusal(sorted(faults, key=lambda fault: frame.columns.get_loc(fault.label)))
    return table


def read_columns(data: Any, labels: pd.Index, levels: dict[Hashable, Levels], keep_empty: bool = False) -> Table:
    """Read a fitted model's columns: by label, or by position from a table that has no labels. A Series is one row."""
    frame = data.to_frame().T.infer_objects() if isinstance(data, pd.Series) else as_frame(data)
    if isinstance(data, np.ndarray | list | tuple) and not getattr(getattr(data, "dtype", None), "names", None):
        if frame.shape[1] != len(labels):
            raise ValueError(f"The table has {frame.shape[1]} columns, and the model has {len(labels)}.")
        frame = frame.set_axis(labels, axis=1)
    _check_labels(frame.columns)
    positions = frame.columns.get_indexer(labels)
    if (positions < 0).any():
        lacking, spare = labels[positions < 0].tolist(), frame.columns.delete(positions[positions >= 0]).tolist()
        hint = f" Did you mean {lacking[0]!r} by {nearest(lacking[0], spare)!r}?" if spare else ""
        raise ValueError(f"The table lacks the model's column(s) {listing(lacking)}.{hint}")
    table, faults = _convert(frame.iloc[:, positions], levels, fitted=True, keep_empty=keep_empty)
    if faults:
        raise refusal(faults, advise=False)
    if len(table.index) == 0:
        raise ValueError("The table has too few rows: n_samples=0, and at least 1 is needed.")
    return table


def as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if sparse.issparse(data):
        raise ValueError("A sparse matrix is not supported: pass data.toarray().")
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise ValueError(f"Expected a table, got {data!r:.60}. Read a file with pandas.read_csv first.")
    if isinstance(data, Mapping):
        return pd.DataFrame(dict(data))
    if hasattr(data, "to_pandas") and hasattr(data, "columns"):
        try:
            return data.to_pandas()
        except ImportError:  # polars converts through pyarrow, which it does not require.
            return pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError("The table's rows differ in length.") from None
    if array.dtype.names:
        return pd.DataFrame(array)
    if array.ndim != 2:
        raise ValueError(
            f"Expected a 2D table of rows and columns, got {type(data).__name__} of shape {array.shape}. "
            "Reshape your data, with reshape(-1, 1) or to_frame() if it is one variable."
        )
    return pd.DataFrame(array, columns=[f"x{i}" for i in range(array.shape[1])], copy=False)


def _convert(
    frame: pd.DataFrame, known_levels: dict[Hashable, Levels], fitted: bool = False, keep_empty: bool = False
) -> tuple[Table, list[Fault]]:
    """Return the columns that are numbers, and what is wrong with the others."""
    labels, index = frame.columns, frame.index
    if len(labels) == 0:
        raise ValueError(
            f"The table has no columns: 0 feature(s) (shape={frame.shape}) while a minimum of 1 is required."
        )
    _check_labels(labels)
    if len(labels) == 1:
        check_separator(frame)
    faults: list[Fault] = []
    levels: dict[Hashable, Levels] = {}
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in set(frame.dtypes.to_numpy())):
        values = frame.to_numpy(dtype=float).T
    else:
        check_header(frame)
        values = np.zeros(frame.shape[::-1])
        for position, label in enumerate(labels.tolist()):
            try:
                values[position], words = to_numbers(frame.iloc[:, position], label, known_levels.get(label))
            except BadColumn as bad:
                faults.append(bad.args[0])
                continue
            if words and fitted and label not in known_levels:
                faults.append(Fault(label, f"Column {label!r} holds text, and the model was fitted to numbers."))
            elif words:
                levels[label] = words
    if not faults and np.isfinite(values).all():
        return Table(labels, index, values, levels, complete=True), []

    faults += infinite_faults(labels.tolist(), values)
    faulty, empty = {fault.label for fault in faults}, np.isnan(values)
    # Spreadsheets leave wholly empty rows, and wholly empty columns without a name.
    blank = empty.all(axis=1) & [is_unnamed(label) and not fitted for label in labels] & ~empty.all()
    columns = ~blank & [label not in faulty for label in labels]
    rows = ~empty[columns].all(axis=0) | keep_empty
    return Table(
        labels[columns], index[rows], values[np.ix_(columns, rows)], levels, n_empty=int((~rows).sum())
    ), faults


def is_unnamed(label: object) -> bool:
    """Tell whether pandas made the label up for a column that had none."""
    return isinstance(label, str) and label.startswith("Unnamed") and bool(re.fullmatch(r"Unnamed: \d+(\.\d+)?", label))


def _check_labels(labels: pd.Index) -> None:
    if not labels.is_unique:
        repeated = labels[labels.duplicated()].unique().tolist()
        raise ValueError(f"Duplicate column labels: {listing(repeated)}. Give each column a label of its own.")
    if not isinstance(labels, pd.MultiIndex) and labels.hasnans:
        raise ValueError("A column's label is missing (None or NaN). Give each column a label.")
