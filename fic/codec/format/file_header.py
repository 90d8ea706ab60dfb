"""The bytes around a file's body: magic, version, header, metadata and checksum."""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from fic.codec.model.modes import LATEST_VERSION
from fic.codec.model.parts import MAX_PARTS, Region, are_allowed, regions_of
from fic.errors import FormatError
from fic.imaging.pixel_format import NUMBER_TYPES, PixelFormat, Role, Units
from fic.imaging.samples import WHITE
from fic.support.limits import MAX_CHUNK_BYTES, MAX_SIDE

MAGIC = b"\x89FIC"

_COLOUR, _ALPHA, _DEEP, _METADATA, _LOSSLESS, _EYE_AXES, _UNITS = 1, 2, 4, 8, 16, 32, 64
_TEXTBOOK = 128
_HAS_FRAMES, _CENTRED, _GUIDED, _STREAMED = 1, 2, 4, 8  # features
_UNITS_LAYOUT = struct.Struct(">Bdd")
CHECKSUM_BYTES = 4
_MAX_NUMBER_BYTES = 6
MAX_NUMBER = (1 << 7 * _MAX_NUMBER_BYTES) - 1
_BYTES_AT_ONCE = 1 << 18
COLOUR_PLANES = 3


class Coding(IntEnum):
    """How a picture's body is coded."""

    TREES = 0
    EXACT = 1


class FileHeader(NamedTuple):
    """What a file says of the whole picture. `metadata` holds chunks by tag.

    A `textbook` file has no parts, and its body, `streamed` or not, is read by `textbook.body`.
    If it `has_frames`, this is the header of the first, and `fic.codec.format.frame_table` follows.
    In a `centred` picture the middle level stands for no change, so means can take it exactly.
    In a `guided` one, blocks of chroma may follow the planes before their own.
    """

    height: int
    width: int
    pixel_format: PixelFormat
    metadata: Mapping[int, bytes]
    version: int = LATEST_VERSION
    part_counts: tuple[int, int] = (1, 1)
    textbook: bool = False
    coding: Coding = Coding.TREES
    has_frames: bool = False
    centred: bool = False
    guided: bool = False
    streamed: bool = False

    def guides_of(self, plane: int) -> int:
        """How many earlier planes that one may follow."""
        return plane if self.guided and plane < COLOUR_PLANES else 0

    @property
    def planes(self) -> list[tuple[Role, int]]:
        """Each plane's role and depth."""
        return [
            (Role.CHROMA if self.centred and role != Role.ALPHA else role, depth)
            for role, depth in self.pixel_format.planes
        ]

    @property
    def regions(self) -> list[Region]:
        return regions_of(self.height, self.width, self.part_counts)


def sealed(file_header: FileHeader, body: bytes) -> bytes:
    """A whole file: the header, the body and the checksum."""
    return b"".join(with_checksum([beginning(file_header), body]))


