"""Telling a shape from its background, in pictures as people bring them."""

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image
from scipy import ndimage
from skimage.filters import threshold_otsu

from fic.imaging.rgba import rgba
from fic.support.arrays import Array

_LEAST_CONTRAST = 12  # grey levels
_PAPER_CELLS = 48  # the paper's shading is judged on a grid this fine


def foreground(picture: Image.Image | ArrayLike, *, invert: bool = False) -> Array:
    """The shape in a picture, as a boolean array; a boolean array is taken as it is.

    Where the picture has transparent parts, the shape is the rest. Otherwise the background is
    the colour of the corners, or failing that of most of the border, and may be unevenly lit.
    `invert` takes the background instead.
    """
    if not isinstance(picture, Image.Image) and np.asarray(picture).dtype == bool:
        mask = np.asarray(picture)
    else:
        pixels = rgba(picture)
        opaque = pixels[..., 3] > pixels[..., 3].max() // 2
        mask = _by_colour(pixels[..., :3]) if pixels[..., 3].min() >= 128 else opaque
    mask = ~mask if invert else mask
    if not mask.any():
        raise ValueError("the picture is blank: no shape stands out from its background")
    return mask


def border_of(array: Array) -> Array:
    return np.concatenate([array[0], array[-1], array[:, 0], array[:, -1]])


def _by_colour(pixels: Array) -> Array:
    tones = _most_telling_tones(pixels)
    if np.ptp(tones) < _LEAST_CONTRAST:
        return np.zeros(tones.shape, bool)
    threshold = threshold_otsu(tones)
    light = tones > threshold
    spread = np.abs(tones - np.where(light, np.median(tones[light]), np.median(tones[~light])))
    if np.mean(spread) < 0.06 * (tones[light].mean() - tones[~light].mean()):  # two clean tones
        shape = ~light if _background_is(light) else light
        ink = np.abs(tones - np.median(tones[~shape]))
        return np.asarray(ink > 0.45 * np.quantile(ink[shape], 0.9))  # a pixel half covered counts
    return _off_the_paper(tones)


def _most_telling_tones(pixels: Array) -> Array:
    """Brightness, unless one colour channel has far more contrast, as for yellow on white."""
    channels = pixels.astype(np.float32)
    grey = channels.mean(axis=2)
    best = channels[..., channels[::4, ::4].std(axis=(0, 1)).argmax()]
    return np.asarray(best if best.std() > 2 * grey.std() else grey)


def _background_is(mask: Array) -> bool:
    corners = mask[[0, 0, -1, -1], [0, -1, 0, -1]].sum()
    return bool(corners > 2 if corners in (0, 4) else corners / 4 + border_of(mask).mean() > 1)


def _off_the_paper(tones: Array) -> Array:
    """Fit a smooth surface to the background, from the border inwards, and take what departs."""
    tones = ndimage.gaussian_filter(tones, max(tones.shape) / 1500 + 0.5)
    skip = max(max(tones.shape) // (3 * _PAPER_CELLS), 1)
    coarse = tones[::skip, ::skip]
    y, x = (np.arange(n) * 2 / n - 1 for n in tones.shape)
    rows, columns = np.meshgrid(y[::skip], x[::skip], indexing="ij")
    terms = np.polynomial.legendre.legvander2d(rows, columns, [3, 3])
    paper = np.ones(coarse.shape, bool)
    paper[2:-2, 2:-2] = False
    orders = np.add.outer(np.arange(4), np.arange(4)).ravel()
    weights = np.zeros(len(orders))
    for order in (0, 1, 1, 2, 2, 2, 3, 4, 6, 6):
        used = orders <= order
        weights[used] = np.linalg.lstsq(terms[paper][:, used], coarse[paper], rcond=None)[0]
        misses = np.abs(coarse - terms @ weights)
        noise = 1.5 * float(np.median(misses[paper]))
        paper = misses <= 3 * noise + 1
    difference = tones - np.polynomial.legendre.leggrid2d(y, x, weights.reshape(4, 4))
    floor = max(5 * noise, _LEAST_CONTRAST / 2)
    marks = _marks(difference, floor)
    if marks.any() and _has_soft_edges(marks, tones, floor):
        # That was a shadow. Judge by the nearby paper instead, against which only lines show.
        nearby = ndimage.median_filter(
            difference[::skip, ::skip], _PAPER_CELLS // 4, mode="nearest"
        )
        nearby = np.asarray(Image.fromarray(nearby.astype(np.float32)).resize(tones.shape[::-1]))
        return _marks(difference - nearby, floor)
    return marks


def _marks(difference: Array, floor: float) -> Array:
    darker, lighter = np.quantile(difference, [0.001, 0.999])
    if max(lighter, -darker) < 1.3 * floor:
        return np.zeros(difference.shape, bool)
    ink = difference if lighter > -darker else -difference
    strong = max(min(threshold_otsu(ink.clip(0)), ink.max() / 2), floor)
    return _without_specks(ink > max(0.7 * strong, floor), ink > strong)


def _has_soft_edges(marks: Array, tones: Array, floor: float) -> bool:
    rim = marks & ~ndimage.binary_erosion(marks, border_value=1)
    steps = ndimage.morphological_gradient(tones, max(max(tones.shape) // 100, 5))
    return bool(rim.any() and np.mean(steps[rim] < 1.5 * floor) > 0.1)


def _without_specks(faint: Array, strong: Array) -> Array:
    """The faint marks that hold a strong one, and are no mere grain of the paper."""
    labels, _ = ndimage.label(faint, np.ones((3, 3)))
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    kept = (np.bincount(labels[strong], minlength=len(sizes)) > 0) & (sizes > sizes.max() / 100)
    return np.asarray(kept[labels])
