"""Pictures of every kind at another size."""

import numpy as np
from PIL import Image

from fic.support.arrays import Array


def resized(pixels: Array, shape: tuple[int, ...]) -> Array:
    """By plain means where the new size divides the old evenly, else bicubically."""
    height, width = shape[:2]
    if pixels.shape[:2] == (height, width):
        return pixels
    even = pixels.shape[0] % height == pixels.shape[1] % width == 0
    method = Image.Resampling.BOX if even else Image.Resampling.BICUBIC
    if pixels.dtype != np.uint16:
        return np.array(Image.fromarray(pixels).resize((width, height), method))
    result = np.empty((height, width, *pixels.shape[2:]), np.uint16)
    for source, target in zip(np.atleast_3d(pixels).T, np.atleast_3d(result).T, strict=True):
        channel = resized(np.array(source.T, np.float32, order="C"), shape)
        target.T[:] = np.rint(channel.clip(source.min(), source.max()))
    return result
