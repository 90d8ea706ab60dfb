"""The list of a file's frames, which follows the header of the first."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fic.codec.format.file_header import (
    MAX_NUMBER,
    Fields,
    FileHeader,
    beginning,
    check_range,
    number_bytes,
    picture_header_bytes,
    read_picture_header,
)
from fic.errors import FormatError
from fic.support.limits import check_pixel_limit

MAX_FRAMES = 1 << 20
MAX_LOOP = (1 << 31) - 1
MAX_MICROSECONDS = MAX_NUMBER

_PREDICTED, _KEY, _KEY_WITH_FIRST_METADATA = range(3)
_TIMED, _SIZE_SHIFT = 4, 3


class Entry(NamedTuple):
    """A frame. One that is no `key` frame has the header of the last that was."""

    header: FileHeader
    key: bool
    size: int  # of its body
    microseconds: int = 0


class FrameTable(NamedTuple):
    """A still picture has one entry. `loop` counts the plays, and is 0 for endless."""

    entries: Sequence[Entry]
    lossless: bool
    loop: int = 1

    @property
    def pixel_count(self) -> int:
        return sum(one.header.height * one.header.width for one in self.entries)

    @property
    def durations(self) -> tuple[float, ...]:
        return tuple(milliseconds(one.microseconds) for one in self.entries)

    def check_size(self, size: int) -> None:
        if sum(one.size for one in self.entries) != size:
            raise FormatError("the file is damaged: its frames do not end where its data does")

    def check_pixel_limit(self, scale: int, max_pixels: int) -> None:
        first = self.entries[0].header
        check_pixel_limit(first.height * scale, first.width * scale, max_pixels)
        if self.pixel_count * scale**2 > max_pixels:
            raise FormatError(
                f"the pixels of the file's {len(self.entries)} frames are over the limit of "
                f"{max_pixels}; raise max_pixels if you trust the file"
            )


def milliseconds(microseconds: int) -> float:
    """A whole number where it is whole, as Pillow's writers want it."""
    return microseconds / 1000 if microseconds % 1000 else microseconds // 1000


def file_beginning(table: FrameTable) -> bytes:
    """All that stands before the frames' bodies."""
    first, count = table.entries[0], len(table.entries)
    has_frames = count > 1 or bool(first.microseconds) or table.loop != 1
    pieces = [beginning(first.header._replace(has_frames=has_frames))]
    if not has_frames:
        return pieces[0]
    pieces += [number_bytes(count), number_bytes(2 * table.loop + table.lossless)]
    before = 0
    for number, (header, key, size, microseconds) in enumerate(table.entries):
        shares = number and header.metadata and header.metadata == first.header.metadata
        kind = _PREDICTED if not key else _KEY_WITH_FIRST_METADATA if shares else _KEY
        pieces.append(
            number_bytes((size << _SIZE_SHIFT) + _TIMED * (microseconds != before) + kind)
        )
        if microseconds != before:
            pieces.append(number_bytes(before := microseconds))
        if key and number:
            pieces.append(picture_header_bytes(header._replace(metadata={}) if shares else header))
    return b"".join(pieces)


def read(read: Callable[[int], bytes], first: FileHeader, still_size: int = 0) -> FrameTable:
    """`still_size` is the size of the body if the file turns out to have no table."""
    header, fields = first._replace(has_frames=False), Fields(read)
    if not first.has_frames:
        return FrameTable([Entry(header, True, still_size)], header.pixel_format.lossless)
    count = fields.number("number of frames", 1, MAX_FRAMES)
    loop, lossless = divmod(fields.number("loop", 0, 2 * MAX_LOOP + 1), 2)
    entries, microseconds = [], 0
    for number in range(count):
        size, flags = divmod(fields.number("frame's size", 0, MAX_NUMBER), 1 << _SIZE_SHIFT)
        kinds = (_PREDICTED, _KEY_WITH_FIRST_METADATA) if number else (_KEY, _KEY)
        kind = check_range("frame's kind", flags & ~_TIMED, *kinds)
        if flags & _TIMED:
            microseconds = fields.number("duration", 0, MAX_MICROSECONDS)
        if number and kind != _PREDICTED:
            header = read_picture_header(fields)
        if kind == _KEY_WITH_FIRST_METADATA:
            header = header._replace(metadata=first.metadata)
        entries.append(Entry(header, kind != _PREDICTED, size, microseconds))
    return FrameTable(entries, bool(lossless), loop)
