"""Same-size maps: copies, which video coders call intra block copy, and extensions of a border.

Both take each pixel as a weighted mean of pixels that are already painted, so they stretch no
distance. See docs/proof.md.
"""

import numpy as np

from fic.codec.model.blocks import Block, is_same_size, is_whole
from fic.support.kernels.jit import inline

LOG_MIN_COPY_SIDE = 2

# How the source's brightness is fitted: not at all, or to a stored mean with s = 1 or s = 3/4.
PLAIN, SHIFTED, FADED = range(3)
FITS = 3
COPY_CONTRASTS = np.array([1, 1, 0.75], np.float32)

# How a copy's source is read. A border is only ever SHARP or SOFT.
SHARP, HALF_RIGHT, HALF_DOWN, HALF_BOTH, SOFT = range(5)
BLURS = 5

# An extension's directions turn clockwise in steps of 1/32 of a half turn, and point to the border:
# from down and left, through LEFTWARD and UPWARD, to up and right. BLEND mixes both borders.
LEFTWARD, DIAGONAL, UPWARD, BLEND = 8, 16, 24, 33

_SHIFT_BITS = 16


@inline
def can_copy(y: int, x: int, log_h: int, log_w: int, height: int, width: int) -> bool:
    return min(log_h, log_w) >= LOG_MIN_COPY_SIDE and is_whole(y, x, log_h, log_w, height, width)


@inline
def shift_of(down: int, across: int) -> int:
    """The way from a block to its source as one number, so that shifts compare quickly."""
    return (down << _SHIFT_BITS) + across


@inline
def shift_parts(shift: int) -> tuple[int, int]:
    down = (shift + (1 << (_SHIFT_BITS - 1))) >> _SHIFT_BITS
    return down, shift - (down << _SHIFT_BITS)


@inline
def source_box(block: Block, shift: int, blur: int) -> tuple[int, int, int, int]:
    """The top, left, bottom and right of all that a copy reads."""
    down, across = shift_parts(shift)
    top, left, soft = block.y + down, block.x + across, int(blur == SOFT)
    bottom = top + (1 << block.log_h) + int(blur >= HALF_DOWN)
    right = left + (1 << block.log_w) + ((blur & HALF_RIGHT) | soft)
    return top - soft, left - soft, bottom, right


@inline
def has_mean(block: Block) -> bool:
    return bool(not is_same_size(block.type) or block.fit != PLAIN)
