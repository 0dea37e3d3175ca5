"""Vectors of 16 float32 lanes for compiled code: numba types over LLVM's `<16 x float>`.

LLVM lowers them to whatever the host has: one AVX-512 register, two of AVX2, four of NEON.
Nothing here checks bounds, and nothing here can be called from interpreted Python.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol, SupportsFloat, SupportsInt

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from .arrays import Floats

LANES = 16


class Lanes(Protocol):
    """Sixteen real numbers."""

    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...


class Row(Protocol):
    """Sixteen complex numbers, with the real and the imaginary parts apart."""

    def __add__(self, other: "Row") -> "Row": ...
    def __sub__(self, other: "Row") -> "Row": ...
    def __mul__(self, other: "Row") -> "Row": ...


_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FLAGS = ("contract", "nsz")  # a multiplication and an addition may fuse


def _numba_type(name: str, machine_type: Any) -> Any:
    kind = type(name, (types.Type,), {})
    register_model(kind)(lambda manager, instance: models.PrimitiveModel(manager, instance, machine_type))
    return kind(name)


_lanes = _numba_type("Lanes", _VECTOR)
_row = _numba_type("Row", _PAIR)


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    def typer(_context: Any, a: Any) -> Any:
        return result(a), lambda _context, builder, _signature, values: emit(builder, *values)

    return intrinsic(typer)


def _binary(result: Any, emit: Callable[..., Any]) -> Any:
    def typer(_context: Any, a: Any, b: Any) -> Any:
        return result(a, b), lambda _context, builder, _signature, values: emit(builder, *values)

    return intrinsic(typer)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _load(_context: Any, array: Any, _at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _lanes(array, types.intp), emit


def _store(_context: Any, array: Any, _at: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), emit


def _shuffle(builder: Any, a: Any, b: Any, pattern: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(pattern)))


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _pair(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imaginary, 1)


def _parts(builder: Any, value: Any) -> tuple[Any, Any]:
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def _count_below(builder: Any, a: Any, b: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
    return builder.ctpop(builder.zext(mask, ir.IntType(64)))


load: Callable[[Floats, int], Lanes] = intrinsic(_load)
store: Callable[[Floats, int, Lanes], None] = intrinsic(_store)
broadcast: Callable[[float], Lanes] = _unary(lambda _: _lanes(types.float32), _broadcast)
row: Callable[[Lanes, Lanes], Row] = _binary(_row, _pair)
real: Callable[[Row], Lanes] = _unary(_lanes, lambda builder, z: builder.extract_value(z, 0))
imag: Callable[[Row], Lanes] = _unary(_lanes, lambda builder, z: builder.extract_value(z, 1))
negative: Callable[[Lanes], Lanes] = _unary(_lanes, lambda builder, a: builder.fneg(a, flags=_FLAGS))
count_below: Callable[[Lanes, Lanes], int] = _binary(types.int64, _count_below)

# Positive floats sort as their bits do. numba's own `view` goes through a call that stops vectorisation.
float_bits: Callable[[SupportsFloat], int] = _unary(
    lambda _: types.int32(types.float32), lambda builder, x: builder.bitcast(x, ir.IntType(32))
)
float_from_bits: Callable[[SupportsInt], float] = _unary(
    lambda _: types.float32(types.int32), lambda builder, bits: builder.bitcast(bits, ir.FloatType())
)


def lane_shuffle(source_of: Callable[[int], int]) -> Callable[[Lanes, Lanes], Lanes]:
    """Make `f(a, b)`, whose lane l is lane `source_of(l)` of a followed by b."""
    pattern = [source_of(lane) for lane in range(LANES)]
    shuffle: Callable[[Lanes, Lanes], Lanes] = _binary(_lanes, lambda builder, a, b: _shuffle(builder, a, b, pattern))
    return shuffle


def row_shuffle(source_of: Callable[[int], int]) -> Callable[[Row, Row], Row]:
    """Make the same as `lane_shuffle`, for complex rows."""
    pattern = [source_of(lane) for lane in range(LANES)]

    def emit(builder: Any, a: Any, b: Any) -> Any:
        halves = zip(_parts(builder, a), _parts(builder, b), strict=True)
        return _pair(builder, *(_shuffle(builder, x, y, pattern) for x, y in halves))

    shuffle: Callable[[Row, Row], Row] = _binary(_row, emit)
    return shuffle


def _real_arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS)


_add, _subtract, _multiply = (_real_arithmetic(name) for name in ("fadd", "fsub", "fmul"))


def _by_parts(emit: Callable[..., Any]) -> Callable[..., Any]:
    def both(builder: Any, a: Any, b: Any) -> Any:
        (ar, ai), (br, bi) = _parts(builder, a), _parts(builder, b)
        return _pair(builder, emit(builder, ar, br), emit(builder, ai, bi))

    return both


def _complex_product(builder: Any, a: Any, b: Any) -> Any:
    (ar, ai), (br, bi) = _parts(builder, a), _parts(builder, b)
    return _pair(
        builder,
        _subtract(builder, _multiply(builder, ar, br), _multiply(builder, ai, bi)),
        _add(builder, _multiply(builder, ar, bi), _multiply(builder, ai, br)),
    )


def _define(operation: Any, kind: Any, emit: Callable[..., Any]) -> None:
    primitive = _binary(kind, emit)
    options = {"forceinline": True, "_nrt": False, "no_cfunc_wrapper": True}
    overload(operation, jit_options=options)(lambda a, b: (lambda a, b: primitive(a, b)) if a == b == kind else None)


_define(operator.add, _lanes, _add)
_define(operator.sub, _lanes, _subtract)
_define(operator.mul, _lanes, _multiply)
_define(operator.add, _row, _by_parts(_add))
_define(operator.sub, _row, _by_parts(_subtract))
_define(operator.mul, _row, _complex_product)
