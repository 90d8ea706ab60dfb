"""The collage theorem at work: fit an iterated function system to a shape.

If small copies of a shape B cover it to within ε, the attractor of their maps is within ε / (1 − c)
of B. `fit` searches for such copies, and then polishes them against the attractor itself.
"""

import io
import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from fic.geometry.affine import stacked
from fic.geometry.preview import axes_or_new
from fic.geometry.tints import WHITE
from fic.ifs_core import AffineMap, System, Tint
from fic.imaging.picture import Picture
from fic.imaging.samples import PEAK
from fic.shapes.colours.easel import Drawing
from fic.shapes.colours.measures import ColourFit, colour_fit, psnr_inside, tints_for
from fic.shapes.colours.search import USUAL_WORK, search_layers
from fic.shapes.comparison import MEASURING_CELLS, Comparison, grid_bound
from fic.shapes.descent import Rules
from fic.shapes.drawing import bounding_size, interpret, reduced
from fic.shapes.reading import Ink, Shape, read_ink
from fic.shapes.target import Target
from fic.shapes.tournament import Budget, search_maps, usual_work
from fic.support import display
from fic.support.arrays import Array
from fic.support.kernels.notices import Work, expect
from fic.support.kernels.workers import Workers
from fic.support.plurals import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Collage", "ColourFit", "fit"]

_USUAL_MAPS, _MOST_MAPS = 16, 128
_BOUND_COST = 0.08  # so much of the area may go amiss for each unit by which the bound falls
_SMALLEST_SHAPE = 4  # pixels
_PANEL_INCHES = (3.25, 4.1)
_SHOWN_SIDE = 800  # pixels


@dataclass(frozen=True, eq=False)
class Collage:
    """A system fitted to a shape, and how well it fits.

    Lengths are in the system's coordinates: x to the right and y up from the picture's bottom
    left, with its longer side as the unit.

    Attributes:
        shape: The set that was fitted, as a boolean picture.
        read_as: "solid", "outline" (which was filled) or "strokes".
        collage_distance: ε, the Hausdorff distance from the shape to its collage.
        distance: The Hausdorff distance from the shape to the attractor.
        iou: Their intersection over their union.
        pixel: The side of the cells on which those three were measured.
        picture: The picture as given, in RGBA and at most 800 pixels a side, if there was one.
        colour: For a fit in colour, the theorem's numbers for the colours.
        psnr: For a fit in colour, the PSNR of the attractor within the shape, in dB.
    """

    system: System
    shape: Array = field(repr=False)
    read_as: str
    collage_distance: float
    distance: float
    iou: float
    pixel: float
    picture: Array | None = field(default=None, repr=False)
    colour: ColourFit | None = None
    psnr: float | None = None

    @property
    def contraction_factor(self) -> float:
        """c, the largest contraction factor of the maps."""
        return self.system.contraction_factor

    @property
    def bound(self) -> float:
        """The collage theorem's bound on `distance`: ε / (1 − c), with ε raised for the grid."""
        return grid_bound(self.collage_distance, self.contraction_factor, self.pixel)

    def figure(self, file_format: str = "png") -> bytes:
        """The picture, shape, collage, attractor and difference, as a PNG, SVG or PDF file."""
        from matplotlib.figure import Figure

        figure, file = Figure(figsize=self._inches, dpi=110), io.BytesIO()
        self.plot(figure.add_axes((0, 0, 1, 1)))
        figure.savefig(file, format=file_format)
        return file.getvalue()

    def plot(self, ax: Axes | None = None, *, panel: str | None = None) -> Axes:
        """Draw the figure on Matplotlib axes, and return them.

        `panel` chooses one of its parts, which is then drawn in the system's coordinates: "shape",
        "collage", "attractor", "difference" or, if the shape was given as one, "picture".
        """
        from fic.shapes.panels import Panels

        captions = {} if self.picture is None else {"picture": "Picture\nas given"}
        captions |= {
            "shape": f"Shape\nread as {self.read_as}",
            "collage": f"Collage of {counted(len(self.system.maps), 'map')}\n"
            f"c = {self.contraction_factor:.3f}, ε = {self.collage_distance:.3f}",
            "attractor": f"Attractor\ndistance {self.distance:.3f}, bound {self.bound:.3f}",
            "difference": f"Difference: blue missing, red extra\nIoU {self.iou:.3f}",
        }
        if self.colour:
            contrast, gap, bound, distance = self.colour
            captions["collage"] += f"\ncolours: s = {contrast:.2f}, ε = {gap:.0f}"
            captions["attractor"] += f"\ncolours: distance {distance:.0f}, bound {bound:.0f}"
            captions["difference"] += f"\nPSNR inside {self.psnr:.1f} dB"
        if panel is not None and panel not in captions:
            raise ValueError(f"panel must be one of {', '.join(captions)}; got {panel!r}")
        panels = Panels(self.shape, self.system, self.picture, strokes=self.read_as == "strokes")
        ax = axes_or_new(ax, None if panel else self._inches)
        if panel:
            panels.draw(ax, panel, captions[panel])
            return ax
        panels.draw_all(ax, captions)
        return ax

    @property
    def _inches(self) -> tuple[float, float]:
        return _PANEL_INCHES[0] * (4 if self.picture is None else 5), _PANEL_INCHES[1]

    def __repr__(self) -> str:
        psnr = f", PSNR {self.psnr:.1f} dB" if self.colour else ""
        return (
            f"<Collage of {counted(len(self.system.maps), 'map')}, read as {self.read_as}: "
            f"c = {self.contraction_factor:.3f}, collage distance {self.collage_distance:.4f}, "
            f"distance {self.distance:.4f}, bound {self.bound:.4f}, IoU {self.iou:.3f}{psnr}>"
        )

    def _repr_html_(self) -> str:
        description = "The shape, its collage, the attractor and their difference"
        return display.card(
            f"Collage of {counted(len(self.system.maps), 'map')}",
            display.picture(self.figure(), description),
        )


