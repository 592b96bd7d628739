"""Parents that several groups share, each with its own weights."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.groups import Groups
from pgmpy_lingam._core.recipe import Equations, FitEquations, Ordering
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._regression.least_squares import eliminate, fit_weights
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Indices


def shared_penalty(groups: Groups) -> float:
    """Return the price of an edge: chance pays it as rarely as it pays BIC's price in one table of all the rows."""
    single = math.log(groups.sizes.sum()) + math.log(max(groups.varies.shape[1], 1)) / 2
    return float(chdtri(len(groups.sizes), chdtrc(1, single)))


def shared_parents(groups: Groups, effect: int, candidates: Indices, penalty: float) -> Indices:
    room = int(groups.evidence.max() / 2)
    if len(candidates) > room:
        candidates = candidates[np.argsort(-groups.evidence @ groups.corr[:, effect, candidates] ** 2)[:room]]
    both = np.append(candidates, effect)
    return np.sort(candidates[eliminate(groups.corr[:, both[:, None], both], groups.evidence, penalty)])


@dataclass(frozen=True)
class SharedEquations(FitEquations):
    """Selects parents on all the groups' evidence. The weights are those within groups, pooled."""

    ids: Indices
    prune: bool

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, team: Team, progress: Progress
    ) -> Equations:
        order = ordering.order
        groups, candidates = Groups(sample, self.ids), constraints.candidates(order)
        within = np.einsum("g,gi,gij,gj->ij", groups.sizes / groups.sizes.sum(), groups.std, groups.corr, groups.std)
        candidates &= groups.varies.T.astype(float) @ groups.varies > 0
        edges, penalty = constraints.required | (candidates & (not self.prune)), shared_penalty(groups)
        weights, variances = np.zeros(edges.shape), np.empty(len(order))
        for effect in progress(order.tolist(), "Selecting parents"):
            edges[shared_parents(groups, effect, candidates[:, effect].nonzero()[0], penalty), effect] = True
            parents = edges[:, effect]
            weights[parents, effect] = np.linalg.lstsq(within[parents][:, parents], within[parents, effect])[0]
            variances[effect] = max(within[effect, effect] - weights[:, effect] @ within[effect], 0.0)
        return Equations(edges, weights, variances)


class KnownEdges(FitEquations):
    """Fits the weights of the required edges, and looks for no others."""

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, team: Team, progress: Progress
    ) -> Equations:
        return Equations(constraints.required, *fit_weights(sample, ordering.order, constraints.required))
