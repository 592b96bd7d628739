"""The pairwise likelihood ratio of Hyvärinen and Smith (2013).

With J the negentropy and r(i|j) the standardised residual of i on j, the evidence that i precedes j is
D(i, j) = J(x_i) + J(r(j|i)) - J(x_j) - J(r(i|j)). A candidate's term is min(0, D(i, j)) ** 2.
"""

from collections.abc import Callable

import numpy as np

from pgmpy_lingam._ordering.measures.expansion import expand
from pgmpy_lingam._ordering.measures.measure import Measure
from pgmpy_lingam._ordering.measures.negentropy import bounded, exponentials, moments, negentropies, negentropy, terms
from pgmpy_lingam._ordering.measures.residuals import Residuals
from pgmpy_lingam._ordering.measures.screen import DOUBLE_ERROR, Rows, Screen, make_scan, residual_scale
from pgmpy_lingam._runtime.compiler import Kernel, interpreted, jitable
from pgmpy_lingam._runtime.jobs import Job, items
from pgmpy_lingam._runtime.lanes import Lanes
from pgmpy_lingam._runtime.types import Floats, Indices, Singles
from pgmpy_lingam._runtime.vector import row_sums

# The expansion pays on a long table, if enough pairs are nearly uncorrelated.
_ROWS_TO_EXPAND = 25_000  # In fewer, float32 alone settles most pairs.
_ROWS_PER_VARIABLE_TO_EXPAND = 400  # Its matrix products cover every pair, whereas the screen skips most.
_WEAK_CORRELATION = 0.03  # Beyond this, its error bound is too wide to decide anything.
_WEAK_SHARE = 0.25  # The share of the pairs that must be so weak.
_NUMPY_ERROR = 2e-5  # A bound on the error of ``evidence`` for an uncorrelated pair. The tests measure the margin.


def _terms(u: Lanes) -> tuple:
    return terms(u, *exponentials(u))


@row_sums(3)
def own_sums(x: Lanes, _: Lanes, scale: Lanes) -> tuple:
    return _terms(scale * x)


@row_sums(6)
def pair_sums(x: Lanes, y: Lanes, a: Lanes, b: Lanes) -> tuple:
    return *_terms(a * y + b * x), *_terms(a * x + b * y)


@jitable
def pwling_bounds(rows: Rows, i: int, j: int, precise: bool) -> tuple[float, float]:
    single, double, corr, n, own, _ = rows
    scale, error = residual_scale(corr[i, j], precise)
    factors = scale, -scale * corr[i, j]
    sums = pair_sums(double[i], double[j], factors) if precise else pair_sums(single[i], single[j], factors)
    even, odd = moments(sums[0], sums[1], sums[2], double.shape[1], n)
    forward, forward_error = bounded(even, odd, error)
    even, odd = moments(sums[3], sums[4], sums[5], double.shape[1], n)
    backward, backward_error = bounded(even, odd, error)
    against = own[j, 0] + backward - own[i, 0] - forward
    if error > 1e-2:  # Too collinear to say: no negentropy is as large as this error.
        against = 0.0
        forward_error = 100.0
    error = own[i, 1] + own[j, 1] + forward_error + backward_error
    low = against - error
    high = against + error
    return low * low if low > 0 else 0.0, high * high if high > 0 else 0.0


@Kernel
def own_negentropies(job: Job, remaining: Indices, double: Floats, n: int, own: Floats) -> None:
    for k in items(job):
        i = remaining[k]
        sums = own_sums(double[i], double[i], (1.0,))
        even, odd = moments(sums[0], sums[1], sums[2], double.shape[1], n)
        own[i, 0], own[i, 1] = bounded(even, odd, DOUBLE_ERROR)


class _Preparation:
    """Finds the variables' own negentropies at each step, and on a long table the faint terms too."""

    def __init__(self) -> None:
        self._expanded = False

    def __call__(self, residuals: Residuals, rows: Rows, precise: bool) -> tuple[Floats | float, Floats | float]:
        remaining = residuals.remaining
        was_expanded = self._expanded
        if was_expanded:
            rows.settled.fill(-1.0)
            self._expanded = False
        if not precise and rows.n_rows >= max(_ROWS_TO_EXPAND, _ROWS_PER_VARIABLE_TO_EXPAND * len(remaining)):
            rho = rows.corr[np.ix_(remaining, remaining)]
            if np.mean(np.abs(rho) < _WEAK_CORRELATION) > _WEAK_SHARE:
                self._expanded = True
                np.fill_diagonal(rho, 0.0)
                return _settle_faint_terms(residuals, rows, rho)
        if was_expanded or not precise:  # Otherwise the first pass has left them in float64.
            arguments = remaining, rows.double, rows.n_rows, rows.own
            residuals.team.share(own_negentropies, len(remaining), 3 * rows.n_rows, *arguments)
        return 0.0, 0.0


