"""The probability ("chance") that each edge points the right way. The calibration is this package's own.

Where a model fits, the evidence is L / (5 D + 3 / n), for the log-likelihood ratio L per row against the reverse edge
and the residual dependence D, with n at most 2,000. The log-odds are 1.5 log(1 + |evidence|), with the evidence's sign.
Otherwise the evidence is the difference of the two scores of the ordering heuristic, and the factor is 0.5.
"""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pgmpy_lingam._numerics.constraints import Constraints
from pgmpy_lingam._numerics.dependence import Dependence, curvature, dependence
from pgmpy_lingam._numerics.exogenous import without_exogenous
from pgmpy_lingam._numerics.likelihoods import logistic
from pgmpy_lingam._numerics.location_scale import LocationScaleModel
from pgmpy_lingam._numerics.plan import Plan
from pgmpy_lingam._numerics.rejection import residual_dependence
from pgmpy_lingam._numerics.robust import robust_residual, robust_residuals
from pgmpy_lingam._numerics.sample import DegenerateData, Sample
from pgmpy_lingam._order.dense_search import non_gaussian_gain
from pgmpy_lingam._order.guess import Guess, most_dependence_against_heuristic
from pgmpy_lingam._order.heuristic import SILENT, OrderingHeuristic
from pgmpy_lingam._order.linear_fits import SLIGHT, LinearFits
from pgmpy_lingam._order.location_scale import MOST_ROWS, MOST_VARIABLES, LocationScaleSearch, is_coarse
from pgmpy_lingam._runtime.messages import silent
from pgmpy_lingam._runtime.threads import ThreadPool
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

# What the data say for and against the direction of one edge.

_MOST_KEPT = 5  # Further parents are only regressed out, by least squares.
_ROWS_PER_VARIABLE = 15  # With fewer complete rows, the imputed cells do less harm than the loss of rows.


class Contest(NamedTuple):
    """How much each direction's noise depends on its cause, and the forward direction's log-likelihood ratio."""

    forward: Dependence
    backward: Dependence
    log_ratio: float  # In nats per row.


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
    def linear_log_ratio(self) -> float:
        x, y = self.ends
        rho = float(x @ y) / self.n_rows
        scale = 1 / np.sqrt(max(1 - rho**2, 1e-16))
        gains = [
            non_gaussian_gain(first, a, second, b, self.n_rows, 0)
            for first, second in ((x, y), (y, x))
            for a, b in ((1.0, 0.0), (-scale * rho, scale))
        ]
        return 0.0 if self.two_valued[:2].any() else (gains[0] + gains[1] - gains[2] - gains[3]) / (2 * self.n_rows)

    def log_ratio(self, lines_fit: bool) -> float:
        """Return the log-likelihood ratio under the simplest model that suits the table and the edge's ends."""
        return self.linear_log_ratio if lines_fit and not self.two_valued[:2].any() else self.location_scale.log_ratio

    @cached_property
    def linear(self) -> Contest:
        """Both directions under the linear model with homoscedastic noise."""
        return Contest(self._linear_dependence(0), self._linear_dependence(1), self.linear_log_ratio)

    @cached_property
    def location_scale(self) -> Contest:
        """Both directions under the location-scale additive noise model."""
        model = LocationScaleModel(self.values, self.two_valued)
        others = tuple(range(2, len(self.values)))
        dependences = []
        costs = []
        for cause, effect in ((0, 1), (1, 0)):
            fit = model.describe(effect, tuple({cause, *model.select(effect, (cause, *others))}))
            dependences.append(
                self._linear_dependence(cause)
                if self.two_valued[effect]
                else dependence(model.values[cause], fit.noise)
            )
            costs.append(model.cost(cause, others) + fit.cost)
        return Contest(dependences[0], dependences[1], (costs[1] - costs[0]) / (2 * self.n_rows))

    def _linear_dependence(self, cause: int) -> Dependence:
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


_MOST_ROWS_PER_VERDICT = 5000  # More would cost time and change no verdict.
_CLEAR = 0.9  # The chance that an arrow needs to contradict a user.
_FIT_LEVEL = 0.01  # Such an arrow also passes a test of independence at this level,
_SLIGHT = 0.1  # or fails it by less than this strength.
# Log-odds are one of these weights times the logarithm of one plus the evidence.
_MODEL_WEIGHT = 1.5
_HEURISTIC_WEIGHT = 0.5
_BEST_GUESS = 0.8  # Sets of real tables differ too much for a guess to promise more.
_RATIO_BY_CHANCE = 3.0  # In nats, over all the rows.
_RATIO_BY_DEPENDENCE = 5.0  # Times the residual dependence. A model's faults can fake so much.


def for_verdicts(sample: Sample) -> Sample:
    rows = sample.shuffle[:_MOST_ROWS_PER_VERDICT]
    values, imputed = sample.take(rows)
    values -= values.mean(axis=1, keepdims=True)
    return replace(sample, values=values, corr=values @ values.T / len(rows), imputed=imputed)


