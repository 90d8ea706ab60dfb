"""Exact integer helpers for kernels."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from fic.support.arrays import Ints
from fic.support.kernels.jit import inline, kernel


@inline
def bit_length(number: int) -> int:
    """As `int.bit_length`, for a number that is not negative."""
    return 64 - int(leading_zeros(np.int64(number)))


@inline
def lowest_bit(number: int) -> int:
    """The place of the lowest bit that is set."""
    return bit_length(number & -number) - 1


@inline
def clamp(number: int, low: int, high: int) -> int:
    return min(max(number, low), high)


@inline
def at(index: int) -> np.uint64:
    """An index known not to be negative, which spares Numba's test for wrapping around."""
    return np.uint64(index)


@inline
def int64(number: int) -> int:
    """Numba's `int` leaves a narrow integer narrow."""
    return int(np.int64(number))


@inline
def divide(dividend: int, divisor: int) -> int:
    """`//` for numbers that are not negative, without the fix-up that negative ones need."""
    return int(np.int64(np.uint64(dividend) // np.uint64(divisor)))


@inline
def rough_log2(number: int) -> float:
    """Of a positive number, by straight lines between the powers of 2."""
    return int(np.float32(number).view(np.int32)) * 2.0**-23 - 127


def summed_area(values: Ints) -> Ints:
    """The table from which `box_sum` reads the sum of any rectangle of `values`."""
    table = np.zeros((values.shape[0] + 1, values.shape[1] + 1), np.int32)
    _accumulate(values, table)
    return table


@kernel
def _accumulate(values: Ints, table: Ints) -> None:
    """Fill a summed-area table (Crow 1984)."""
    for y in range(values.shape[0]):
        row, above, below = values[y], table[y, 1:], table[y + 1, 1:]
        total = 0
        for x in range(len(row)):
            total += row[x]
            below[x] = above[x] + total


@inline
def box_sum(table: Ints, top: int, left: int, bottom: int, right: int) -> int:
    """The sum of `values[top:bottom, left:right]`, which must lie in [0, 2**32).

    The table may overflow: the overflows cancel.
    """
    upper = table[at(top), at(right)] - table[at(top), at(left)]
    lower = table[at(bottom), at(right)] - table[at(bottom), at(left)]
    return int(lower - upper) & 0xFFFFFFFF
