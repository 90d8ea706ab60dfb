"""A predicted frame, from the frame before it. Frames have the shape (height, width, channels)."""

from collections.abc import Callable

import numpy as np

from fic.codec.format.change_syntax import Changes, Piece
from fic.codec.model.changes import CELL, NO_CHANGE, SHIELDED, cells_along
from fic.codec.prediction.motion import moved
from fic.errors import FormatError
from fic.imaging.samples import PEAK, SAMPLE_UNIT
from fic.support.arrays import Array

# Gives a piece's levels. Of an exact patch, it is also told what the frame holds there so far.
PieceDecoder = Callable[[Piece, Array | None], Array]


def changed(previous: Array, changes: Changes, decode: PieceDecoder) -> Array:
    if not (changes.map or changes.patches):
        return previous
    labels = np.zeros([cells_along(side) for side in previous.shape[:2]], np.uint8)
    if changes.map:
        labels[changes.map.region] = decode(changes.map, None)
        if labels.max() >> 1 >= len(changes.sources):
            raise FormatError("the file is damaged: a cell has no source")
    frame = moved(previous, changes.sources, labels)
    for patch in changes.patches:
        if patch.header.pixel_format.lossless:
            frame[patch.region] = np.atleast_3d(decode(patch, frame[patch.region]))
        else:
            correction = np.atleast_3d(decode(patch, None))
            correct(frame[patch.region], correction, open_pixels(labels, patch.region))
    return frame


def without_channel_axis(pixels: Array) -> Array:
    """A copy, in the shape that a picture has."""
    return np.array(pixels[..., 0] if pixels.shape[2] == 1 else pixels, order="C")


def open_pixels(labels: Array, region: tuple[slice, slice]) -> Array:
    """Those of a region that a correction may change."""
    rows, columns = (np.arange(axis.start, axis.stop) // CELL for axis in region)
    return np.asarray((labels[rows] & SHIELDED == 0)[:, columns])


def correct(pixels: Array, correction: Array, where: Array) -> None:
    """Grey and colour gain a difference. Alpha is replaced, so that its extremes stay exact."""
    shades, white = 1 + 2 * (pixels.shape[2] > 2), np.iinfo(pixels.dtype).max
    levels = correction.astype(np.int32)
    levels[..., :shades] += pixels[..., :shades]
    levels[..., :shades] -= NO_CHANGE
    if white == PEAK:
        levels[..., shades:] = (levels[..., shades:] + SAMPLE_UNIT // 2) // SAMPLE_UNIT
    np.copyto(pixels[..., : levels.shape[2]], levels.clip(0, white), "unsafe", where[..., None])
