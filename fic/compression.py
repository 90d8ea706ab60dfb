"""`fic.compress`: checks the call, runs the encoder, and writes the file."""

import math
import numbers
import warnings
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fic import metrics, rate
from fic.arrays import Bytes
from fic.encode import EFFORTS, Encoder, Progress
from fic.errors import TargetWarning
from fic.format import container, stream
from fic.limits import MAX_SIDE
from fic.workers import Workers

DEFAULT_QUALITY = 50


def compress(
    image: ArrayLike,
    *,
    quality: float | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    effort: str = "default",
    threads: int | None = None,
) -> bytes:
    """Compress a grey picture to the bytes of a `.fic` file.

    Args:
        image: A 2-D uint8 array, from 1×1 up. It is not changed.
        quality: From 1 to 100. With no target at all it is 50, about 34 dB on photographs.
        bpp: The file's size in bits a pixel: never exceeded, and met within 3%.
        psnr: The decoded picture's PSNR in dB: reached, and passed by at most 0.2 dB.
        effort: "fast", "default" or "best".
        threads: How many to use; by default one a core. The bytes do not depend on it.

    Warns:
        TargetWarning: The target cannot be met, and the nearest file is returned.

    >>> import fic, skimage.data
    >>> photo = skimage.data.camera()
    >>> data = fic.compress(photo, bpp=0.25)
    >>> 8 * len(data) / photo.size <= 0.25
    True
    """
    return compress_watched(image, quality, bpp, psnr, effort, threads, lambda share: None)[0]


def compress_watched(
    image: ArrayLike,
    quality: float | None,
    bpp: float | None,
    psnr: float | None,
    effort: str,
    threads: int | None,
    progress: Progress,
) -> tuple[bytes, Bytes]:
    """`compress`, telling `progress` of each share of work done. Also gives the decoded picture."""
    target = _target(quality, bpp, psnr)
    if effort not in EFFORTS:
        raise ValueError(f"effort must be one of {', '.join(EFFORTS)}; got {effort!r}")
    pixels = _grey_pixels(image)
    with Workers(threads) as workers:
        encoder = Encoder(pixels, EFFORTS[effort], workers)
        if isinstance(target, float):
            encoder.prepare(target, progress)
            code, met = encoder.code(target), True
        else:
            code, _, _, met = rate.meet(encoder, target, progress)
        # Whether smoothing helps changes only the header, so the payload need not wait to know.
        (code, decoded), payload = workers.run(
            partial(encoder.polish, code), partial(stream.payload_of, code)
        )
    data = container.wrap(code.header, payload)
    if not met:
        wanted = f"{bpp:g} bpp" if psnr is None else f"{psnr:g} dB"
        reached = f"{8 * len(data) / pixels.size:.4g} bpp at {metrics.psnr(decoded, pixels):.2f} dB"
        message = f"{wanted} cannot be met for this picture; the nearest file has {reached}"
        warnings.warn(message, TargetWarning, stacklevel=3)
    return data, decoded


def _target(quality: float | None, bpp: float | None, psnr: float | None) -> float | rate.Target:
    """A step size, or what to find one for."""
    given = {"quality": quality, "bpp": bpp, "psnr": psnr}
    given = {name: value for name, value in given.items() if value is not None}
    if len(given) > 1:
        raise ValueError(f"give at most one target; got {' and '.join(given)}")
    for name, value in given.items():
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a number; got {value!r}")
        if name == "quality" and not 1 <= float(value) <= 100:
            raise ValueError(f"quality must be from 1 to 100; got {value}")
        if not 0 < float(value) < math.inf:
            raise ValueError(f"{name} must be a finite number above 0; got {value}")
    if bpp is not None:
        return rate.SizeTarget(float(bpp))
    if psnr is not None:
        return rate.PsnrTarget(float(psnr))
    return rate.step_for_quality(DEFAULT_QUALITY if quality is None else float(quality))


def _grey_pixels(image: ArrayLike) -> Bytes:
    if isinstance(image, str | bytes) or hasattr(image, "__fspath__"):
        raise TypeError("image must be an array of pixels; read a file with imageio.v3.imread")
    if getattr(image, "mode", "L") != "L":
        raise ValueError('a Pillow image must be grey; convert it with image.convert("L")')
    pixels = np.asarray(image)
    if pixels.ndim != 2:
        raise ValueError(
            f"image must be grey, with shape (height, width); got shape {pixels.shape}. Convert "
            "colour with skimage.util.img_as_ubyte(skimage.color.rgb2gray(image))"
        )
    if pixels.dtype != np.uint8:
        raise TypeError(
            f"image must have dtype uint8; got {pixels.dtype}. Convert it with "
            "skimage.util.img_as_ubyte, or with astype('uint8') if it already spans 0 to 255"
        )
    if not 1 <= min(pixels.shape) <= max(pixels.shape) <= MAX_SIDE:
        raise ValueError(f"each side must have 1 to {MAX_SIDE} pixels; got shape {pixels.shape}")
    return np.array(pixels, order="C")
