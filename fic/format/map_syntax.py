"""The second pass of the bitstream: the domain, isometry and contrast of each mapped block.

Positions outside the picture and contrasts of 1 or more have no spelling, so whatever is read
is a valid map.
"""

from typing import NamedTuple

from fic.arrays import Array, Floats
from fic.code import (
    FLIP_X,
    FLIP_Y,
    LEVELS,
    LOG_MAX_ASPECT,
    TRANSPOSE,
    Block,
    domain_shape,
    grid_size,
    has_domains,
    shape_number,
    window_centre,
)
from fic.format import contexts
from fic.format.layout import LEVEL_BITS, PLACE_BITS, TURN_BITS, Layout, tone_of
from fic.format.model import (
    Coder,
    bits_spent,
    code_flag,
    fine_grade,
    grade,
    signed_grade,
)
from fic.format.sketch import Relief, Sketch, block_relief, domain_relief, mean_activity
from fic.integers import at, bit_length, clamp
from fic.jit import inline, kernel

_TRANSPOSE_SLOT, _RISE_Y_SLOT, _RISE_X_SLOT, _SIGN_SLOT = 0, 1, 3, 7


class _Subject(NamedTuple):
    """A mapped block with what is known of it before its map is."""

    block: Block
    shape: int
    ladder: int
    relief: Relief


class _Axis(NamedTuple):
    """The grid positions still open along one axis: `low` to `low + size`, within 0 to `limit`."""

    low: int
    size: int
    centre: int
    limit: int


@kernel
def code_maps(coder: Coder, layout: Layout, sketch: Sketch, blocks: Array, ledger: Floats) -> None:
    """Write or read the maps of those of `blocks` whose level is not 0."""
    for number, block in enumerate(blocks):
        if block.level == 0:
            continue
        ladder = layout.ladders[at(block.log_h + block.log_w)]
        relief = block_relief(sketch, block, tone_of(layout, block), ladder)
        subject = _Subject(block, shape_number(block.log_h, block.log_w), ladder, relief)

        start = bits_spent(coder, ledger)
        transpose = _code_oblong_transpose(coder, layout, subject)
        log_h, log_w = domain_shape(block.log_h, block.log_w, transpose)
        place = _code_place(coder, layout, sketch, subject, log_h, log_w)
        placed = bits_spent(coder, ledger)
        domain = domain_relief(sketch, block, log_h, log_w, ladder)
        block.isometry, negative = _code_turn(coder, subject, domain, place, transpose)
        turned = bits_spent(coder, ledger)
        size = _code_level(coder, layout, sketch, subject, domain, place)
        block.level = -size if negative else size
        if len(ledger):
            ledger[number, PLACE_BITS] = placed - start
            ledger[number, TURN_BITS] = turned - placed
            ledger[number, LEVEL_BITS] = bits_spent(coder, ledger) - turned


@inline
def _slope_grades(relief: Relief) -> int:
    return grade(abs(relief.slope_y) >> 2, 6) * 7 + grade(abs(relief.slope_x) >> 2, 6)


