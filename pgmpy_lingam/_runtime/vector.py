"""The hot loops: passes over padded rows, written straight in vector instructions.

Left to itself, LLVM vectorises these loops at half the speed, and takes seconds to do so.
"""

import ctypes
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numpy.polynomial import Chebyshev, Polynomial

from pgmpy_lingam._runtime.types import Floats, Reals, Singles

# Arithmetic on LLVM vectors, so that a formula written with Python's operators emits vector instructions.
#
# The vectors are 64 bytes wide. LLVM splits them to suit the processor, so nothing depends on AVX-512.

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


# The passes over whole rows.

_PADDING = VECTOR_BYTES // 4  # The float32 numbers in one vector.
_RUN = 128  # The samples summed in the rows' precision, before they join the float64 totals.
_BLOCK = 1024  # The samples whose logarithms are taken as one.


def padded_rows(n_rows: int, length: int, dtype: type = np.float64) -> np.ndarray:
    """Return zeros of shape ``(n_rows, length rounded up to whole vectors)``, aligned to cache lines."""
    width = -(-length // _PADDING) * _PADDING
    size = n_rows * width * np.dtype(dtype).itemsize
    buffer = np.zeros(size + VECTOR_BYTES, np.uint8)
    offset = -ctypes.addressof(ctypes.c_char.from_buffer(buffer.data)) % VECTOR_BYTES
    return np.ndarray((n_rows, width), dtype, buffer, offset)


class Log1p(NamedTuple):
    """The term log(1 + x) for x in [0, 1], which ``row_sums`` adds up by multiplying."""

    x: Lanes


class _Row:
    def __init__(self, context: Any, builder: ir.IRBuilder, array_type: Any, value: Any) -> None:
        array = context.make_array(array_type)(context, builder, value)
        self._builder = builder
        self._data = array.data
        self._size = array_type.dtype.bitwidth // 8
        self.length = array.nitems
        self.lanes = VECTOR_BYTES // self._size
        self.real = context.get_value_type(array_type.dtype)

    def _address(self, index: Any, count: int) -> Any:
        pointer = ir.VectorType(self.real, count).as_pointer()
        return self._builder.bitcast(self._builder.gep(self._data, [index]), pointer)

    def load(self, index: Any) -> Lanes:
        return Lanes(self._builder, self._builder.load(self._address(index, self.lanes), align=self._size))

    def store(self, index: Any, lanes: Lanes) -> None:
        self._builder.store(lanes.value, self._address(index, lanes.value.type.count), align=self._size)

    def repeat(self, double: Any) -> Lanes:
        scalar = double if self._size == 8 else self._builder.fptrunc(double, self.real)
        return Lanes.repeat(self._builder, scalar, self.lanes)


@contextmanager
def _steps(builder: ir.IRBuilder, start: Any, stop: Any, step: int) -> Iterator[tuple[Any, Any]]:
    """Emit a loop, and give each step's start and end. LLVM is told to leave it as it is."""
    with cgutils.for_range_slice(builder, start, stop, start.type(step)) as (index, _):
        end = builder.add(index, index.type(step))
        yield index, builder.select(builder.icmp_signed("<", end, stop), end, stop)
        latch = builder.block
    module = builder.module
    hints = [module.add_metadata(["llvm.loop.unroll.disable"])]
    loop = module.add_metadata([latch.name, builder.function.name])
    loop.operands = (loop, *hints)
    latch.terminator.set_metadata("llvm.loop", loop)


class _Totals:
    """One running vector per term: a product for ``Log1p``, and a sum for the others."""

    def __init__(self, builder: ir.IRBuilder, logs: list[bool], like: Lanes) -> None:
        self._builder = builder
        self._logs = logs
        self._slots = [cgutils.alloca_once_value(builder, like.like(float(log)).value) for log in logs]

    def get(self) -> list[Lanes]:
        return [Lanes(self._builder, self._builder.load(slot)) for slot in self._slots]

    def join(self, terms: Any) -> None:
        for log, slot, total, term in zip(self._logs, self._slots, self.get(), terms, strict=True):
            joined = total * term.x + total if isinstance(term, Log1p) else total * term if log else total + term
            self._builder.store(joined.value, slot)


def row_sums(n_terms: int) -> Callable[[Callable[..., tuple]], Callable[[Reals, Reals, tuple], tuple]]:
    """Turn ``terms(x, y, *scalars)`` into ``sums(x, y, scalars)``: each term's float64 sum over two rows.

    Kernels compute the terms in the rows' precision, padding included. Python callers get NumPy's sums.
    """

    def decorate(terms: Callable[..., tuple]) -> Callable[[Reals, Reals, tuple], tuple]:
        def sums(x: Reals, y: Reals, scalars: tuple) -> tuple:
            return tuple(np.array(terms(x, y, *scalars)).sum(axis=1).tolist())

        def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
            x, y = (_Row(context, builder, signature.args[k], arguments[k]) for k in range(2))
            scalars = [x.repeat(scalar) for scalar in cgutils.unpack_tuple(builder, arguments[2])]
            logs = [isinstance(term, Log1p) for term in terms(scalars[0], scalars[0], *scalars)]
            results = [cgutils.alloca_once_value(builder, ir.DoubleType()(0.0)) for _ in logs]
            with _steps(builder, x.length.type(0), x.length, _BLOCK) as block_range:
                block = _Totals(builder, logs, scalars[0].widened())
                with _steps(builder, *block_range, _RUN) as run_range:
                    run = _Totals(builder, logs, scalars[0])
                    with _steps(builder, *run_range, x.lanes) as (index, _):
                        run.join(terms(x.load(index), y.load(index), *scalars))
                    block.join([total.widened() for total in run.get()])
                for log, result, total in zip(logs, results, block.get(), strict=True):
                    part = _log_of_product(total) if log else total.reduce("fadd", 0.0)
                    builder.store(builder.fadd(builder.load(result), part), result)
            return context.make_tuple(builder, signature.return_type, [builder.load(result) for result in results])

        type_callable(sums)(lambda _: lambda x, y, scalars: types.UniTuple(types.float64, n_terms))
        lower_builtin(sums, types.Array, types.Array, types.UniTuple)(emit)
        return sums

    return decorate


def row_map(formula: Callable[..., Any]) -> Callable[[Floats, Floats, Floats, tuple], None]:
    """Turn ``formula(x, y, *scalars)`` into ``apply(out, x, y, scalars)``, for padded rows. ``out`` may be either."""

    def apply(out: Floats, x: Floats, y: Floats, scalars: tuple) -> None:
        out[:] = formula(x, y, *scalars)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        out, x, y = (_Row(context, builder, signature.args[k], arguments[k]) for k in range(3))
        scalars = [x.repeat(scalar) for scalar in cgutils.unpack_tuple(builder, arguments[3])]
        with _steps(builder, x.length.type(0), out.length, x.lanes) as (index, _):
            out.store(index, formula(x.load(index), y.load(index), *scalars))
        return context.get_dummy_value()

    type_callable(apply)(lambda _: lambda out, x, y, scalars: types.none)
    lower_builtin(apply, types.Array, types.Array, types.Array, types.UniTuple)(emit)
    return apply


def _log_of_product(factors: Lanes) -> Any:
    """A block's product lies between 1 and 2 ** _BLOCK, so scale it down to stay in range."""
    builder = factors.builder
    double = ir.DoubleType()
    product = (factors * 0.5).reduce("fmul", 1.0)
    logarithm = builder.call(builder.module.declare_intrinsic("llvm.log", [double]), [product])
    return builder.fadd(logarithm, double(factors.value.type.count * math.log(2)))


def mix(out: Floats, a: float, x: Floats, b: float, y: Floats) -> None:
    """Set ``out`` to ``a * x + b * y``. It may be ``x`` or ``y`` itself. All are padded rows."""
    out[:] = a * x + b * y


def mix_both(out: Floats, a: float, x: Floats, b: float, y: Floats, rounded: Singles) -> None:
    """Like ``mix``, with a float32 copy of the result."""
    out[:] = rounded[:] = a * x + b * y


def _emit_mix(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
    positions = [k for k, kind in enumerate(signature.args) if isinstance(kind, types.Array)]
    out, x, y, *copies = (_Row(context, builder, signature.args[k], arguments[k]) for k in positions)
    a = x.repeat(arguments[1])
    b = x.repeat(arguments[3])
    with _steps(builder, x.length.type(0), out.length, x.lanes) as (index, _):
        mixed = a * x.load(index) + b * y.load(index)
        out.store(index, mixed)
        for copy in copies:
            copy.store(index, Lanes(builder, builder.fptrunc(mixed.value, ir.VectorType(copy.real, x.lanes))))
    return context.get_dummy_value()


_MIX_TYPES = types.Array, types.float64, types.Array, types.float64, types.Array
type_callable(mix)(lambda _: lambda out, a, x, b, y: types.none)
type_callable(mix_both)(lambda _: lambda out, a, x, b, y, rounded: types.none)
lower_builtin(mix, *_MIX_TYPES)(_emit_mix)
lower_builtin(mix_both, *_MIX_TYPES, types.Array)(_emit_mix)
