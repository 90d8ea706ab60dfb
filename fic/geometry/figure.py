"""Simple compact sets: what a copier starts from, and what a condensation set is."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fic.geometry.affine import point_rows
from fic.geometry.wording import space
from fic.support.arrays import Array
from fic.support.plurals import counted

KINDS = ("points", "polyline", "polygon", "solid")

_MOST_SPELLED = 12  # numbers in a repr


@dataclass(frozen=True, init=False, eq=False)
class Figure:
    """Vertices, a row each, and what they stand for.

    The kinds are "points"; "polyline", in any dimension; "polygon", filled, in the plane; and
    "solid", the vertices' convex hull in three dimensions.
    """

    kind: str
    vertices: Array

    def __init__(self, kind: str, vertices: ArrayLike) -> None:
        rows = point_rows(vertices, "a figure's vertices")
        if kind not in KINDS:
            raise ValueError(f"a figure's kind is one of {', '.join(KINDS)}; got {kind!r}")
        needed = {"polygon": 2, "solid": 3}.get(kind)
        if needed and not rows.shape[1] == np.linalg.matrix_rank(rows - rows[0]) == needed:
            raise ValueError(f"a {kind}'s vertices must have {needed} coordinates, and span them")
        object.__setattr__(self, "kind", kind)
        object.__setattr__(self, "vertices", rows)

    def __repr__(self) -> str:
        if self.vertices.size <= _MOST_SPELLED:
            return f"Figure({self.kind!r}, {self.vertices.tolist()})"
        vertices = counted(len(self.vertices), "vertex", "vertices")
        return f"<Figure: {self.kind}, {vertices} {space(self.dimension)}>"

    @property
    def dimension(self) -> int:
        """Of the space that it lies in: 2 for the plane."""
        return int(self.vertices.shape[1])

    @property
    def size(self) -> float:
        """The longest side of its bounding box; 1 for a single point."""
        return float(np.ptp(self.vertices, axis=0).max()) or 1.0

    def sample(self, spacing: float) -> Array:
        """Points of the figure about `spacing` apart. Of a solid, only its surface."""
        if not spacing > 0:
            raise ValueError(f"spacing must be above 0; got {spacing}")
        if self.kind == "points":
            return self.vertices
        if self.kind == "polyline":
            return _along(self.vertices, spacing)
        if self.kind == "solid":
            sheets: list[Array] = [_across(face, spacing) for face in self.vertices[faces(self)]]
            return np.concatenate(sheets)
        outline = _along(np.concatenate([self.vertices, self.vertices[:1]]), spacing)
        return np.vstack([outline, _inside(self.vertices, spacing)])


def faces(solid: Figure) -> Array:
    """A solid's triangles as rows of vertex numbers, anticlockwise from outside."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(solid.vertices)
    a, b, c = solid.vertices[hull.simplices.T]
    inward = (np.cross(b - a, c - a) * hull.equations[:, :3]).sum(axis=1) < 0
    return np.array(np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices))


def corners(low: Array, high: Array) -> Array:
    return np.array(list(itertools.product(*zip(low, high, strict=True))))


def _along(vertices: Array, spacing: float) -> Array:
    pieces = [
        np.linspace(start, stop, int(np.linalg.norm(stop - start) / spacing) + 1, endpoint=False)
        for start, stop in itertools.pairwise(vertices)
    ]
    return np.concatenate([*pieces, vertices[-1:]])


def _across(triangle: Array, spacing: float) -> Array:
    a, b, c = triangle
    count = int(max(np.linalg.norm(b - a), np.linalg.norm(c - a)) / spacing) + 1
    u, v = np.triu_indices(count + 1)
    return np.asarray(a + np.outer(u, b - a) / count + np.outer(count - v, c - a) / count)


def _inside(vertices: Array, spacing: float) -> Array:
    low = vertices.min(axis=0)
    columns, rows = (np.ptp(vertices, axis=0) / spacing + 1).astype(int)
    y, x = np.nonzero(polygon_mask((vertices - low) / spacing, (rows, columns)))
    return np.asarray(low + (np.column_stack([x, y]) + 0.5) * spacing)


def polygon_mask(vertices: Array, shape: tuple[int, ...]) -> Array:
    """Which cells of a grid have their centre inside a polygon of (x, y), by the even-odd rule."""
    rows, columns = shape
    crossings, starts = np.zeros((rows, columns + 1), bool), vertices - 0.5
    for (x0, y0), (x1, y1) in zip(starts, np.roll(starts, -1, axis=0), strict=True):
        lines = np.arange(*np.ceil(sorted([y0, y1])).clip(0, rows))
        if len(lines):
            crossed = np.ceil(x0 + (lines - y0) * (x1 - x0) / (y1 - y0)).clip(0, columns)
            crossings[lines.astype(int), crossed.astype(int)] ^= True
    return np.logical_xor.accumulate(crossings, axis=1)[:, :columns]


def pen_mask(lines: list[Array], shape: tuple[int, ...], width: float) -> Array:
    """The pixels that a round pen covers along polylines, whose points are (column, row)."""
    from PIL import Image, ImageDraw

    sheet = Image.new("1", (int(shape[1]), int(shape[0])))
    pen, thickness = ImageDraw.Draw(sheet), max(round(width), 1)
    for line in lines:
        points = line.clip(-1e6, 1e6)
        pen.line(points.ravel().tolist(), 1, thickness, "curve")
        for end in (points[0], points[-1]):
            pen.circle(end.tolist(), (thickness - 1) / 2, 1)
    return np.asarray(sheet)
