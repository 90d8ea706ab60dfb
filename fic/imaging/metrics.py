"""How far a decoded picture is from its original."""

import math

import numpy as np

from fic.imaging.pixel_format import pixel_format_of
from fic.imaging.samples import WHITE
from fic.support.arrays import Array, Samples
from fic.support.kernels.jit import kernel


def squared_error(first: Array, second: Array) -> int:
    return _squared_error(first.ravel(), second.ravel(), 0)


def plane_error(decoded: Samples, original: Samples, depth: int) -> int:
    """The squared error of a plane, leaving out what rounding to `depth` steps would mend."""
    return _squared_error(decoded.ravel(), original.ravel(), WHITE // (2 * depth))


def psnr(decoded: Array, original: Array) -> float:
    """The peak signal-to-noise ratio in dB, over all channels; infinite for equal pictures.

    The peak is 255 or, for 16 bits, the original's largest sample less its smallest.
    """
    pixel_format = pixel_format_of(original)
    error: float = squared_error(decoded, original)
    if pixel_format.deep and pixel_format.alpha:  # alpha has a range of its own
        in_alpha = squared_error(decoded[..., -1], original[..., -1])
        error += in_alpha * ((pixel_format.span / pixel_format.opaque) ** 2 - 1)
    return 10 * math.log10(pixel_format.span**2 * original.size / error) if error > 0 else math.inf


@kernel
def _squared_error(first: Array, second: Array, unseen: int) -> int:
    total = 0
    for index in range(len(first)):
        difference = np.int32(first[index]) - np.int32(second[index])
        total += int(difference * difference) if abs(difference) > unseen else 0
    return total
