"""Sets as cells of a grid: those that an attractor meets, and the larger boxes that they meet."""

from typing import NamedTuple

import numpy as np

from fic.attractors.drawing.camera import extent, placed
from fic.attractors.drawing.walk import chaos_points, covering_weights
from fic.ifs_core import System
from fic.imaging.masks.regions import bounds_of
from fic.support.arrays import Array

_CELLS = {1: 1 << 16, 2: 2048, 3: 192}  # along the longest side
_CELLS_FOR_THIRDS = {1: 3**10, 2: 3**7, 3: 3**5}
_POINTS, _POINTS_AT_ONCE, _POINTS_IN_CACHE = 1 << 25, 1 << 20, 1 << 15


class Occupied(NamedTuple):
    """The cells that an attractor meets, indexed by x first; their lowest corner; a cell's side."""

    cells: Array
    corner: Array
    side: float


def boxes_met(cells: Array, side: float) -> Array:
    """Boxes divide the longest side evenly, so that none hangs half empty over its end."""
    for axis, length in enumerate(cells.shape):
        starts = np.arange(0, length - 0.5, side).round().astype(int)
        cells = np.logical_or.reduceat(cells, starts[starts < length], axis)
    return cells


def occupied(system: System) -> Occupied:
    if system.dimension not in _CELLS:
        raise ValueError("boxes are counted in up to 3 dimensions")
    hull = placed(system, extent(system, used_only=True))
    low, sides = hull.min(axis=0), np.ptp(hull, axis=0)
    longest = max(float(sides.max()), 1e-9 * float(np.abs(hull).max())) or 1.0
    # Where the set is built on a grid, cells must end exactly on its lines.
    thirds = np.allclose([f.contraction_factor for f in system.maps], 1 / 3)
    per_unit = (_CELLS_FOR_THIRDS if thirds else _CELLS)[system.dimension] / longest
    cells = np.zeros(np.ceil(sides * per_unit - 1e-6).astype(int).clip(1), bool)
    evenly = system.replace(probabilities=covering_weights(system))
    for seed in range(_POINTS // _POINTS_AT_ONCE):
        points = chaos_points(evenly, _POINTS_AT_ONCE, seed=seed)
        points = placed(system, points) if system.placements else points
        for start in range(0, len(points), _POINTS_IN_CACHE):
            _mark(cells, points[start : start + _POINTS_IN_CACHE], low, per_unit)
    if not cells.any():
        raise ValueError("the set is empty")
    first = np.array([axis.min() for axis in np.nonzero(cells)])
    return Occupied(cells[bounds_of(cells)], low + first / per_unit, 1 / per_unit)


def _mark(cells: Array, points: Array, low: Array, per_unit: float) -> None:
    """An axis at a time, since NumPy is slow along rows of two or three numbers."""
    index, inside = np.zeros(len(points), int), np.ones(len(points), bool)
    for axis, length in enumerate(cells.shape):
        place = ((points[:, axis] - low[axis]) * per_unit).clip(-1, length).astype(int)
        inside &= (place >= 0) & (place < length)
        index = index * length + place
    cells.ravel()[index[inside]] = True
