"""A very small trained filter that guesses what the attractor lacks of the original.

It works on 2×2 cells with 16 channels each. It has no biases and is odd in its input, so flat
areas stay as they are, and a negative is filtered like its positive. docs/format.md gives the
arithmetic; training/fit_network.py trains the weights.
"""

from typing import NamedTuple

import numpy as np

from fic import tables
from fic.decoder.synthesis import blocks_with_coefficients
from fic.decoder.windows import Window, windows_of
from fic.kernels.integers import at
from fic.kernels.jit import inline, kernel
from fic.kernels.simd import (
    Vector,
    absolute,
    lane_numbers,
    load,
    maximum,
    minimum,
    saturate,
    splat,
    store,
    store_some,
    swapped,
    where_greater,
)
from fic.kernels.vector_types import LANES, aligned_zeros
from fic.kernels.workers import Workers
from fic.model.blocks import BLOCK, LOG_ROOT, MAPPED
from fic.model.code import Code
from fic.model.samples import PEAK, SAMPLE_UNIT
from fic.support.arrays import Array, Floats, Samples

# Along one axis, a cell's class says its block's log side, whether that is mapped, and whether the
# cell is its first and its last. A cell holds CLASS_BASE * (class along y) + (class along x).
CLASSES = (LOG_ROOT + 1) * 2 * 2 * 2
CLASS_BASE = 64
GATES = 3

# Where each group of weights begins, in vectors of 16 channels.
_READ, _GATHER, _JUDGE, _SPREAD, _WRITE, _GATES = 0, 16, 21, 25, 29, 33
WEIGHT_VECTORS = _GATES + 2 * CLASSES * GATES

_MARGIN = 4  # how many pixels away a change can come from, rounded up to whole cells

Four = tuple[Vector, Vector, Vector, Vector]


class _Rows(NamedTuple):
    """Working rows. `features` holds three rows of cells in turn, each between empty cells."""

    features: Floats
    changes: Floats


