"""The usual second step of a fit: select each variable's parents, and fit their weights."""

import math
from dataclasses import dataclass

import numpy as np

from pgmpy_lingam._numerics.bic import bic_edges, confirm_edges
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights, regress
from pgmpy_lingam._numerics.plan import Equations, FitEquations, Ordering
from pgmpy_lingam._numerics.robust import in_normal_scores
from pgmpy_lingam._numerics.sample import Sample, TooFewRows
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.settings import quiet_solvers
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Indices, Mask

# Parents by the adaptive lasso (Zou 2006), with the penalty chosen by BIC.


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


@dataclass(frozen=True)
class Pruning(FitEquations):
    """``method`` is an estimator's ``prune``."""

    method: str | None
    logistic: bool = False  # Whether the parents of a two-valued variable must also pass a logistic regression.

    def __call__(
        self, sample: Sample, ordering: Ordering, constraints: Constraints, team: Team, progress: Progress
    ) -> Equations:
        order = ordering.order
        sparsity = ordering.plan.edge_sparsity
        edges = constraints.candidates(order)
        if self.method is None and sample.wide:
            raise TooFewRows(
                "prune=None regresses each variable on all its predecessors, which needs more distinct rows than "
                f'variables; the table has {sample.n_rows} rows and {sample.n_variables} variables. Use prune="bic" '
                'or prune="adaptive_lasso".'
            )
        if self.method is not None and edges.any():
            # The lasso's adaptive weights need a least-squares fit, which on a wide table exists only for a shortlist.
            if self.method == "bic" or sample.wide:
                judged = in_normal_scores(sample) if ordering.plan.ranks else sample
                edges, sparsity = bic_edges(judged, order, edges, constraints.required, sparsity, team, progress)
            if self.method == "adaptive_lasso":
                edges = adaptive_lasso_edges(sample, edges, constraints.required, progress)
            sparsity = confirm_edges(sample, order, edges, constraints, sparsity, self.logistic)
        return Equations(edges, *fit_weights(sample, order, edges), sparsity)
