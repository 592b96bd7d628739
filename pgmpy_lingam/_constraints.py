"""What is known of the graph before a fit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgmpy_lingam._types import Indices, Mask


class Sparsity(NamedTuple):
    penalty: float  # Per edge, in units of twice the log-likelihood.
    share: float  # Of the candidates that are edges.


@dataclass(frozen=True)
class Constraints:
    """Square masks that read ``[cause, effect]``. ``precedes`` is transitively closed.

    ``sparsity`` is given where it is not to be estimated from the sample.
    """

    precedes: Mask
    required: Mask
    allowed: Mask
    sparsity: Sparsity | None = None

    @classmethod
    def none(cls, n_variables: int) -> "Constraints":
        empty = np.zeros((n_variables, n_variables), bool)
        return cls(empty, empty, ~np.eye(n_variables, dtype=bool))

    def among(self, variables: Indices) -> "Constraints":
        grid = np.ix_(variables, variables)
        return Constraints(self.precedes[grid], self.required[grid], self.allowed[grid], self.sparsity)

    def candidates(self, order: Indices) -> Mask:
        """Return the allowed edges that point forwards in ``order``."""
        position = order.argsort()
        return self.allowed & (position[:, None] < position)
