"""Seeing at a glance that a picture's exact file would be large, as a photograph's is."""

import numpy as np

from fic.support.arrays import Array

_RUN, _GREY_RUN = 4, 8  # pixels
_RUNS_A_BYTE, _LEAST_RUNS = 1.5, 2048  # how many are looked at
_NARROW = 64  # pixels, below which the runs lie in columns
_NOVEL_SHARE = 0.6
_MIXER = np.uint32(0x9E3779B1)


def surely_needs(pixels: Array, size: int) -> bool:
    """Whether more than `size` short runs of prediction errors all differ: each costs over a byte.

    A picture that repeats itself gives the same detail as many different runs, so most of the runs
    that are looked at must differ too.
    """
    pixels = np.atleast_3d(pixels)
    if pixels.shape[1] < min(len(pixels), _NARROW):
        pixels = pixels.swapaxes(0, 1)
    run = _RUN if pixels.shape[2] > 2 else _GREY_RUN
    wanted = int(max(_RUNS_A_BYTE * size, _LEAST_RUNS))
    height, across = len(pixels), min((pixels.shape[1] - 1) // run, wanted)
    if height * across <= size:
        return False
    count = min(wanted // across + 1, height)
    rows, columns = (np.arange(count) + 1) * height // count - 1, np.s_[: across * run + 1]
    slopes = pixels[rows, columns].astype(np.uint32)
    slopes[rows > 0] -= pixels[rows[rows > 0] - 1, columns]
    runs = np.diff(slopes, axis=1).reshape(count * across, -1)
    keys = np.sort(runs @ np.cumprod(np.full(runs.shape[1], _MIXER), dtype=np.uint32))
    return bool(np.count_nonzero(np.diff(keys)) > max(size, _NOVEL_SHARE * len(keys)))