def _settle_faint_terms(residuals: Residuals, rows: Rows, rho: Floats) -> tuple[Floats, Floats]:
    """Settle the terms that are surely zero, or that the expansion bounds more tightly than a kernel would."""
    remaining = residuals.remaining
    own, own_error, change, change_error = expand(residuals, rho)
    rows.own[remaining, 0] = own
    rows.own[remaining, 1] = own_error
    against = change - change.T
    error = change_error + change_error.T
    lower = np.maximum(against - error, 0.0) ** 2
    upper = np.maximum(against + error, 0.0) ** 2
    settled = (upper == 0) | (error < 2 * (own_error + own_error[:, None]))
    rows.settled[np.ix_(remaining, remaining)] = np.where(settled, upper, -1.0)
    low, high = np.zeros((2, len(rows.corr)))
    low[remaining] = lower.sum(axis=1, where=settled)
    high[remaining] = upper.sum(axis=1, where=settled)
    return low, high


@Kernel
def _all_pairs(job: Job, remaining: Indices, single: Singles, corr: Floats, n: int, forward: Floats) -> None:
    """Fill in J(r(j|i)) for each pair of remaining variables."""
    for k in items(job):
        i = remaining[k]
        for j in remaining[:k]:
            scale = residual_scale(corr[i, j], False)[0]
            sums = pair_sums(single[i], single[j], (scale, -scale * corr[i, j]))
            even, odd = moments(sums[0], sums[1], sums[2], single.shape[1], n)
            forward[i, j] = bounded(even, odd, 0.0)[0]
            even, odd = moments(sums[3], sums[4], sums[5], single.shape[1], n)
            forward[j, i] = bounded(even, odd, 0.0)[0]


def evidence(residuals: Residuals) -> Floats:
    """Return D(i, j) for all pairs of remaining variables to float32's precision, and zero for the others."""
    remaining = residuals.remaining
    n = residuals.n_rows
    forward = np.zeros(residuals.corr.shape)
    rows = residuals.single[remaining, :n]
    grid = np.ix_(remaining, remaining)
    if interpreted():
        for x, i in zip(rows, remaining, strict=True):
            rho = residuals.corr[i, remaining, None].astype(np.float32)
            forward[i, remaining] = negentropies((rows - rho * x) / np.sqrt(np.maximum(1 - rho * rho, 1e-12)))
    else:
        residuals.team.share(
            _all_pairs, len(remaining), len(remaining) * n, remaining, residuals.single, residuals.corr, n, forward
        )
    forward[grid] += negentropies(rows)[:, None]
    return forward - forward.T


scan = make_scan(pwling_bounds)


class Pwling(Measure):
    def terms(self, residuals: Residuals, candidate: int) -> Callable[[int], float]:
        own = negentropy(residuals.values[candidate])

        def term(opponent: int) -> float:
            forward = own + negentropy(residuals.residual(opponent, candidate))
            backward = negentropy(residuals.values[opponent]) + negentropy(residuals.residual(candidate, opponent))
            return min(0.0, forward - backward) ** 2

        return term

    def screen(self, residuals: Residuals) -> Screen:
        return Screen(residuals, scan, _Preparation())

    def shortlist(self, residuals: Residuals, candidates: Indices) -> Indices:
        grid = np.ix_(candidates, residuals.remaining)
        against = -evidence(residuals)[grid]
        rho = residuals.corr[grid]
        error = _NUMPY_ERROR / np.sqrt(np.maximum(1 - rho * rho, 1e-16)) * (candidates[:, None] != residuals.remaining)
        low, high = ((np.maximum(against + sign * error, 0) ** 2).sum(axis=1) for sign in (-1, 1))
        return candidates[low <= high.min()]
