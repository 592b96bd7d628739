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
from pgmpy_lingam._runtime.types import Floats, Indices


def shared_penalty(groups: Groups, n_groups: int) -> float:
    """Return the price of an edge: chance pays it as rarely as it pays BIC's price in one table of all the rows."""
    single = math.log(groups.sizes.sum()) + math.log(max(groups.varies.shape[1], 1)) / 2
    return float(chdtri(n_groups, chdtrc(1, single)))


def shared_parents(groups: Groups, effect: int, candidates: Indices) -> Indices:
    """Select an effect's parents. A group that lacks one of them cannot judge the others, and is then left out."""
    room = int(groups.evidence.max() / 2)
    if len(candidates) > room:
        candidates = candidates[np.argsort(-groups.evidence @ groups.corr[:, effect, candidates] ** 2)[:room]]
    both = np.append(candidates, effect)
    products = groups.corr[:, both[:, None], both]
    parents = candidates[eliminate(products, groups.evidence, shared_penalty(groups, len(products)))]
    if not (judges := groups.having(parents)).all():
        parents = candidates[eliminate(products[judges], groups.evidence[judges], shared_penalty(groups, judges.sum()))]
    return np.sort(parents)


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
        self, sample: Sample, ordering: Ordering, constraints: Constraints, team: Team, progress: Progress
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


class KnownEdges(FitEquations):
    """Fits the weights of the required edges, and looks for no others."""

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, team: Team, progress: Progress
    ) -> Equations:
        return Equations(constraints.required, *fit_weights(sample, ordering.order, constraints.required))
