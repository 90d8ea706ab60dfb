"""Which box sizes tell a pictured set's dimension.

Boxes finer than the pen see ink, and so area. The largest see only the outline. A solid shape is
the other way round: only boxes much smaller than it see its area rather than its edge.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.measure import euler_number
from skimage.morphology import skeletonize

from fic.support.arrays import Array

_WIDEST_PEN = 1 / 11  # of the set's size
_EDGE_SHARE = 0.03  # what the boxes along a solid's edge may add to its area
BENT, _STRAIGHT = 0.2, 0.05  # between the slopes of a stretch's two halves


class Ink(NamedTuple):
    """How a set is drawn.

    Attributes:
        middle: Its skeleton: the lines along the middle of its parts.
        pen: Those parts' usual width.
        in_strokes: Whether they are even strokes, rather than blobs or dust.
    """

    middle: Array
    pen: float
    in_strokes: bool


def ink_of(cells: Array) -> Ink | None:
    """None for a solid."""
    depth = ndimage.distance_transform_edt(np.pad(cells, 1))[(slice(1, -1),) * cells.ndim]
    if 2 * np.quantile(depth[cells], 0.98) > max(_WIDEST_PEN * max(cells.shape), 2):
        return None
    if cells.ndim != 2:
        return Ink(cells, 1.0, False)
    pen = float(np.median(2 * depth[skeletonize(cells)]))
    mended = ndimage.binary_closing(np.pad(cells, 1), np.ones((2, 2)))[1:-1, 1:-1]  # pinholes
    middle = skeletonize(mended)
    widths = 2 * ndimage.distance_transform_edt(np.pad(mended, 1))[1:-1, 1:-1][middle]
    width = float(np.median(widths))
    pieces = ndimage.label(middle, np.ones((3, 3)))[1]
    loops = pieces - euler_number(middle, 2)
    even = np.quantile(widths, 0.9) <= 1.5 * width + 1
    if even and len(widths) > width * (8 * pieces + 10 * max(loops - 1, 0)):
        return Ink(_without_jumps(middle), width if pen > 3 else pen, True)
    return Ink(middle, pen, False)


def _without_jumps(lines: Array) -> Array:
    """A diagonal step would skip a box that the line passes through, more often in small ones."""
    joined = lines.copy()
    for view, out in ((lines, joined), (lines[:, ::-1], joined[:, ::-1])):
        out[1:, :-1] |= view[:-1, :-1] & view[1:, 1:] & ~view[:-1, 1:]
    return joined


def is_smooth_curve(sides: Array, counts: Array) -> bool:
    return abs(slope(sides, counts) - 1) < 0.08 and bend(sides, counts) < BENT


def solid_range(sides: Array, counts: Array, dimensions: int) -> Array:
    """`sides` are in cells, and fall to 1."""
    covered = counts * sides**dimensions
    return np.asarray((covered <= (1 + _EDGE_SHARE) * covered[-1]) & (sides <= 16) | (sides <= 2))


def straight_range(sides: Array, counts: Array, allowed: Array) -> Array:
    """All the allowed sizes or, if those bend, the longest stretch of them that is straight."""
    if bend(sides[allowed], counts[allowed]) <= BENT:
        return allowed
    places = np.flatnonzero(allowed)
    stretches = [
        slice(first, last + 1)
        for first, last in itertools.combinations(places, 2)
        if sides[first] / sides[last] >= max((sides[places[0]] / sides[places[-1]]) ** 0.6, 4)
    ]
    stretches.sort(key=lambda part: sides[part][-1] / sides[part][0])
    for part in stretches:
        if bend(sides[part], counts[part]) <= _STRAIGHT:
            return np.asarray((sides <= sides[part][0]) & (sides >= sides[part][-1]))
    return allowed


def slope(sides: Array, counts: Array) -> float:
    return float(np.polyfit(-np.log(sides), np.log(counts), 1)[0]) if len(sides) > 1 else 0.0


def bend(sides: Array, counts: Array) -> float:
    """How far the slopes of the two halves differ."""
    if len(sides) < 3:
        return 0.0
    middle = int(np.abs(np.log(sides**2 / (sides[0] * sides[-1])))[1:-1].argmin()) + 1
    halves = slice(middle + 1), slice(middle, None)
    coarse, fine = (slope(sides[half], counts[half]) for half in halves)
    return abs(coarse - fine)


def uncertainty(sides: Array, counts: Array) -> float:
    """Twice the slope's standard error, and half the bend, which no scatter shows."""
    x, y = -np.log(sides), np.log(counts)
    if len(x) < 3:
        return 0.0
    misses = y - np.polyval(np.polyfit(x, y, 1), x)
    error = np.sqrt((misses**2).sum() / (len(x) - 2) / ((x - x.mean()) ** 2).sum())
    return float(2 * error + bend(sides, counts) / 2)
