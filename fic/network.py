"""A very small trained filter that guesses what the attractor lacks of the original.

It works on 2×2 cells with 16 channels each. It has no biases and is odd in its input, so flat
areas stay exactly as they are, and a negative is filtered like its positive. docs/format.md gives
the arithmetic; datasets/fit_network.py trains the weights.
"""

import functools
from importlib import resources
from typing import NamedTuple

import numpy as np

from fic.arrays import Array, Bytes, Floats
from fic.code import LOG_ROOT, STEP_UNIT, Code
from fic.integers import at
from fic.jit import inline, kernel
from fic.simd import LANES, Vector, absolute, load, maximum, minimum, splat, store, swapped
from fic.workers import Workers, spans

KINDS = (LOG_ROOT + 1) * 2 * 4  # along one axis: log side, mapped or not, at which of its ends
GATES = 3

# Where each group of weights begins, in vectors of 16 channels.
_READ, _GATHER, _JUDGE, _SPREAD, _WRITE, _GATES = 0, 16, 25, 41, 50, 54
WEIGHT_VECTORS = _GATES + 2 * KINDS * GATES

_PIXELS_A_JOB = 1 << 20

Three = tuple[Vector, Vector, Vector]
Four = tuple[Vector, Vector, Vector, Vector]


class _Rows(NamedTuple):
    """Working rows. `features` holds three rows of cells in turn, each between empty cells."""

    pixels: Floats
    features: Floats
    gathered: Floats
    changes: Floats


@functools.cache
def _weights() -> Floats:
    stored = resources.files("fic").joinpath("tables/network.bin").read_bytes()
    return np.frombuffer(stored, "<f4").astype(np.float32).reshape(WEIGHT_VECTORS * LANES)


