"""The marks on a photographed sheet of paper: under uneven light, on a desk, among ruled lines."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.measure import approximate_polygon, find_contours
from skimage.morphology import convex_hull_image

from fic.imaging.masks import frames
from fic.imaging.masks.background import (
    CELLS,
    ROUGHEST,
    evaluated,
    fitted_surface,
    flat_colour,
    skip_for,
)
from fic.imaging.masks.pale_parts import with_pale_parts
from fic.imaging.masks.regions import (
    Foreground,
    border_of,
    grown,
    is_mostly_one_piece,
    pieces_holding,
    pieces_of,
    reduced,
    rim_of,
    thick_part,
)
from fic.imaging.masks.ruling import ruling_in, without_ruling
from fic.imaging.samples import PEAK
from fic.support.arrays import Array

LEAST_CONTRAST = 12  # grey levels
_SHEET_CELLS = 240  # the desk is looked for on a grid this fine
_MARGIN = 0.06  # of the picture: marks that lie wholly in it are no part of a drawing
# The step in brightness at a sheet's edge, and the share of desk that must then show.
_DESKS = ((0.07, 0.005), (0.03, 0.1))
_MOST_CORNERS = 8  # of a sheet, as the frame cuts it


class _Sheet(NamedTuple):
    """Where the paper lies, and how many corners it has as the picture's edge cuts it."""

    mask: Array
    corners: int = 4
    is_cut: bool = True


def drawing_on_sheet(channels: Array, tones: Array) -> Foreground | None:
    """None unless there is a desk or a ruling to leave out, and a drawing besides."""
    if min(tones.shape) < 100:
        return None
    sheet = _sheet_in(channels)
    darkness = _darkness(tones, sheet.mask)
    lines = ruling_in(darkness, sheet.mask)
    if sheet.mask.all() and not lines:
        return None
    if lines:
        darkness = without_ruling(darkness, lines)
    marks = _marks(ndimage.gaussian_filter(darkness, 0.6), LEAST_CONTRAST * 0.75)
    # Where the frame cuts off a ruled line or the desk, too little of it is left to be known.
    marks, notes = with_pale_parts(
        channels, _reaching_inwards(marks), sheet.mask, ruled=bool(lines)
    )
    if not marks.any():
        return None
    paper = channels[::3, ::3][(sheet.mask & ~grown(marks, 3))[::3, ::3]]
    flat = flat_colour(paper) if len(paper) else None
    if sheet.mask.all():
        return Foreground(marks, notes or ((frames.BACKDROP,) if flat is not None else ()))
    desk = channels[::3, ::3][~sheet.mask[::3, ::3]]
    if not len(desk) or not _is_paper(sheet, flat, desk, marks, channels[marks]):
        return None
    return Foreground(marks, (*notes, frames.SURROUND) if flat is not None else notes)


def _is_paper(sheet: _Sheet, flat: Array | None, desk: Array, marks: Array, ink: Array) -> bool:
    """Otherwise the "sheet" is a light shape with holes, or the "desk" is part of a drawing."""
    if sheet.is_cut:
        return flat is None or flat.min() < PEAK - 1 or np.ptp(np.median(desk, axis=0)) < 25
    if flat is not None and (sheet.corners > 4 or sheet.mask.mean() < 0.3 or np.ptp(flat) > 50):
        return False
    if marks.sum() < 0.15 * sheet.mask.sum():
        return True
    # A carpet has many holes, and the background shows through them.
    unlike_desk = np.abs(np.median(ink, axis=0) - np.median(desk, axis=0)).max() > LEAST_CONTRAST
    is_mask = flat is not None and np.median(desk) < LEAST_CONTRAST
    return bool(unlike_desk) or (not is_mask and is_mostly_one_piece(marks))


def _reaching_inwards(marks: Array) -> Array:
    margin, inner = round(_MARGIN * min(marks.shape)), np.zeros_like(marks)
    inner[margin : len(marks) - margin, margin : marks.shape[1] - margin] = True
    return np.asarray(marks & pieces_holding(grown(marks, 2), inner))


