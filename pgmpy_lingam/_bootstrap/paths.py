"""The effects on one target in every resample, and the paths to it that most resamples have."""

import heapq
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csc_array, csr_array

from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._runtime.types import Floats, Indices


class Path(NamedTuple):
    """Positions among the columns, the median effect in the resamples that have the path, and their share."""

    columns: tuple[int, ...]
    effect: float
    frequency: float


def path_table(paths: list[Path], labels: list[Hashable]) -> pd.DataFrame:
    named = pd.Series([tuple(labels[column] for column in path.columns) for path in paths], dtype=object)
    sizes = pd.DataFrame(
        [(path.effect, path.frequency) for path in paths], columns=["effect", "frequency"], dtype=float
    )
    return pd.concat([named.rename("path"), sizes], axis=1)


def in_every_step(weights: coo_array, n_variables: int, n_lags: int) -> coo_array:
    """Repeat a series' weights ``[resample, cell]``, which lead into the present, in the window's earlier steps."""
    shifts = np.arange(n_lags + 1) * (n_variables // (n_lags + 1))
    edge, step = np.nonzero(weights.col[:, None] // n_variables + shifts < n_variables)
    cells = weights.col[edge] + shifts[step] * (n_variables + 1)
    return coo_array((weights.data[edge], (weights.row[edge], cells)), shape=weights.shape)


class Upstream:
    """All the resamples' graphs, seen from a target. Node ``resample * n_variables + v`` is ``v`` in that resample.

    ``weights`` reads ``[resample, cause * n_variables + effect]``.
    """

    def __init__(self, weights: coo_array, layout: Layout, target: int) -> None:
        self._weights = weights
        self._layout = layout
        self._target = target
        self._n = weights.shape[0]
        self._p = len(layout.labels)
        offsets = weights.row.astype(np.intp) * self._p
        self._causes = offsets + weights.col // self._p
        self._effects = offsets + weights.col % self._p
        self._graphs = csr_array((weights.data, (self._causes, self._effects)), shape=(self._n * self._p,) * 2)
        self._is_target = np.tile(np.arange(self._p) == target, self._n).astype(float)

    def direct_effects(self) -> Floats:
        """Return ``[resample, cause]``."""
        return (self._graphs @ self._is_target).reshape(self._n, self._p)

    def total_effects(self) -> Floats:
        """Return ``[resample, cause]``, as the sum over the paths of one edge, of two, and so on."""
        totals = np.zeros_like(self._is_target)
        of_one_length = self._is_target
        while (of_one_length := self._graphs @ of_one_length).any():
            totals += of_one_length
        return totals.reshape(self._n, self._p)

    def frequent_paths(self, cause: int) -> Iterator[Path]:
        """Yield the paths from a variable, the most frequent first, and among equals the largest effect in size.

        There can be exponentially many, so this is a best-first search. The start of a path bounds both the frequency
        and the size of all that continue it. A path through a category is one path, summed over the levels.
        """
        owner = self._layout.owner
        end = owner[self._target]
        starts: list[tuple[int, float, tuple[int, ...]]] = [] if owner[cause] == end else [(0, 0.0, (owner[cause],))]
        while starts:
            *_, columns = heapq.heappop(starts)
            tips, carried = self._along(cause, columns)
            if columns[-1] == end:
                found = carried[(carried != 0) & (tips == self._target)]
                yield Path(columns, float(np.median(found)), len(found) / self._n)
                continue
            for column, count, size in self._continuations(tips, carried):
                heapq.heappush(starts, (-count, -size, (*columns, column)))

    def _along(self, cause: int, columns: tuple[int, ...]) -> tuple[Indices, Floats]:
        """Return the variables of a path's last column, and the path's effects ``[resample, variable]`` on them."""
        tips = np.array([cause])
        carried = np.ones((self._n, 1))
        for column in columns[1:]:
            following = np.flatnonzero(self._layout.owner == column)
            carried = self._step(tips, carried, following)
            tips = following
        return tips, carried

    def _step(self, tips: Indices, carried: Floats, following: Indices) -> Floats:
        """Carry the effects on some variables along their edges to the ``following`` ones."""
        weights = self._by_cell[:, (tips[:, None] * self._p + following).ravel()].toarray()
        return np.einsum("rt,rtf->rf", carried, weights.reshape(self._n, len(tips), len(following)))

    def _continuations(self, tips: Indices, carried: Floats) -> Iterator[tuple[int, int, float]]:
        """Yield each next column, the number of resamples that lead on to the target, and a bound on the effect."""
        bounds = np.abs(self._step(tips, carried, np.arange(self._p))) * self._strongest
        bounds = np.add.reduceat(bounds, self._layout.first, axis=1)
        counts = np.count_nonzero(bounds, axis=0)
        columns = np.flatnonzero(counts)
        counts = counts[columns]
        descending = np.sort(bounds[:, columns], axis=0)[::-1]
        medians = np.take_along_axis(descending, np.array([(counts - 1) // 2, counts // 2]), axis=0).mean(axis=0)
        return zip(columns.tolist(), counts.tolist(), medians.tolist(), strict=True)

    @cached_property
    def _by_cell(self) -> csc_array:
        return self._weights.tocsc()

    @cached_property
    def _strongest(self) -> Floats:
        """A bound ``[resample, variable]`` on the size of any one path's effect on the target."""
        n_nodes = self._n * self._p
        # An arrow leads from a node to a column, and holds an edge for each of that column's variables.
        keys = self._causes * self._p + self._layout.owner[self._effects % self._p]
        arrows, arrow_of = np.unique(keys, return_inverse=True)
        sizes = csr_array((np.abs(self._weights.data), (arrow_of, self._effects)), shape=(len(arrows), n_nodes))
        nodes, firsts = np.unique(arrows // self._p, return_index=True)
        strongest = self._is_target
        while True:
            longer = self._is_target.copy()
            longer[nodes] += np.maximum.reduceat(sizes @ strongest, firsts)
            if np.array_equal(longer, strongest):
                return strongest.reshape(self._n, self._p)
            strongest = longer
