"""A user's table as labels and a float64 array, or a clear error. The user's object is only read."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from pgmpy_lingam._read.categories import Category, Layout, Levels, index_of
from pgmpy_lingam._read.cells import BadColumn, is_word, to_numbers
from pgmpy_lingam._read.conflicts import dependent_columns
from pgmpy_lingam._read.counters import clocks, is_unnamed, names_rows
from pgmpy_lingam._read.misread import check_header, check_not_moments, check_separator
from pgmpy_lingam._read.refusal import Fault, check_levels, check_shape, gap_faults, infinite_faults, refusal
from pgmpy_lingam._read.resampler import Resampler
from pgmpy_lingam._read.rows import copied_rows, selection_faults, without_captioned_totals
from pgmpy_lingam._runtime.messages import columns_that, listing, nearest, warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_RARE = 10  # A level with this many rows is missing from one resample in 20,000.
_LEAST_ROWS = 3  # A line through fewer leaves no residual.


@dataclass(frozen=True)
class Table:
    """``values`` has one row per variable, with NaN for a missing cell, and may be a view of the user's data.

    ``index`` labels the observations. ``levels`` holds the words of each column of text. A category is spelt
    out in indicators, which have their own ``labels``.
    """

    labels: pd.Index
    index: pd.Index
    values: Floats
    levels: dict[Hashable, Levels] = field(default_factory=dict)
    complete: bool = False  # Known to have no missing cells.
    n_empty: int = 0  # The wholly empty rows, which were left out.
    kept: Mask | None = field(default=None, kw_only=True)  # The user's rows that are here, unless all are.
    n_copies: int = field(default=0, kw_only=True)  # The copies of rows, which were left out.
    lags: int = field(default=0, kw_only=True)  # The earlier steps that each row holds too, if it is a series' window.

    @cached_property
    def label_list(self) -> list[Hashable]:
        """The labels as a list, which pandas is slow to make."""
        return self.labels.tolist()

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.labels, self.levels)

    @cached_property
    def is_clock(self) -> Mask:
        """The variables that count the rows, or hold their timestamps."""
        return clocks(self.values)

    @property
    def cells(self) -> "Table":
        """The table as the user laid it out, in which wrong cells are named."""
        return self

    @property
    def is_window(self) -> bool:
        """Whether the variables are a series' columns at each lag."""
        return self.cells is not self

    def without(self, cells: Mask) -> Self:
        """Return the table with some of its ``cells`` missing."""
        return replace(self, values=np.where(cells, np.nan, self.values), complete=False)

    def in_cells(self, amounts: Floats) -> Floats:
        """Add up what belongs to each of the user's ``cells``, from an array that is laid out as ``values``."""
        return amounts

    def distinct(self) -> Self:
        """Return the table without the copies of its rows, which are no new evidence. A series keeps every step."""
        copies = None if self.is_window else copied_rows(self.values, self._groups)
        return self if copies is None else self._of_rows(~copies).distinct()

    @property
    def _groups(self) -> Indices | None:
        return None

    def _of_rows(self, rows: Mask) -> Self:
        kept = np.ones(len(rows), bool) if self.kept is None else self.kept.copy()
        kept[kept] = rows
        n_copies = self.n_copies + int((~rows).sum())
        return replace(self, index=self.index[rows], values=self.values[:, rows], kept=kept, n_copies=n_copies)

    def resampler(self) -> Resampler:
        """Return how to resample the rows. Each rare level is redrawn from itself, or many resamples would lack it."""
        strata = np.zeros(len(self.index), np.intp)
        for label in self.layout.categories:
            _, level, counts = np.unique(self.layout.codes(self.values, label), return_inverse=True, return_counts=True)
            strata = pd.factorize(strata * (len(counts) + 1) + (1 + level) * (counts < _RARE)[level])[0]
        return self._resampler().apart(strata) if strata.any() else self._resampler()

    def _resampler(self) -> Resampler:
        return Resampler((len(self.index),))

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values.T, index=self.index, columns=self.labels)


