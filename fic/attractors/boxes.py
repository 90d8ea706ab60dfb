"""Box counting, for an attractor or a picture."""

import io
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from fic.attractors.camera import extent, placed
from fic.attractors.walk import chaos_points, covering_weights
from fic.ifs_core import System
from fic.imaging.foreground import border_of, foreground
from fic.imaging.rgba import rgba
from fic.support.arrays import Array

_CELLS = {1: 1 << 16, 2: 2048, 3: 192}  # along the longest side
_CELLS_FOR_THIRDS = {1: 3**10, 2: 3**7, 3: 3**5}
_POINTS, _POINTS_AT_ONCE = 1 << 25, 1 << 20
_SMALLEST_PICTURE = 16

# A set built on a grid of halves or thirds gives counts on one line, which are then used.
_GRID_BASES = (2, 3)


@dataclass(frozen=True)
class BoxCount:
    """How many boxes of each side meet a set, and the slope through those marked `fitted`.

    Sides are shares of the set's longest extent. The dimension is always an estimate.
    """

    dimension: float
    sides: Array
    counts: Array
    fitted: Array

    def plot(self, title: str = "", file_format: str = "png") -> bytes:
        """The log-log plot, as the bytes of a PNG, SVG or PDF file."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 4.5), dpi=130, layout="constrained")
        axes, across = figure.subplots(), 1 / self.sides
        used, rest = self.fitted, ~self.fitted
        level = np.exp(np.mean(np.log(self.counts[used] / across[used] ** self.dimension)))
        axes.loglog(
            across,
            level * across**self.dimension,
            color="#e68c00",
            label=f"slope {self.dimension:.3f}",
        )
        axes.loglog(across[used], self.counts[used], "o", color="#0072b2", ms=4, label="fitted")
        axes.loglog(
            across[rest], self.counts[rest], "o", color="0.6", mfc="none", ms=4, label="left out"
        )
        axes.set(xlabel="boxes along the longest side", ylabel="boxes that meet the set")
        axes.set_title("".join(filter(str.isprintable, title)), parse_math=False)
        axes.legend()
        axes.grid(alpha=0.3)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=file_format)
        return buffer.getvalue()


class Occupied(NamedTuple):
    """The cells that an attractor meets, indexed by x first; their lowest corner; a cell's side."""

    cells: Array
    corner: Array
    side: float


def box_count(subject: System | ArrayLike) -> BoxCount:
    """Estimate the box dimension of a system's attractor, or of the true cells of a boolean array.

    >>> round(box_count(np.ones((300, 300), bool)).dimension, 2)
    2.0
    """
    if isinstance(subject, System):
        return count_cells(occupied(subject).cells, drawn=False)
    return count_cells(np.asarray(subject), drawn=True)


def count_cells(cells: Array, *, drawn: bool) -> BoxCount:
    """`drawn`: the cells are a picture's pixels, and not a sample of an attractor."""
    if cells.dtype != bool or cells.ndim == 0:
        raise TypeError("give a System or a boolean array; for a picture, use `pictured_set`")
    if not cells.any():
        raise ValueError("the set is empty")
    cells = _cropped(cells)
    longest = max(cells.shape)
    if longest < _SMALLEST_PICTURE and drawn:
        raise ValueError(f"the set spans {longest} pixels; box counting needs {_SMALLEST_PICTURE}")
    longest = max(longest, _SMALLEST_PICTURE)
    for base in _GRID_BASES:
        across = base ** np.arange(1, int(math.log(longest + 0.5, base)) + 1)
        result = _fit(cells, longest, across, across > 0)
        if (
            len(across) >= 4
            and np.ptp(np.log(result.counts * result.sides**result.dimension)) < 0.01
        ):
            return result
    # Large boxes see the outline more than the structure. In a picture, the smallest see the pen.
    across = np.unique(np.geomspace(2, longest, 60).round())
    fewest, most = (4, longest / 2) if drawn else (longest**0.5 * 0.7, longest)
    return _fit(cells, longest, across, (fewest <= across) & (across <= most))


def pictured_set(picture: Image.Image | ArrayLike, *, invert: bool = False) -> Array:
    """The set in a picture, as a boolean array: what stands out from the background.

    A set that fills the frame, such as a carpet with no margin, leaves no background to judge by.
    Then it is the dark part.
    """
    pixels = rgba(picture)
    dark = (pixels[..., :3].mean(axis=2) < 128) & (pixels[..., 3] >= 128)
    if border_of(dark).all():
        holes = _cropped(~dark).shape if not dark.all() else dark.shape
        if min(np.divide(holes, dark.shape)) >= 0.97:
            return foreground(dark, invert=invert)
    return foreground(picture, invert=invert)


def _fit(cells: Array, longest: int, across: Array, fitted: Array) -> BoxCount:
    counts = np.array([np.count_nonzero(boxes_met(cells, longest / boxes)) for boxes in across])
    slope = (
        np.polyfit(np.log(across[fitted]), np.log(counts[fitted]), 1)[0] if fitted.sum() > 1 else 0
    )
    return BoxCount(max(float(slope), 0.0), 1 / across, counts, fitted)


def _cropped(cells: Array) -> Array:
    for axis in range(cells.ndim):
        used = np.flatnonzero(cells.any(axis=tuple(set(range(cells.ndim)) - {axis})))
        cells = cells.take(range(used[0], used[-1] + 1), axis)
    return cells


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
        points = placed(system, chaos_points(evenly, _POINTS_AT_ONCE, seed=seed))
        places = ((points - low) * per_unit).clip(-1, 1 << 20).astype(int).T
        inside = np.all(
            [(p >= 0) & (p < n) for p, n in zip(places, cells.shape, strict=True)], axis=0
        )
        cells[tuple(places[:, inside])] = True
    if not cells.any():
        raise ValueError("the set is empty")
    first = np.array([axis.min() for axis in np.nonzero(cells)])
    return Occupied(_cropped(cells), low + first / per_unit, 1 / per_unit)
