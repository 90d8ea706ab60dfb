"""Where an attractor is, and how its space is laid on the picture."""

import math
import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fic.attractors.drawing.look import PLAIN, Look
from fic.attractors.drawing.walk import chaos_points, covering_weights
from fic.geometry.affine import carried, frozen_numbers, stacked
from fic.geometry.preview import DEFAULT_VIEW as DEFAULT_VIEW
from fic.geometry.preview import screen_axes
from fic.ifs_core import System
from fic.support.arrays import Array

DEFAULT_SIZE = 800
MAX_SIZE = 8192

_MARGIN = 0.04
# `outermost` may miss a corner by about this share of the size, in the plane and in space.
_CROPPED_MARGINS = (0.004, 0.01)
_STRAYS = 0.002  # the share of an unbounded measure left out at each side

Window = Sequence[float]  # left, bottom, right, top
View = Sequence[float]  # azimuth and elevation, in degrees


class Camera(NamedTuple):
    """`matrix` takes a point, with a 1 appended, to its column, row, and nearness (0 to 1)."""

    matrix: Array
    width: int
    height: int

    @property
    def dimension(self) -> int:
        return int(self.matrix.shape[1] - 1)

    @property
    def size(self) -> int:
        return max(self.width, self.height)

    @property
    def pixel(self) -> float:
        """The side of a pixel in the system's own units."""
        return float(1 / np.linalg.norm(self.matrix[0, :-1]))

    def project(self, points: Array) -> Array:
        return np.asarray(points @ self.matrix[:, :-1].T + self.matrix[:, -1])


def outermost(points: Array) -> Array:
    """The points that lie farthest in each of many directions: nearly their convex hull."""
    size = points.shape[1]
    if size == 2:
        angles = np.linspace(0, np.pi, 60, endpoint=False)
        directions = np.array([np.cos(angles), np.sin(angles)])
    else:
        spread = np.random.default_rng(0).normal(size=(size, 100 * (size > 1)))
        directions = np.hstack([np.eye(size), spread])
    heights = points @ directions
    return np.asarray(points[np.unique([heights.argmin(axis=0), heights.argmax(axis=0)])])


def hull_step(system: System, points: Array) -> Array:
    """The outermost points of the set's image under the Hutchinson operator."""
    images = list(carried(stacked(system.maps), points))
    images += [system.condensation.vertices] if system.condensation else []
    return outermost(np.concatenate(images))


def extent(system: System, *, used_only: bool = False) -> Array:
    """Points that span the attractor or, where it may be unbounded, the bulk of its measure."""
    if not system.stability.has_attractor:
        points = chaos_points(system, 1 << 16)
        low, high = np.quantile(points, [_STRAYS, 1 - _STRAYS], axis=0)
        room = (high - low) / 8
        return outermost(points[((low - room <= points) & (points <= high + room)).all(axis=1)])
    if used_only:
        system = system.replace(maps=np.array(system.maps)[system.probabilities > 0])
    hull = outermost(chaos_points(system.replace(probabilities=covering_weights(system)), 4096))
    hull = np.concatenate([hull, system.fixed_points])
    for _ in range(200):
        hull, before = outermost(np.concatenate([hull, hull_step(system, hull)])), hull
        if np.allclose(np.ptp(hull, axis=0), np.ptp(before, axis=0), rtol=1e-9, atol=0):
            break
    return hull


def placements_of(system: System) -> Array:
    return stacked(system.placements) if system.placements else np.eye(system.dimension + 1)[None]


def placed(system: System, points: Array) -> Array:
    return np.concatenate(list(carried(placements_of(system), points)))


def check_size(size: int) -> None:
    if not isinstance(size, numbers.Integral) or not 8 <= int(size) <= MAX_SIZE:
        raise ValueError(f"size must be a whole number from 8 to {MAX_SIZE}; got {size!r}")


def window_corners(window: Window) -> tuple[Array, Array]:
    edges = frozen_numbers(window, "a window")
    if edges.shape != (4,) or not (edges[2:] - edges[:2] > 1e-13 * np.abs(edges).max()).all():
        raise ValueError("a window is left, bottom, right, top, with left < right and bottom < top")
    return edges[:2], edges[2:]


def aim(
    points: Array,
    size: int,
    window: Window | None = None,
    view: View = DEFAULT_VIEW,
    look: Look = PLAIN,
) -> Camera:
    """A square picture that holds the points, or the window with `size` as its longer side.

    A crop leaves out the empty part of the square. On the line that is left to `bar_rows`.
    """
    check_size(size)
    if look.crop and window is not None:
        raise ValueError("a window already says what is shown: give `window=` or `crop=`, not both")
    axes = screen_axes(points.shape[1], view)
    seen = points @ axes.T
    low, high = seen.min(axis=0), seen.max(axis=0)
    span = max(float((high - low).max()), 1e-9 * float(np.abs(points).max())) or 1.0
    centre = (low + high) / 2
    if window is None:
        margin = _margin(size, points.shape[1], look)
        scale = size * (1 - 2 * margin) / max((high - low)[:2].max(), span / 1e3)
        width = height = size
        if look.crop and points.shape[1] > 1:
            sides = np.ceil((high - low)[:2] * scale + 2 * margin * size).clip(1, size)
            width, height = sides.astype(int).tolist()
    else:
        near, far = window_corners(window)
        scale, centre[:2] = size / (far - near).max(), (near + far) / 2
        width, height = (max(round(side * scale), 1) for side in far - near)
        centre[1] *= points.shape[1] > 1  # a line is drawn across the middle
    scales = np.array([scale, -scale, 0.5 / span])
    offsets = np.array([width / 2, height / 2, 0.5]) - scales * centre
    return Camera(np.column_stack([scales[:, None] * axes, offsets]), width, height)


def _margin(size: int, dimension: int, look: Look) -> float:
    """As a share of the size. It has room for the half of a line that lies outside the set."""
    pen = (look.line_width or 0) if dimension > 1 else 0
    if pen > size / 4:
        raise ValueError(f"a line of width {pen:g} needs a size of at least {4 * pen:g}")
    if look.crop:
        return max(_CROPPED_MARGINS[dimension > 2], 1.5 / size) + pen / 2 / size
    return max(_MARGIN, (pen / 2 + 1) / size) if pen else _MARGIN


def bar_rows(camera: Camera, look: Look, count: int, most: int) -> tuple[int, list[float], float]:
    """The picture's height, and the middles and thickness of `count` bars for sets on the line.

    A cropped picture has room for `most` bars, so that all frames of an animation are alike.
    """

    def pitch_and_thickness(bars: int) -> tuple[float, float]:
        pitch = camera.height / max(bars + 1, 5)
        return pitch, look.line_width or 0.6 * pitch

    height = camera.height
    if look.crop:
        pitch, thickness = pitch_and_thickness(most)
        height = min(math.ceil((most - 1) * pitch + thickness) + 4, height)
    pitch, thickness = pitch_and_thickness(count)
    return height, [height / 2 + (n - (count - 1) / 2) * pitch for n in range(count)], thickness