def cell_classes(code: Code) -> Floats:
    """For each cell, how it lies in the block of its first pixel."""
    classes = np.empty(((code.header.height + 1) // 2, (code.header.width + 1) // 2), np.float32)
    blocks = code.blocks
    if code.header.has_coefficients:  # a block with coefficients counts as mapped
        blocks = blocks.view(np.uint8).copy().view(BLOCK)
        blocks["type"][blocks_with_coefficients(code)] = MAPPED
    _mark_classes(blocks, classes)
    return classes


def filter_picture(code: Code, picture: Floats, workers: Workers) -> Samples:
    """Filter a ramped attractor, and round it."""
    classes, result = cell_classes(code), np.empty(picture.shape, np.uint16)
    step = np.float32(code.header.step_size)
    weights = aligned_zeros((WEIGHT_VECTORS, LANES))
    weights.ravel()[:] = tables.load("network", code.header.version, code.header.mode, "<f4")
    weights[_READ:_GATHER] /= step  # the network thinks in units of Q
    weights[_WRITE:_GATES] *= step

    def filter_window(window: Window) -> None:
        cells = tuple(slice(axis.start // 2, (axis.stop + 1) // 2) for axis in window.framed)
        source, own = map(np.ascontiguousarray, (picture[window.framed], classes[cells]))
        count, filtered = own.shape[1], np.empty(source.shape, np.uint16)
        rows = _Rows(aligned_zeros((3, (count + 2) * LANES)), np.empty((2, 2 * count), np.float32))
        _filter_rows(weights, source, own, rows, filtered)
        result[window.region] = filtered[window.inside]

    workers.map(filter_window, windows_of(picture.shape, _MARGIN))
    return result


@kernel
def _mark_classes(blocks: Array, classes: Floats) -> None:
    """Write each cell's class, 16 cells at a time."""
    height, width = classes.shape
    for block in blocks:
        if (block.y | block.x) & 1:
            continue
        top, left, mapped = block.y >> 1, block.x >> 1, 4 * (block.type == MAPPED)
        last_row, last_lane = top + (((1 << block.log_h) - 1) >> 1), ((1 << block.log_w) - 1) >> 1
        bottom, count = min(last_row + 1, height), min(last_lane + 1, width - left)
        base = CLASS_BASE * (8 * block.log_h + mapped) + 8 * block.log_w + mapped
        for lane in range(0, count, LANES):
            lanes = lane_numbers() + lane
            row = where_greater(lanes, 0, base, base + 1) + where_greater(last_lane, lanes, 0, 2)
            for first in range(top, bottom, 2):
                for y in (first, min(first + 1, bottom - 1)):
                    ends = CLASS_BASE * ((y == top) + 2 * (y == last_row))
                    store_some(classes, y * width + left + lane, row + ends, count - lane)


@kernel
def _filter_rows(
    weights: Floats,
    picture: Floats,
    classes: Floats,
    rows: _Rows,
    result: Samples,
) -> None:
    """Filter rows of cells, each once the features of the row below it are known."""
    for row in range(-1, len(classes) + 1):
        below = rows.features[row % 3]
        if 0 <= row < len(classes):
            _read_features(weights, picture, row, classes[row], below)
        else:
            below.fill(0)
        if row > 0:
            above, middle = rows.features[(row - 2) % 3], rows.features[(row - 1) % 3]
            _write_changes(weights, above, middle, below, classes[row - 1], rows.changes)
            for y in range(2 * row - 2, min(2 * row, len(picture))):
                _add_changes(picture[y], rows.changes[y & 1], result[y])


@inline
def _four(weights: Floats, first: int) -> Four:
    index = first * LANES
    a, b = load(weights, index), load(weights, index + LANES)
    return a, b, load(weights, index + 2 * LANES), load(weights, index + 3 * LANES)


@inline
def _mix(weights: Four, a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    return (weights[0] * a + weights[1] * b) + (weights[2] * c + weights[3] * d)


@inline
def _mix_channels(weights: Four, vector: Vector) -> Vector:
    """Mix each group of four neighbouring channels among itself."""
    return _mix(weights, vector, swapped(vector, 1), swapped(vector, 2), swapped(vector, 3))


@inline
def _gate(weights: Floats, cell_class: int, gate: int) -> Vector:
    """A gate's vector for a cell: its weights for the class along y plus those along x."""
    along_y, along_x = cell_class // CLASS_BASE, CLASSES + cell_class % CLASS_BASE
    first = load(weights, (_GATES + along_y * GATES + gate) * LANES)
    return first + load(weights, (_GATES + along_x * GATES + gate) * LANES)


@inline
def _limit(vector: Vector) -> Vector:
    return minimum(maximum(vector, splat(-1)), splat(1))


@inline
def _mix_line(weights: Four, line: Floats, x: int) -> Vector:
    """Weigh the four pixels around a cell in one line; the picture's edges repeat."""
    last = len(line) - 1
    a, b = line[at(max(x - 1, 0))], line[at(x)]
    return _mix(weights, a, b, line[at(min(x + 1, last))], line[at(min(x + 2, last))])


@inline
def _read_features(
    weights: Floats, picture: Floats, row: int, classes: Floats, features: Floats
) -> None:
    """The first layer, for one row of cells."""
    y, last = 2 * row, len(picture) - 1
    lines = picture[max(y - 1, 0)], picture[y], picture[min(y + 1, last)], picture[min(y + 2, last)]
    first, second = _four(weights, _READ), _four(weights, _READ + 4)
    third, fourth = _four(weights, _READ + 8), _four(weights, _READ + 12)
    for cell in range(len(classes)):
        upper = _mix_line(first, lines[0], 2 * cell) + _mix_line(second, lines[1], 2 * cell)
        lower = _mix_line(third, lines[2], 2 * cell) + _mix_line(fourth, lines[3], 2 * cell)
        gate = _gate(weights, int(classes[cell]), 0)
        store(features, (cell + 1) * LANES, _limit((upper + lower) * gate))


@inline
def _write_changes(
    weights: Floats, above: Floats, middle: Floats, below: Floats, classes: Floats, changes: Floats
) -> None:
    """Trust each feature by how strong features are around, add the neighbours', make pixels."""
    gather, gather_own = _four(weights, _GATHER), load(weights, (_GATHER + 4) * LANES)
    judge, spread, write = _four(weights, _JUDGE), _four(weights, _SPREAD), _four(weights, _WRITE)
    left, own = load(middle, 0), load(middle, LANES)
    for cell in range(len(classes)):
        index, cell_class = (cell + 1) * LANES, int(classes[cell])
        up, right, down = load(above, index), load(middle, index + LANES), load(below, index)
        strength = _mix(gather, absolute(up), absolute(left), absolute(right), absolute(down))
        doubt = _limit(_mix_channels(judge, strength + gather_own * absolute(own)))
        trust = _gate(weights, cell_class, 1) - doubt
        mixed = (own * trust + _mix(spread, up, left, right, down)) * _gate(weights, cell_class, 2)
        total = _mix_channels(write, mixed)
        total = total + swapped(total, 4)
        total = total + swapped(total, 8)
        store_some(changes[0], 2 * cell, total, 2)
        store_some(changes[1], 2 * cell, swapped(total, 2), 2)
        left, own = own, right


@inline
def _add_changes(source: Floats, changes: Floats, target: Samples) -> None:
    for x in range(len(source)):
        target[x] = to_sample(source[x] + changes[x])


@inline
def to_sample(value: np.float32) -> np.int32:
    return np.int32(saturate(value, PEAK) * np.float32(SAMPLE_UNIT) + np.float32(0.5))
