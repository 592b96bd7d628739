"""The linear model of one sample in any order: its edges, its likelihood, and the dependence among its residuals."""

from functools import cached_property

import numpy as np

from pgmpy_lingam._numerics.bic import bic_edges, confirm_edges
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights
from pgmpy_lingam._numerics.plan import Equations, Plan
from pgmpy_lingam._numerics.rejection import rejects_model, residual_dependence, screening_test
from pgmpy_lingam._numerics.robust import in_normal_scores
from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._order.dense_search import total_gain, unmixing
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._runtime.vector import padded_rows

MOST_ROWS = 2000  # Two models are compared on so many rows. The error is then far below any limit that matters.
# Rounding, caps and measurement error leave less residual dependence in nine tables of ten. Curves leave more.
SLIGHT = 0.035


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

    def agree(self, order: Indices, other: Indices) -> bool:
        """Tell whether the edges that one order needs all point forwards in the other."""
        place = other.argsort()
        return not (self.edges(order) & (place[:, None] > place)).any()

    def is_rejected(self, order: Indices, to_residuals: Floats | None = None) -> bool:
        """Test the residuals for independence. If a search has left ``to_residuals``, a valid table needs no fit."""
        screening = screening_test(self.sample, self.unmixing(order) if to_residuals is None else to_residuals)
        return not screening.is_clear and rejects_model(self.sample, order, self.edges(order), screening)

    def residual_dependence(self, order: Indices) -> float:
        """Return the dependence that the equations leave among the noises of the graded variables."""
        key = order.tobytes()
        if key not in self._dependences:
            graded = ~self.sample.two_valued
            self._dependences[key] = residual_dependence(self.unmixing(order)[graded] @ self._rows)
        return self._dependences[key]

    def negentropy(self, order: Indices) -> float:
        """Return the log-likelihood per row by which the noises' shapes beat Gaussian ones, summed over the noises."""
        to_residuals = self.unmixing(order) if self.sample.wide else unmixing(self.sample.cholesky(order), order)
        p, n = self._rows.shape
        noises = padded_rows(p, n)
        np.matmul(to_residuals, self._rows, out=noises[:, :n])
        return total_gain(noises, n) / (2 * n)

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
