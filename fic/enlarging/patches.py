"""A plane as overlapping patches, one around each pixel, and their details as a plane again.

A patch's *shape* is its pixels without their mean and contrast. Its *detail* is what interpolation
misses there, on the grid that is twice as fine. Each patch is turned, and perhaps negated, into a
standard pose, so that one comparison of two shapes stands for all 8 isometries and both signs.
"""

from typing import NamedTuple

import numpy as np

from fic.enlarging.rows import ROW
from fic.support.arrays import Array, Bytes, Floats, Ints
from fic.support.kernels import simd
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.vector_types import LANES, aligned_empty

SHAPE = 21  # the features begin with the shape: 5×5 pixels without the corners
FEATURES = SHAPE + 1  # and end with a constant, which draws the sum of a fit's weights towards 1

_CONSTANT = 0.7
_FLAT = 1.5  # grey levels of contrast, below which a patch is neither range nor domain
_NOISE = 20.0  # grey levels; a shape with less contrast than this is not scaled up to full size
_MARGIN = 2  # by which both kinds of patch overhang a plane
_MIRROR_X, _MIRROR_Y, _TRANSPOSE, _NEGATE = 1, 2, 4, 8


class _Stencil(NamedTuple):
    """A square without its corners: its pixels' rows and columns in each isometry, and a window."""

    rows: Array
    columns: Array
    window: Floats

    @classmethod
    def of(cls, side: int, spread: float) -> _Stencil:
        y, x = np.indices((side, side)).reshape(2, -1) - (side - 1) / 2
        inside = np.minimum(abs(y), abs(x)) < (side - 1) / 2
        y, x, isometry = y[inside], x[inside], np.arange(_NEGATE)[:, None]
        rows = np.where(isometry & _TRANSPOSE, x, y) * np.where(isometry & _MIRROR_Y, -1, 1)
        columns = np.where(isometry & _TRANSPOSE, y, x) * np.where(isometry & _MIRROR_X, -1, 1)
        window = np.exp(-(y * y + x * x) / (2 * spread**2)).astype(np.float32)
        return cls(rows + (side - 1) / 2, columns + (side - 1) / 2, window)

    def offsets(self, width: int) -> Ints:
        return np.asarray(self.rows * width + self.columns, np.int32)


_COARSE, _FINE = _Stencil.of(5, 1.2), _Stencil.of(6, 1.8)


class Patches(NamedTuple):
    """A row for each patch. Shapes and details are in the standard pose, and over `contrasts`."""

    features: Floats
    details: Floats
    contrasts: Floats
    poses: Bytes

    @classmethod
    def empty(cls, count: int) -> Patches:
        rows = aligned_empty((count, ROW)), aligned_empty((count, ROW))
        return cls(*rows, np.empty(count, np.float32), np.empty(count, np.uint8))

    def part(self, start: int, stop: int) -> Patches:
        columns: list[Array] = [column[start:stop] for column in self]
        return Patches(*columns)

    def textured(self) -> Array:
        """The numbers of the patches that are not flat."""
        return np.flatnonzero(self.contrasts > np.float32(np.hypot(_NOISE, _FLAT)))


def describe(plane: Floats, patches: Patches) -> None:
    """Fill in all but the details."""
    padded = _padded(plane)
    offsets = _COARSE.offsets(padded.shape[1])
    _describe(padded, offsets, _COARSE.window, _NOISE, patches)


def cut_details(detail: Floats, patches: Patches) -> None:
    padded = _padded(detail)
    _cut_details(padded, _FINE.offsets(padded.shape[1]), patches)


