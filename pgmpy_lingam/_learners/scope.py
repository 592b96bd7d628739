"""Where a fitted model's straight lines can be believed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pgmpy_lingam._core.learning import Fit
from pgmpy_lingam._runtime.messages import listing, warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_FAR = 0.5  # A value is far outside the data once it is this share of their range beyond it.
_ROUNDING = 1e-9  # As a share of the range.


@dataclass(frozen=True)
class Scope:
    low: Floats
    high: Floats
    two_valued: Mask
    rejected: bool  # Whether the data rejected the linear model.
    guessed: bool
    logged: Mask  # The variables that fit better in logarithms.

    @classmethod
    def of(cls, fit: Fit) -> "Scope":
        sample = fit.sample
        p = len(fit.model.order)
        low, high = np.full((2, p), np.nan)
        two_valued, logged = np.zeros((2, p), bool)
        low[fit.varying] = sample.mean + sample.std * sample.values.min(axis=1)
        high[fit.varying] = sample.mean + sample.std * sample.values.max(axis=1)
        two_valued[fit.varying] = sample.two_valued
        logged[fit.varying] = False if fit.ordering.logged is None else fit.ordering.logged
        return cls(low, high, two_valued, fit.ordering.rejected, fit.ordering.guessed, logged)

    def check(self, held: Indices, settings: Floats, labels: pd.Index) -> None:
        """Refuse a value that a variable cannot take, and warn of an answer that the data do not vouch for."""
        for v, values in zip(held.tolist(), settings, strict=True):
            low = self.low[v]
            high = self.high[v]
            beyond = np.nan_to_num(np.maximum(low - values, values - high) / (high - low))
            worst = values[beyond.argmax()]
            span = f"{round(low, 9) + 0:.4g} to {round(high, 9):.4g}"
            if self.two_valued[v] and beyond.max() > _ROUNDING:
                raise ValueError(f"{labels[v]!r} takes two values only, so set it within {span}; got {worst:g}.")
            if beyond.max() > _FAR:
                warn(
                    f"{labels[v]!r} is set to {worst:g}, far outside its fitted values of {span}. "
                    "Nothing shows that the straight lines hold there, so distrust the answer."
                )
        if self.rejected and len(held):
            remedy = "Call estimate_effect to see what an answer rests on, and stay near the columns' means."
            if self.logged.any():
                remedy = (
                    f"Fit again with the logarithms of {listing(labels[self.logged].tolist())}, and ask on that scale."
                )
            warn(
                f"This answer is a straight line through data that are curved, or that reject the model otherwise. "
                f"{remedy}"
            )
