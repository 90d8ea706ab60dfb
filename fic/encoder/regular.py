"""Ramps, checkerboards and flat pictures, whose sizes and errors jump about as Q moves.

Their few levels fall on the means' quantiser levels or beside them by luck, and everywhere at once.
So that quality and size still rise together, they are coded at each of a fixed set of qualities,
and the file is picked from those.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fic.encoder.stages import Stages
from fic.imaging import metrics
from fic.support.arrays import Array
from fic.support.kernels.workers import Progress, portion, unwatched

_QUALITIES = (1, *range(10, 101, 10))
_MOST_PIXELS = 1 << 20  # a larger picture would take too long
_MOST_SLOPES, _PROBES = 32, 4096


class Option(NamedTuple):
    quality: int
    psnr: float
    data: bytes


def is_regular(pixels: Array) -> bool:
    """Whether, at places all over the picture, the steps to the next pixels take few values."""
    height, width = pixels.shape[:2]
    if not _MOST_SLOPES * 8 <= height * width <= _MOST_PIXELS:
        return False
    y, x = _probes(height, width)
    here = pixels[y, x].astype(np.int64).reshape(_PROBES, -1)
    below, beside = (
        pixels[np.minimum(y + 1, height - 1), x],
        pixels[y, np.minimum(x + 1, width - 1)],
    )
    steps = np.hstack([other.reshape(here.shape) - here for other in (below, beside)])
    return len(np.unique(steps @ 1021 ** np.arange(steps.shape[1]))) <= _MOST_SLOPES


@functools.lru_cache(maxsize=1)
def _probes(height: int, width: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(0)
    return rng.integers(height, size=_PROBES), rng.integers(width, size=_PROBES)


def options_of(encoder: Stages, progress: Progress = unwatched) -> list[Option]:
    """By rising quality, up to the first that is exact."""
    options: list[Option] = []
    for quality in _QUALITIES:
        advance = portion(progress, 1 / len(_QUALITIES))
        data = encoder.write(None, encoder.step_for(quality), 0, advance)
        options.append(Option(quality, metrics.psnr(encoder.decode(data), encoder.pixels), data))
        if options[-1].psnr == math.inf:
            break
    return options


def at_quality(options: list[Option], quality: float) -> bytes:
    """The smallest file that is as good as any made at up to that quality."""
    wanted = max(option.psnr for option in options if option.quality < quality + 5)
    enough = [option for option in options if option.psnr >= wanted]
    return min(enough, key=lambda option: (len(option.data), -option.psnr)).data
