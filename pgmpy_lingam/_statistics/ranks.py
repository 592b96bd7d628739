"""The ranks and the ties of many variables, from one sort."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pgmpy_lingam._core.sample import DegenerateData, Sample, make_sample
from pgmpy_lingam._runtime.types import Floats

# Standardised values closer than this are one value: a change of unit must not part them.
_SAME = 1e-11


class Ranks:
    """The distinct values of each standardised row, as one list in which the rows follow one another.

    ``level`` holds each cell's place in that list. ``owner`` holds each distinct value's row, and ``counts`` the number
    of cells that have it.
    """

    def __init__(self, values: Floats) -> None:
        p, n = values.shape
        cells = values.argsort(axis=1) + n * np.arange(p)[:, None]
        self.ordered = values.take(cells)
        is_new = np.ones((p, n), bool)
        is_new[:, 1:] = self.ordered[:, 1:] - self.ordered[:, :-1] > _SAME
        self._firsts = np.flatnonzero(is_new)
        self.distinct = self.ordered.take(self._firsts)
        self.owner = self._firsts // n
        self.counts = np.append(self._firsts[1:], p * n) - self._firsts
        self.n_distinct = is_new.sum(axis=1)
        self.level = np.empty((p, n), np.intp)
        self.level.ravel()[cells.ravel()] = np.arange(len(self.counts)).repeat(self.counts)

    def normal_scores(self) -> Floats:
        """Return the Gaussian quantile of each cell's rank. Tied cells share their mean rank."""
        n = self.level.shape[1]
        return ndtri((self._firsts - n * self.owner + self.counts / 2) / n).take(self.level)


def in_normal_scores(sample: Sample) -> Sample:
    """Return the sample of the Gaussian quantiles of the ranks, or itself if two variables have the same ranks."""
    try:
        return replace(make_sample(Ranks(sample.values).normal_scores()), drawn=sample.drawn, rows=sample.rows)
    except DegenerateData:
        return sample