def fit(
    shape: Shape | Ink,
    *,
    maps: int | None = None,
    colour: bool = False,
    similarities: bool = False,
    max_factor: float = 0.9,
    start: System | None = None,
    mode: str = "auto",
    invert: bool = False,
    threshold: float | None = None,
    outline: bool = False,
    seconds: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
    stop: threading.Event | None = None,
) -> Collage:
    """Find a system whose attractor looks like a shape.

    Args:
        shape: A picture (an array, a Pillow image, or a file's path, bytes or file object);
            an SVG drawing or path data; or a polygon's (x, y) points, with y up.
        maps: How many; by default 16, or as many as `start` has.
        colour: Whether to fit the picture's colours too, with a tint for each map.
        similarities: Whether maps may only scale, turn and mirror.
        max_factor: The cap on the contraction factor.
        start: A system to improve or, with more `maps`, to extend, in the result's coordinates.
        mode: "fill" closes and fills an outline, "strokes" fits the lines; "auto" decides.
        invert: Whether to fit what seems to be the background.
        threshold: The level, in a picture's own units, that parts the shape from its background.
        outline: Whether to fit only the shape's boundary, as strokes.
        seconds: A time budget for the search, which sets its effort and ends it if need be.
        seed: The same seed gives the same system at any thread count, unless time ends the search.
        progress: Is told each share of the work as it is done.
        stop: Once another thread sets it, the search ends with the best system so far.

    >>> triangle = fit([(0, 0), (1, 0), (0, 1)], maps=4, seconds=0.5)
    >>> triangle.iou > 0.9, triangle.distance <= triangle.bound
    (True, True)
    """
    given = start.maps if start else ()
    count = check_options(maps, max_factor, start, mode, outline, seconds, seed)
    if not isinstance(shape, Ink):
        filled = mode != "strokes"
        shape = read_ink(shape, invert=invert, threshold=threshold, outline=outline, filled=filled)
    found_ink, notes, picture = shape
    if colour and picture is None:
        raise ValueError("only a picture or an SVG drawing has colours to fit, and this is none")
    for note in notes:
        warnings.warn(note, stacklevel=2)
    ink = reduced(found_ink)
    if bounding_size(ink) < _SMALLEST_SHAPE:
        raise ValueError(f"the shape is under {_SMALLEST_SHAPE} pixels across")
    mask, read_as = interpret(ink, "strokes" if outline else mode, colour=colour)
    strokes = read_as == "strokes"

    expect(Work.COLOUR_COLLAGE if colour else Work.COLLAGE)
    target = Target(mask, read_as)
    outwards = target.to_picture()
    inwards = np.linalg.inv(outwards)
    known = (inwards @ stacked(given) @ outwards) if given else np.empty((0, 3, 3))
    # A hair under the cap, so that rounding cannot lift a factor over it.
    cap = float(max_factor) * (1 - 1e-9)
    rules = Rules(cap, bool(similarities), target.by_area, strokes, _BOUND_COST)
    drawing = Drawing.of(mask, picture) if colour and picture else None
    rows = np.column_stack([known[:, :2, :2].reshape(-1, 4), known[:, :2, 2]])
    with Workers(threads) as workers:
        if drawing and not strokes:
            budget = Budget.of(seconds, USUAL_WORK, stop)
            rows = search_layers(
                target, drawing, rows, count, rules, seed, budget, workers, progress
            )
        else:
            budget = Budget.of(seconds, usual_work(target), stop)
            rows = search_maps(target, rows, count, rules, seed, budget, workers, progress)
    system = _system_of(rows, outwards)

    grid = Comparison(mask, system, MEASURING_CELLS, strokes=strokes)
    shown = None if picture is None else _shown(picture)
    numbers = grid.collage_distance, grid.distance, grid.iou, grid.pixel
    if not drawing:
        return Collage(system, mask, read_as, *numbers, shown)
    if strokes:  # lines have no area to share out, so their colours do not move them
        system = system.replace(tints=tints_for(drawing, system, grid))
    colours, psnr = colour_fit(drawing, system, grid), psnr_inside(drawing, system, threads)
    return Collage(system, mask, read_as, *numbers, shown, colours, psnr)


