"""Parents that several groups share, each with its own weights."""

import math
from dataclasses import dataclass

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._order.groups import Groups, shared_parents
from pgmpy_lingam._pipeline.plan import Equations, FitEquations, Ordering
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices


def _within(groups: Groups, variables: Indices) -> Floats:
    """Return the covariances within the groups that have all these variables, pooled."""
    shares = groups.sizes * groups.having(variables)
    std = groups.std[:, variables]
    return np.einsum("g,gi,gij,gj->ij", shares / shares.sum(), std, groups.corr[:, variables[:, None], variables], std)


@dataclass(frozen=True)
class SharedEquations(FitEquations):
    """Selects parents on all the groups' evidence. The weights are those within groups, pooled."""

    ids: Indices
    prune: bool

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Equations:
        order = ordering.order
        groups = Groups(sample, self.ids)
        candidates = constraints.candidates(order)
        candidates &= groups.varies.T.astype(float) @ groups.varies > 0
        edges = constraints.required | (candidates & (not self.prune))
        weights = np.zeros(edges.shape)
        variances, std = np.empty((2, len(order)))
        for effect in progress(order.tolist(), "Selecting parents"):
            edges[shared_parents(groups, effect, candidates[:, effect].nonzero()[0]), effect] = True
            parents = edges[:, effect].nonzero()[0]
            within = _within(groups, np.append(parents, effect))
            weights[parents, effect] = np.linalg.lstsq(within[:-1, :-1], within[:-1, -1])[0]
            variances[effect] = max(within[-1, -1] - weights[parents, effect] @ within[-1, :-1], 0.0)
            std[effect] = math.sqrt(_within(groups, np.array([effect]))[0, 0])
        return Equations(edges, weights, variances, std=std)

    def selecting(self) -> "SharedEquations":
        return SharedEquations(self.ids, True)


class KnownEdges(FitEquations):
    """Fits the weights of the required edges, and looks for no others."""

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Equations:
        return Equations(constraints.required, *fit_weights(sample, ordering.order, constraints.required))
