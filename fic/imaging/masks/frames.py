"""The frame, axes, grid and panel of a plot, which are easily taken for part of its set."""

import numpy as np
from scipy import ndimage

from fic.imaging.masks.background import CLEAR
from fic.imaging.masks.regions import (
    Foreground,
    border_of,
    bounds_of,
    grown,
    is_mostly_one_piece,
    pieces_holding,
    pieces_of,
    thick_part,
)
from fic.support.arrays import Array

_COUNTED = (
    "a frame or axes seem to be counted as part of the set, with any labels; "
    "crop them off, or save the picture without them"
)
BACKDROP = "a pale panel, frame or grid was left out, but its labels may count; look at the mask"
SURROUND = "what surrounds the light area was left out, as a frame or a desk; look at the mask"

_LONG = 0.6  # of the set's extent
_THICKEST, _THICKEST_FRAME = 0.025, 0.08  # likewise
_PALE = 0.35  # of the ink's contrast
_FREE = 0.4  # of a line's length, with nothing on either side


def notes_on(mask: Array) -> tuple[str, ...]:
    return (_COUNTED,) if _has_frame(mask) else ()


def _has_frame(mask: Array) -> bool:
    """Whether long straight lines run across and down, beside a set that is not made of such."""
    if not mask.any():
        return False
    mask = mask[bounds_of(mask)]
    if _is_boxed(mask):
        return True
    across, down = _rules(mask), _rules(mask.T).T
    if not (across.any() and down.any()):
        return _has_ticks(mask, across) or _has_ticks(mask.T, down.T)
    rules = across | down
    rest = mask & ~grown(rules, 1)
    if rest.sum() < 0.15 * rules.sum():
        return False
    attached = pieces_holding(mask, rules)
    if (rest & ~attached).sum() > 0.5 * rest.sum():
        return True
    # A set may touch its axes, but it fills much of their span, and their labels stand apart.
    labels = pieces_of(rest & ~attached)[1]
    spans = across.any(axis=0).mean(), down.any(axis=1).mean()
    is_box = across[[0, -1]].any(axis=1).all() and down[:, [0, -1]].any(axis=0).all()
    return bool(min(spans) > 0.75 and (len(labels) > 6 or (is_box and rest.sum() > rules.sum())))


def _is_boxed(mask: Array) -> bool:
    """Whether a rectangle goes round the rest, without touching it."""
    if min(mask.shape) < 30 or border_of(grown(mask, 1)).mean() < 0.95:
        return False
    labels, _ = pieces_of(mask)
    box = labels == np.bincount(border_of(labels)[border_of(mask)]).argmax()
    width = int(_THICKEST_FRAME * min(mask.shape))
    return bool(
        not box[width:-width, width:-width].any() and (mask & ~box).sum() > 0.02 * box.sum()
    )


def _rules(mask: Array) -> Array:
    """The thin level lines that are long, and free on both sides for most of their way."""
    length, thickest = int(_LONG * mask.shape[1]) | 1, max(int(_THICKEST * max(mask.shape)), 3)
    rules = np.zeros_like(mask)
    if length < 30:
        return rules
    rows = np.flatnonzero(mask.sum(axis=1) >= length)
    runs = ndimage.minimum_filter1d(mask[rows], length, axis=1, mode="constant")
    rules[rows] = ndimage.maximum_filter1d(runs, length, axis=1)
    padded = np.pad(mask, ((3, 3), (0, 0)))
    for band, span in ndimage.find_objects(ndimage.label(rules)[0]):
        beside = padded[[band.start, band.start + 1, band.stop + 4, band.stop + 5], span]
        if band.stop - band.start > thickest or 1 - beside.any(axis=0).mean() < _FREE:
            rules[band, span] = False
    return rules


def _has_ticks(mask: Array, rules: Array) -> bool:
    """Whether a lone level line is an axis: short marks stand on it, evenly spaced."""
    short = max(len(mask), mask.shape[1]) // 25
    padded = np.pad(mask, ((short + 3, short + 3), (0, 0)))
    for band, span in ndimage.find_objects(ndimage.label(rules)[0]):
        for side in (padded[band.stop + short + 4 :], padded[band.start + short + 1 :: -1]):
            ticks = side[0, span] & ~side[: short + 1, span].all(axis=0)
            gaps = np.diff(np.flatnonzero(np.diff(ticks.astype(int), prepend=0) > 0))
            if len(gaps) >= 3 and np.ptp(gaps) <= 2 and ticks.mean() < 0.1:
                return not pieces_holding(mask, rules).sum() > 0.7 * mask.sum()
    return False


def without_backdrop(mask: Array, distance: Array) -> Foreground:
    """`distance` is each pixel's from the background's colour."""
    if not mask.any():
        return Foreground(mask)
    pale = mask & (distance < _PALE * np.quantile(distance[mask], 0.998))
    if not pale.any() or not (backdrop := _backdrop_in(pale, mask & ~pale, distance)).any():
        return Foreground(mask)
    return Foreground(mask & ~backdrop, (BACKDROP,))


def _backdrop_in(pale: Array, ink: Array, distance: Array) -> Array:
    """A pale grid or frame; or a pale, upright rectangle under the ink, with all around it."""
    reach = max(max(ink.shape) // 150, 2)
    area = thick_part(
        ~thick_part(distance <= CLEAR, reach), 3 * reach
    )  # white grid lines are closed
    if area.mean() > 0.25:
        box = bounds_of(area)
        inner = tuple(slice(span.start + 2 * reach, span.stop - 2 * reach) for span in box)
        is_panel = (
            ink[inner].size and area[box].mean() > 0.97 and border_of(pale[inner]).mean() > 0.8
        )
        if is_panel and ink[inner].sum() > max(0.3 * ink.sum(), 0.003 * ink[inner].size):
            outside = np.ones_like(pale)
            outside[box] = False
            return np.asarray(pale | outside)
    both = pale | ink
    box, rules = bounds_of(both), np.zeros_like(pale)
    across, down = _rules(both[box]) & pale[box], _rules(both[box].T).T & pale[box]
    rules[box] = across | down
    if not (across.any() and down.any()) or rules.sum() < 0.05 * pale.sum():
        return np.zeros_like(pale)
    return np.asarray(pale & ~grown(thick_part(pale, reach), reach))


def inside_of_frame(light: Array) -> tuple[slice, ...] | None:
    """If the light pixels are a rectangle with a drawing on it, within a dark frame: its place."""
    if border_of(light).any() or not light.any():
        return None
    box = bounds_of(light)
    marks = ~light[box]
    if marks.size < 0.4 * light.size or min(marks.shape) < 30 or not 0 < marks.mean() < 0.6:
        return None
    if border_of(marks).mean() > 0.02:
        return None
    # A light carpet on black is such a rectangle too, with a square hole in the very middle.
    labels = pieces_of(marks)[0]
    middle = marks & (labels == labels[len(marks) // 2, marks.shape[1] // 2])
    if middle.any() and middle[bounds_of(middle)].all():
        return None
    if not is_mostly_one_piece(marks) and marks[bounds_of(marks)].size > 0.8 * marks.size:
        return None
    return box
