"""From DCT coefficients to the pictures that they add to the offsets, at any scale.

The arithmetic is part of the format: plain IEEE operations, in the order written here.
"""

import functools
from typing import NamedTuple

import numpy as np

from fic.kernels.integers import at
from fic.kernels.jit import inline, kernel
from fic.kernels.simd import Vector, load, maximum, minimum, splat, store, store_some
from fic.kernels.vector_types import LANES
from fic.model.blocks import LOG_ROOT, MAPPED, ROOT, Block
from fic.model.code import Code
from fic.model.coefficients import LOG_MIN_COEFFICIENT_SIDE, holds_coefficient
from fic.model.samples import PEAK
from fic.support.arrays import Array, Floats


class _Canvas(NamedTuple):
    picture: Floats
    details: Floats
    lines: Floats  # a block's coefficients of each vertical frequency, summed over 16 columns
    cosines: Floats
    scale: int
    step: np.float32


@functools.lru_cache(maxsize=2)
def cosines(scale: int = 1) -> Floats:
    """The DCT's basis on a finer grid. Row `side + frequency` holds that function, then zeros."""
    table = np.zeros((2 * ROOT, ROOT * scale + LANES), np.float32)
    for side in 1 << np.arange(LOG_MIN_COEFFICIENT_SIDE, LOG_ROOT + 1):
        frequencies, places = np.ogrid[:side, : side * scale]
        waves = np.cos(np.pi * frequencies * (2 * places + 1) / (2 * side * scale))
        waves *= np.sqrt(np.where(frequencies, 2, 1) / side)
        # Rounded so far that no library's last digits show.
        table[side : 2 * side, : side * scale] = np.rint(waves * 2**20) / 2**20
    return table


def paint_coefficients(
    code: Code, means: Floats, scale: int, picture: Floats, details: Floats
) -> None:
    """Add every block's coefficients to `picture`, which holds its mean.

    The mapped blocks' coefficients alone go to `details`, the rest of which is left as it is.
    """
    lines, step = np.empty((ROOT, LANES), np.float32), np.float32(code.header.step_size)
    canvas = _Canvas(picture, details, lines, cosines(scale), scale, step)
    _paint_coefficients(code.blocks, code.coefficients, means, canvas)


def blocks_with_coefficients(code: Code) -> Array:
    marks = np.zeros(len(code.blocks), np.bool_)
    _mark(code.blocks, code.coefficients, marks)
    return marks


@inline
def _end_of_block(block: Block, coefficients: Array, first: int) -> int:
    stop = first
    while holds_coefficient(block, coefficients, stop):
        stop += 1
    return stop


@kernel
def _mark(blocks: Array, coefficients: Array, marks: Array) -> None:
    """Mark the blocks that have a coefficient."""
    stop = 0
    for number, block in enumerate(blocks):
        first, stop = stop, _end_of_block(block, coefficients, stop)
        marks[number] = stop > first


@kernel
def _paint_coefficients(blocks: Array, coefficients: Array, means: Floats, canvas: _Canvas) -> None:
    """The inverse DCT of every block, by rows and then by columns."""
    stop = 0
    for number, block in enumerate(blocks):
        first, stop = stop, _end_of_block(block, coefficients, stop)
        if stop > first or block.type == MAPPED:
            count = 0
            for coefficient in coefficients[first:stop]:
                count = max(count, coefficient.y - block.y + 1)
            for x in range(0, canvas.scale << block.log_w, LANES):
                _sum_lines(canvas, block, coefficients[first:stop], count, x)
                _paint_columns(canvas, block, means[number], count, x)


@inline
def _sum_lines(canvas: _Canvas, block: Block, coefficients: Array, count: int, x: int) -> None:
    """For each vertical frequency, sum its cosines over 16 columns."""
    for line in range(count):
        store(canvas.lines, line * LANES, splat(0))
    for coefficient in coefficients:
        row = (1 << block.log_w) + coefficient.x - block.x
        wave = load(canvas.cosines, row * canvas.cosines.shape[1] + x)
        line = (coefficient.y - block.y) * LANES
        total = load(canvas.lines, line) + np.float32(coefficient.level) * canvas.step * wave
        store(canvas.lines, line, total)


@inline
def _paint_columns(canvas: _Canvas, block: Block, mean: np.float32, count: int, x: int) -> None:
    """Sixteen columns of a block, four rows at a time."""
    scale, width = canvas.scale, canvas.picture.shape[1]
    corner, columns = scale * (block.y * width + block.x) + x, (scale << block.log_w) - x
    for y in range(0, scale << block.log_h, 4):
        a = b = c = d = splat(0)
        for frequency in range(count):
            line, wave = load(canvas.lines, frequency * LANES), (1 << block.log_h) + frequency
            a = a + canvas.cosines[at(wave), at(y)] * line
            b = b + canvas.cosines[at(wave), at(y + 1)] * line
            c = c + canvas.cosines[at(wave), at(y + 2)] * line
            d = d + canvas.cosines[at(wave), at(y + 3)] * line
        for row, detail in enumerate((a, b, c, d)):
            if y + row == scale << block.log_h:  # a mapped block can have a side of 2
                break
            index = corner + (y + row) * width
            if block.type == MAPPED:
                store_some(canvas.details, index, detail, columns)
            store_some(canvas.picture, index, _clamped(detail + mean), columns)


@inline
def _clamped(samples: Vector) -> Vector:
    return minimum(maximum(samples, splat(0)), splat(PEAK))
