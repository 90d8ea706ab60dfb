"""Walking a root's halving tree in preorder, without a stack."""

from typing import NamedTuple

from fic.kernels.integers import at
from fic.kernels.jit import inline
from fic.model.blocks import HALVE_HEIGHT, HALVE_WIDTH, LOG_ROOT, ROOT, is_split
from fic.support.arrays import Choices

MAX_NODES = 2 * ROOT * ROOT  # in one root
MAX_LEAVES = ROOT * ROOT


class Node(NamedTuple):
    """A rectangle of the picture. It may reach past the bottom and right edges."""

    y: int
    x: int
    log_h: int
    log_w: int


@inline
def root_node(number: int, width: int) -> Node:
    row, column = divmod(number, (width + ROOT - 1) >> LOG_ROOT)
    return Node(row * ROOT, column * ROOT, LOG_ROOT, LOG_ROOT)


@inline
def depth_of(node: Node) -> int:
    return 2 * LOG_ROOT - node.log_h - node.log_w


@inline
def is_second_half(node: Node, cut: int) -> int:
    return (node.y >> node.log_h if cut == HALVE_HEIGHT else node.x >> node.log_w) & 1


@inline
def advance(node: Node, choice: int, path: Choices, height: int, width: int) -> tuple[bool, Node]:
    """Whether a node follows this one in its root, and which. Halves outside are passed over.

    `path` keeps the latest choice at each depth.
    """
    path[at(depth_of(node))] = choice
    y, x, log_h, log_w = node
    if is_split(choice):
        return True, Node(y, x, log_h - (choice == HALVE_HEIGHT), log_w - (choice == HALVE_WIDTH))
    for parent in range(depth_of(node) - 1, -1, -1):
        if path[at(parent)] == HALVE_HEIGHT:
            half = 1 << log_h
            if not y & half and y + half < height:
                return True, Node(y + half, x, log_h, log_w)
            y, log_h = y & ~half, log_h + 1
        else:
            half = 1 << log_w
            if not x & half and x + half < width:
                return True, Node(y, x + half, log_h, log_w)
            x, log_w = x & ~half, log_w + 1
    return False, node
