"""Exact pruning: discard the candidates that cannot win a step, scoring as few pairs as possible.

A candidate's score is a sum of non-negative terms, one per opponent, so a partial sum bounds it from
below. Each term comes as an interval that covers its rounding error, and a candidate is dropped only when
its lower bound passes another's upper bound. So the float64 winner survives however the threads interleave.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._ordering.measures.residuals import Residuals
from pgmpy_lingam._runtime.compiler import Kernel, jitable
from pgmpy_lingam._runtime.jobs import Job, items
from pgmpy_lingam._runtime.types import Floats, Indices, Mask, Singles

# Bounds on the error of a mean over a standardised row. The tests measure the margin.
SINGLE_ERROR = 5e-7
DOUBLE_ERROR = 1e-12


class Rows(NamedTuple):
    """The residuals as kernels see them, and what the measure prepares for each step."""

    single: Singles
    double: Floats
    corr: Floats
    n_rows: int
    own: Floats  # Two numbers per variable.
    settled: Singles  # The upper bound of each term that is already in the first pass's sums, or -1.


class _Ledger(NamedTuple):
    opponents: np.ndarray  # Each candidate's opponents, the worst that it has met first.
    terms: Singles  # Their upper bounds when last scored.
    low: Floats
    high: Floats  # Infinite for a candidate that was dropped.
    expected: Floats  # The sum of a candidate's terms.
    best: Floats  # One number, shared by the threads. A lost update only costs time.
    n_scored: Indices


@jitable
def residual_scale(rho: float, precise: bool) -> tuple[float, float]:
    """Return the factor that standardises a residual, and the error bound of a mean over that residual."""
    variance = 1 - rho * rho
    if not variance > 1e-16:
        variance = 1e-16
    scale = 1 / math.sqrt(variance)
    return scale, DOUBLE_ERROR / variance + (0.0 if precise else SINGLE_ERROR * scale)


def make_scan(term_bounds: Callable[[Rows, int, int, bool], tuple[float, float]]) -> Kernel:
    """Compile the pruning loop around a measure's ``term_bounds(rows, candidate, opponent, precise)``."""

    def scan(job: Job, queue: Indices, unordered: Mask, rows: Rows, ledger: _Ledger, precise: bool) -> None:
        opponents, terms, lows, highs, expected, best, n_scored = ledger
        settled = rows.settled
        for k in items(job):
            i = queue[k]
            low = lows[i]
            high = highs[i]
            for slot in range(opponents.shape[1]):
                if low > best[0]:
                    high = np.inf
                    break
                j = opponents[i, slot]
                upper = 0.0
                # The float64 pass skips the terms that float32 has shown to be zero.
                if unordered[j] and j != i and (terms[i, slot] > 0 or not precise):
                    upper = settled[i, j]
                    if precise or upper < 0:
                        lower, upper = term_bounds(rows, i, j, precise)
                        low += lower
                        high += upper
                        n_scored[i] += 1
                expected[i] -= terms[i, slot]
                place = slot
                while place > 0 and terms[i, place - 1] < upper:
                    opponents[i, place] = opponents[i, place - 1]
                    terms[i, place] = terms[i, place - 1]
                    place -= 1
                opponents[i, place] = j
                terms[i, place] = upper
                expected[i] += terms[i, place]
            lows[i] = low
            highs[i] = high
            if high < best[0]:
                best[0] = high

    scan.__qualname__ = f"scan_{term_bounds.__name__}"
    return Kernel(scan)


class Screen:
    """Narrows each step's candidates in float32, then in float64 if several are too close to call.

    ``prepare(residuals, rows, precise)`` fills ``rows.own`` and ``rows.settled``. It returns the bounds of the
    part of each variable's score that is known before any pair is scored.
    """

    def __init__(
        self,
        residuals: Residuals,
        scan: Kernel,
        prepare: Callable[[Residuals, Rows, bool], tuple[Floats | float, Floats | float]],
    ) -> None:
        p = len(residuals.corr)
        self._residuals = residuals
        self._scan = scan
        self._prepare = prepare
        prepared = np.zeros((p, 2)), np.full((p, p), -1, np.float32)
        self._rows = Rows(residuals.single, residuals.double, residuals.corr, residuals.n_rows, *prepared)
        opponents = np.argsort(-np.abs(residuals.corr), axis=1).astype(np.int32)
        terms = np.zeros((p, p), np.float32)
        low, high, expected = np.zeros((3, p))
        self.ledger = _Ledger(opponents, terms, low, high, expected, np.zeros(1), np.zeros(p, np.intp))

    def survivors(self, candidates: Indices) -> Indices:
        residuals = self._residuals
        ledger = self.ledger
        queue = candidates
        for precise in (False, True):
            ledger.low[:], ledger.high[:] = self._prepare(residuals, self._rows, precise)
            queue = queue[(ledger.expected + ledger.low)[queue].argsort()]  # The sooner the winner, the more is pruned.
            ledger.best[0] = np.inf
            arguments = queue, residuals.unordered, self._rows, ledger, precise
            pairs = len(residuals.remaining) if precise else 2 + len(residuals.remaining) / 20
            residuals.team.share(self._scan, len(queue), 2 * pairs * residuals.n_rows, *arguments, in_order=True)
            queue = queue[ledger.low[queue] <= ledger.best[0]]
            if len(queue) == 1:
                break
        return queue
