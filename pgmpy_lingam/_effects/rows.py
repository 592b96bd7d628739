"""The rows that a regression reads, and how its regressors are laid out."""

from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pgmpy_lingam._effects.columns import Columns, Design
from pgmpy_lingam._effects.estimand import Ends, Estimand
from pgmpy_lingam._numerics.regression import Grouping, Move
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_MOST_INDICATORS = 20  # A category with more levels is held fixed by taking out its means.
_ROWS_IF_NEEDED = 2  # For each weight. With fewer, not even a confounder can be held.
_ROWS_TO_BE_SAFE = 5  # With fewer, holding a column only to be safe costs more than it saves.
_LEAST_SHARE = 0.5  # Nor may such columns' gaps cost more than half the rows, or half of an arm's.

Covariates = Sequence[Hashable]


@dataclass(frozen=True)
class Rows:
    """In a series, each ``outcome`` lies the question's lag after its row."""

    columns: Columns
    outcome: Floats
    ends: Ends
    estimand: Estimand
    design: Design
    groups: Indices | None = None  # Each row's group, rising, if the groups have weights of their own.
    batches: Indices | None = None  # Each row's group, if the groups have only their own means.
    absorbed: int = 0  # The parameters that were taken out of a series.

    @property
    def cause(self) -> Floats:
        return self.columns.values[self.ends.cause]

    def take(self, rows: Indices | Mask | slice) -> "Rows":
        groups, batches = (None if ids is None else ids[rows] for ids in (self.groups, self.batches))
        taken = replace(self, columns=self.columns.take(rows), outcome=self.outcome[rows], groups=groups)
        return replace(taken, design=self.design.take(rows), batches=batches)

    def designed(self) -> Mask:
        """Return the rows that have a weight and a cluster, if there are any."""
        return _have(len(self.outcome), [self.design.clusters, self.design.weights])

    def complete(self, covariates: Iterable[Hashable]) -> Mask:
        parts = [self.outcome, self.cause, *self.design[:2], *map(self.columns.values.get, covariates)]
        return _have(len(self.outcome), parts)

    def arms(self) -> dict[float, Mask]:
        """Return the rows of each of the two arms that are compared, or nothing for a dose."""
        estimand = self.estimand
        return {level: self.cause == level for level in estimand.levels or ()} if estimand.has_arms else {}

    def n_units(self, rows: Mask) -> int:
        """Count the independent units among some rows: their clusters, if they have any."""
        clusters = self.design.clusters
        return int(np.count_nonzero(rows)) if clusters is None else len(pd.unique(clusters[rows]))

    def affordable(self, wanted: list[Hashable], needed: Container[Hashable]) -> list[Hashable]:
        """Return the columns that the rows allow to be held. Those not ``needed`` are wanted only to be safe."""
        if self._rows_per_weight(wanted) >= _ROWS_TO_BE_SAFE and self._keeps_rows(wanted):
            return wanted
        full = [label for label in wanted if self._keeps_rows([label])]
        safe = [label for label in wanted if label in needed or label in full]
        if self._rows_per_weight(safe) >= _ROWS_TO_BE_SAFE and self._keeps_rows(safe):
            return safe
        least = [label for label in wanted if label in needed]
        return least if self._rows_per_weight(least) >= _ROWS_IF_NEEDED else [label for label in least if label in full]

    def _keeps_rows(self, covariates: Covariates) -> bool:
        """Tell whether these columns' gaps leave most of the rows, and most of each arm's."""
        rows = self.complete(covariates)
        has_ends = self.complete([])
        wholes = [has_ends, *(has_ends & in_arm for in_arm in self.arms().values())]
        return all(np.count_nonzero(rows & whole) >= _LEAST_SHARE * np.count_nonzero(whole) for whole in wholes)

    def _rows_per_weight(self, covariates: Covariates) -> float:
        """Return the complete rows for each weight, which count as none if an arm has none."""
        rows = self.complete(covariates)
        levels = (len(self.columns.words.get(label, ())) * (not self.is_absorbed(label)) for label in covariates)
        n_weights = (1 + sum(max(count - 1, 1) for count in levels)) * (
            1 if self.groups is None else self.groups.max() + 1
        )
        return all((rows & arm).any() for arm in self.arms().values()) * rows.sum() / n_weights

    def is_absorbed(self, label: Hashable) -> bool:
        return len(self.columns.words.get(label, ())) > _MOST_INDICATORS

    def regressors(self, label: Hashable) -> Floats:
        """Return a column, or an indicator for each level but the first. A rating is held by its levels too."""
        row = self.columns.values[label]
        return indicators(row) if len(self.columns.words.get(label, ())) > 2 else row[None]

    def causes(self) -> Floats:
        return indicators(self.cause) if self.estimand.has_arms else self.cause[None]

    def move(self, to: float | None = None) -> Move:
        """Return the move that is asked about, or that from its first arm to another."""
        before, after = self.estimand.levels or (0.0, 1.0)
        if not self.estimand.has_arms:
            return np.array([before]), np.array([after])
        arms = np.unique(self.cause[self.cause == self.cause])[1:]
        return (arms == before) * 1.0, (arms == (after if to is None else to)) * 1.0

    def covariates(self, labels: Covariates) -> Floats:
        """Return the regressors of the columns that are not absorbed. The subgroups are held too."""
        parts = [self.regressors(label) for label in labels if not self.is_absorbed(label)]
        if self.design.by is not None and len(self.design.subgroups) <= _MOST_INDICATORS:
            parts.append(indicators(self.design.by))
        return np.vstack([np.empty((0, len(self.outcome))), *parts])

    def grouping(self, labels: Covariates) -> Grouping:
        design = self.design
        starts = [] if self.groups is None else (np.flatnonzero(np.diff(self.groups)) + 1).tolist()
        many: list[np.ndarray] = [self.columns.values[label] for label in labels if self.is_absorbed(label)]
        if design.by is not None and len(design.subgroups) > _MOST_INDICATORS:
            many.append(design.by)
        if self.batches is not None:
            many.append(self.batches)
        clusters = None
        nested = 0
        if design.clusters is not None:
            clusters = pd.factorize(design.clusters)[0]
            if clusters.max(initial=0) == 0:
                raise ValueError("clusters puts the rows in a single cluster, and an interval needs at least two.")
            codes = (self.columns.values[label] for label in labels if self.columns.is_category(label))
            nested = max((_n_nested(row, clusters) for row in codes), default=0)
        groups = list(map(slice, [0, *starts], [*starts, None]))
        return Grouping(groups, [pd.factorize(row)[0] for row in many], design.weights, clusters, self.absorbed, nested)


def indicators(codes: Floats) -> Floats:
    """Return a row for each value but the lowest, with NaN where the code is missing."""
    is_seen = codes == codes
    return np.where(is_seen, codes == np.unique(codes[is_seen])[1:, None], np.nan)


def _have(n_rows: int, parts: Iterable[Floats | None]) -> Mask:
    rows = np.ones(n_rows, bool)
    for part in parts:
        if part is not None:
            rows &= part == part
    return rows


def _n_nested(codes: Floats, clusters: Indices) -> int:
    """Count a category's fixed effects if each of its levels lies within one cluster, and else return 0."""
    levels = pd.factorize(codes)[0]
    cluster_of = np.zeros(levels.max(initial=0) + 1, np.intp)
    cluster_of[levels] = clusters
    return len(cluster_of) - 1 if (cluster_of[levels] == clusters).all() else 0
