"""Any picture as 8-bit RGBA, for the attractors' and the collages' use."""

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from fic.support.arrays import Bytes


def rgba(picture: Image.Image | ArrayLike) -> Bytes:
    """A Pillow image or an array (grey, RGB or RGBA; uint8, uint16, bool or 0 to 1) as RGBA."""
    if not isinstance(picture, Image.Image):
        pixels = np.asarray(picture)
        if pixels.size == 0 or pixels.ndim < 2 or pixels.shape[2:] not in [(), (2,), (3,), (4,)]:
            raise ValueError(
                f"a picture has rows, columns and up to 4 channels; got {pixels.shape}"
            )
        if pixels.dtype != np.uint8:
            white = 65535 if pixels.dtype == np.uint16 else 1 if pixels.max() <= 1 else 255
            if not 0 <= pixels.min() <= pixels.max() <= white:
                raise ValueError("a picture's samples must lie from 0 to 1, or from 0 to 255")
            pixels = np.rint(pixels * (255 / white)).astype(np.uint8)
        picture = Image.fromarray(pixels)
    if picture.mode.startswith(("I", "F")):
        picture = Image.fromarray(_narrowed(picture))
    return np.array(picture.convert("RGBA"))


def _narrowed(image: Image.Image) -> Bytes:
    samples, white = np.asarray(image, np.float32), 1 if image.mode == "F" else 65535
    if not 0 <= samples.min() <= samples.max() <= white:
        raise ValueError(f"its samples are not all within 0 to {white}; convert it to 8 bits first")
    narrow: Bytes = np.rint(samples * (255 / white)).astype(np.uint8)
    return narrow
