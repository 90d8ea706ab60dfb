"""A grid that points land on, and the anti-aliased picture made from it."""

import copy
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from fic.attractors.drawing.camera import Camera, bar_rows
from fic.attractors.drawing.look import PLAIN, Look
from fic.attractors.drawing.walk import transformed
from fic.geometry.figure import Figure, polygon_mask
from fic.ifs_core import System
from fic.support.arrays import Array, Bytes
from fic.support.colours import COLOURS as COLOURS
from fic.support.colours import INK as INK
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel

_DEPTH_LEVELS = 1 << 24
_LIGHT = np.array([-0.42, -0.62, 0.66])  # from the upper left, in column, row and nearness


class Grid(NamedTuple):
    """Cells that count their points, or else keep the nearest one's label.

    A labelled cell holds 1 + the label, and in three dimensions the nearness above that byte.
    """

    cells: Array
    counting: bool
    depth_levels: int


class Canvas:
    """A grid with `fineness` cells along each side of a camera's pixel."""

    def __init__(self, camera: Camera, fineness: int, *, counting: bool = False) -> None:
        self.camera, self.fineness = camera, fineness
        self.is_solid = camera.dimension >= 3 and not counting
        rows = 1 if camera.dimension == 1 else camera.height * fineness
        dtype = np.uint32 if counting or self.is_solid else np.uint8
        cells = np.zeros((rows, camera.width * fineness), dtype)
        self.grid = Grid(cells, counting, _DEPTH_LEVELS if self.is_solid else 0)
        self.matrix = camera.matrix * [[fineness], [fineness * (camera.dimension > 1)], [1]]

    def draw(self, points: Array, labels: Bytes, maps: Array) -> None:
        """Draw the points' images under each of a stack of maps."""
        points = np.require(points, float, ["C", "W"])
        _draw(self.grid, self.matrix @ maps, points, labels, (0,) * points.shape[1])

    def fill(self, figure: Figure, lens: Array, label: int) -> None:
        """Draw a figure's image under a map, however much larger than the picture it is."""
        seen = figure.vertices @ (self.matrix @ lens)[:2, :-1].T + (self.matrix @ lens)[:2, -1]
        if figure.kind == "polygon":
            rows, columns = self.grid.cells.shape
            low = np.clip(seen.min(axis=0), 0, [columns, rows]).astype(int)
            high = np.clip(seen.max(axis=0) + 1, 0, [columns, rows]).astype(int)
            part = self.grid.cells[low[1] : high[1], low[0] : high[0]]
            np.maximum(part, polygon_mask(seen - low, part.shape) * np.uint8(label + 1), out=part)
            return
        across = min(2 * np.ptp(seen, axis=0).max() + 1, 500 if figure.kind == "solid" else 1e6)
        points = figure.sample(figure.size / across)
        self.draw(points, np.full(len(points), label, np.uint8), lens[None])

    def absorb(self, other: Canvas) -> None:
        merge = np.add if self.grid.counting else np.maximum
        merge(self.grid.cells, other.grid.cells, out=self.grid.cells)

    def fill_pinholes(self) -> None:
        """Fill single empty cells among full ones: in a thinned set they are gaps, not holes."""
        cells = self.grid.cells
        if self.camera.dimension == 2:
            sides = cells[:-2, 1:-1], cells[2:, 1:-1], cells[1:-1, :-2], cells[1:-1, 2:]
            full = sum((side > 0).astype(np.uint8) for side in sides)
            lonely = (cells[1:-1, 1:-1] == 0) & (full >= 3)
            np.copyto(cells[1:-1, 1:-1], np.maximum(sides[0], sides[1]), where=lonely)

    def cover_with(self, other: Canvas) -> None:
        """Lay another canvas on top; in space, what is nearer stays in front."""
        if self.is_solid:
            self.absorb(other)
        else:
            np.copyto(self.grid.cells, other.grid.cells, where=other.grid.cells > 0)

    def thickened(self, line_width: float | None) -> Canvas:
        """With every point drawn as a disc so many pixels across. On the line, `bars` does that."""
        diameter, cells = round((line_width or 0) * self.fineness), self.grid.cells
        if diameter < 2 or self.camera.dimension == 1:
            return self
        wider, result = _dilated(cells, diameter), copy.copy(self)
        if not (self.is_solid or self.grid.counting):  # one map's copy must not eat into another's
            np.copyto(wider, cells, where=cells > 0)
        result.grid = self.grid._replace(cells=wider)
        return result

    def colours(self, palette: Bytes, look: Look = PLAIN) -> Bytes:
        """Each cell's RGB or RGBA. Labels choose from the palette, which repeats."""
        palette = look.opaque(palette)
        if self.grid.counting:
            return _density_colours(self.grid.cells, palette, look.paper)
        table = np.vstack([look.paper, np.resize(palette, (255, len(look.paper)))])
        return self._shaded(table) if self.is_solid else table.take(self.grid.cells, axis=0)

    def picture(self, palette: Bytes, look: Look = PLAIN) -> Bytes:
        if self.camera.dimension == 1:
            return bars([self.colours(palette, look)], self.camera, self.fineness, look)
        return np.array(Image.fromarray(self.colours(palette, look)).reduce(self.fineness))

    def _shaded(self, table: Bytes) -> Bytes:
        """Light the surface by the slope of its depth, and darken it where it lies in a hollow."""
        cells = ndimage.grey_closing(self.grid.cells, 2)  # fills the gaps between random points
        per_level = self.fineness / self.camera.pixel / np.linalg.norm(self.matrix[2, :-1])
        present = cells > 0
        depth = (cells >> 8).astype(np.float32) * np.float32(per_level / _DEPTH_LEVELS)
        slopes = [ndimage.uniform_filter(_gentler_slope(depth, axis), 3) for axis in (1, 0)]
        facing = _LIGHT[2] - _LIGHT[0] * slopes[0] - _LIGHT[1] * slopes[1]
        light = np.maximum(facing / np.sqrt(1 + slopes[0] ** 2 + slopes[1] ** 2), 0)
        reach = max(max(cells.shape) // 25, 2)
        cover = np.maximum(ndimage.uniform_filter(present.astype(np.float32), reach), 1e-3)
        around = ndimage.uniform_filter(depth, reach) / cover
        hollow = np.exp(-np.maximum(around - depth, 0) / (1.5 * reach))
        shade = np.where(present, (0.36 + 0.72 * light) * (0.4 + 0.6 * hollow), 1)
        colours: Bytes = table[cells & 0xFF]
        colours[..., :3] = (colours[..., :3] * shade[..., None]).clip(0, 255)
        return colours


def _gentler_slope(depth: Array, axis: int) -> Array:
    """Of the differences to either side, the smaller: the other may cross an edge."""
    ahead, behind = np.roll(depth, -1, axis) - depth, depth - np.roll(depth, 1, axis)
    slope = np.where(np.abs(ahead - behind) < 4, (ahead + behind) / 2, 0)
    gentler = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
    return np.asarray(np.where(slope != 0, slope, gentler).clip(-5, 5))


def label_count(system: System) -> int:
    """One for each map, and one for a condensation set."""
    return len(system.maps) + bool(system.condensation)


def bars(lines: list[Bytes], camera: Camera, fineness: int, look: Look, most: int = 1) -> Bytes:
    """Sets on the line as bars, one under another, from a row of colours each."""
    height, middles, thickness = bar_rows(camera, look, len(lines), most)
    picture = np.tile(look.paper, (height, camera.width, 1))
    for middle, line in zip(middles, lines, strict=True):
        top, bottom = int(middle - thickness / 2), int(middle + thickness / 2) + 1
        if look.line_width:
            bottom = top + max(round(thickness), 1)
        picture[max(top, 0) : bottom] = np.array(Image.fromarray(line).reduce((fineness, 1)))
    return picture


def _density_colours(counts: Array, ramp: Bytes, paper: Bytes) -> Bytes:
    """Along the ramp with the logarithm of the count, over at least three octaves."""
    colours = np.tile(paper, (*counts.shape, 1))
    if counts.any():
        levels = np.log2(counts[counts > 0])
        low, high = np.quantile(levels, [0.01, 0.999])
        low = min(low, high - 3)
        stops = np.linspace(low, high, len(ramp))
        colours[counts > 0] = np.column_stack([np.interp(levels, stops, c) for c in ramp.T])
    return colours


def _dilated(cells: Array, diameter: int) -> Array:
    """The largest value within a disc, taken row by row so that its area does not set the cost."""
    offsets = np.arange(diameter) - (diameter - 1) / 2
    widths = (np.hypot(offsets[:, None], offsets) <= diameter / 2).sum(axis=1)
    result = np.zeros((len(cells) + diameter - 1, cells.shape[1]), cells.dtype)
    for width in np.unique(widths):
        widened = ndimage.maximum_filter1d(cells, width, axis=1, mode="constant")
        for row in np.flatnonzero(widths == width):
            part = result[row : row + len(cells)]
            np.maximum(part, widened, out=part)
    return result[(diameter - 1) // 2 :][: len(cells)]


@inline
def plot(
    grid: Grid, lenses: Array, lens: int, points: Array, number: int, size: int, label: int
) -> None:
    first = lens * 3 * (size + 1)
    x = transformed(lenses, first, points, number, size)
    y = transformed(lenses, first + size + 1, points, number, size)
    rows, columns = grid.cells.shape
    if (x >= 0) & (x < columns) & (y >= 0) & (y < rows):
        row, column = at(int(y)), at(int(x))
        if grid.counting:
            grid.cells[row, column] += 1
            return
        value = (label if label < 255 else label % 255) + 1
        if size >= 3:
            nearness = transformed(lenses, first + 2 * (size + 1), points, number, size)
            value += int(min(max(nearness, 0.0), 0.999) * grid.depth_levels) << 8
        grid.cells[row, column] = max(np.int64(grid.cells[row, column]), value)


@inline
def plot_plane(grid: Grid, lens: Array, points: Array, labels: Array, places: Array) -> None:
    """`plot` for many flat points of the plane: finding all their cells first vectorises."""
    a, b, e, c, d, f = lens[0, 0], lens[0, 1], lens[0, 2], lens[1, 0], lens[1, 1], lens[1, 2]
    (rows, columns), cells = grid.cells.shape, grid.cells.flat
    for number in range(len(places)):
        u, v = points[at(2 * number)], points[at(2 * number + 1)]
        x, y = a * u + b * v + e, c * u + d * v + f
        inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
        places[number] = int(np.floor(y) * columns + np.floor(x) if inside else -1.0)
    for number, place in enumerate(places):
        if place >= 0 and grid.counting:
            cells[place] += 1
        elif place >= 0:
            label = labels[number] if labels[number] < 255 else labels[number] % 255
            cells[place] = max(np.int64(cells[place]), label + 1)


@kernel
def _draw(grid: Grid, lenses: Array, points: Array, labels: Bytes, axes: tuple[int, ...]) -> None:
    """Plot every point through every lens."""
    for lens in range(len(lenses)):
        for number, label in enumerate(labels):
            plot(grid, lenses, lens, points, number, len(axes), int(np.int64(label)))
