"""A fitted model as plain arrays, and how it came about."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pgmpy_lingam._numerics.plan import Ordering
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._read.categories import Layout
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


@dataclass(frozen=True)
class Model:
    """A fitted model over all the columns. Matrices read ``[cause, effect]``."""

    order: Indices
    edges: Mask
    weights: Floats
    intercepts: Floats
    noise_std: Floats
    std: Floats | None = None  # Each variable's deviation, unless the equations are to give it.
    confounded: Mask | None = None  # The pairs that share a hidden cause, if they were looked for.
    block_covariances: tuple[Indices, Floats] | None = None  # Some variables that no edge explains, and theirs.
    guessed: Mask | None = None  # The pairs that neither a model nor knowledge has ordered, if there are any.
    gaussian: bool = False  # Whether those are only the edges that Gaussian noise leaves open.

    @property
    def is_guess(self) -> bool:
        """Whether the cues gave the whole order."""
        return self.guessed is not None and not self.gaussian

    def over(self, layout: Layout) -> "Model":
        """Return the model over a table's columns, to show and not to compute with. A category is one of those."""
        if not layout.categories:
            return self
        intercepts, noise_std = np.where(layout.is_indicator, np.nan, [self.intercepts, self.noise_std])[
            :, layout.first
        ]
        return Model(
            pd.unique(layout.owner[self.order]),
            layout.any_of(self.edges),
            layout.effects_of(self.weights),
            intercepts,
            noise_std,
            None if self.std is None else self.std[layout.first],
            None if self.confounded is None else layout.any_of(self.confounded),
            guessed=None if self.guessed is None else layout.any_of(self.guessed),
            gaussian=self.gaussian,
        )

    def noises(self, values: Floats) -> Floats:
        """Return each variable less its intercept and its parents' effects, or NaN if one of them is missing."""
        gaps = np.isnan(values)
        noises = values - self.weights.T @ np.where(gaps, 0.0, values) - self.intercepts[:, None]
        if gaps.any():
            noises[self.edges.T.astype(np.float32) @ gaps > 0] = np.nan
        return noises


@dataclass(frozen=True)
class Fit:
    """A model, and how it came about. All but ``model`` and ``varying`` cover the varying columns only."""

    model: Model
    varying: Indices
    sample: Sample
    ordering: Ordering
    standard_weights: Floats
    noise_variances: Floats  # Standardised.
    exogenous: Mask  # The variables that have no equation.

    @property
    def noiseless(self) -> Mask:
        """The variables whose residual is no noise: those without an equation, and those of two values."""
        return self.exogenous | self.sample.two_valued

    def to_residuals(self) -> Floats:
        """Return the matrix that turns the sample's variables into their standardised residuals."""
        return (np.eye(len(self.varying)) - self.standard_weights.T) / np.sqrt(np.maximum(self.noise_variances, 1e-30))[
            :, None
        ]
