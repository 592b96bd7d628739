"""The chance that each arrow of a graph points the right way: from the model if it fits, and else from the cues."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import expit

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.given import without_given
from pgmpy_lingam._core.sample import DegenerateData, Sample
from pgmpy_lingam._ordering.cues import NEARLY_PERFECT, SHORT, SILENT, Cues
from pgmpy_lingam._ordering.evidence import Edge
from pgmpy_lingam._ordering.flexible import MOST_ROWS, MOST_VARIABLES, FlexibleSearch, is_coarse
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._statistics.misfit import misfit
from pgmpy_lingam._statistics.residuals import robust_residuals

_CLEAR = 0.9  # The chance that an arrow needs to contradict a user.
# Log-odds are one of these weights times the logarithm of one plus the evidence.
_MODEL_WEIGHT = 1.5
_CUE_WEIGHT = 0.6
_BEST_GUESS = 0.8  # Sets of real tables differ too much for a guess to promise more.
_LEAD_BY_CHANCE = 3.0  # In nats, over all the rows.
_LEAD_BY_MISFIT = 5.0  # Times the misfit. A model's faults can fake so much.


class Arrows:
    """The ``edges`` among variables that come in causal order.

    The cues read the ``plain`` sample, and the model ``sample``, which may be thinned or in logarithms. ``lines_fit``
    tells whether that one passed the tests of the linear model, and ``is_guess`` whether the fit found no model.
    """

    def __init__(
        self, plain: Sample, sample: Sample, edges: Mask, given: Mask, lines_fit: bool, is_guess: bool
    ) -> None:
        self.sample = sample
        self.edges = edges
        self.lines_fit = lines_fit
        self.edge = lru_cache(maxsize=1)(lambda cause, effect: Edge(sample, edges, cause, effect))
        self._is_rating = is_coarse(plain.values) & ~plain.two_valued
        self._scores, strength = _cues(plain, given)
        misfit = 0.0 if lines_fit or is_guess else self._misfit(given)
        fits = lines_fit or strength < SILENT or (sample.n_rows >= SHORT and misfit <= NEARLY_PERFECT)
        self.is_guess = is_guess or not fits
        self._doubt = _LEAD_BY_MISFIT * misfit + _LEAD_BY_CHANCE / min(sample.n_rows, MOST_ROWS)

    def lead(self, cause: int, effect: int) -> float:
        """Return the lead in likelihood. Between two ratings it comes from their steps, and counts for nothing."""
        if self._is_rating[cause] and self._is_rating[effect] and not self.lines_fit:
            return 0.0
        return self.edge(cause, effect).lead(self.lines_fit)

    def chance(self, cause: int, effect: int) -> float:
        if self.is_guess:
            chance = _chance(_CUE_WEIGHT, self._scores[effect] - self._scores[cause])
            return min(max(chance, 1 - _BEST_GUESS), _BEST_GUESS)
        return _chance(_MODEL_WEIGHT, self.lead(cause, effect) / self._doubt)

    def is_clear(self, cause: int, effect: int) -> bool:
        """Tell whether an arrow is likely enough to contradict a user. No guess is."""
        return self.chance(cause, effect) > _CLEAR

    def _misfit(self, given: Mask) -> float:
        sample = self.sample
        every = np.arange(sample.n_variables)
        if sample.n_variables > MOST_VARIABLES or given.any():
            has_noise = ~given & ~(sample.two_valued & self.edges.any(axis=0))
            return misfit(robust_residuals(sample.values[:, :MOST_ROWS], self.edges, None, every[has_noise]))
        return FlexibleSearch(sample, self.edges, Constraints.none(len(every))).misfit(every)


def _chance(weight: float, evidence: float) -> float:
    return float(expit(math.copysign(weight * math.log1p(abs(evidence)), evidence)))


def _cues(sample: Sample, given: Mask) -> tuple[Floats, float]:
    """Return the scores and their strength. As in the fit, what is given is regressed out first."""
    scores = np.zeros(sample.n_variables)
    try:
        own = without_given(sample, given) if given.any() else sample
    except DegenerateData:
        return scores, 1.0
    cues = Cues(own, own.shuffle[:MOST_ROWS])
    scores[~given] = cues.scores
    return scores, cues.strength
