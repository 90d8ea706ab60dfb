"""How Numba gets a vector type of 16 lanes. Each of the `simd` modules has one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fic.support.arrays import Array

LANES = 16
LLVM_INDICES = ir.VectorType(ir.IntType(32), LANES)
_NUMBERS = (types.Number, types.Boolean)


def aligned_empty(shape: tuple[int, ...], dtype: type = np.float32) -> Array:
    """An array whose vectors do not straddle cache lines."""
    lanes = 4 * LANES // np.dtype(dtype).itemsize
    room: Array = np.empty(math.prod(shape) + lanes, dtype)
    skip = -room.__array_interface__["data"][0] // room.itemsize % lanes
    return room[skip : skip - lanes].reshape(shape)


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float32) -> Array:
    array = aligned_empty(shape, dtype)
    array.fill(0)
    return array


def instruction(typer: Callable[..., Any]) -> Callable[..., Any]:
    made: Callable[..., Any] = intrinsic(typer)
    return made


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


def swap(builder: Any, vector: Any, pattern: int) -> Any:
    return builder.shuffle_vector(
        vector, vector, LLVM_INDICES([index ^ pattern for index in range(LANES)])
    )


def _first_lanes(builder: Any, count: Any) -> Any:
    count = builder.trunc(count, ir.IntType(32))
    first = builder.insert_element(LLVM_INDICES(None), count, ir.IntType(32)(0))
    counts = builder.shuffle_vector(first, first, LLVM_INDICES(None))
    return builder.icmp_signed("<", LLVM_INDICES(list(range(LANES))), counts)


class VectorType(types.Type):  # type: ignore[misc]
    """Of `item`s, which is float32, int32 or int16."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(name=f"{item}x{LANES}")

    @property
    def llvm(self) -> Any:
        item = ir.FloatType() if self.item == types.float32 else ir.IntType(self.item.bitwidth)
        return ir.VectorType(item, LANES)

    def lies_in(self, array: Any) -> bool:
        return isinstance(array, types.Array) and array.dtype == self.item and array.layout == "C"

    def address(
        self, context: Any, builder: Any, signature: Any, arguments: Any, count: Any = None
    ) -> Any:
        pointer = pointer_to(context, builder, signature, arguments, count)
        return builder.bitcast(pointer, self.llvm.as_pointer())

    def loading(self, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = self.address(context, builder, signature, arguments)
            return builder.load(address, align=self.item.bitwidth // 8)

        return (self(array, index), generate) if self.lies_in(array) else None

    def storing(self, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            address = self.address(context, builder, signature, arguments)
            builder.store(arguments[2], address, align=self.item.bitwidth // 8)

        return (types.void(array, index, self), generate) if self.lies_in(array) else None

    def loading_some(self, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = self.address(context, builder, signature, arguments, arguments[2])
            mask = _first_lanes(builder, arguments[2])
            operands = [address, ir.IntType(32)(4), mask, self.llvm(None)]
            return self._masked(builder, "load", self.llvm, operands)

        return (self(array, index, types.intp), generate) if self.lies_in(array) else None

    def storing_some(self, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            address = self.address(context, builder, signature, arguments, arguments[3])
            mask = _first_lanes(builder, arguments[3])
            operands = [arguments[2], address, ir.IntType(32)(4), mask]
            self._masked(builder, "store", ir.VoidType(), operands)

        signature = types.void(array, index, self, types.intp)
        return (signature, generate) if self.lies_in(array) else None

    def _masked(self, builder: Any, name: str, result: Any, operands: list[Any]) -> Any:
        type_ = ir.FunctionType(result, [operand.type for operand in operands])
        item = "f32" if self.item == types.float32 else "i32"
        full_name = f"llvm.masked.{name}.v{LANES}{item}.p0"
        function = cgutils.get_or_insert_function(builder.module, type_, full_name)
        return builder.call(function, operands)

    def lanewise(self, build: Callable[..., Any], *operand_types: Any, result: Any = None) -> Any:
        """An operation on vectors, a number standing for itself in every lane."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def spread(value: Any, type_: Any) -> Any:
                if type_ == self:
                    return value
                number = context.cast(builder, value, type_, self.item)
                first = builder.insert_element(self.llvm(None), number, ir.IntType(32)(0))
                return builder.shuffle_vector(first, first, LLVM_INDICES(None))

            return build(builder, *map(spread, arguments, signature.args, strict=True))

        return (self if result is None else result)(*operand_types), generate

    def swapping(self, vector: Any, pattern: Any) -> Any:
        """Lane i gets the value of lane i XOR `pattern`, which must be a constant."""
        if not isinstance(pattern, types.IntegerLiteral):
            return None
        return self.lanewise(
            lambda builder, own, _: swap(builder, own, pattern.literal_value), vector, pattern
        )

    def define_operator(self, symbol: Callable[..., Any], name: str) -> None:
        """Let a Python operator stand for LLVM's instruction of that name."""

        def result(a, b):  # type: ignore[no-untyped-def]  # Numba reads the signature
            fits = all(one == self or isinstance(one, _NUMBERS) for one in (a, b))
            return self if fits and self in (a, b) else None

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            _, build = self.lanewise(lambda builder, a, b: getattr(builder, name)(a, b))
            return build(context, builder, signature, arguments)

        type_callable(symbol)(lambda _: result)
        for other in (self, *_NUMBERS):
            for operands in {(self, other), (other, self)}:
                lower_builtin(symbol, *operands)(generate)


register_model(VectorType)(lambda manager, type_: models.PrimitiveModel(manager, type_, type_.llvm))


FLOAT_VECTOR, INTEGER_VECTOR = VectorType(types.float32), VectorType(types.int32)
SHORT_VECTOR = VectorType(types.int16)
