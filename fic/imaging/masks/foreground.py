"""Telling a set from its background, in pictures as people bring them."""

import math

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from fic.imaging.masks import frames, paper
from fic.imaging.masks.background import flat_colour
from fic.imaging.masks.pale_parts import with_pale_parts
from fic.imaging.masks.regions import Foreground, border_of, bounds_of, is_mostly_one_piece, rim_of
from fic.imaging.picture import LUMA_WEIGHTS, Picture
from fic.imaging.reading import Source, picture_of
from fic.imaging.samples import PEAK
from fic.support.arrays import Array

_STRAY = 0.01  # a smaller share of transparent pixels outlines nothing
_EITHER = "either colour could be the set, and the {} one was taken; `invert=True` takes the other"


def foreground(
    source: Picture | Source, *, invert: bool = False, threshold: float | None = None
) -> Foreground:
    """The set in a picture. A boolean array is taken as it is.

    Where the picture has transparent parts, the set is the rest. Otherwise the background is the
    colour of the corners, or the paper of a photographed drawing. `threshold` parts the two at a
    level in the picture's own units, and `invert` takes the background instead.
    """
    if isinstance(source, np.ndarray | list) and np.asarray(source).dtype == bool:
        mask, notes = np.asarray(source), tuple[str, ...]()
    else:
        picture = source if isinstance(source, Picture) else picture_of(source, keep_type=True)
        mask, notes = _found(picture) if threshold is None else _thresholded(picture, threshold)
        notes = (*picture.losses, *(() if invert else notes), *frames.notes_on(mask != invert))
    mask = ~mask if invert else mask
    if not mask.any():
        raise ValueError("the picture is blank: no shape stands out from its background")
    return Foreground(mask, notes)


def boundary_of(mask: Array) -> Array:
    """The set's pixels that touch the background. The frame is no boundary: it cuts a coast off."""
    boundary = rim_of(mask)
    if not boundary.any():
        raise ValueError("the set fills the picture, so it has no outline")
    return boundary


def _thresholded(picture: Picture, threshold: float) -> Foreground:
    values = np.atleast_3d(picture.values)
    tones = values[..., :3] @ LUMA_WEIGHTS if picture.is_colour else values[..., 0]
    opaque = _opaque(picture)
    low, high = float(tones[opaque].min(initial=tones.max())), float(tones.max())
    if not (math.isfinite(threshold) and low <= threshold < high):
        raise ValueError(
            f"the threshold must lie within the picture's levels, from {low:g} to under {high:g}; "
            f"got {threshold:g}"
        )
    mask, notes = one_side(_spread(tones > threshold, opaque))
    return Foreground(mask & opaque, notes)


