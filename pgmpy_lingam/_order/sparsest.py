"""The order of least Gaussian BIC, for tables in which the shapes of the noises say little or mislead.

The search is an iterated local search over orders, as in FLOP (Wienöbst et al. 2025), with a penalty of 2 log n per
edge. The rules for when it replaces another order are this package's own.
"""

import math
from dataclasses import replace

import numpy as np

from pgmpy_lingam._numerics.bic import strict_penalty
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._numerics.shapes import piled
from pgmpy_lingam._order.dense_search import LEAST_GAIN
from pgmpy_lingam._order.directions import MOST_ROWS
from pgmpy_lingam._order.linear import Task, with_logistic
from pgmpy_lingam._order.sparse_search import Scored, SparseSearch
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.types import Indices, Mask

_RESTARTS = 20  # Further ones seldom find a sparser graph.
_MOST_RESTARTED = 30  # Among more variables, a restart costs more than the rest of the fit, so there are fewer.
# About five edges must be saved by a move that overrules the heuristic. Hidden causes and curves often fake fewer.
_EDGES_TO_MOVE = 4.75


def sparsest_order(task: Task, start: Indices, is_rejected: bool) -> Indices:
    """Return the order of the sparsest graph."""
    is_faked = is_rejected or (piled(task.sample) & ~task.sample.two_valued).any()
    order = (
        sparser_order(task.sample, task.constraints, start, task.progress)
        if is_faked
        else _for_gaussian_noise(task, start)
    )
    return with_logistic(task, order, moves_all=False)


def guessed_order(task: Task, guess: Indices) -> Indices:
    """Return the heuristic's order, after the moves that conditional independence clearly calls for."""
    search = _gaussian_search(task.sample, replace(Constraints.none(len(guess)), precedes=task.constraints.precedes))
    return search.climb(guess, least_gain=_EDGES_TO_MOVE * search.penalty).order


def _gaussian_search(sample: Sample, constraints: Constraints) -> SparseSearch:
    """With more rows, the faint edges that any fault leaves would hide the sparsity."""
    penalty = strict_penalty(min(sample.n_independent, MOST_ROWS))
    return SparseSearch.of(sample, constraints, penalty, MOST_ROWS, has_shapes=False)


def _for_gaussian_noise(task: Task, start: Indices) -> Indices:
    """What little the shapes say decides among the sparsest graphs. One faint shape must not undo a collider."""
    sample = task.sample
    penalty = strict_penalty(sample.n_rows)
    gaussian = SparseSearch.of(sample, task.constraints, penalty, has_shapes=False)
    sparsest = iterated_search(gaussian, start, task.constraints.precedes, task.progress)
    search = SparseSearch.of(sample, task.constraints, penalty)
    kept, found = (search.climb(order, task.progress) for order in (start, sparsest.order))
    best = found.order if found.cost < kept.cost - LEAST_GAIN else kept.order
    return best if gaussian.cost(best) < sparsest.cost + penalty / 2 else sparsest.order


def sparser_order(sample: Sample, constraints: Constraints, start: Indices, progress: Progress) -> Indices:
    """Go by sparsity alone, as where rounding or a cap fakes a shape. The start stays unless an edge is saved."""
    search = _gaussian_search(sample, constraints)
    sparsest = iterated_search(search, start, constraints.precedes, progress)
    return sparsest.order if sparsest.cost < search.cost(start) - search.penalty / 2 else start


def iterated_search(search: SparseSearch, start: Indices, precedes: Mask, progress: Progress) -> Scored:
    """Restart a local search from its best order with a few swaps, as FLOP does (Wienöbst et al. 2025)."""
    best = search.climb(start, progress)
    rng = np.random.default_rng(0)  # The swaps are the same in every run, and belong to places, not to columns.
    for _ in range(int(_RESTARTS * min(_MOST_RESTARTED / len(start), 1) ** 3)):
        found = search.climb(_perturbed(best.order, precedes, rng))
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
