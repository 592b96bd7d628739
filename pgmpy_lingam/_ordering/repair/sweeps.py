"""The loop that both repairs share: offer every variable a move."""

from collections.abc import Callable
from typing import Any

from pgmpy_lingam._runtime.threads import MOST_PER_CALL
from pgmpy_lingam._runtime.types import Floats, Indices

# In units of twice the log-likelihood. A smaller gain is no reason to move.
LEAST_GAIN = 0.01
MOST_SWEEPS = 12

# An order, and a function that gives the matrix that turns the variables into their standardised residuals.
Repaired = tuple[Indices, Callable[[], Floats]]


def sweep(move: Callable[..., int], order: Indices, cost: float, *args: Any) -> int:
    """Call ``move(start, stop, queue, *args)`` for all the variables, and return how many it moved.

    It changes ``order``, and costs ``cost`` per variable.
    """
    queue = order.copy()
    step = max(int(MOST_PER_CALL / cost), 1)
    return sum(move(start, min(start + step, len(queue)), queue, *args) for start in range(0, len(queue), step))
