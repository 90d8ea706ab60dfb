"""Walking a root's halving tree in preorder."""

from typing import NamedTuple

import numpy as np

from fic.codec.model.blocks import AREAS, HALVE_HEIGHT, is_split
from fic.codec.model.constants import LOG_ROOT, ROOT
from fic.support.arrays import Array, Choices
from fic.support.kernels.integers import at, bit_length
from fic.support.kernels.jit import inline

MAX_NODES = 2 * ROOT * ROOT  # in one root
MAX_LEAVES = ROOT * ROOT


class Node(NamedTuple):
    """A rectangle of the picture. It may reach past the bottom and right edges."""

    y: int
    x: int
    log_h: int
    log_w: int


class Trail(NamedTuple):
    """Where a walk is in its root.

    Attributes:
        path: The latest choice at each depth.
        waiting: A stack of the second halves that are still to come. Its first row counts them.
    """

    path: Choices
    waiting: Array


def new_trail() -> Trail:
    return Trail(np.zeros(AREAS, np.int8), np.zeros((AREAS + 1, len(Node._fields)), np.int64))


@inline
def root_node(number: int, width: int) -> Node:
    row, column = divmod(number, (width + ROOT - 1) >> LOG_ROOT)
    return Node(row * ROOT, column * ROOT, LOG_ROOT, LOG_ROOT)


@inline
def heap_place(node: Node) -> tuple[int, int]:
    """A node's row and column in a table of its root's nodes.

    The table is a binary heap along each axis: a node's halves are found by doubling an index.
    """
    return (ROOT + node.y % ROOT) >> node.log_h, (ROOT + node.x % ROOT) >> node.log_w


@inline
def node_at(root: Node, row: int, column: int) -> Node:
    """The inverse of `heap_place`."""
    log_h, log_w = LOG_ROOT + 1 - bit_length(row), LOG_ROOT + 1 - bit_length(column)
    return Node(root.y + (row << log_h) - ROOT, root.x + (column << log_w) - ROOT, log_h, log_w)


@inline
def half_of(node: Node, cut: int, second: int) -> Node:
    y, x, log_h, log_w = node
    right = cut - HALVE_HEIGHT  # arithmetic, since a branch on the cut could not be foreseen
    log_h, log_w = log_h - (1 - right), log_w - right
    return Node(y + ((second & ~right) << log_h), x + ((second & right) << log_w), log_h, log_w)


@inline
def depth_of(node: Node) -> int:
    return 2 * LOG_ROOT - node.log_h - node.log_w


@inline
def is_second_half(node: Node, cut: int) -> int:
    return (node.y >> node.log_h if cut == HALVE_HEIGHT else node.x >> node.log_w) & 1


@inline
def advance(node: Node, choice: int, trail: Trail, height: int, width: int) -> tuple[bool, Node]:
    """Whether a node follows this one in its root, and which. Halves outside are passed over."""
    trail.path[at(depth_of(node))], count = choice, trail.waiting[0, 0]
    if is_split(choice):
        second, top = half_of(node, choice, 1), trail.waiting[at(count + 1)]
        top[0], top[1], top[2], top[3] = second
        trail.waiting[0, 0] = count + ((second.y < height) & (second.x < width))
        return True, Node(node.y, node.x, second.log_h, second.log_w)
    top, trail.waiting[0, 0] = trail.waiting[at(count)], max(count - 1, 0)
    return count > 0, Node(top[0], top[1], top[2], top[3])
