"""The DCT coefficients of a hybrid code."""

import numpy as np

from fic.codec.model.blocks import Block, is_whole
from fic.support.arrays import Array
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline

# A coefficient's frequencies are how far (y, x) lies from its block's corner.
COEFFICIENT = np.dtype([("y", np.int32), ("x", np.int32), ("level", np.int32)])


LOG_MIN_COEFFICIENT_SIDE = 2


@inline
def can_have_coefficients(y: int, x: int, log_h: int, log_w: int, height: int, width: int) -> bool:
    whole = is_whole(y, x, log_h, log_w, height, width)
    return whole and min(log_h, log_w) >= LOG_MIN_COEFFICIENT_SIDE


@inline
def holds_coefficient(block: Block, coefficients: Array, index: int) -> bool:
    """Whether there is a coefficient at `index`, and it is one of this block's."""
    if index >= len(coefficients):
        return False
    coefficient = coefficients[at(index)]
    return bool(
        ((coefficient.y - block.y) >> block.log_h) | ((coefficient.x - block.x) >> block.log_w) == 0
    )
