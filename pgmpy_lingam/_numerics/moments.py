"""The correlations that each variable's equation reads, where some rows come from experiments.

An equation holds in the rows in which its variable is no target, as in the interventional BIC of Hauser and Bühlmann
(2012). Where it is one, the variable may have a regression of its own on the same parents, for a soft intervention.
"""

from typing import NamedTuple

import numpy as np

from pgmpy_lingam._numerics.exogenous import RANK_TOLERANCE
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_LEAST_OWN_ROWS = 50  # Fewer say little about a target's own regression.
_LEAST_ROWS = 5  # An equation with fewer has no parents.
_CONSTANT = 1e-10  # A variable with a smaller share of its variance in some rows is constant there.


class Moments(NamedTuple):
    """The first three are stacked by set of rows, and the last two name a set for each variable."""

    corr: Floats
    std: Floats  # In the sample's deviations, and 0 for a constant.
    n_rows: Indices  # Those that count as evidence.
    main: Indices  # The rows in which the variable is no target.
    own: Indices  # The rows of its own regression, or -1.

    @classmethod
    def plain(cls, sample: Sample, most_rows: float = np.inf) -> "Moments":
        p = sample.n_variables
        n_rows = np.array([min(sample.n_independent, most_rows)], np.intp)
        return cls(sample.corr[None], np.ones((1, p)), n_rows, np.zeros(p, np.intp), np.full(p, -1))

    @classmethod
    def of(cls, sample: Sample, targets: Mask, most_rows: float = np.inf) -> "Moments":
        """The rows count for ``most_rows`` in all. Each set regresses any exogenous variables out anew."""
        assert sample.batches is not None
        p = sample.n_variables
        given = sample.values[:0] if sample.source is None else sample.source[0].values[sample.source[1]]
        values = np.vstack([sample.values, given, np.ones(sample.n_rows)])
        patterns, main = np.unique(targets, axis=0, return_inverse=True)
        touched = [part @ part.T for part in (values.compress(pattern[sample.batches], axis=1) for pattern in patterns)]
        whole = values @ values.T
        products = np.array([*(whole - part for part in touched), *touched])
        counts = products[:, -1, -1].copy()
        if len(given):
            products[:, :p, :p] -= (
                products[:, :p, p:] @ np.linalg.pinv(products[:, p:, p:], RANK_TOLERANCE, True) @ products[:, p:, :p]
            )
        else:
            products -= products[:, :, -1:] * products[:, -1:] / np.maximum(counts, 1)[:, None, None]
        corr = products[:, :p, :p] / np.maximum(counts, 1)[:, None, None]
        variances = corr.diagonal(0, 1, 2)
        std = np.sqrt(np.where(variances > _CONSTANT, variances, 0.0))
        scales = 1 / np.where(std > 0, std, np.inf)
        corr = corr * scales[:, :, None] * scales[:, None]
        corr[:, np.arange(p), np.arange(p)] = 1.0
        own = main + len(patterns)
        has_own = (counts[own] >= _LEAST_OWN_ROWS) & (std[own, np.arange(p)] > 0)
        n_rows = counts * min(sample.n_independent, most_rows) / sample.n_rows
        return cls(corr, std, np.maximum(n_rows.round(), _LEAST_ROWS).astype(np.intp), main, np.where(has_own, own, -1))

    def has_equation(self) -> Mask:
        """Tell which variables vary, in rows enough, where they are no target."""
        return (self.n_rows[self.main] > _LEAST_ROWS) & (self.std[self.main, np.arange(len(self.main))] > 0)

    def regress(self, rows: int, effect: int, parents: Indices) -> tuple[Floats, float]:
        """Return the weights in the sample's units, and the share of the effect's variance that is left."""
        corr = self.corr[rows]
        std = self.std[rows]
        weights = np.linalg.lstsq(corr[np.ix_(parents, parents)], corr[parents, effect], RANK_TOLERANCE)[0]
        left = max(1 - weights @ corr[parents, effect], RANK_TOLERANCE)
        return weights * std[effect] / np.where(std[parents] > 0, std[parents], np.inf), left

    def log_ratio(self, cause: int, effect: int, others: Indices) -> float:
        """Return the log-likelihood of an arrow less that of its reverse, given other parents of both ends.

        Each end also has a regression where it is a target, or a soft intervention would speak for the arrows from it.
        """
        ratio = 0.0
        for sign, end, other in ((1, cause, effect), (-1, effect, cause)):
            for rows in self.main[end], self.main[end] + len(self.corr) // 2:
                if self.n_rows[rows] > _LEAST_ROWS + len(others):
                    with_other, without = (
                        self.regress(rows, end, own)[1] for own in (np.append(others, other), others)
                    )
                    ratio += sign * self.n_rows[rows] / 2 * np.log(with_other / without)
        return ratio
