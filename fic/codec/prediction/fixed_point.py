"""The fixed-point grid on which same-size maps work.

Rounded integer means never move two inputs further apart, so no error builds up along a chain of
copies, however long it is. Floats would not promise that.
"""

import numpy as np

from fic.codec.model.constants import ROOT
from fic.support.arrays import Floats
from fic.support.kernels.jit import inline
from fic.support.kernels.simd import load_some, store
from fic.support.kernels.simd_integers import Lanes, as_floats, truncated
from fic.support.kernels.vector_types import aligned_zeros

GRID = np.float32(1 << 14)  # steps to a grey level
GRID_STEP = np.float32(1 / GRID)


def new_patch() -> Floats:
    """Room for one block's pixels, in rows of ROOT."""
    return aligned_zeros((ROOT, ROOT))


@inline
def read_on_grid(picture: Floats, index: int, count: int) -> Lanes:
    return truncated(load_some(picture, index, count) * GRID)


@inline
def write_from_grid(patch: Floats, index: int, lanes: Lanes) -> None:
    store(patch, index, as_floats(lanes) * GRID_STEP)
