"""What is left of the unordered variables once the ordered ones are regressed out."""

import math

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._regression.bic import sparse_penalty
from pgmpy_lingam._regression.least_squares import regress
from pgmpy_lingam._regression.stepwise import select_all
from pgmpy_lingam._runtime.compiler import Kernel, interpreted
from pgmpy_lingam._runtime.jobs import Job, items
from pgmpy_lingam._runtime.threads import Team
from pgmpy_lingam._runtime.types import Floats, Indices, Mask, Singles
from pgmpy_lingam._runtime.vector import mix_both, padded_rows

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
    for item in items(job):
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

    def __init__(self, sample: Sample, team: Team) -> None:
        p, self.n_rows = sample.values.shape
        self.team = team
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
        self.team.share(_regress_out, n_items, 3 * (min(len(source), _STRETCH) + len(self.corr)), *arguments)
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

    def __init__(self, sample: Sample, team: Team, constraints: Constraints) -> None:
        super().__init__(sample, team)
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
        select_all(self.team, rows, sample, self._penalty, *masks, size=5)
        changed = rows[(self._parents[rows] != before).any(axis=1)]
        values = sample.values[changed]
        for row, effect in zip(values, changed, strict=True):
            parents = self._parents[effect].nonzero()[0]
            row -= regress(sample, parents, effect)[0] @ sample.values[parents]
        self._replace(changed, values)