def joined_details(patches: Patches, trust: Floats) -> Floats:
    """The weighted mean of the overlapping details. `trust` has the coarse plane's shape."""
    sums, weights = np.zeros((2, *(2 * (side + _MARGIN) for side in trust.shape)), np.float32)
    _join_details(patches, trust, _FINE.offsets(sums.shape[1]), _FINE.window, sums, weights)
    inside = np.s_[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    return np.asarray(sums[inside] / weights[inside], np.float32)


def _padded(plane: Floats) -> Floats:
    return np.ascontiguousarray(np.pad(plane, _MARGIN, "symmetric"))


@inline
def _pose(plane: Floats, y: int, x: int) -> int:
    """In the standard pose a patch's centre is bright, and its slope lies in the first octant.

    The slope's line comes from the structure tensor, which a ridge has as well as an edge.
    """
    width = plane.shape[1]
    slope_x = slope_y = steepness = skew = around = np.float32(0)
    for row in range(3):
        for column in range(3):
            at = (y + row + 1) * width + x + column + 1
            weight = np.float32((1 + row % 2) * (1 + column % 2))
            across = simd.item(plane, at + 1) - simd.item(plane, at - 1)
            down = simd.item(plane, at + width) - simd.item(plane, at - width)
            slope_x += weight * across
            slope_y += weight * down
            steepness += weight * (down * down - across * across)
            skew += weight * across * down
            around += weight * simd.item(plane, at)
    negate = 16 * simd.item(plane, (y + 2) * width + x + 2) < around
    transpose, falls = steepness > 0, skew < 0
    mirror_x = ((slope_y < 0) ^ falls if transpose else slope_x < 0) ^ negate
    mirror_y = mirror_x ^ falls
    isometry = mirror_x * _MIRROR_X + mirror_y * _MIRROR_Y + transpose * _TRANSPOSE
    return int(isometry + negate * _NEGATE)


@inline
def _signed_contrast(patches: Patches, number: int) -> np.float32:
    sign = np.float32(1 - 2 * (patches.poses[number] // _NEGATE))
    return np.float32(sign * patches.contrasts[number])


@kernel
def _describe(plane: Floats, offsets: Ints, window: Floats, noise: float, patches: Patches) -> None:
    height, width = plane.shape[0] - 2 * _MARGIN, plane.shape[1] - 2 * _MARGIN
    features = patches.features
    for y in range(height):
        for x in range(width):
            number, pose = y * width + x, _pose(plane, y, x)
            patches.poses[number] = pose
            for index in range(SHAPE):
                at = y * plane.shape[1] + x + simd.item(offsets, pose % _NEGATE * SHAPE + index)
                features[number, index] = simd.item(plane, at)
        _normalise(patches, y * width, (y + 1) * width, window, noise)


@inline
def _normalise(patches: Patches, start: int, stop: int, window: Floats, noise: float) -> None:
    """Turn pixels into shapes."""
    features, rest = patches.features, SHAPE - LANES
    window_a, window_b = simd.load(window, 0), simd.load_some(window, LANES, rest)
    area = simd.total(window_a * window_a + window_b * window_b)
    for number in range(start, stop):
        a = simd.load(features, number * ROW) * window_a
        b = simd.load_some(features, number * ROW + LANES, rest) * window_b
        mean = simd.total(a * window_a + b * window_b) / area
        a, b = a - window_a * mean, b - window_b * mean
        patches.contrasts[number] = np.sqrt(simd.total(a * a + b * b) + np.float32(noise * noise))
        gain = 1 / _signed_contrast(patches, number)
        simd.store(features, number * ROW, a * gain)
        simd.store(features, number * ROW + LANES, b * gain)
        features[number, SHAPE] = _CONSTANT


@kernel
def _cut_details(detail: Floats, offsets: Ints, patches: Patches) -> None:
    height, width = detail.shape[0] // 2 - _MARGIN, detail.shape[1] // 2 - _MARGIN
    for y in range(height):
        for x in range(width):
            number, corner = y * width + x, 2 * (y * detail.shape[1] + x)
            first = patches.poses[number] % _NEGATE * ROW
            gain = np.float32(1) / _signed_contrast(patches, number)
            for index in range(ROW):
                at = corner + simd.item(offsets, first + index)
                patches.details[number, index] = gain * simd.item(detail, at)


@kernel
def _join_details(
    patches: Patches, trust: Floats, offsets: Ints, window: Floats, sums: Floats, weights: Floats
) -> None:
    height, width = trust.shape
    for y in range(height):
        for x in range(width):
            number, corner = y * width + x, 2 * (y * sums.shape[1] + x)
            first, gain = patches.poses[number] % _NEGATE * ROW, _signed_contrast(patches, number)
            for index in range(ROW):
                at = corner + simd.item(offsets, first + index)
                weight = trust[y, x] * window[index]
                sums.flat[at] += weight * gain * patches.details[number, index]
                weights.flat[at] += weight
