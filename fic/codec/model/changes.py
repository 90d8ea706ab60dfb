"""How a predicted frame comes from the frame before: its cells move, and patches mend the rest."""

import numpy as np

CELL = 8  # pixels a side
QUARTERS = 4  # shifts count quarters of a pixel
MAX_SOURCES = 128
MAX_SHIFT = 1 << 32

# A cell's label is twice the number of its source, plus this if no correction may touch it.
SHIELDED = 1

NO_CHANGE = 1 << 15  # the level at which a correction adds nothing

# A cell's source is the frame before at a shift, or else one flat colour. Source 0 has no shift.
SOURCE = np.dtype(
    [("down", np.int64), ("across", np.int64), ("flat", np.int64), ("colour", np.int64, 4)]
)


def cells_along(length: int) -> int:
    return -(-length // CELL)
