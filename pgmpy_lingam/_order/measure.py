"""What the greedy search asks of an independence measure, the residuals that it scores, and how pairs are skipped."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pgmpy_lingam._numerics.bic import sparse_penalty
from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.least_squares import regress
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._numerics.stepwise import select_all
from pgmpy_lingam._runtime.compiler import Kernel, interpreted, jitable
from pgmpy_lingam._runtime.threads import Job, ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask, Singles
from pgmpy_lingam._runtime.vector import mix_both, padded_rows

# What is left of the unordered variables once the ordered ones are regressed out.

# Rank-one updates magnify rounding error. A row is measured afresh once they have by this factor.
_MOST_DRIFT = 1e3
_STRETCH = 4096


@Kernel
def _plan(variable: int, unordered: Mask, corr: Floats, rho: Floats, scale: Floats, drift: Floats) -> bool:
    """Fill in each row's correlation with ``variable`` and the factor that standardises its residual.

    Return whether a row drifts too far.
    """
    drifts = False
    for j in range(len(rho)):
        rho[j] = corr[variable, j] * unordered[j]
        variance = 1 - rho[j] * rho[j]
        scale[j] = 1 / math.sqrt(variance) if variance > 1e-16 else 1e8
        drift[j] *= scale[j] * scale[j]
        drifts |= drift[j] > _MOST_DRIFT
    return drifts


@Kernel
def _regress_out(
    job: Job,
    remaining: Indices,
    source: Floats,
    rho: Floats,
    scale: Floats,
    double: Floats,
    single: Singles,
    corr: Floats,
) -> None:
    """An item is a stretch of one row. The rows' first stretches come first."""
    for item in range(*job):
        i = remaining[item % len(remaining)]
        start = item // len(remaining) * _STRETCH
        a = scale[i]
        b = -scale[i] * rho[i]
        part = slice(start, start + _STRETCH)
        row = double[i, part]
        mix_both(row, a, row, b, source[part], single[i, part])
        if start == 0:
            for j in range(len(rho)):
                corr[i, j] = (a * corr[i, j] + b * rho[j]) * scale[j]


