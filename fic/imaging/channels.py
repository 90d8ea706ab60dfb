"""A picture's channels as planes of 16-bit samples, and back.

Colour becomes luma (R + G + B) / 3 and chroma (R - B) / 2 and (2G - R - B) / 4. These axes are
at right angles, so each plane's squared error adds to the picture's on its own.
"""

from collections.abc import Sequence

import numpy as np

from fic.kernels.jit import inline, kernel
from fic.kernels.workers import spans
from fic.model.pixel_format import PixelFormat
from fic.model.samples import WHITE
from fic.support.arrays import Array, Samples

# A step of each colour plane that costs the picture as much error as a step of 1 in luma.
COLOUR_STEPS = (1.0, (3 / 2) ** 0.5, (9 / 8) ** 0.5)

_NO_CHROMA = (WHITE + 1) // 2
_PIXELS_AT_ONCE = 1 << 16


def split(pixels: Array, pixel_format: PixelFormat) -> list[Samples]:
    height, width = pixels.shape[:2]
    planes = np.empty((pixel_format.channels, height * width), np.uint16)
    listed = pixels.reshape(height * width, -1)
    for start, stop in spans(len(listed), _PIXELS_AT_ONCE):
        band = listed[start:stop].T
        shades = [
            _stretched(one, pixel_format.low, pixel_format.span)
            for one in band[: len(band) - pixel_format.alpha]
        ]
        if pixel_format.colour:
            red, green, blue = shades
            shades = [
                (red + green + blue + 1) // 3,
                (red - blue + 2 * _NO_CHROMA) >> 1,
                (2 * green - red - blue + 4 * _NO_CHROMA) >> 2,
            ]
        if pixel_format.alpha:
            shades.append(_stretched(band[-1], 0, pixel_format.opaque))
        for plane, shade in zip(planes, shades, strict=True):
            plane[start:stop] = shade
    return list(planes.reshape(-1, height, width))


def _stretched(channel: Array, low: int, span: int) -> Array:
    wide = channel.astype(np.int32) - low
    if WHITE % span == 0:
        return wide * (WHITE // span)
    return np.asarray(np.rint(wide * (WHITE / span)), np.int32)


def merge(planes: Sequence[Samples], pixel_format: PixelFormat) -> Array:
    shape = planes[0].shape
    pixels: Array = np.empty((planes[0].size, pixel_format.channels), pixel_format.dtype)
    factor, flat = (
        (pixel_format.high - pixel_format.low) / WHITE,
        [plane.ravel() for plane in planes],
    )
    if pixel_format.colour:
        _merge_colour(flat[0], flat[1], flat[2], pixel_format.low, factor / 3, pixels)
    else:
        _merge_channel(flat[0], pixel_format.low, factor, pixels[:, 0])
    if pixel_format.alpha:
        _merge_channel(flat[-1], 0, pixel_format.opaque / WHITE, pixels[:, -1])
    return pixels.reshape(shape if pixel_format.channels == 1 else (*shape, -1))


@inline
def _level(amount: int, low: int, factor: float) -> np.int32:
    return np.int32(np.int32(amount) * factor + 0.5) + np.int32(low)


@kernel
def _merge_channel(plane: Samples, low: int, factor: float, channel: Array) -> None:
    for index in range(len(plane)):
        channel[index] = _level(plane[index], low, factor)


@kernel
def _merge_colour(
    luma: Samples, first: Samples, second: Samples, low: int, factor: float, pixels: Array
) -> None:
    for index in range(len(luma)):
        y, u, v = 3 * np.int64(luma[index]), first[index] - _NO_CHROMA, second[index] - _NO_CHROMA
        for channel, thrice in enumerate((y + 3 * u - 2 * v, y + 4 * v, y - 3 * u - 2 * v)):
            pixels[index, channel] = _level(min(max(thrice, 0), 3 * WHITE), low, factor)
