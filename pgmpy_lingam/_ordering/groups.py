"""One order for several groups: a greedy search on their summed evidence, and a repair with shared parents."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.groups import Groups
from pgmpy_lingam._core.plan import Plan, Score
from pgmpy_lingam._core.recipe import FindOrder, Ordering
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._ordering.greedy import order_by_choice
from pgmpy_lingam._ordering.measures.pwling import evidence
from pgmpy_lingam._ordering.measures.residuals import Residuals
from pgmpy_lingam._ordering.repair.likelihood import gain_of_groups
from pgmpy_lingam._ordering.repair.scored import EDGE_AFFINITY, SPOUSE_AFFINITY, ScoredSearch, shortlist
from pgmpy_lingam._regression.shared import shared_parents, shared_penalty
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Indices, Mask
from pgmpy_lingam._statistics.elimination import BARTLETT
from pgmpy_lingam._statistics.entropy import entropy
from pgmpy_lingam._statistics.logistic import logistic

_NEIGHBOURS = 10  # A variable seldom has more parents and children than this.
_SPARE_ROWS = 3  # A residual needs these degrees of freedom to have a shape.


@dataclass(frozen=True)
class JointSearch(FindOrder):
    ids: Indices
    refine: bool

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, team: Team, progress: Progress
    ) -> Ordering:
        plan = plan or Plan(score=Score.LINES if self.refine else Score.NONE)
        groups = Groups(sample, self.ids, whole_only=True)
        order = _greedy(groups, constraints.precedes, team, progress)
        if plan.score is Score.LINES:
            order = _repair(groups, order, sample.two_valued, constraints, progress)
        return Ordering(order, plan)


def _greedy(groups: Groups, precedes: Mask, team: Team, progress: Progress) -> Indices:
    summed = _SummedEvidence(groups, team)
    return order_by_choice(summed.most_exogenous, summed.remove, precedes, progress)


class _SummedEvidence:
    """The groups' residuals, each with the variables that vary in it."""

    def __init__(self, groups: Groups, team: Team) -> None:
        self._groups = [
            (Residuals(own, team), np.flatnonzero(varies))
            for own, varies in zip(groups.samples, groups.varies, strict=True)
        ]
        self._n_variables = groups.varies.shape[1]
        self._n_ordered = 0

    def most_exogenous(self, candidates: Indices) -> int:
        summed = np.zeros((self._n_variables,) * 2)
        for residuals, own in self._groups:
            summed[np.ix_(own, own)] += residuals.n_rows * evidence(residuals)
        return int(candidates[(np.minimum(summed[candidates], 0) ** 2).sum(axis=1).argmin()])

    def remove(self, variable: int) -> None:
        self._n_ordered += 1
        # A small group drops out before the ordered variables would explain all of it.
        self._groups = [group for group in self._groups if group[0].n_rows > self._n_ordered + _SPARE_ROWS]
        for residuals, own in self._groups:
            if variable in own and len(residuals.remaining) > 1:
                residuals.remove(int(np.searchsorted(own, variable)))


def _repair(groups: Groups, order: Indices, two_valued: Mask, constraints: Constraints, progress: Progress) -> Indices:
    penalty = shared_penalty(groups, len(groups.sizes))
    counts = groups.sizes.astype(np.intp)
    parts = np.split(groups.values, groups.starts[1:], axis=1)

    @cache
    def equation(v: int, parents: tuple[int, ...]) -> float:
        causes = np.array(parents, np.intp)
        varies = groups.varies[:, v]
        price = penalty * len(parents)
        if not varies.any():
            return price
        if two_valued[v]:
            return price + sum(logistic(part[v] > 0, part[causes]).deviance for part in parts if part[v].any())
        covariances = groups.corr[:, causes, v]
        system = groups.corr[:, causes[:, None], causes] + 1e-9 * np.eye(len(causes))
        weights = np.linalg.solve(system, covariances[..., None])[..., 0]
        variances = np.maximum(1 - np.vecdot(weights, covariances), 1e-9)
        freedom = np.maximum(counts - len(causes) / 2 - BARTLETT, 0)
        residual = groups.values[v] - np.vecdot(np.repeat(weights, counts, axis=0), groups.values[causes].T)
        residual /= np.repeat(np.sqrt(variances), counts)
        residual = residual[np.repeat(varies, counts)]
        own = counts[varies]
        if two_valued.any():  # Beside a logistic likelihood, the cost must be on the true scale.
            return price + counts @ np.log(variances) + 2 * len(residual) * entropy(residual)
        gain = gain_of_groups(residual, np.cumsum(own) - own, groups.sizes[varies], len(causes))
        return price + (freedom * (counts > len(causes) + 2)) @ np.log(variances) - gain

    def cost(v: int, candidates: tuple[int, ...]) -> float:
        return equation(v, tuple(shared_parents(groups, v, np.array(candidates, np.intp)).tolist()))

    affinity = np.sqrt(np.average(groups.corr**2, axis=0, weights=groups.sizes))
    for place, v in enumerate(order):
        parents = shared_parents(groups, v, order[:place])
        affinity[parents, v] += EDGE_AFFINITY
        affinity[np.ix_(parents, parents)] += SPOUSE_AFFINITY
    return ScoredSearch(cost, shortlist(affinity, _NEIGHBOURS), constraints).climb(order, progress)
