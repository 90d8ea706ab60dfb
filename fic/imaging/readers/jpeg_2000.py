"""What Pillow gets wrong in JPEG 2000, or passes over."""

import struct

import numpy as np
from PIL.ImageFile import ImageFile

from fic.imaging.libraries import library
from fic.imaging.readers.boxes import box
from fic.imaging.readers.deep import stretched
from fic.imaging.samples import PEAK
from fic.support.arrays import Array

_SIZES = b"\xff\x4f\xff\x51"  # the code stream's start, and its SIZ segment
_SIGNED = 0x80
_PREMULTIPLIED = 2


def samples_in(image: ImageFile, data: bytes) -> Array | None:
    """None where Pillow is right. It cuts deep samples to 8 bits, and only shifts shallow ones."""
    stream = data if data.startswith(_SIZES) else box(data, b"jp2c")
    kinds = stream[42 : 42 + 3 * int.from_bytes(stream[40:42]) : 3]
    signed, depths = max(kinds) >= _SIGNED, np.array([kind % _SIGNED + 1 for kind in kinds])
    if image.mode == "CMYK" or (not signed and (depths == 8).all()):
        return None
    if not (signed or depths.max() > 8 or _header(data, b"pclr")):
        levels = np.atleast_3d(np.asarray(image)) >> (8 - depths).astype(np.uint8)
        if depths.tolist() == [1]:
            return np.asarray(levels, bool)
        return np.asarray(np.rint(levels * (PEAK / (2**depths - 1))), np.uint8)
    samples = np.asarray(library("imagecodecs", "reading this JPEG 2000").jpeg2k_decode(data))
    as_they_are = signed or depths[0] > 16 or _header(data, b"pclr")
    return samples if as_they_are else stretched(samples, 2 ** int(depths[0]) - 1)


def info_in(data: bytes) -> dict[str, bytes]:
    colour = _header(data, b"colr")
    return {"icc_profile": bytes(colour[3:])} if bytes(colour[:1]) in (b"\2", b"\3") else {}


def is_premultiplied(data: bytes) -> bool:
    channels = struct.iter_unpack(">3H", _header(data, b"cdef")[2:])
    return any(use == _PREMULTIPLIED for _, use, _ in channels)


def _header(data: bytes, name: bytes) -> memoryview:
    """A bare code stream has none."""
    return box(box(b"" if data.startswith(_SIZES) else data, b"jp2h"), name)
