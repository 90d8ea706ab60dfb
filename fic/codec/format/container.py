"""The body of a file that is not a textbook file: each plane's header and its parts' payloads."""

import io
from collections.abc import Sequence
from typing import NamedTuple

from fic.codec.format.file_header import Fields, FileHeader, check_range, number_bytes, sealed
from fic.codec.model.code import MAX_STEP, Packed, PlaneHeader
from fic.codec.model.domains import MAX_LOG_REACH
from fic.codec.model.modes import Mode, Smoothing
from fic.codec.model.parts import Region
from fic.codec.model.taps import MOST_TAPS, MOST_WEIGHT, TAP_COUNT, WEIGHT_BITS, Tap
from fic.codec.model.tilt import MAX_TILT
from fic.errors import FormatError

_HYBRID, _TILTED, _REACH_SHIFT, _HAS_FEATURES = 2, 8, 4, 128
_HAS_TAPS, _SOFTNESS, _ALL_FEATURES = 1, 2, 7  # softness takes two bits
_WEIGHTS = 2 << WEIGHT_BITS  # how many a tap can have
_SMOOTHINGS = (0, 1, 5, 4)  # each one's bits in a plane's flags


class PackedPlane(NamedTuple):
    """A plane as it is stored: where its parts lie, and their payloads."""

    header: PlaneHeader
    regions: Sequence[Region]
    payloads: Sequence[bytes]
    earlier: Sequence[PackedPlane] = ()  # those that guide it

    def part(self, number: int) -> Packed:
        return Packed(self.header.of_part(self.regions[number]), self.payloads[number])


def wrap(file_header: FileHeader, planes: Sequence[PackedPlane]) -> bytes:
    pieces = []
    for header, _, payloads, _ in planes:
        flags = _HYBRID * header.has_coefficients + _SMOOTHINGS[header.smoothing]
        features = _HAS_TAPS * bool(header.taps) + _SOFTNESS * header.softness
        flags += _TILTED * bool(header.tilt) + _HAS_FEATURES * bool(features)
        pieces += [number_bytes(header.step), bytes([(header.log_reach << _REACH_SHIFT) + flags])]
        pieces += [number_bytes(features)] * bool(features)
        pieces += [bytes([header.tilt])] * bool(header.tilt)
        pieces += [bytes([len(header.taps)])] * bool(header.taps)
        pieces += [(tap * _WEIGHTS + weight % _WEIGHTS).to_bytes(2) for tap, weight in header.taps]
        for payload in payloads:
            pieces += [number_bytes(len(payload)), payload]
    del pieces[-2]  # the last payload ends where the file does
    return sealed(file_header, b"".join(pieces))


def planes_in(body: bytes, file_header: FileHeader) -> list[PackedPlane]:
    """Check everything outside the payloads, in the body of a file that is not a textbook file."""
    source = io.BytesIO(body)
    fields, regions, planes = Fields(source.read), file_header.regions, list[PackedPlane]()
    for number in range(file_header.pixel_format.channels):
        header = _read_plane_header(fields, file_header, number)
        last = number == file_header.pixel_format.channels - 1
        sized = range(len(regions) - last)
        payloads = [fields.take(fields.number("part's size", 0, len(body))) for _ in sized]
        payloads += [source.read()] if last else []
        planes.append(PackedPlane(header, regions, payloads, planes[: header.guides]))
    return planes


def _read_plane_header(fields: Fields, file_header: FileHeader, plane: int) -> PlaneHeader:
    height, width, pixel_format, _, version, *_ = file_header
    step = fields.number("step", 1, MAX_STEP)
    byte, features = fields.take(1)[0], 0
    if version > 2 and byte & _HAS_FEATURES:
        byte -= _HAS_FEATURES
        features = fields.features("plane's features", 1, _ALL_FEATURES)
    log_reach, flags = divmod(byte, 1 << _REACH_SHIFT)
    check_range("reach", log_reach, 1, MAX_LOG_REACH)
    check_range("mode", flags, 0, 0 if pixel_format.lossless else 3 if version == 1 else 15)
    smoothing_bits = flags & ~(_HYBRID | _TILTED)
    if smoothing_bits not in _SMOOTHINGS[: 4 if version > 2 else 2 if flags & _HYBRID else 3]:
        raise FormatError(f"the file is damaged: its mode is {flags}, which means nothing")
    smoothing = Smoothing(_SMOOTHINGS.index(smoothing_bits))
    tilt = check_range("tilt", fields.take(1)[0], 1, MAX_TILT) if flags & _TILTED else 0
    mode = (
        Mode.HYBRID if flags & _HYBRID else Mode.LOSSLESS if pixel_format.lossless else Mode.FRACTAL
    )
    taps = _read_taps(fields) if features & _HAS_TAPS else ()
    if taps and not smoothing:
        raise FormatError("the file is damaged: a plane has taps, but no smoothing")
    kind = smoothing, mode, *file_header.planes[plane], version, tilt, file_header.guides_of(plane)
    return PlaneHeader(height, width, step, log_reach, *kind, features // _SOFTNESS, taps)


def _read_taps(fields: Fields) -> tuple[Tap, ...]:
    taps = []
    for _ in range(check_range("number of taps", fields.take(1)[0], 1, MOST_TAPS)):
        number, weight = divmod(int.from_bytes(fields.take(2)), _WEIGHTS)
        weight -= _WEIGHTS * (weight > MOST_WEIGHT)
        taps.append(Tap(check_range("tap", number, 0, TAP_COUNT - 1), weight))
    return tuple(taps)
