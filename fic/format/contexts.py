"""The layout of the model's weights: a table for each context, a row of slots for each value.

docs/format.md says what every index means. The order here is the order in the priors' file.
"""

import math

from fic.code import SHAPES

SLOTS = 16

_sizes: list[int] = []


def _table(*dimensions: int) -> int:
    first_row = sum(_sizes)
    _sizes.append(math.prod(dimensions))
    return first_row


CHOICE_BY_KIN = _table(SHAPES, 10)
CHOICE_BY_STEP = _table(SHAPES, 12)
CHOICE_BY_CUTS = _table(5, 5, 5, 3)
CHOICE_BY_DEPTHS = _table(7, 7, 3)
CHOICE_BY_VARIATION = _table(8, 8, 5)
CHOICE_BY_CONTRAST = _table(13, 8, 4)

BLEND_BY_KIN = _table(5, 10, 2)
BLEND_BY_CORNER = _table(6, 6, 2)
BLEND_BY_DEPTHS = _table(5, 5)

MEAN_BY_SHAPE = _table(SHAPES, 2)
MEAN_BY_SPREAD = _table(14, 2, 7)
MEAN_BY_SIBLING = _table(11, 5, 2)
MEAN_BY_SIDES = _table(11, 11)
MEAN_BY_SURPRISE = _table(12, 5, 2)

TRANSPOSE_BY_SHAPE = _table(SHAPES)
TRANSPOSE_BY_SLOPE = _table(5, 7, 7)

PLACE_BY_SHAPE = _table(SHAPES, 4)
PLACE_BY_RATIO = _table(17, 4)
PLACE_BY_ACTIVITY = _table(10, 10)
PLACE_BY_SLOPE = _table(7, 7, 4)

TURN_BY_SHAPE = _table(SHAPES, 2)
TURN_BY_PLACE = _table(6, 6, 2)
TURN_BY_AXIS = _table(9, 9)
TURN_BY_SLOPE = _table(13, 13)
TURN_BY_TWIST = _table(13, 13)
TURN_BY_BULGE = _table(13, 13)

LEVEL_BY_SHAPE = _table(SHAPES, 3)
LEVEL_BY_CONTRAST = _table(12, 12)
LEVEL_BY_ACTIVITY = _table(16, 12)

ROWS = sum(_sizes)
