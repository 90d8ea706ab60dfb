"""Filling a large picture tile by tile, so that memory is bounded and no seam shows."""

from collections.abc import Callable
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from fic.support.arrays import Array, Floats
from fic.support.kernels.workers import Progress, portion

# In pixels of the small picture.
SIDE = 256  # at most, without the margins
_MARGIN = 8  # what a tile sees beyond its border
_FADE = 3  # on each side of a border, over which one tile gives way to the next


class Span(NamedTuple):
    """Where a tile lies along one axis.

    Attributes:
        seen: Its pixels in the small picture.
        made: Its pixels in the large one.
        start: Where the first of `made` begins, in small pixels from the start of `seen`.
        pitch: The width of a large pixel, in small ones.
        fading: How many of `made` it shares with the tile before.
    """

    seen: slice
    made: slice
    start: float
    pitch: float
    fading: int

    @property
    def length(self) -> int:
        return int(self.made.stop - self.made.start)

    @property
    def ramp(self) -> Floats:
        return np.minimum((np.arange(self.length, dtype=np.float32) + 1) / (self.fading + 1), 1)


def fill(
    large: Array,
    small: Array,
    make: Callable[[Array, Span, Span, Progress], Floats],
    progress: Progress,
) -> None:
    """`make` turns a tile of `small`, with its rows and columns, into a new array for `large`."""
    down, across = (_spans(small.shape[axis], large.shape[axis]) for axis in (0, 1))
    advance = portion(progress, 1 / (len(down) * len(across)))
    for rows, columns in product(down, across):
        tile = make(small[rows.seen, columns.seen], rows, columns, advance)
        place, ramp_y, ramp_x = large[rows.made, columns.made], rows.ramp, columns.ramp
        for y, x in (np.s_[: rows.fading, :], np.s_[rows.fading :, : columns.fading]):
            old_share = np.atleast_3d(1 - np.outer(ramp_y[y], ramp_x[x]))
            new, old = np.atleast_3d(tile[y, x], place[y, x])
            new += old_share * (old - new)
        place[:] = tile if large.dtype.kind == "f" else np.rint(tile, out=tile)


def _spans(small: int, large: int) -> list[Span]:
    count, pitch = max(-(-(small - 2 * _MARGIN) // SIDE), 1), small / large
    spans = []
    for start, stop in pairwise(small * number // count for number in range(count + 1)):
        seen = slice(max(start - _MARGIN, 0), min(stop + _MARGIN, small))
        first, whole, last = (
            min(max(place, 0), small) * large // small
            for place in (start - _FADE, start + _FADE, stop + _FADE)
        )
        fading = whole - first if start else 0
        spans.append(Span(seen, slice(first, last), first * pitch - seen.start, pitch, fading))
    return spans
