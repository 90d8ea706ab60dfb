"""Vectors of 16 int32 lanes, with as much arithmetic as the entropy model needs. Sums wrap."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from fic.kernels.vector_types import LANES, VectorType, instruction

Lanes = Any  # exists only inside kernels

_LANES = VectorType(types.int32)
_LLVM_LANES, _lanewise = _LANES.llvm, _LANES.lanewise


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    return _LANES.loading(array, index)


@instruction
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    return _LANES.storing(array, index)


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


_LANES.define_operator(operator.add, "add")
_LANES.define_operator(operator.sub, "sub")
_LANES.define_operator(operator.mul, "mul")
_LANES.define_operator(operator.and_, "and_")
_LANES.define_operator(operator.lshift, "shl")
_LANES.define_operator(operator.rshift, "ashr")
