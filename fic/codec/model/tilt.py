"""A plane's tilt: how much more an error counts where it moves the mean of a 4×4 cell.

The eye misses fine errors sooner than coarse ones. So a tilted plane quantises the means of large
blocks, and low frequencies, more finely than its step size says.
"""

import functools

import numpy as np

from fic.codec.model.constants import ROOT
from fic.support.arrays import Floats
from fic.support.kernels.jit import inline

MAX_TILT = 255
LOG_CELL = 2
CELL_AREA = 1 << (2 * LOG_CELL)

_HALF_WEIGHT = 15  # the frequency that keeps half the tilt, in half waves across a root


@inline
def mean_weight(tilt: float, area: int) -> float:
    """What an error in a block's mean counts, over its plain squared error."""
    return 1 + tilt * min(area, CELL_AREA) / CELL_AREA


@functools.lru_cache(maxsize=8)
def step_shares(tilt: int) -> Floats:
    """A coefficient's step over Q, by the sum of its frequencies in half waves across a root."""
    fourth_powers = np.arange(2 * ROOT) ** 4
    weights = 1 + tilt * _HALF_WEIGHT**4 / (_HALF_WEIGHT**4 + fourth_powers)
    return np.asarray(1 / np.sqrt(weights), np.float32)
