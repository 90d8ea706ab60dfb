"""The body of a predicted frame: its sources, a map of its cells' labels, and its patches.

The map and the patches are ordinary pictures, so nothing here is entropy-coded.
"""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fic.codec.format.file_header import (
    Fields,
    FileHeader,
    number_bytes,
    picture_header_bytes,
    read_picture_header,
    sealed,
    unsealed,
)
from fic.codec.model.changes import MAX_SHIFT, MAX_SOURCES, SOURCE, cells_along
from fic.errors import FormatError
from fic.support.arrays import Array
from fic.support.limits import MAX_SIDE


class Piece(NamedTuple):
    """A picture with its place: in cells for a map, and in pixels for a patch."""

    top: int
    left: int
    header: FileHeader
    body: bytes

    @property
    def region(self) -> tuple[slice, slice]:
        bottom, right = self.top + self.header.height, self.left + self.header.width
        return slice(self.top, bottom), slice(self.left, right)

    @property
    def file(self) -> bytes:
        """The picture on its own."""
        return sealed(self.header._replace(metadata={}), self.body)


class Changes(NamedTuple):
    sources: Array
    map: Piece | None
    patches: Sequence[Piece]


def piece_of(region: tuple[slice, slice], file: bytes) -> Piece:
    return Piece(int(region[0].start), int(region[1].start), *unsealed(file))


def body_of(changes: Changes, channels: int) -> bytes:
    if not (changes.map or changes.patches):
        return b""
    numbers = [len(changes.sources) - 1]
    for source in changes.sources[1:]:
        shift = 2 * _folded(source["down"]), _folded(source["across"])
        numbers += (1, *source["colour"][:channels].tolist()) if source["flat"] else shift
    pieces = [*map(number_bytes, numbers)]
    for piece in (changes.map, *changes.patches):
        picture = picture_header_bytes(piece.header) + piece.body if piece else b""
        place = (piece.left, piece.top) if piece else ()
        pieces += [*map(number_bytes, (len(picture), *place)), picture]
    return b"".join(pieces)


def changes_in(body: bytes, frame: FileHeader) -> Changes:
    """Check everything but the bodies of the pictures."""
    if not body:
        return Changes(np.zeros(1, SOURCE), None, [])
    source = io.BytesIO(body)
    fields, patches, area = Fields(source.read), [], 0
    sources = _read_sources(fields, frame)
    map_ = None
    if size := fields.number("picture's size", 0, len(body)):
        map_ = _read_piece(fields, size)
        own = map_.header.pixel_format
        fits = _lies_within(map_, cells_along(frame.height), cells_along(frame.width))
        if not (fits and own.lossless and own.channels == 1 and not own.deep):
            raise FormatError("the file is damaged: a map of cells does not fit its frame")
    while source.tell() < len(body):
        patch = _read_piece(fields, fields.number("picture's size", 1, len(body)))
        area += patch.header.height * patch.header.width
        fits = _lies_within(patch, frame.height, frame.width) and area <= frame.height * frame.width
        if not (fits and _has_channels_for(patch.header, frame)):
            raise FormatError("the file is damaged: a patch does not fit its frame")
        patches.append(patch)
    return Changes(sources, map_, patches)


def _read_sources(fields: Fields, frame: FileHeader) -> Array:
    sources = np.zeros(1 + fields.number("number of sources", 0, MAX_SOURCES - 1), SOURCE)
    pixel_format = frame.pixel_format
    for source in sources[1:]:
        down, source["flat"] = divmod(fields.number("shift", 0, 4 * MAX_SHIFT), 2)
        if source["flat"]:
            for channel in range(pixel_format.channels):
                source["colour"][channel] = fields.number("colour", 0, pixel_format.opaque)
        else:
            across = fields.number("shift", 0, 2 * MAX_SHIFT)
            source["down"], source["across"] = _unfolded(down), _unfolded(across)
    return sources


def _read_piece(fields: Fields, size: int) -> Piece:
    left, top = (fields.number("picture's place", 0, MAX_SIDE) for _ in range(2))
    picture = io.BytesIO(fields.take(size))
    return Piece(top, left, read_picture_header(Fields(picture.read)), picture.read())


def _lies_within(piece: Piece, height: int, width: int) -> bool:
    return bool(piece.region[0].stop <= height and piece.region[1].stop <= width)


def _has_channels_for(patch: FileHeader, frame: FileHeader) -> bool:
    ours, theirs = patch.pixel_format, frame.pixel_format
    if ours.lossless:
        return (ours.channels, ours.deep) == (theirs.channels, theirs.deep)
    return ours.deep and ours.colour == theirs.colour and ours.alpha <= theirs.alpha


def _folded(number: int) -> int:
    """0, -1, 1, -2 ... become 0, 1, 2, 3 ..."""
    return int(2 * number if number >= 0 else -2 * number - 1)


def _unfolded(number: int) -> int:
    return -(number + 1) // 2 if number % 2 else number // 2
