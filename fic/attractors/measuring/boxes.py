"""Box counting, for an attractor or a picture."""

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from fic.attractors.measuring import box_range as ranges
from fic.attractors.measuring.grid_cells import boxes_met, occupied
from fic.ifs_core import System
from fic.imaging.masks.foreground import boundary_of, foreground
from fic.imaging.masks.regions import bounds_of
from fic.imaging.reading import Source
from fic.support import display
from fic.support.arrays import Array
from fic.support.plurals import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALLEST_PICTURE = 16

# A set built on a grid of halves or thirds gives counts on one line, which are then used.
_GRID_BASES = (2, 3)


@dataclass(frozen=True)
class BoxCount:
    """How many boxes of each side meet a set, and the slope through those marked `fitted`.

    Attributes:
        dimension: The slope, which is always an estimate.
        sides: As shares of the set's longest extent.
        uncertainty: How far the slope varies over the fitted sizes. It is no bound on the error.
        extent: A picture's longest extent in pixels, and for a system 1.
        note: How the set was counted.
    """

    dimension: float
    sides: Array
    counts: Array
    fitted: Array
    uncertainty: float = 0.0
    extent: float = 1.0
    note: str = ""

    @property
    def box_range(self) -> tuple[float, float]:
        """The smallest and the largest fitted side, in the unit of `extent`."""
        fitted = (self.sides[self.fitted] * self.extent).round(12)
        return float(fitted.min()), float(fitted.max())

    def __repr__(self) -> str:
        small, large = self.box_range
        return (
            f"<BoxCount: dimension {self.dimension:.3f} ± {self.uncertainty:.3f}, "
            f"from boxes of side {small:.3g} to {large:.3g}>"
        )

    def _repr_html_(self) -> str:
        used = list(zip(self.sides[self.fitted], self.counts[self.fitted], strict=True))
        rows = [
            (f"{side * self.extent:.3g}", count) for side, count in used[:: -(-len(used) // 10)]
        ]
        return display.card(
            f"Box dimension {self.dimension:.3f} ± {self.uncertainty:.3f}",
            display.picture(self._drawn("", "png", dpi=75), "The counts on logarithmic axes"),
            display.table(rows, ("box side", "boxes met")),
        )

    @overload
    def plot(self, title: str = "", file_format: str = "png", *, ax: None = None) -> bytes: ...
    @overload
    def plot(self, title: str = "", *, ax: Axes) -> Axes: ...

    def plot(
        self, title: str = "", file_format: str = "png", *, ax: Axes | None = None
    ) -> bytes | Axes:
        """The log-log plot: on Matplotlib's `ax`, or as the bytes of a PNG, SVG or PDF file."""
        if ax is None:
            return self._drawn(title, file_format, dpi=130)
        self._draw_on(ax, title)
        return ax

    def _drawn(self, title: str, file_format: str, dpi: int) -> bytes:
        from matplotlib.figure import Figure

        figure, buffer = Figure(figsize=(6, 4.5), dpi=dpi, layout="constrained"), io.BytesIO()
        self._draw_on(figure.subplots(), title)
        figure.savefig(buffer, format=file_format)
        return buffer.getvalue()

    def _draw_on(self, axes: Axes, title: str) -> None:
        across = 1 / self.sides
        used, rest = self.fitted, ~self.fitted
        level = np.exp(np.mean(np.log(self.counts[used] / across[used] ** self.dimension)))
        axes.loglog(
            across,
            level * across**self.dimension,
            color="#e68c00",
            label=f"slope {self.dimension:.3f} ± {self.uncertainty:.3f}",
        )
        axes.loglog(across[used], self.counts[used], "o", color="#0072b2", ms=4, label="fitted")
        axes.loglog(
            across[rest], self.counts[rest], "o", color="0.6", mfc="none", ms=4, label="left out"
        )
        axes.set(xlabel="boxes along the longest side", ylabel="boxes that meet the set")
        axes.set_title("".join(filter(str.isprintable, title)), parse_math=False)
        axes.legend()
        axes.grid(alpha=0.3)


def box_count(subject: System | ArrayLike, *, box_range: Sequence[float] | None = None) -> BoxCount:
    """Estimate the box dimension of a system's attractor, or of the true cells of a boolean array.

    `box_range` is the smallest and the largest side to fit: in pixels for an array, and as shares
    of the attractor's extent for a system. By default the counts decide, and a warning tells if
    they have no straight stretch.

    >>> round(box_count(np.ones((300, 300), bool)).dimension, 2)
    2.0
    """
    if isinstance(subject, System):
        return count_cells(occupied(subject).cells, drawn=False, box_range=box_range)
    result = count_cells(np.asarray(subject), drawn=True, box_range=box_range)
    sides, counts = result.sides[result.fitted], result.counts[result.fitted]
    if ranges.bend(sides, counts) > ranges.BENT or (
        sides[0] < 2.5 * sides[-1] and result.dimension < 1.9
    ):
        warnings.warn(
            "the counts have no straight stretch, so the slope may be no dimension at all; "
            "look at the plot, and try a larger picture or `box_range=`",
            stacklevel=2,
        )
    return result


def count_cells(cells: Array, *, drawn: bool, box_range: Sequence[float] | None = None) -> BoxCount:
    """`drawn`: the cells are a picture's pixels, and not a sample of an attractor."""
    if cells.dtype != bool or cells.ndim == 0:
        raise TypeError("give a System or a boolean array; for a picture, use `pictured_set`")
    if not cells.any():
        raise ValueError("the set is empty")
    cells = (
        cells[bounds_of(cells)].view(np.uint8) > 0
    )  # Pillow's True is 255, which breaks thinning
    longest = max(cells.shape)
    if longest < _SMALLEST_PICTURE and drawn:
        raise ValueError(
            f"the set spans {counted(longest, 'pixel')}; box counting needs {_SMALLEST_PICTURE}"
        )
    longest = max(longest, _SMALLEST_PICTURE)
    extent = longest if drawn else 1
    if box_range is None and (exact := _on_a_grid(cells, longest, extent)):
        return exact
    across = np.unique(np.geomspace(2, longest, 60).round())
    if box_range is not None:
        fitted = _chosen(extent / across, box_range)
        return _fit(
            across, _counts(cells, longest, across), fitted, extent, "a range that was given"
        )
    if drawn:
        return _of_a_picture(cells, across)
    fitted = across >= longest**0.5 * 0.7  # larger boxes see the outline more than the structure
    return _fit(
        across, _counts(cells, longest, across), fitted, 1, "counted on points from the chaos game"
    )


def _on_a_grid(cells: Array, longest: int, extent: int) -> BoxCount | None:
    for base in _GRID_BASES:
        across = base ** np.arange(1, int(math.log(longest + 0.5, base)) + 1)
        result = _fit(
            across,
            _counts(cells, longest, across),
            across > 0,
            extent,
            "counted on the set's own grid",
        )
        if (
            len(across) >= 4
            and np.ptp(np.log(result.counts * result.sides**result.dimension)) < 0.01
        ):
            return result
    return None


def _of_a_picture(cells: Array, across: Array) -> BoxCount:
    longest, ink = max(cells.shape), ranges.ink_of(cells)
    if ink is None:
        return _of_a_solid(cells)
    sides, finest, note = longest / across, max(ink.pen, 2), "counted on the set's pixels"
    if ink.in_strokes:
        counts, along = (
            _counts(ink.middle, longest, across),
            "counted along the middle of the strokes",
        )
        small = (sides >= min(2, longest / 32)) & (across >= min(12, longest / 6))
        if ranges.is_smooth_curve(sides[small], counts[small]):
            return _fit(across, counts, small, longest, along)
        if ink.pen > 3:
            finest, note = 1.5 * ink.pen, along
    if not (ink.in_strokes and ink.pen > 3):
        counts = _counts(cells, longest, across)
    allowed = (sides >= min(finest, longest / 12)) & (across >= 4)
    return _fit(across, counts, ranges.straight_range(sides, counts, allowed), longest, note)


def _of_a_solid(cells: Array) -> BoxCount:
    longest = max(cells.shape)
    sides = np.unique(np.geomspace(1, longest / 2, 40).round())[::-1]
    counts = _counts(cells, longest, longest / sides)
    fitted = ranges.solid_range(sides, counts, cells.ndim)
    result = _fit(longest / sides, counts, fitted, longest, "so small since the set is solid")
    wider = sides <= max(sides[fitted].max(), 6)  # two sizes alone would show no scatter
    return replace(result, uncertainty=ranges.uncertainty(sides[wider], counts[wider]))


def _chosen(sides: Array, box_range: Sequence[float]) -> Array:
    if len(box_range) != 2 or not 0 < box_range[0] < box_range[1]:
        raise ValueError("the range is two box sides above 0, the smaller first")
    fitted = (box_range[0] * 0.999 <= sides) & (sides <= box_range[1] * 1.001)
    if fitted.sum() < 2:
        raise ValueError(
            f"under two box sizes lie in that range; their sides run from {sides[-1]:.3g} to "
            f"{sides[0]:.3g}"
        )
    return np.asarray(fitted)


def _counts(cells: Array, longest: int, across: Array) -> Array:
    return np.array([np.count_nonzero(boxes_met(cells, longest / boxes)) for boxes in across])


def _fit(across: Array, counts: Array, fitted: Array, extent: float, note: str) -> BoxCount:
    used = 1 / across[fitted], counts[fitted]
    dimension = max(ranges.slope(*used), 0.0)
    return BoxCount(dimension, 1 / across, counts, fitted, ranges.uncertainty(*used), extent, note)


def pictured_set(
    picture: Source, *, invert: bool = False, threshold: float | None = None, outline: bool = False
) -> Array:
    """The set in a picture, as a boolean array: what stands out from the background.

    Args:
        picture: An array, a Pillow image, or a file as its path, its bytes or a file object.
        invert: Take the background instead. A warning tells where either could be the set.
        threshold: The level, in the picture's own units, that parts the two.
        outline: Take only the set's boundary, as for a coastline.
    """
    mask, notes = foreground(picture, invert=invert, threshold=threshold)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return boundary_of(mask) if outline else mask
