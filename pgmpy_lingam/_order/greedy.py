"""The DirectLiNGAM search (Shimizu et al. 2009, 2011): take the most exogenous variable, regress it out, and repeat.

A variable x is exogenous if and only if it is independent of the residual y - x cov(x, y) / var(x) of every other
variable y. The ``Measure`` scores that dependence. The variant for wide tables is this package's own.
"""

from collections.abc import Callable

import numpy as np

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._order.measure import Measure, Residuals, SelectedResiduals
from pgmpy_lingam._runtime.compiler import interpreted
from pgmpy_lingam._runtime.messages import Progress
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Indices, Mask


def order_by_choice(
    choose: Callable[[Indices], int], remove: Callable[[int], None], precedes: Mask, progress: Progress
) -> Indices:
    """Return the variables, causes first. A candidate is one that no unordered variable must precede."""
    waiting_for = precedes.sum(axis=0)
    is_constrained = waiting_for.any()
    order: list[int] = []
    for _ in progress(range(len(precedes) - 1), "Ordering"):
        if order:
            remove(order[-1])
        chosen = choose((waiting_for == 0).nonzero()[0])
        order.append(chosen)
        waiting_for[chosen] = -1
        if is_constrained:
            waiting_for -= precedes[chosen]
    return np.array([*order, waiting_for.argmax()])


def greedy_order(
    sample: Sample, measure: Measure, constraints: Constraints, pool: ThreadPool, progress: Progress
) -> Indices:
    residuals = SelectedResiduals(sample, pool, constraints) if sample.wide else Residuals(sample, pool)
    screen = None if interpreted() else measure.screen(residuals)

    def choose(candidates: Indices) -> int:
        if len(candidates) > 1:
            candidates = measure.shortlist(residuals, candidates) if screen is None else screen.survivors(candidates)
        return _most_exogenous(residuals, measure, candidates)

    return order_by_choice(choose, residuals.remove, constraints.precedes, progress)


def _most_exogenous(residuals: Residuals, measure: Measure, candidates: Indices) -> int:
    """Return the candidate of least float64 score. A tie goes to the earlier column."""
    if len(candidates) == 1:
        return int(candidates[0])
    winner = -1
    least = np.inf
    for candidate in sorted(candidates.tolist()):
        term = measure.terms(residuals, candidate)
        opponents = residuals.remaining[residuals.remaining != candidate]
        score = 0.0
        for opponent in opponents[np.argsort(-np.abs(residuals.corr[candidate, opponents]))]:
            score += term(opponent)
            if score >= least:
                break
        else:
            winner = candidate
            least = score
    return winner
