"""The partition's table of a root: a cell of four numbers for each node, at its `heap_place`."""

from typing import NamedTuple

from fic.codec.model.constants import ROOT
from fic.support.arrays import Floats
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline
from fic.support.kernels.vector_types import aligned_empty

WHOLE, BY_HEIGHT, BY_WIDTH, MEAN_INDEX = range(4)
CELL_LENGTH = 4
CELLS_A_ROW = 2 * ROOT + 4  # or a column would crowd into one set of the cache


class Cell(NamedTuple):
    """Each cost is error / λ + bits: as a block, halved either way, and the least of those."""

    whole: float
    by_height: float
    by_width: float
    cost: float
    mean_index: int


def new_cells(roots: int) -> Floats:
    """Only the cells that a root's solving has filled are ever read."""
    return aligned_empty((roots, 2 * ROOT, CELLS_A_ROW, CELL_LENGTH))


@inline
def cell_at(cells: Floats, row: int, column: int) -> Cell:
    own = cells[at(row), at(column)]
    whole, by_height, by_width = own[WHOLE], own[BY_HEIGHT], own[BY_WIDTH]
    least = by_height if by_height < by_width else by_width
    least = whole if whole < least else least
    return Cell(whole, by_height, by_width, least, int(own[MEAN_INDEX]))
