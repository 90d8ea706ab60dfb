"""Finding writing in a picture, and coding a page of it finely enough to be read."""

import math
from collections.abc import Iterable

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

_LEGIBLE = step_for_quality(20)
_STEP_PER_CONTRAST, _LEAST_STEP = 0.22, 30.0  # the Q that a page gets in its place
_EASING = 1.11  # Q is left alone from that much finer on


def writing_in(samples: Samples) -> Floats:
    """Each cell's contrast if it holds writing; minus that if it holds something else; or 0."""
    contrasts = np.zeros([-(-side // CELL) for side in samples.shape], np.float32)
    _find_writing(samples, np.empty(np.minimum(samples.shape, CELL), np.int32), contrasts)
    return contrasts


def is_page(contrasts: Floats) -> bool:
    """Whether most of the cells that hold anything hold writing."""
    return bool(np.count_nonzero(contrasts > 0) > 2 * np.count_nonzero(contrasts < 0))


def legible_step(step: float, parts: Iterable[Samples]) -> float:
    """A finer Q for a page of writing, where a stroke that is dropped can make an 8 a 6."""
    if step <= _LEAST_STEP / _EASING:
        return step
    contrasts = np.concatenate([writing_in(part).ravel() for part in parts])
    if not is_page(contrasts):
        return step
    legible = max(_STEP_PER_CONTRAST * float(np.median(contrasts[contrasts > 0])), _LEAST_STEP)
    knee = legible / _EASING
    if step <= knee or legible >= _LEGIBLE:
        return step
    if step >= _LEGIBLE:
        return step * legible / _LEGIBLE
    return knee * math.pow(_EASING, math.log(step / knee, _LEGIBLE / knee))


@kernel
def _find_writing(samples: Samples, cell: Ints, contrasts: Floats) -> None:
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
            written = _is_paper(cell, low, within) or _is_paper(cell, high, within)
            contrasts[row, column] = (high - low if written else low - high) / SAMPLE_UNIT


@inline
def _is_paper(cell: Ints, level: int, within: int) -> bool:
    paper = outline = 0
    for y in range(len(cell)):
        for x in range(cell.shape[1]):
            paper += abs(cell[y, x] - level) <= within
    if paper < _LEAST_PAPER * cell.size:
        return False
    for y in range(1, len(cell)):
        for x in range(1, cell.shape[1]):
            own = abs(cell[y, x] - level) <= within
            outline += own != (abs(cell[y - 1, x] - level) <= within)
            outline += own != (abs(cell[y, x - 1] - level) <= within)
    return bool(outline >= _LEAST_OUTLINE * (cell.size - paper))
