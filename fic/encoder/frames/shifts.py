"""Finding the shifts by which things have moved: exactly, as on a screen, or as in a film.

Frames have the shape (height, width, channels). Shifts are (down, across), in quarters of a pixel.
"""

import numpy as np

from fic.codec.model.changes import CELL, QUARTERS, SOURCE
from fic.codec.prediction.motion import Source, new_patch, predict
from fic.support.arrays import Array, Ints
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel

TILE = 32  # pixels a side; each has one shift of its own

_ALONG, _DOWN = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD1B54A32D192ED03)
_NOWHERE = 1 << 30
_WINDOW = 512  # the longest side that is correlated
_STRIDES = (32, 16, 8, 4, 2, 1)
_MOST_MOVES = 6  # at each stride
_NEW_SHIFT_SHARE = 0.97  # of the error at a neighbour's shift, which another shift must beat


def exact_shifts(target: Array, before: Array, corners: Array) -> Array:
    """For each cell, by its corner, the nearest place that held just its pixels, if any did."""
    low, high = corners.min(axis=0), corners.max(axis=0) + CELL
    reach = 8 * CELL + (high - low).max()
    (top, left), (bottom, right) = np.maximum(low - reach, 0), high + reach
    area = np.ascontiguousarray(before[top:bottom, left:right])
    log_slots = (8 * len(corners)).bit_length()
    slots, hashes = np.full(1 << log_slots, -1, np.int32), np.zeros(len(corners), np.uint64)
    _list_cells(target, corners, hashes, slots, 64 - log_slots)
    shifts = np.full(corners.shape, _NOWHERE, np.int64)
    lines = np.zeros((CELL + 2, area.shape[1]), np.uint64)
    _find_cells(area, corners - (top, left), hashes, slots, 64 - log_slots, lines, shifts)
    return np.asarray(QUARTERS * shifts[shifts[:, 0] != _NOWHERE])


@inline
def _colour(frame: Array, y: int, x: int) -> np.uint64:
    colour = np.uint64(1)
    for channel in range(frame.shape[2]):
        colour = colour * np.uint64(65537) + np.uint64(frame[at(y), at(x), channel])
    return colour


@inline
def _power(base: np.uint64) -> np.uint64:
    power = np.uint64(1)
    for _ in range(CELL):
        power *= base
    return power


@kernel
def _list_cells(frame: Array, corners: Array, hashes: Array, slots: Ints, spare_bits: int) -> None:
    """Cells of one colour could come from anywhere, and are left out."""
    for cell in range(len(corners)):
        top, left, varies = corners[cell, 0], corners[cell, 1], False
        for y in range(top, top + CELL):
            line = np.uint64(0)
            for x in range(left, left + CELL):
                line = line * _ALONG + _colour(frame, y, x)
                varies |= _colour(frame, y, x) != _colour(frame, top, left)
            hashes[cell] = hashes[cell] * _DOWN + line
        if varies:
            slots[(hashes[cell] * _ALONG) >> at(spare_bits)] = cell


@kernel
def _find_cells(
    area: Array,
    corners: Array,
    hashes: Array,
    slots: Ints,
    spare_bits: int,
    lines: Array,
    shifts: Array,
) -> None:
    """A rolling hash (Karp and Rabin) along the rows, and another down the columns."""
    squares, colours, along, down = lines[CELL], lines[CELL + 1], _power(_ALONG), _power(_DOWN)
    for y in range(area.shape[0]):
        line, oldest = np.uint64(0), lines[y % CELL]
        for x in range(area.shape[1]):
            colours[x] = _colour(area, y, x)
            line = line * _ALONG + colours[x]
            if x >= CELL:
                line -= colours[at(x - CELL)] * along
            squares[x], oldest[x] = squares[x] * _DOWN + line - oldest[x] * down, line
            cell = slots[(squares[x] * _ALONG) >> at(spare_bits)]
            if cell >= 0 and hashes[cell] == squares[x] and min(y, x) >= CELL - 1:
                dy, dx = y + 1 - CELL - corners[cell, 0], x + 1 - CELL - corners[cell, 1]
                if abs(dy) + abs(dx) < abs(shifts[cell, 0]) + abs(shifts[cell, 1]):
                    shifts[cell, 0], shifts[cell, 1] = dy, dx


