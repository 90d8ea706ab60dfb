"""Passing a thin picture through Pillow in pieces.

Pillow spends 8 bytes on every row, and more on every column that it filters. In a picture one
pixel across, that is several times the pixels themselves.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from PIL import Image

from fic.support.arrays import Array

_LONG, _SHORT = 1 << 18, 32
_PIECE = 1 << 15  # along the longer side


def is_thin(shape: tuple[int, ...]) -> bool:
    return max(shape[:2]) > _LONG and min(shape[:2]) < _SHORT


def converted(
    picture: Image.Image | Array, convert: Callable[[Image.Image], Image.Image], factor: int = 1
) -> Array:
    """The pixels after a conversion in which each comes from its own square of side `factor`."""
    shape = picture.size[::-1] if isinstance(picture, Image.Image) else picture.shape[:2]
    if not is_thin(shape):
        image = picture if isinstance(picture, Image.Image) else Image.fromarray(picture)
        return np.array(convert(image))
    axis = int(shape[1] > shape[0])
    pieces = (np.asarray(convert(_cut(picture, *part))) for part in regions(shape, factor))
    return _joined(pieces, axis, -(-shape[axis] // factor))


def regions(shape: tuple[int, ...], factor: int = 1) -> Iterator[tuple[slice, slice]]:
    """The pieces' rows and columns, in order along the longer side."""
    (height, width), size = shape[:2], factor * _PIECE
    for top in range(0, height, size):
        for left in range(0, width, size):
            yield slice(top, min(top + size, height)), slice(left, min(left + size, width))


def _cut(picture: Image.Image | Array, rows: slice, columns: slice) -> Image.Image:
    if isinstance(picture, Image.Image):
        return picture.crop((columns.start, rows.start, columns.stop, rows.stop))
    return Image.fromarray(picture[rows, columns])


def _joined(pieces: Iterator[Array], axis: int, length: int) -> Array:
    """Like `np.concatenate`, without holding all pieces at once."""
    first, start = next(pieces), 0
    whole = np.empty((*first.shape[:axis], length, *first.shape[axis + 1 :]), first.dtype)
    for piece in itertools.chain([first], pieces):
        whole.swapaxes(0, axis)[start : start + piece.shape[axis]] = piece.swapaxes(0, axis)
        start += piece.shape[axis]
    return whole
