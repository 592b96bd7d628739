"""The order of least Gaussian BIC, for tables in which the shapes of the noises say little or mislead.

The search is an iterated local search over orders, as in FLOP (Wienöbst et al. 2025), with a penalty of 2 log n per
edge. The rules for when it replaces the non-Gaussian order are this package's own.
"""

import math

import numpy as np

from pgmpy_lingam._numerics.bic import estimate_sparsity, sparse_penalty, strict_penalty
from pgmpy_lingam._order.dense_search import LEAST_GAIN
from pgmpy_lingam._order.linear import Task, is_sparse, with_logistic
from pgmpy_lingam._order.linear_fits import MOST_ROWS
from pgmpy_lingam._order.sparse_search import Scored, SparseSearch
from pgmpy_lingam._runtime.types import Indices, Mask

_RESTARTS = 20  # Further ones seldom find a sparser graph.
_MOST_RESTARTED = 30  # Among more variables, a restart costs more than the rest of the fit, so there are fewer.
_SHAPE_ROWS_IF_REJECTED = 1000  # With more, the shapes that rounding fakes would outweigh the sparsity.


def sparsest_order(task: Task, start: Indices, is_rejected: bool) -> Indices | None:
    """Return the order of the sparsest graph, or None if it is no better than ``start``."""
    order = _for_rejected_model(task, start) if is_rejected else _for_gaussian_noise(task, start)
    return None if order is None else with_logistic(task, order, moves_all=False)


def _for_gaussian_noise(task: Task, start: Indices) -> Indices | None:
    """What little the shapes say decides between the two orders. A dense graph is left to them alone."""
    sample = task.sample
    penalty = sparse_penalty(sample) if sample.wide else strict_penalty(sample.n_rows)
    sparsest = _iterated_search(task, SparseSearch(sample, task.constraints, penalty, most_shape_rows=0), start).order
    sparsity = None if task.plan.sparsest else estimate_sparsity(sample, sparsest, task.constraints)
    if sparsity is not None and not is_sparse(sample, sparsity):
        return None
    search = SparseSearch(sample, task.constraints, penalty)
    kept = search.climb(start, task.progress)
    found = search.climb(sparsest, task.progress)
    return found.order if found.cost < kept.cost - LEAST_GAIN else kept.order


def _for_rejected_model(task: Task, start: Indices) -> Indices | None:
    """Whatever rejects a model also fakes faint edges and faint shapes, so only some of the rows count."""
    penalty = strict_penalty(min(task.sample.n_independent, MOST_ROWS))
    least_gain = penalty / 2  # About one edge.
    gaussian = SparseSearch(task.sample, task.constraints, penalty, MOST_ROWS, 0)
    sparsest = _iterated_search(task, gaussian, start)
    if sparsest.cost > gaussian.cost(start) - least_gain:
        return None
    search = SparseSearch(task.sample, task.constraints, penalty, MOST_ROWS, _SHAPE_ROWS_IF_REJECTED)
    found = search.climb(sparsest.order, task.progress)
    return found.order if found.cost < search.cost(start) - least_gain else None


def _iterated_search(task: Task, search: SparseSearch, start: Indices) -> Scored:
    """Restart a local search from its best order with a few swaps, as FLOP does (Wienöbst et al. 2025)."""
    best = search.climb(start, task.progress)
    rng = np.random.default_rng(0)  # The swaps are the same in every run, and belong to places, not to columns.
    for _ in range(int(_RESTARTS * min(_MOST_RESTARTED / len(start), 1) ** 3)):
        found = search.climb(_perturbed(best.order, task.constraints.precedes, rng))
        if found.cost < best.cost - LEAST_GAIN:
            best = found
    return best


def _perturbed(order: Indices, precedes: Mask, rng: np.random.Generator) -> Indices:
    """Swap a few pairs of variables, unless that breaks the knowledge."""
    for pair in rng.integers(len(order), size=(1 + round(math.log(len(order))), 2)):
        swapped = order.copy()
        swapped[pair] = order[pair[::-1]]
        place = swapped.argsort()
        if not (precedes & (place[:, None] > place)).any():
            order = swapped
    return order
