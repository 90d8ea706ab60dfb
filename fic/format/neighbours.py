"""The blocks already coded above and to the left of a node, from which it is predicted."""

from typing import NamedTuple

import numpy as np

from fic.format.entropy_model import grade
from fic.format.layout import Layout, ladder_of
from fic.kernels.integers import at
from fic.kernels.jit import inline
from fic.model.blocks import HALVE_HEIGHT, LOG_MAX_ASPECT
from fic.model.code import Header
from fic.model.samples import WHITE
from fic.model.tree import Node, depth_of, is_second_half
from fic.support.arrays import Array, Choices

# The frontier packs a neighbour into one integer; these are the lowest bits of its fields.
# `end` is the row below the block, or the column to its right.
_TONE, _LOG_SIDE, _MAPPED, _SURPRISE, _END = 0, 16, 19, 20, 25
_TONE_MASK = (1 << _LOG_SIDE) - 1
_MOST_SURPRISE = 31


class Frontier(NamedTuple):
    """The latest block in each column and in each row."""

    columns: Array
    rows: Array


class Side(NamedTuple):
    """Two neighbours along one side of a node, a quarter and three quarters of the way."""

    near: int  # their tones: their means, as samples
    far: int
    beyond: int  # the tone just past the side's end
    log_side: int  # the shorter of their sides along this one
    mapped: int  # whether the far one is
    surprise: int  # how far their mean indices were from the predictions, together


class Scene(NamedTuple):
    """A node with all that its contexts are made from."""

    node: Node
    above: Side
    left: Side
    cut: int  # which way its parent was halved: 0 height, 1 width
    sibling: int  # 0 for a first half, else 1 + the first half's choice
    ladder: int


def empty_frontier(header: Header) -> Frontier:
    columns, rows = np.zeros(header.width, np.int64), np.zeros(header.height, np.int64)
    columns[0] = rows[0] = WHITE // 2 << _TONE
    return Frontier(columns, rows)


@inline
def _side(line: Array, start: int, length: int, edge: int) -> Side:
    last = len(line) - 1
    near = line[at(min(start + (length >> 2), last))]
    far = line[at(min(start + (3 * length >> 2), last))]
    beyond = line[at(min(start + length, last))]
    return Side(
        near & _TONE_MASK,
        far & _TONE_MASK,
        (beyond if beyond >> _END == edge else far) & _TONE_MASK,  # only if it touches the node
        min(near >> _LOG_SIDE & 7, far >> _LOG_SIDE & 7),
        far >> _MAPPED & 1,
        (near >> _SURPRISE & _MOST_SURPRISE) + (far >> _SURPRISE & _MOST_SURPRISE),
    )


@inline
def scene_of(node: Node, layout: Layout, frontier: Frontier, path: Choices) -> Scene:
    """At the picture's top or left edge, the missing side repeats the other side's first block."""
    y, x, log_h, log_w = node
    columns, rows = frontier
    above = _side(columns, x, 1 << log_w, y) if y else _side(rows, 0, 0, 0)
    left = _side(rows, y, 1 << log_h, x) if x else _side(columns, 0, 0, 0)
    depth, cut, sibling = depth_of(node), 0, 0
    if depth > 0:
        cut = path[at(depth - 1)] - HALVE_HEIGHT
        sibling = is_second_half(node, HALVE_HEIGHT + cut) * (1 + path[at(depth)])
    return Scene(node, above, left, cut, sibling, ladder_of(layout, node))


@inline
def remember(frontier: Frontier, node: Node, tone: int, mapped: int, residual: int) -> None:
    """Put a block that has just been coded on the frontier."""
    y, x, log_h, log_w = node
    columns, rows = frontier
    bottom, right = min(y + (1 << log_h), len(rows)), min(x + (1 << log_w), len(columns))
    bits = tone << _TONE | mapped << _MAPPED | min(abs(residual), _MOST_SURPRISE) << _SURPRISE
    _fill(columns, x, right, bits | log_w << _LOG_SIDE | bottom << _END)
    _fill(rows, y, bottom, bits | log_h << _LOG_SIDE | right << _END)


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
def slope_grades(scene: Scene) -> int:
    """How much the tone changes along each side, in steps of the node's mean: 0 to 63."""
    above = grade(abs(scene.above.near - scene.above.far) * scene.ladder >> 15, 7)
    return above * 8 + grade(abs(scene.left.near - scene.left.far) * scene.ladder >> 15, 7)
