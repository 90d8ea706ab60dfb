"""The colour of a plain background at each pixel: one colour, or a smooth surface."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fic.support.arrays import Array

CELLS = 48  # the shading is judged on a grid this fine
CLEAR = 8  # levels from a flat background
ROUGHEST = 6  # grey levels from a smooth surface
_ORDERS = (0, 1, 1, 2, 2, 2, 3, 4, 6, 6)


class Background(NamedTuple):
    """Its colour at each pixel, or just one if it is flat; and its noise in grey levels."""

    colours: Array
    noise: float

    @property
    def is_flat(self) -> bool:
        """As in a drawing that was made on a computer, and in no photograph."""
        return self.colours.ndim == 1


def background_of(channels: Array, sheet: Array, ink: Array) -> Background | None:
    """It is what lies along the edge of the sheet, beside the ink. None if that is not plain."""
    skip = skip_for(sheet.shape)
    coarse, inside = channels[::skip, ::skip], sheet[::skip, ::skip]
    bare = inside & ~ink[::skip, ::skip]
    margin = bare & ~ndimage.binary_erosion(inside, iterations=4)
    margin = margin if margin.sum() > 0.02 * bare.sum() else bare
    if not margin.any():
        return None
    if (colour := flat_colour(coarse[margin], coarse[bare])) is not None:
        return Background(colour, 0)
    # The margin goes first, or the surface would bend to a large pale shape.
    without_grain = ndimage.median_filter(coarse, (3, 3, 1))
    weights, noise = fitted_surface(without_grain, bare, margin, held=5)
    if noise > ROUGHEST:
        return None
    return Background(evaluated(weights, sheet.shape, skip), noise)


def flat_colour(colours: Array, others: Array | None = None) -> Array | None:
    """The colour that most of these have, unless many, or many `others`, only come near it."""
    usual = np.median(colours, axis=0)
    same = np.mean(np.abs(colours - usual).max(axis=1) <= 1)
    misses = np.abs((colours if others is None else others) - usual).max(axis=1)
    near = np.count_nonzero((misses > 1) & (misses <= CLEAR))
    return usual if same > 0.5 and near < 0.3 * np.count_nonzero(misses <= 1) else None


def skip_for(shape: tuple[int, ...]) -> int:
    return max(max(shape) // (3 * CELLS), 1)


def fitted_surface(
    coarse: Array, usable: Array, guess: Array, held: int = 0
) -> tuple[Array, float]:
    """A polynomial for each channel, and the noise about them.

    Each round fits the pixels that the last one met. The first `held` keep within the guess.
    """
    coarse = np.atleast_3d(coarse)
    rows, columns = np.meshgrid(*(np.arange(n) * 2 / n - 1 for n in usable.shape), indexing="ij")
    terms = np.polynomial.legendre.legvander2d(rows, columns, [3, 3])
    orders = np.add.outer(np.arange(4), np.arange(4)).ravel()
    weights, met = np.zeros((len(orders), coarse.shape[2])), guess
    for number, order in enumerate(_ORDERS):
        used = orders <= order
        weights[used] = np.linalg.lstsq(terms[met][:, used], coarse[met], rcond=None)[0]
        misses = np.abs(coarse - terms @ weights).max(axis=2)
        noise = 1.5 * float(np.median(misses[met]))
        met = (guess if number < held else usable) & (misses <= 3 * noise + 1)
    return weights.T.reshape(-1, 4, 4), noise


def evaluated(weights: Array, shape: tuple[int, ...], skip: int) -> Array:
    y, x = (np.arange(n) * 2 / (-(-n // skip) * skip) - 1 for n in shape)
    planes = [np.polynomial.legendre.leggrid2d(y, x, own) for own in weights]
    return np.stack(planes, axis=2, dtype=np.float32)
