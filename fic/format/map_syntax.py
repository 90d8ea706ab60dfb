"""A mapped block's domain, isometry and contrast. A contrast of 1 or more has no spelling."""

from fic.code import (
    FLIP_X,
    FLIP_Y,
    LEVELS,
    TRANSPOSE,
    Block,
    domain_shape,
    grid_size,
    shape_number,
    window_centre,
)
from fic.format import contexts
from fic.format.layout import Layout
from fic.format.model import Coder, code_flag, code_plain, code_symbol, fine_grade
from fic.format.neighbours import Scene, slope_grades
from fic.integers import bit_length
from fic.jit import inline

OUTSIDE = -1  # in place of a ring: the domain that was read is not in the picture

_TRANSPOSE_SLOT, _FAR_Y_SLOT, _FAR_X_SLOT, _FIRST_RING_SLOT = range(4)
_LEVEL_DIGITS = (LEVELS - 1).bit_length()


@inline
def code_place(coder: Coder, layout: Layout, scene: Scene, block: Block) -> tuple[int, int]:
    """Write or read whether the domain is transposed, and where. Returns ring and quadrant.

    Offsets from the window's centre are folded into one quadrant: ... -2 -1 0 1 ... become
    ... 1 0 0 1 ..., and the ring is the bit length of the larger.
    """
    y, x, log_h, log_w = scene.node
    by_shape = contexts.PLACE_BY_SHAPE + shape_number(log_h, log_w) * 2
    by_slopes = contexts.PLACE_BY_SLOPES + slope_grades(scene) * 2
    rows = (by_shape, by_slopes)
    transposed = code_flag(coder, rows, _TRANSPOSE_SLOT, int(block.isometry >= TRANSPOSE))
    block.isometry |= TRANSPOSE * transposed
    tall, wide = domain_shape(log_h, log_w, block.isometry)
    centre_row, centre_column = window_centre(y, log_h, tall), window_centre(x, log_w, wide)
    down, across = block.domain_row - centre_row, block.domain_column - centre_column
    quadrant = code_plain(coder, 2, 2 * (down < 0) + (across < 0))
    down, across = max(down, ~down), max(across, ~across)

    rows, ring = (by_shape + transposed, by_slopes + transposed), 0
    while ring < layout.log_reach and code_flag(
        coder, rows, _FIRST_RING_SLOT + ring, int(bit_length(down | across) > ring)
    ):
        ring += 1
    if ring == 0:
        down = across = 0
    else:
        rest = ring - 1
        far_y = code_flag(coder, rows, _FAR_Y_SLOT, down >> rest & 1)
        far_x = code_flag(coder, rows, _FAR_X_SLOT, across >> rest & 1) if far_y else 1
        mask = (1 << rest) - 1
        digits = code_plain(coder, 2 * rest, down << rest | across & mask)
        down, across = far_y << rest | digits >> rest, far_x << rest | digits & mask

    block.domain_row = centre_row + (~down if quadrant & 2 else down)
    block.domain_column = centre_column + (~across if quadrant & 1 else across)
    inside = 0 <= block.domain_row < grid_size(tall, layout.height)
    inside &= 0 <= block.domain_column < grid_size(wide, layout.width)
    return ring if inside else OUTSIDE, quadrant


@inline
def code_turn(coder: Coder, scene: Scene, ring: int, quadrant: int, block: Block) -> int:
    """Write or read the flips, and whether s is negative, which is returned."""
    transposed = int(block.isometry >= TRANSPOSE)
    rows = (
        contexts.TURN_BY_SHAPE + shape_number(scene.node.log_h, scene.node.log_w) * 2 + transposed,
        contexts.TURN_BY_PLACE + (4 if ring else quadrant) * 2 + transposed,
    )
    flips = FLIP_X | FLIP_Y
    turn = code_symbol(coder, rows, 3, 4 * (block.level < 0) + (block.isometry & flips))
    block.isometry |= turn & flips
    return turn >> 2


@inline
def code_level(
    coder: Coder, layout: Layout, scene: Scene, ring: int, residual: int, size: int
) -> int:
    """Write or read |level|, given how far the block's mean was from its prediction."""
    shape = shape_number(scene.node.log_h, scene.node.log_w)
    surprise = fine_grade(scene.above.surprise + scene.left.surprise + 2 * abs(residual) >> 1, 11)
    rows = (
        contexts.LEVEL_BY_SHAPE + shape * 3 + min(ring, 2),
        contexts.LEVEL_BY_SURPRISE + surprise * 12 + layout.step_grade,
    )
    return 1 + code_symbol(coder, rows, _LEVEL_DIGITS, size - 1)
