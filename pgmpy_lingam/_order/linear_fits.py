"""The linear model of one sample in any order: its edges, their directions, and the dependence among its residuals."""

from functools import cached_property

import numpy as np

from pgmpy_lingam._numerics.bic import bic_edges, confirm_edges
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights
from pgmpy_lingam._numerics.rejection import rejects_model, residual_dependence, screening_test
from pgmpy_lingam._numerics.robust import in_normal_scores
from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._order.directions import CLEAR_RATIO, MOST_ROWS, Noises
from pgmpy_lingam._pipeline.plan import Equations, Plan
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


class LinearFits:
    """Each order's equations are fitted once. They ignore the knowledge: a forbidden edge is no fault of an order."""

    def __init__(self, sample: Sample, plan: Plan, pool: ThreadPool, progress: Progress) -> None:
        self.sample = sample
        self._plan = plan
        self._pool = pool
        self._progress = progress
        self._equations: dict[bytes, Equations] = {}
        self._dependences: dict[bytes, float] = {}

    def edges(self, order: Indices) -> Mask:
        return self._equations_of(order).edges

    def is_rejected(self, order: Indices, to_residuals: Floats | None = None) -> bool:
        """Test the residuals for independence. If a search has left ``to_residuals``, a valid table needs no fit."""
        screening = screening_test(self.sample, self.unmixing(order) if to_residuals is None else to_residuals)
        return not screening.is_clear and rejects_model(self.sample, order, self.edges(order), screening)

    def residual_dependence(self, order: Indices) -> float:
        """Return the dependence that the equations leave among the noises of the graded variables."""
        key = order.tobytes()
        if key not in self._dependences:
            graded = ~self.sample.two_valued
            self._dependences[key] = residual_dependence(
                self.unmixing(order)[graded] @ self._rows, self.sample.joined[graded]
            )
        return self._dependences[key]

    def are_most_clear(self, order: Indices) -> bool:
        """Tell whether the likelihood ratios of half the edges pass what chance and the misfit could give them.

        The residual dependence is twice the mutual information that the equations leave, for each variable.
        """
        edges, weights, *_ = self._equations_of(order)
        noises = Noises(self.sample, weights, ~self.sample.two_valued)
        is_clear = noises.log_ratios() > CLEAR_RATIO + noises.n_rows * self.residual_dependence(order) / 2
        return bool(2 * is_clear.sum() >= edges[np.ix_(*[~self.sample.two_valued] * 2)].sum() > 0)

    def unmixing(self, order: Indices) -> Floats:
        """Return the matrix that turns the variables into their standardised residuals."""
        edges, weights, variances, *_ = self._equations_of(order)
        has_noise = ~(self.sample.two_valued & edges.any(axis=0))
        return (np.eye(len(order)) - weights.T) * (has_noise / np.sqrt(np.maximum(variances, 1e-30)))[:, None]

    @cached_property
    def _rows(self) -> Floats:
        return thinned(self.sample, MOST_ROWS)

    def _equations_of(self, order: Indices) -> Equations:
        key = order.tobytes()
        if key not in self._equations:
            sample = self.sample
            free = Constraints.none(len(order))
            edges = free.candidates(order)
            judged = in_normal_scores(sample) if self._plan.ranks else sample
            sparsity = self._plan.edge_sparsity
            edges, sparsity = bic_edges(judged, order, edges, free.required, sparsity, self._pool, self._progress)
            confirm_edges(sample, order, edges, free, sparsity, is_logistic=True)
            self._equations[key] = Equations(edges, *fit_weights(sample, order, edges))
        return self._equations[key]