def _sheet_in(channels: Array) -> _Sheet:
    """The lightest large region that has a few straight sides."""
    height, width = channels.shape[:2]
    skip = max(max(height, width) // _SHEET_CELLS, 1)
    small = reduced(channels, skip)
    small = ndimage.grey_closing(small, (5, 5, 1))  # pencil lines vanish
    small = ndimage.median_filter(small, (3, 3, 1))
    steps, tones = ndimage.morphological_gradient(small, (3, 3, 1)).max(axis=2), small.mean(axis=2)
    for least_step, least_desk in _DESKS:
        found = _sheet_among(steps <= least_step * tones + 2, small)
        if found and 1 - found.mask.mean() >= least_desk:
            inside = ndimage.binary_erosion(found.mask, iterations=2, border_value=1)
            return found._replace(mask=inside.repeat(skip, 0).repeat(skip, 1)[:height, :width])
    return _Sheet(np.ones((height, width), bool))


def _sheet_among(smooth: Array, small: Array) -> _Sheet | None:
    labels, count = ndimage.label(thick_part(smooth, 1))
    shares = np.bincount(labels[smooth], minlength=count + 1)[1:] / smooth.size
    tones = {
        n: np.median(small[labels == n].min(axis=1)) for n in np.flatnonzero(shares > 0.01) + 1
    }
    for least in (0.15, 0.05):  # a large shape may cut the paper into pieces
        if not (large := [n for n in tones if shares[n - 1] > least]):
            continue
        lightest = max(large, key=tones.__getitem__)
        alike = [n for n in tones if abs(tones[n] - tones[lightest]) <= 0.15 * tones[lightest]]
        if found := _as_sheet(np.isin(labels, alike if least < 0.15 else lightest), small):
            return found
    return None


def _as_sheet(region: Array, small: Array) -> _Sheet | None:
    hull = convex_hull_image(region)
    if hull.all() or hull.mean() < 0.15:
        return None
    outline = max(find_contours(np.pad(hull, 1), 0.5), key=len)
    corners, main_corners = (
        len(approximate_polygon(outline, share * max(hull.shape))) - 2 for share in (0.01, 0.03)
    )
    band = hull & ~ndimage.binary_erosion(hull, None, 3, border_value=1)
    is_whole = ndimage.binary_fill_holes(region).sum() >= 0.93 * hull.sum()
    is_quadrangle = main_corners <= 4 and region[band].mean() > 0.65
    if corners > _MOST_CORNERS or not (is_whole or is_quadrangle):
        return None
    paper = small[region & ~ndimage.binary_erosion(hull, None, 3)].mean(axis=0)
    if (np.abs(small[~hull] - paper) > 0.07 * paper).any(axis=1).mean() < 0.05:
        return None
    return _Sheet(hull, main_corners, bool(border_of(hull).any()))


def _darkness(tones: Array, sheet: Array) -> Array:
    """How far each pixel is below the paper, in the levels that it would have on white paper."""
    skip = skip_for(tones.shape)
    coarse, usable = tones[::skip, ::skip], sheet[::skip, ::skip]
    lightest = usable & (coarse > 0.75 * ndimage.maximum_filter(coarse * usable, CELLS))
    weights, _ = fitted_surface(coarse, usable, lightest)
    white = np.maximum(evaluated(weights, tones.shape, skip)[..., 0], 1)
    # A shadow is too sharp for that surface, but much wider than a line, and paler than ink.
    share = (tones / white).astype(np.float32)
    nearby = ndimage.median_filter(np.where(usable, share[::skip, ::skip], 1), 11, mode="nearest")
    nearby = np.where(ndimage.minimum_filter(nearby, 7) > 0.7, nearby, 1).astype(np.float32)
    share /= np.asarray(Image.fromarray(nearby).resize(tones.shape[::-1]))
    return np.where(sheet, 200 * (1 - share), 0).clip(-LEAST_CONTRAST / 2).astype(np.float32)


def marks_on(tones: Array) -> Array | None:
    """What departs from a smooth background, light or dark. None if there is no such background."""
    tones = ndimage.gaussian_filter(tones, max(tones.shape) / 1500 + 0.5)
    skip = skip_for(tones.shape)
    coarse = tones[::skip, ::skip]
    border = np.ones(coarse.shape, bool)
    border[2:-2, 2:-2] = False
    weights, noise = fitted_surface(coarse, border | True, border)
    difference = tones - evaluated(weights, tones.shape, skip)[..., 0]
    uneven = ndimage.uniform_filter(difference[::skip, ::skip], 5)  # grain averages out of this
    if np.median(np.abs(uneven)) > ROUGHEST and noise > ROUGHEST:
        return None
    floor = max(5 * noise, LEAST_CONTRAST / 2)
    marks = _marks(difference, floor)
    if marks.any() and _has_soft_edges(marks, tones, floor):
        # That was a shadow. Judge by the nearby paper instead, against which only lines show.
        nearby = ndimage.median_filter(difference[::skip, ::skip], CELLS // 4, mode="nearest")
        nearby = np.asarray(Image.fromarray(nearby.astype(np.float32)).resize(tones.shape[::-1]))
        marks = _marks(difference - nearby, floor)
    return marks


def _marks(difference: Array, floor: float) -> Array:
    darker, lighter = np.quantile(difference, [0.001, 0.999])
    if max(lighter, -darker) < 1.3 * floor:
        return np.zeros(difference.shape, bool)
    ink = difference if lighter > -darker else -difference
    strong = max(min(threshold_otsu(ink.clip(0)), ink.max() / 2), floor)
    return _without_specks(ink > max(0.7 * strong, floor), ink > strong)


def _has_soft_edges(marks: Array, tones: Array, floor: float) -> bool:
    rim = rim_of(marks)
    steps = ndimage.morphological_gradient(tones, max(max(tones.shape) // 100, 5))
    return bool(rim.any() and np.mean(steps[rim] < 1.5 * floor) > 0.1)


def _without_specks(faint: Array, strong: Array) -> Array:
    """The faint marks that hold a strong one, and are no mere grain of the paper."""
    labels, sizes = pieces_of(faint)
    kept = (np.bincount(labels[strong], minlength=len(sizes)) > 0) & (sizes > sizes.max() / 100)
    return np.asarray(kept[labels])
