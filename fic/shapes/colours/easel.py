"""A coloured drawing on a grid, and the picture that the maps copy.

Coordinates are the search's, the bottom row comes first, and colours run from 0 to 1.
"""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from fic.attractors.drawing.camera import outermost
from fic.geometry.tints import WHITE, nearest_cells
from fic.imaging.picture import Picture
from fic.shapes.target import Level, Target, spread_of
from fic.support.arrays import Array, Bytes, Floats

_BARE = 0.08  # what a bare cell costs beyond the background's wrong colour
_STRAY, _FAR = 0.6, 8.0  # a covered cell outside costs this share of a bare one, and more when far
_MOST_TIPS = 24


class Drawing(NamedTuple):
    """A shape with the RGB of its pixels, top row first, and the colour around it."""

    mask: Array
    colours: Bytes
    background: Bytes

    @classmethod
    def of(cls, mask: Array, picture: Picture) -> Drawing:
        image = Image.fromarray(picture.narrowed().flattened().rgba()[..., :3])
        colours = np.asarray(image.resize(mask.shape[::-1], Image.Resampling.BOX))
        around = np.median(colours[~mask], axis=0) if not mask.all() else np.full(3, WHITE)
        return cls(mask, colours, around.astype(np.uint8))


class Easel(NamedTuple):
    """The drawing in each cell of a level.

    Attributes:
        cover: The share of the cell that the shape has.
        colours: Its mean colour there.
        bare: The cost of leaving the cell bare.
        stray: The cost of covering it, besides that of a wrong colour.
    """

    level: Level
    cover: Floats
    colours: Floats
    bare: Floats
    stray: Floats


class Original(NamedTuple):
    """A picture to be copied, on the grid of some level.

    Attributes:
        cells: The depth within its shape, which is negative outside; then the nearest colour.
        box: The left, bottom, right and top of the shape.
        tips: Some of its outermost points.
        centre, spread: Its centroid, and the matrix that gives a round cloud its moments.
    """

    cells: Floats
    per_unit: float
    box: tuple[float, float, float, float]
    tips: Array
    centre: Array
    spread: Array


def easel_of(target: Target, drawing: Drawing, per_unit: int) -> Easel:
    level = target.level(per_unit)
    cover, colours = target.spread_over(level, drawing.colours / WHITE)
    wrong = ((colours - drawing.background / WHITE) ** 2).mean(axis=1)
    bare = cover * (wrong + _BARE)
    away = ndimage.distance_transform_edt(cover.reshape(level.rows, -1) == 0).ravel() / per_unit
    stray = (1 - cover) * _STRAY * bare.sum() / cover.sum() * (1 + _FAR * away)
    return Easel(level, *(part.astype(np.float32) for part in (cover, colours, bare, stray)))


def centres_of(level: Level, cells: Array) -> Array:
    rows, columns = np.divmod(cells, level.columns)
    return np.asarray((np.column_stack([columns, rows]) + 0.5) / level.per_unit + level.corner)


def original_of(level: Level, present: Array, colours: Floats) -> Original:
    """From a flag and a colour for each cell, of which at least one is present."""
    grid = present.reshape(level.rows, level.columns)
    nearest = nearest_cells(grid)
    outside = np.hypot(*(np.array(np.divmod(nearest, level.columns)) - np.indices(grid.shape)))
    # Only the rim's place matters, so the depth may level off within.
    inside = np.where(ndimage.minimum_filter(grid, 3), 1.5, 0.5)
    depth = np.where(grid, inside, 0.5 - outside) / level.per_unit
    cells = np.dstack([depth, colours[nearest]]).astype(np.float32)
    points, half = centres_of(level, np.flatnonzero(present)), 0.5 / level.per_unit
    (left, bottom), (right, top) = points.min(axis=0) - half, points.max(axis=0) + half
    tips = outermost(
        centres_of(level, np.flatnonzero(grid & (inside < 1))) if (inside < 1).any() else points
    )
    return Original(
        cells,
        level.per_unit,
        (float(left), float(bottom), float(right), float(top)),
        tips[:: 1 + len(tips) // _MOST_TIPS].copy(),
        points.mean(axis=0),
        spread_of(points, half),
    )
