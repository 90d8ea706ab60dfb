"""The adaptive model: a bit's log-odds are the sum of one weight from each of its contexts.

Weights start from trained priors and follow the gradient as bits go by. All of it is integer.
"""

import functools
import math
from importlib import resources
from typing import NamedTuple

import numpy as np

from fic.arrays import Array, Bytes, Ints
from fic.format.contexts import ROWS, SLOTS
from fic.format.range_coder import CERTAIN, Interval, code_bit, code_plain_bits
from fic.integers import at, bit_length, clamp
from fic.jit import inline

WEIGHT_BITS = 16
PRIOR_SHIFT = 6  # priors are stored this many bits coarser than weights
RATE_BITS = 10
RATE = 20

_LOGIT_BITS = 6
_MAX_LOGIT = 9 << _LOGIT_BITS
_CHANCES = np.array(
    [
        round(CERTAIN / (1 + math.exp(-logit / (1 << _LOGIT_BITS))))
        for logit in range(-_MAX_LOGIT, _MAX_LOGIT + 1)
    ],
    np.int16,
)

Rows = tuple[int, ...]


class Coder(NamedTuple):
    """All that it takes to write or read one bit."""

    interval: Interval
    payload: Bytes
    weights: Ints
    rate: int


@functools.cache
def stored_priors() -> Array:
    stored = resources.files("fic").joinpath("tables/priors.bin").read_bytes()
    return np.frombuffer(stored, "<i2").reshape(ROWS * SLOTS)


def prior_weights() -> Ints:
    return stored_priors().astype(np.int32) << PRIOR_SHIFT


@inline
def code_flag(coder: Coder, rows: Rows, slot: int, flag: int) -> int:
    """Write or read one bit, predicted by the weights in `slot` of each of `rows`."""
    total = 0
    for row in rows:
        total += coder.weights[at(row * SLOTS + slot)]
    logit = clamp(total >> WEIGHT_BITS - _LOGIT_BITS, -_MAX_LOGIT, _MAX_LOGIT)
    chance = _CHANCES[at(logit + _MAX_LOGIT)]
    flag = code_bit(coder.interval, coder.payload, chance, flag)
    change = (flag * CERTAIN - chance) * coder.rate + (1 << RATE_BITS - 1) >> RATE_BITS
    for row in rows:
        coder.weights[at(row * SLOTS + slot)] += change
    return flag


@inline
def code_symbol(coder: Coder, rows: Rows, digits: int, symbol: int) -> int:
    """Write or read a number of up to four binary digits, each predicted from those before it."""
    coded = 1
    for place in range(digits - 1, -1, -1):
        coded = 2 * coded + code_flag(coder, rows, coded, symbol >> place & 1)
    return coded - (1 << digits)


@inline
def code_plain(coder: Coder, digits: int, number: int) -> int:
    """Write or read the lowest binary digits of a number that cannot be predicted."""
    return code_plain_bits(coder.interval, coder.payload, digits, number & (1 << digits) - 1)


@inline
def bits_spent(coder: Coder) -> float:
    """The length of the stream so far, to a fraction of a bit."""
    return float(8 * coder.interval.position - math.log2(coder.interval.size))


@inline
def grade(amount: int, top: int) -> int:
    """Sort an amount by octaves: 0, 1, 2–3, 4–7, ... give 0, 1, 2, 3, ... up to `top`."""
    return min(bit_length(amount), top)


@inline
def fine_grade(amount: int, top: int) -> int:
    """Sort an amount by half octaves, up to `top`."""
    return min(bit_length(amount * amount), top)


@inline
def signed_grade(amount: int, top: int) -> int:
    """A `grade` with the amount's sign, moved up to lie in 0 to 2 * top."""
    size = grade(abs(amount), top)
    return top + (size if amount > 0 else -size)
