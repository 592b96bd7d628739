"""The equations of a table with experiments: each is fitted where its variable is no target."""

from dataclasses import dataclass

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import total_effects
from pgmpy_lingam._numerics.moments import Moments
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._order.experiments import experimental_search, untouched_sample, with_shifts
from pgmpy_lingam._pipeline.plan import Equations, FitEquations, Ordering
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool


@dataclass(frozen=True)
class ExperimentalEquations(FitEquations):
    """The equations describe the untouched system. A variable that has no such rows keeps the variance that it had."""

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Equations:
        targets = constraints.targets
        assert targets is not None
        p = sample.n_variables
        search = experimental_search(
            sample,
            with_shifts(sample, untouched_sample(sample, targets), constraints).in_order(ordering.order),
            ordering.plan,
        )
        edges = search.edges(ordering.order)
        moments = Moments.of(sample, targets)
        weights = np.zeros((p, p))
        variances = np.ones(p)
        for v in np.flatnonzero(moments.has_equation()).tolist():
            parents = np.flatnonzero(edges[:, v])
            weights[parents, v], left = moments.regress(moments.main[v], v, parents)
            variances[v] = left * moments.std[moments.main[v], v] ** 2
        std = np.sqrt(variances @ (np.eye(p) + total_effects(weights, ordering.order)) ** 2)
        return Equations(edges & (weights != 0), weights, variances, std=std)
