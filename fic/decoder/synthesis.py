"""From DCT terms to the pictures that they add to the offsets, at any scale.

The arithmetic is part of the format: plain IEEE operations, in the order written here.
"""

import functools
from typing import NamedTuple

import numpy as np

from fic.kernels.integers import at
from fic.kernels.jit import inline, kernel
from fic.kernels.simd import Vector, load, maximum, minimum, splat, store, store_some
from fic.kernels.vector_types import LANES
from fic.model.blocks import LOG_ROOT, ROOT, Block
from fic.model.code import Code
from fic.model.coefficients import LOG_MIN_TERM_SIDE, holds_term
from fic.model.samples import PEAK
from fic.support.arrays import Array, Floats


class _Canvas(NamedTuple):
    picture: Floats
    details: Floats
    lines: Floats  # a block's terms of each vertical frequency, summed over 16 columns
    cosines: Floats
    scale: int
    step: np.float32


@functools.lru_cache(maxsize=2)
def cosines(scale: int = 1) -> Floats:
    """The DCT's basis on a finer grid. Row `side + frequency` holds that function, then zeros."""
    table = np.zeros((2 * ROOT, ROOT * scale + LANES), np.float32)
    for side in 1 << np.arange(LOG_MIN_TERM_SIDE, LOG_ROOT + 1):
        frequencies, places = np.ogrid[:side, : side * scale]
        waves = np.cos(np.pi * frequencies * (2 * places + 1) / (2 * side * scale))
        waves *= np.sqrt(np.where(frequencies, 2, 1) / side)
        # Rounded so far that no library's last digits show.
        table[side : 2 * side, : side * scale] = np.rint(waves * 2**20) / 2**20
    return table


def paint_terms(code: Code, means: Floats, scale: int, picture: Floats, details: Floats) -> None:
    """Add every block's terms to `picture`, which holds its mean.

    The mapped blocks' terms alone go to `details`, the rest of which is left as it is.
    """
    lines, step = np.empty((ROOT, LANES), np.float32), np.float32(code.header.step_size)
    canvas = _Canvas(picture, details, lines, cosines(scale), scale, step)
    _paint_terms(code.blocks, code.terms, means, canvas)


def blocks_with_terms(code: Code) -> Array:
    marks = np.zeros(len(code.blocks), np.bool_)
    _mark(code.blocks, code.terms, marks)
    return marks


@inline
def _end_of_block(block: Block, terms: Array, first: int) -> int:
    stop = first
    while holds_term(block, terms, stop):
        stop += 1
    return stop


@kernel
def _mark(blocks: Array, terms: Array, marks: Array) -> None:
    stop = 0
    for number, block in enumerate(blocks):
        first, stop = stop, _end_of_block(block, terms, stop)
        marks[number] = stop > first


@kernel
def _paint_terms(blocks: Array, terms: Array, means: Floats, canvas: _Canvas) -> None:
    stop = 0
    for number, block in enumerate(blocks):
        first, stop = stop, _end_of_block(block, terms, stop)
        if stop > first or block.level != 0:
            count = 0
            for term in terms[first:stop]:
                count = max(count, term.y - block.y + 1)
            for x in range(0, canvas.scale << block.log_w, LANES):
                _sum_lines(canvas, block, terms[first:stop], count, x)
                _paint_columns(canvas, block, means[number], count, x)


@inline
def _sum_lines(canvas: _Canvas, block: Block, terms: Array, count: int, x: int) -> None:
    for line in range(count):
        store(canvas.lines, line * LANES, splat(0))
    for term in terms:
        row = (1 << block.log_w) + term.x - block.x
        wave = load(canvas.cosines, row * canvas.cosines.shape[1] + x)
        line = (term.y - block.y) * LANES
        total = load(canvas.lines, line) + np.float32(term.amount) * canvas.step * wave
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
            if block.level != 0:
                store_some(canvas.details, index, detail, columns)
            store_some(canvas.picture, index, _clamped(detail + mean), columns)


@inline
def _clamped(samples: Vector) -> Vector:
    return minimum(maximum(samples, splat(0)), splat(PEAK))
