"""Pictures of every kind at another size."""

from importlib.util import find_spec

import numpy as np
from PIL import Image

from fic.imaging import thin
from fic.support.arrays import Array

_ALPHA_MODES: dict[tuple[int, ...], tuple[str, str]] = {(2,): ("LA", "La"), (4,): ("RGBA", "RGBa")}


def resized(pixels: Array, shape: tuple[int, ...]) -> Array:
    """By plain means where the new size divides the old evenly, else bicubically."""
    height, width = shape[:2]
    if pixels.shape[:2] == (height, width):
        return pixels
    even = pixels.shape[0] % height == pixels.shape[1] % width == 0
    if pixels.dtype != np.uint16:
        # Without Numba, Pillow gives a thin picture the same pixels in more memory.
        if (thin.is_thin(pixels.shape) or thin.is_thin(shape)) and find_spec("numba"):
            return _resized_thin(pixels, height, width, box=even)
        method = Image.Resampling.BOX if even else Image.Resampling.BICUBIC
        return np.array(Image.fromarray(pixels).resize((width, height), method))
    result = np.empty((height, width, *pixels.shape[2:]), np.uint16)
    for source, target in zip(np.atleast_3d(pixels).T, np.atleast_3d(result).T, strict=True):
        channel = resized(np.array(source.T, np.float32, order="C"), shape)
        target.T[:] = np.rint(channel.clip(source.min(), source.max()))
    return result


def averaged(picture: Array, factor: int) -> Array:
    """The mean of each square of side `factor`."""
    return thin.converted(picture, lambda image: image.reduce(factor), factor)


def _resized_thin(pixels: Array, height: int, width: int, *, box: bool) -> Array:
    """As Pillow does it: an axis at a time, with colours weighed by their alpha."""
    from fic.imaging.resampling import resampled  # Numba, which no other picture needs

    plain, weighed = _ALPHA_MODES.get(pixels.shape[2:], ("", ""))
    if weighed:
        pixels = thin.converted(pixels, lambda image: _relabelled(image.convert(weighed), plain))
    rows_first = pixels.shape[0] - height > max(2 * (pixels.shape[1] - width), 0)
    for axis in (0, 1) if rows_first else (1, 0):
        pixels = resampled(pixels, axis, (height, width)[axis], box=box)
    if weighed:
        pixels = thin.converted(pixels, lambda image: _relabelled(image, weighed).convert(plain))
    return pixels


def _relabelled(image: Image.Image, mode: str) -> Image.Image:
    return Image.merge(mode, image.split())
