"""Keeping a copy from putting one letter in the place of another.

A wrong letter differs from the right one in a few pixels only, so its squared error is small. Where
the picture looks like writing, a copy is therefore also charged for the strokes in which its source
and its block differ in the original.
"""

from typing import NamedTuple

import numpy as np

from fic.codec.model.blocks import Block
from fic.codec.model.constants import ROOT
from fic.codec.model.copies import PLAIN
from fic.codec.prediction.same_size_maps import patch_mean, read_copy
from fic.encoder.writing import CELL, LOG_CELL, Writing
from fic.support.arrays import Floats
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline
from fic.support.kernels.simd import (
    absolute,
    fused,
    lane_numbers,
    load,
    load_some,
    maximum,
    splat,
    total,
    where_greater,
)
from fic.support.kernels.vector_types import LANES

_TOLERANCE = 0.08  # of a cell's contrast: a smaller difference is not a stroke
_HAIRLINE_TOLERANCE = 0.02
_WEIGHT = 2.0


class Lettering(NamedTuple):
    """The original, and for each of its cells the difference that counts as a stroke."""

    original: Floats
    tolerances: Floats


def lettering_of(original: Floats, writing: Writing) -> Lettering:
    contrasts = writing.contrasts
    share = _HAIRLINE_TOLERANCE if writing.is_hairline_page else _TOLERANCE
    tolerances = np.where(contrasts > 0, contrasts * np.float32(share), np.float32(np.inf))
    return Lettering(original, tolerances)


@inline
def wrong_strokes(lettering: Lettering, block: Block, mean: float, patch: Floats) -> float:
    """The squared error that a copy is charged besides its own. It uses up the patch."""
    original, tolerances = lettering
    tall, wide, least = 1 << block.log_h, 1 << block.log_w, np.inf
    for y in range(block.y, block.y + tall, CELL):
        for x in range(block.x, block.x + wide, CELL):
            least = min(least, tolerances[at(y >> LOG_CELL), at(x >> LOG_CELL)])
    if least == np.inf:
        return 0.0
    read_copy(original, block, patch)
    offset, squares = 0 if block.fit == PLAIN else mean - patch_mean(patch, block), splat(0)
    for x in range(0, wide, LANES):
        for y in range(tall):
            own = load_some(original, (block.y + y) * original.shape[1] + block.x + x, wide - x)
            tolerance = tolerances[at((block.y + y) >> LOG_CELL), at((block.x + x) >> LOG_CELL)]
            excess = absolute(load(patch, y * ROOT + x) + offset - own) - tolerance
            excess = where_greater(wide - x, lane_numbers(), maximum(excess, splat(0)), 0)
            squares = fused(excess, excess, squares)
    return float(_WEIGHT * total(squares))