def cell_kinds(code: Code) -> Bytes:
    """For each cell, how it lies in the block of its first pixel: along y, and along x."""
    header = code.header
    kinds = np.empty(((header.height + 1) // 2, (header.width + 1) // 2, 2), np.uint8)
    _mark_kinds(code.blocks, kinds)
    return kinds


def filter_picture(code: Code, picture: Floats, workers: Workers) -> Floats:
    kinds, result = cell_kinds(code), np.empty_like(picture)
    cells, step = kinds.shape[1], np.float32(code.header.step / STEP_UNIT)

    def filter_rows(span: tuple[int, int]) -> None:
        shapes = [(4, 2 * cells + 2), (3, (cells + 2) * LANES), cells * LANES, 4 * cells + LANES]
        rows = _Rows(*(np.zeros(shape, np.float32) for shape in shapes))
        _filter_rows(_weights(), picture, kinds, step, rows, *span, result)

    workers.map(filter_rows, spans(len(kinds), max(_PIXELS_A_JOB // (4 * cells), 16)))
    return result


@kernel
def _mark_kinds(blocks: Array, kinds: Bytes) -> None:
    for block in blocks:
        bottom, right = block.y + (1 << block.log_h), block.x + (1 << block.log_w)
        mapped = int(block.level != 0)
        tall, wide = (2 * block.log_h + mapped) * 4, KINDS + (2 * block.log_w + mapped) * 4
        for y in range(block.y + 1 >> 1, min(bottom + 1 >> 1, kinds.shape[0])):
            along_y = tall + (2 * y == block.y) + 2 * (2 * y + 2 >= bottom)
            for x in range(block.x + 1 >> 1, min(right + 1 >> 1, kinds.shape[1])):
                kinds[at(y), at(x), 0] = along_y
                kinds[at(y), at(x), 1] = wide + (2 * x == block.x) + 2 * (2 * x + 2 >= right)


@kernel
def _filter_rows(
    weights: Floats,
    picture: Floats,
    kinds: Bytes,
    step: np.float32,
    rows: _Rows,
    start: int,
    stop: int,
    result: Floats,
) -> None:
    """Filter rows of cells, each once the features of the row below it are known."""
    for row in range(start - 1, stop + 1):
        if 0 <= row < len(kinds):
            _fetch_pixels(picture, row, np.float32(1) / step, rows.pixels)
            _read_features(weights, rows.pixels, kinds[row], rows.features[row % 3])
        else:
            rows.features[row % 3].fill(0)
        if row > start:
            three = (
                rows.features[(row - 2) % 3],
                rows.features[(row - 1) % 3],
                rows.features[row % 3],
            )
            _gather(weights, three, rows.gathered)
            _judge(weights, three[1], kinds[row - 1], rows.gathered)
            _write_changes(weights, three, kinds[row - 1], rows.gathered, rows.changes)
            for y in range(2 * row - 2, min(2 * row, len(picture))):
                _add_changes(picture[y], rows.changes[2 * (y & 1) :], step, result[y])


@inline
def _fetch_pixels(picture: Floats, row: int, factor: np.float32, pixels: Floats) -> None:
    """The four rows of pixels around a row of cells, in units of Q, with the edges repeated."""
    height, width = picture.shape
    for line in range(4):
        source, target = picture[min(max(2 * row - 1 + line, 0), height - 1)], pixels[line]
        for x in range(width):
            target[at(x + 1)] = source[x] * factor
        target[0], target[width + 1], target[-1] = target[1], target[width], target[width]


@inline
def _three(weights: Floats, first: int) -> Three:
    index = first * LANES
    return load(weights, index), load(weights, index + LANES), load(weights, index + 2 * LANES)


@inline
def _four(weights: Floats, first: int) -> Four:
    a, b, c = _three(weights, first)
    return a, b, c, load(weights, (first + 3) * LANES)


@inline
def _sixteen(weights: Floats, first: int) -> tuple[Four, Four, Four, Four]:
    upper = _four(weights, first), _four(weights, first + 4)
    return upper[0], upper[1], _four(weights, first + 8), _four(weights, first + 12)


@inline
def _mix(four: Four, numbers: Floats, first: int) -> Vector:
    a, b = four[0] * numbers[at(first)], four[1] * numbers[at(first + 1)]
    return (a + b) + (four[2] * numbers[at(first + 2)] + four[3] * numbers[at(first + 3)])


@inline
def _blend(three: Three, features: Floats, cell: int, sizes: bool) -> Vector:
    """Weigh the features, or their sizes, of three cells side by side."""
    a, b, c = _three(features, cell)
    if sizes:
        a, b, c = absolute(a), absolute(b), absolute(c)
    return three[0] * a + three[1] * b + three[2] * c


@inline
def _gate(weights: Floats, kinds: Bytes, cell: int, gate: int) -> Vector:
    along_y = load(weights, (_GATES + kinds[at(cell), 0] * GATES + gate) * LANES)
    return along_y + load(weights, (_GATES + kinds[at(cell), 1] * GATES + gate) * LANES)


@inline
def _limit(vector: Vector) -> Vector:
    return minimum(maximum(vector, splat(-1)), splat(1))


@inline
def _read_features(weights: Floats, pixels: Floats, kinds: Bytes, features: Floats) -> None:
    first, second, third, fourth = _sixteen(weights, _READ)
    for cell in range(len(kinds)):
        upper = _mix(first, pixels[0], 2 * cell) + _mix(second, pixels[1], 2 * cell)
        lower = _mix(third, pixels[2], 2 * cell) + _mix(fourth, pixels[3], 2 * cell)
        store(
            features, (cell + 1) * LANES, _limit((upper + lower) * _gate(weights, kinds, cell, 0))
        )


@inline
def _gather(weights: Floats, features: tuple[Floats, ...], gathered: Floats) -> None:
    """How strong each feature is in the 3×3 cells around."""
    upper, middle = _three(weights, _GATHER), _three(weights, _GATHER + 3)
    lower = _three(weights, _GATHER + 6)
    for cell in range(len(gathered) // LANES):
        total = _blend(upper, features[0], cell, True) + _blend(middle, features[1], cell, True)
        store(gathered, cell * LANES, total + _blend(lower, features[2], cell, True))


@inline
def _judge(weights: Floats, features: Floats, kinds: Bytes, gathered: Floats) -> None:
    """Replace the gathered strengths by each feature, scaled by how far they let it be trusted."""
    first, second, third, fourth = _sixteen(weights, _JUDGE)
    for cell in range(len(kinds)):
        index = cell * LANES
        upper = _mix(first, gathered, index) + _mix(second, gathered, index + 4)
        lower = _mix(third, gathered, index + 8) + _mix(fourth, gathered, index + 12)
        trust = _gate(weights, kinds, cell, 1) - _limit(upper + lower)
        store(gathered, index, load(features, index + LANES) * trust)


@inline
def _write_changes(
    weights: Floats, features: tuple[Floats, ...], kinds: Bytes, judged: Floats, changes: Floats
) -> None:
    """Add the neighbours' features, and turn 16 channels into the changes of four pixels."""
    upper, middle = _three(weights, _SPREAD), _three(weights, _SPREAD + 3)
    lower, write = _three(weights, _SPREAD + 6), _four(weights, _WRITE)
    for cell in range(len(kinds)):
        spread = _blend(upper, features[0], cell, False) + _blend(middle, features[1], cell, False)
        spread = spread + _blend(lower, features[2], cell, False)
        mixed = (load(judged, cell * LANES) + spread) * _gate(weights, kinds, cell, 2)
        total = write[0] * mixed + write[1] * swapped(mixed, 1)
        total = total + (write[2] * swapped(mixed, 2) + write[3] * swapped(mixed, 3))
        total = total + swapped(total, 4)
        store(changes, 4 * cell, total + swapped(total, 8))  # the next cell overwrites 12 lanes


@inline
def _add_changes(source: Floats, changes: Floats, step: np.float32, target: Floats) -> None:
    for cell in range(len(source) // 2):
        target[at(2 * cell)] = source[at(2 * cell)] + changes[at(4 * cell)] * step
        target[at(2 * cell + 1)] = source[at(2 * cell + 1)] + changes[at(4 * cell + 1)] * step
    last = len(source) - 1
    target[last] = source[last] + changes[2 * last - (last & 1)] * step