@inline
def _code_oblong_transpose(coder: Coder, layout: Layout, subject: _Subject) -> int:
    """An oblong's transposed domains lie on another grid, so this comes before the place."""
    log_h, log_w = subject.block.log_h, subject.block.log_w
    if log_h == log_w or not has_domains(log_w, log_h, layout.height, layout.width):
        return 0
    if not has_domains(log_h, log_w, layout.height, layout.width):
        return TRANSPOSE
    aspect = log_h - log_w + LOG_MAX_ASPECT
    rows = (
        contexts.TRANSPOSE_BY_SHAPE + subject.shape,
        contexts.TRANSPOSE_BY_SLOPE + aspect * 49 + _slope_grades(subject.relief),
    )
    return TRANSPOSE * code_flag(coder, rows, 0, subject.block.isometry // TRANSPOSE)


@inline
def _open_span(axis: _Axis) -> tuple[int, int]:
    return max(axis.low, 0), min(axis.low + axis.size, axis.limit)


@inline
def _touches_centre(axis: _Axis) -> int:
    return int(axis.low <= axis.centre <= axis.low + axis.size)


@inline
def _code_place(
    coder: Coder, layout: Layout, sketch: Sketch, subject: _Subject, log_h: int, log_w: int
) -> tuple[int, int]:
    """Halve the window, rows and columns in turn, down to one domain. Returns its offset."""
    block, reach = subject.block, 1 << layout.log_reach
    row = window_centre(block.y, block.log_h, log_h)
    column = window_centre(block.x, block.log_w, log_w)
    rows = _Axis(row - reach, 2 * reach, row, grid_size(log_h, layout.height))
    columns = _Axis(column - reach, 2 * reach, column, grid_size(log_w, layout.width))
    for _ in range(layout.log_reach + 1):
        rows = _code_half(coder, sketch, subject, (log_h, log_w), rows, columns, 0)
        columns = _code_half(coder, sketch, subject, (log_h, log_w), columns, rows, 1)
    block.domain_row, block.domain_column = rows.low, columns.low
    return rows.low - row, columns.low - column


@inline
def _code_half(
    coder: Coder,
    sketch: Sketch,
    subject: _Subject,
    shape: tuple[int, int],
    axis: _Axis,
    other: _Axis,
    sideways: int,
) -> _Axis:
    """Code whether the domain is in the half of `axis` that is farther from the block."""
    size = axis.size >> 1
    lower = _Axis(axis.low, size, axis.centre, axis.limit)
    upper = _Axis(axis.low + size, size, axis.centre, axis.limit)
    if upper.low <= 0:
        return upper
    if upper.low >= axis.limit:
        return lower
    near, far = (upper, lower) if upper.low < axis.centre else (lower, upper)
    across, (log_h, log_w) = _open_span(other), shape
    if sideways:
        busy_near = mean_activity(sketch, log_h, log_w, across, _open_span(near))
        busy_far = mean_activity(sketch, log_h, log_w, across, _open_span(far))
    else:
        busy_near = mean_activity(sketch, log_h, log_w, _open_span(near), across)
        busy_far = mean_activity(sketch, log_h, log_w, _open_span(far), across)
    busy_near = _activity_in_steps(busy_near, subject)
    busy_far = _activity_in_steps(busy_far, subject)
    central = _touches_centre(axis) * 2 + _touches_centre(other)
    ratio = clamp(_quarter_octaves(busy_far + 4) - _quarter_octaves(busy_near + 4), -8, 8) + 8
    rows = (
        contexts.PLACE_BY_SHAPE + shape_number(log_h, log_w) * 4 + central,
        contexts.PLACE_BY_RATIO + ratio * 4 + central,
        contexts.PLACE_BY_ACTIVITY + grade(busy_near >> 2, 9) * 10 + grade(busy_far >> 2, 9),
        contexts.PLACE_BY_SLOPE + _slope_grades(subject.relief) * 4 + central,
    )
    target = subject.block.domain_column if sideways else subject.block.domain_row
    is_far = int(far.low <= target < far.low + size)
    slot = 2 * (0 if upper.low == axis.centre else bit_length(size)) + sideways
    return far if code_flag(coder, rows, slot, is_far) else near


@inline
def _activity_in_steps(activity: int, subject: _Subject) -> int:
    """Differences of neighbouring samples, scaled to differences across the block."""
    log_side: int = subject.block.log_h + subject.block.log_w >> 1
    return activity * subject.ladder << log_side >> 12


@inline
def _quarter_octaves(amount: int) -> int:
    """About 4 log2(amount), for amounts from 4."""
    length = bit_length(amount)
    return 4 * length + (amount >> length - 3 & 3)


@inline
def _pair(ours: int, theirs: int) -> int:
    return signed_grade(ours + 2 >> 2, 6) * 13 + signed_grade(theirs + 2 >> 2, 6)


@inline
def _steepness(relief: Relief) -> int:
    """0 if the slope is all along x, to 8 if it is all along y."""
    difference = _quarter_octaves(abs(relief.slope_y) + 6) - _quarter_octaves(
        abs(relief.slope_x) + 6
    )
    return clamp(difference + 1 >> 1, -4, 4) + 4


@inline
def _code_turn(
    coder: Coder, subject: _Subject, domain: Relief, place: tuple[int, int], transpose: int
) -> tuple[int, int]:
    """Code the isometry and the sign of s, as whether each of the domain's slopes is reversed."""
    block, ours = subject.block, subject.relief
    square = int(block.log_h == block.log_w)
    spot = (clamp(place[0], -3, 2) + 3) * 6 + clamp(place[1], -3, 2) + 3
    if square:
        rows = (
            contexts.TURN_BY_SHAPE + subject.shape * 2,
            contexts.TURN_BY_PLACE + spot * 2,
            contexts.TURN_BY_AXIS + _steepness(ours) * 9 + _steepness(domain),
        )
        transpose = TRANSPOSE * code_flag(coder, rows, _TRANSPOSE_SLOT, block.isometry // TRANSPOSE)
    slope_y, slope_x = (domain.slope_x, domain.slope_y) if transpose else domain[:2]
    by_shape = contexts.TURN_BY_SHAPE + subject.shape * 2 + transpose // TRANSPOSE
    by_place = contexts.TURN_BY_PLACE + spot * 2 + transpose // TRANSPOSE

    negative = int(block.level < 0)
    rows = (by_shape, by_place, contexts.TURN_BY_SLOPE + _pair(ours.slope_y, slope_y))
    reverse_y = code_flag(coder, rows, _RISE_Y_SLOT, negative ^ int(block.isometry & FLIP_Y > 0))
    rows = (by_shape, by_place, contexts.TURN_BY_SLOPE + _pair(ours.slope_x, slope_x))
    slot = _RISE_X_SLOT + reverse_y
    reverse_x = code_flag(coder, rows, slot, negative ^ int(block.isometry & FLIP_X > 0))
    twist = -domain.twist if reverse_y != reverse_x else domain.twist
    sign_rows = (
        by_shape,
        by_place,
        contexts.TURN_BY_TWIST + _pair(ours.twist, twist),
        contexts.TURN_BY_BULGE + _pair(ours.bulge, domain.bulge),
    )
    negative = code_flag(coder, sign_rows, _SIGN_SLOT + 2 * reverse_y + reverse_x, negative)
    return transpose + FLIP_Y * (reverse_y ^ negative) + FLIP_X * (reverse_x ^ negative), negative


@inline
def _contrast(relief: Relief) -> int:
    return abs(relief.slope_y) + abs(relief.slope_x) + abs(relief.twist) + abs(relief.bulge)


@inline
def _code_level(
    coder: Coder,
    layout: Layout,
    sketch: Sketch,
    subject: _Subject,
    domain: Relief,
    place: tuple[int, int],
) -> int:
    """Code |level| - 1, highest digit first."""
    block = subject.block
    log_h, log_w = domain_shape(block.log_h, block.log_w, block.isometry)
    row, column = block.domain_row, block.domain_column
    busy = mean_activity(sketch, log_h, log_w, (row, row + 1), (column, column + 1))
    distance = grade(max(max(place[0], ~place[0]), max(place[1], ~place[1])), 2)
    ours = fine_grade(_contrast(subject.relief) >> 3, 11)
    rows = (
        contexts.LEVEL_BY_SHAPE + subject.shape * 3 + distance,
        contexts.LEVEL_BY_CONTRAST + fine_grade(_contrast(domain) >> 3, 11) * 12 + ours,
        contexts.LEVEL_BY_ACTIVITY
        + fine_grade(_activity_in_steps(busy, subject) >> 3, 15) * 12
        + layout.step_grade,
    )
    size, coded = abs(block.level) - 1, 1
    for digit in range(bit_length(LEVELS) - 2, -1, -1):
        coded = 2 * coded + code_flag(coder, rows, coded, size >> digit & 1)
    return coded - LEVELS + 1
