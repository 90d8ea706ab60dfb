"""PNG and BMP files of thin pictures, written piece by piece.

Pillow would hold five copies of a PNG's row, or a pointer for each of a BMP's.
"""

import io
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from fic.imaging import thin
from fic.imaging.picture import Picture
from fic.imaging.png_chunks import SIGNATURE, chunk
from fic.support.arrays import Array, Bytes

_PNG_COLOUR_TYPES = (0, 4, 2, 6)  # by the number of channels
_BMP_HEADERS = struct.Struct("<2sI4xI IiiHHIIiiII")


def write_png(picture: Picture, file: io.BytesIO) -> None:
    pixels, packer = np.atleast_3d(picture.pixels), zlib.compressobj()
    height, width, channels = pixels.shape
    kind = (8 * pixels.itemsize, _PNG_COLOUR_TYPES[channels - 1])
    file.write(SIGNATURE + chunk(b"IHDR", struct.pack(">IIBB3x", width, height, *kind)))
    for piece in _rows_as_bytes(pixels, before=1, after=0):  # a row begins with its filter: none
        if packed := packer.compress(piece):
            file.write(chunk(b"IDAT", packed))
    file.write(chunk(b"IDAT", packer.flush()) + chunk(b"IEND"))


def write_bmp(picture: Picture, dpi: tuple[float, float], file: io.BytesIO) -> None:
    """Of 8 bits, without alpha."""
    pixels = np.atleast_3d(picture.pixels)
    height, width, channels = pixels.shape
    greys = range(0 if picture.is_colour else 256)
    start, padding = _BMP_HEADERS.size + 4 * len(greys), -width * channels % 4
    size = height * (width * channels + padding)
    if start + size >= 1 << 32:
        raise ValueError(f"{width}×{height} pixels are too many for a .bmp file; use .png")
    layout = (40, width, height, 1, 8 * channels, 0, size, *(round(dots / 0.0254) for dots in dpi))
    file.write(_BMP_HEADERS.pack(b"BM", start + size, start, *layout, len(greys), len(greys)))
    file.writelines(bytes([level, level, level, 0]) for level in greys)
    file.writelines(_rows_as_bytes(pixels[::-1, :, ::-1], before=0, after=padding))


def _rows_as_bytes(pixels: Array, *, before: int, after: int) -> Iterator[bytes]:
    """Big-endian, with zeros before and after each row."""
    height, width = pixels.shape[:2]
    for band in [pixels] if height > width else pixels[:, None]:
        for rows, columns in thin.regions(band.shape):
            piece = np.ascontiguousarray(band[rows, columns], pixels.dtype.newbyteorder(">"))
            lines: Bytes = piece.reshape(len(piece), -1).view(np.uint8)
            margins = (before * (columns.start == 0), after * (columns.stop == width))
            yield np.pad(lines, ((0, 0), margins)).tobytes()
