"""Evidence on an edge's direction that comes from the table's other variables, and not from the noise's shape.

Whatever goes with a cause also goes with its effect, unless two paths happen to cancel. So a variable that goes with
one end of an edge and not with the other is a witness that the first end is not the cause. It is the evidence that PC
uses, and it survives curves, uneven noise and measurement error.
"""

import math
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from pgmpy_lingam._runtime.types import Floats

# Each limit is a correlation, or so many standard errors if that is more.
_UNRELATED = 0.05  # A smaller correlation is as good as none,
_ERRORS_IF_UNRELATED = 2.0  # or cannot be told from none.
_CLEAR = 0.1  # A lack of correlation counts once slight faults in the model could not cause it,
_ERRORS_IF_CLEAR = 4.0  # nor chance, among so many possible witnesses.
_MOST_INHERITED = 3  # The effect must also keep less than one part in so many of what it should inherit.


class Witnesses:
    def __init__(self, values: Floats) -> None:
        self._values = values
        error = 1 / math.sqrt(values.shape[1])
        self._unrelated = max(_UNRELATED, _ERRORS_IF_UNRELATED * error)
        self._clear = max(_CLEAR, _ERRORS_IF_CLEAR * error)

    def back(self, cause: int, effect: int) -> bool:
        """Tell whether some variable rules out the reverse of an edge, and none rules out the edge."""
        return self._rule_out(effect, cause) and not self._rule_out(cause, effect)

    @cached_property
    def _corr(self) -> Floats:
        ranks = rankdata(self._values, axis=1) - (self._values.shape[1] + 1) / 2
        ranks /= np.maximum(np.linalg.norm(ranks, axis=1, keepdims=True), 1.0)
        return ranks @ ranks.T

    def _rule_out(self, cause: int, effect: int) -> bool:
        """Tell whether ``effect`` lacks a rank correlation that it would inherit from ``cause``."""
        link = self._corr[cause, effect]
        own = self._corr[cause]
        seen = self._corr[effect]
        inherited = link * own
        lacking = np.abs(seen) < np.minimum(self._unrelated, np.abs(inherited) / _MOST_INHERITED)
        # The partial correlation given the cause, which the chain through that cause would leave at zero.
        surprise = np.abs(inherited - seen) / np.sqrt(np.maximum((1 - link**2) * (1 - own**2), 1e-9))
        return bool((lacking & (surprise > self._clear)).any())
