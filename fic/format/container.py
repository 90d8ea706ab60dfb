"""The bytes around the payload: magic, version, header and checksum."""

import zlib

from fic.code import MAX_LOG_REACH, MAX_STEP, Header
from fic.errors import FormatError
from fic.limits import MAX_SIDE

MAGIC = b"\x89FIC"
VERSION = 1

_GREY_8_BITS = 0  # the only kind of picture so far
_CHECKSUM_BYTES = 4
_MAX_NUMBER_BYTES = 5


def wrap(header: Header, payload: bytes) -> bytes:
    body = b"".join(
        [
            MAGIC,
            bytes([VERSION, _GREY_8_BITS]),
            _number_bytes(header.width),
            _number_bytes(header.height),
            header.step.to_bytes(2, "big"),
            bytes([header.log_reach << 4 | header.smoothing]),
            payload,
        ]
    )
    return body + _checksum(body)


def unwrap(data: bytes) -> tuple[Header, bytes]:
    """Check everything outside the payload, and return the header and the payload."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(
            f"expected the bytes of a .fic file, got {type(data).__name__}; "
            "for a file on disk pass Path(name).read_bytes()"
        )
    data = bytes(data)
    if not data:
        raise FormatError("not a .fic file: it is empty")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not a .fic file: it does not begin with fic's signature")
    version = _Fields(data[len(MAGIC) : len(MAGIC) + 1]).take(1)
    if version > VERSION:
        raise FormatError(
            f"the file has format version {version}, newer than the version {VERSION} that this "
            "fic reads; upgrade fic-codec"
        )
    body, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if checksum != _checksum(body):
        raise FormatError("the file is damaged or truncated: its checksum does not match")
    if version != VERSION:
        raise FormatError(f"the file is damaged: there is no format version {version}")

    fields = _Fields(body[len(MAGIC) + 1 :])
    if (kind := fields.take(1)) != _GREY_8_BITS:
        raise FormatError(f"the file holds an unknown kind of picture ({kind}); upgrade fic-codec")
    width, height, step = fields.take_number(), fields.take_number(), fields.take(2)
    log_reach, smoothing = divmod(fields.take(1), 16)
    for name, value, low, high in [
        ("width", width, 1, MAX_SIDE),
        ("height", height, 1, MAX_SIDE),
        ("step", step, 1, MAX_STEP),
        ("reach", log_reach, 1, MAX_LOG_REACH),
        ("smoothing", smoothing, 0, 1),
    ]:
        if not low <= value <= high:
            raise FormatError(f"the file is damaged: its {name} is {value}, not {low} to {high}")
    return Header(height, width, step, log_reach, bool(smoothing)), fields.rest()


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "big")


def _number_bytes(number: int) -> bytes:
    """Seven bits a byte, lowest first; a set top bit says that more follow."""
    if number < 0x80:
        return bytes([number])
    return bytes([0x80 | number & 0x7F]) + _number_bytes(number >> 7)


class _Fields:
    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def take(self, length: int) -> int:
        start, self._position = self._position, self._position + length
        if self._position > len(self._data):
            raise FormatError("the file is truncated: it ends inside its header")
        return int.from_bytes(self._data[start : self._position], "big")

    def take_number(self) -> int:
        number = 0
        for place in range(_MAX_NUMBER_BYTES):
            byte = self.take(1)
            number |= (byte & 0x7F) << 7 * place
            if byte < 0x80 and len(_number_bytes(number)) == place + 1:
                return number
        raise FormatError("the file is damaged: a size in its header is malformed")

    def rest(self) -> bytes:
        return self._data[self._position :]
