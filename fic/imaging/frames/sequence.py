"""Frames in order, and what the formats of animations share."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fic.errors import InputError
from fic.imaging.picture import Picture
from fic.support.arrays import Array

Box = tuple[slice, slice]


class Frame(NamedTuple):
    picture: Picture
    duration: float = 0  # in milliseconds; a page has none


class Reel(NamedTuple):
    """Frames that are made as they are asked for, and so can be gone through only once.

    Attributes:
        length: How many there will be.
        loop: How often they are played, or 0 for without end.
    """

    frames: Iterable[Frame]
    length: int
    loop: int = 1


class Channels(NamedTuple):
    colour: bool
    alpha: bool

    def of(self, rgba: Array) -> Array:
        kept = [0, 1, 2][: 1 + 2 * self.colour] + [3] * self.alpha
        return np.ascontiguousarray(rgba[..., 0] if kept == [0] else rgba[..., kept])


def channels_in_use(frames: Iterable[Array]) -> Channels:
    """Of RGBA frames. A palette says nothing of the next frame's, so all are looked at."""
    colour = alpha = False
    for rgba in frames:
        colour = colour or bool((rgba[..., :2] != rgba[..., 1:3]).any())
        alpha = alpha or bool(rgba[..., 3].min() < np.iinfo(rgba.dtype).max)
        if colour and alpha:
            break
    return Channels(colour, alpha)


def as_rgba(pixels: Array) -> Array:
    pixels = np.atleast_3d(pixels)
    rgba = np.full((*pixels.shape[:2], 4), np.iinfo(pixels.dtype).max, pixels.dtype)
    rgba[..., :3] = pixels[..., : 3 if pixels.shape[2] > 2 else 1]
    if pixels.shape[2] % 2 == 0:
        rgba[..., 3] = pixels[..., -1]
    return rgba


def check_total_size(pixel_count: int, frame_count: int, max_pixels: int) -> None:
    if pixel_count > max_pixels:
        raise InputError(
            f"{frame_count} frames have {pixel_count} pixels in all, over the limit of "
            f"{max_pixels}; raise max_pixels"
        )


def box_around(marked: Array, grid: int = 1) -> Box:
    """It begins on the grid. No format has empty frames, so it holds at least one pixel."""
    lines = (np.flatnonzero(marked.any(axis=axis)).tolist() or [0] for axis in (1, 0))
    rows, columns = (slice(one[0] // grid * grid, one[-1] + 1) for one in lines)
    return rows, columns


def with_changed_boxes(frames: Iterable[Frame], grid: int = 1) -> Iterator[tuple[Frame, Box]]:
    """Each frame with a box outside which it is as the frame before."""
    before = None
    for frame in frames:
        pixels = np.atleast_3d(frame.picture.pixels)
        changed = np.ones(pixels.shape[:2], bool) if before is None else (pixels != before).any(2)
        yield frame, box_around(changed, grid)
        before = pixels
