"""DirectLiNGAM's search: the greedy order, its repair, and the choice between the two."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from pgmpy_lingam._constraints import Constraints
from pgmpy_lingam._ordering.dense_repair import DenseRepair, unmixing
from pgmpy_lingam._ordering.greedy import greedy_order
from pgmpy_lingam._ordering.measure import Measure
from pgmpy_lingam._ordering.result import Ordering
from pgmpy_lingam._ordering.sparse_repair import repair_sparse
from pgmpy_lingam._ordering.sweeps import MOST_SWEEPS, Repaired
from pgmpy_lingam._regression.bic import sparse_penalty, sparsity_of, z_statistics
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._sample import Sample
from pgmpy_lingam._types import Floats, Indices

_SPARSE_SHARE = 0.45
_SWEEPS_BEFORE_SPARSE = 2
_ROWS_PER_VARIABLE_TO_AVERAGE = 25
_CELLS_PER_PRODUCT = 100_000


@dataclass(frozen=True)
class DirectSearch:
    measure: Measure
    refine: bool | str

    def __call__(self, sample: Sample, constraints: Constraints, team: Team, progress: Progress) -> Ordering:
        greedy = greedy_order(sample, self.measure, constraints, team, progress)
        if self.refine:
            order, to_residuals = _repair(sample, greedy, constraints, progress)
            if self.refine != "auto" or _look_independent(sample, to_residuals()):
                return Ordering(order, refined=True)
        return Ordering(greedy)


def _repair(sample: Sample, order: Indices, constraints: Constraints, progress: Progress) -> Repaired:
    if sample.wide:
        return repair_sparse(sample, order, constraints, sparse_penalty(sample), progress)
    penalty, share = constraints.sparsity or sparsity_of(z_statistics(sample, order), order, constraints)
    # The sparse score compares residual variances, which the correlations of collinear data do not resolve.
    if share < _SPARSE_SHARE and sample.well_conditioned:
        order = DenseRepair(sample, order, constraints.precedes).climb(_SWEEPS_BEFORE_SPARSE, progress)
        return repair_sparse(sample, order, constraints, penalty, progress)
    repair = DenseRepair(sample, order, constraints.precedes)
    order = repair.climb(MOST_SWEEPS, progress)
    if sample.n_rows < _ROWS_PER_VARIABLE_TO_AVERAGE * sample.n_variables:
        order = repair.average(progress)
    return order, lambda: unmixing(sample.cholesky(order), order)


def shared_spread(sample: Sample, to_residuals: Floats) -> float:
    """Return n times the mean squared correlation between the residuals' sizes: about 1 if independent."""
    p, n = sample.values.shape
    products, totals = np.zeros((p, p)), np.zeros(p)
    step = max(_CELLS_PER_PRODUCT // p, 500)
    for start in range(0, n, step):
        sizes = np.abs(to_residuals @ sample.values[:, start : start + step])
        sizes /= 1 + sizes  # Bounded, so that outliers do not decide.
        products += sizes @ sizes.T
        totals += sizes.sum(axis=1)
    covariance = products - np.outer(totals, totals) / n
    variance = np.maximum(np.diag(covariance), 1e-9 * n)
    np.fill_diagonal(covariance, 0.0)
    return float(n * (covariance**2 / np.outer(variance, variance)).sum() / (p * (p - 1)))


def _look_independent(sample: Sample, to_residuals: Floats) -> bool:
    """Allow the 1% point of the statistic's null distribution, plus 1 for the error of estimation."""
    n_pairs = sample.n_variables * (sample.n_variables - 1) // 2
    return bool(shared_spread(sample, to_residuals) <= 1 + chdtri(n_pairs, 0.01) / n_pairs)
