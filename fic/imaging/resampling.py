"""Pillow's box and bicubic filters, sample for sample, without its tables of weights."""

import math

import numpy as np

from fic.support.arrays import Array
from fic.support.kernels.jit import inline, kernel

_WEIGHT_UNIT = float(1 << 22)  # Pillow's, for 8 bits
_MOST_ROUNDED_TAPS = 1 << 12  # more weights than this would be too small to round


def resampled(pixels: Array, axis: int, length: int, *, box: bool) -> Array:
    """A uint8 or float32 picture with `length` samples along one axis."""
    before, after = pixels.shape[:axis], pixels.shape[axis + 1 :]
    if pixels.shape[axis] == length:
        return pixels
    source = np.require(pixels, requirements=["C", "A", "W"])
    lines = source.reshape(math.prod(before), -1, math.prod(after))
    target = np.empty((len(lines), length, lines.shape[2]), pixels.dtype)
    _resample(lines, box, pixels.dtype == np.uint8, target)
    return target.reshape(*before, length, *after)


@inline
def _weight(offset: float, box: bool) -> float:
    """The cubic is Keys's, with a = −1/2."""
    if box:
        return 1.0 if -0.5 < offset <= 0.5 else 0.0
    x = abs(offset)
    if x < 1:
        return (1.5 * x - 2.5) * x * x + 1
    return (((x - 5) * x + 8) * x - 4) * -0.5 if x < 2 else 0.0


@kernel
def _resample(source: Array, box: bool, whole_levels: bool, target: Array) -> None:
    """Along the middle one of three axes."""
    scale = source.shape[1] / target.shape[1]
    reach, pitch = (0.5 if box else 2.0) * max(scale, 1.0), 1 / max(scale, 1.0)
    for line in range(len(target)):
        for place in range(target.shape[1]):
            centre, total = (place + 0.5) * scale, 0.0
            first = max(int(centre - reach + 0.5), 0)
            stop = min(int(centre + reach + 0.5), source.shape[1])
            rounds_weights = whole_levels and stop - first <= _MOST_ROUNDED_TAPS
            for tap in range(first, stop):
                total += _weight((tap - centre + 0.5) * pitch, box)
            for sample in range(target.shape[2]):
                value = 0.0
                for tap in range(first, stop):
                    weight = _weight((tap - centre + 0.5) * pitch, box) / total
                    if rounds_weights:
                        half = math.copysign(0.5, weight)
                        weight = int(weight * _WEIGHT_UNIT + half) / _WEIGHT_UNIT
                    value += source[line, tap, sample] * weight
                if whole_levels:
                    value = min(max(np.floor(value + 0.5), 0.0), 255.0)
                target[line, place, sample] = value
