"""Vectors of 16 lanes for compiled code: numba types over LLVM's `<16 x float>` and `<16 x double>`.

LLVM lowers them to whatever the host has: for floats one AVX-512 register, two of AVX2, four of NEON. A strip
is a vector of `STRIP` lanes, on which the arithmetic, `store` and the shuffles work too.
Nothing here checks bounds, and nothing here can be called from interpreted Python.
"""

import contextlib
import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol, SupportsFloat, SupportsInt, cast

from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .arrays import Reals

LANES = 16


def _has_wide_registers() -> bool:
    features = config.CPU_FEATURES  # as numba is told to compile for
    with contextlib.suppress(RuntimeError):  # LLVM cannot tell on some systems
        features = binding.get_host_cpu_features().flatten() if features is None else features
    return "+avx512f" in (features or "")


# Code that holds many rows at once takes them in strips, or they would spill from the registers.
STRIP = LANES if _has_wide_registers() else LANES // 2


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


_FLAGS = ("contract", "nsz")  # a multiplication and an addition may fuse


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, lanes: int) -> None:
        super().__init__(f"{type(self).__name__}({number}, {lanes})")
        self.number, self.lanes = number, lanes


class _RowType(_LanesType):
    pass


@register_model(_LanesType)  # type: ignore[untyped-decorator]
@register_model(_RowType)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: Any) -> Any:
    vector = ir.VectorType(manager.lookup(kind.number).get_value_type(), kind.lanes)
    return models.PrimitiveModel(manager, kind, ir.ArrayType(vector, 2) if type(kind) is _RowType else vector)


def _unary(signature_for: Callable[[Any], Any], emit: Callable[..., Any]) -> Any:
    def typer(_context: Any, a: Any) -> Any:
        return signature_for(a), lambda _context, builder, _signature, values: emit(builder, *values)

    return intrinsic(typer)


def _binary(signature_for: Callable[[Any, Any], Any], emit: Callable[..., Any]) -> Any:
    def typer(_context: Any, a: Any, b: Any) -> Any:
        return signature_for(a, b), lambda _context, builder, _signature, values: emit(builder, *values)

    return intrinsic(typer)


def _alike(a: Any, _b: Any) -> Any:
    return a(a, a)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())


def _loader(lanes: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, signature, values, vector), align=4, typ=vector)

    def typer(_context: Any, array: Any, _at: Any) -> Any:
        return _LanesType(array.dtype, lanes)(array, types.intp), emit

    return intrinsic(typer)


def _store(_context: Any, array: Any, _at: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, values[2].type), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LanesType(array.dtype, value.lanes)), emit


def _shuffle(builder: Any, a: Any, b: Any, pattern: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(pattern)), list(pattern)))


def _broadcast(builder: Any, value: Any, lanes: int = LANES) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * lanes)


def _pair(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(ir.ArrayType(real.type, 2)(ir.Undefined), real, 0), imaginary, 1)


def _parts(builder: Any, value: Any) -> tuple[Any, Any]:
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def _count_below(builder: Any, a: Any, limit: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered("<", a, _broadcast(builder, limit)), ir.IntType(LANES))
    return builder.ctpop(builder.zext(mask, ir.IntType(64)))


def _real_arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS)


_add, _subtract, _multiply = (_real_arithmetic(name) for name in ("fadd", "fsub", "fmul"))

load: Callable[[Reals, int], Lanes] = _loader(LANES)
load_strip: Callable[[Reals, int], Lanes] = _loader(STRIP)
store: Callable[[Reals, int, Lanes], None] = intrinsic(_store)
broadcast: Callable[[float], Lanes] = _unary(lambda x: _LanesType(x, LANES)(x), _broadcast)
broadcast_strip: Callable[[float], Lanes] = _unary(
    lambda x: _LanesType(x, STRIP)(x), lambda builder, x: _broadcast(builder, x, STRIP)
)
row: Callable[[Lanes, Lanes], Row] = _binary(lambda a, _: _RowType(a.number, a.lanes)(a, a), _pair)
real: Callable[[Row], Lanes] = _unary(
    lambda z: _LanesType(z.number, z.lanes)(z), lambda builder, z: _parts(builder, z)[0]
)
imag: Callable[[Row], Lanes] = _unary(
    lambda z: _LanesType(z.number, z.lanes)(z), lambda builder, z: _parts(builder, z)[1]
)
negative: Callable[[Lanes], Lanes] = _unary(lambda a: a(a), lambda builder, a: builder.fneg(a, flags=_FLAGS))
scaled: Callable[[Lanes, float], Lanes] = _binary(
    lambda a, _: a(a, a.number), lambda builder, a, x: _multiply(builder, a, _broadcast(builder, x, a.type.count))
)
minimum: Callable[[Lanes, Lanes], Lanes] = _binary(
    _alike, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
)
maximum: Callable[[Lanes, Lanes], Lanes] = _binary(
    _alike, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
)
count_below: Callable[[Lanes, float], int] = _binary(lambda a, _: types.int64(a, a.number), _count_below)

# Positive floats sort as their bits do, and these two vectorise.
float_bits: Callable[[SupportsFloat], int] = _unary(
    lambda _: types.int32(types.float32), lambda builder, x: builder.bitcast(x, ir.IntType(32))
)
float_from_bits: Callable[[SupportsInt], float] = _unary(
    lambda _: types.float32(types.int32), lambda builder, bits: builder.bitcast(bits, ir.FloatType())
)


def _by_parts(emit: Callable[..., Any]) -> Callable[..., Any]:
    def both(builder: Any, a: Any, b: Any) -> Any:
        (ar, ai), (br, bi) = _parts(builder, a), _parts(builder, b)
        return _pair(builder, emit(builder, ar, br), emit(builder, ai, bi))

    return both


def _shuffler(source_of: Callable[[int], int]) -> Callable[..., Any]:
    return lambda builder, a, b: _shuffle(builder, a, b, [source_of(lane) for lane in range(a.type.count)])


def lane_shuffle(source_of: Callable[[int], int]) -> Callable[[Lanes, Lanes], Lanes]:
    """Make `f(a, b)`, whose lane l is lane `source_of(l)` of a followed by b."""
    return cast("Callable[[Lanes, Lanes], Lanes]", _binary(_alike, _shuffler(source_of)))


def row_shuffle(source_of: Callable[[int], int]) -> Callable[[Row, Row], Row]:
    """Make the same as `lane_shuffle`, for complex rows."""
    return cast("Callable[[Row, Row], Row]", _binary(_alike, _by_parts(_shuffler(source_of))))


def _complex_product(builder: Any, a: Any, b: Any) -> Any:
    (ar, ai), (br, bi) = _parts(builder, a), _parts(builder, b)
    return _pair(
        builder,
        _subtract(builder, _multiply(builder, ar, br), _multiply(builder, ai, bi)),
        _add(builder, _multiply(builder, ar, bi), _multiply(builder, ai, br)),
    )


def _define(operation: Any, kind: type, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _context: lambda a, b: a if a == b and type(a) is kind else None)
    lower_builtin(operation, kind, kind)(lambda _context, builder, _signature, values: emit(builder, *values))


_define(operator.add, _LanesType, _add)
_define(operator.sub, _LanesType, _subtract)
_define(operator.mul, _LanesType, _multiply)
_define(operator.add, _RowType, _by_parts(_add))
_define(operator.sub, _RowType, _by_parts(_subtract))
_define(operator.mul, _RowType, _complex_product)
