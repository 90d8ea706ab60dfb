"""The bytes around the payloads: magic, version, headers, metadata and checksum."""

import io
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from fic.errors import FormatError
from fic.model.code import MAX_STEP, PlaneHeader
from fic.model.domains import MAX_LOG_REACH
from fic.model.modes import LATEST_VERSION, Mode
from fic.model.pixel_format import PixelFormat
from fic.model.samples import WHITE
from fic.support.limits import MAX_CHUNK_BYTES, MAX_SIDE

MAGIC = b"\x89FIC"

_COLOUR, _ALPHA, _DEEP, _METADATA = 1, 2, 4, 8
_SMOOTHING, _MODE_SHIFT, _REACH_SHIFT = 1, 1, 4
_MODES = (Mode.FRACTAL, Mode.HYBRID)
_CHECKSUM_BYTES = 4
_MAX_NUMBER_BYTES = 6


class FileHeader(NamedTuple):
    """What a file says of the whole picture. `metadata` holds chunks by tag."""

    height: int
    width: int
    pixel_format: PixelFormat
    metadata: Mapping[int, bytes]
    version: int = LATEST_VERSION


class Packed(NamedTuple):
    """A plane as it is stored."""

    header: PlaneHeader
    payload: bytes


def wrap(file_header: FileHeader, planes: Sequence[Packed]) -> bytes:
    pixel_format = file_header.pixel_format
    flags = (
        (_COLOUR * pixel_format.colour)
        | (_ALPHA * pixel_format.alpha)
        | (_DEEP * pixel_format.deep)
    )
    parts = [MAGIC, bytes([file_header.version, flags | (_METADATA * bool(file_header.metadata))])]
    parts += map(
        _number_bytes,
        (
            file_header.width,
            file_header.height,
            *(pixel_format.low, pixel_format.high) * pixel_format.deep,
        ),
    )
    if file_header.metadata:
        parts.append(bytes([len(file_header.metadata)]))
    for tag, chunk in sorted(file_header.metadata.items()):
        parts += [bytes([tag]), _number_bytes(len(chunk)), chunk]
    for number, (header, payload) in enumerate(planes, 1):
        flags = (
            (header.log_reach << _REACH_SHIFT)
            | (_MODES.index(header.mode) << _MODE_SHIFT)
            | header.smoothing
        )
        length = _number_bytes(len(payload)) if number < len(planes) else b""
        parts += [_number_bytes(header.step), bytes([flags]), length, payload]
    body = b"".join(parts)
    return body + _checksum(body)


def unwrap(data: bytes) -> tuple[FileHeader, list[Packed]]:
    """Check everything outside the payloads."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(
            f"expected the bytes of a .fic file, got {type(data).__name__}; "
            "for a file on disk pass Path(name).read_bytes()"
        )
    data = bytes(data)
    _read_version(io.BytesIO(data).read)
    body, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if checksum != _checksum(body):
        raise FormatError("the file is damaged or truncated: its checksum does not match")
    source = io.BytesIO(body)
    file_header, fields, planes = read_file_header(source.read), _Fields(source.read), []
    for number, (role, depth) in enumerate(file_header.pixel_format.planes, 1):
        step = fields.number("step", 1, MAX_STEP)
        log_reach, flags = divmod(fields.take(1)[0], 1 << _REACH_SHIFT)
        _check_range("reach", log_reach, 1, MAX_LOG_REACH)
        _check_range("mode", flags, 0, (len(_MODES) << _MODE_SHIFT) - 1)
        modes = bool(flags & _SMOOTHING), _MODES[flags >> _MODE_SHIFT]
        header = PlaneHeader(
            file_header.height,
            file_header.width,
            step,
            log_reach,
            *modes,
            role,
            depth,
            file_header.version,
        )
        if number < file_header.pixel_format.channels:
            planes.append(Packed(header, fields.take(fields.number("plane's size", 0, len(body)))))
        else:
            planes.append(Packed(header, source.read()))
    return file_header, planes


def read_file_header(read: Callable[[int], bytes]) -> FileHeader:
    """Read a file's beginning and no more, so without its checksum."""
    version = _read_version(read)
    fields = _Fields(read)
    flags = fields.take(1)[0]
    if flags >= 2 * _METADATA:
        raise FormatError(f"the file holds an unknown kind of picture ({flags}); upgrade fic-codec")
    width, height = fields.number("width", 1, MAX_SIDE), fields.number("height", 1, MAX_SIDE)
    colour, alpha = bool(flags & _COLOUR), bool(flags & _ALPHA)
    pixel_format = PixelFormat(colour, alpha)
    if flags & _DEEP:
        low = fields.number("lowest level", 0, WHITE)
        pixel_format = PixelFormat(
            colour, alpha, True, low, fields.number("highest level", low, WHITE)
        )
    metadata: dict[int, bytes] = {}
    if flags & _METADATA:
        for _ in range(_check_range("number of metadata chunks", fields.take(1)[0], 1, 255)):
            tag = _check_range("chunk's tag", fields.take(1)[0], max(metadata, default=0) + 1, 255)
            metadata[tag] = fields.take(fields.number("chunk's size", 0, MAX_CHUNK_BYTES))
    return FileHeader(height, width, pixel_format, metadata, version)


def _read_version(read: Callable[[int], bytes]) -> int:
    magic = read(len(MAGIC))
    if not magic:
        raise FormatError("not a .fic file: it is empty")
    if not MAGIC.startswith(magic):
        raise FormatError("not a .fic file: it does not begin with fic's signature")
    version = _Fields(read).take(1)[0]
    if version > LATEST_VERSION:
        raise FormatError(
            f"the file has format version {version}, newer than the version {LATEST_VERSION} that "
            "this fic reads; upgrade fic-codec"
        )
    if version < 1:
        raise FormatError(f"the file is damaged: there is no format version {version}")
    return version


def _check_range(name: str, value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise FormatError(f"the file is damaged: its {name} is {value}, not {low} to {high}")
    return value


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "big")


def _number_bytes(number: int) -> bytes:
    """Seven bits a byte, lowest first; a set top bit says that more follow."""
    if number < 0x80:
        return bytes([number])
    return bytes([0x80 | (number & 0x7F)]) + _number_bytes(number >> 7)


class _Fields(NamedTuple):
    read: Callable[[int], bytes]

    def take(self, length: int) -> bytes:
        taken = self.read(length)
        if len(taken) < length:
            raise FormatError("the file is truncated: it ends before all that its header names")
        return taken

    def number(self, name: str, low: int, high: int) -> int:
        number = 0
        for place in range(_MAX_NUMBER_BYTES):
            byte = self.take(1)[0]
            number |= (byte & 0x7F) << (7 * place)
            if byte < 0x80:
                if byte or not place:
                    return _check_range(name, number, low, high)
                break
        raise FormatError(f"the file is damaged: its {name} is malformed")
