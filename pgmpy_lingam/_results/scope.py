"""Where a fitted model's answers can be believed."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._numerics.sample import count_values
from pgmpy_lingam._pipeline.model import Fit, Model
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._read.table import Table
from pgmpy_lingam._runtime.messages import listing, warn
from pgmpy_lingam._runtime.types import Floats, Indices, Mask

_FAR = 0.5  # For a straight line, a value is far outside the data once it is this share of their range beyond it.
_NEAR = 0.1  # New normal rows seldom lie further out.
_ROUNDING = 1e-9  # As a share of the range.


@dataclass(frozen=True)
class Ranges:
    low: Floats
    high: Floats
    two_valued: Mask

    @classmethod
    def of(cls, values: Floats) -> "Ranges":
        return cls(np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1), count_values(values, 2) == 2)

    def holds(self, values: Floats, variables: Indices) -> bool:
        """Tell whether the cells of these variables lie within the fitted ones, or next to them."""
        beyond = np.maximum(self.low[:, None] - values, values - self.high[:, None])[variables]
        return not (beyond > _NEAR * (self.high - self.low)[variables, None]).any()

    def check(self, held: Indices, settings: Floats, labels: pd.Index, far: float) -> None:
        """Refuse a value that a variable cannot take, and warn of one that lies ``far`` beyond the data."""
        for v, values in zip(held.tolist(), settings, strict=True):
            low = self.low[v]
            high = self.high[v]
            beyond = np.nan_to_num(np.maximum(low - values, values - high) / (high - low or np.nan))
            worst = values[beyond.argmax()]
            span = f"{round(low, 9) + 0:.4g} to {round(high, 9):.4g}"
            if self.two_valued[v] and beyond.max() > _ROUNDING:
                raise ValueError(f"{labels[v]!r} takes two values only, so set it within {span}; got {worst:g}.")
            if beyond.max() > far:
                warn(
                    f"{labels[v]!r} is set to {worst:g}, far outside its fitted values of {span}. "
                    "Nothing shows that the model holds there, so distrust the answer."
                )


@dataclass(frozen=True)
class Scope(Ranges):
    rejected: bool  # Whether the data rejected the linear model.
    logged: Mask  # The variables that fit better in logarithms.
    unseen: dict[Hashable, Mask] | None = None  # The levels that no row had, as happens in one of several groups.
    n_rows: int = 0  # Zero if they are not known.

    @classmethod
    def of_fit(cls, table: Table, fit: Fit, logged: Mask) -> "Scope":
        sample = fit.sample
        p = len(fit.model.order)
        low, high = np.tile(fit.model.intercepts, (2, 1))
        two_valued = np.zeros(p, bool)
        low[fit.varying] = sample.mean + sample.std * sample.values.min(axis=1)
        high[fit.varying] = sample.mean + sample.std * sample.values.max(axis=1)
        if sample.recorded is not None:
            low[fit.varying], high[fit.varying] = (
                end(table.values[fit.varying], axis=1) for end in (np.nanmin, np.nanmax)
            )
        two_valued[fit.varying] = sample.two_valued
        layout = table.layout
        counts = {label: layout.counts(table.values, label) for label in layout.categories}
        unseen = {label: sizes == 0 for label, sizes in counts.items() if sizes.any() and not sizes.all()}
        return cls(low, high, two_valued, fit.ordering.rejected, logged, unseen, sample.n_rows)

    def check_lines(self, held: Indices, settings: Floats, layout: Layout, model: Model) -> None:
        """Also warn of an answer that straight lines are likely to get wrong."""
        labels = layout.labels
        self.check(held, settings, labels, _FAR)
        self._check_levels(held, settings, layout)
        is_free = ~np.isin(np.arange(len(labels)), held)
        is_moved = reaches(model.edges & is_free, model.order)[held].any(axis=0) & is_free
        # With one yes/no cause or one category, a straight line meets each chance exactly.
        is_bent = model.edges[~self.two_valued].any(axis=0) | (layout.any_of(model.edges).sum(axis=0) > 1)[layout.owner]
        remedy = "Ask fit_mechanisms(estimator, data) instead"
        if chances := listing(labels[is_moved & self.two_valued & is_bent].tolist()):
            warn(f"The answer for {chances} is a straight line through a yes or no, and may leave 0 to 1. {remedy}.")
        elif self.rejected and len(held):
            logged = listing(labels[self.logged].tolist())
            warn(
                f"This answer is a straight line through data that are curved, or that reject the model otherwise. "
                f"{remedy}{f', or fit the logarithms of {logged}' * bool(logged)}."
            )

    def _check_levels(self, held: Indices, settings: Floats, layout: Layout) -> None:
        values = np.full((len(layout.labels), settings.shape[1]), np.nan)
        values[held] = settings
        for label, is_unseen in (self.unseen or {}).items():
            asked = np.flatnonzero(is_unseen & (layout.counts(values, label) > 0))
            if levels := listing(layout.categories[label][level] for level in asked):
                raise ValueError(
                    f"None of this model's rows has {levels} in {label!r}, so nothing shows its effect. Ask about "
                    "another level, or ask the model of a group that has it."
                )
