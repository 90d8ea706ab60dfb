"""The marks on a photographed sheet of paper: under uneven light, on a desk, among ruled lines."""

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.measure import approximate_polygon, find_contours
from skimage.morphology import convex_hull_image

from fic.imaging.masks.ruling import ruling_in, without_ruling
from fic.support.arrays import Array

LEAST_CONTRAST = 12  # grey levels
_PAPER_CELLS = 48  # the paper's shading is judged on a grid this fine
_ROUGHEST_PAPER = 6  # grey levels from a smooth surface
_SHEET_CELLS = 240  # the desk is looked for on a grid this fine
_MARGIN = 0.06  # of the picture: marks that lie wholly in it are no part of a drawing
_MOST_CORNERS = 8  # of a sheet, as the frame cuts it


def drawing_on_sheet(tones: Array) -> Array | None:
    """None unless there is a desk or a ruling to leave out, and a drawing besides."""
    if min(tones.shape) < 100:
        return None
    sheet, cut_by_frame = _sheet_in(tones)
    darkness = _darkness(tones, sheet)
    lines = ruling_in(darkness, sheet)
    if sheet.all() and not lines:
        return None
    if lines:
        darkness = without_ruling(darkness, lines)
    marks = _marks(ndimage.gaussian_filter(darkness, 0.6), LEAST_CONTRAST * 0.75)
    # Where the frame cuts off a ruled line or the desk, too little of it is left to be known.
    margin = round(_MARGIN * min(marks.shape))
    labels, _ = ndimage.label(ndimage.maximum_filter(marks, 5))
    marks &= np.isin(labels, labels[margin:-margin, margin:-margin])
    if not marks.any():
        return None
    # Otherwise the "sheet" is a light shape with holes, or the "ruling" is the drawing.
    plausible = cut_by_frame or marks.sum() < 0.15 * sheet.sum()
    return marks if plausible or _is_one_shape_on_paper(marks, tones[sheet & ~marks]) else None


def _is_one_shape_on_paper(marks: Array, around: Array) -> bool:
    """Photographed paper is never one even tone, and a carpet has many holes."""
    sizes = np.bincount(ndimage.label(marks)[0][marks])
    return bool(np.ptp(np.quantile(around, (0.25, 0.75))) > 3 and sizes.max() > 0.5 * sizes.sum())


def _sheet_in(tones: Array) -> tuple[Array, bool]:
    """The lightest large region that has a few straight sides, and whether it meets the frame."""
    whole, skip = np.ones(tones.shape, bool), max(max(tones.shape) // _SHEET_CELLS, 1)
    small = np.asarray(Image.fromarray(tones).reduce(skip))
    small = ndimage.median_filter(ndimage.grey_closing(small, 5), 3)  # pencil lines vanish
    edges = ndimage.morphological_gradient(small, 3) > 0.07 * small + 2
    labels, _ = ndimage.label(~edges)
    large = np.flatnonzero(np.bincount(labels.ravel())[1:] > 0.15 * small.size) + 1
    if not len(large):
        return whole, True
    region = labels == max(large, key=lambda label: np.median(small[labels == label]))
    filled, hull = ndimage.binary_fill_holes(region), convex_hull_image(region)
    outline = max(find_contours(np.pad(hull, 1), 0.5), key=len)
    corners = len(approximate_polygon(outline, 0.01 * max(small.shape))) - 2
    if hull.mean() > 0.995 or filled.sum() < 0.93 * hull.sum() or corners > _MOST_CORNERS:
        return whole, True
    if (
        small[~hull] < 0.93 * small[hull & ~ndimage.binary_erosion(hull, None, 3)].mean()
    ).mean() < 0.05:
        return whole, True
    inside = ndimage.binary_erosion(hull, iterations=2, border_value=1)
    sheet = inside.repeat(skip, 0).repeat(skip, 1)[: len(tones), : tones.shape[1]]
    return sheet, bool(hull[[0, -1]].any() or hull[:, [0, -1]].any())


def _darkness(tones: Array, sheet: Array) -> Array:
    """How far each pixel is below the paper, in the levels that it would have on white paper."""
    skip = max(max(tones.shape) // (3 * _PAPER_CELLS), 1)
    coarse, usable = tones[::skip, ::skip], sheet[::skip, ::skip]
    lightest = usable & (coarse > 0.75 * ndimage.maximum_filter(coarse * usable, _PAPER_CELLS))
    weights, _ = _surface(coarse, usable, lightest)
    white = np.maximum(_evaluated(weights, tones.shape, skip), 1)
    # A shadow is too sharp for that surface, but much wider than a line, and paler than ink.
    share = (tones / white).astype(np.float32)
    nearby = ndimage.median_filter(np.where(usable, share[::skip, ::skip], 1), 11, mode="nearest")
    nearby = np.where(ndimage.minimum_filter(nearby, 7) > 0.7, nearby, 1).astype(np.float32)
    share /= np.asarray(Image.fromarray(nearby).resize(tones.shape[::-1]))
    return np.where(sheet, 200 * (1 - share), 0).clip(-LEAST_CONTRAST / 2).astype(np.float32)


def _surface(coarse: Array, usable: Array, paper: Array) -> tuple[Array, float]:
    """Fit a smooth surface to the paper, from a first guess at where that is. And its noise."""
    rows, columns = np.meshgrid(*(np.arange(n) * 2 / n - 1 for n in coarse.shape), indexing="ij")
    terms = np.polynomial.legendre.legvander2d(rows, columns, [3, 3])
    orders = np.add.outer(np.arange(4), np.arange(4)).ravel()
    weights = np.zeros(len(orders))
    for order in (0, 1, 1, 2, 2, 2, 3, 4, 6, 6):
        used = orders <= order
        weights[used] = np.linalg.lstsq(terms[paper][:, used], coarse[paper], rcond=None)[0]
        misses = np.abs(coarse - terms @ weights)
        noise = 1.5 * float(np.median(misses[paper]))
        paper = usable & (misses <= 3 * noise + 1)
    return weights.reshape(4, 4), noise


def _evaluated(weights: Array, shape: tuple[int, ...], skip: int) -> Array:
    y, x = (np.arange(n) * 2 / (-(-n // skip) * skip) - 1 for n in shape)
    return np.asarray(np.polynomial.legendre.leggrid2d(y, x, weights))


def marks_on(tones: Array) -> Array | None:
    """What departs from a smooth background, light or dark. None if there is no such background."""
    tones = ndimage.gaussian_filter(tones, max(tones.shape) / 1500 + 0.5)
    skip = max(max(tones.shape) // (3 * _PAPER_CELLS), 1)
    coarse = tones[::skip, ::skip]
    border = np.ones(coarse.shape, bool)
    border[2:-2, 2:-2] = False
    weights, noise = _surface(coarse, border | True, border)
    difference = tones - _evaluated(weights, tones.shape, skip)
    uneven = ndimage.uniform_filter(difference[::skip, ::skip], 5)  # grain averages out of this
    if np.median(np.abs(uneven)) > _ROUGHEST_PAPER and noise > _ROUGHEST_PAPER:
        return None
    floor = max(5 * noise, LEAST_CONTRAST / 2)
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
