"""The parts of a shape that one threshold misses: pale, yellow, or on the other side of the ground.

They differ clearly from the background in some channel. So do shadows, the blur beside dark ink,
JPEG's ripples and the panel of a plot, which are told apart here.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from fic.imaging.masks import frames
from fic.imaging.masks.background import CLEAR, Background, background_of
from fic.imaging.masks.regions import (
    Foreground,
    grown,
    pieces_holding,
    pieces_of,
    reduced,
    rim_of,
    thick_part,
)
from fic.support.arrays import Array

_CLEAR_ON_PAPER, _FAINT = 12, 3
_RIPPLE, _RIPPLE_REACH = 0.25, 16  # of an edge's height; and pixels, a block of JPEG's colour
_DARKEST_SHADOW = 0.5  # of the background's brightness
_SOFT = 0.35  # of a shadow's outline, at least
_PHOTOGRAPH_SIDE = 1000  # a larger one is judged on a copy of at most this size
_WORTH_A_WORD = 0.02  # of the set's area


class _Contrast(NamedTuple):
    """A picture against its background.

    Attributes:
        difference: Signed, by channel.
        distance: The largest difference in any channel.
        grey: Where the background is only darkened or lightened, as by a shadow.
        floor: The least distance that is clear.
        reach: How many pixels an edge is blurred to either side.
    """

    background: Background
    difference: list[Array]
    distance: Array
    grey: Array
    darker: Array
    floor: float
    reach: int

    def covered(self) -> Array:
        """At an edge, a pixel counts if it is half covered."""
        nearby = ndimage.maximum_filter(self.distance, 2 * self.reach + 1)
        return np.asarray((self.distance > self.floor) & (2 * self.distance >= nearby))


def with_pale_parts(
    channels: Array, ink: Array, sheet: Array | None = None, *, ruled: bool = False
) -> Foreground:
    """`ink` is what a threshold took, and `sheet` is where the background lies."""
    sheet = np.ones_like(ink) if sheet is None else sheet
    if (background := background_of(channels, sheet, ink)) is None:
        return Foreground(ink)
    if background.is_flat:
        return _completed(channels, background, ink, sheet, ruled)
    if (factor := -(-max(ink.shape) // _PHOTOGRAPH_SIDE)) > 1:
        return _by_a_copy(channels, ink, sheet, factor, ruled)
    found = _completed(channels, background, ink, sheet, ruled)
    body = thick_part(found.mask, 2)
    if (body & ~ink).sum() > 0.3 * found.mask.sum():
        # The threshold was set by scraps of a pale shape, and so low that it took grain too.
        return _completed(channels, background, body, sheet, ruled)
    return found


def _by_a_copy(channels: Array, ink: Array, sheet: Array, factor: int, ruled: bool) -> Foreground:
    """The ink keeps its own pixels, and only the changes are enlarged."""

    def enlarged(mask: Array) -> Array:
        image, (height, width) = Image.fromarray(mask * np.uint8(255)), ink.shape
        box = (0, 0, width / factor, height / factor)
        return np.asarray(image.resize((width, height), Image.Resampling.BILINEAR, box)) > 127

    small_ink, small_sheet = reduced(ink, factor)[..., 0] > 0, reduced(sheet, factor)[..., 0] == 1
    mask, notes = with_pale_parts(reduced(channels, factor), small_ink, small_sheet, ruled=ruled)
    added = mask & grown(mask & ~small_ink, 2)
    return Foreground((ink & enlarged(grown(mask, 1))) | enlarged(added), notes)


def _completed(
    channels: Array, background: Background, ink: Array, sheet: Array, ruled: bool
) -> Foreground:
    contrast = _contrast(channels, background, sheet, ink)
    if background.is_flat and not (contrast.distance > _FAINT)[~grown(ink, contrast.reach)].any():
        return frames.without_backdrop(ink, contrast.distance)
    shadows, fringe = _shadows(contrast)
    wide = grown(thick_part(shadows, contrast.reach + 1), contrast.reach) & shadows
    if not background.is_flat and (ink & wide).sum() < 0.5 * ink.sum():
        ink = ink & ~wide
    pale = _parts_beside(ink, contrast.covered() & ~shadows & ~fringe, contrast)
    if ruled or not background.is_flat:
        ink, pale = _without_surroundings(ink, pale, sheet, contrast.reach, ruled)
    mask, notes = ink | pale, tuple[str, ...]()
    if background.is_flat:
        mask, notes = frames.without_backdrop(mask, contrast.distance)
    return Foreground(mask, notes or _left_out(mask, shadows, sheet, contrast))


def _contrast(channels: Array, background: Background, sheet: Array, ink: Array) -> _Contrast:
    colours = np.moveaxis(background.colours.astype(np.float32), -1, 0)
    difference = [(channels[..., n] - colour) * sheet for n, colour in enumerate(colours)]
    floor = float(CLEAR)
    if not background.is_flat:
        blur = max(sheet.shape) / 1500 + 0.5
        difference = [ndimage.gaussian_filter(plane, blur) for plane in difference]
        floor = max(_CLEAR_ON_PAPER, 4 * background.noise)
    distance, light = _largest(map(np.abs, difference)), np.maximum(colours, 1)
    gain = sum(difference) / light.sum(axis=0)
    tint = _largest(np.abs(one - gain * own) for one, own in zip(difference, light, strict=True))
    grey = (gain > -_DARKEST_SHADOW) & (tint < 0.25 * distance + 0.4 * floor)
    return _Contrast(background, difference, distance, grey, gain < 0, floor, _reach(distance, ink))


def _largest(planes: Iterable[Array]) -> Array:
    return functools.reduce(np.maximum, planes)


def _reach(distance: Array, ink: Array) -> int:
    """An edge's height over its slope is its width."""
    rim, widest = rim_of(ink), max(max(ink.shape) // 60, 2)
    if not rim.any():
        return 2
    step, height = (ndimage.morphological_gradient(distance, 2 * n + 1)[rim] for n in (1, widest))
    width = 2 * np.median((height / np.maximum(step, 1))[step >= np.quantile(step, 0.7)])
    return int(np.clip(round(0.8 * width), 2, widest))


def _shadows(contrast: _Contrast) -> tuple[Array, Array]:
    """Grey areas that fade into the background with no edge, and the grey pixels beside them.

    In a photograph, the light may also be uneven in colour.
    """
    differs = contrast.distance > contrast.floor
    grey, darker = contrast.grey, contrast.darker
    planes = [contrast.distance] if contrast.background.is_flat else contrast.difference
    near, far = (
        _largest(ndimage.morphological_gradient(plane, side) for plane in planes)
        for side in (2 * contrast.reach - 1, 6 * contrast.reach + 1)
    )
    bare = near[(contrast.distance > 0) & ~differs]
    grain = 0 if contrast.background.is_flat or not len(bare) else 2.5 * float(np.median(bare))
    height = ndimage.maximum_filter(contrast.distance, 2 * contrast.reach - 1)
    edges = ((near > 0.4 * far) | (near > 0.75 * height)) & (
        near > max(0.5 * contrast.floor, grain)
    )
    beside_bare = grown(~differs & ~edges, 1)
    shadows = np.zeros_like(differs)
    cast = ~grey & ~pieces_holding(differs & ~grey, contrast.distance > 2.5 * contrast.floor)
    for kind in [grey & darker] if contrast.background.is_flat else [grey, cast]:
        smooth = differs & kind & ~edges
        (labels, sizes), rim = pieces_of(smooth), rim_of(smooth)
        soft, whole = (
            np.bincount(labels[some], minlength=len(sizes)) for some in (rim & beside_bare, rim)
        )
        shadows |= ((soft > _SOFT * whole) & (sizes > (3 * contrast.reach) ** 2))[labels]
    return shadows, grey & darker & grown(shadows, 2 * contrast.reach)


def _parts_beside(ink: Array, candidates: Array, contrast: _Contrast) -> Array:
    """The candidates that are more than the ink's own blur, ripples or specks of dirt."""
    distance, reach = contrast.distance, contrast.reach
    away = candidates & ~grown(ink, reach)
    if contrast.background.is_flat and not away.any():
        return away
    highest = ndimage.maximum_filter(distance, 2 * (_RIPPLE_REACH + reach) + 1)
    bare = (highest > contrast.floor) & ~grown(distance > contrast.floor, reach)
    sure = away
    if np.count_nonzero(distance[bare] > 1) > 0.02 * bare.sum():  # it has ripples or grain
        wide = thick_part(away, reach + 1)
        away = away & ((distance > _RIPPLE / 2 * highest) | wide)
        sure = away & ((distance > _RIPPLE * highest) | wide)
    if contrast.background.is_flat:
        least = 4.0
    else:
        least = (0.012 * max(ink.shape)) ** 2
        # A leaf's shadow is too narrow to have a soft side, but it keeps close to the leaf.
        sure = sure & (distance > 1.3 * contrast.floor) & ~(contrast.grey & grown(ink, 4 * reach))
    parts = pieces_holding(away, sure, least)
    # Beside darker ink a pale pixel seems less than half covered, which would leave a seam.
    gaps = ~thick_part(~(parts | ink), 2 * reach)
    seam = gaps & (distance > contrast.floor / 2)
    joined = (grown(parts, reach + 1) & candidates) | (grown(parts, 2 * reach) & seam)
    if not contrast.background.is_flat:  # the holes that grain leaves in a filled shape
        within = ndimage.binary_fill_holes(gaps) | (~contrast.grey & grown(ink, 2 * reach))
        joined |= thick_part(candidates, 2 * reach) & within
    return np.asarray(joined & ~ink)


def _without_surroundings(
    ink: Array, pale: Array, sheet: Array, reach: int, ruled: bool
) -> tuple[Array, Array]:
    """Printed lines and strips of desk run to the edge of the sheet, and a drawing does not."""
    around, both, side = ~np.pad(sheet, 1), ink | pale, min(sheet.shape)
    edge, margin, outer = (
        grown(around, width)[1:-1, 1:-1] for width in (reach + 1, side // 16, side // 4)
    )
    body = grown(thick_part(both, reach + 1), reach) & both
    lines = both & ~body if ruled else pieces_holding(both & ~body, edge)
    if ruled and body.sum() > 0.5 * both.sum():
        ink = ink & ~pieces_holding(lines, edge)
    strips = pieces_holding(ink, edge, side / 4) & ~pieces_holding(ink, ~outer)
    ink = ink & ~strips if (ink & ~strips).any() else ink
    pale = pale & ~lines
    if ruled:  # where a line meets the pencil, the two seem thick together
        pale = pieces_holding(pale, thick_part(pale, 2 * reach + 1))
    pale = pieces_holding(pale, ~margin) | pieces_holding(pale, grown(ink, 1))
    pale &= ~pieces_holding(pale, edge) | pieces_holding(pale | ink, ~outer)
    return ink, pale


def _left_out(mask: Array, shadows: Array, sheet: Array, contrast: _Contrast) -> tuple[str, ...]:
    rest = sheet & ~grown(mask, 2 * contrast.reach)
    least = max(_WORTH_A_WORD * mask.sum(), 0.0005 * mask.size)
    remedy = "look at the mask, and if it belongs to the shape, try `threshold=`"
    if (rest & shadows & (contrast.distance > 2 * contrast.floor)).sum() > least:
        return (f"an area with soft edges was left out as a shadow; {remedy}",)
    faintest = _FAINT if contrast.background.is_flat else contrast.floor
    missed = rest & ~grown(shadows, 4 * contrast.reach) & (contrast.distance > faintest)
    if thick_part(missed, 2 * contrast.reach).sum() > least:
        return (f"a faint or outlying part of the picture was left out; {remedy}",)
    return ()
