"""`fic.compress`: checks the call, runs the encoder, and writes the file."""

import dataclasses
import math
import warnings
from typing import NamedTuple

from numpy.typing import ArrayLike
from PIL import Image

from fic.encoder import rate, regular
from fic.encoder.passes import EFFORTS, Effort, Encoder
from fic.encoder.picture_encoder import PictureEncoder
from fic.encoder.settings import DEFAULT_QUALITY, Settings, step_for_quality
from fic.errors import LossWarning, TargetWarning
from fic.imaging import metrics
from fic.imaging.picture import Picture, from_array
from fic.imaging.reading import from_pillow
from fic.kernels.workers import Progress, Workers, unwatched
from fic.model.code import Code
from fic.support.arrays import Array
from fic.support.limits import DEFAULT_MAX_PIXELS


def compress(
    image: ArrayLike | Image.Image,
    *,
    quality: float | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    effort: str = "default",
    hybrid: bool = False,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> bytes:
    """Compress a picture to the bytes of a `.fic` file.

    Args:
        image: An array of shape (height, width), or with a last axis of grey and alpha, RGB or
            RGBA; uint8, uint16, bool, or float from 0 to 1. Or a Pillow image, which is turned
            upright and keeps its colour profile. It is not changed.
        quality: From 1 to 100. With no target at all it is 50, about 34 dB on photographs.
        bpp: The file's size in bits per pixel: never exceeded, and met within 3%.
        psnr: The decoded picture's PSNR in dB: reached, and passed by at most 0.2 dB.
        effort: "fast", "default" or "best".
        hybrid: Let blocks carry DCT coefficients: smaller files, but not a purely fractal code.
        threads: How many to use; by default one a core. The bytes do not depend on it.
        max_pixels: A larger picture is refused.

    Warns:
        TargetWarning: The target cannot be met, and the nearest file is returned.
        LossWarning: Something of a Pillow image is not kept, such as further frames.

    >>> import fic, skimage.data
    >>> photo = skimage.data.camera()
    >>> data = fic.compress(photo, bpp=0.25)
    >>> 8 * len(data) / photo.size <= 0.25
    True
    """
    settings = Settings(quality, bpp, psnr, effort, hybrid)
    if isinstance(image, Image.Image):
        picture = from_pillow(image, max_pixels)
    else:
        picture = from_array(image, max_pixels)
    if picture.warning:
        warnings.warn(picture.warning, LossWarning, stacklevel=2)
    result = compress_picture(picture, settings, threads)
    if result.miss:
        warnings.warn(result.miss, TargetWarning, stacklevel=2)
    return result.data


class Compressed(NamedTuple):
    """A file, the picture that it decodes to, and how it misses its target, if it does."""

    data: bytes
    decoded: Array
    miss: str | None


def compress_picture(
    picture: Picture, settings: Settings, threads: int | None, progress: Progress = unwatched
) -> Compressed:
    method, efforts = method_for(hybrid=settings.hybrid)
    effort = efforts[settings.effort]
    if not settings.domains:
        effort = dataclasses.replace(effort, scope=effort.scope._replace(shapes=()))
    with Workers(threads) as workers:
        encoder = PictureEncoder(picture.pixels, picture.metadata, effort, workers, method)
        if target := _target(settings):
            data, _, _, met = rate.meet(encoder, target, lambda share: progress(0.95 * share))
            data, decoded = encoder.reopened(data)
        else:
            quality = DEFAULT_QUALITY if settings.quality is None else float(settings.quality)
            (data, decoded), met = encoder.finish(_at_quality(encoder, quality, progress)), True
    progress(0.05)
    if met:
        return Compressed(data, decoded, None)
    wanted = f"{settings.bpp:g} bpp" if settings.psnr is None else f"{settings.psnr:g} dB"
    bpp, psnr = 8 * len(data) / math.prod(decoded.shape[:2]), metrics.psnr(decoded, picture.pixels)
    nearest = f"the nearest file has {bpp:.4g} bpp at {psnr:.2f} dB"
    return Compressed(data, decoded, f"{wanted} cannot be met for this picture; {nearest}")


def method_for(*, hybrid: bool) -> tuple[type[Encoder], dict[str, Effort]]:
    if not hybrid:
        return Encoder, EFFORTS
    from fic.encoder import hybrid_passes

    return hybrid_passes.HybridEncoder, hybrid_passes.EFFORTS


def _target(settings: Settings) -> rate.Target | None:
    if settings.bpp is not None:
        return rate.SizeTarget(float(settings.bpp))
    return None if settings.psnr is None else rate.PsnrTarget(float(settings.psnr))


def _at_quality(encoder: PictureEncoder, quality: float, progress: Progress) -> list[Code]:
    if regular.is_regular(encoder.pixels):
        options = regular.options_of(encoder, lambda share: progress(0.95 * share))
        return regular.at_quality(options, quality)
    step = step_for_quality(quality) * encoder.share_in_use
    return encoder.only_codes(step, lambda share: progress(0.95 * share))