class Arrows:
    """The ``edges`` among variables that come in causal order.

    The heuristic reads the ``plain`` sample, and the model ``sample``, which may be in logarithms. ``lines_fit``
    tells whether that one passed the tests of the linear model, and ``is_guess`` whether the fit found no model.
    """

    def __init__(
        self, plain: Sample, sample: Sample, edges: Mask, exogenous: Mask, lines_fit: bool, is_guess: bool
    ) -> None:
        self.sample = for_verdicts(sample)
        self.edges = edges
        self.lines_fit = lines_fit
        self.is_guess = is_guess
        self.edge = lru_cache(maxsize=1)(lambda cause, effect: Edge(self.sample, edges, cause, effect))
        self._is_rating = is_coarse(plain.values) & ~plain.two_valued
        self._is_near_linear = lines_fit
        self._scores = np.zeros(sample.n_variables)
        residual_dependence = 0.0
        if is_guess or not lines_fit:
            try:
                residual_dependence = self._weigh_against_heuristic(plain, sample, exogenous)
            except DegenerateData:
                self.is_guess = True
        self._doubt = _RATIO_BY_DEPENDENCE * residual_dependence + _RATIO_BY_CHANCE / min(sample.n_rows, MOST_ROWS)

    def _weigh_against_heuristic(self, plain: Sample, sample: Sample, exogenous: Mask) -> float:
        """Decide as a fit does whether a model overrules the heuristic, and return its residual dependence."""
        heuristic = OrderingHeuristic(_endogenous_part(plain, exogenous))
        self._scores[~exogenous] = heuristic.scores
        if self.is_guess:
            return 0.0
        endogenous = _endogenous_part(sample, exogenous)
        order = np.arange(endogenous.n_variables)
        fits = LinearFits(endogenous, Plan(), ThreadPool(), silent)
        self._is_near_linear = fits.residual_dependence(order) <= SLIGHT
        residual_dependence = min(fits.residual_dependence(order), self._location_scale_dependence(exogenous))
        if heuristic.strength >= SILENT and residual_dependence > most_dependence_against_heuristic(
            fits.residual_dependence(order), endogenous.n_rows
        ):
            self.is_guess = not Guess(endogenous, heuristic, Constraints.none(len(order))).yields_to(fits, order)
        return residual_dependence

    def log_ratio(self, cause: int, effect: int) -> float:
        """Return the log-likelihood ratio, or 0 where it would only reflect the steps of ratings or binary ends."""
        ends = [cause, effect]
        n_ratings = self._is_rating[ends].sum()
        if (n_ratings == 2 and not self.lines_fit) or (n_ratings == 1 and self.sample.two_valued[ends].any()):
            return 0.0
        edge = self.edge(cause, effect)
        log_ratio = edge.log_ratio(self.lines_fit)
        # Where lines nearly fit, the location-scale model differs only by taking a capped column for a cause.
        return edge.linear_log_ratio if self._is_near_linear and log_ratio * edge.linear_log_ratio < 0 else log_ratio

    def chance(self, cause: int, effect: int) -> float:
        if self.is_guess:
            chance = _chance(_HEURISTIC_WEIGHT, self._scores[effect] - self._scores[cause])
            return min(max(chance, 1 - _BEST_GUESS), _BEST_GUESS)
        return _chance(_MODEL_WEIGHT, self.log_ratio(cause, effect) / self._doubt)

    def is_clear(self, cause: int, effect: int) -> bool:
        """Tell whether an arrow is likely enough to contradict a user. No guess is."""
        return self.chance(cause, effect) > _CLEAR and self._fits(cause, effect)

    def _fits(self, cause: int, effect: int) -> bool:
        """A likelihood ratio says nothing if the arrow's own noise depends on its cause."""
        edge = self.edge(cause, effect)
        left = (edge.linear if self.lines_fit else edge.location_scale).forward
        return left.p_value > _FIT_LEVEL or left.strength < _SLIGHT

    def _location_scale_dependence(self, exogenous: Mask) -> float:
        sample = self.sample
        every = np.arange(sample.n_variables)
        if sample.n_variables > MOST_VARIABLES or exogenous.any():
            has_noise = ~exogenous & ~(sample.two_valued & self.edges.any(axis=0))
            return residual_dependence(
                robust_residuals(sample.values[:, :MOST_ROWS], self.edges, None, every[has_noise])
            )
        return LocationScaleSearch(sample, self.edges, Constraints.none(len(every))).residual_dependence(every)


def _chance(weight: float, evidence: float) -> float:
    return float(expit(math.copysign(weight * math.log1p(abs(evidence)), evidence)))


def _endogenous_part(sample: Sample, exogenous: Mask) -> Sample:
    """As in the fit, the exogenous variables are regressed out first."""
    return without_exogenous(sample, exogenous) if exogenous.any() else sample
