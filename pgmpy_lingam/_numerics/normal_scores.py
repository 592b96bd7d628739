"""Normal scores: the Gaussian quantiles of the ranks. No monotone change of a variable alters them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pgmpy_lingam._runtime.compiler import Kernel, loop_for
from pgmpy_lingam._runtime.types import Floats, Indices

SAME = 1e-11  # Standardised values closer than this are one value: a change of unit must not part them.


class NormalScores(NamedTuple):
    scores: Floats
    n_distinct: Indices  # Each variable's number of different values.

    def correlations(self) -> Floats:
        means = self.scores.mean(axis=1)
        covariances = self.scores @ self.scores.T / self.scores.shape[1] - np.outer(means, means)
        std = np.sqrt(np.maximum(covariances.diagonal(), 1e-12))
        return covariances / np.outer(std, std)


def normal_scores(values: Floats) -> NormalScores:
    """Return the scores of each standardised row. Tied cells share their mean rank."""
    found = NormalScores(np.empty(values.shape), np.empty(len(values), np.intp))
    _score_rows(np.ascontiguousarray(values), values.argsort(axis=1), _quantiles(values.shape[1]), *found)
    return found


@lru_cache(maxsize=2)
def _quantiles(n: int) -> Floats:
    """Return the quantile of every whole and half rank."""
    return ndtri(np.arange(2 * n) / (2 * n))


def _score_array(row: Floats, cells: Indices, quantiles: Floats, scores: Floats) -> int:
    bounds = np.flatnonzero(np.diff(row[cells], prepend=-np.inf, append=np.inf) > SAME)
    scores[cells] = quantiles[bounds[:-1] + bounds[1:]].repeat(np.diff(bounds))
    return len(bounds) - 1


@loop_for(_score_array)
def _score_row(row: Floats, cells: Indices, quantiles: Floats, scores: Floats) -> int:
    n_distinct = 0
    first = 0
    for stop in range(1, len(row) + 1):
        if stop == len(row) or row[cells[stop]] - row[cells[stop - 1]] > SAME:
            for place in range(first, stop):
                scores[cells[place]] = quantiles[first + stop]
            first = stop
            n_distinct += 1
    return n_distinct


@Kernel
def _score_rows(values: Floats, cells: Indices, quantiles: Floats, scores: Floats, n_distinct: Indices) -> None:
    for v in range(len(values)):
        n_distinct[v] = _score_row(values[v], cells[v], quantiles, scores[v])
