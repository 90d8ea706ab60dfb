"""A range coder whose every operation both writes and reads.

The syntax is therefore written once: every call passes the value to write, which a reader ignores,
and goes on with the value that comes back.
"""

from typing import Any

import numpy as np

from fic.support.arrays import Bytes
from fic.support.kernels.integers import at, divide
from fic.support.kernels.jit import helper, inline
from fic.support.kernels.simd_integers import Lanes, count_at_most, lane

PROBABILITY_BITS = 15
CERTAIN = 1 << PROBABILITY_BITS

_LENGTH, _WORD = 7, 3  # bytes: of the interval's numbers, and by which it widens when it can
FULL = 1 << (8 * _LENGTH)
_NARROW = FULL >> (8 * _WORD)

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
    return np.array([(0, FULL, 0, True)], _INTERVAL)[0]


def start_reading(payload: Bytes) -> Interval:
    first = int.from_bytes(payload[:_LENGTH].tobytes().ljust(_LENGTH, b"\0"), "big")
    return np.array([(first, FULL, _LENGTH, False)], _INTERVAL)[0]


def _unwritten(interval: Interval) -> int:
    """How many last bytes can be left out: the interval holds a number in which they are 0."""
    return min((int(interval["size"]).bit_length() - 1) // 8, _LENGTH - 1)


def finish_writing(interval: Interval, payload: Bytes) -> bytes:
    written, unwritten = payload[: interval["position"]].tobytes(), _unwritten(interval)
    more, last = _LENGTH - unwritten, -(-int(interval["low"]) >> (8 * unwritten))
    number = (int.from_bytes(written, "big") << (8 * more)) + last
    return number.to_bytes(len(written) + more, "big")


def read_to_the_end(interval: Interval, payload: Bytes) -> bool:
    """Whether the payload ends exactly where and as a writer would have ended it."""
    past = _unwritten(interval)
    return bool(interval["position"] == len(payload) + past and interval["low"] < 1 << (8 * past))


def ran_out(interval: Interval, payload: Bytes) -> bool:
    """Whether a reader has needed more bytes than there are."""
    return bool(interval["position"] >= len(payload) + _LENGTH)


@inline
def code_bit(interval: Interval, payload: Bytes, chance_of_one: int, bit: int) -> int:
    """Write or read a bit that is 1 with probability `chance_of_one / CERTAIN`."""
    ones = (interval.size >> PROBABILITY_BITS) * chance_of_one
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
    """Write or read a number of up to 23 bits, all of whose values are as likely."""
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
def code_share(
    interval: Interval, payload: Bytes, shares: Lanes, ends: Lanes, last: int, symbol: int
) -> int:
    """Write or read a number up to `last`, as likely as its share. `ends` are running sums."""
    unit = divide(interval.size, lane(ends, 15))
    if not interval.writing:
        symbol = min(count_at_most(ends, divide(interval.low, unit)), last)
    start = unit * lane(ends - shares, symbol)
    interval.low += start if interval.writing else -start
    interval.size = interval.size - start if symbol == last else unit * lane(shares, symbol)
    _widen(interval, payload)
    return symbol


@inline
def _widen(interval: Interval, payload: Bytes) -> None:
    if interval.size < _NARROW:
        _shift_word(interval, payload)


@helper
def _shift_word(interval: Interval, payload: Bytes) -> None:
    if interval.writing:
        _carry(payload, interval.position, interval.low // FULL)
    for position in range(interval.position, interval.position + _WORD):
        if interval.writing:
            payload[at(position)] = (interval.low // (FULL >> 8)) & 0xFF
            interval.low = (interval.low & ((FULL >> 8) - 1)) << 8
        else:
            following = payload[at(position)] if position < len(payload) else 0
            interval.low = (interval.low << 8) + following
    interval.position += _WORD
    interval.size <<= 8 * _WORD


@inline
def _carry(payload: Bytes, position: int, carry: int) -> None:
    while carry:
        position -= 1
        total = payload[at(position)] + carry
        payload[at(position)], carry = total & 0xFF, total >> 8
