"""Coding a colour that no candidate had: channel by channel, by narrowing a range of levels."""

from typing import NamedTuple

from fic.codec.exact.model import (
    BY_KIND,
    BY_NODE,
    CHANNELS,
    FRACTION,
    HASTY,
    HINT,
    SCALE,
    SEEN,
    SIDES,
    SPREAD,
    TAPS,
    Model,
    code_mixed,
    digest,
    grade,
    joined,
)
from fic.codec.exact.sheet import WINDOW, Sheet, colour_at, in_ring, level_of
from fic.codec.format.range_coder import CERTAIN, code_bit
from fic.support.kernels.integers import at, bit_length, clamp, divide, int64
from fic.support.kernels.jit import inline

_MIXING_RATE, _PREDICTING_RATE, _LEAST_ENERGY = 8, 250, 400
_OWN_TAPS, _TAPS_A_CHANNEL = 12, 8
_MOST_SEEN, _GOOD_SCORE = 31, 20


class Pixel(NamedTuple):
    """Where a pixel is, its map, and how many candidates have been refused."""

    place: int
    y: int
    x: int
    shift: int
    score: int
    refusals: int


class _Outlook(NamedTuple):
    """What is expected of one level.

    Attributes:
        guess: The prediction, in sixteenths.
        coarseness: log2 of the first step away from it.
        scale: The grade of the error that is expected.
        spreads: Three more such grades.
        seen: Where level 0 is counted.
    """

    channel: int
    guess: int
    coarseness: int
    scale: int
    spreads: tuple[int, int, int]
    seen: int
    left: int
    upper: int


@inline
def code_new_colour(model: Model, sheet: Sheet, pixel: Pixel, wanted: int) -> int:
    place, stride, hints = pixel.place, sheet.stride, sheet.hints
    colour = off_median = off_map = last_error = older_error = 0
    hints[1, 0] = hints[1, 1] = hints[1, 2] = hints[1, 3] = 0
    for channel in range(len(sheet.tops)):
        top = sheet.tops[channel]
        left = level_of(colour_at(sheet, place - 1), channel)
        upper = level_of(colour_at(sheet, place - stride), channel)
        corner = level_of(colour_at(sheet, place - stride - 1), channel)
        beyond = level_of(colour_at(sheet, place - stride + 1), channel)
        median = clamp(left + upper - corner, min(left, upper), max(left, upper))
        mapped = level_of(colour_at(sheet, place - pixel.shift), channel)
        guess, energy = _predict(model, sheet, place, channel, left + upper)

        key = joined(joined(0, channel + 1), colour)
        follower = digest(key if channel else joined(key, colour_at(sheet, place - 1)), 16)
        hints[0, 0] = clamp(median + off_median, 0, top)
        hints[0, 1] = clamp(mapped + off_map, 0, top)
        hints[0, 2], hints[0, 3] = sheet.followers[at(follower)], -1
        for index in range(pixel.refusals - 1, -1, -1):
            if sheet.refused[index] & ((1 << (16 * channel)) - 1) == colour:
                hints[0, 3] = level_of(sheet.refused[index], channel)

        near, far = _errors_around(sheet, pixel, channel)
        slopes = abs(left - corner) + abs(upper - corner) + abs(upper - beyond)
        expected = (14 * near + 5 * far + 24 * last_error + 16 * slopes) >> 7
        coarseness = max(bit_length(expected) - 5, 0)
        square = (expected >> coarseness) * (expected >> coarseness)
        spreads = (
            _fine(near >> (coarseness + 2)),
            _fine(4 * slopes >> coarseness),
            _fine((last_error + older_error if channel else far >> 2) >> coarseness),
        )
        seen, scale = digest(key, sheet.bits + 2), max(bit_length(square * square) - 4, 0)
        outlook = _Outlook(channel, guess, coarseness, scale, spreads, seen, left, upper)
        level = _code_level(model, sheet, pixel, outlook, level_of(wanted, channel))

        error = 16 * level - guess
        _learn(model, sheet, channel, error, energy, 2 * level - left - upper)
        sheet.errors[at(in_ring(sheet, 3, pixel.y, pixel.x) * CHANNELS + channel)] = abs(error)
        older_error, last_error = last_error if channel else abs(error), abs(error)
        off_median, off_map = level - median, level - mapped
        for index in range(4):
            hints[1, index] = 1 + (hints[0, index] == level)
        sheet.followers[at(follower)] = level
        sheet.seen[at(seen + level)] = min(sheet.seen[at(seen + level)] + 1, _MOST_SEEN)
        colour |= level << (16 * channel)
    return colour


