"""Columns whose levels hold whole clusters of rows, as the stores of a trial do."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_lingam._effects.columns import coded
from pgmpy_lingam._effects.estimand import Ends
from pgmpy_lingam._read.cells import MOST_LEVELS, names_groups
from pgmpy_lingam._runtime.types import Floats, Indices

_LEAST_CLUSTERS = 5  # A column with fewer levels is another name for the arms,
_LARGEST_ARM = 0.1  # and so is one with a level that is all of an arm, and has a larger share of the rows.
_CROSSOVERS = 0.1  # Rows may leave their cluster's arm, up to this share of those that chance would put astray.
_GLANCE = 1000  # So many rows mostly show that the cause varies within a level.


def assigned_by(frame: pd.DataFrame, ends: Ends, cause: Floats) -> Iterator[tuple[Hashable, Indices]]:
    """Yield the labels and whole numbers within whose levels the cause hardly varies, with each row's level."""
    if 2 * len(pd.unique(cause)) > len(cause):
        return
    indexes = [(name, frame.index.get_level_values(name)) for name in filter(None, frame.index.names)]
    for label, column in [*frame.items(), *indexes]:
        is_measured = column.dtype.kind == "f" and np.nansum(np.asarray(column.array[:_GLANCE] % 1, float)) > 0
        if (
            not (label in ends[:2] or is_measured)
            and (levels := _clusters(column.array, cause, _CROSSOVERS)) is not None
        ):
            yield label, levels


def _clusters(column: Any, cause: Floats, most_astray: float = 0.0) -> Indices | None:
    for rows in (slice(_GLANCE), slice(None)):
        levels = column[rows].factorize()[0]
        is_named = (levels >= 0) & (cause[rows] == cause[rows])
        named = pd.Series(cause[rows][is_named]).groupby(levels[is_named])
        cause_by_level = named.quantile(0.5, "lower").reindex(range(levels.max(initial=0) + 1)).to_numpy()
        if (cause_by_level[levels] != cause[rows])[is_named].sum() > most_astray * _at_risk(
            cause[rows][is_named], named.ngroups
        ):
            return None
    sizes = np.bincount(levels[levels >= 0])
    is_alone = ~pd.Index(cause_by_level[: len(sizes)]).duplicated(keep=False)
    if not _LEAST_CLUSTERS <= len(sizes) <= sizes.sum() / 2 or (sizes[is_alone] > _LARGEST_ARM * len(levels)).any():
        return None
    return np.where(levels < 0, len(sizes) + np.arange(len(levels)), levels)  # A row without a level is on its own.


def _at_risk(cause: Floats, n_levels: int) -> float:
    """Count the rows that would differ from their level if the levels had nothing to do with the cause."""
    return (len(cause) - n_levels) * (1 - pd.Series(cause).value_counts(normalize=True).to_numpy().max(initial=0))


def no_variables(frame: pd.DataFrame, ends: Ends) -> tuple[list[Hashable], list[Hashable]]:
    """Return the text columns that no graph takes: those that cluster the cause, and those of too many levels."""
    clustering = []
    many_levels = []
    for label, dtype in frame.dtypes.items():
        if label not in ends[:2] and dtype.kind in "OU" and names_groups(frame[label]):
            if _clusters(frame[label].array, coded(frame[ends.cause])[0]) is not None:
                clustering.append(label)
            elif MOST_LEVELS < frame[label].nunique() <= len(frame) / 2:
                many_levels.append(label)
    return clustering, many_levels


def can_be_held(levels: pd.Series, cause: pd.Series) -> bool:
    """Tell whether a column has several rows for each level, and the cause varies within some."""
    within = pd.Series(cause.array).groupby(levels.factorize()[0]).nunique()
    return bool(len(within) <= len(levels) / 2 and within.max() > 1)
