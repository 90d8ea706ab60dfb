"""The blocks already coded above and to the left of a node, from which it is predicted."""

from typing import NamedTuple

import numpy as np

from fic.format.entropy_model import grade
from fic.format.layout import Layout, mean_levels_of
from fic.kernels.integers import at
from fic.kernels.jit import inline
from fic.model.blocks import HALVE_HEIGHT, LOG_MAX_ASPECT
from fic.model.code import PlaneHeader
from fic.model.samples import WHITE
from fic.model.tree import Node, depth_of, is_second_half
from fic.support.arrays import Array, Choices

# The frontier packs a neighbour into one integer; these are the lowest bits of its fields.
# `end` is the row below the block, or the column to its right.
_MEAN, _LOG_SIDE, _MAPPED, _RESIDUAL, _END = 0, 16, 19, 20, 25
_MEAN_MASK = (1 << _LOG_SIDE) - 1
_MOST_RESIDUAL = 31


class Frontier(NamedTuple):
    """The latest block in each column and in each row."""

    columns: Array
    rows: Array


class Side(NamedTuple):
    """Two neighbours along one side of a node, a quarter and three quarters of the way."""

    near: int  # their means, as samples
    far: int
    beyond: int  # the mean just past the side's end
    log_side: int  # the shorter of their sides along this one
    mapped: int  # whether the far one is
    residual_size: int  # how far their mean indices were from the predictions, together


class NeighbourContext(NamedTuple):
    """A node with all that its contexts are made from."""

    node: Node
    above: Side
    left: Side
    cut: int  # which way its parent was halved: 0 height, 1 width
    sibling: int  # 0 for a first half, else 1 + the first half's choice
    levels: int


def empty_frontier(header: PlaneHeader) -> Frontier:
    columns, rows = np.zeros(header.width, np.int64), np.zeros(header.height, np.int64)
    columns[0] = rows[0] = (WHITE // 2) << _MEAN
    return Frontier(columns, rows)


@inline
def _side(line: Array, start: int, length: int, edge: int) -> Side:
    last = len(line) - 1
    near = line[at(min(start + (length >> 2), last))]
    far = line[at(min(start + ((3 * length) >> 2), last))]
    beyond = line[at(min(start + length, last))]
    return Side(
        near & _MEAN_MASK,
        far & _MEAN_MASK,
        (beyond if beyond >> _END == edge else far) & _MEAN_MASK,  # only if it touches the node
        min((near >> _LOG_SIDE) & 7, (far >> _LOG_SIDE) & 7),
        (far >> _MAPPED) & 1,
        ((near >> _RESIDUAL) & _MOST_RESIDUAL) + ((far >> _RESIDUAL) & _MOST_RESIDUAL),
    )


@inline
def context_of(node: Node, layout: Layout, frontier: Frontier, path: Choices) -> NeighbourContext:
    """At the picture's top or left edge, the missing side repeats the other side's first block."""
    y, x, log_h, log_w = node
    columns, rows = frontier
    above = _side(columns, x, 1 << log_w, y) if y else _side(rows, 0, 0, 0)
    left = _side(rows, y, 1 << log_h, x) if x else _side(columns, 0, 0, 0)
    depth, cut, sibling = depth_of(node), 0, 0
    if depth > 0:
        cut = path[at(depth - 1)] - HALVE_HEIGHT
        sibling = is_second_half(node, HALVE_HEIGHT + cut) * (1 + path[at(depth)])
    return NeighbourContext(node, above, left, cut, sibling, mean_levels_of(layout, node))


@inline
def remember(frontier: Frontier, node: Node, mean: int, mapped: int, residual: int) -> None:
    """Put a block that has just been coded on the frontier."""
    y, x, log_h, log_w = node
    columns, rows = frontier
    bottom, right = min(y + (1 << log_h), len(rows)), min(x + (1 << log_w), len(columns))
    bits = (mean << _MEAN) | (mapped << _MAPPED) | (min(abs(residual), _MOST_RESIDUAL) << _RESIDUAL)
    _fill(columns, x, right, bits | (log_w << _LOG_SIDE) | (bottom << _END))
    _fill(rows, y, bottom, bits | (log_h << _LOG_SIDE) | (right << _END))


@inline
def _fill(line: Array, start: int, stop: int, bits: int) -> None:
    """Four at a time, repeating the last: most blocks then take one turn, and no wrong branch."""
    while start < stop:
        for ahead in range(4):
            line[at(min(start + ahead, stop - 1))] = bits
        start += 4


@inline
def aspect_of(node: Node) -> int:
    return node.log_h - node.log_w + LOG_MAX_ASPECT


@inline
def slope_grades(context: NeighbourContext) -> int:
    """How much the mean changes along each side, in steps of the node's mean: 0 to 63."""
    above = grade((abs(context.above.near - context.above.far) * context.levels) >> 15, 7)
    return above * 8 + grade((abs(context.left.near - context.left.far) * context.levels) >> 15, 7)
