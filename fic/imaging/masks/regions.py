"""Sets as boolean pictures, and small operations on them."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from fic.support.arrays import Array


class Foreground(NamedTuple):
    """A set as a boolean picture, and what the user should know of how it was found."""

    mask: Array
    notes: tuple[str, ...] = ()


def reduced(picture: Array, factor: int) -> Array:
    """The means of squares of that side, with a last axis for the channels."""
    planes = np.moveaxis(np.atleast_3d(picture), 2, 0)
    images = (Image.fromarray(one.astype(np.float32)).reduce(factor) for one in planes)
    return np.dstack([np.asarray(image) for image in images])


def border_of(array: Array) -> Array:
    return np.concatenate([array[0], array[-1], array[:, 0], array[:, -1]])


def bounds_of(mask: Array) -> tuple[slice, ...]:
    others = [tuple(set(range(mask.ndim)) - {axis}) for axis in range(mask.ndim)]
    used = [np.flatnonzero(mask.any(axis=axes)) for axes in others]
    return tuple(slice(int(places[0]), int(places[-1]) + 1) for places in used)


def rim_of(mask: Array) -> Array:
    """The set's pixels that touch the rest. The picture's edge makes no rim."""
    return np.asarray(mask & ~ndimage.binary_erosion(mask, border_value=1))


def grown(mask: Array, reach: int) -> Array:
    return np.asarray(ndimage.maximum_filter(mask, 2 * reach + 1))


def thick_part(mask: Array, reach: int) -> Array:
    """What squares of the side 2·reach + 1 can cover."""
    return grown(~grown(~mask, reach), reach)


def pieces_of(mask: Array) -> tuple[Array, Array]:
    """The label of each pixel's connected piece, and each label's size. The rest has size 0."""
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    return labels, np.bincount(labels[mask], minlength=count + 1)


def pieces_holding(mask: Array, seeds: Array, least: float = 1) -> Array:
    """The connected pieces with at least so many of the seeds."""
    labels, sizes = pieces_of(mask)
    return np.asarray((np.bincount(labels[seeds & mask], minlength=len(sizes)) >= least)[labels])


def is_mostly_one_piece(mask: Array) -> bool:
    return bool(pieces_of(mask)[1].max() >= 0.5 * mask.sum())
