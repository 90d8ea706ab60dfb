"""Vectors of 16 int32 lanes, with as much arithmetic as the entropy model needs. Sums wrap."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from fic.simd import LANES, instruction, pointer_to

Lanes = Any  # exists only inside kernels

_INT = ir.IntType(32)
_LLVM_LANES = ir.VectorType(_INT, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"int32x{LANES}")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_LANES))


def _lanewise(build: Callable[..., Any], *kinds: Any, result: Any = _LANES) -> Any:
    """An operation on vectors, a number standing for itself in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def spread(number: Any, kind: Any) -> Any:
            number = context.cast(builder, number, kind, types.int32)
            first = builder.insert_element(_LLVM_LANES(None), number, _INT(0))
            return builder.shuffle_vector(first, first, _LLVM_LANES(None))

        pairs = zip(arguments, signature.args, strict=True)
        return build(
            builder, *(one if kind == _LANES else spread(one, kind) for one, kind in pairs)
        )

    return result(*kinds), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer = pointer_to(context, builder, signature, arguments, None)
    return builder.bitcast(pointer, _LLVM_LANES.as_pointer())


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_LANES(array, index), generate) if array == types.int32[::1] else None


@instruction
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, index, _LANES), generate) if array == types.int32[::1] else None


@instruction
def lane(_: Any, lanes: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(builder.extract_element(*arguments), ir.IntType(64))

    return types.int64(_LANES, types.intp), generate


@instruction
def limited(_: Any, lanes: Any, low: Any, high: Any) -> Any:
    def build(builder: Any, lanes: Any, low: Any, high: Any) -> Any:
        lanes = builder.select(builder.icmp_signed("<", lanes, low), low, lanes)
        return builder.select(builder.icmp_signed(">", lanes, high), high, lanes)

    return _lanewise(build, lanes, low, high)


def _where_number(comparison: str) -> Callable[..., Any]:
    def build(builder: Any, number: Any, lanes: Any) -> Any:
        chosen = builder.icmp_signed(comparison, _LLVM_LANES(list(range(LANES))), number)
        return builder.select(chosen, lanes, _LLVM_LANES(None))

    return build


@instruction
def only_lane(_: Any, index: Any, lanes: Any) -> Any:
    """That lane as it is, and 0 in the others."""
    return _lanewise(_where_number("=="), index, lanes)


@instruction
def first_lanes(_: Any, count: Any, lanes: Any) -> Any:
    """The first `count` lanes as they are, and 0 in the others."""
    return _lanewise(_where_number("<"), count, lanes)


@instruction
def running_sums(_: Any, lanes: Any) -> Any:
    """In each lane, the sum up to and including it."""

    def build(builder: Any, lanes: Any) -> Any:
        for distance in (1, 2, 4, 8):
            sources = _LLVM_LANES([LANES + index - distance for index in range(LANES)])
            lanes = builder.add(lanes, builder.shuffle_vector(_LLVM_LANES(None), lanes, sources))
        return lanes

    return _lanewise(build, lanes)


@instruction
def count_at_most(_: Any, lanes: Any, limit: Any) -> Any:
    def build(builder: Any, lanes: Any, limit: Any) -> Any:
        mask = builder.bitcast(builder.icmp_signed("<=", lanes, limit), ir.IntType(LANES))
        return builder.ctpop(builder.zext(mask, ir.IntType(64)))

    return _lanewise(build, lanes, limit, result=types.int64)


def _define_operator(symbol: Callable[..., Any], name: str) -> None:
    @instruction
    def operate(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, a, b: getattr(builder, name)(a, b), a, b)

    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba wants the lambda's exact signature
        return (lambda a, b: operate(a, b)) if _LANES in (a, b) else None

    overload(symbol, jit_options={"forceinline": True})(choose)


_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.mul, "mul")
_define_operator(operator.and_, "and_")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "ashr")
