"""Building blocks for loops that compile to vector instructions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types as numba_types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

# Rows are padded with zeros to a multiple of this, so that no loop ends on scalar instructions.
PADDING = 64

_ALIGNMENT = 64
_DEGREES = {32: 5, 64: 11}


def padded_rows(n_rows: int, length: int, dtype: type) -> np.ndarray:
    """Return zeros of shape ``(n_rows, length rounded up)``, each row starting on a cache line."""
    width = -(-length // PADDING) * PADDING
    size = n_rows * width * np.dtype(dtype).itemsize
    buffer = np.zeros(size + _ALIGNMENT, np.uint8)
    offset = -buffer.__array_interface__["data"][0] % _ALIGNMENT
    return buffer[offset : offset + size].view(dtype).reshape(n_rows, width)


def _exp2(context: Any, argument: Any) -> tuple[Any, Callable[..., Any]]:
    """Emit ``2 ** max(x, -60)`` for ``x <= 0``, to the precision of x's type.

    A call to the C library's ``exp`` would stop the loop around it from vectorising.
    """
    bits = argument.bitwidth
    mantissa = np.finfo(f"float{bits}").nmant
    series = Chebyshev.interpolate(np.exp2, _DEGREES[bits], domain=[-0.5, 0.5])
    coefficients = series.convert(kind=Polynomial).coef.tolist()

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x,) = arguments
        real, integer = x.type, context.get_value_type(getattr(numba_types, f"int{bits}"))
        # Explicit flags keep the caller's "reassoc" from cancelling the rounding below.
        strict = ("contract",)
        x = builder.select(builder.fcmp_ordered(">", x, real(-60.0)), x, real(-60.0))
        # Adding this constant leaves round(x) in the lowest bits.
        rounder = real(1.5 * 2.0**mantissa)
        shifted = builder.fadd(x, rounder, flags=strict)
        fraction = builder.fsub(x, builder.fsub(shifted, rounder, flags=strict), flags=strict)
        power = real(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            power = builder.fadd(builder.fmul(power, fraction, flags=strict), real(coefficient), flags=strict)
        exponent = builder.shl(builder.bitcast(shifted, integer), integer(mantissa))
        return builder.bitcast(builder.add(builder.bitcast(power, integer), exponent), real)

    return argument(argument), emit


exp2: Callable[[Any], Any] = intrinsic(_exp2)
