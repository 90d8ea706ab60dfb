"""An exact picture seen as a fractal code, for whatever wants to look at one.

The file stores no blocks. Each plane is shown as its largest squares of one level, all flat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fic.codec.format.file_header import FileHeader
from fic.codec.model.blocks import BLOCK
from fic.codec.model.code import STEP_UNIT, Code, PlaneHeader
from fic.codec.model.constants import LOG_ROOT, ROOT
from fic.codec.model.modes import Mode, Smoothing
from fic.codec.model.parts import Region
from fic.imaging import channels
from fic.imaging.samples import PEAK, WHITE
from fic.support.arrays import Array, Samples


class FlatPlane(NamedTuple):
    header: PlaneHeader
    regions: Sequence[Region]
    samples: Samples

    def code(self, number: int) -> Code:
        """Of one part. It has blocks, but no tree."""
        region = self.regions[number]
        levels = (self.samples[region] * np.int64(self.header.depth) + WHITE // 2) // WHITE
        return Code(self.header.of_part(region), np.zeros(0, np.int8), _squares(levels))


def flat_planes(pixels: Array, file_header: FileHeader) -> list[FlatPlane]:
    planes, own = [], file_header.pixel_format
    for samples, (role, depth) in zip(channels.split(pixels, own), own.planes, strict=True):
        size, step = (file_header.height, file_header.width), round(STEP_UNIT * PEAK / depth)
        header = PlaneHeader(*size, step, 1, Smoothing.NONE, Mode.LOSSLESS, role, depth)
        planes.append(FlatPlane(header, file_header.regions, samples))
    return planes


def _squares(levels: Array) -> Array:
    height, width = levels.shape
    # For each size of square, its level, or -1 if it has several.
    pyramid = [np.pad(levels, ((0, -height % ROOT), (0, -width % ROOT)), "edge")]
    for _ in range(LOG_ROOT):
        first, *others = (pyramid[-1][y::2, x::2] for y in range(2) for x in range(2))
        pyramid.append(np.where(np.all(first == others, axis=0), first, -1))
    found, taken = [], np.zeros(pyramid[-1].shape, bool)
    for log_side, own in reversed(list(enumerate(pyramid))):
        y, x = np.nonzero((own >= 0) & ~taken)
        blocks = np.zeros(len(y), BLOCK)
        blocks["y"], blocks["x"], blocks["mean_index"] = y << log_side, x << log_side, own[y, x]
        blocks["log_h"] = blocks["log_w"] = log_side
        found.append(blocks[(blocks["y"] < height) & (blocks["x"] < width)])
        taken = (own >= 0).repeat(2, axis=0).repeat(2, axis=1)
    return np.concatenate(found, dtype=BLOCK)
