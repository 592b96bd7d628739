"""Hyvärinen's approximation of negentropy, for a standardised u.

J(u) = 79.047 even² + 7.4129 odd², with even = E log cosh u - 0.37457 and odd = E u exp(-u²/2).
"""

import math
from typing import TypeVar

import numpy as np

from pgmpy_lingam._runtime.compiler import jitable
from pgmpy_lingam._runtime.lanes import Lanes
from pgmpy_lingam._runtime.types import Floats, Reals
from pgmpy_lingam._runtime.vector import Log1p

R = TypeVar("R", float, Floats)

# The constants of Hyvärinen's maximum-entropy approximation.
EVEN_WEIGHT = 79.047
ODD_WEIGHT = 7.4129
_GAUSSIAN_LOG_COSH = 0.37457
_LOG2_E = math.log2(math.e)
_LOG_2 = math.log(2)


def negentropies(u: Reals) -> Floats:
    """Return the negentropy of each standardised row, computed in the rows' precision."""
    size = np.abs(u)
    n = u.shape[-1]
    total = size.sum(axis=-1, dtype=float)
    np.minimum(size, 12 if u.dtype == np.float32 else 30, out=size)  # Smaller exponentials are slow, and do not count.
    factors = np.exp(size * -2)
    factors += 1
    # One logarithm of a product serves many samples.
    total += np.log(np.multiply.reduceat(factors, np.arange(0, n, 512), axis=-1, dtype=float)).sum(axis=-1)
    size *= size
    size *= -0.5
    odd = (u * np.exp(size, out=size)).sum(axis=-1).astype(float) / n
    return EVEN_WEIGHT * (total / n - _LOG_2 - _GAUSSIAN_LOG_COSH) ** 2 + ODD_WEIGHT * odd**2


def negentropy(u: Floats) -> float:
    return float(negentropies(u))


def exponentials(u: Lanes) -> tuple[Lanes, Lanes]:
    """Return exp(-2|u|) and exp(-u²/2). They level off where they are too small to count."""
    size = abs(u).at_most(9.0 if u.bits == 32 else 19.0)
    return size.exp2(-2 * _LOG2_E), (size * size).exp2(-_LOG2_E / 2)


def terms(u: Lanes, decay: Lanes, bell: Lanes) -> tuple[Lanes, Log1p, Lanes]:
    """Return the parts of log cosh u = |u| + log(1 + exp(-2|u|)) - log 2, and u exp(-u²/2)."""
    return abs(u), Log1p(decay), u * bell


@jitable
def moments(sizes: R, logs: R, odd: R, width: int, n: int) -> tuple[R, R]:
    """Return even and odd, from the sums of ``terms`` over ``n`` samples padded to ``width``."""
    return (sizes + logs - width * _LOG_2) / n - _GAUSSIAN_LOG_COSH, odd / n


@jitable
def bounded(even: R, odd: R, error: float) -> tuple[R, R]:
    """Return the negentropy and its error bound, from moments that are each within ``error``."""
    value = EVEN_WEIGHT * even * even + ODD_WEIGHT * odd * odd
    return value, error * (EVEN_WEIGHT * (2 * abs(even) + error) + ODD_WEIGHT * (2 * abs(odd) + error))
