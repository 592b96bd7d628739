"""The instantaneous order of VAR-LiNGAM (Hyvärinen et al. 2010): the causal order of the autoregression's innovations.

The model is x(t) = Σ B(k) x(t - k) + e(t) over the lags k from 0, with an acyclic B(0). The fallback to normal scores
for spiky series is this package's own.
"""

from dataclasses import dataclass, replace

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.robust import in_normal_scores
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, make_sample
from pgmpy_lingam._order.routes import DirectSearch
from pgmpy_lingam._order.scored import reorder_mixed
from pgmpy_lingam._pipeline.plan import FindOrder, Ordering, Plan
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Mask
from pgmpy_lingam._select.pruning import Pruning

_SPIKY = 6.0  # An excess kurtosis, twice that of Laplace's noise.


@dataclass(frozen=True)
class InnovationSearch(FindOrder):
    search: DirectSearch

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Ordering:
        past = np.flatnonzero(constraints.exogenous)
        now = np.flatnonzero(~constraints.exogenous)
        if len(now) < 2:
            return Ordering(np.append(past, now), plan or Plan())
        is_ranked = plan is not None and plan.ranks
        innovations = _innovations(in_normal_scores(sample) if is_ranked else sample, constraints.exogenous)
        found = self.search(innovations, plan, constraints.among(now), pool, progress)
        if plan is None and found.rejected and _is_spiky(innovations):
            ranked = _innovations(in_normal_scores(sample), constraints.exogenous)
            found = self.search(ranked, None, constraints.among(now), pool, progress)
            found = replace(found, plan=replace(found.plan, ranks=True), rejected=True)
        order = np.append(past, now[found.order])
        if sample.two_valued.any() and self.search.refine:
            edges = Pruning("bic")(sample, Ordering(order, Plan()), constraints, pool, progress).edges
            order = reorder_mixed(sample, order, edges, constraints, progress)
        logged = None if found.logged is None else np.isin(np.arange(len(order)), now[found.logged])
        return replace(found, order=order, logged=logged)


def _is_spiky(innovations: Sample) -> bool:
    """Tell whether a few storms carry most of the variance. Least squares then joins all that moves in them."""
    squares = innovations.values**2
    return bool(np.median(np.vecdot(squares, squares)) / innovations.n_rows - 3 > _SPIKY)


def _innovations(sample: Sample, past: Mask) -> Sample:
    corr = sample.corr
    values = sample.values
    weights = np.linalg.solve(corr[past][:, past] + 1e-13 * np.eye(past.sum()), corr[past][:, ~past])
    try:
        innovations = make_sample(values[~past] - weights.T @ values[past])
    except DegenerateData as error:
        raise error.among(np.flatnonzero(~past)) from None
    return replace(innovations, imputed=None if sample.imputed is None else sample.imputed[~past])
