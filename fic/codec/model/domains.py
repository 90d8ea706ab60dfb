"""A mapped block's domain: where it may lie, how it is turned, and with what contrast."""

import numpy as np

from fic.codec.model.blocks import Block, is_whole
from fic.codec.model.constants import FLIP_X, FLIP_Y, TRANSPOSE
from fic.support.kernels.jit import inline

# Level ±k stands for s = ±CONTRASTS[k]. No entry reaches 1: that is the whole guarantee.
CONTRAST_LEVELS = 8


CONTRASTS = np.array([0, *range(1, 2 * CONTRAST_LEVELS, 2)], np.float32) / np.float32(
    2 * CONTRAST_LEVELS
)


# A domain lies less than 2**log_reach grid steps from its block.
MAX_LOG_REACH = 5


@inline
def grid_size(log_side: int, picture_side: int) -> int:
    """How many domains fit along one side of the picture; under 1 if none does."""
    return (picture_side >> log_side) - 1


@inline
def has_domains(log_h: int, log_w: int, height: int, width: int) -> bool:
    return grid_size(log_h, height) > 0 and grid_size(log_w, width) > 0


@inline
def can_map(y: int, x: int, log_h: int, log_w: int, height: int, width: int) -> bool:
    """Whether a block may have a domain: it is whole, has no side of 1, and some domain fits."""
    whole = is_whole(y, x, log_h, log_w, height, width)
    fits = has_domains(log_h, log_w, height, width) or has_domains(log_w, log_h, height, width)
    return whole and min(log_h, log_w) > 0 and fits


@inline
def domain_shape(log_h: int, log_w: int, isometry: int) -> tuple[int, int]:
    """The log sides of a block's domain, once shrunk."""
    return (log_w, log_h) if isometry & TRANSPOSE else (log_h, log_w)


@inline
def window_centre(corner: int, log_side: int, log_domain_side: int) -> int:
    """Along one axis, the later of the two grid positions whose domains are nearest a block."""
    return (corner + ((1 << log_side) >> 1)) >> log_domain_side


@inline
def domain_walk(block: Block, scale: int, stride: int) -> tuple[int, int, int]:
    """How to read a block's domain, in the block's own orientation, from the half-size picture.

    Returns the flat index of the first sample and the steps for going down and going right.
    """
    log_h, log_w = domain_shape(block.log_h, block.log_w, block.isometry)
    first = scale * (
        stride * ((block.domain_row << log_h) >> 1) + ((block.domain_column << log_w) >> 1)
    )
    down, right = (1, stride) if block.isometry & TRANSPOSE else (stride, 1)
    if block.isometry & FLIP_Y:
        first, down = first + ((scale << block.log_h) - 1) * down, -down
    if block.isometry & FLIP_X:
        first, right = first + ((scale << block.log_w) - 1) * right, -right
    return first, down, right