class Residuals:
    """One standardised, zero-padded row per variable in both precisions, and the rows' correlations."""

    def __init__(self, sample: Sample, pool: ThreadPool) -> None:
        p, self.n_rows = sample.values.shape
        self.pool = pool
        self.double: Floats = padded_rows(p, self.n_rows, np.float64)
        self.single: Singles = padded_rows(p, self.n_rows, np.float32)
        self.values = self.double[:, : self.n_rows]
        self.values[:] = self.single[:, : self.n_rows] = sample.values
        self.corr = sample.corr.copy()
        self.unordered = np.ones(p, bool)
        self.remaining = np.arange(p)
        self._rho, self._scale, self._drift = np.ones((3, p))

    def residual(self, effect: int, cause: int) -> Floats:
        """Return the standardised residual of one row on another."""
        x = self.values[cause]
        y = self.values[effect]
        residual = y - (x @ y) / (x @ x) * x
        return residual / (np.sqrt(residual @ residual / self.n_rows) or 1.0)

    def remove(self, variable: int) -> None:
        """Put ``variable`` next in the order."""
        self.unordered[variable] = False
        self.remaining = self.unordered.nonzero()[0]
        self._update(variable)

    def _update(self, variable: int) -> None:
        source = self.double[variable]
        rows = self.remaining
        if interpreted():
            self._replace(rows, self.values[rows] - np.outer(self.corr[variable, rows], self.values[variable]))
            return
        drifts = _plan(variable, self.unordered, self.corr, self._rho, self._scale, self._drift)
        arguments = rows, source, self._rho, self._scale, self.double, self.single, self.corr
        n_items = len(rows) * -(-len(source) // _STRETCH)
        self.pool.share(_regress_out, n_items, 3 * (min(len(source), _STRETCH) + len(self.corr)), *arguments)
        if drifts:
            for row in np.flatnonzero(self._drift > _MOST_DRIFT).tolist():
                self._replace(np.array([row]), self.residual(row, variable)[None])

    def _replace(self, rows: Indices, values: Floats) -> None:
        values -= values.mean(axis=1, keepdims=True)
        std = np.sqrt(np.vecdot(values, values) / self.n_rows)
        values /= np.where(std > 0, std, 1.0)[:, None]
        self.values[rows] = self.single[rows, : self.n_rows] = values
        self.corr[rows] = values @ self.values.T / self.n_rows
        self.corr[:, rows] = self.corr[rows].T
        self._drift[rows] = 1.0


class SelectedResiduals(Residuals):
    """Residuals on a selected few of the ordered variables.

    With no more rows than variables, regressing on all of them would leave nothing after n - 1 steps.
    """

    def __init__(self, sample: Sample, pool: ThreadPool, constraints: Constraints) -> None:
        super().__init__(sample, pool)
        p = sample.n_variables
        self._sample = sample
        self._constraints = constraints
        self._candidates, self._required, self._parents = np.zeros((3, p, p), bool)
        self._penalty = sparse_penalty(sample)

    def _update(self, variable: int) -> None:
        sample = self._sample
        rows = self.remaining
        self._candidates[:, variable] = self._constraints.allowed[variable]
        self._required[:, variable] = self._constraints.required[variable]
        before = self._parents[rows]
        masks = self._candidates, self._required, self._parents
        select_all(self.pool, rows, sample, self._penalty, *masks, size=5)
        changed = rows[(self._parents[rows] != before).any(axis=1)]
        values = sample.values[changed]
        for row, effect in zip(values, changed, strict=True):
            parents = self._parents[effect].nonzero()[0]
            row -= regress(sample, parents, effect)[0] @ sample.values[parents]
        self._replace(changed, values)


# Exact pruning: discard the candidates that cannot win a step, scoring as few pairs as possible.
#
# A candidate's score is a sum of non-negative terms, one per opponent, so a partial sum bounds it from
# below. Each term comes as an interval that covers its rounding error, and a candidate is dropped only when
# its lower bound passes another's upper bound. So the float64 winner survives however the threads interleave.

# Bounds on the error of a mean over a standardised row. The tests measure the margin.
SINGLE_ERROR = 5e-7
DOUBLE_ERROR = 1e-12


class Rows(NamedTuple):
    """The residuals as kernels see them, and what the measure prepares for each step."""

    single: Singles
    double: Floats
    corr: Floats
    n_rows: int
    marginals: Floats  # Two numbers per variable, which depend on it alone.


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
        for k in range(*job):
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

    ``prepare(residuals, rows, precise)`` fills ``rows.marginals``. It returns the bounds of the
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
        self._rows = Rows(residuals.single, residuals.double, residuals.corr, residuals.n_rows, np.zeros((p, 2)))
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
            residuals.pool.share(self._scan, len(queue), 2 * pairs * residuals.n_rows, *arguments)
            queue = queue[ledger.low[queue] <= ledger.best[0]]
            if len(queue) == 1:
                break
        return queue


class Measure(ABC):
    """Scores a candidate by a sum of non-negative terms, one per other unordered variable. Least wins."""

    @abstractmethod
    def terms(self, residuals: Residuals, candidate: int) -> Callable[[int], float]:
        """Return the function that gives the candidate's float64 term against an opponent."""

    def screen(self, residuals: Residuals) -> Screen | None:
        """Return a compiled first pass over the candidates, if the measure has one."""
        return None

    def shortlist(self, residuals: Residuals, candidates: Indices) -> Indices:
        """Return the candidates that may win, by a first pass in NumPy, if the measure has one."""
        return candidates


@dataclass(frozen=True)
class UserMeasure(Measure):
    """Wraps a user's object that has ``dependence(x, residual)``."""

    user: Any

    def terms(self, residuals: Residuals, candidate: int) -> Callable[[int], float]:
        def term(opponent: int) -> float:
            x = residuals.values[candidate].copy()
            value = float(self.user.dependence(x, residuals.residual(opponent, candidate)))
            if not 0 <= value < np.inf:
                raise ValueError(f"measure.dependence must return a finite number >= 0; got {value}.")
            return value

        return term
