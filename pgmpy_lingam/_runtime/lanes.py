"""Arithmetic on LLVM vectors, so that a formula written with Python's operators emits vector instructions.

The vectors are 64 bytes wide. LLVM splits them to suit the processor, so nothing depends on AVX-512.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.polynomial import Chebyshev, Polynomial

VECTOR_BYTES = 64  # One register of AVX-512, and one line of the cache.
_EXP2_DEGREES = {32: 5, 64: 11}
_FUSE = ("contract",)  # Multiply-adds may fuse. Reassociation would cancel the rounding trick in exp2.


@cache
def _exp2_coefficients(bits: int) -> list[float]:
    series = Chebyshev.interpolate(np.exp2, _EXP2_DEGREES[bits], domain=[-0.5, 0.5])
    return [1.0, *series.convert(kind=Polynomial).coef[1:].tolist()]  # Exact at zero, for the padding.


@dataclass(frozen=True)
class Lanes:
    """A vector of float32 or float64 in the function that ``builder`` is writing."""

    builder: ir.IRBuilder
    value: Any

    @classmethod
    def repeat(cls, builder: ir.IRBuilder, scalar: Any, count: int) -> "Lanes":
        blank = ir.Constant(ir.VectorType(scalar.type, count), None)
        index = ir.IntType(32)
        first = builder.insert_element(blank, scalar, index(0))
        return cls(builder, builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(index, count), None)))

    @property
    def bits(self) -> int:
        return 32 if self.value.type.element == ir.FloatType() else 64

    def like(self, other: "Lanes | float") -> "Lanes":
        if isinstance(other, Lanes):
            return other
        return self.repeat(self.builder, self.value.type.element(float(other)), self.value.type.count)

    def _binary(self, operation: str, other: "Lanes | float") -> "Lanes":
        return Lanes(self.builder, getattr(self.builder, operation)(self.value, self.like(other).value, flags=_FUSE))

    def __add__(self, other: "Lanes | float") -> "Lanes":
        return self._binary("fadd", other)

    def __sub__(self, other: "Lanes | float") -> "Lanes":
        return self._binary("fsub", other)

    def __mul__(self, other: "Lanes | float") -> "Lanes":
        return self._binary("fmul", other)

    def __truediv__(self, other: "Lanes | float") -> "Lanes":
        return self._binary("fdiv", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> "Lanes":
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> "Lanes":
        return self.like(other) / self

    def _call(self, name: str, result: Any, *arguments: Any) -> Any:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        full_name = f"llvm.{name}.v{self.value.type.count}f{self.bits}"
        function = cgutils.get_or_insert_function(self.builder.module, signature, full_name)
        return self.builder.call(function, arguments, fastmath=("reassoc",) if "reduce" in name else ())

    def __abs__(self) -> "Lanes":
        return Lanes(self.builder, self._call("fabs", self.value.type, self.value))

    def sqrt(self) -> "Lanes":
        return Lanes(self.builder, self._call("sqrt", self.value.type, self.value))

    def copysign(self, other: "Lanes") -> "Lanes":
        return Lanes(self.builder, self._call("copysign", self.value.type, self.value, other.value))

    def fused(self, factor: float, term: "Lanes | float") -> "Lanes":
        operands = self.value, self.like(factor).value, self.like(term).value
        return Lanes(self.builder, self._call("fmuladd", self.value.type, *operands))

    def widened(self) -> "Lanes":
        wide = ir.VectorType(ir.DoubleType(), self.value.type.count)
        return self if self.bits == 64 else Lanes(self.builder, self.builder.fpext(self.value, wide))

    def reduce(self, operation: str, start: float) -> Any:
        """Return the lanes' sum (``"fadd"``) or product (``"fmul"``) with ``start``, as a scalar."""
        real = self.value.type.element
        return self._call(f"vector.reduce.{operation}", real, real(start), self.value)

    def at_most(self, limit: float) -> "Lanes":
        builder = self.builder
        top = self.like(limit).value
        return Lanes(builder, builder.select(builder.fcmp_ordered("<", self.value, top), self.value, top))

    def exp2(self, factor: float) -> "Lanes":
        """Return ``2 ** (factor * x)`` to the lanes' precision. It must lie in their range."""
        builder = self.builder
        mantissa = np.finfo(f"float{self.bits}").nmant
        rounder = 1.5 * 2.0**mantissa  # Adding this leaves the nearest integer in the lowest bits.
        shifted = self.fused(factor, rounder)
        fraction = self.fused(factor, rounder - shifted)
        *lower, top = _exp2_coefficients(self.bits)
        power = self.like(top)
        for coefficient in reversed(lower):
            power = power * fraction + coefficient
        integers = ir.VectorType(ir.IntType(self.bits), self.value.type.count)
        places = ir.Constant(integers, [mantissa] * integers.count)
        exponent = builder.shl(builder.bitcast(shifted.value, integers), places)
        scaled = builder.add(builder.bitcast(power.value, integers), exponent)
        return Lanes(builder, builder.bitcast(scaled, self.value.type))


# The functions below take lanes or NumPy arrays, so that one formula serves both paths.


def sqrt(x: Any) -> Any:
    return x.sqrt() if isinstance(x, Lanes) else np.sqrt(x)


def exp(x: Any) -> Any:
    """Return the exponential, which must lie in the range of the lanes' type."""
    return x.exp2(math.log2(math.e)) if isinstance(x, Lanes) else np.exp(x)


def clip(x: Any, limit: float) -> Any:
    """Bound the size of ``x``, and keep its sign."""
    return abs(x).at_most(limit).copysign(x) if isinstance(x, Lanes) else x.clip(-limit, limit)
