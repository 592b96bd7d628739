"""One causal order for several groups, each with its own weights: the multi-group LiNGAM of Shimizu (2012).

The greedy search sums the groups' pairwise log-likelihood ratios, weighted by their rows. The order-based local search
with shared parents that follows it is this package's own.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtrc, chdtri

from pgmpy_lingam._clean.missing import sample_of
from pgmpy_lingam._numerics.algebra import BARTLETT
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import eliminate
from pgmpy_lingam._numerics.likelihoods import entropy, logistic
from pgmpy_lingam._numerics.sample import DegenerateData, Sample, embedded, is_constant, share_of_evidence
from pgmpy_lingam._order.dense_search import gain_of_groups
from pgmpy_lingam._order.greedy import order_by_choice
from pgmpy_lingam._order.measure import Residuals
from pgmpy_lingam._order.pwling import evidence
from pgmpy_lingam._order.scored import EDGE_AFFINITY, ScoredSearch, shortlist
from pgmpy_lingam._pipeline.plan import FindOrder, Ordering, Plan, Score
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Indices, Mask

_LEAST_WHOLE = 0.2  # With a smaller share of the rows, the loss of rows outweighs the bias of a missing cause.


class Groups:
    """``ids`` holds the group of each of the table's rows, in rising order. Stacked arrays have the group first."""

    def __init__(self, sample: Sample, ids: Indices, whole_only: bool = False) -> None:
        """``whole_only`` leaves out the groups that lack a column altogether, unless that is nearly all of them."""
        p = sample.n_variables
        ids = ids if sample.rows is None else ids[sample.rows]
        # Each group is imputed separately, since the weights differ between groups.
        values = sample.seen_values()
        parts = np.split(values, np.flatnonzero(np.diff(ids)) + 1, axis=1)
        whole = [part for part in parts if not np.isnan(part).all(axis=1).any()] if whole_only else parts
        if sum(part.shape[1] for part in whole) >= _LEAST_WHOLE * values.shape[1]:
            parts = whole
        self.empty = np.array([np.isnan(part).all(axis=1) for part in parts])
        self.varies = np.array([~is_constant(part) for part in parts])
        self.samples: list[Sample] = []
        for part, varies in zip(parts, self.varies, strict=True):
            try:
                self.samples.append(sample_of(part, np.flatnonzero(varies)))
            except DegenerateData as error:
                raise error.among(np.flatnonzero(varies)) from None
        self.sizes = np.array([group.n_rows for group in self.samples], float)
        self.evidence = self.sizes * [share_of_evidence(group.imputed) for group in self.samples]
        self.starts = (np.cumsum(self.sizes) - self.sizes).astype(np.intp)
        self.values = np.zeros((p, int(self.sizes.sum())))
        self.std = np.zeros(self.varies.shape)
        self.corr = np.empty((len(parts), p, p))
        for g, (group, varies, start) in enumerate(zip(self.samples, self.varies, self.starts, strict=True)):
            self.values[varies, start : start + group.n_rows] = group.values
            self.std[g, varies] = group.std
            self.corr[g] = embedded(group.corr, np.flatnonzero(varies), p) + np.diag(~varies)

    def having(self, variables: Indices) -> Mask:
        """Return the groups in which none of these variables is empty, or all the groups if there is no such one."""
        having = ~np.asarray(self.empty[:, variables].any(axis=1))
        return having if having.any() else ~having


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


# The search.

_NEIGHBOURS = 10  # A variable seldom has more parents and children than this.
_SPARE_ROWS = 3  # A residual needs these degrees of freedom to have a shape.


@dataclass(frozen=True)
class JointSearch(FindOrder):
    ids: Indices
    refine: bool

    def __call__(
        self, sample: Sample, plan: Plan | None, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Ordering:
        plan = plan or Plan(score=Score.LINEAR if self.refine else Score.NONE)
        groups = Groups(sample, self.ids, whole_only=True)
        order = _greedy(groups, constraints.precedes, pool, progress)
        if plan.score is Score.LINEAR:
            order = _local_search(groups, order, sample.two_valued, constraints, progress)
        return Ordering(order, plan)


def _greedy(groups: Groups, precedes: Mask, pool: ThreadPool, progress: Progress) -> Indices:
    summed = _SummedEvidence(groups, pool)
    return order_by_choice(summed.most_exogenous, summed.remove, precedes, progress)


class _SummedEvidence:
    """The groups' residuals, each with the variables that vary in it."""

    def __init__(self, groups: Groups, pool: ThreadPool) -> None:
        self._groups = [
            (Residuals(group, pool), np.flatnonzero(varies))
            for group, varies in zip(groups.samples, groups.varies, strict=True)
        ]
        self._n_variables = groups.varies.shape[1]
        self._n_ordered = 0

    def most_exogenous(self, candidates: Indices) -> int:
        summed = np.zeros((self._n_variables,) * 2)
        for residuals, variables in self._groups:
            summed[np.ix_(variables, variables)] += residuals.n_rows * evidence(residuals)
        return int(candidates[(np.minimum(summed[candidates], 0) ** 2).sum(axis=1).argmin()])

    def remove(self, variable: int) -> None:
        self._n_ordered += 1
        # A small group drops out before the ordered variables would explain all of it.
        self._groups = [group for group in self._groups if group[0].n_rows > self._n_ordered + _SPARE_ROWS]
        for residuals, variables in self._groups:
            if variable in variables and len(residuals.remaining) > 1:
                residuals.remove(int(np.searchsorted(variables, variable)))


def _local_search(
    groups: Groups, order: Indices, two_valued: Mask, constraints: Constraints, progress: Progress
) -> Indices:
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
        varying_counts = counts[varies]
        if two_valued.any():  # Beside a logistic likelihood, the cost must be on the true scale.
            return price + counts @ np.log(variances) + 2 * len(residual) * entropy(residual)
        gain = gain_of_groups(residual, np.cumsum(varying_counts) - varying_counts, groups.sizes[varies], len(causes))
        return price + (freedom * (counts > len(causes) + 2)) @ np.log(variances) - gain

    def cost(v: int, candidates: tuple[int, ...]) -> float:
        return equation(v, tuple(shared_parents(groups, v, np.array(candidates, np.intp)).tolist()))

    affinity = np.sqrt(np.average(groups.corr**2, axis=0, weights=groups.sizes))
    for place, v in enumerate(order):
        affinity[shared_parents(groups, v, order[:place]), v] += EDGE_AFFINITY
    return ScoredSearch(cost, shortlist(affinity, _NEIGHBOURS), constraints).climb(order, progress)
