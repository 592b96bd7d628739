"""What a search for an order returns."""

from dataclasses import dataclass

from pgmpy_lingam._types import Floats, Indices


@dataclass(frozen=True)
class Ordering:
    """The variables, causes first, and what the method has to report."""

    order: Indices
    refined: bool = False
    converged: bool = True
    ica_weights: Floats | None = None  # Standardised, [cause, effect].
