"""How far a decoded picture is from its original."""

import math

import numpy as np

from fic.arrays import Bytes
from fic.code import PEAK
from fic.jit import kernel


def squared_error(first: Bytes, second: Bytes) -> int:
    return _squared_error(first.ravel(), second.ravel())


def psnr(first: Bytes, second: Bytes) -> float:
    """The peak signal-to-noise ratio in dB; infinite for equal pictures."""
    error = squared_error(first, second)
    return 10 * math.log10(PEAK**2 * first.size / error) if error else math.inf


@kernel
def _squared_error(first: Bytes, second: Bytes) -> int:
    total = 0
    for index in range(len(first)):
        difference = np.int32(first[index]) - np.int32(second[index])
        total += int(difference * difference)
    return total
