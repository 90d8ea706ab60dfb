"""The picture as the block means alone show it, at half size: what predicts the maps.

A domain is likely where the sketch is busy, and is likely turned so that its slope in the sketch
matches the slope across the block's neighbours.
"""

from typing import NamedTuple

import numpy as np

from fic.arrays import Array, Ints
from fic.code import Block
from fic.format.layout import Layout, in_quarter_steps, tone_of
from fic.integers import at, box_sum, divide, summed_area
from fic.jit import inline, kernel

_MAX_ACTIVITY = 1023


class Sketch(NamedTuple):
    """Summed-area tables of the half-size picture of means and of its local differences."""

    tones: Ints
    activity: Ints


class Relief(NamedTuple):
    """The coarse shape of a patch, in quarter steps of its block's mean."""

    slope_y: int
    slope_x: int
    twist: int
    bulge: int


def sketch_of(layout: Layout, blocks: Array) -> Sketch:
    tones = np.zeros((layout.height // 2, layout.width // 2), np.int32)
    activity = np.zeros_like(tones)
    _draw(layout, blocks, tones, activity)
    return Sketch(summed_area(tones), summed_area(activity))


@kernel
def _draw(layout: Layout, blocks: Array, tones: Ints, activity: Ints) -> None:
    height, width = tones.shape
    for block in blocks:
        tone = tone_of(layout, block)
        right = min(block.x + (1 << block.log_w) + 1 >> 1, width)
        for y in range(block.y + 1 >> 1, min(block.y + (1 << block.log_h) + 1 >> 1, height)):
            for x in range(block.x + 1 >> 1, right):
                tones[at(y), at(x)] = tone
    for y in range(height):
        row, above, busy = tones[y], tones[max(y - 1, 0)], activity[y]
        for x in range(1, width):
            change = abs(row[at(x)] - row[at(x - 1)]) + abs(row[at(x)] - above[at(x)])
            busy[at(x)] = min(change >> 1, _MAX_ACTIVITY)


@inline
def _tone(sketch: Sketch, top: int, left: int, log_h: int, log_w: int) -> int:
    return (
        box_sum(sketch.tones, top, left, top + (1 << log_h), left + (1 << log_w)) >> log_h + log_w
    )


@inline
def domain_relief(sketch: Sketch, block: Block, log_h: int, log_w: int, ladder: int) -> Relief:
    """From the four quarters of a block's domain, whose shape is given, and from its middle."""
    log_h, log_w = log_h - 1, log_w - 1
    top, left = block.domain_row << log_h, block.domain_column << log_w
    middle, centre = top + (1 << log_h), left + (1 << log_w)
    upper_left = _tone(sketch, top, left, log_h, log_w)
    upper_right = _tone(sketch, top, centre, log_h, log_w)
    lower_left = _tone(sketch, middle, left, log_h, log_w)
    lower_right = _tone(sketch, middle, centre, log_h, log_w)
    bulge = 0
    if log_h > 0 and log_w > 0:
        inner = _tone(sketch, top + middle >> 1, left + centre >> 1, log_h, log_w)
        bulge = 4 * inner - upper_left - upper_right - lower_left - lower_right
    return Relief(
        in_quarter_steps(lower_left + lower_right - upper_left - upper_right, ladder),
        in_quarter_steps(upper_right + lower_right - upper_left - lower_left, ladder),
        in_quarter_steps(upper_left + lower_right - upper_right - lower_left, ladder),
        in_quarter_steps(bulge, ladder),
    )


@inline
def block_relief(sketch: Sketch, block: Block, tone: int, ladder: int) -> Relief:
    """From the one-sample ring around a block. At the picture's edge the ring runs inside it."""
    log_h, log_w = block.log_h - 1, block.log_w - 1
    top, left = block.y >> 1, block.x >> 1
    above, below = max(top - 1, 0), min(top + (1 << log_h), sketch.tones.shape[0] - 2)
    before, after = max(left - 1, 0), min(left + (1 << log_w), sketch.tones.shape[1] - 2)
    half_h, half_w = max(log_h - 1, 0), max(log_w - 1, 0)
    middle, centre = top + (1 << log_h >> 1), left + (1 << log_w >> 1)
    above_1, above_2 = (
        _tone(sketch, above, left, 0, half_w),
        _tone(sketch, above, centre, 0, half_w),
    )
    below_1, below_2 = (
        _tone(sketch, below, left, 0, half_w),
        _tone(sketch, below, centre, 0, half_w),
    )
    left_1, left_2 = _tone(sketch, top, before, half_h, 0), _tone(sketch, middle, before, half_h, 0)
    right_1, right_2 = _tone(sketch, top, after, half_h, 0), _tone(sketch, middle, after, half_h, 0)
    upper_left, upper_right = above_1 + left_1, above_2 + right_1
    lower_left, lower_right = below_1 + left_2, below_2 + right_2
    return Relief(
        in_quarter_steps(lower_left + lower_right - upper_left - upper_right >> 1, ladder),
        in_quarter_steps(upper_right + lower_right - upper_left - lower_left >> 1, ladder),
        in_quarter_steps(upper_left + lower_right - upper_right - lower_left >> 1, ladder),
        in_quarter_steps(
            8 * tone - upper_left - upper_right - lower_left - lower_right >> 1, ladder
        ),
    )


@inline
def mean_activity(
    sketch: Sketch, log_h: int, log_w: int, rows: tuple[int, int], columns: tuple[int, int]
) -> int:
    """Sixteen times the mean activity under the domains in a rectangle of their grid."""
    top, bottom = rows[0] << log_h - 1, rows[1] + 1 << log_h - 1
    left, right = columns[0] << log_w - 1, columns[1] + 1 << log_w - 1
    total = box_sum(sketch.activity, top, left, bottom, right)
    return divide(16 * total, (bottom - top) * (right - left))
