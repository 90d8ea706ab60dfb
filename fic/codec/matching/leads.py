"""What the searches have found for each node with sides from 4, for the choice of blocks to follow.

The table has a page for each root, in which a node lies at its `heap_place`.
"""

from typing import Any

import numpy as np

from fic.codec.model.blocks import LOG_MAX_ASPECT
from fic.codec.model.constants import ROOT
from fic.codec.model.copies import LOG_MIN_COPY_SIDE
from fic.support.arrays import Array

PAGE = 2 * (ROOT >> LOG_MIN_COPY_SIDE)

Lead = Any  # one record of LEAD
LEAD = np.dtype(
    [
        ("shift", np.int32),  # of the best copy; 0 for none
        ("second_shift", np.int32),
        ("shift_bits", np.float32),  # what the best is expected to cost
        ("cost", np.float32),  # error / λ + bits of the best block that is not plainly flat
        ("direction", np.int8),  # of the best extension
    ],
    align=True,
)

# A page's places, with every node after its halves.
PLACES = np.array(
    sorted(
        (
            (row, column)
            for row in range(1, PAGE)
            for column in range(1, PAGE)
            if abs(row.bit_length() - column.bit_length()) <= LOG_MAX_ASPECT
        ),
        key=lambda place: (-place[0].bit_length() - place[1].bit_length(), place[0].bit_length()),
    ),
    np.int16,
)


def no_leads(root_count: int) -> Array:
    leads = np.zeros((root_count, PAGE, PAGE), LEAD)
    leads["cost"] = np.inf
    return leads