@inline
def _fine(amount: int) -> int:
    return grade(amount * amount, 15)


@inline
def _errors_around(sheet: Sheet, pixel: Pixel, channel: int) -> tuple[int, int]:
    """Sums over the nearest four pixels, and over ten more."""
    errors, step = sheet.errors, CHANNELS
    own = in_ring(sheet, 3, pixel.y, pixel.x) * step + channel
    above = in_ring(sheet, 3, pixel.y - 1, pixel.x) * step + channel
    higher = in_ring(sheet, 3, pixel.y - 2, pixel.x) * step + channel
    near = 2 * (errors[at(own - step)] + errors[at(above)])
    near += errors[at(above - step)] + errors[at(above + step)]
    far = errors[at(own - 2 * step)] + errors[at(own - 3 * step)] + errors[at(above - 2 * step)]
    far += errors[at(above + 2 * step)] + errors[at(above + 3 * step)]
    for across in range(-2, 3):
        far += errors[at(higher + across * step)]
    return near, far


@inline
def _taps_of(channel: int) -> int:
    return _OWN_TAPS + _TAPS_A_CHANNEL * min(channel, 2)


@inline
def _predict(model: Model, sheet: Sheet, place: int, channel: int, base: int) -> tuple[int, int]:
    """A linear prediction in sixteenths, and the energy of its inputs."""
    inputs, before = sheet.inputs, place - sheet.back
    for tap in range(1, _OWN_TAPS):
        inputs[tap] = 2 * level_of(colour_at(sheet, place + sheet.near[tap]), channel) - base
    inputs[0] = 0  # the left pixel would only mirror the upper one
    if sheet.back:
        inputs[0] = 2 * level_of(colour_at(sheet, before), channel)
        inputs[0] -= level_of(colour_at(sheet, before - 1), channel)
        inputs[0] -= level_of(colour_at(sheet, before - sheet.stride), channel)
    total, energy = 0, _LEAST_ENERGY
    for tap in range(_taps_of(channel)):
        total += model.taps[at(channel * TAPS + tap)] * inputs[at(tap)]
        energy += inputs[at(tap)] * inputs[at(tap)]
    return clamp(8 * base + (total >> 13), 0, 16 * sheet.tops[channel]), energy


@inline
def _learn(model: Model, sheet: Sheet, channel: int, error: int, energy: int, own: int) -> None:
    """One step of normalised least mean squares. The next channel inherits some inputs."""
    inputs, gain = sheet.inputs, divide(abs(error) * _PREDICTING_RATE << 16, energy)
    gain = -gain if error < 0 else gain
    for tap in range(_taps_of(channel)):
        model.taps[at(channel * TAPS + tap)] += (gain * inputs[at(tap)] + 32768) >> 16
    for tap in range(_TAPS_A_CHANNEL):
        inputs[_OWN_TAPS + _TAPS_A_CHANNEL + tap] = inputs[_OWN_TAPS + tap]
        inputs[_OWN_TAPS + tap] = inputs[tap]
    inputs[_OWN_TAPS + 6], inputs[_OWN_TAPS + 7] = own, error >> 3


