"""The linear part of enlarging: resampling a plane, reducing it, and undoing that reduction."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from fic.support.arrays import Array, Floats, Ints
from fic.support.kernels import simd
from fic.support.kernels.jit import kernel
from fic.support.kernels.vector_types import LANES

_INVERSE_REACH = 8  # further taps would change less than a grey level


class Filter(NamedTuple):
    """A weight for each distance up to `reach`, in pixels of the coarser grid."""

    weight: Callable[[Array], Array]
    reach: float


def _cubic(x: Array) -> Array:
    """Keys's, with a = −1/2."""
    near, far = (1.5 * x - 2.5) * x * x + 1, ((2.5 - 0.5 * x) * x - 4) * x + 2
    return np.where(x < 1, near, far * (x < 2))


LINEAR = Filter(lambda x: 1 - x, 1)
CUBIC = Filter(_cubic, 2)
LANCZOS = Filter(lambda x: np.sinc(x) * np.sinc(x / 3), 3)
# How a picture was reduced from the scene is unknown, so the three usual ways get a third each.
LENS = Filter(lambda x: (x < 0.5) + _cubic(x) + LANCZOS.weight(x), 3)


class Axis(NamedTuple):
    """`length` new pixels, each `pitch` old ones wide, of which the first begins at `start`."""

    length: int
    pitch: float
    start: float = 0.0


def resampled(plane: Floats, rows: Axis, columns: Axis, by: Filter) -> Floats:
    """Beyond its edges the plane is mirrored."""
    height, width = plane.shape
    return _filtered(plane, _taps(height, rows, by), _taps(width, columns, by))


def reduced(plane: Floats, factor: int) -> Floats:
    rows, columns = (Axis(side // factor, factor) for side in plane.shape)
    return resampled(plane, rows, columns, LENS)


def interpolated(plane: Floats, factor: int) -> Floats:
    rows, columns = (Axis(side * factor, 1 / factor) for side in plane.shape)
    return resampled(plane, rows, columns, LANCZOS)


def sharpened(plane: Floats, factor: int) -> Floats:
    """The plane that gives this one back when it is interpolated and reduced."""
    return _filtered(plane, *(_inverse_taps(side, factor) for side in plane.shape))


def back_projected(large: Floats, small: Floats) -> Floats:
    """`large` with the smooth correction after which it reduces to `small`.

    Iterative back-projection converges to this. The inverse filter gets there in one step.
    """
    factor = len(large) // len(small)
    return large + interpolated(sharpened(small - reduced(large, factor), factor), factor)


class _Taps(NamedTuple):
    """For each new pixel, a row of old pixels and a row of their weights."""

    places: Ints
    weights: Floats


@lru_cache(256)
def _taps(length: int, axis: Axis, by: Filter) -> _Taps:
    stretch = max(axis.pitch, 1)
    centres = axis.start + (np.arange(axis.length)[:, None] + 0.5) * axis.pitch - 0.5
    places = np.ceil(centres - by.reach * stretch) + np.arange(math.ceil(2 * by.reach * stretch))
    distances = np.abs(places - centres) / stretch
    return _mirrored(length, places, np.where(distances < by.reach, by.weight(distances), 0))


def _inverse_taps(length: int, factor: int) -> _Taps:
    places = np.arange(length)[:, None] + np.arange(-_INVERSE_REACH, _INVERSE_REACH + 1)
    return _mirrored(length, places, np.broadcast_to(_inverse(factor), places.shape))


@cache
def _inverse(factor: int) -> Array:
    middle = 4 * _INVERSE_REACH
    impulse = np.eye(1, 2 * middle, middle, dtype=np.float32)
    response = reduced(interpolated(impulse, factor), factor)[0]
    inverse = np.fft.irfft(1 / np.abs(np.fft.rfft(response.astype(float))))
    return np.roll(inverse, _INVERSE_REACH)[: 2 * _INVERSE_REACH + 1]


def _mirrored(length: int, places: Array, weights: Array) -> _Taps:
    places = places.astype(np.int32) % (2 * length)
    shares = weights / weights.sum(axis=1, keepdims=True)
    return _Taps(np.minimum(places, 2 * length - 1 - places), shares.astype(np.float32, order="C"))


def _filtered(plane: Floats, rows: _Taps, columns: _Taps) -> Floats:
    """Rows are mixed by whole vectors. For columns the plane is turned, while it is smallest."""
    if len(rows.places) < len(plane):
        return np.ascontiguousarray(_mixed(_mixed(plane, rows).T, columns).T)
    return _mixed(_mixed(plane.T, columns).T, rows)


def _mixed(plane: Floats, taps: _Taps) -> Floats:
    result = np.empty((len(taps.places), plane.shape[1]), np.float32)
    _mix_rows(np.require(plane, np.float32, ["C", "W"]), taps.places, taps.weights, result)
    return result


@kernel
def _mix_rows(plane: Floats, places: Ints, weights: Floats, result: Floats) -> None:
    width = plane.shape[1]
    for row in range(len(result)):
        for x in range(0, width, LANES):
            total = simd.splat(0)
            for tap in range(places.shape[1]):
                pixels = simd.load_some(plane, places[row, tap] * width + x, width - x)
                total = simd.fused(pixels, weights[row, tap], total)
            simd.store_some(result, row * width + x, total, width - x)
