"""The pixel limit bounds memory only if no aspect ratio needs much more than a square."""

import tracemalloc

import numpy as np
import pytest

import fic
from fic.imaging.metrics import psnr

SIDE = 2048
THIN = [(1, SIDE * SIDE), (SIDE * SIDE, 1), (3, SIDE * SIDE // 3)]


def measured(job, *arguments, **options):
    tracemalloc.start()
    try:
        return job(*arguments, threads=1, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peaks(shape):
    ramp = np.add.outer(*(np.linspace(0, 100, side, dtype=np.float32) for side in shape))
    image = ramp.astype(np.uint8)
    data, encoding = measured(fic.compress, image, effort="fast")
    decoded, decoding = measured(fic.decompress, data)
    assert psnr(decoded, image) > 30
    return np.array([encoding, decoding])


@pytest.fixture(scope="module")
def square(crop):
    fic.decompress(fic.compress(crop, effort="fast"))  # so that compiling is not counted
    return peaks((SIDE, SIDE))


@pytest.mark.parametrize("shape", THIN)
def test_a_thin_picture_needs_little_more_memory_than_a_square(square, shape):
    assert (peaks(shape) <= 1.5 * square).all()
