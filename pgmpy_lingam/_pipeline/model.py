"""A fitted model as plain arrays, and how it came about."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pgmpy_lingam._numerics.constraints import reaches
from pgmpy_lingam._numerics.sample import Sample
from pgmpy_lingam._pipeline.plan import Ordering
from pgmpy_lingam._runtime.stored import Stored
from pgmpy_lingam._runtime.types import Floats, Indices, Mask


class Basis(IntEnum):
    """Why an arrow points the way that it does. Users see the name in lower case, and pickles hold the number."""

    GUESS = 0
    KNOWLEDGE = 1
    TIME = 2
    NOISE = 3
    INDEPENDENCE = 4
    UNRECORDED = 5  # A release before 0.7 stored the arrow, and did not mark it as a guess.
    EXPERIMENT = 6


BASES = np.array([basis.name.lower() for basis in Basis], object)


@dataclass(frozen=True)
class Model(Stored):
    """A fitted model over all the columns. Matrices read ``[cause, effect]``."""

    order: Indices
    edges: Mask
    weights: Floats
    intercepts: Floats
    noise_std: Floats
    std: Floats | None = None  # Each variable's deviation, unless the equations are to give it.
    confounded: Mask | None = None  # The pairs that share a hidden cause, if they were looked for.
    block_covariances: tuple[Indices, Floats] | None = None  # Some variables that no number explains, and theirs.
    # The ``Basis`` that each edge has, or would have if the model lacks it. A resample's model has none.
    basis: np.ndarray | None = None

    @property
    def bases(self) -> np.ndarray:
        return np.zeros(self.edges.shape, np.int8) if self.basis is None else self.basis

    @property
    def guessed(self) -> Mask:
        return self.bases == Basis.GUESS

    def marks(self, causes: Indices, effects: Indices) -> dict[str, np.ndarray]:
        """Return the columns ``guessed`` and ``basis`` for a table of arrows."""
        codes = self.bases[causes, effects]
        return {"guessed": codes == Basis.GUESS, "basis": BASES[codes]}

    def guessed_paths(self) -> Mask:
        """Return the pairs between which some path has a guessed arrow, or would have if the model has none."""
        reach = reaches(self.edges, self.order).astype(np.float32)
        return np.where(reach > 0, reach @ (self.edges & self.guessed) @ reach > 0, self.guessed)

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
    n_means: int = 1  # Those that each equation has fitted, as it does one for each batch.

    @property
    def noiseless(self) -> Mask:
        """The variables whose residual is no noise: those without an equation, and those of two values."""
        return self.exogenous | self.sample.two_valued

    def to_residuals(self) -> Floats:
        """Return the matrix that turns the sample's variables into their standardised residuals."""
        std = np.sqrt(np.maximum(self.noise_variances, 1e-30))
        return (np.eye(len(self.varying)) - self.standard_weights.T) / std[:, None]
