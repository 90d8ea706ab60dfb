"""What both versions share of a node's choice: whether and how it is halved."""

from fic.codec.format import contexts
from fic.codec.format.entropy_model import Coder, Rows, code_flag
from fic.codec.format.layout import Layout
from fic.codec.format.neighbours import NeighbourContext, aspect_of, kin_of, slope_grades
from fic.codec.model.blocks import (
    FLAT,
    HALVE_HEIGHT,
    HALVE_WIDTH,
    can_halve,
    is_split,
    shape_number,
)
from fic.codec.model.tree import Node
from fic.support.kernels.integers import clamp
from fic.support.kernels.jit import inline

SPLIT_SLOT, CUT_SLOT, MAPPED_SLOT, SAME_SIZE_SLOT, EXTENDED_SLOT = range(5)


@inline
def choice_rows(layout: Layout, context: NeighbourContext) -> Rows:
    _, _, log_h, log_w = context.node
    shape, aspect = shape_number(log_h, log_w), aspect_of(context.node)
    above = clamp(context.above.log_side - log_w, -3, 1) + 3
    left = clamp(context.left.log_side - log_h, -3, 1) + 3
    mapped = int(context.above.type != FLAT) + int(context.left.type != FLAT)
    return (
        contexts.CHOICE_BY_KIN + shape * 10 + kin_of(context),
        contexts.CHOICE_BY_STEP + shape * 12 + layout.step_grade,
        contexts.CHOICE_BY_SIZES + ((above * 5 + left) * 5 + aspect) * 3 + mapped,
        contexts.CHOICE_BY_SLOPES + slope_grades(context) * 5 + aspect,
    )


@inline
def code_split(coder: Coder, rows: Rows, node: Node, choice: int) -> int:
    """Write or read how a node is halved. Returns FLAT if it is a block of any type."""
    by_height, by_width = can_halve(node.log_h, node.log_w), can_halve(node.log_w, node.log_h)
    if (by_height | by_width) and code_flag(coder, rows, SPLIT_SLOT, int(is_split(choice))):
        if by_height & by_width:
            return HALVE_HEIGHT + code_flag(coder, rows, CUT_SLOT, int(choice == HALVE_WIDTH))
        return HALVE_HEIGHT if by_height else HALVE_WIDTH
    return FLAT