def _opaque(picture: Picture) -> Array:
    if not picture.has_alpha:
        return np.ones(picture.pixels.shape[:2], bool)
    alpha = picture.pixels[..., -1]
    return np.asarray(alpha > alpha.max() // 2)


def _spread(pixels: Array, opaque: Array) -> Array:
    """Each transparent pixel takes the colour of the nearest opaque one."""
    if opaque.all() or not opaque.any():
        return pixels
    nearest = ndimage.distance_transform_edt(~opaque, return_distances=False, return_indices=True)
    return np.asarray(pixels[tuple(nearest)])


def _found(picture: Picture) -> Foreground:
    pixels, opaque = np.atleast_3d(picture.pixels), _opaque(picture)
    shades = pixels[..., :-1] if picture.has_alpha else pixels
    if opaque.all():
        return _by_colour(shades)
    if not opaque.any():  # some programs fill a fourth channel that they do not use with zeros
        mask, notes = _by_colour(shades) if np.ptp(shades, axis=(0, 1)).any() else (opaque, ())
        return Foreground(mask, (*notes, "it is wholly transparent, so its colours were used"))
    # A page with transparent corners or margins holds a drawing. Any other outline is the shape.
    is_page = opaque[bounds_of(opaque)].mean() > 0.95 and np.ptp(shades[opaque], axis=0).any()
    if is_page or opaque.mean() > 1 - _STRAY:
        mask, notes = _by_colour(_spread(shades, opaque))
        if mask.any() or opaque.mean() > 1 - _STRAY:
            return Foreground(mask & opaque if opaque.mean() < 1 - _STRAY else mask, notes)
    as_ink = PEAK - pixels[..., -1:] * np.float32(PEAK / pixels[..., -1].max())
    return with_pale_parts(as_ink, opaque)


def _by_colour(shades: Array) -> Foreground:
    first = shades[0, 0]
    other: Array = np.asarray((shades != first).any(axis=2))
    if not other.any():  # all set if it is dark, and all paper if it is light
        return Foreground(other | (first.mean() < np.iinfo(shades.dtype).max / 2))
    if (framed := within_frame(shades)) is not None:
        return framed
    second = shades[np.unravel_index(other.argmax(), other.shape)]
    if (shades[other] == second).all():
        return one_side(other == (second.mean() > first.mean()))
    if _holds_labels(shades):
        return one_side(np.asarray(shades.any(axis=2)))
    channels = shades.astype(np.float32)
    if shades.dtype != np.uint8:
        low, high = np.quantile(channels, (1e-5, 1 - 1e-5), method="nearest")
        channels = (channels.clip(low, high) - low) * np.float32(PEAK / (high - low or 1))
    tones = _most_telling_tones(channels)
    if np.ptp(tones) < paper.LEAST_CONTRAST:
        return with_pale_parts(channels, np.zeros(tones.shape, bool))
    if (drawing := paper.drawing_on_sheet(channels, tones)) is not None:
        return drawing
    light = tones > threshold_otsu(tones)
    spread = np.abs(tones - np.where(light, np.median(tones[light]), np.median(tones[~light])))
    if np.mean(spread) < 0.06 * (tones[light].mean() - tones[~light].mean()):  # two clean tones
        shape, notes = one_side(light)
        ink = np.abs(tones - np.median(tones[~shape]))
        ink = ink > 0.45 * np.quantile(ink[shape], 0.9)  # half covered counts
        mask, more = with_pale_parts(channels, ink)
        return Foreground(mask, (*notes, *more))
    if (marks := paper.marks_on(tones)) is not None:
        return with_pale_parts(channels, marks)
    mask = light if border_of(light).mean() < 0.5 else ~light
    note = (
        f"the picture has no plain background, so its {'light' if mask is light else 'dark'} parts "
        "were taken, by Otsu's threshold; `threshold=` sets another, and `invert=True` takes the "
        "rest"
    )
    return Foreground(mask, (note,))


def within_frame(shades: Array) -> Foreground | None:
    """The drawing on a flat, light rectangle with a dark frame at the picture's edge, if any."""
    tones = shades.max(axis=2)
    box = frames.inside_of_frame(
        tones > (float(tones.max()) + float(np.median(border_of(tones)))) / 2
    )
    if box is None or flat_colour(border_of(shades[box][2:-2, 2:-2]).astype(float)) is None:
        return None
    box = tuple(slice(span.start + 1, span.stop - 1) for span in box)  # the frame's blur
    mask, (inner, notes) = np.zeros(tones.shape, bool), _by_colour(shades[box])
    mask[box] = inner
    return Foreground(mask, (*notes, frames.SURROUND))


def _holds_labels(shades: Array) -> bool:
    """Objects numbered from 1, perhaps with a few pixels at one high level, such as 255."""
    low = shades < paper.LEAST_CONTRAST
    high, numbered = shades[~low], shades[low & (shades > 0)]
    if shades.min() > 0 or len(high) >= len(numbered):
        return False
    return not len(high) or (np.ptp(high) == 0 and np.ptp(numbered) == 0)


def _most_telling_tones(channels: Array) -> Array:
    """Brightness, unless one colour channel has far more contrast, as for yellow on white."""
    grey = channels.mean(axis=2)
    best = channels[..., channels[::4, ::4].std(axis=(0, 1)).argmax()]
    return np.asarray(best if best.std() > 2 * grey.std() else grey)


def one_side(light: Array) -> Foreground:
    """Of a picture's two colours, the one that is the set."""
    corners = light[[0, 0, -1, -1], [0, -1, 0, -1]]
    if light.all() or not light.any():
        return Foreground(~light)
    if corners.all() or not corners.any():
        inner = light != corners[0]
        spans = min(np.divide(inner[bounds_of(inner)].shape, light.shape))
        at_border = border_of(inner).mean()
        if spans < 0.97 or (at_border and at_border < 0.25):
            return Foreground(inner)
        # Cropped to its set, a carpet has that colour all round, and a dust in its corners.
        finer = _roughness(~inner) > max(0.2, 1.5 * _roughness(inner))
        is_carpet = (
            not at_border
            and (not corners[0] or inner.mean() < 0.5)
            and not is_mostly_one_piece(inner)
        )
        mask = ~inner if finer or is_carpet else inner
        if not at_border and mask is inner:
            return Foreground(inner)
    else:
        mask = light if light.mean() < 0.35 else ~light
    return Foreground(mask, (_EITHER.format("light" if light[mask][0] else "dark"),))


def _roughness(mask: Array) -> float:
    return float(rim_of(mask).sum() / mask.sum())
