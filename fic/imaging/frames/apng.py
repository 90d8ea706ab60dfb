"""Animated PNG. Pillow blends its partly transparent frames wrongly, and keeps only 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fic.imaging.frames.sequence import (
    Channels,
    Frame,
    Reel,
    as_rgba,
    channels_in_use,
    with_changed_boxes,
)
from fic.imaging.picture import Picture
from fic.imaging.png_chunks import SIGNATURE, chunk
from fic.imaging.readers import by_pillow
from fic.imaging.readers.upright import upright
from fic.imaging.saving import save
from fic.support.arrays import Array

_CONTROL = struct.Struct(">5I2H2B")
_CLEAR, _RESTORE = 1, 2  # what becomes of a frame's area after it has been shown
_PALETTE, _COLOUR_BIT, _ALPHA_BIT = 3, 2, 4
_MOST = 65535  # in a duration's numerator and denominator


class _Control(NamedTuple):
    sequence: int
    width: int
    height: int
    left: int
    top: int
    numerator: int
    denominator: int
    disposal: int = 0
    blends: int = 0


def _chunks(file: bytes) -> Iterator[tuple[bytes, bytes]]:
    place = len(SIGNATURE)
    while (name := file[place + 4 : place + 8]) not in (b"", b"IEND"):
        end = place + 8 + int.from_bytes(file[place : place + 4])
        is_sound = file[end : end + 4] == zlib.crc32(file[place + 4 : end]).to_bytes(4)
        if not is_sound and name in (b"fcTL", b"fdAT", b"IDAT"):
            raise OSError("a frame is cut short, or its checksum does not match")
        yield name, file[place + 8 : end]
        place = end + 4


def read(data: bytes, max_pixels: int, orientation: int) -> Reel:
    """A picture that is only for viewers without animation is not one of the frames."""
    first = by_pillow.read(data, max_pixels, frame=0)
    count, loop = struct.unpack(
        ">II", next(body for name, body in _chunks(data) if name == b"acTL")
    )
    colour_type, used = data[25], channels_in_use(rgba for rgba, _ in _composed(data))
    colour = used.colour or (colour_type != _PALETTE and bool(colour_type & _COLOUR_BIT))
    channels = Channels(colour or first.is_colour, used.alpha or bool(colour_type & _ALPHA_BIT))

    def frames() -> Iterator[Frame]:
        for rgba, duration in _composed(data):
            picture = upright(channels.of(rgba), {}, [], orientation=orientation)
            yield Frame(picture.losing(metadata=first.metadata), duration)

    return Reel(frames(), count, loop)


def _composed(data: bytes) -> Iterator[tuple[Array, float]]:
    """The canvas, in RGBA, as each frame is shown."""
    width, height, depth = struct.unpack_from(">IIB", data, 16)
    canvas = np.zeros((height, width, 4), np.uint16 if depth == 16 else np.uint8)
    for control, file in _stills(data):
        area = canvas[control.top :, control.left :][: control.height, : control.width]
        if area.shape[:2] != (control.height, control.width):
            raise OSError("a frame lies outside the picture")
        rgba, beneath = as_rgba(by_pillow.read(file, width * height).pixels), area.copy()
        area[:] = _over(rgba, beneath) if control.blends else rgba
        yield canvas, 1000 * control.numerator / (control.denominator or 100)
        if control.disposal in (_CLEAR, _RESTORE):
            area[:] = 0 if control.disposal == _CLEAR else beneath


def _stills(data: bytes) -> Iterator[tuple[_Control, bytes]]:
    """Each frame as a PNG file of its own."""

    def still(control: _Control) -> tuple[_Control, bytes]:
        header = chunk(b"IHDR", struct.pack(">II", control.width, control.height) + data[24:29])
        return control, SIGNATURE + header + shared + chunk(b"IDAT", b"".join(pieces)) + chunk(
            b"IEND"
        )

    control, shared, pieces = None, b"", list[bytes]()
    for name, body in _chunks(data):
        if name in (b"PLTE", b"tRNS"):
            shared += chunk(name, body)
        elif name in (b"IDAT", b"fdAT"):
            pieces.append(body[4 * (name == b"fdAT") :])
        elif name == b"fcTL":
            if control:
                yield still(control)
            control, pieces = _Control(*_CONTROL.unpack(body)), []
    if control:
        yield still(control)


def _over(upper: Array, lower: Array) -> Array:
    """Porter and Duff's operator, for colours that are not premultiplied."""
    white = np.iinfo(upper.dtype).max
    result, partly = np.where(upper[..., 3:], upper, lower), upper[..., 3] % white > 0
    top, bottom = upper[partly].astype(float), lower[partly].astype(float)
    through = bottom[:, 3:] * (1 - top[:, 3:] / white)
    alpha = top[:, 3:] + through
    colour = (top[:, :3] * top[:, 3:] + bottom[:, :3] * through) / alpha
    result[partly] = np.rint(np.hstack([colour, alpha]))
    return np.asarray(result)


def write(reel: Reel, losses: list[str]) -> bytes:
    pieces, sequence = [SIGNATURE], 0
    for (picture, duration), (rows, columns) in with_changed_boxes(reel.frames):
        pixels, first = np.ascontiguousarray(picture.pixels[rows, columns]), sequence == 0
        chunks = list(_chunks(save(Picture(pixels, picture.metadata if first else {}), ".png")[0]))
        if first:
            pieces += [chunk(name, body) for name, body in chunks if name != b"IDAT"]
            pieces.append(chunk(b"acTL", struct.pack(">II", reel.length, reel.loop)))
        seconds = min(Fraction(duration) / 1000, Fraction(_MOST))
        time = seconds.limit_denominator(int(_MOST / max(float(seconds), 1)))
        losses += ["durations are rounded"] * (abs(1000 * time - duration) > 0.01)
        place = pixels.shape[1], pixels.shape[0], columns.start, rows.start
        control = _Control(sequence, *place, min(time.numerator, _MOST), time.denominator)
        pieces.append(chunk(b"fcTL", _CONTROL.pack(*control)))
        for body in (body for name, body in chunks if name == b"IDAT"):
            sequence += not first
            pieces.append(
                chunk(b"IDAT", body) if first else chunk(b"fdAT", sequence.to_bytes(4) + body)
            )
        sequence += 1
    return b"".join([*pieces, chunk(b"IEND")])
