"""Closes the steps between blocks with straight ramps, at any scale."""

from typing import NamedTuple

import numpy as np

from fic.arrays import Array, Floats
from fic.code import PEAK, ROOT, STEP_UNIT, Code
from fic.integers import at
from fic.jit import inline, kernel

_LARGEST_STEP = 3.5  # times Q, over the block's side: anything larger is the picture's own edge


class _Ramps(NamedTuple):
    shortest_side: int  # blocks are left alone along a shorter one
    longest: int  # a ramp spans half its block, or this many samples
    share: np.float32  # of a step, taken back by the block on each side
    limit: np.float32  # over the block's side, the largest step that counts


def ramp_blocks(code: Code, picture: Floats, scale: int = 1) -> Floats:
    """Spread each small step at the edge of a large block over the half of the block next to it."""
    limit = np.float32(_LARGEST_STEP * code.header.step / STEP_UNIT)
    return _ramped(code, picture, scale, _Ramps(8, ROOT * scale, np.float32(0.25), limit))


def close_seams(code: Code, picture: Floats, scale: int) -> Floats:
    """In an enlarged picture, widen each step between blocks to two of the code's own pixels."""
    share = np.float32(0.5)
    return _ramped(code, picture, scale, _Ramps(1, scale, share, np.float32(PEAK * ROOT)))


def _ramped(code: Code, picture: Floats, scale: int, ramps: _Ramps) -> Floats:
    result = picture.copy()
    _ramp_blocks(code.blocks, ramps, scale, picture, result)
    return result


@kernel
def _ramp_blocks(blocks: Array, ramps: _Ramps, scale: int, picture: Floats, result: Floats) -> None:
    height, width = picture.shape
    for block in blocks:
        top, left = block.y * scale, block.x * scale
        tall, wide = 1 << block.log_h, 1 << block.log_w
        rows = (top, min(top + tall * scale, height))
        columns = (left, min(left + wide * scale, width))
        if tall >= ramps.shortest_side:
            _ramp_ends(ramps, picture, result, rows, columns, tall, scale)
        if wide >= ramps.shortest_side:
            _ramp_ends(ramps, picture.T, result.T, columns, rows, wide, scale)


@inline
def _ramp_ends(
    ramps: _Ramps,
    picture: Floats,
    result: Floats,
    rows: tuple[int, int],
    columns: tuple[int, int],
    side: int,
    scale: int,
) -> None:
    """Add the ramps from a block's top edge and from its bottom edge."""
    length, limit = min(side * scale // 2, ramps.longest), ramps.limit / np.float32(side)
    for edge, inwards in ((rows[0], 1), (rows[1] - 1, -1)):
        if 0 <= edge - inwards < picture.shape[0]:
            for depth in range(min(length, rows[1] - rows[0])):
                weight = ramps.share * np.float32(2 * (length - depth) - 1) / np.float32(2 * length)
                y = edge + inwards * depth
                for x in range(columns[0], columns[1]):
                    step = picture[at(edge - inwards), at(x)] - picture[at(edge), at(x)]
                    result[at(y), at(x)] += weight * min(max(step, -limit), limit)
