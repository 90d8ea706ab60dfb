"""The pixel limit bounds memory only if no aspect ratio needs much more than a square."""

import tracemalloc

import numpy as np
import pytest

import fic
from fic.codec.native import library
from fic.codec.request import Request
from fic.decode import Decoder
from fic.imaging.metrics import psnr
from fic.support.kernels.workers import Workers

SIDE = 2048
THIN = [(1, SIDE * SIDE), (SIDE * SIDE, 1), (3, SIDE * SIDE // 3)]


def measured(job, *arguments, **options):
    tracemalloc.start()
    try:
        return job(*arguments, threads=1, **options), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def in_python(data, threads):
    return Decoder(Request(data, 1, SIDE * SIDE)).run(Workers(threads)).pixels


def needed_by_libfic(data, pixels):
    """tracemalloc cannot see it, so this is the least limit that lets it decode, within 10%."""
    options = library.Options(max_memory=pixels.size)
    room = pixels.ctypes.data, pixels.nbytes, None, None
    while library.in_use().fic_decode(data, len(data), options, *room) == library.Status.OVER_LIMIT:
        options.max_memory += options.max_memory // 10
    return options.max_memory


def peaks(shape):
    ramp = np.add.outer(*(np.linspace(0, 100, side, dtype=np.float32) for side in shape))
    image = ramp.astype(np.uint8)
    data, encoding = measured(fic.compress, image, effort="fast")
    decoded, decoding = measured(in_python, data)
    assert psnr(decoded, image) > 30
    return np.array([encoding, decoding, needed_by_libfic(data, decoded)])


@pytest.fixture(scope="module")
def square(crop):
    in_python(fic.compress(crop, effort="fast"), 1)  # so that compiling is not counted
    return peaks((SIDE, SIDE))


@pytest.mark.parametrize("shape", THIN)
def test_a_thin_picture_needs_little_more_memory_than_a_square(square, shape):
    assert (peaks(shape) <= 1.5 * square).all()
