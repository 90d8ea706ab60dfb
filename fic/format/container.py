"""The bytes around the payloads: magic, version, headers, notes and checksum."""

import io
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from fic.errors import FormatError
from fic.model.code import MAX_STEP, Header
from fic.model.domains import MAX_LOG_REACH
from fic.model.pixel_format import Kind
from fic.model.samples import WHITE
from fic.support.limits import MAX_NOTE_BYTES, MAX_SIDE

MAGIC = b"\x89FIC"
VERSION = 1

_COLOUR, _ALPHA, _DEEP, _NOTES = 1, 2, 4, 8
_SMOOTHING, _HYBRID, _REACH_SHIFT = 1, 2, 4
_CHECKSUM_BYTES = 4
_MAX_NUMBER_BYTES = 6


class Front(NamedTuple):
    """What a file says of the whole picture. `notes` are by tag: see `fic.colour_space`."""

    height: int
    width: int
    kind: Kind
    notes: Mapping[int, bytes]


class Packed(NamedTuple):
    """A plane as it is stored."""

    header: Header
    payload: bytes


def wrap(front: Front, planes: Sequence[Packed]) -> bytes:
    kind = front.kind
    flags = _COLOUR * kind.colour | _ALPHA * kind.alpha | _DEEP * kind.deep
    parts = [MAGIC, bytes([VERSION, flags | _NOTES * bool(front.notes)])]
    parts += map(_number_bytes, (front.width, front.height, *(kind.low, kind.high) * kind.deep))
    if front.notes:
        parts.append(bytes([len(front.notes)]))
    for tag, note in sorted(front.notes.items()):
        parts += [bytes([tag]), _number_bytes(len(note)), note]
    for number, (header, payload) in enumerate(planes, 1):
        flags = header.log_reach << _REACH_SHIFT | _HYBRID * header.hybrid | header.smoothing
        length = _number_bytes(len(payload)) if number < len(planes) else b""
        parts += [_number_bytes(header.step), bytes([flags]), length, payload]
    body = b"".join(parts)
    return body + _checksum(body)


def unwrap(data: bytes) -> tuple[Front, list[Packed]]:
    """Check everything outside the payloads."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(
            f"expected the bytes of a .fic file, got {type(data).__name__}; "
            "for a file on disk pass Path(name).read_bytes()"
        )
    data = bytes(data)
    _check_version(io.BytesIO(data).read)
    body, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if checksum != _checksum(body):
        raise FormatError("the file is damaged or truncated: its checksum does not match")
    source = io.BytesIO(body)
    front, fields, planes = read_front(source.read), _Fields(source.read), []
    for number, (role, depth) in enumerate(front.kind.planes, 1):
        step = fields.number("step", 1, MAX_STEP)
        log_reach, flags = divmod(fields.take(1)[0], 1 << _REACH_SHIFT)
        _check_range("reach", log_reach, 1, MAX_LOG_REACH)
        _check_range("mode", flags, 0, _SMOOTHING | _HYBRID)
        modes = bool(flags & _SMOOTHING), bool(flags & _HYBRID)
        header = Header(front.height, front.width, step, log_reach, *modes, role, depth)
        if number < front.kind.channels:
            planes.append(Packed(header, fields.take(fields.number("plane's size", 0, len(body)))))
        else:
            planes.append(Packed(header, source.read()))
    return front, planes


def read_front(read: Callable[[int], bytes]) -> Front:
    """Read a file's beginning and no more, so without its checksum."""
    _check_version(read)
    fields = _Fields(read)
    flags = fields.take(1)[0]
    if flags >= 2 * _NOTES:
        raise FormatError(f"the file holds an unknown kind of picture ({flags}); upgrade fic-codec")
    width, height = fields.number("width", 1, MAX_SIDE), fields.number("height", 1, MAX_SIDE)
    colour, alpha = bool(flags & _COLOUR), bool(flags & _ALPHA)
    kind = Kind(colour, alpha)
    if flags & _DEEP:
        low = fields.number("lowest level", 0, WHITE)
        kind = Kind(colour, alpha, True, low, fields.number("highest level", low, WHITE))
    notes: dict[int, bytes] = {}
    if flags & _NOTES:
        for _ in range(_check_range("number of notes", fields.take(1)[0], 1, 255)):
            tag = _check_range("note's tag", fields.take(1)[0], max(notes, default=0) + 1, 255)
            notes[tag] = fields.take(fields.number("note's size", 0, MAX_NOTE_BYTES))
    return Front(height, width, kind, notes)


def _check_version(read: Callable[[int], bytes]) -> None:
    magic = read(len(MAGIC))
    if not magic:
        raise FormatError("not a .fic file: it is empty")
    if not MAGIC.startswith(magic):
        raise FormatError("not a .fic file: it does not begin with fic's signature")
    version = _Fields(read).take(1)[0]
    if version > VERSION:
        raise FormatError(
            f"the file has format version {version}, newer than the version {VERSION} that this "
            "fic reads; upgrade fic-codec"
        )
    if version != VERSION:
        raise FormatError(f"the file is damaged: there is no format version {version}")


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
    return bytes([0x80 | number & 0x7F]) + _number_bytes(number >> 7)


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
            number |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                if byte or not place:
                    return _check_range(name, number, low, high)
                break
        raise FormatError(f"the file is damaged: its {name} is malformed")
