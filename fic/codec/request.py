"""What is asked of a decoder. It is checked here, once for both of them."""

import io
import math
import numbers
from collections.abc import Iterable
from typing import NamedTuple

from fic.codec.format import frame_table
from fic.codec.format.file_header import CHECKSUM_BYTES, FileHeader, unsealed
from fic.imaging import metadata
from fic.imaging.picture import Picture
from fic.support.arrays import Array


class Box(NamedTuple):
    """A region, given as for Pillow's `crop`."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def crop(self, pixels: Array) -> Array:
        if self.shape == pixels.shape[:2]:
            return pixels
        return pixels[self.top : self.bottom, self.left : self.right].copy()


class Decoded(NamedTuple):
    """A picture, and the most steps and the largest bound among its planes."""

    pixels: Array
    steps: int
    bound: float


class View(NamedTuple):
    """A picture at a scale. The fields are those of `Request`."""

    grid: int
    shape: tuple[int, int]
    region: Box


def view_of(header: FileHeader, scale: float, region: Iterable[int] | None) -> View:
    height, width = (max(1, int(side * float(scale) + 0.5)) for side in header[:2])
    return View(math.ceil(scale), (height, width), _box_of(region, height, width))


class Request:
    """A file whose checksum and header are right, to be decoded at one scale.

    Of a file with frames, this is the first.

    Attributes:
        table: All the frames.
        grid: The whole scale at which the maps are iterated.
        grid_shape: The height and width at that scale.
        shape: The whole picture's height and width at the scale that was asked for.
        region: The part of that picture which is wanted.
    """

    def __init__(
        self, data: bytes, scale: float, max_pixels: int, region: Iterable[int] | None = None
    ) -> None:
        check_scale(scale)
        self.data, (self.file_header, body) = data, unsealed(data)
        source = io.BytesIO(body)
        self.table = frame_table.read(source.read, self.file_header, len(body))
        self.table.check_size(len(body) - source.tell())
        self.body_start = len(data) - CHECKSUM_BYTES - len(body) + source.tell()
        self.body = source.read(self.table.entries[0].size)
        height, width, self.grid = self.file_header.height, self.file_header.width, math.ceil(scale)
        self.grid_shape = height * self.grid, width * self.grid
        self.table.check_pixel_limit(self.grid, max_pixels)
        self._metadata = metadata.at_scale(self.file_header.metadata, float(scale))
        _, self.shape, self.region = view_of(self.file_header, scale, region)

    def picture_of(self, pixels: Array) -> Picture:
        """Decoded pixels, with the file's units and metadata."""
        pixel_format = self.file_header.pixel_format
        return Picture(pixels, self._metadata, units=pixel_format.units, highest=pixel_format.high)


def check_scale(scale: float) -> None:
    if isinstance(scale, bool) or not isinstance(scale, numbers.Real):
        raise TypeError(f"scale must be a number; got {scale!r}")
    if not 0 < float(scale) < math.inf:
        raise ValueError(f"scale must be a finite number above 0; got {scale}")


def _box_of(region: Iterable[int] | None, height: int, width: int) -> Box:
    if region is None:
        return Box(0, 0, width, height)
    edges = list(region) if isinstance(region, Iterable) else []
    if len(edges) != 4 or not all(isinstance(edge, numbers.Integral) for edge in edges):
        raise TypeError(
            f"region must be four whole numbers, (left, top, right, bottom); got {region!r}"
        )
    box = Box(*map(int, edges))
    if min(box.shape) < 1:
        raise ValueError(
            f"the region {tuple(box)} is empty; it is (left, top, right, bottom), where right must "
            "be more than left, and bottom more than top"
        )
    if min(box) < 0 or box.right > width or box.bottom > height:
        raise ValueError(
            f"the region {tuple(box)} does not lie inside the picture of {width}×{height} pixels"
        )
    return box
