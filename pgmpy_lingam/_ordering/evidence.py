"""What the data say for and against the direction of one edge."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._core.sample import Sample
from pgmpy_lingam._ordering.repair.likelihood import non_gaussian_gain
from pgmpy_lingam._runtime.types import Floats, Indices, Mask
from pgmpy_lingam._statistics.dependence import Dependence, curvature, dependence
from pgmpy_lingam._statistics.flexible import FlexibleModel
from pgmpy_lingam._statistics.logistic import logistic
from pgmpy_lingam._statistics.residuals import robust_residual

_MOST_KEPT = 5  # Further parents are only regressed out, by least squares.
_ROWS_PER_VARIABLE = 15  # With fewer complete rows, the drawn cells do less harm than the loss of rows.


class Contest(NamedTuple):
    """How much each direction's noise depends on its cause, and the forward direction's lead in likelihood."""

    forward: Dependence
    backward: Dependence
    lead: float  # In nats per row.


def _family(edges: Mask, cause: int, effect: int) -> Indices:
    others = np.flatnonzero((edges[:, cause] | edges[:, effect]) & (np.arange(len(edges)) != cause))
    return np.concatenate([[cause, effect], others]).astype(np.intp)


def partial_correlation(sample: Sample, edges: Mask, cause: int, effect: int) -> float:
    """Return the size of the correlation between an edge's ends, given the other parents of both."""
    variables = _family(edges, cause, effect)
    corr = sample.corr.take(variables, 0).take(variables, 1) + 1e-12 * np.eye(len(variables))
    (first, both), (_, second) = np.linalg.solve(corr, np.eye(len(variables), 2))[:2]
    return float(abs(both) / np.sqrt(abs(first * second)))


class Edge:
    """An edge's two ends, in rows 0 and 1 of ``values``, with the other parents of both in the rows after."""

    def __init__(self, sample: Sample, edges: Mask, cause: int, effect: int) -> None:
        variables = _family(edges, cause, effect)
        seen = sample.seen_moments(variables, _ROWS_PER_VARIABLE)
        values, corr = seen or (sample.values[variables], sample.corr[np.ix_(variables, variables)])
        weights = np.linalg.solve(corr[2:, 2:] + 1e-12 * np.eye(len(variables) - 2), corr[2:, :2]).T
        self.ends = _standardised(values[:2] - weights @ values[2:])
        ranked = 2 + np.argsort(-np.abs(weights).max(axis=0, initial=0.0))
        kept = [0, 1, *ranked[:_MOST_KEPT]]
        rest = ranked[_MOST_KEPT:]
        self.two_valued = sample.two_valued[variables[kept]]
        values[:2] -= weights[:, rest - 2] @ values[rest] * ~self.two_valued[:2, None]
        self.values = _standardised(values[kept])
        self.n_rows = values.shape[1]

    @cached_property
    def linear_lead(self) -> float:
        x, y = self.ends
        rho = float(x @ y) / self.n_rows
        scale = 1 / np.sqrt(max(1 - rho**2, 1e-16))
        gains = [
            non_gaussian_gain(first, a, second, b, self.n_rows, 0)
            for first, second in ((x, y), (y, x))
            for a, b in ((1.0, 0.0), (-scale * rho, scale))
        ]
        return 0.0 if self.two_valued[:2].any() else (gains[0] + gains[1] - gains[2] - gains[3]) / (2 * self.n_rows)

    def lead(self, lines_fit: bool) -> float:
        """Return the lead under the simplest model that suits the table and the edge's ends."""
        return self.linear_lead if lines_fit and not self.two_valued[:2].any() else self.flexible.lead

    @cached_property
    def linear(self) -> Contest:
        """The contest between two straight lines with noise of even spread."""
        return Contest(self._linear_misfit(0), self._linear_misfit(1), self.linear_lead)

    @cached_property
    def flexible(self) -> Contest:
        """The contest between two curves with noise whose spread may vary."""
        model = FlexibleModel(self.values, self.two_valued)
        others = tuple(range(2, len(self.values)))
        misfits = []
        costs = []
        for cause, effect in ((0, 1), (1, 0)):
            fit = model.describe(effect, tuple({cause, *model.select(effect, (cause, *others))}))
            misfits.append(
                self._linear_misfit(cause) if self.two_valued[effect] else dependence(model.values[cause], fit.noise)
            )
            costs.append(model.cost(cause, others) + fit.cost)
        return Contest(misfits[0], misfits[1], (costs[1] - costs[0]) / (2 * self.n_rows))

    def _linear_misfit(self, cause: int) -> Dependence:
        y = self.values[1 - cause]
        causes = np.delete(self.values, 1 - cause, axis=0)
        if not self.two_valued[1 - cause]:
            return dependence((self.values if self.two_valued[cause] else self.ends)[cause], robust_residual(y, causes))
        # A yes or a no has no noise to test, but a wrong direction shows as a curve that the logistic one misses.
        surprises = (y > 0) - logistic(y > 0, causes).chance
        strength, p_value = (float(part[0, 0]) for part in curvature(self.values[[cause]], surprises[None]))
        return Dependence(np.sqrt(max(strength**2 - 4 / self.n_rows, 0)), p_value)


def _standardised(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-300)
