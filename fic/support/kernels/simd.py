"""Vectors of 16 float32 lanes for kernels, so that speed does not hang on the auto-vectoriser.

LLVM cuts them to whatever registers the CPU has. Every operation but `fused` is plain IEEE
arithmetic, lane by lane, and gives the same bits on every CPU.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fic.support.kernels.vector_types import (
    FLOAT_VECTOR,
    LANES,
    LLVM_INDICES,
    instruction,
    pointer_to,
    swap,
)

Vector = Any  # exists only inside kernels

_VECTOR = FLOAT_VECTOR
_LLVM_VECTOR, _lanewise = _VECTOR.llvm, _VECTOR.lanewise
_LLVM_FOUR = ir.VectorType(ir.FloatType(), 4)


def _call(name: str) -> Callable[..., Any]:
    def build(builder: Any, *vectors: Any) -> Any:
        type_ = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, type_, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return build


def _choose(builder: Any, a: Any, b: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), chosen, otherwise)


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """The 16 items of `array.flat` from `index` on."""
    return _VECTOR.loading(array, index)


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
    return _VECTOR.storing(array, index)


@instruction
def store_some(_: Any, array: Any, index: Any, vector: Any, count: Any) -> Any:
    """Write only the first `count` lanes, which must be at least 1; from 16 up it means all."""
    return _VECTOR.storing_some(array, index)


@instruction
def load_some(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Read only the first `count` lanes, as `store_some` writes them; the others are 0."""
    return _VECTOR.loading_some(array, index)


@instruction
def load_tile(_: Any, array: Any, index: Any, stride: Any) -> Any:
    """A square of 4×4 items, whose rows begin at `index` and lie `stride` apart."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index, rows = arguments[1], []
        for _ in range(4):
            place = [arguments[0], index]
            pointer = pointer_to(context, builder, signature, place, index.type(4))
            rows.append(builder.load(builder.bitcast(pointer, _LLVM_FOUR.as_pointer()), align=4))
            index = builder.add(index, arguments[2])
        halves = [_joined(builder, *rows[:2]), _joined(builder, *rows[2:])]
        return _joined(builder, *halves)

    return (_VECTOR(array, types.intp, types.intp), generate) if _VECTOR.lies_in(array) else None


@instruction
def gather(_: Any, array: Any, indices: Any) -> Any:
    """The items of `array.flat` at 16 whole numbers, one by one: some CPUs gather slowly."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wholes, found = builder.fptosi(arguments[1], LLVM_INDICES), _LLVM_VECTOR(None)
        by_index = types.float32(array, types.uint32)
        for number in map(ir.IntType(32), range(LANES)):
            place = [arguments[0], builder.extract_element(wholes, number)]
            pointer = pointer_to(context, builder, by_index, place, ir.IntType(64)(1))
            found = builder.insert_element(found, builder.load(pointer), number)
        return found

    return (_VECTOR(array, _VECTOR), generate) if _VECTOR.lies_in(array) else None


def _transposed(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    """Each run of four lanes of the four vectors is a 4×4 matrix of its own."""

    def woven(first: Any, second: Any, *pattern: int) -> Any:
        picks = [start + pick for start in range(0, LANES, 4) for pick in pattern]
        return builder.shuffle_vector(first, second, LLVM_INDICES(picks))

    columns = []
    for low in (0, 2):
        pattern = low, LANES + low, low + 1, LANES + low + 1
        pairs = woven(a, b, *pattern), woven(c, d, *pattern)
        columns += [woven(*pairs, at, at + 1, LANES + at, LANES + at + 1) for at in (0, 2)]
    return columns


@instruction
def store_fours(
    _: Any, array: Any, index: Any, down: Any, across: Any, a: Any, b: Any, c: Any, d: Any
) -> Any:
    """Write lane 4·i + j of the four vectors, side by side, at `index` + i·`down` + j·`across`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, down, across, *vectors = arguments
        for column, fours in enumerate(_transposed(builder, *vectors)):
            for row in range(4):
                picks = ir.VectorType(ir.IntType(32), 4)(list(range(4 * row, 4 * row + 4)))
                four = builder.shuffle_vector(fours, fours, picks)
                way = builder.add(
                    builder.mul(down, down.type(row)), builder.mul(across, across.type(column))
                )
                place = [array, builder.add(index, way)]
                pointer = pointer_to(context, builder, signature, place, index.type(4))
                builder.store(four, builder.bitcast(pointer, _LLVM_FOUR.as_pointer()), align=4)

    signature = types.void(array, *[types.intp] * 3, *[_VECTOR] * 4)
    return (signature, generate) if _VECTOR.lies_in(array) else None


def _joined(builder: Any, first: Any, second: Any) -> Any:
    count = 2 * first.type.count
    return builder.shuffle_vector(
        first, second, ir.VectorType(ir.IntType(32), count)(list(range(count)))
    )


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
def rough_logs(_: Any, a: Any) -> Any:
    """log2 of positive lanes, by straight lines between the powers of 2."""

    def build(builder: Any, vector: Any) -> Any:
        bits = builder.sitofp(builder.bitcast(vector, LLVM_INDICES), _LLVM_VECTOR)
        scaled = builder.fmul(bits, _LLVM_VECTOR([2.0**-23] * LANES))
        return builder.fsub(scaled, _LLVM_VECTOR([127.0] * LANES))

    return _lanewise(build, a)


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
            type_ = ir.FunctionType(single, [single, single])
            function = cgutils.get_or_insert_function(builder.module, type_, f"llvm.{name}.f32")
            value = builder.call(function, [value, limit], fastmath=["nnan"])
        return value

    return types.float32(types.float32, types.float32), generate


@instruction
def swapped(_: Any, vector: Any, pattern: Any) -> Any:
    return _VECTOR.swapping(vector, pattern)


@instruction
def largest(_: Any, vector: Any) -> Any:
    """The largest lane's value."""

    def build(builder: Any, vector: Any) -> Any:
        for distance in (8, 4, 2, 1):
            other = swap(builder, vector, distance)
            vector = _choose(builder, vector, other, vector, other)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _lanewise(build, vector, result=types.float32)


@instruction
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def build(builder: Any, vector: Any) -> Any:
        for distance in (8, 4, 2, 1):
            vector = builder.fadd(vector, swap(builder, vector, distance))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return _lanewise(build, vector, result=types.float32)


@instruction
def greater_lanes(_: Any, a: Any, b: Any) -> Any:
    """A number whose bit i says whether a > b in lane i."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
        return builder.zext(mask, ir.IntType(64))

    return _lanewise(build, a, b, result=types.int64)


_VECTOR.define_operator(operator.add, "fadd")
_VECTOR.define_operator(operator.sub, "fsub")
_VECTOR.define_operator(operator.mul, "fmul")
_VECTOR.define_operator(operator.truediv, "fdiv")
