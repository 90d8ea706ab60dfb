"""Vectors of 16 float32 lanes for kernels, so that speed does not hang on the auto-vectoriser.

LLVM cuts them to whatever registers the CPU has. Every operation but `fused` is plain IEEE
arithmetic, lane by lane, and gives the same bits on every CPU.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from fic.arrays import Array

LANES = 16

Vector = Any  # exists only inside kernels

_LLVM_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_LLVM_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


_VECTOR = _VectorType()
register_model(_VectorType)(
    lambda manager, vector: models.PrimitiveModel(manager, vector, _LLVM_VECTOR)
)


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float32) -> Array:
    """An array of 32-bit items whose vectors do not straddle cache lines."""
    room: Array = np.zeros(math.prod(shape) + LANES, dtype)
    skip = -room.ctypes.data // room.itemsize % LANES
    return room[skip : skip - LANES].reshape(shape)


def instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    made: Callable[..., Any] = intrinsic(typer)
    return made


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: Any = None) -> Any:
    pointer = pointer_to(context, builder, signature, arguments, count)
    return builder.bitcast(pointer, _LLVM_VECTOR.as_pointer())


def pointer_to(context: Any, builder: Any, signature: Any, arguments: Any, count: Any) -> Any:
    """Point at an index of a flat, contiguous array, from which `count` lanes will be touched."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    first = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        lanes = first.type(LANES)
        if count is not None:
            lanes = builder.select(builder.icmp_signed("<", count, lanes), count, lanes)
        for index in (first, builder.add(first, builder.sub(lanes, first.type(1)))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [first])


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments as vectors, a number standing for itself in every lane."""

    def spread(number: Any, kind: Any) -> Any:
        number = context.cast(builder, number, kind, types.float32)
        first = builder.insert_element(_LLVM_VECTOR(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _LLVM_INDICES(None))

    pairs = zip(arguments, signature.args, strict=True)
    return [value if kind == _VECTOR else spread(value, kind) for value, kind in pairs]


def _lanewise(build: Callable[..., Any], *kinds: Any, result: Any = _VECTOR) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *_vectors(context, builder, signature, arguments))

    return result(*kinds), generate


def _call(name: str) -> Callable[..., Any]:
    def build(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return build


def _choose(builder: Any, a: Any, b: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), chosen, otherwise)


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """The 16 items of `array.flat` from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_VECTOR(array, index), generate) if _is_contiguous(array) else None


@instruction
def item(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]`, for an index that is not negative, of a contiguous array of any type.

    The load is marked atomic, which costs nothing but keeps LLVM from making slow gathers of it.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = pointer_to(context, builder, signature, arguments, ir.IntType(64)(1))
        return builder.load_atomic(pointer, "unordered", array.dtype.bitwidth // 8)

    return (array.dtype(array, index), generate) if array.layout == "C" else None


@instruction
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write the lanes to `array.flat` from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, index, _VECTOR), generate) if _is_contiguous(array) else None


@instruction
def store_some(_: Any, array: Any, index: Any, vector: Any, count: Any) -> Any:
    """Write only the first `count` lanes, which must be at least 1; from 16 up it means all."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, arguments[3])
        operands = [arguments[2], address, ir.IntType(32)(4), _first_lanes(builder, arguments[3])]
        _masked(builder, "store", ir.VoidType(), operands)

    signature = types.void(array, index, _VECTOR, types.intp)
    return (signature, generate) if _is_contiguous(array) else None


@instruction
def load_some(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Read only the first `count` lanes, as `store_some` writes them; the others are 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, arguments[2])
        mask = _first_lanes(builder, arguments[2])
        operands = [address, ir.IntType(32)(4), mask, _LLVM_VECTOR(None)]
        return _masked(builder, "load", _LLVM_VECTOR, operands)

    return (_VECTOR(array, index, types.intp), generate) if _is_contiguous(array) else None


def _first_lanes(builder: Any, count: Any) -> Any:
    count = builder.trunc(count, ir.IntType(32))
    first = builder.insert_element(_LLVM_INDICES(None), count, ir.IntType(32)(0))
    counts = builder.shuffle_vector(first, first, _LLVM_INDICES(None))
    return builder.icmp_signed("<", _LLVM_INDICES(list(range(LANES))), counts)


def _masked(builder: Any, name: str, result: Any, operands: list[Any]) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    full_name = f"llvm.masked.{name}.v{LANES}f32.p0"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), operands)


@instruction
def splat(_: Any, number: Any) -> Any:
    """A number in every lane."""
    return _lanewise(lambda builder, vector: vector, number)


@instruction
def lane_numbers(_: Any) -> Any:
    """0, 1, ... 15."""
    return _lanewise(lambda builder: _LLVM_VECTOR([float(lane) for lane in range(LANES)]))


@instruction
def lane(_: Any, vector: Any, index: Any) -> Any:
    """One lane's value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float32(_VECTOR, types.intp), generate


@instruction
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once or twice as the CPU likes: never for the decoder."""
    return _lanewise(_call("fmuladd"), a, b, c)


@instruction
def absolute(_: Any, a: Any) -> Any:
    return _lanewise(_call("fabs"), a)


@instruction
def floor(_: Any, a: Any) -> Any:
    return _lanewise(_call("floor"), a)


@instruction
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, a, b: _choose(builder, a, b, a, b), a, b)


@instruction
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, a, b: _choose(builder, b, a, a, b), a, b)


@instruction
def where_greater(_: Any, a: Any, b: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where a > b, and `otherwise` in the rest."""
    return _lanewise(_choose, a, b, chosen, otherwise)


@instruction
def saturate(_: Any, number: Any, top: Any) -> Any:
    """A single float32, which is not NaN, limited to [0, top] without a branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, single = arguments[0], ir.FloatType()
        for name, limit in (("maxnum", single(0)), ("minnum", arguments[1])):
            kind = ir.FunctionType(single, [single, single])
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.f32")
            value = builder.call(function, [value, limit], fastmath=["nnan"])
        return value

    return types.float32(types.float32, types.float32), generate


def _swap(builder: Any, vector: Any, pattern: int) -> Any:
    return builder.shuffle_vector(
        vector, vector, _LLVM_INDICES([index ^ pattern for index in range(LANES)])
    )


@instruction
def swapped(_: Any, vector: Any, pattern: Any) -> Any:
    """Lane i gets the value of lane i XOR `pattern`, which must be a constant."""
    if not isinstance(pattern, types.IntegerLiteral):
        return None
    return _lanewise(
        lambda builder, v, _: _swap(builder, v, pattern.literal_value), vector, pattern
    )


@instruction
def largest(_: Any, vector: Any) -> Any:
    """The largest lane's value."""

    def build(builder: Any, vector: Any) -> Any:
        for distance in (8, 4, 2, 1):
            other = _swap(builder, vector, distance)
            vector = _choose(builder, vector, other, vector, other)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _lanewise(build, vector, result=types.float32)


def _define_operator(symbol: Callable[..., Any], name: str) -> None:
    @instruction
    def operate(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, a, b: getattr(builder, name)(a, b), a, b)

    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba wants the lambda's exact signature
        return (lambda a, b: operate(a, b)) if _VECTOR in (a, b) else None

    overload(symbol, jit_options={"forceinline": True})(choose)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
