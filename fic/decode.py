"""From a code to its attractor: the operator, and the contraction that `ifs_core` iterates."""

import numpy as np

from fic.arrays import Array, Floats, Ints
from fic.code import (
    CONTRASTS,
    PEAK,
    Block,
    Code,
    contraction_factor,
    domain_shape,
    domain_walk,
    mean_ladders,
    visible_log_area,
)
from fic.ifs_core import Contraction
from fic.integers import at, box_sum, summed_area
from fic.jit import inline, kernel
from fic.simd import LANES, absolute, largest, load, maximum, splat
from fic.workers import Workers, spans

SWEEPS = 4
TOLERANCE = 0.5  # grey levels

# What float32 can add to one step, and to measuring it, on samples up to 255: see docs/proof.md.
ROUNDING = 2.0**-13

_SAMPLE_UNIT = 16  # domains' means are summed exactly, in sixteenths of a grey level
_PIXELS_A_JOB = 1 << 20

_ZERO, _PEAK, _QUARTER = np.float32(0), np.float32(PEAK), np.float32(0.25)


class Operator:
    """The maps of a code with their offsets fixed: a contraction in the maximum norm.

    A file stores each block's mean, not its offset o. Subtracting the domain's current mean at
    every step would not be covered by the proof, so `SWEEPS` steps find the offsets first.

    Attributes:
        offsets: Each block's o.
        warm_start: The picture that the last sweep left, which is close to the attractor.
    """

    def __init__(self, code: Code, workers: Workers) -> None:
        self.code = code
        self.factor = contraction_factor(code)
        height, width = code.header.height, code.header.width
        self.means = np.empty(len(code.blocks), np.float32)
        _find_means(code.blocks, mean_ladders(code.header.step), height, width, self.means)
        self.offsets = self.means.copy()
        picture = self._paint(np.zeros((height // 2, width // 2), np.float32), 1, workers)
        for _ in range(SWEEPS if self.factor else 0):
            half = shrink(picture)
            sums = summed_area((half * _SAMPLE_UNIT).astype(np.int32))
            _find_offsets(code.blocks, self.means, sums, self.offsets)
            picture = self._paint(half, 1, workers)
        self.warm_start = picture

    def contraction(self, workers: Workers, scale: int = 1) -> Contraction[Floats]:
        """The operator on pictures `scale` times the code's size."""
        return Contraction(
            lambda picture: self._paint(shrink(picture), scale, workers),
            max_distance,
            self.factor,
            ROUNDING,
        )

    def start(self, scale: int = 1) -> Floats:
        if scale == 1:
            return self.warm_start
        return self.warm_start.repeat(scale, axis=0).repeat(scale, axis=1)

    def attractor(self, workers: Workers, scale: int = 1) -> Floats:
        """The fixed point, to within `TOLERANCE` at every pixel."""
        contraction = self.contraction(workers, scale)
        return contraction.converge(self.start(scale), tolerance=TOLERANCE).point

    def _paint(self, half: Floats, scale: int, workers: Workers) -> Floats:
        header, blocks = self.code.header, self.code.blocks
        picture = np.empty((header.height * scale, header.width * scale), np.float32)

        def paint(span: tuple[int, int]) -> None:
            part = slice(*span)
            _paint_blocks(blocks[part], self.offsets[part], scale, half.ravel(), picture)

        jobs = -(-picture.size // _PIXELS_A_JOB)
        workers.map(paint, spans(len(blocks), -(-len(blocks) // jobs)))
        return picture


def shrink(picture: Floats) -> Floats:
    """The means of 2×2 squares; an odd last row or column is left out."""
    half = np.empty((picture.shape[0] // 2, picture.shape[1] // 2), np.float32)
    _shrink(picture, half)
    return half


def max_distance(first: Floats, second: Floats) -> float:
    return float(_max_distance(first.ravel(), second.ravel()))


@kernel
def _shrink(picture: Floats, half: Floats) -> None:
    for y in range(half.shape[0]):
        upper, lower, row = picture[2 * y], picture[2 * y + 1], half[y]
        for x in range(len(row)):
            left, right = at(2 * x), at(2 * x + 1)
            row[x] = ((upper[left] + lower[left]) + (upper[right] + lower[right])) * _QUARTER


@kernel
def _max_distance(first: Floats, second: Floats) -> float:
    whole = len(first) - len(first) % LANES
    farthest = splat(0)
    for index in range(0, whole, LANES):
        farthest = maximum(farthest, absolute(load(first, index) - load(second, index)))
    distance: float = largest(farthest)
    for index in range(whole, len(first)):
        distance = max(distance, abs(first[index] - second[index]))
    return distance


@inline
def contrast_of(block: Block) -> np.float32:
    size: np.float32 = CONTRASTS[at(abs(block.level))]
    return -size if block.level < 0 else size


@kernel
def _find_means(blocks: Array, ladders: Ints, height: int, width: int, means: Floats) -> None:
    for number, block in enumerate(blocks):
        area = visible_log_area(block.y, block.x, block.log_h, block.log_w, height, width)
        means[number] = np.float32(block.mean_index * PEAK) / np.float32(ladders[area])


@kernel
def _find_offsets(blocks: Array, means: Floats, sums: Ints, offsets: Floats) -> None:
    for number, block in enumerate(blocks):
        if block.level != 0:
            log_h, log_w = domain_shape(block.log_h, block.log_w, block.isometry)
            top, left = block.domain_row << log_h >> 1, block.domain_column << log_w >> 1
            total = box_sum(sums, top, left, top + (1 << log_h), left + (1 << log_w))
            domain_mean = np.float32(total) / np.float32(_SAMPLE_UNIT << log_h + log_w)
            offsets[number] = means[number] - contrast_of(block) * domain_mean


@kernel
def _paint_blocks(
    blocks: Array, offsets: Floats, scale: int, half: Floats, picture: Floats
) -> None:
    """Apply the maps: read domains from the flat half-size picture, write blocks to `picture`."""
    height, width = picture.shape
    for number, block in enumerate(blocks):
        top, left, offset = block.y * scale, block.x * scale, offsets[number]
        bottom = min(top + (scale << block.log_h), height)
        right = min(left + (scale << block.log_w), width)
        if block.level == 0:
            for y in range(top, bottom):
                for x in range(left, right):
                    picture[at(y), at(x)] = offset
            continue
        contrast = contrast_of(block)
        first, down, across = domain_walk(block, scale, width // 2)
        for y in range(top, bottom):
            source = first + (y - top) * down
            for x in range(left, right):
                value = contrast * half[at(source)] + offset
                picture[at(y), at(x)] = min(max(value, _ZERO), _PEAK)
                source += across
