"""Step 1, the estimand: which move of which cause, on which outcome, and in what sampling design."""

from collections.abc import Container, Hashable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._read.categories import Category, Levels
from pgmpy_lingam._read.cells import BadColumn, names_groups, to_number, to_numbers
from pgmpy_lingam._read.needs import Needs
from pgmpy_lingam._read.refusal import Fault, infinite_faults, refusal
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import counted, listing, unknown_name
from pgmpy_lingam._runtime.types import Floats, Mask

_MOST_ARMS = 20  # A column with no more values may code the arms of a trial,
ROWS_PER_ARM = 5  # if the two that are compared have so many rows each.
_MOST_LEVELS = 300  # Of a cause. Each is compared with the first, and the time grows with the cube of their number.


class Columns(NamedTuple):
    """A row of numbers for each column, with NaN for a missing cell. Words are coded by their place in ``words``."""

    values: dict[Hashable, Floats]
    words: dict[Hashable, Levels]

    @classmethod
    def of_table(cls, table: Table, values: Floats) -> "Columns":
        layout = table.layout
        rows = {label: values[v] for label, v in zip(layout.columns.tolist(), layout.first, strict=True)}
        for label, category in layout.categories.items():
            rows[label] = category.codes(values[layout.variables_of(label)])
        return cls(rows, table.levels)

    @classmethod
    def of_frame(
        cls, frame: pd.DataFrame, labels: list[Hashable], needs: Needs, as_levels: Container[Hashable] = ()
    ) -> "Columns":
        """Read some columns, of which a category may have any number of levels. Those in ``as_levels`` are such."""
        columns = cls({}, {})
        faults: list[Fault] = []
        for label in labels:
            try:
                columns.values[label], words = _read(frame[label], label, label in as_levels)
            except BadColumn as bad:
                faults.append(bad.args[0])
                continue
            faults += infinite_faults([label], columns.values[label][None])
            if words:
                columns.words[label] = words
        if faults:
            raise refusal(faults, needs)
        return columns

    def is_category(self, label: Hashable) -> bool:
        return isinstance(self.words.get(label), Category)

    def joined(self, other: "Columns") -> "Columns":
        return Columns(self.values | other.values, self.words | other.words)

    def take(self, rows: Any) -> "Columns":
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


class Estimand(NamedTuple):
    cause: Hashable  # These two are the user's names,
    effect: Hashable
    source: Hashable  # and these the columns. In a series, both are those of the present step.
    sink: Hashable
    lag: int  # The steps by which the effect follows.
    levels: tuple[float, float] | None  # The cause's value before and after, or None for its average slope.
    names: dict[float, Any]  # What the user calls those values, and any other arm.
    has_arms: bool  # Whether the cause's values are arms, and no doses.

    @property
    def change(self) -> str:
        """What is done to the cause, as the subject of a sentence."""
        if self.levels is None:
            return f"one more unit of {self.cause!r}"
        before, after = (self.names[level] for level in self.levels)
        if self.has_arms:
            return f"{self.cause!r} at {after!r} against {before!r}"
        return f"moving {self.cause!r} from {before!r} to {after!r}"


def read_estimand(columns: Columns, cause: Hashable, effect: Hashable, levels: Any, is_window: bool) -> Estimand:
    source, lag = _column_of(cause, columns, is_window, "cause")
    sink, earlier = _column_of(effect, columns, is_window, "effect")
    if columns.is_category(sink):
        raise ValueError(
            f"effect names {effect!r}, which is a category, and has no one number to change. Ask about one level "
            f"against the rest, or make it an ordered category if its levels have an order:\n"
            f"    data[{effect!r}] = data[{effect!r}].eq({columns.words[sink][-1]!r}).where(data[{effect!r}].notna())"
        )
    if earlier or (source == sink and not lag):
        raise ValueError(f"effect must be another column, and in a series one at the present step; got {effect!r}.")
    return Estimand(cause, effect, source, sink, lag, *_read_move(columns, cause, source, levels))


