"""The usual way to select each variable's parents, and to fit their weights."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pgmpy_lingam._numerics.bic import (
    Sparsity,
    bic_edges,
    confirm_edges,
    sparse_penalty,
    strict_penalty,
)
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights, regress
from pgmpy_lingam._numerics.logarithms import in_logarithms
from pgmpy_lingam._numerics.robust import in_normal_scores
from pgmpy_lingam._numerics.sample import Sample, TooFewRows, share_of_evidence
from pgmpy_lingam._order.location_scale import LocationScaleSearch
from pgmpy_lingam._pipeline.plan import Equations, FitEquations, Misfit, Ordering, Plan, Score
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.settings import quiet_solvers
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Indices, Mask
from pgmpy_lingam._select.spurious import DEFAULT_LEVEL, chance_edges, separated_edges

# Parents by the adaptive lasso (Zou 2006), with the penalty chosen by BIC.
#
# It minimises ‖y - Xb‖² + λ Σ abs(b / c), where c holds the least-squares weights.


def adaptive_lasso_edges(sample: Sample, candidates: Mask, required: Mask, progress: Progress) -> Mask:
    """Return the selected edges. All masks read ``[cause, effect]``."""
    edges = required.copy()
    for effect in progress(range(sample.n_variables), "Selecting parents"):
        free = np.flatnonzero(candidates[:, effect] & ~required[:, effect])
        if len(free):
            edges[free, effect] = _select(sample, effect, free, np.flatnonzero(required[:, effect]))
    return edges


def _select(sample: Sample, effect: int, free: Indices, fixed: Indices) -> Mask:
    from sklearn.linear_model import lars_path_gram  # Late, so that a helper process starts without it.

    n = sample.n_independent
    weights, variance = regress(sample, np.concatenate([free, fixed]), effect)
    noise_variance = n * variance / (n - len(weights) - 1)

    # Required parents carry no penalty, which is the same as regressing them out first.
    variables = np.append(free, effect)
    cross = sample.corr[np.ix_(fixed, variables)]
    explained = cross.T @ np.linalg.lstsq(sample.corr[np.ix_(fixed, fixed)], cross)[0]
    scale = np.append(np.abs(weights[: len(free)]), 1.0)
    gram = n * (sample.corr[np.ix_(variables, variables)] - explained) * np.outer(scale, scale)

    with quiet_solvers:
        path = lars_path_gram(gram[:-1, -1], gram[:-1, :-1], n_samples=n, method="lasso")[2]
    combination = np.vstack([-path, np.ones(path.shape[1])])
    squares = (combination * (gram @ combination)).sum(axis=0)
    selected = np.abs(path) > np.finfo(float).eps
    return selected[:, np.argmin(squares / noise_variance + math.log(n) * selected.sum(axis=0))]


# False edges grow with the pairs. Among fewer related variables, guarding against them loses as many true ones.
_MANY_VARIABLES = 12


@dataclass(frozen=True)
class Pruning(FitEquations):
    """``method`` is an estimator's ``prune``, and ``level`` its ``significance_level``."""

    method: str | None
    logistic: bool = False  # Whether the parents of a two-valued variable must also pass a logistic regression.
    guarded: bool = False  # Whether to guard against the edges that heavy tails or a wrong model make up.
    level: float | None = None

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, pool: ThreadPool, progress: Progress
    ) -> Equations:
        if self.method is None and sample.wide:
            raise TooFewRows(
                "prune=None regresses each variable on all its predecessors, which needs more distinct rows than "
                f'variables; the table has {sample.n_rows} rows and {sample.n_variables} variables. Use prune="bic" '
                'or prune="adaptive_lasso".'
            )
        order = ordering.order
        plan = ordering.plan
        edges = constraints.candidates(order)
        sparsity = plan.edge_sparsity
        judged = self._scale(sample, plan)
        if self.method is not None and edges.any():
            sparsity = sparsity or self._strict_sparsity(judged, plan)
            # The lasso's adaptive weights need a least-squares fit, which on a wide table exists only for a shortlist.
            if self.method == "bic" or sample.wide:
                edges, sparsity = bic_edges(judged, order, edges, constraints.required, sparsity, pool, progress)
            if self.method == "adaptive_lasso":
                edges = adaptive_lasso_edges(sample, edges, constraints.required, progress)
            sparsity = confirm_edges(sample, order, edges, constraints, sparsity, self.logistic)
        if self.guarded and edges.any():
            edges &= constraints.required | ~chance_edges(
                judged, edges, sparsity.penalty if sparsity else sparse_penalty(sample)
            )
        curved = self._curves(judged, ordering, edges, constraints)
        level = self.level or (DEFAULT_LEVEL if self._is_far_off(sample, plan) else 1)
        if level < 1:
            n_rows = judged.n_independent * share_of_evidence(judged.imputed)
            edges &= constraints.required | ~separated_edges(judged, edges, level, n_rows)
        edges |= curved
        return Equations(edges, *fit_weights(sample, order, edges), sparsity)

    def selecting(self) -> "Pruning":
        return replace(self, method=self.method or "bic")

    def _scale(self, sample: Sample, plan: Plan) -> Sample:
        """Return the sample on which the edges are selected."""
        if plan.ranks:
            return in_normal_scores(sample)
        logged = in_logarithms(sample) if self.guarded and plan.logarithms else None
        return sample if logged is None else logged.sample

    def _curves(self, sample: Sample, ordering: Ordering, lines: Mask, constraints: Constraints) -> Mask:
        """Return the edges that only the location-scale model sees, if it gave the order. They have no slope to test.

        A series' order comes from its innovations, which are other variables than these.
        """
        if ordering.plan.score is not Score.LOCATION_SCALE or self.method != "bic" or constraints.exogenous.any():
            return np.zeros_like(lines)
        # An order that is stated, as for the resamples that keep it, comes without its model.
        curved_edges = ordering.curved_edges or LocationScaleSearch(sample, lines, constraints).curved_edges
        return curved_edges(ordering.order, lines)

    def _strict_sparsity(self, sample: Sample, plan: Plan) -> Sparsity | None:
        """The estimated penalty takes the faint edges of a wrong model or order for signs of a dense graph."""
        is_wrong = plan.misfit is not Misfit.NONE and sample.joined.sum() >= _MANY_VARIABLES
        if self.guarded and (plan.sparsest or is_wrong or (plan.is_linear and plan.misfit is Misfit.SLIGHT)):
            return Sparsity(strict_penalty(sample.n_independent), 0.0)
        return None

    def _is_far_off(self, sample: Sample, plan: Plan) -> bool:
        """PC's tests are for a linear order that was given up. They would harm a valid table, where paths cancel."""
        is_given_up = not plan.is_linear and plan.misfit is not Misfit.NONE
        return self.guarded and is_given_up and bool(sample.joined.sum() >= _MANY_VARIABLES)
