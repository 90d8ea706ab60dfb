"""The blocks already coded above and to the left of a node, from which it is predicted."""

from typing import NamedTuple

import numpy as np

from fic.arrays import Array
from fic.code import Header
from fic.format.layout import WHITE
from fic.integers import at
from fic.jit import inline
from fic.tree import Node

# The frontier packs a neighbour into one integer; these are the lowest bits of its fields.
# `end` is the row below the block, or the column to its right.
_TONE, _LOG_H, _LOG_W, _MAPPED, _SURPRISE, _END = 0, 12, 15, 18, 19, 24


class Neighbour(NamedTuple):
    tone: int
    log_h: int
    log_w: int
    mapped: int
    surprise: int  # how far its mean index was from the prediction, up to 31


Side = tuple[Neighbour, Neighbour, Neighbour, Neighbour]


class Frontier(NamedTuple):
    """The latest block in each column and each row, and the latest tone on each diagonal."""

    columns: Array
    rows: Array
    diagonals: Array


class Surroundings(NamedTuple):
    """Four evenly spaced neighbours along each of two sides, and the tones at three corners."""

    above: Side
    left: Side
    corner: int
    above_right: int
    below_left: int


def empty_frontier(header: Header) -> Frontier:
    columns, rows = np.zeros(header.width, np.int64), np.zeros(header.height, np.int64)
    columns[0] = rows[0] = WHITE // 2 << _TONE
    return Frontier(columns, rows, np.zeros(header.height + header.width, np.int16))


@inline
def _unpack(bits: int) -> Neighbour:
    return Neighbour(
        bits & 0xFFF,
        bits >> _LOG_H & 7,
        bits >> _LOG_W & 7,
        bits >> _MAPPED & 1,
        bits >> _SURPRISE & 31,
    )


@inline
def _sample(line: Array, start: int, side: int) -> Side:
    last = len(line) - 1
    return (
        _unpack(line[at(min(start + (side >> 3), last))]),
        _unpack(line[at(min(start + (3 * side >> 3), last))]),
        _unpack(line[at(min(start + (5 * side >> 3), last))]),
        _unpack(line[at(min(start + (7 * side >> 3), last))]),
    )


@inline
def _beyond(line: Array, position: int, edge: int, side: Side) -> int:
    """The tone just past one end of a side, if the block there is coded and touches the node."""
    if position < len(line) and edge > 0 and line[at(position)] >> _END == edge:
        return _unpack(line[at(position)]).tone
    return side[3].tone


@inline
def surroundings_of(frontier: Frontier, node: Node) -> Surroundings:
    """At the picture's top or left edge, the missing side repeats the other side's first block."""
    y, x, log_h, log_w = node
    columns, rows, diagonals = frontier
    above = _sample(columns, x, 1 << log_w) if y else _sample(rows, 0, 0)
    left = _sample(rows, y, 1 << log_h) if x else _sample(columns, 0, 0)
    corner = diagonals[at(x - y + len(rows))] if x and y else left[0].tone if y else above[0].tone
    above_right = _beyond(columns, x + (1 << log_w), y, above)
    below_left = _beyond(rows, y + (1 << log_h), x, left)
    return Surroundings(above, left, corner, above_right, below_left)


@inline
def remember(frontier: Frontier, node: Node, tone: int, mapped: int, residual: int) -> None:
    """Put a block that has just been coded on the frontier."""
    y, x, log_h, log_w = node
    columns, rows, diagonals = frontier
    bottom, right = min(y + (1 << log_h), len(rows)), min(x + (1 << log_w), len(columns))
    bits = tone << _TONE | log_h << _LOG_H | log_w << _LOG_W | mapped << _MAPPED
    bits |= min(abs(residual), 31) << _SURPRISE
    for column in range(x, right):
        columns[at(column)] = bits | bottom << _END
    for row in range(y, bottom):
        rows[at(row)] = bits | right << _END
    for diagonal in range(x - bottom + 1, right - y):
        diagonals[at(diagonal + len(rows))] = tone


@inline
def side_tone(side: Side) -> int:
    return side[0].tone + side[1].tone + side[2].tone + side[3].tone >> 2


@inline
def variation(side: Side) -> int:
    first, second, third, fourth = side[0].tone, side[1].tone, side[2].tone, side[3].tone
    return abs(first - second) + abs(second - third) + abs(third - fourth)
