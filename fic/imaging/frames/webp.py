"""Animated WebP, put together from still files, since Pillow's writer would merge equal frames."""

from collections.abc import Iterator

import numpy as np

from fic.imaging.frames.sequence import Reel, with_changed_boxes
from fic.imaging.picture import Picture
from fic.imaging.saving import save

ANIMATED, _ALPHA, _REPLACES = 2, 16, b"\2"
_FLAGS = {b"ICCP": 32, b"EXIF": 8, b"XMP ": 4}
_MOST_PLAYS, _LONGEST = 65535, (1 << 24) - 1


def write(reel: Reel, losses: list[str]) -> bytes:
    head, frames, tail, elapsed, written = b"", list[bytes](), b"", 0.0, 0
    for (picture, duration), (rows, columns) in with_changed_boxes(reel.frames, grid=2):
        pixels = np.ascontiguousarray(picture.pixels[rows, columns])
        chunks = dict(_chunks(save(Picture(pixels, {} if head else picture.metadata), ".webp")[0]))
        sides = _numbers(pixels.shape[1] - 1, pixels.shape[0] - 1)
        if not head:
            flags = sum(_FLAGS.get(name, 0) for name in chunks) + _ALPHA * picture.has_alpha
            head = _chunk(b"VP8X", bytes([flags + ANIMATED, 0, 0, 0]) + sides)
            head += _chunk(b"ICCP", chunks[b"ICCP"]) if b"ICCP" in chunks else b""
            head += _chunk(b"ANIM", bytes(4) + min(reel.loop, _MOST_PLAYS).to_bytes(2, "little"))
            tail = b"".join(
                _chunk(name, chunks[name]) for name in (b"EXIF", b"XMP ") if name in chunks
            )
        elapsed += duration
        written += (time := min(round(elapsed) - written, _LONGEST))
        losses += ["durations are rounded"] * (time != duration)
        place = _numbers(columns.start // 2, rows.start // 2) + sides + _numbers(time)
        frames.append(_chunk(b"ANMF", place + _REPLACES + _chunk(b"VP8L", chunks[b"VP8L"])))
    losses += [f"it is played only {_MOST_PLAYS} times"] * (reel.loop > _MOST_PLAYS)
    return _chunk(b"RIFF", b"".join([b"WEBP", head, *frames, tail]))


def _chunk(name: bytes, data: bytes) -> bytes:
    return name + len(data).to_bytes(4, "little") + data + bytes(len(data) % 2)


def _chunks(file: bytes) -> Iterator[tuple[bytes, bytes]]:
    place = 12
    while place < len(file):
        end = place + 8 + int.from_bytes(file[place + 4 : place + 8], "little")
        yield file[place : place + 4], file[place + 8 : end]
        place = end + end % 2


def _numbers(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(3, "little") for number in numbers)
