"""The DCT terms of a hybrid code."""

import numpy as np

from fic.kernels.integers import at
from fic.kernels.jit import inline
from fic.model.blocks import Block
from fic.support.arrays import Array

# A DCT term of a hybrid code. Its frequencies are how far (y, x) lies from its block's corner.
TERM = np.dtype([("y", np.int32), ("x", np.int32), ("amount", np.int32)])


LOG_MIN_TERM_SIDE = 2


@inline
def can_have_terms(y: int, x: int, log_h: int, log_w: int, height: int, width: int) -> bool:
    whole = y + (1 << log_h) <= height and x + (1 << log_w) <= width
    return whole and min(log_h, log_w) >= LOG_MIN_TERM_SIDE


@inline
def holds_term(block: Block, terms: Array, index: int) -> bool:
    """Whether there is a term at `index`, and it is one of this block's."""
    if index >= len(terms):
        return False
    term = terms[at(index)]
    return bool((term.y - block.y >> block.log_h) | (term.x - block.x >> block.log_w) == 0)
