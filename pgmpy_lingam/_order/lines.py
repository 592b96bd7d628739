"""The linear search of one sample: a first order, its repair, and the test of the model that results."""

from functools import cached_property

import numpy as np

from pgmpy_lingam._numerics.bic import bic_edges, confirm_edges, estimate_sparsity, sparse_penalty
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import fit_weights
from pgmpy_lingam._numerics.plan import Equations, Plan, Sparsity, Start
from pgmpy_lingam._numerics.rejection import Look, misfit, quick_look, rejects_model
from pgmpy_lingam._numerics.robust import in_normal_scores
from pgmpy_lingam._numerics.sample import Sample, thinned
from pgmpy_lingam._order.greedy import greedy_order
from pgmpy_lingam._order.layers import layered_order
from pgmpy_lingam._order.measure import Measure
from pgmpy_lingam._order.repair import MOST_SWEEPS, DenseRepair, Repaired, non_gaussian_gain, unmixing
from pgmpy_lingam._order.scored import reorder_mixed
from pgmpy_lingam._order.sparse_repair import repair_sparse
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_SPARSE_SHARE = 0.45  # With more of the pairs joined, selecting parents gains nothing over taking all predecessors.
_SWEEPS_BEFORE_SPARSE = 2  # Dense sweeps are cheap, and leave the sparse ones less to do.
_ROWS_PER_VARIABLE_TO_SWEEP = 3  # Fewer cannot bear a regression on all the predecessors.
_ROWS_PER_VARIABLE_TO_AVERAGE = 25  # With fewer, many orders are about equally likely.
_POINT_MASS = 0.2  # In deviations. Half of a Gaussian noise spans 1.35, and half of a real one seldom under 0.35.
_ROWS_FOR_MISFIT = 2000  # Its error is then far below any limit that it is held against.
_ROWS_FOR_POINT_MASSES = 300  # So many show one that holds half of the rows.


class LinearSearch:
    """Each step runs when its result is first read, and only once."""

    def __init__(
        self, sample: Sample, plan: Plan, measure: Measure, constraints: Constraints, team: Team, progress: Progress
    ) -> None:
        self.sample = sample
        self._plan = plan
        self._measure = measure
        self._constraints = constraints
        self._team = team
        self._progress = progress
        self._equations: dict[bytes, Equations] = {}
        self._looks: dict[tuple[bytes, bool], Look] = {}

    @cached_property
    def first(self) -> Indices:
        if self._plan.start is Start.LAYERS:
            return layered_order(self.sample, self._constraints.precedes, self._team, self._progress)
        return greedy_order(self.sample, self._measure, self._constraints, self._team, self._progress)

    @cached_property
    def sparsity(self) -> Sparsity | None:
        return self._plan.order_sparsity or estimate_sparsity(self.sample, self.first, self._constraints)

    @property
    def continuous(self) -> Indices:
        """The repaired order, as if every variable were continuous."""
        return self._repaired[0]

    @cached_property
    def best(self) -> Indices:
        """The repaired order, with a logistic likelihood for each two-valued variable."""
        order = self.continuous
        if not self.sample.two_valued.any():
            return order
        return reorder_mixed(self.sample, order, self.edges(order), self._constraints, self._progress)

    def edges(self, order: Indices) -> Mask:
        """Return the edges that an order needs, forbidden or not: their lack is no fault of the order."""
        return self._equations_of(order).edges

    def look(self, order: Indices) -> Look:
        is_repaired = order is not self.first and order is self.continuous  # Reading ``continuous`` runs the repair.
        key = order.tobytes(), is_repaired
        if key not in self._looks:
            self._looks[key] = quick_look(self.sample, self._repaired[1]() if is_repaired else self._unmixing(order))
        return self._looks[key]

    def is_rejected(self, order: Indices) -> bool:
        """Tell whether the noises in this order depend on each other."""
        look = self.look(order)
        return not look.is_clear and rejects_model(self.sample, order, self.edges(order), look)

    def misfit(self, order: Indices) -> float:
        """Return the dependence that the equations leave among the noises of the graded variables."""
        return misfit(self._unmixing(order)[~self.sample.two_valued] @ thinned(self.sample, _ROWS_FOR_MISFIT))

    def likelihood(self, order: Indices) -> float:
        """Return the log-likelihood of an order with all its edges, less that of Gaussian noises."""
        noises = unmixing(self.sample.cholesky(order), order) @ self.sample.values
        return sum(non_gaussian_gain(noise, 1.0, noise, 0.0, len(noise), 0) for noise in noises) / 2

    @cached_property
    def has_point_masses(self) -> bool:
        """Whether most noises in the first order take about one value in half of the rows.

        Then the least error in a weight looks like a large misfit.
        """
        rows = self.sample.shuffle[:_ROWS_FOR_POINT_MASSES]
        unmixing = self._unmixing(self.first)
        noises = np.sort(unmixing[unmixing.any(axis=1)] @ self.sample.values.take(rows, axis=1))
        half = len(rows) // 2
        shortest_halves = (noises[:, half : 2 * half] - noises[:, :half]).min(axis=1)
        return bool(np.median(shortest_halves) < _POINT_MASS)

    def _unmixing(self, order: Indices) -> Floats:
        edges, weights, variances, *_ = self._equations_of(order)
        has_noise = ~(self.sample.two_valued & edges.any(axis=0))
        return (np.eye(len(order)) - weights.T) * (has_noise / np.sqrt(np.maximum(variances, 1e-30)))[:, None]

    def _equations_of(self, order: Indices) -> Equations:
        key = order.tobytes()
        if key not in self._equations:
            sample = self.sample
            free = Constraints.none(len(order))
            edges = free.candidates(order)
            judged = in_normal_scores(sample) if self._plan.ranks else sample
            sparsity = self._plan.edge_sparsity
            edges, sparsity = bic_edges(judged, order, edges, free.required, sparsity, self._team, self._progress)
            confirm_edges(sample, order, edges, free, sparsity, is_logistic=True)
            self._equations[key] = Equations(edges, *fit_weights(sample, order, edges))
        return self._equations[key]

    @cached_property
    def _repaired(self) -> Repaired:
        sample = self.sample
        order = self.first
        constraints = self._constraints
        progress = self._progress
        if self.sparsity is None or sample.wide:
            return repair_sparse(sample, order, constraints, sparse_penalty(sample), progress)
        # The sparse score compares residual variances, which the correlations of collinear data do not resolve.
        if self.sparsity.share < _SPARSE_SHARE and sample.well_conditioned:
            sweeps = _SWEEPS_BEFORE_SPARSE
            if self._plan.start is Start.LAYERS:  # After the quick start, one sweep is enough.
                sweeps = int(sample.n_rows >= _ROWS_PER_VARIABLE_TO_SWEEP * sample.n_variables)
            if sweeps:
                order = DenseRepair(sample, order, constraints.precedes).climb(sweeps, progress)
            return repair_sparse(sample, order, constraints, self.sparsity.penalty, progress)
        repair = DenseRepair(sample, order, constraints.precedes)
        order = repair.climb(MOST_SWEEPS, progress)
        if sample.n_rows < _ROWS_PER_VARIABLE_TO_AVERAGE * sample.n_variables:
            order = repair.average(progress)
        return order, lambda: unmixing(sample.cholesky(order), order)
