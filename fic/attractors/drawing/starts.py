"""What the copier starts from: a figure or a picture, placed over the attractor."""

import numpy as np
from PIL import Image

from fic.attractors.drawing.camera import extent
from fic.attractors.names import not_found
from fic.geometry.figure import Figure, corners
from fic.ifs_core import System
from fic.imaging.masks.regions import border_of
from fic.imaging.picture import Picture
from fic.imaging.reading import Source, picture_of
from fic.support.arrays import Array, Bytes
from fic.support.plurals import counted

Start = Figure | Picture | Source | None  # a str is a figure's name, or else a path

NAMES = ("square", "triangle", "disc", "line", "cube", "tetrahedron", "ball")
_IN_SPACE = {"cube": "square", "tetrahedron": "triangle", "ball": "disc"}


def start_figure(system: System, start: str | Figure | None) -> Figure:
    """The figure itself, or a named one that fills the square around the attractor."""
    if system.dimension > 3:
        raise ValueError("the copier works in up to 3 dimensions; use the chaos game")
    start = start or system.initiator or "square"
    if isinstance(start, Figure):
        if start.dimension != system.dimension:
            raise ValueError(
                f"the start must have {counted(system.dimension, 'dimension')}, as the system has"
            )
        return start
    if start not in NAMES:
        raise ValueError(not_found("start figure", start, NAMES))
    name, size = _IN_SPACE.get(start, start), system.dimension
    low, side = square_around(system)
    if size == 1:
        return Figure("polyline", [low, low + side])
    if name == "line":
        return Figure("polyline", [system.maps[0].fixed_point, system.maps[-1].fixed_point])
    return Figure("polygon" if size == 2 else "solid", low + side * unit_vertices(name, size))


def square_around(system: System) -> tuple[Array, float]:
    """The lowest corner and the side of a square that stands on the attractor's base."""
    hull = (
        extent(system) if system.stability.kind != "divergent" else np.zeros((1, system.dimension))
    )
    low, sides = hull.min(axis=0), np.ptp(hull, axis=0)
    side = float(sides.max()) or 1.0
    low[:-1] -= (side - sides[:-1]) / 2
    return low, side


def unit_vertices(name: str, size: int) -> Array:
    if size == 2:
        angles = np.linspace(0, 2 * np.pi, 96, endpoint=False)
        disc = 0.5 + np.column_stack([np.cos(angles), np.sin(angles)]) / 2
        flat = {"square": [(0, 0), (1, 0), (1, 1), (0, 1)], "triangle": [(0, 0), (1, 0), (0.5, 1)]}
        return np.array(flat[name]) if name in flat else disc
    if name == "square":
        return corners(np.zeros(3), np.ones(3))
    if name == "triangle":
        return np.array([(0, 0, 0), (1, 0, 0), (0.5, 1, 0), (0.5, 1 / 3, 1)])
    heights = np.linspace(-1, 1, 200)
    turns, radii = np.arange(200) * np.pi * (3 - 5**0.5), np.sqrt(1 - heights**2)
    sphere: Array = np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])
    return np.array((sphere + 1) / 2)


class StartPicture:
    """A picture in the square around the attractor. Transparency and white paper are left out."""

    def __init__(self, system: System, picture: Picture | Source) -> None:
        if system.dimension != 2:
            raise ValueError("only a plane system can start from a picture")
        pixels = (picture if isinstance(picture, Picture) else picture_of(picture)).rgba()
        present, white = pixels[..., 3] >= 128, pixels[..., :3].min(axis=2) >= 235
        if border_of(white).mean() > 0.5:
            present &= ~white
        if not present.any():
            raise ValueError("the start picture is blank")
        indexed = Image.fromarray(pixels[..., :3]).quantize(255)
        self.palette: Bytes = np.array(indexed.getpalette(), np.uint8).reshape(-1, 3)
        self._labels = np.where(present, np.asarray(indexed), 255).astype(np.uint8)[::-1]
        low, side = square_around(system)
        self._sides = side * np.array(present.shape[::-1]) / max(present.shape)
        self._low = low + np.array([side - self._sides[0], 0]) / 2
        self.vertices = corners(self._low, self._low + self._sides)

    def outline(self) -> Array:
        """The corners of each row's first and last pixel that is not left out."""
        present = self._labels != 255
        rows = np.flatnonzero(present.any(axis=1))
        ends = present[rows].argmax(axis=1), present.shape[1] - present[rows, ::-1].argmax(axis=1)
        pixels = np.concatenate([np.column_stack([x, rows + up]) for x in ends for up in (0, 1)])
        return np.asarray(self._low + pixels / present.shape[::-1] * self._sides)

    def sample(self, spacing: float) -> tuple[Array, Bytes]:
        columns, rows = np.ceil(self._sides / spacing).astype(int).tolist()
        resized = Image.fromarray(self._labels).resize((columns, rows), Image.Resampling.NEAREST)
        labels = np.asarray(resized)
        y, x = np.nonzero(labels != 255)
        shares = (np.column_stack([x, y]) + 0.5) / [columns, rows]
        return self._low + shares * self._sides, labels[y, x]
