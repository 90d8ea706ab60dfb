"""A picture prepared for the encoder, which asks for sums over very many rectangles."""

from typing import NamedTuple

import numpy as np

from fic.arrays import Array, Ints
from fic.integers import box_sum, summed_area
from fic.jit import inline
from fic.painting import shrink

DOMAIN_UNIT = 4  # a domain plane holds sums of four pixels, so that it stays integer


class Plane(NamedTuple):
    """Integer samples, with summed-area tables of them and of their squares."""

    samples: Array
    sums: Ints
    squares: Ints


def range_plane(picture: Array) -> Plane:
    wide = picture.astype(np.int32)
    return Plane(wide.astype(np.int16), summed_area(wide), summed_area(wide * wide))


def domain_plane(picture: Array) -> Plane:
    return range_plane(np.rint(shrink(picture.astype(np.float32)) * DOMAIN_UNIT))


@inline
def moments(plane: Plane, top: int, left: int, height: int, width: int) -> tuple[float, float]:
    """A rectangle's mean, and its energy: the sum of its squared differences from that mean."""
    total = box_sum(plane.sums, top, left, top + height, left + width)
    squares = box_sum(plane.squares, top, left, top + height, left + width)
    mean = total / (height * width)
    return mean, squares - mean * total
