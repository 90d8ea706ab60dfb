"""Chains of look-alike patches, as in LZ77's hash chains, for finding sources anywhere in a part.

A patch is 4×4 cells. Its key is which cells are brighter than its mean, as in block truncation
coding, with a grade of its contrast. Each place links to the last one before it with its key.
"""

import numpy as np

from fic.support.arrays import Floats, Ints
from fic.support.kernels import simd_integers
from fic.support.kernels.integers import at
from fic.support.kernels.jit import kernel
from fic.support.kernels.simd import absolute, load_some, minimum, splat, where_greater
from fic.support.kernels.simd_integers import truncated
from fic.support.kernels.vector_types import LANES

LOG_SIDES = (2, 3, 4)  # of the patches
NO_LINK = -1

_LOG_BUCKETS = 18
_CONTRAST_GRADE = 0.5  # of Q


class Lookalikes:
    """Links a picture's patches, one size at a time.

    Attributes:
        links: For each size of patch, and each place of its corner, the flat index of its link.
    """

    def __init__(self, picture: Floats, step: float) -> None:
        self.links = np.empty((len(LOG_SIDES), *picture.shape), np.int32)
        self._picture, self._per_grade = picture, 1 / (_CONTRAST_GRADE * step)

    def link(self, size: int) -> None:
        cells = self._picture
        for cell in (1, 2)[:size]:
            rows = cells[:-cell] + cells[cell:]
            cells = (rows[:, :-cell] + rows[:, cell:]) * np.float32(0.25)
        latest = np.full(1 << _LOG_BUCKETS, NO_LINK, np.int32)
        keys = np.empty(self._picture.shape[1] + LANES, np.int32)
        self.links[size] = NO_LINK
        _link(cells, 1 << size, self._per_grade, keys, latest, self.links[size])


@kernel
def _link(
    cells: Floats, cell: int, per_grade: float, keys: Ints, latest: Ints, links: Ints
) -> None:
    """`cells` has the mean of the cell at every place. Patches without contrast get no link."""
    width, columns = cells.shape[1], cells.shape[1] - 3 * cell
    for y in range(cells.shape[0] - 3 * cell):
        for x in range(0, columns, LANES):
            first, mean = y * width + x, splat(0)
            for place in range(16):
                index = first + cell * ((place >> 2) * width + (place & 3))
                mean = mean + load_some(cells, index, columns - x)
            mean, pattern, contrast = mean * (1 / 16), splat(0), splat(0)
            for place in range(16):
                index = first + cell * ((place >> 2) * width + (place & 3))
                over = load_some(cells, index, columns - x) - mean
                pattern = pattern + where_greater(over, 0, 1 << place, 0)
                contrast = contrast + absolute(over)
            grade = truncated(minimum(contrast * (per_grade * cell / 16), 1 << 14))
            key = (truncated(pattern) + (grade << 16)) * 0x61C88647
            key = (key >> (32 - _LOG_BUCKETS)) & ((1 << _LOG_BUCKETS) - 1)
            telling = truncated(where_greater(contrast * (per_grade * cell / 16), 0.5, 1, 0))
            simd_integers.store(keys, x, (key + 1) * telling - 1)
        for x in range(columns):
            own = keys[x]
            if own >= 0:
                links[at(y), at(x)], latest[at(own)] = latest[at(own)], y * links.shape[1] + x