def _system_of(rows: Array, outwards: Array) -> System:
    """From the search's maps or layers, and the matrix from its coordinates to the picture's."""
    inner = stacked([AffineMap(row[:4].reshape(2, 2), row[4:6]) for row in rows])
    maps = [AffineMap(f[:2, :2], f[:2, 2]) for f in outwards @ inner @ np.linalg.inv(outwards)]
    tints = [Tint(row[0], WHITE * row[1:]) for row in rows[:, 6:] if len(row)]
    return System(maps, name="collage", tints=tints)


def _shown(picture: Picture) -> Array:
    pixels = picture.pixels
    if not picture.has_alpha and 0 < pixels.max() < np.iinfo(pixels.dtype).max // 16:
        picture = Picture((pixels * (PEAK / pixels.max())).astype(np.uint8))  # as a mask of 0 and 1
    image = Image.fromarray(picture.rgba())
    image.thumbnail((_SHOWN_SIDE, _SHOWN_SIDE))
    return np.asarray(image)


def check_options(
    maps: int | None,
    max_factor: float,
    start: System | None,
    mode: str,
    outline: bool,
    seconds: float | None,
    seed: int,
) -> int:
    """Refuse what `fit` would refuse for any shape. Returns the number of maps."""
    count = (len(start.maps) if start else _USUAL_MAPS) if maps is None else maps
    if start and (start.dimension != 2 or start.condensation or start.placements):
        raise ValueError("the system to start from must be a plain one, in the plane")
    if not (least := len(start.maps) if start else 1) <= count <= _MOST_MAPS:
        raise ValueError(f"maps must be from {least} to {_MOST_MAPS}; got {count}")
    if not 0 < max_factor < 1:
        raise ValueError(
            f"the cap on the contraction factor must lie between 0 and 1; got {max_factor}"
        )
    if seconds is not None and not 0 < seconds < math.inf:
        raise ValueError(f"seconds must be a finite number above 0; got {seconds}")
    if seed < 0:
        raise ValueError(f"the seed must be 0 or more; got {seed}")
    if outline and mode == "fill":
        raise ValueError("a shape can be filled or be taken as its outline, but not both")
    return count
