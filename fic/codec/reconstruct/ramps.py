"""Closes the steps between blocks with straight ramps, in place and at any scale."""

from typing import NamedTuple

import numpy as np

from fic.codec.model.code import Code, PlaneHeader
from fic.codec.model.constants import ROOT
from fic.codec.model.modes import Mode
from fic.imaging.samples import PEAK
from fic.support.arrays import Array, Floats
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.simd import (
    Vector,
    lane_numbers,
    load_some,
    maximum,
    minimum,
    splat,
    store_some,
)
from fic.support.kernels.vector_types import LANES

# A hybrid code's blocks have slopes of their own, so only larger ones get ramps.
_SHORTEST_SIDES = {Mode.FRACTAL: 8, Mode.HYBRID: 16}
_LARGEST_STEP = 3.5  # times Q, over the block's side: anything larger is the picture's own edge


class _Ramps(NamedTuple):
    shortest_side: int  # blocks are left alone along a shorter one
    longest: int  # a ramp spans half its block, or this many samples
    share: np.float32  # of a step, taken back by the block
    limit: np.float32  # over the block's side, the largest step that counts


def ramped_blocks(code: Code) -> Array:
    """Only those that get a ramp."""
    longer = np.maximum(code.blocks["log_h"], code.blocks["log_w"])
    return code.blocks.compress((1 << longer) >= _SHORTEST_SIDES[code.header.mode])


def ramp_blocks(
    header: PlaneHeader, blocks: Array, corner: tuple[int, int], picture: Floats, scale: int
) -> None:
    """Spread each small step at the edge of a large block over the half of the block next to it.

    The blocks are those of a part, which has its corner there in the plane's picture.
    """
    limit = np.float32(_LARGEST_STEP * header.step_size)
    ramps = _Ramps(_SHORTEST_SIDES[header.mode], ROOT * scale, np.float32(0.25), limit)
    _ramp_blocks(blocks, corner, ramps, scale, picture)


def close_seams(blocks: Array, picture: Floats, scale: int) -> None:
    """In an enlarged picture, widen each step between blocks to two of the code's own pixels."""
    ramps = _Ramps(1, scale, np.float32(0.6), np.float32(PEAK * ROOT))
    _ramp_blocks(blocks, (0, 0), ramps, scale, picture)


@kernel
def _ramp_blocks(
    blocks: Array, corner: tuple[int, int], ramps: _Ramps, scale: int, picture: Floats
) -> None:
    """Ramp each block in turn, along whichever of its sides are long enough."""
    height, width = picture.shape
    for block in blocks:
        tall, wide = 1 << block.log_h, 1 << block.log_w
        if max(tall, wide) < ramps.shortest_side:
            continue
        top, left = (corner[0] + block.y) * scale, (corner[1] + block.x) * scale
        rows = (top, min(top + tall * scale, height))
        columns = (left, min(left + wide * scale, width))
        if tall >= ramps.shortest_side:
            _ramp_rows(ramps, picture, rows, columns, tall, scale)
        if wide >= ramps.shortest_side:
            _ramp_columns(ramps, picture, rows, columns, wide, scale)


@inline
def _heights(ramps: _Ramps, length: int, depths: Vector) -> Vector:
    """The share of a step that is added at each depth from the edge."""
    slope = ramps.share / np.float32(length)
    return maximum((np.float32(length - 0.5) - depths) * slope, splat(0))


@inline
def _step(outside: Vector, inside: Vector, limit: np.float32) -> Vector:
    return minimum(maximum(outside - inside, -limit), limit)


@inline
def _ramp_rows(
    ramps: _Ramps,
    picture: Floats,
    rows: tuple[int, int],
    columns: tuple[int, int],
    side: int,
    scale: int,
) -> None:
    """Add the ramps from a block's top and bottom edges. The picture's own edges have no step."""
    (top, bottom), (height, width) = rows, picture.shape
    length, limit = min(side * scale // 2, ramps.longest), ramps.limit / np.float32(side)
    above, below = max(top - 1, 0), min(bottom, height - 1)
    for x in range(columns[0], columns[1], LANES):
        count = columns[1] - x
        first = load_some(picture, top * width + x, count)
        last = load_some(picture, (bottom - 1) * width + x, count)
        upper = _step(load_some(picture, above * width + x, count), first, limit)
        lower = _step(load_some(picture, below * width + x, count), last, limit)
        for y in range(top, bottom):
            change = upper * _heights(ramps, length, splat(y - top))
            change = change + lower * _heights(ramps, length, splat(bottom - 1 - y))
            index = y * width + x
            store_some(picture, index, load_some(picture, index, count) + change, count)


@inline
def _ramp_columns(
    ramps: _Ramps,
    picture: Floats,
    rows: tuple[int, int],
    columns: tuple[int, int],
    side: int,
    scale: int,
) -> None:
    """Add the ramps from a block's left and right edges."""
    (left, right), width = columns, picture.shape[1]
    length, limit = min(side * scale // 2, ramps.longest), ramps.limit / np.float32(side)
    before, after = at(max(left - 1, 0)), at(min(right, width - 1))
    for y in range(rows[0], rows[1]):
        line = picture[at(y)]
        near = _step(splat(line[before]), line[at(left)], limit)
        far = _step(splat(line[after]), line[at(right - 1)], limit)
        for x in range(left, right, LANES):
            change = near * _heights(ramps, length, lane_numbers() + (x - left))
            change = change + far * _heights(ramps, length, (right - 1 - x) - lane_numbers())
            store_some(line, x, load_some(line, x, right - x) + change, right - x)
