"""The body of a file that is not a textbook file: each plane's header and its parts' payloads."""

import io
from collections.abc import Sequence
from typing import NamedTuple

from fic.codec.format.file_header import Fields, FileHeader, check_range, number_bytes, sealed
from fic.codec.model.code import MAX_STEP, Packed, PlaneHeader
from fic.codec.model.domains import MAX_LOG_REACH
from fic.codec.model.modes import Mode, Smoothing
from fic.codec.model.parts import Region
from fic.codec.model.tilt import MAX_TILT
from fic.errors import FormatError
from fic.imaging.pixel_format import Role

_HYBRID, _TILTED, _REACH_SHIFT, _HAS_FEATURES = 2, 8, 4, 128
_SMOOTHINGS = (0, 1, 5)  # each one's bits in a plane's flags


class PackedPlane(NamedTuple):
    """A plane as it is stored: where its parts lie, and their payloads."""

    header: PlaneHeader
    regions: Sequence[Region]
    payloads: Sequence[bytes]

    def part(self, number: int) -> Packed:
        return Packed(self.header.of_part(self.regions[number]), self.payloads[number])

    @property
    def parts(self) -> list[Packed]:
        return [self.part(number) for number in range(len(self.regions))]


def wrap(file_header: FileHeader, planes: Sequence[PackedPlane]) -> bytes:
    pieces = []
    for header, _, payloads in planes:
        flags = _HYBRID * header.has_coefficients + _SMOOTHINGS[header.smoothing]
        flags += _TILTED * bool(header.tilt)
        pieces += [number_bytes(header.step), bytes([(header.log_reach << _REACH_SHIFT) + flags])]
        pieces += [bytes([header.tilt])] * bool(header.tilt)
        for payload in payloads:
            pieces += [number_bytes(len(payload)), payload]
    del pieces[-2]  # the last payload ends where the file does
    return sealed(file_header, b"".join(pieces))


def planes_in(body: bytes, file_header: FileHeader) -> list[PackedPlane]:
    """Check everything outside the payloads, in the body of a file that is not a textbook file."""
    source = io.BytesIO(body)
    fields, regions, planes = Fields(source.read), file_header.regions, []
    for number, (role, depth) in enumerate(file_header.planes, 1):
        header = _read_plane_header(fields, file_header, role, depth)
        last = number == file_header.pixel_format.channels
        sized = range(len(regions) - last)
        payloads = [fields.take(fields.number("part's size", 0, len(body))) for _ in sized]
        planes.append(
            PackedPlane(header, regions, [*payloads, source.read()] if last else payloads)
        )
    return planes


def _read_plane_header(
    fields: Fields, file_header: FileHeader, role: Role, depth: int
) -> PlaneHeader:
    height, width, pixel_format, _, version, *_ = file_header
    step = fields.number("step", 1, MAX_STEP)
    log_reach, flags = divmod(byte := fields.take(1)[0], 1 << _REACH_SHIFT)
    if version > 2 and byte & _HAS_FEATURES:
        fields.features("plane's features", 1, known=0)
    check_range("reach", log_reach, 1, MAX_LOG_REACH)
    check_range("mode", flags, 0, 0 if pixel_format.lossless else 3 if version == 1 else 15)
    smoothing_bits = flags & ~(_HYBRID | _TILTED)
    if smoothing_bits not in _SMOOTHINGS[: 2 if flags & _HYBRID else 3]:
        raise FormatError(f"the file is damaged: its mode is {flags}, which means nothing")
    smoothing = Smoothing(_SMOOTHINGS.index(smoothing_bits))
    tilt = check_range("tilt", fields.take(1)[0], 1, MAX_TILT) if flags & _TILTED else 0
    mode = (
        Mode.HYBRID if flags & _HYBRID else Mode.LOSSLESS if pixel_format.lossless else Mode.FRACTAL
    )
    return PlaneHeader(height, width, step, log_reach, smoothing, mode, role, depth, version, tilt)
