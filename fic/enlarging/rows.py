"""Rows of 32 numbers, which kernels hold as pairs of vectors."""

from fic.support.arrays import Floats
from fic.support.kernels import simd
from fic.support.kernels.jit import inline
from fic.support.kernels.vector_types import LANES

ROW = 2 * LANES

Row = tuple[simd.Vector, simd.Vector]


@inline
def row(rows: Floats, number: int) -> Row:
    return simd.load(rows, number * ROW), simd.load(rows, number * ROW + LANES)


@inline
def set_row(rows: Floats, number: int, values: Row) -> None:
    simd.store(rows, number * ROW, values[0])
    simd.store(rows, number * ROW + LANES, values[1])


@inline
def filled(value: float) -> Row:
    return simd.splat(value), simd.splat(value)


@inline
def times(values: Row, weight: float) -> Row:
    return values[0] * weight, values[1] * weight


@inline
def plus(total: Row, weight: float, values: Row) -> Row:
    """total + weight × values."""
    return simd.fused(values[0], weight, total[0]), simd.fused(values[1], weight, total[1])


@inline
def dot(first: Row, second: Row) -> float:
    total: float = simd.total(simd.fused(first[0], second[0], first[1] * second[1]))
    return total
