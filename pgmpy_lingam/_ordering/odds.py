"""The log-odds that an arrow points the right way: the model's evidence and the cues, each as far as it is believed.

On a table that the model fits, the first decides, and on a survey the second. The benchmark ``arrow_chances``
refits the four weights.
"""

import math
from typing import NamedTuple

_MISFIT_ERROR = 3.0  # A misfit's standard error is about this over the number of rows.
_LEAST_STRENGTH = 0.003  # Where the misfit is huge, even the cues of continuous columns count for something.


class Weights(NamedTuple):
    trusted_model: float = 1.5
    doubted_model: float = 0.45
    cues: float = 0.9
    half_trust: float = 0.0025  # The doubt at which the model and cues of full strength are believed alike.


class Odds(NamedTuple):
    """``doubt`` is the lead, in nats per row, that the model's faults or chance could give. See ``Cues.strength``."""

    doubt: float
    strength: float
    weights: Weights = Weights()

    @classmethod
    def of(cls, misfit: float, n_rows: int, strength: float) -> "Odds":
        return cls(misfit + _MISFIT_ERROR / n_rows, strength)

    @property
    def trust(self) -> float:
        """How far to believe the model, from 0 to 1."""
        return 1 / (1 + (self.strength + _LEAST_STRENGTH) * (self.doubt / self.weights.half_trust) ** 2)

    def by_model(self, lead: float) -> float:
        """Return the part of the log-odds that comes from an arrow's lead in likelihood over its reverse."""
        weight = self.trust * self.weights.trusted_model + (1 - self.trust) * self.weights.doubted_model
        return weight * _tempered(lead / self.doubt)

    def by_cues(self, margin: float) -> float:
        """Return the part that comes from the effect's cue score less the cause's."""
        return (1 - self.trust) * self.weights.cues * _tempered(margin)


def _tempered(evidence: float) -> float:
    return math.copysign(math.log1p(abs(evidence)), evidence)
