"""A first guess at a 2:1 map, from what is painted so far, for the blocks after it to build on."""

import numpy as np

from fic.codec.model.blocks import Block
from fic.codec.model.code import Sketch
from fic.codec.model.constants import FLIP_X, FLIP_Y, TRANSPOSE
from fic.codec.model.domains import CONTRASTS, domain_shape
from fic.codec.prediction.flat import fill
from fic.codec.prediction.same_size_maps import paint_patch, patch_mean
from fic.support.arrays import Array, Floats
from fic.support.kernels.integers import at
from fic.support.kernels.jit import helper, inline
from fic.support.kernels.simd import item

_ROUNDS = 2  # a domain may hold its own block


@helper
def read_domain(
    picture: Floats, painted: Array, block: Block, mean: np.float32, patch: Floats
) -> None:
    """Shrunk, turned and multiplied by s.

    `painted` says how far each row is, from the domain's first. The rest counts as `mean`.
    """
    width, contrast = picture.shape[1], CONTRASTS[at(abs(block.contrast_level))]
    contrast *= np.float32(np.sign(block.contrast_level))
    log_h, log_w = domain_shape(block.log_h, block.log_w, block.isometry)
    flip_y = ((1 << block.log_h) - 1) * (block.isometry & FLIP_Y > 0)
    flip_x = ((1 << block.log_w) - 1) * (block.isometry & FLIP_X > 0)
    for row in range(1 << log_h):
        first = ((block.domain_row << log_h) + 2 * row) * width
        for column in range(1 << log_w):
            left, sample = (block.domain_column << log_w) + 2 * column, mean
            if left + 2 <= item(painted, 2 * row + 1):
                near = item(picture, first + left) + item(picture, first + width + left)
                far = item(picture, first + left + 1) + item(picture, first + width + left + 1)
                sample = (near + far) * np.float32(0.25)
            y, x = (column, row) if block.isometry & TRANSPOSE else (row, column)
            patch[at(y ^ flip_y), at(x ^ flip_x)] = contrast * sample


@inline
def overlaps_itself(block: Block) -> bool:
    log_h, log_w = domain_shape(block.log_h, block.log_w, block.isometry)
    down, across = block.y - (block.domain_row << log_h), block.x - (block.domain_column << log_w)
    return bool(
        -(1 << block.log_h) < down < 2 << log_h and -(1 << block.log_w) < across < 2 << log_w
    )


@helper
def sketch_map(
    sketch: Sketch, painted: Array, block: Block, mean: np.float32, patch: Floats
) -> None:
    picture, details = sketch
    fill(picture, block, mean, 1)
    for _ in range(_ROUNDS if overlaps_itself(block) else 1):
        read_domain(picture, painted, block, mean, patch)
        paint_patch(picture, details, block, patch, mean - patch_mean(patch, block))