@inline
def _code_level(model: Model, sheet: Sheet, pixel: Pixel, outlook: _Outlook, wanted: int) -> int:
    """Which side of the guess; then outwards in growing strides; then by halves."""
    low, high, order = 0, int64(sheet.tops[outlook.channel]), min(outlook.channel, 2)
    down, strides, halvings = 0, -1, -1
    while low < high:
        stride = 1 << (outlook.coarseness + max(strides - 1, 0))
        if strides < 0:
            split, node, kind = min((outlook.guess >> 4) + 1, high), 0, 0
        elif halvings < 0 and stride <= high - low:
            split = high + 1 - stride if down else low + stride
            node, kind = 1 + min(strides, 6), 1 + (stride > 1)
        else:
            split, halvings = (low + high + 1) >> 1, max(halvings, 0)
            node, kind = 8 + min(strides, 3) + 4 * (halvings > 0), 3 + grade((high - low) >> 1, 2)
        outward = int(wanted >= split) ^ down
        if sheet.fast and sheet.noisy and outlook.coarseness > 0 and halvings >= 0:
            outward = code_bit(model.interval, model.payload, CERTAIN // 2, outward)
        else:
            _choose_counters(model, sheet, pixel, outlook, (low, split, high, down), node, kind)
            circumstance = 2 * min(pixel.refusals, 2) + (pixel.score >= _GOOD_SCORE)
            rows = BY_NODE + 16 * order + node, BY_KIND + 6 * kind + circumstance
            outward = code_mixed(model, 4 if sheet.fast else 11, rows, _MIXING_RATE, HASTY, outward)
        low, high = (split, high) if outward != down else (low, split - 1)
        if strides < 0:
            down, strides = 1 - outward, 0
        elif halvings < 0 and outward:
            strides += 1
        else:
            halvings += 1
    return low


@inline
def _choose_counters(
    model: Model,
    sheet: Sheet,
    pixel: Pixel,
    outlook: _Outlook,
    question: tuple[int, int, int, int],
    node: int,
    kind: int,
) -> None:
    (low, split, high, down), channel, chosen = question, outlook.channel, model.chosen
    order, coarse, outer, inner = min(channel, 2), outlook.coarseness > 0, 0, 0
    for level in range(split, min(high + 1, split + WINDOW)):
        outer += sheet.seen[at(outlook.seen + level)]
    for level in range(max(low, split - WINDOW), split):
        inner += sheet.seen[at(outlook.seen + level)]
    outer, inner = (inner, outer) if down else (outer, inner)
    excess = max(bit_length(outer | inner) - 3, 0)
    fraction = ((outlook.guess & 15) ^ (15 * down)) >> 1
    chosen[0] = SCALE + ((16 * order + node) * 2 + coarse) * 17 + outlook.scale
    chosen[1] = FRACTION + (8 * node + fraction) * 8 + (7 if coarse else outlook.scale // 3)
    chosen[2] = SEEN + ((6 * order + kind) * 9 - (-outer >> excess)) * 9 - (-inner >> excess)
    extras = (channel > 1, pixel.score >= _GOOD_SCORE, channel > 1, channel == len(sheet.tops) - 1)
    for hint in range(1 if sheet.fast else 4):
        side, trust = _side(sheet.hints[0, hint], question), sheet.hints[1, hint] + 3 * extras[hint]
        chosen[3 + hint] = HINT + ((6 * hint + kind) * 10 + side) * 6 + trust
    if not sheet.fast:
        sides = 10 * _side(outlook.left, question) + _side(outlook.upper, question)
        chosen[7] = SIDES + 100 * kind + sides
        for index in range(3):
            row = (3 * index + order) * 16 + node
            chosen[8 + index] = SPREAD + 16 * row + outlook.spreads[index]


@inline
def _side(level: int, question: tuple[int, int, int, int]) -> int:
    """Which answer a level would give, and how clearly."""
    low, split, high, down = question
    outward = int(level >= split) ^ down
    if level < low or level > high:
        return outward
    return 2 + 4 * outward + grade(max(level - split, split - 1 - level), 3)
