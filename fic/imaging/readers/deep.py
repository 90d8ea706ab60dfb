"""Samples of more than 8 bits, in the files of which Pillow would keep 8, or make nonsense."""

import re
from typing import Any

import numpy as np
from PIL.ImageFile import ImageFile

from fic.errors import InputError
from fic.imaging.libraries import library
from fic.imaging.samples import PEAK, WHITE
from fic.support.arrays import Array

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20


def samples_in(image: ImageFile, data: bytes) -> Array | None:
    """Of an image that was opened from `data`, and not yet loaded. None where Pillow is right."""
    if image.format == "PNG" and data[24] == 16 and data[25]:  # any colour type but plain grey
        return np.asarray(_codecs(image).png_decode(data))
    if image.format == "PPM" and image.tile[0].codec_name != "raw" and image.mode in ("I", "RGB"):
        return _netpbm(image, data)
    if image.format == "AVIF" and (found := re.search(rb"av1C\x81.(.)", data, re.DOTALL)):
        flags = found[1][0]
        if flags & _HIGH_DEPTH:
            samples = np.asarray(_codecs(image).avif_decode(data, index=image.tell()))
            if samples.dtype == np.uint16:
                return stretched(samples, 4095 if flags & _TWELVE_BITS else 1023)
    return None


def _codecs(image: ImageFile) -> Any:
    return library("imagecodecs", f"reading {image.format} of over 8 bits")


def stretched(levels: Array, white: int) -> Array:
    """In 16 bits, or in 8 if those are enough, so that white stays white in any file."""
    if levels.max() > white:
        raise InputError(f"the picture is damaged: a sample is above its white, {white}")
    top, dtype = (PEAK, np.uint8) if white <= PEAK else (WHITE, np.uint16)
    return np.asarray(np.rint(np.linspace(0, top, white + 1)).astype(dtype)[levels])


def _netpbm(image: ImageFile, data: bytes) -> Array | None:
    codec, _, start, arguments = image.tile[0]
    white = int(arguments[-1]) if isinstance(arguments, tuple) else 0
    if white < 256:
        return None
    count = image.height * image.width * len(image.getbands())
    if codec == "ppm_plain":
        levels = np.array(re.sub(rb"#[^\r\n]*", b"", data[start:]).split()[:count], np.uint32)
    else:
        levels = np.frombuffer(data, ">u2", min(count, (len(data) - start) // 2), start)
    if len(levels) < count:
        raise InputError("the picture is damaged: it ends before its last pixel")
    return stretched(levels, white).reshape(image.height, image.width, -1)
