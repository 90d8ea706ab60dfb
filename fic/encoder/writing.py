"""Finding writing in a picture, and coding a page of it finely enough to be read."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fic.encoder.settings import step_for_quality
from fic.imaging.samples import SAMPLE_UNIT
from fic.support.arrays import Floats, Ints, Samples
from fic.support.kernels.integers import int64
from fic.support.kernels.jit import inline, kernel

LOG_CELL = 4
CELL = 1 << LOG_CELL

_LEAST_CONTRAST = 32 * SAMPLE_UNIT
_LEAST_PAPER = 0.3  # of a cell's pixels
_LEAST_OUTLINE = 0.6  # edges between paper and ink, for each pixel of ink
_HAIRLINE_INK = 0.6  # a stroke that is thinner than a pixel is paler than this, on average

_LEGIBLE = step_for_quality(20)
_EASING = 1.11  # Q is left alone from that much finer than a page's on


class _PageStep(NamedTuple):
    """The Q that a page gets in place of `_LEGIBLE`."""

    per_contrast: float
    least: float


_IN_PRINT, _IN_HAIRLINES = _PageStep(0.22, 30.0), _PageStep(0.14, 22.0)


class Writing(NamedTuple):
    """What the cells of a picture hold.

    Attributes:
        contrasts: Each cell's contrast if it holds writing; minus that if it holds something else;
            or 0.
        inks: How far its strokes are from its paper on average, as a share of its contrast.
    """

    contrasts: Floats
    inks: Floats

    @property
    def is_page(self) -> bool:
        """Whether most of the cells that hold anything hold writing."""
        return bool(np.count_nonzero(self.contrasts > 0) > 2 * np.count_nonzero(self.contrasts < 0))

    @property
    def is_hairline_page(self) -> bool:
        """In such print, a 3 and an 8 differ by a few pale pixels only."""
        return self.is_page and bool(np.median(self.inks[self.contrasts > 0]) < _HAIRLINE_INK)


def writing_in(samples: Samples) -> Writing:
    contrasts, inks = np.zeros([2, *(-(-side // CELL) for side in samples.shape)], np.float32)
    _find_writing(samples, np.empty(np.minimum(samples.shape, CELL), np.int32), contrasts, inks)
    return Writing(contrasts, inks)


def legible_step(step: float, parts: Iterable[Samples]) -> float:
    """A finer Q for a page of writing, where a stroke that is dropped can make an 8 a 6."""
    if step <= _IN_HAIRLINES.least / _EASING:
        return step
    found = zip(*map(writing_in, parts), strict=True)
    writing = Writing(*(np.concatenate(cells, axis=None) for cells in found))
    if not writing.is_page:
        return step
    contrast = float(np.median(writing.contrasts[writing.contrasts > 0]))
    per_contrast, least = _IN_HAIRLINES if writing.is_hairline_page else _IN_PRINT
    legible = max(per_contrast * contrast, least)
    knee = legible / _EASING
    if step <= knee or legible >= _LEGIBLE:
        return step
    if step >= _LEGIBLE:
        return step * legible / _LEGIBLE
    return knee * math.pow(_EASING, math.log(step / knee, _LEGIBLE / knee))


@kernel
def _find_writing(samples: Samples, cell: Ints, contrasts: Floats, inks: Floats) -> None:
    """Writing is thin strokes on light or dark paper. The last cells overlap those before them."""
    tall, wide = cell.shape
    for row, column in np.ndindex(contrasts.shape):
        top = min(row * CELL, samples.shape[0] - tall)
        left = min(column * CELL, samples.shape[1] - wide)
        low = high = int64(samples[top, left])
        for y in range(tall):
            line = samples[top + y, left:]
            for x in range(wide):
                cell[y, x] = line[x]
                low, high = min(low, cell[y, x]), max(high, cell[y, x])
        if high - low >= _LEAST_CONTRAST:
            within = (high - low) >> 3
            ink = _ink_on(cell, low, within) or _ink_on(cell, high, within)
            contrasts[row, column] = (high - low if ink else low - high) / SAMPLE_UNIT
            inks[row, column] = ink / (high - low)


@inline
def _ink_on(cell: Ints, level: int, within: int) -> float:
    """How far the strokes are from paper of this level, on average; or 0 if it is not so."""
    paper = outline = ink = 0
    for y in range(len(cell)):
        for x in range(cell.shape[1]):
            away = abs(cell[y, x] - level)
            paper += away <= within
            ink += away * (away > within)
    if paper < _LEAST_PAPER * cell.size:
        return 0.0
    for y in range(1, len(cell)):
        for x in range(1, cell.shape[1]):
            own = abs(cell[y, x] - level) <= within
            outline += own != (abs(cell[y - 1, x] - level) <= within)
            outline += own != (abs(cell[y, x - 1] - level) <= within)
    strokes = cell.size - paper
    return ink / strokes if outline >= _LEAST_OUTLINE * strokes else 0.0
