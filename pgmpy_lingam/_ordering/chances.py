"""The odds of the arrows of any graph, however its order was found."""

from functools import lru_cache

import numpy as np

from pgmpy_lingam._core.constraints import Constraints
from pgmpy_lingam._core.given import without_given
from pgmpy_lingam._core.sample import DegenerateData, Sample
from pgmpy_lingam._ordering.cues import Cues
from pgmpy_lingam._ordering.evidence import Edge
from pgmpy_lingam._ordering.flexible import MOST_ROWS, MOST_VARIABLES, FlexibleSearch, is_coarse
from pgmpy_lingam._ordering.odds import Odds
from pgmpy_lingam._runtime.types import Floats, Mask
from pgmpy_lingam._statistics.misfit import misfit
from pgmpy_lingam._statistics.residuals import robust_residuals

_LONG_ODDS = 2.2  # As a logarithm. They are 9 to 1.


class Arrows:
    """The ``edges`` among variables that come in causal order.

    The cues read the ``plain`` sample, and the model ``sample``, which may be thinned or in logarithms. ``lines_fit``
    tells whether that one passed the tests of the linear model.
    """

    def __init__(self, plain: Sample, sample: Sample, edges: Mask, given: Mask, lines_fit: bool) -> None:
        self.sample = sample
        self.edges = edges
        self.lines_fit = lines_fit
        self.edge = lru_cache(maxsize=1)(lambda cause, effect: Edge(sample, edges, cause, effect))
        self._is_rating = is_coarse(plain.values) & ~plain.two_valued
        self._scores, strength = _cues(plain, given)
        self.odds = Odds.of(0.0 if lines_fit else self._misfit(given), min(sample.n_rows, MOST_ROWS), strength)

    def lead(self, cause: int, effect: int) -> float:
        """Return the lead in likelihood. Between two ratings it comes from their steps, and counts for nothing."""
        if self._is_rating[cause] and self._is_rating[effect] and not self.lines_fit:
            return 0.0
        return self.edge(cause, effect).lead(self.lines_fit)

    def margin(self, cause: int, effect: int) -> float:
        return float(self._scores[effect] - self._scores[cause])

    def log_odds(self, cause: int, effect: int) -> float:
        return self.odds.by_model(self.lead(cause, effect)) + self.odds.by_cues(self.margin(cause, effect))

    def is_clear(self, cause: int, effect: int) -> bool:
        """Tell whether an arrow has odds long enough to contradict a user, and not from the cues alone."""
        return min(self.odds.by_model(self.lead(cause, effect)), self.log_odds(cause, effect)) > _LONG_ODDS

    def _misfit(self, given: Mask) -> float:
        sample = self.sample
        every = np.arange(sample.n_variables)
        if sample.n_variables > MOST_VARIABLES or given.any():
            has_noise = ~given & ~(sample.two_valued & self.edges.any(axis=0))
            return misfit(robust_residuals(sample.values[:, :MOST_ROWS], self.edges, None, every[has_noise]))
        return FlexibleSearch(sample, self.edges, Constraints.none(len(every))).misfit(every)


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
