"""A binary range coder whose one operation both writes and reads.

The syntax is therefore written once: every call passes the bit to write, which a reader ignores,
and goes on with the bit that comes back.
"""

from typing import Any

import numpy as np

from fic.arrays import Bytes
from fic.integers import at, divide
from fic.jit import inline

PROBABILITY_BITS = 15
CERTAIN = 1 << PROBABILITY_BITS

_FULL = 1 << 32
_NARROW = 1 << 24
_READ_AHEAD = 3

Interval = Any  # one record of _INTERVAL
_INTERVAL = np.dtype(
    [
        ("low", np.int64),  # a reader keeps here how far the file's number lies above it
        ("size", np.int64),
        ("position", np.int64),
        ("writing", np.bool_),
    ],
    align=True,
)


def start_writing() -> Interval:
    return np.array([(0, _FULL, 0, True)], _INTERVAL)[0]


def start_reading(payload: Bytes) -> Interval:
    first = int.from_bytes(payload[:4].tobytes().ljust(4, b"\0"), "big")
    return np.array([(first, _FULL, 4, False)], _INTERVAL)[0]


def finish_writing(interval: Interval, payload: Bytes) -> bytes:
    """The shortest ending that names a number in the interval: one more byte."""
    written = payload[: interval["position"]].tobytes()
    last = -(-int(interval["low"]) // _NARROW)
    return ((int.from_bytes(written, "big") << 8) + last).to_bytes(len(written) + 1, "big")


def read_to_the_end(interval: Interval, payload: Bytes) -> bool:
    """Whether the payload ends exactly where and as a writer would have ended it."""
    return bool(interval["position"] == len(payload) + _READ_AHEAD and interval["low"] < _NARROW)


def ran_out(interval: Interval, payload: Bytes) -> bool:
    """Whether a reader has needed more bytes than there are."""
    return bool(interval["position"] > len(payload) + _READ_AHEAD)


@inline
def code_bit(interval: Interval, payload: Bytes, chance_of_one: int, bit: int) -> int:
    """Write or read a bit that is 1 with probability `chance_of_one / CERTAIN`."""
    ones = interval.size * chance_of_one >> PROBABILITY_BITS
    if interval.writing:
        interval.low += 0 if bit else ones
    else:
        bit = int(interval.low < ones)
        interval.low -= 0 if bit else ones
    interval.size = ones if bit else interval.size - ones
    _widen(interval, payload)
    return bit


@inline
def code_plain_bits(interval: Interval, payload: Bytes, count: int, number: int) -> int:
    """Write or read a number of up to 16 bits, all of whose values are as likely."""
    share, last = interval.size >> count, (1 << count) - 1
    if interval.writing:
        interval.low += number * share
    else:
        number = min(divide(interval.low, share), last)
        interval.low -= number * share
    interval.size = interval.size - last * share if number == last else share
    _widen(interval, payload)
    return number


@inline
def _widen(interval: Interval, payload: Bytes) -> None:
    while interval.size < _NARROW:
        position = interval.position
        if interval.writing:
            _carry(payload, position, interval.low >> 32)
            payload[at(position)] = interval.low >> 24 & 0xFF
            interval.low = (interval.low & _NARROW - 1) << 8
        else:
            following = payload[at(position)] if position < len(payload) else 0
            interval.low = (interval.low << 8) + following
        interval.position += 1
        interval.size <<= 8


@inline
def _carry(payload: Bytes, position: int, carry: int) -> None:
    while carry:
        position -= 1
        total = payload[at(position)] + carry
        payload[at(position)], carry = total & 0xFF, total >> 8
