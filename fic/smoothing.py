"""From the attractor to the finished 8-bit picture. None of this feeds back into the iteration."""

import numpy as np
from PIL import Image

from fic.arrays import Array, Bytes, Floats
from fic.code import MAX_SMOOTHING, PEAK, Code
from fic.jit import kernel
from fic.network import filter_picture
from fic.ramps import close_seams, ramp_blocks
from fic.workers import Workers

_ZERO, _HALF, _PEAK = np.float32(0), np.float32(0.5), np.float32(PEAK)


def smooth(code: Code, attractor: Floats, workers: Workers) -> Floats:
    """The attractor filtered at full strength."""
    return filter_picture(code, ramp_blocks(code, attractor), workers)


def blend(attractor: Floats, smoothed: Floats, strength: int) -> Bytes:
    pixels = np.empty(attractor.shape, np.uint8)
    share = np.float32(strength / MAX_SMOOTHING)
    _blend(attractor.ravel(), smoothed.ravel(), share, pixels.ravel())
    return pixels


def finish(code: Code, attractor: Floats, workers: Workers) -> Bytes:
    """The picture as the file means it: filtered as strongly as its header says, and rounded."""
    strength = code.header.smoothing
    return blend(attractor, smooth(code, attractor, workers) if strength else attractor, strength)


def finish_enlarged(code: Code, attractor: Floats, scale: int, workers: Workers) -> Bytes:
    """`finish` for an attractor on a grid `scale` times finer.

    The filter knows only the code's own grid. So the detail between that grid's pixels comes from
    the attractor, and all that the grid can hold from the finished picture.
    """
    if not code.header.smoothing:
        return blend(attractor, attractor, 0)
    coarse = finish(code, _averaged(attractor, scale), workers)
    picture = close_seams(code, ramp_blocks(code, attractor, scale), scale)
    for _ in range(2):
        picture += _resized(coarse - _averaged(picture, scale), picture.shape)
    return blend(picture, picture, 0)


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
def _blend(attractor: Floats, smoothed: Floats, share: np.float32, pixels: Bytes) -> None:
    for index in range(len(pixels)):
        value = attractor[index] + share * (smoothed[index] - attractor[index])
        pixels[index] = np.int32(min(max(value, _ZERO), _PEAK) + _HALF)
