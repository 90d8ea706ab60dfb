"""The DCT of what a block's map leaves undone."""

from typing import NamedTuple

import numpy as np

from fic.decoder.synthesis import cosines
from fic.kernels.integers import at
from fic.kernels.jit import helper, inline
from fic.kernels.simd import fused, item, load, splat, store
from fic.kernels.vector_types import LANES, aligned_zeros
from fic.model.blocks import MAPPED, ROOT, Block
from fic.model.domains import CONTRASTS, domain_walk
from fic.support.arrays import Floats, Ints


class Transformer(NamedTuple):
    """Working room. Each array has rows of ROOT numbers; a tall block lies transposed."""

    waves: Floats  # as `cosines`
    turned_waves: Floats  # each side's square of those, transposed
    residual: Floats
    half_done: Floats
    result: Floats


def new_transformer() -> Transformer:
    waves, turned = aligned_zeros((2, 2 * ROOT, ROOT))
    waves[:] = cosines()[:, :ROOT]
    for side in (4, 8, 16, 32, 64):
        turned[side : 2 * side, :side] = waves[side : 2 * side, :side].T
    return Transformer(waves, turned, *aligned_zeros((3, ROOT, ROOT)))


@helper
def transform(room: Transformer, ranges: Ints, domains: Ints, block: Block, unit: float) -> None:
    """Put the DCT of a block less its shrunk domain times s, times `unit`, in `room.result`."""
    tall = block.log_h > block.log_w
    short, long = 1 << min(block.log_h, block.log_w), 1 << max(block.log_h, block.log_w)
    corner, width, factor = block.y * ranges.shape[1] + block.x, ranges.shape[1], np.float32(unit)
    level = item(ranges, corner)  # taken off, so that float32 has digits to spare
    line_step, step = (1, width) if tall else (width, 1)
    for i in range(short):
        for j in range(long):
            sample = item(ranges, corner + i * line_step + j * step) - level
            room.residual[at(i), at(j)] = np.float32(sample) * factor
    if block.type == MAPPED:
        first, down, across = domain_walk(block, 1, domains.shape[1])
        factor *= CONTRASTS[at(abs(block.contrast_level))] * np.float32(
            np.sign(block.contrast_level)
        )
        level, (line_step, step) = item(domains, first), (across, down) if tall else (down, across)
        for i in range(short):
            for j in range(long):
                sample = item(domains, first + i * line_step + j * step) - level
                room.residual[at(i), at(j)] -= np.float32(sample) * factor
    _multiply(room.waves[short : 2 * short], room.residual[:short], long, room.half_done)
    _multiply(room.half_done[:short], room.turned_waves[long : 2 * long], long, room.result)


@inline
def _multiply(left: Floats, right: Floats, columns: int, product: Floats) -> None:
    for x in range(0, columns, LANES):
        for y in range(0, len(left), 4):
            a = b = c = d = splat(0)
            for inner in range(len(right)):
                line = load(right, inner * ROOT + x)
                a = fused(item(left, y * ROOT + inner), line, a)
                b = fused(item(left, (y + 1) * ROOT + inner), line, b)
                c = fused(item(left, (y + 2) * ROOT + inner), line, c)
                d = fused(item(left, (y + 3) * ROOT + inner), line, d)
            for row, total in enumerate((a, b, c, d)):
                store(product, (y + row) * ROOT + x, total)
