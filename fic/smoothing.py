"""From the attractor to the finished 8-bit picture. None of this feeds back into the iteration."""

import numpy as np
from PIL import Image

from fic.arrays import Array, Bytes, Floats
from fic.code import Code
from fic.jit import kernel
from fic.network import filter_picture, to_pixel
from fic.ramps import close_seams, ramp_blocks
from fic.workers import Workers


def finish(code: Code, attractor: Floats, scale: int, workers: Workers) -> Bytes:
    """The picture as the file means it: smoothed, if its header says so, and rounded.

    The attractor, which is `scale` times the code's size, is used up.
    """
    if code.header.smoothing and scale > 1:
        _smooth_enlarged(code, attractor, scale, workers)
    elif code.header.smoothing:
        ramp_blocks(code, attractor)
        return filter_picture(code, attractor, workers)
    return rounded(attractor)


def rounded(picture: Floats) -> Bytes:
    pixels = np.empty(picture.shape, np.uint8)
    _round(picture.ravel(), pixels.ravel())
    return pixels


def _smooth_enlarged(code: Code, picture: Floats, scale: int, workers: Workers) -> None:
    """Keep the attractor's detail between the code's own pixels, and filter all the rest.

    The filter knows only the code's grid. So it runs there, and its result is put back.
    """
    coarse = finish(code, _averaged(picture, scale), 1, workers)
    ramp_blocks(code, picture, scale)
    close_seams(code, picture, scale)
    for _ in range(2):
        picture += _resized(coarse - _averaged(picture, scale), picture.shape)


def resize(pixels: Bytes, shape: tuple[int, ...]) -> Bytes:
    """By plain means where the new size divides the old evenly, else bicubically."""
    if pixels.shape == shape:
        return pixels
    even = pixels.shape[0] % shape[0] == pixels.shape[1] % shape[1] == 0
    return _resized(pixels, shape, Image.Resampling.BOX if even else Image.Resampling.BICUBIC)


def _resized(
    picture: Array, shape: tuple[int, ...], method: Image.Resampling = Image.Resampling.BICUBIC
) -> Array:
    return np.array(Image.fromarray(picture).resize((shape[1], shape[0]), method))


def _averaged(picture: Floats, scale: int) -> Floats:
    return np.array(Image.fromarray(picture).reduce(scale))


@kernel
def _round(picture: Floats, pixels: Bytes) -> None:
    for index in range(len(pixels)):
        pixels[index] = to_pixel(picture[index])
