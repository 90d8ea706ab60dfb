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
CHOICE_BY_SIZES = _table(5, 5, 5, 3)
CHOICE_BY_SLOPES = _table(8, 8, 5)

BLEND = _table(5, 10, 2)

MEAN_BY_SPREAD = _table(13, 12, 2)
MEAN_BY_SIBLING = _table(11, 5, 2)
MEAN_BY_SIDES = _table(11, 11)
MEAN_BY_SURPRISE = _table(12, 5, 2)

PLACE_BY_SHAPE = _table(SHAPES, 2)
PLACE_BY_SLOPES = _table(8, 8, 2)
TURN_BY_SHAPE = _table(SHAPES, 2)
TURN_BY_PLACE = _table(5, 2)
LEVEL_BY_SHAPE = _table(SHAPES, 3)
LEVEL_BY_SURPRISE = _table(12, 12)

ROWS = sum(_sizes)