def tile_shifts(target: Array, previous: Array, wanted: Array) -> Array:
    """For each `wanted` tile, a shift at which the previous frame is much like it."""
    rows, columns = np.nonzero(wanted)
    window = tuple(
        slice(start := max(low, (low + high - _WINDOW) // 2), min(high, start + _WINDOW))
        for low, high in ((TILE * one.min(), TILE * one.max() + TILE) for one in (rows, columns))
    )
    channel = int(target.shape[2] > 2)  # green stands for all
    overall = _correlated(target[window][..., channel], previous[window][..., channel])
    shifts, white = np.zeros((*wanted.shape, 2), np.int64), int(np.iinfo(target.dtype).max)
    room = np.zeros(1, SOURCE), new_patch(TILE)[0]
    _descend(target, previous, channel, white, wanted, overall, *room, shifts)
    return shifts


def _correlated(target: Array, previous: Array) -> tuple[int, int]:
    """The shift of the whole, by phase correlation (Kuglin and Hines 1975)."""
    taper = np.outer(*(np.hanning(side + 2)[1:-1] for side in target.shape))
    ours, theirs = (np.fft.rfft2((one - one.mean()) * taper) for one in (target, previous))
    product = theirs * ours.conj()
    peaks = np.fft.irfft2(product / (np.abs(product) + 1), target.shape)
    places = zip(np.unravel_index(peaks.argmax(), peaks.shape), peaks.shape, strict=True)
    down, across = (QUARTERS * int((at + side // 2) % side - side // 2) for at, side in places)
    return down, across


@kernel
def _descend(
    target: Array,
    previous: Array,
    channel: int,
    white: int,
    wanted: Array,
    overall: tuple[int, int],
    trials: Array,
    patch: Ints,
    shifts: Array,
) -> None:
    """From the best of the shifts around, go downhill in ever shorter strides."""
    trial = trials[0]
    for row in range(wanted.shape[0]):
        for column in range(wanted.shape[1]):
            if not wanted[row, column]:
                continue
            left, above = shifts[row, max(column - 1, 0)], shifts[max(row - 1, 0), column]
            place, least, best = (channel, row * TILE, column * TILE, white), np.inf, (0, 0)
            for start in ((left[0], left[1]), (above[0], above[1]), overall, (0, 0)):
                if least == np.inf or start != best:
                    trial.down, trial.across = start
                    error = _error(target, previous, trial, place, patch)
                    if error < least * _NEW_SHIFT_SHARE:
                        least, best = error, start
            for stride in _STRIDES:
                for _ in range(_MOST_MOVES):
                    centre = best
                    for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                        trial.down = centre[0] + stride * down
                        trial.across = centre[1] + stride * across
                        error = _error(target, previous, trial, place, patch)
                        if error < least * _NEW_SHIFT_SHARE:
                            least, best = error, (trial.down, trial.across)
                    if best == centre:
                        break
            shifts[row, column, 0], shifts[row, column, 1] = best


@inline
def _error(
    target: Array, previous: Array, source: Source, place: tuple[int, int, int, int], patch: Ints
) -> float:
    channel, top, left, white = place
    tall, wide = min(TILE, target.shape[0] - top), min(TILE, target.shape[1] - left)
    predict(previous, source, channel, top, left, tall, wide, white, patch)
    total = 0
    for y in range(tall):
        for x in range(wide):
            total += (patch[y, x] - np.int64(target[at(top + y), at(left + x), at(channel)])) ** 2
    return float(total)
