"""The order of the linear model: an initial one, and a local search on the likelihood that improves it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from pgmpy_lingam._numerics.bic import Sparsity, estimate_sparsity, sparse_penalty
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.logarithms import Logged
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._order.dense_search import MOST_SWEEPS, DenseSearch, unmixing
from pgmpy_lingam._order.greedy import greedy_order
from pgmpy_lingam._order.layers import layered_order
from pgmpy_lingam._order.linear_fits import LinearFits
from pgmpy_lingam._order.measure import Measure
from pgmpy_lingam._order.scored import reorder_mixed
from pgmpy_lingam._order.sparse_search import SparseSearch
from pgmpy_lingam._pipeline.plan import Plan, Start
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_SPARSE_SHARE = 0.45  # With more of the pairs joined, selecting parents gains nothing over taking all predecessors.
_SWEEPS_BEFORE_SPARSE = 2  # Dense sweeps are cheap, and leave the sparse ones less to do.
_ROWS_PER_VARIABLE_TO_SWEEP = 3  # Fewer cannot bear a regression on all the predecessors.
_ROWS_PER_VARIABLE_TO_AVERAGE = 25  # With fewer, many orders are about equally likely.


@dataclass(frozen=True)
class Task:
    """What every search is given. ``logged`` marks the variables that the sample holds in logarithms."""

    sample: Sample
    plan: Plan
    measure: Measure
    constraints: Constraints
    pool: ThreadPool
    progress: Progress
    logged: Mask | None = None

    @cached_property
    def fits(self) -> LinearFits:
        return LinearFits(self.sample, self.plan, self.pool, self.progress)

    def on(self, logged: Logged | None) -> "Task":
        """Return the task in logarithms, if there are any."""
        if logged is None:
            return self
        return replace(self, sample=logged.sample, plan=replace(self.plan, logarithms=True), logged=logged.taken)


class LocalOptimum(NamedTuple):
    order: Indices
    sparsity: Sparsity | None  # That which chose the search.
    to_residuals: Floats  # The matrix that turns the variables into their standardised residuals.


def initial_order(task: Task) -> Indices:
    if task.plan.start is Start.LAYERS:
        return layered_order(task.sample, task.constraints.precedes, task.pool, task.progress)
    return greedy_order(task.sample, task.measure, task.constraints, task.pool, task.progress)


def local_search(task: Task, start: Indices) -> LocalOptimum:
    """Improve an order by the search that suits the density of its graph."""
    sample = task.sample
    sparsity = task.plan.order_sparsity or estimate_sparsity(sample, start, task.constraints)
    if sparsity is None or sample.wide:
        order, to_residuals = _sparse_search(task, start, sparse_penalty(sample))
    elif _is_sparse(sample, sparsity):
        order, to_residuals = _sparse_search(task, _after_dense_sweeps(task, start), sparsity.penalty)
    else:
        order, to_residuals = _dense_search(task, start)
    return LocalOptimum(order, sparsity, to_residuals)


def with_logistic(task: Task, order: Indices, moves_all: bool = True) -> Indices:
    """Improve an order that was found as if every variable were continuous."""
    if not (task.sample.two_valued & task.sample.joined).any():
        return order
    return reorder_mixed(task.sample, order, task.fits.edges(order), task.constraints, task.progress, moves_all)


def _is_sparse(sample: Sample, sparsity: Sparsity) -> bool:
    # The sparse score compares residual variances, which the correlations of collinear data do not resolve.
    return sparsity.share < _SPARSE_SHARE and sample.well_conditioned


def _after_dense_sweeps(task: Task, order: Indices) -> Indices:
    sample = task.sample
    sweeps = _SWEEPS_BEFORE_SPARSE
    if task.plan.start is Start.LAYERS:  # After the quick start, one sweep is enough.
        sweeps = int(sample.n_rows >= _ROWS_PER_VARIABLE_TO_SWEEP * sample.n_variables)
    return DenseSearch(sample, order, task.constraints.precedes).climb(sweeps, task.progress) if sweeps else order


def _sparse_search(task: Task, start: Indices, penalty: float) -> tuple[Indices, Floats]:
    search = SparseSearch.of(task.sample, task.constraints, penalty)
    return search.climb(start, task.progress).order, search.unmixing()


def _dense_search(task: Task, start: Indices) -> tuple[Indices, Floats]:
    sample = task.sample
    search = DenseSearch(sample, start, task.constraints.precedes)
    order = search.climb(MOST_SWEEPS, task.progress)
    if sample.n_rows < _ROWS_PER_VARIABLE_TO_AVERAGE * sample.n_variables:
        order = search.average(task.progress)
    return order, unmixing(sample.cholesky(order), order)
