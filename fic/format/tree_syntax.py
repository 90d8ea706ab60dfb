"""The bitstream from the top: every node's choice, with each leaf's mean and map after it."""

from typing import Any, NamedTuple

import numpy as np

from fic.format import contexts
from fic.format.coefficient_syntax import INVALID, Coefficients, code_coefficients, leave_density
from fic.format.entropy_model import Coder, bits_spent, code_flag
from fic.format.layout import (
    COEFFICIENT_BITS,
    CONTRAST_BITS,
    ISOMETRY_BITS,
    MEAN_BITS,
    PLACE_BITS,
    Layout,
)
from fic.format.map_syntax import code_contrast, code_isometry, code_place, domain_is_inside
from fic.format.mean_syntax import code_mean
from fic.format.neighbours import (
    Frontier,
    NeighbourContext,
    aspect_of,
    context_of,
    remember,
    slope_grades,
)
from fic.kernels.integers import at, clamp
from fic.kernels.jit import inline, kernel
from fic.model.blocks import (
    FLAT,
    HALVE_HEIGHT,
    HALVE_WIDTH,
    MAPPED,
    can_halve,
    is_split,
    shape_number,
)
from fic.model.coefficients import can_have_coefficients
from fic.model.domains import can_map
from fic.model.tree import MAX_LEAVES, MAX_NODES, Node, advance, root_node
from fic.support.arrays import Array, Choices, Floats

_SPLIT_SLOT, _DIRECTION_SLOT, _MAPPED_SLOT = range(3)

Cursor = Any  # one record of CURSOR
CURSOR = np.dtype(
    [*((name, np.int64) for name in ("root", "node", "block", "coefficient")), ("bits", float)]
)


class Trees(NamedTuple):
    """The arrays that a writer reads and a reader fills, and how far either has come."""

    cursor: Cursor
    tree: Choices
    blocks: Array
    node_ledger: Floats  # both ledgers are empty unless bits are being counted
    block_ledger: Floats
    path: Choices


@kernel
def code_trees(
    coder: Coder,
    layout: Layout,
    frontier: Frontier,
    trees: Trees,
    coefficients: Coefficients | None,
    stop: int,
) -> bool:
    """Write or read roots up to `stop`, or until a reader's arrays are nearly full.

    `coefficients` is None unless the code is hybrid, and then Numba compiles no trace of them.
    Returns False on reading a mean, a domain or a coefficient that is out of range.
    """
    cursor, counting = trees.cursor, len(trees.node_ledger) > 0
    cursor.bits = bits_spent(coder)
    while cursor.root < stop:
        room = cursor.node + MAX_NODES <= len(trees.tree)
        room &= cursor.block + MAX_LEAVES <= len(trees.blocks)
        if coefficients is not None:
            room &= cursor.coefficient + MAX_LEAVES <= len(coefficients.listed)
        if not (room or coder.interval.writing):
            break
        more, node = True, root_node(cursor.root, layout.width)
        while more:
            context = context_of(node, layout, frontier, trees.path)
            choice = _code_choice(coder, layout, context, trees.tree[at(cursor.node)])
            trees.tree[at(cursor.node)] = choice
            if counting:
                trees.node_ledger[at(cursor.node)] = _bits_since(coder, cursor)
            cursor.node += 1
            if not is_split(choice):
                if coefficients is not None and not _code_coefficients(
                    coder, layout, trees, coefficients, node, int(choice == MAPPED)
                ):
                    return False
                if not _code_leaf(coder, layout, frontier, trees, context, choice):
                    return False
                cursor.block += 1
            more, node = advance(node, choice, trees.path, layout.height, layout.width)
        cursor.root += 1
    return True


@inline
def _bits_since(coder: Coder, cursor: Cursor) -> float:
    before, cursor.bits = cursor.bits, bits_spent(coder)
    return float(cursor.bits - before)


@inline
def _charge(coder: Coder, trees: Trees, column: int) -> None:
    if len(trees.node_ledger):
        trees.block_ledger[at(trees.cursor.block), column] = _bits_since(coder, trees.cursor)


@inline
def _code_choice(coder: Coder, layout: Layout, context: NeighbourContext, choice: int) -> int:
    y, x, log_h, log_w = context.node
    shape, aspect = shape_number(log_h, log_w), aspect_of(context.node)
    above = clamp(context.above.log_side - log_w, -3, 1) + 3
    left = clamp(context.left.log_side - log_h, -3, 1) + 3
    mapped = context.above.mapped + context.left.mapped
    rows = (
        contexts.CHOICE_BY_KIN + shape * 10 + context.cut * 5 + context.sibling,
        contexts.CHOICE_BY_STEP + shape * 12 + layout.step_grade,
        contexts.CHOICE_BY_SIZES + ((above * 5 + left) * 5 + aspect) * 3 + mapped,
        contexts.CHOICE_BY_SLOPES + slope_grades(context) * 5 + aspect,
    )
    by_height, by_width = can_halve(log_h, log_w), can_halve(log_w, log_h)
    if (by_height | by_width) and code_flag(coder, rows, _SPLIT_SLOT, int(is_split(choice))):
        if by_height & by_width:
            return HALVE_HEIGHT + code_flag(
                coder, rows, _DIRECTION_SLOT, int(choice == HALVE_WIDTH)
            )
        return HALVE_HEIGHT if by_height else HALVE_WIDTH
    if can_map(y, x, log_h, log_w, layout.height, layout.width):
        return MAPPED if code_flag(coder, rows, _MAPPED_SLOT, int(choice == MAPPED)) else FLAT
    return FLAT


@inline
def _code_coefficients(
    coder: Coder, layout: Layout, trees: Trees, coefficients: Coefficients, node: Node, mapped: int
) -> bool:
    if can_have_coefficients(node.y, node.x, node.log_h, node.log_w, layout.height, layout.width):
        trees.cursor.coefficient = code_coefficients(
            coder, coefficients, node, mapped, trees.cursor.coefficient
        )
        _charge(coder, trees, COEFFICIENT_BITS)
    else:
        leave_density(coefficients, node, 32)
    return bool(trees.cursor.coefficient != INVALID)


@inline
def _code_leaf(
    coder: Coder,
    layout: Layout,
    frontier: Frontier,
    trees: Trees,
    context: NeighbourContext,
    block_type: int,
) -> bool:
    block = trees.blocks[at(trees.cursor.block)]
    block.y, block.x, block.log_h, block.log_w = context.node
    block.type, mapped = block_type, int(block_type == MAPPED)
    block.mean_index, mean, residual = code_mean(coder, context, mapped, block.mean_index)
    if not 0 <= block.mean_index <= context.levels:
        return False
    remember(frontier, context.node, mean, mapped, residual)
    _charge(coder, trees, MEAN_BITS)
    if mapped:
        place = code_place(coder, layout, context, block)
        _charge(coder, trees, PLACE_BITS)
        negative = code_isometry(coder, context, place, block)
        if not domain_is_inside(layout, block):
            return False
        _charge(coder, trees, ISOMETRY_BITS)
        size = code_contrast(coder, layout, context, place[0], residual, abs(block.contrast_level))
        block.contrast_level = -size if negative else size
        _charge(coder, trees, CONTRAST_BITS)
    return True