def read_table(data: Any) -> Table:
    """Read a table to learn from. One error names all the columns that are in the way."""
    frame = as_frame(data)
    check_shape(*frame.shape)
    check_not_moments(frame)
    if len(frame.columns) > 1 and (names := list(filter(names_rows, frame.columns.tolist()))):
        check_header(frame)
        warn(f"{columns_that(names, 'names the rows, so it is', 'name the rows, so they are')} left out.")
        frame = frame.drop(columns=names)
    table, faults = _convert(frame, {})
    labels = table.label_list
    if len(table.index) < _LEAST_ROWS and not faults:
        raise ValueError(
            f"The table has too few rows: n_samples={len(table.index)}, and at least {_LEAST_ROWS} are needed."
        )
    if not table.complete:
        faults += gap_faults(labels, table.values, table.n_empty)
    faults += [
        Fault(label, f"Column {label!r} has the name that a category's level gets in the network. Rename it.")
        for label in set(labels) & {node for words in table.levels.values() for node in getattr(words, "nodes", ())}
    ]
    if "_weight" in labels:
        reason = "Column '_weight' holds pgmpy's row weights, which no fit uses. Only estimate_effect takes weights."
        faults.append(Fault("_weight", reason))
    if faults:
        faulty = {fault.label for fault in faults}
        table = _select(table, np.array([label not in faulty for label in labels], bool))
    table = _with_indicators(table)
    if faults:
        if len(table.index) >= _LEAST_ROWS:
            faults += [*dependent_columns(table.layout, table.values), *selection_faults(table.layout, table.values)]
        raise refusal(sorted(faults, key=lambda fault: frame.columns.get_loc(fault.label)))
    return table


def read_columns(data: Any, labels: pd.Index, levels: dict[Hashable, Levels], keep_empty: bool = False) -> Table:
    """Read a fitted model's columns: by label, or by position from a table that has no labels. A Series is one row."""
    frame = data.to_frame().T.infer_objects() if isinstance(data, pd.Series) else as_frame(data)
    labels = Layout(labels, levels).columns
    if isinstance(data, np.ndarray | list | tuple) and not getattr(getattr(data, "dtype", None), "names", None):
        if frame.shape[1] != len(labels):
            raise ValueError(f"The table has {frame.shape[1]} columns, and the model has {len(labels)}.")
        frame = frame.set_axis(labels, axis=1)
    check_labels(frame.columns)
    positions = frame.columns.get_indexer(labels)
    if (positions < 0).any():
        lacking = labels[positions < 0].tolist()
        spare = frame.columns.delete(positions[positions >= 0]).tolist()
        hint = f" Did you mean {lacking[0]!r} by {nearest(lacking[0], spare)!r}?" if spare else ""
        raise ValueError(f"The table lacks the model's column{'s' * (len(lacking) > 1)} {listing(lacking)}.{hint}")
    table, faults = _convert(frame.iloc[:, positions], levels, fitted=True, keep_empty=keep_empty)
    if faults:
        raise refusal(faults)
    if len(table.index) == 0:
        raise ValueError("The table has too few rows: n_samples=0, and at least 1 is needed.")
    return _with_indicators(table)


def _select(table: Table, columns: Mask) -> Table:
    labels = table.labels[columns]
    levels = {label: words for label, words in table.levels.items() if label in labels}
    return replace(table, labels=labels, values=table.values[columns], levels=levels)


def _with_indicators(table: Table) -> Table:
    """Put each category's indicators in the place of its codes."""
    if not any(isinstance(words, Category) for words in table.levels.values()):
        return table
    n_variables = len(table.labels) + sum(
        len(words) - 2 for words in table.levels.values() if isinstance(words, Category)
    )
    check_levels(len(table.index), n_variables)
    labels: list[Hashable] = []
    rows = []
    for label, row in zip(table.label_list, table.values, strict=True):
        words = table.levels.get(label)
        labels += words.nodes if isinstance(words, Category) else [label]
        rows.append(words.indicators(row) if isinstance(words, Category) else row)
    return replace(table, labels=index_of(labels), values=np.vstack(rows))


