"""The Hutchinson operator at a bounded cost: of all images that share a cell, one is kept.

Points are never moved to the grid, so what remains is a part of the exact set.
"""

from typing import NamedTuple

import numpy as np

from fic.support.arrays import Array, Bytes
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel


class Dots(NamedTuple):
    """A finite set, with a colour label for each point."""

    points: Array
    labels: Bytes


class Sieve:
    """A grid of square cells over a box that the given points span."""

    def __init__(self, bounds: Array, cell: float) -> None:
        self.cell = cell
        self._low = bounds.min(axis=0) - 8 * cell
        self._shape = (np.ptp(bounds, axis=0) / cell).astype(np.int64) + 17

    def images(self, dots: Dots, maps: Array, *, relabel: bool) -> Dots:
        """The images under a stack of maps, labelled by their map if `relabel`."""
        cells, size = int(self._shape.prod()), len(self._low)
        most = min(len(maps) * len(dots.labels), cells) + 1  # the last row is for trying points
        kept = Dots(np.empty((most, size)), np.empty(most, np.uint8))
        owners, count = np.zeros(cells, np.int32), 0
        for number, matrix in enumerate(maps):
            label = number % 255 if relabel else -1
            box = (self._low, self._shape, 1 / self.cell)
            count = _sift(dots, matrix, label, box, (0,) * size, owners, kept, count)
        return Dots(kept.points[:count], kept.labels[:count])


@kernel
def _sift(
    dots: Dots,
    matrix: Array,
    label: int,
    box: tuple[Array, Array, float],
    axes: tuple[int, ...],
    owners: Array,
    kept: Dots,
    count: int,
) -> int:
    """Add one map's images to those kept: over an earlier map's, and else the most central.

    `owners` holds 1 + the number of each cell's point.
    """
    (low, shape, per_unit), size, earlier = box, len(axes), count
    for number in range(len(dots.labels)):
        cell = 0
        for axis in range(size - 1, -1, -1):
            value = matrix[axis, size]
            for other in range(size):
                value += matrix[axis, other] * dots.points[number, other]
            kept.points[at(count), axis] = value
            place = min(max((value - low[axis]) * per_unit, 0), shape[axis] - 1)
            cell = cell * shape[axis] + int(place)
        slot = owners[at(cell)] - 1
        if slot < 0:
            slot, count = count, count + 1
            owners[at(cell)] = count
        elif slot < earlier or _off_centre(kept, count, box, size) < _off_centre(
            kept, slot, box, size
        ):
            for axis in range(size):
                kept.points[at(slot), axis] = kept.points[at(count), axis]
        else:
            continue
        kept.labels[at(slot)] = np.int64(dots.labels[number]) if label < 0 else label
    return count


@inline
def _off_centre(dots: Dots, number: int, box: tuple[Array, Array, float], size: int) -> float:
    total = 0.0
    for axis in range(size):
        place = (dots.points[at(number), axis] - box[0][axis]) * box[2]
        total += (place - np.floor(place) - 0.5) ** 2
    return total
