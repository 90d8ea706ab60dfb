"""From a plane's attractor to its finished samples. None of this feeds back into the iteration."""

import numpy as np
from PIL import Image

from fic.decoder.network import filter_picture, to_sample
from fic.decoder.ramps import close_seams, ramp_blocks
from fic.imaging import channels
from fic.imaging.resizing import resized
from fic.kernels.jit import kernel
from fic.kernels.workers import Workers
from fic.model.code import Code
from fic.model.pixel_format import PixelFormat, Role
from fic.model.samples import PEAK, SAMPLE_UNIT, WHITE
from fic.support.arrays import Bytes, Floats, Samples


def finish(code: Code, attractor: Floats, scale: int, workers: Workers) -> Samples:
    """The plane as the file means it: smoothed, if its header says so, and rounded.

    The attractor, which is `scale` times the code's size, is used up.
    """
    if not code.header.smoothing:
        return as_samples(attractor)
    if code.header.role != Role.ALPHA:
        return _smoothed(code, attractor, scale, workers)
    clear, opaque = attractor == 0, attractor == PEAK
    samples = _smoothed(code, attractor, scale, workers)
    samples[clear], samples[opaque] = 0, WHITE
    return samples


def as_samples(picture: Floats) -> Samples:
    samples = np.empty(picture.shape, np.uint16)
    _round(picture.ravel(), samples.ravel())
    return samples


def as_grey(samples: Samples) -> Bytes:
    return channels.merge([samples], PixelFormat())


def rounded(picture: Floats) -> Bytes:
    return as_grey(as_samples(picture))


def _smoothed(code: Code, picture: Floats, scale: int, workers: Workers) -> Samples:
    """In an enlargement, keep the attractor's detail between the code's own pixels.

    The filter knows only the code's grid. So it runs there, and its result is put back.
    """
    if scale == 1:
        ramp_blocks(code, picture)
        return filter_picture(code, picture, workers)
    coarse = _smoothed(code, _averaged(picture, scale), 1, workers) / np.float32(SAMPLE_UNIT)
    ramp_blocks(code, picture, scale)
    close_seams(code, picture, scale)
    for _ in range(2):
        picture += resized(coarse - _averaged(picture, scale), picture.shape)
    return as_samples(picture)


def _averaged(picture: Floats, scale: int) -> Floats:
    return np.array(Image.fromarray(picture).reduce(scale))


@kernel
def _round(picture: Floats, samples: Samples) -> None:
    for index in range(len(samples)):
        samples[index] = to_sample(picture[index])
