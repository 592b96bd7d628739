"""A category is one column to its user, and one indicator for each level but the first to the model."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._runtime.messages import listing, nearest
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

Levels = tuple[Any, ...]


class Category(tuple):
    """The levels of a column that has no order. ``nodes`` labels the indicators of all but the first."""

    nodes: tuple[Hashable, ...]

    @classmethod
    def of(cls, label: Hashable, levels: Iterable[Any], nodes: Iterable[Hashable] | None = None) -> "Category":
        category = cls(levels)
        category.nodes = tuple(f"{label}={level}" for level in category[1:]) if nodes is None else tuple(nodes)
        return category

    def indicators(self, codes: Floats) -> Floats:
        """Return a row for each node. A missing level is missing in them all."""
        return np.where(np.isnan(codes), np.nan, codes == np.arange(1, len(self))[:, None])

    def codes(self, indicators: Floats) -> Floats:
        return np.arange(1, len(self)) @ indicators

    def names(self, indicators: Floats) -> list[Any]:
        """Return each row's level. Where the indicators hold probabilities, that is the likeliest."""
        codes = np.vstack([1 - indicators.sum(axis=0), indicators]).argmax(axis=0)
        is_missing = np.isnan(indicators.sum(axis=0))
        return [None if missing else self[code] for code, missing in zip(codes.tolist(), is_missing, strict=True)]


def spelling(level: Any) -> str:
    """Return a level without what typing varies: its case, its spacing, a full stop and the form of its letters."""
    text = unicodedata.normalize("NFKC", str(level))
    return re.sub(r"[\s_]+", " ", text).casefold().strip().rstrip(".")


def place_of(level: Any, levels: Levels, label: Hashable) -> int:
    """Return a level's place, or name the nearest level in an error."""
    texts = [str(known) for known in levels]
    if level in levels or str(level).strip() in texts:
        return levels.index(level) if level in levels else texts.index(str(level).strip())
    raise ValueError(
        f"Column {label!r} holds {level!r:.60}, and the model knows only {listing(levels)}. "
        f"Did you mean {nearest(level, levels)!r}?"
    )


class Layout:
    """Which column each of a model's variables belongs to. Without categories, the two are the same."""

    def __init__(self, labels: pd.Index, levels: Mapping[Hashable, Levels]) -> None:
        self.labels = labels
        self.levels = levels
        self.categories = {label: words for label, words in levels.items() if isinstance(words, Category)}
        self.columns = labels
        self.owner = self.first = np.arange(len(labels))
        self.is_indicator = np.zeros(len(labels), bool)
        if self.categories:
            column_of = {node: label for label, category in self.categories.items() for node in category.nodes}
            owners = index_of([column_of.get(label, label) for label in labels.tolist()])
            self.is_indicator = np.array([label in column_of for label in labels.tolist()])
            self.first = np.flatnonzero(~owners.duplicated())
            self.columns = owners[self.first]
            self.owner = self.columns.get_indexer(owners)

    @property
    def is_category(self) -> Mask:
        return self.is_indicator[self.first]

    @property
    def blocks(self) -> Indices:
        """Each indicator's column, and -1 for the other variables."""
        return np.where(self.is_indicator, self.owner, -1)

    @property
    def is_number(self) -> Mask:
        """The variables that are columns of their own."""
        return ~self.is_indicator

    @property
    def numbers(self) -> Indices:
        return np.flatnonzero(self.is_number)

    def numbers_in(self, frame: Any) -> Any:
        """Leave the categories out of a Series or a DataFrame that has a row for each variable."""
        return frame.iloc[self.numbers]

    def codes(self, values: Floats, label: Hashable) -> Indices:
        """Return each row's level in a category, or -1 where it is missing."""
        return np.nan_to_num(self.categories[label].codes(values[self.variables_of(label)]), nan=-1).astype(np.intp)

    def counts(self, values: Floats, label: Hashable) -> Indices:
        """Return the number of rows at each of a category's levels."""
        return np.bincount(self.codes(values, label) + 1, minlength=len(self.categories[label]) + 1)[1:]

    def variables_of(self, column: Hashable) -> Indices:
        return np.flatnonzero(self.owner == self.columns.tolist().index(column))

    def level_of(self, variables: Indices) -> list[Any]:
        """Return the level that each variable indicates, or None for a number."""
        levels = {
            node: level
            for category in self.categories.values()
            for node, level in zip(category.nodes, category[1:], strict=True)
        }
        return [levels.get(label) for label in self.labels[variables].tolist()]

    def any_of(self, mask: Mask) -> Mask:
        """Return a square mask over the columns, which holds where it does for any of their variables."""
        if not self.categories:
            return mask
        return np.logical_or.reduceat(np.logical_or.reduceat(mask, self.first, 0), self.first, 1)

    def effects_of(self, effects: Floats) -> Floats:
        """Return effects over the columns. No one number is a category's, so it has NaN where it has any."""
        if not self.categories:
            return effects
        shown = effects[np.ix_(self.first, self.first)]
        return np.where(self.any_of(effects != 0) & (self.is_category[:, None] | self.is_category), np.nan, shown)

    def frame(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        """Return a table of the columns from the variables' values, with each category's levels by name."""
        frame = pd.DataFrame(values[self.first].T, index, self.columns.copy())
        for label, category in self.categories.items():
            frame[label] = category.names(values[self.variables_of(label)])
        return frame

    def edge_table(self, causes: Indices, effects: Indices) -> pd.DataFrame:
        """Name the ends of some edges between variables. With categories, a column ``level`` names the level.

        That is the cause's or the effect's, whichever is a category, and a pair if both are.
        """
        columns = self.columns.to_flat_index()
        table = pd.DataFrame({"cause": columns[self.owner[causes]], "effect": columns[self.owner[effects]]})
        if self.categories:
            pairs = zip(self.level_of(causes), self.level_of(effects), strict=True)
            levels = [
                first if second is None else second if first is None else (first, second) for first, second in pairs
            ]
            table.insert(1, "level", pd.Series(levels, dtype=object))
        return table


def index_of(labels: list[Hashable]) -> pd.Index:
    return pd.Index(labels, tupleize_cols=False)
