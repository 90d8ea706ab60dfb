"""A shape, its collage and the attractor on one grid, and their distances."""

import numpy as np
from scipy import ndimage

from fic.attractors.drawing.camera import extent
from fic.attractors.drawing.walk import chaos_points
from fic.geometry.affine import carried, stacked
from fic.geometry.figure import corners
from fic.ifs_core import System
from fic.shapes.drawing import bounding_size
from fic.support.arrays import Array

_POINTS_A_CELL = 48


class Comparison:
    """The three sets on a grid with `cells` along the shape's longer side, top row first.

    Attributes:
        pixel: A cell's side, in the picture's units.
        copies: 0 where the collage is not, and else 1 + the number of the map that put it there.
    """

    def __init__(self, mask: Array, system: System, cells: int, *, strokes: bool) -> None:
        self.pixel = bounding_size(mask) / max(mask.shape) / cells
        rows, columns = np.nonzero(mask[::-1])
        parts = int(np.ceil(1.5 * cells / bounding_size(mask)))  # so that small pixels fill cells
        offsets = (np.indices((parts, parts)).reshape(2, -1).T + 0.5) / parts
        points = (np.column_stack([columns, rows])[:, None] + offsets).reshape(-1, 2) / max(
            mask.shape
        )
        box = corners(points.min(axis=0), points.max(axis=0))
        bounds = np.concatenate([box, *carried(stacked(system.maps), box), extent(system)])
        self._first = np.floor(bounds.min(axis=0) / self.pixel) - 2
        self._shape = tuple((bounds.max(axis=0) / self.pixel - self._first + 3).astype(int)[::-1])

        self.shape = self._marked(points)
        if (
            not strokes
        ):  # a solid holds the cells whose centres it holds, a stroke all that it meets
            y, x = (
                (np.arange(n) + 0.5 + first)
                for n, first in zip(self._shape, self._first[::-1], strict=True)
            )
            y, x = (
                np.floor(axis * self.pixel * max(mask.shape)).astype(int) + 1 for axis in (y, x)
            )
            padded = np.pad(mask[::-1], 1)
            held = padded[np.ix_(y.clip(0, len(padded) - 1), x.clip(0, padded.shape[1] - 1))][::-1]
            self.shape = held if held.any() else self.shape
        self.copies = np.zeros(self._shape, int)
        for number in np.argsort([-abs(np.linalg.det(f.matrix)) for f in system.maps]):
            self.copies[self._marked(system.maps[number](points))] = number + 1
        self.attractor = self._marked(chaos_points(system, min(_POINTS_A_CELL * cells**2, 1 << 23)))

    @property
    def window(self) -> list[float]:
        """The grid's left, bottom, right and top."""
        edges = np.array([self._first, self._first + self._shape[::-1]]) * self.pixel
        return [float(edge) for edge in edges.flat]

    def _marked(self, points: Array) -> Array:
        cells = np.zeros(self._shape, bool)
        x, y = (points / self.pixel - self._first).astype(int).T
        cells[y.clip(0, len(cells) - 1), x.clip(0, cells.shape[1] - 1)] = True
        return cells[::-1]

    def distance_to(self, other: Array) -> float:
        """The Hausdorff distance from the shape to another set of cells."""
        there = ndimage.distance_transform_edt(~other)[self.shape].max()
        return float(
            max(there, ndimage.distance_transform_edt(~self.shape)[other].max()) * self.pixel
        )

    @property
    def iou(self) -> float:
        return float((self.shape & self.attractor).sum() / (self.shape | self.attractor).sum())
