"""A picture's channels as planes of 16-bit samples, and back.

Colour becomes luma (R + G + B) / 3 and chroma (R - B) / 2 and (2G - R - B) / 4. These axes are
at right angles, so each plane's squared error adds to the picture's on its own.

The eye's axes are luma (2R + 5G + B) / 8 and chroma (R - G) / 2 and (2B - R - G) / 4. Errors in
that chroma hardly change the brightness that is seen.

A lossless file has G, R - G and B - G instead, which leave no level unused.
"""

from collections.abc import Sequence

import numpy as np

from fic.imaging.pixel_format import PixelFormat
from fic.imaging.samples import WHITE
from fic.support.arrays import Array, Samples
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.workers import Workers, spans

# A step of each colour plane that costs the picture as much error as a step of 1 in luma.
COLOUR_STEPS = (1.0, (3 / 2) ** 0.5, (9 / 8) ** 0.5)

_NO_CHROMA = (WHITE + 1) // 2

# By `eye_axes`: the planes' weights of R, G and B, and the channels' weights of the planes. Each
# row is divided by the sum of its sizes, or for a channel by its weight of luma.
_AXES = {False: ((1, 1, 1), (1, 0, -1), (-1, 2, -1)), True: ((2, 5, 1), (1, -1, 0), (-1, -1, 2))}
_INVERSES = {
    False: ((3, 3, -2), (3, 0, 4), (3, -3, -2)),
    True: ((8, 11, -2), (8, -5, -2), (8, 3, 14)),
}

_PIXELS_AT_ONCE = 1 << 16


def split(pixels: Array, pixel_format: PixelFormat) -> list[Samples]:
    if pixel_format.lossless:
        return _split_exactly(pixels, pixel_format)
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
            shades = [_along(axis, shades) for axis in _AXES[pixel_format.eye_axes]]
        if pixel_format.alpha:
            shades.append(_stretched(band[-1], 0, pixel_format.opaque))
        for plane, shade in zip(planes, shades, strict=True):
            plane[start:stop] = shade
    return list(planes.reshape(-1, height, width))


def _along(axis: tuple[int, int, int], shades: list[Array]) -> Array:
    size = sum(map(abs, axis))
    bias = size // 2 if sum(axis) else size * _NO_CHROMA
    return np.asarray(sum(map(np.multiply, axis, shades, strict=True), bias) // size)


def _split_exactly(pixels: Array, pixel_format: PixelFormat) -> list[Samples]:
    """Where a difference could need more than 16 bits, it wraps around."""
    levels = list(np.moveaxis(np.atleast_3d(pixels), 2, 0).astype(np.int32))
    depths = [depth for _, depth in pixel_format.planes]
    if pixel_format.colour:
        (red, green, blue), count = levels[:3], depths[1] + 1
        levels[:3] = green, *((other - green + count // 2) % count for other in (red, blue))
    levels[0] -= pixel_format.low
    pairs = zip(levels, depths, strict=True)
    return [_stretched(plane, 0, depth).astype(np.uint16, order="C") for plane, depth in pairs]


def _merge_exactly(planes: Sequence[Samples], pixel_format: PixelFormat, pixels: Array) -> None:
    depths = [depth for _, depth in pixel_format.planes]
    pairs = zip(planes, depths, strict=True)
    levels = [(plane * np.int64(depth) + WHITE // 2) // WHITE for plane, depth in pairs]
    if pixel_format.colour:
        green, count = levels[0], depths[1] + 1
        red, blue = ((other + green - count // 2) % count for other in levels[1:3])
        levels[:3] = red, green, blue
    for channel, plane in enumerate(levels):
        shade = channel < len(levels) - pixel_format.alpha
        pixels[:, channel] = (
            np.minimum(plane + pixel_format.low, pixel_format.high) if shade else plane
        )


def _stretched(channel: Array, low: int, span: int) -> Array:
    wide = channel.astype(np.int32) - low
    if WHITE % span == 0:
        return wide * (WHITE // span)
    return np.asarray(np.rint(wide * (WHITE / span)), np.int32)


def merge(
    planes: Sequence[Samples], pixel_format: PixelFormat, workers: Workers | None = None
) -> Array:
    shape, listed = planes[0].shape, [plane.ravel() for plane in planes]
    pixels: Array = np.empty((planes[0].size, pixel_format.channels), pixel_format.dtype)

    def merge_span(span: tuple[int, int]) -> None:
        method = _merge_exactly if pixel_format.lossless else _merge_rounding
        method([plane[slice(*span)] for plane in listed], pixel_format, pixels[slice(*span)])

    (workers or Workers(1)).map(merge_span, spans(len(pixels), 8 * _PIXELS_AT_ONCE))
    return pixels.reshape(shape if pixel_format.channels == 1 else (*shape, -1))


def _merge_rounding(planes: Sequence[Samples], pixel_format: PixelFormat, pixels: Array) -> None:
    factor = (pixel_format.high - pixel_format.low) / WHITE
    if pixel_format.colour:
        inverse, own = _INVERSES[pixel_format.eye_axes], (planes[0], planes[1], planes[2])
        _merge_colour(*own, inverse, pixel_format.low, factor / inverse[0][0], pixels)
    else:
        _merge_channel(planes[0], pixel_format.low, factor, pixels[:, 0])
    if pixel_format.alpha:
        _merge_channel(planes[-1], 0, pixel_format.opaque / WHITE, pixels[:, -1])


@inline
def _level(amount: int, low: int, factor: float) -> np.int32:
    return np.int32(np.int32(amount) * factor + 0.5) + np.int32(low)


@kernel
def _merge_channel(plane: Samples, low: int, factor: float, channel: Array) -> None:
    for index in range(len(plane)):
        channel[index] = _level(plane[index], low, factor)


@kernel
def _merge_colour(
    luma: Samples,
    first: Samples,
    second: Samples,
    inverse: tuple[tuple[int, int, int], ...],
    low: int,
    factor: float,
    pixels: Array,
) -> None:
    for index in range(len(luma)):
        y, u, v = np.int64(luma[index]), first[index] - _NO_CHROMA, second[index] - _NO_CHROMA
        for channel in range(3):
            a, b, c = inverse[channel]
            pixels[index, channel] = _level(
                min(max(a * y + b * u + c * v, 0), a * WHITE), low, factor
            )