def with_checksum(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The pieces of a file, and then their checksum."""
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
        yield piece
    yield checksum.to_bytes(CHECKSUM_BYTES, "big")


def beginning(file_header: FileHeader) -> bytes:
    return MAGIC + bytes([file_header.version]) + picture_header_bytes(file_header)


def picture_header_bytes(file_header: FileHeader) -> bytes:
    """From the pixel format on."""
    height, width, pixel_format, metadata, version, counts, textbook, coding, *_ = file_header
    features = _HAS_FRAMES * file_header.has_frames + _CENTRED * file_header.centred
    features += _GUIDED * file_header.guided + _STREAMED * file_header.streamed
    flags = _COLOUR * pixel_format.colour + _ALPHA * pixel_format.alpha + _DEEP * pixel_format.deep
    flags += _METADATA * bool(metadata) + _LOSSLESS * pixel_format.lossless
    flags += _EYE_AXES * pixel_format.eye_axes + _UNITS * bool(pixel_format.units)
    flags += _TEXTBOOK * textbook
    levels = (pixel_format.low, pixel_format.high) * pixel_format.deep
    numbers = (features,) * (version > 2) + (width, height, *levels)
    pieces = [bytes([flags]), *map(number_bytes, numbers)]
    if units := pixel_format.units:
        pieces.append(_UNITS_LAYOUT.pack(NUMBER_TYPES.index(units.dtype), units.offset, units.step))
    if metadata:
        pieces.append(bytes([len(metadata)]))
    for tag, chunk in sorted(metadata.items()):
        pieces += [bytes([tag]), number_bytes(len(chunk)), chunk]
    if version > 1 and not textbook:
        pieces += [bytes([coding])] * (version > 2) + [number_bytes(count) for count in counts]
    return b"".join(pieces)


def unsealed(data: bytes) -> tuple[FileHeader, bytes]:
    """The header and the body of a file whose checksum is right."""
    source = io.BytesIO(data[: check_seal(io.BytesIO(data).read, len(data))])
    return read_file_header(source.read), source.read()


def check_seal(read: Callable[[int], bytes], size: int) -> int:
    """Test a file's version and checksum, a piece at a time. Returns its size without that."""
    end = size - CHECKSUM_BYTES
    first = read(min(size, _BYTES_AT_ONCE))
    _read_version(io.BytesIO(first).read)
    checksum, rest = 0, first
    for start in range(0, end, _BYTES_AT_ONCE):
        length = min(end - start, _BYTES_AT_ONCE)
        checksum = zlib.crc32(memoryview(rest)[:length], checksum)
        rest = rest[length:] + read(min(size - start - len(rest), _BYTES_AT_ONCE))
    if rest != checksum.to_bytes(CHECKSUM_BYTES, "big"):
        raise FormatError("the file is damaged or truncated: its checksum does not match")
    return end


def read_file_header(read: Callable[[int], bytes]) -> FileHeader:
    """Read a file's beginning and no more, so without its checksum."""
    return _read_header(Fields(read), _read_version(read), _HAS_FRAMES | _CENTRED | _GUIDED)


def read_picture_header(fields: Fields) -> FileHeader:
    """Of a picture inside a file with frames."""
    return _read_header(fields, LATEST_VERSION, _CENTRED | _GUIDED)


def _read_header(fields: Fields, version: int, known_features: int) -> FileHeader:
    flags = fields.take(1)[0]
    misplaced_axes = flags & _EYE_AXES and flags & (_COLOUR | _LOSSLESS) != _COLOUR
    misplaced_units = flags & (_UNITS | _DEEP) == _UNITS
    textbook = bool(flags & _TEXTBOOK)
    misplaced = misplaced_axes or misplaced_units or (textbook and flags & (_LOSSLESS | _EYE_AXES))
    if misplaced or (version == 1 and flags >= 2 * _METADATA):
        raise FormatError(f"the file holds an unknown kind of picture ({flags}); upgrade fic-codec")
    known_features |= _STREAMED * textbook
    features = fields.features("features", 0, known_features) if version > 2 else 0
    if features & _GUIDED and flags & (_COLOUR | _LOSSLESS | _TEXTBOOK) != _COLOUR:
        raise FormatError("the file is damaged: it is guided, but has no lossy trees of chroma")
    width, height = fields.number("width", 1, MAX_SIDE), fields.number("height", 1, MAX_SIDE)
    colour, alpha = bool(flags & _COLOUR), bool(flags & _ALPHA)
    pixel_format = PixelFormat(colour, alpha)
    if flags & _DEEP:
        low = fields.number("lowest level", 0, WHITE)
        pixel_format = PixelFormat(
            colour, alpha, True, low, fields.number("highest level", low, WHITE)
        )
    pixel_format = replace(
        pixel_format,
        lossless=bool(flags & _LOSSLESS),
        eye_axes=bool(flags & _EYE_AXES),
        units=_read_units(fields) if flags & _UNITS else None,
    )
    metadata: dict[int, bytes] = {}
    if flags & _METADATA:
        for _ in range(check_range("number of metadata chunks", fields.take(1)[0], 1, 255)):
            tag = check_range("chunk's tag", fields.take(1)[0], max(metadata, default=0) + 1, 255)
            metadata[tag] = fields.take(fields.number("chunk's size", 0, MAX_CHUNK_BYTES))
    counts, coding = (1, 1), Coding.TREES
    if version > 2 and not textbook:
        coding = _read_coding(fields)
    if coding == Coding.EXACT and not pixel_format.lossless:
        raise FormatError("the file is damaged: it is coded exactly, but not lossless")
    if version > 1 and not textbook:
        counts = fields.number("rows", 1, MAX_PARTS), fields.number("columns", 1, MAX_PARTS)
        if not are_allowed(height, width, counts):
            raise FormatError(f"the file is damaged: it cannot have {counts[1]}×{counts[0]} parts")
    has_frames, centred, guided = (bool(features & one) for one in (_HAS_FRAMES, _CENTRED, _GUIDED))
    kind = textbook, coding, has_frames, centred, guided, bool(features & _STREAMED)
    return FileHeader(height, width, pixel_format, metadata, version, counts, *kind)


def _read_coding(fields: Fields) -> Coding:
    coding = fields.take(1)[0]
    if coding >= len(Coding):
        raise FormatError(f"the file has an unknown coding ({coding}); upgrade fic-codec")
    return Coding(coding)


def _read_units(fields: Fields) -> Units:
    number, offset, step = _UNITS_LAYOUT.unpack(fields.take(_UNITS_LAYOUT.size))
    check_range("type of numbers", number, 0, len(NUMBER_TYPES) - 1)
    if not (step > 0 and math.isfinite(offset + WHITE * step)):
        raise FormatError("the file is damaged: its units are malformed")
    return Units(NUMBER_TYPES[number], offset, step)


def _read_version(read: Callable[[int], bytes]) -> int:
    magic = read(len(MAGIC))
    if not magic:
        raise FormatError("not a .fic file: it is empty")
    if not MAGIC.startswith(magic):
        raise FormatError("not a .fic file: it does not begin with fic's signature")
    version = Fields(read).take(1)[0]
    if version > LATEST_VERSION:
        raise FormatError(
            f"the file has format version {version}, newer than the version {LATEST_VERSION} that "
            "this fic reads; upgrade fic-codec"
        )
    if version < 1:
        raise FormatError(f"the file is damaged: there is no format version {version}")
    return version


def check_range(name: str, value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise FormatError(f"the file is damaged: its {name} is {value}, not {low} to {high}")
    return value


def number_bytes(number: int) -> bytes:
    """Seven bits a byte, lowest first; a set top bit says that more follow."""
    if number < 0x80:
        return bytes([number])
    return bytes([0x80 | (number & 0x7F)]) + number_bytes(number >> 7)


class Fields(NamedTuple):
    read: Callable[[int], bytes]

    def take(self, length: int) -> bytes:
        taken = self.read(length)
        if len(taken) < length:
            raise FormatError("the file is truncated: it ends before all that its header names")
        return taken

    def features(self, name: str, least: int, known: int) -> int:
        """A number whose bits each stand for something that a decoder must understand."""
        features = self.number(name, least, MAX_NUMBER)
        if unknown := features & ~known:
            raise FormatError(f"the file has unknown features ({unknown}); upgrade fic-codec")
        return features

    def number(self, name: str, low: int, high: int) -> int:
        number = 0
        for place in range(_MAX_NUMBER_BYTES):
            byte = self.take(1)[0]
            number |= (byte & 0x7F) << (7 * place)
            if byte < 0x80:
                if byte or not place:
                    return check_range(name, number, low, high)
                break
        raise FormatError(f"the file is damaged: its {name} is malformed")