def as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if sparse.issparse(data):
        raise ValueError("A sparse matrix is not supported: pass data.toarray().")
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise ValueError(f"Expected a table, got {data!r:.60}. Read a file with pandas.read_csv first.")
    if isinstance(data, Mapping):
        return pd.DataFrame(dict(data))
    if hasattr(type(data), "columns"):
        return _from_other_library(data)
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


def _from_other_library(data: Any) -> pd.DataFrame:
    """Convert a frame of polars, Arrow or Dask. As an array it would lose its labels."""
    if hasattr(type(data), "compute"):
        return as_frame(data.compute())
    if not hasattr(data, "to_pandas"):
        kind = f"{type(data).__module__.partition('.')[0]} {type(data).__name__}"
        raise ValueError(f"A {kind} is not supported. Convert it to a pandas or polars DataFrame.")
    try:
        frame = data.to_pandas()
    except ImportError:  # polars converts through pyarrow, which it does not require.
        frame = pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
    for name, dtype in zip(frame.columns, getattr(data, "dtypes", ()), strict=False):
        if type(dtype).__name__ == "Enum":  # It is no rating. Of two levels, the order only says which is 1.
            levels = dtype.categories.to_list()
            frame[name] = pd.Categorical(frame[name].astype(object), levels, ordered=len(levels) == 2)
        elif type(dtype).__name__ == "Categorical":
            frame[name] = pd.Categorical(frame[name].astype(object))
    return frame


def _convert(
    frame: pd.DataFrame, known_levels: dict[Hashable, Levels], fitted: bool = False, keep_empty: bool = False
) -> tuple[Table, list[Fault]]:
    """Return the columns that are numbers, and what is wrong with the others."""
    labels = frame.columns
    index = frame.index
    if len(labels) == 0:
        raise ValueError(
            f"The table has no columns: 0 feature(s) (shape={frame.shape}) while a minimum of 1 is required."
        )
    check_labels(labels)
    if len(labels) == 1:
        check_separator(frame)
    faults: list[Fault] = []
    levels: dict[Hashable, Levels] = {}
    is_numeric = all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in set(frame.dtypes.to_numpy()))
    if is_numeric and not any(isinstance(known, Category) for known in known_levels.values()):
        values = frame.to_numpy(dtype=float).T
    else:
        if not is_numeric:
            frame = without_captioned_totals(frame, is_quiet=fitted)
            check_header(frame)
        values = np.zeros(frame.shape[::-1])
        for position, label in enumerate(labels.tolist()):
            try:
                values[position], words = to_numbers(frame.iloc[:, position], label, known_levels.get(label))
            except BadColumn as bad:
                faults.append(bad.args[0])
                continue
            if words and fitted and label not in known_levels and not is_word(words[0]) and not is_word(words[-1]):
                values[position] = np.asarray(frame.iloc[:, position], float)
            elif words and fitted and label not in known_levels:
                faults.append(Fault(label, f"Column {label!r} holds text, and the model was fitted to numbers."))
            elif words:
                levels[label] = words
    if not faults and np.isfinite(values).all():
        return Table(labels, index, values, levels, complete=True), []

    faults += infinite_faults(labels.tolist(), values)
    faulty = {fault.label for fault in faults}
    empty = np.isnan(values)
    # Spreadsheets leave wholly empty rows, and wholly empty columns without a name.
    blank = empty.all(axis=1) & [is_unnamed(label) and not fitted for label in labels] & ~empty.all()
    columns = ~blank & [label not in faulty for label in labels]
    rows = ~empty[columns].all(axis=0) | keep_empty
    values = values[np.ix_(columns, rows)]
    return Table(labels[columns], index[rows], values, levels, n_empty=int((~rows).sum()), kept=rows), faults


def check_labels(labels: pd.Index) -> None:
    if not labels.is_unique:
        repeated = labels[labels.duplicated()].unique().tolist()
        raise ValueError(f"Duplicate column labels: {listing(repeated)}. Give each column a label of its own.")
    if not isinstance(labels, pd.MultiIndex) and labels.hasnans:
        raise ValueError("A column's label is missing (None or NaN). Give each column a label.")