def _column_of(name: Any, columns: Columns, is_window: bool, argument: str) -> tuple[Hashable, int]:
    """Return the column that is meant, and by how many steps it is earlier. That may be more than the fit's lags."""
    is_label = isinstance(name, Hashable)
    label, step = name if is_label and isinstance(name, tuple) and len(name) == 2 else (None, None)
    if is_window and isinstance(step, Integral) and int(step) <= 0 and (label, 0) in columns.values:
        return (label, 0), -int(step)
    if is_label and (column := (name, 0) if is_window else name) in columns.values:
        return column, 0
    raise unknown_name(argument, name, columns.values, "a variable")


def _read_move(
    columns: Columns, cause: Hashable, source: Hashable, levels: Any
) -> tuple[tuple[float, float] | None, dict[float, Any], bool]:
    row = columns.values[source]
    words = columns.words.get(source, ())
    if len(words) > _MOST_LEVELS:
        raise ValueError(
            f"The cause {cause!r} has {len(words):,} levels, and at most {_MOST_LEVELS} can be compared. Keep the rows "
            f"of those that you ask about, as in data[data[{cause!r}].isin([{words[0]!r}, {words[1]!r}])]."
        )
    is_few = bool(words) or int(count_values(row[None], _MOST_ARMS)[0]) <= _MOST_ARMS
    values = np.unique(row[row == row]).tolist() if is_few else []
    names: dict[float, Any] = dict(enumerate(words)) or {v: int(v) if v.is_integer() else v for v in values}
    if levels is None and len(names) == 2 and max(names) - min(names) == 1:
        return (min(names), max(names)), names, True
    if levels is None and not columns.is_category(source):
        return None, names, False
    is_pair = np.ndim(levels) == 1 and len(levels) == 2
    codes = [to_number(source, level, columns.words) for level in levels] if is_pair else [np.nan]
    if not np.isfinite(codes).all() or codes[0] == codes[1]:
        choice = f", from {listing(words)}" if words else ""
        raise ValueError(f"levels must be the two values of {cause!r} to compare{choice}; got {levels!r}.")
    rows_per_arm = min(int(np.count_nonzero(row == code)) for code in codes)
    has_arms = columns.is_category(source) or (is_few and rows_per_arm >= (1 if len(names) == 2 else ROWS_PER_ARM))
    given = [level.item() if isinstance(level, np.generic) else level for level in levels]
    return (codes[0], codes[1]), names | dict(zip(codes, given, strict=True)), has_arms


class SamplingDesign(NamedTuple):
    """How the rows were drawn, and how they are to be split. Each part has a number for each row, or is None."""

    clusters: Floats | None = None
    weights: Floats | None = None
    by: Floats | None = None
    subgroups: tuple[Any, ...] = ()  # What the numbers in ``by`` stand for.

    def take(self, rows: Mask | slice) -> "SamplingDesign":
        clusters, weights, by = (None if part is None else part[rows] for part in self[:3])
        return SamplingDesign(clusters, weights, by, self.subgroups)


_MOST_SUBGROUPS = 100  # More are the values of a measurement.


def read_design(frame: pd.DataFrame, options: dict[str, Any]) -> tuple[SamplingDesign, dict[str, Hashable]]:
    """Read ``clusters``, ``weights`` and ``by``. Also return the column that each of them is, if it is one."""
    parts = {name: _per_row(frame, value, name) for name, value in options.items() if value is not None}
    design = SamplingDesign()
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
        design = design._replace(by=by, subgroups=tuple(subgroups))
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


class AdjustmentSet(NamedTuple):
    """The columns that are held fixed, and those of which an answer may have to speak."""

    covariates: list[Hashable]
    undecided: Sequence[Hashable] = ()  # Held or not, nothing shows on which side of the cause they lie.
    omitted: Sequence[Hashable] = ()  # They come before the cause, but the rows do not allow holding them.
    mediators: Sequence[Hashable] = ()  # They are held on purpose, though they follow the cause.
