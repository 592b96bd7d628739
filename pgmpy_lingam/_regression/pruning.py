"""The usual second step of a fit: select each variable's parents, and fit their weights."""

from dataclasses import dataclass

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.recipe import Equations, FitEquations, Ordering
from pgmpy_lingam._core.sample import Sample, TooFewRows
from pgmpy_lingam._regression.adaptive_lasso import adaptive_lasso_edges
from pgmpy_lingam._regression.bic import bic_edges
from pgmpy_lingam._regression.confirm import confirm_edges
from pgmpy_lingam._regression.least_squares import fit_weights
from pgmpy_lingam._runtime.progress import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._statistics.ranks import in_normal_scores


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
