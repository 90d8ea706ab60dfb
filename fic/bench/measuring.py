"""The benchmark's jobs. They take pixels, not paths, so they can run on any machine."""

import math
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from PIL import Image
from skimage.metrics import structural_similarity

from fic.bench.codecs import Codec
from fic.support.arrays import Bytes

Result = TypeVar("Result")

_SSIM_WINDOW = 11
_QUICK = 0.03  # seconds: anything quicker is timed three times


def measure(codec: Codec, image: Bytes, setting: float) -> dict[str, Any]:
    """One point of a curve. PSNR is None for an exact picture, and SSIM for a tiny one."""
    _warm_up(codec, setting, image.shape[2:])
    data, encoding = _timed(lambda: codec.encode(image, setting))
    decoded, decoding = _timed(lambda: _decoded(codec, data, image))
    return {
        "bytes": len(data),
        "bpp": 8 * len(data) / (image.shape[0] * image.shape[1]),
        "psnr": psnr(image, decoded),
        "ssim": _ssim(image, decoded),
        "encode_s": encoding,
        "decode_s": decoding,
        "cpu": processor(),
    }


def at_size(codec: Codec, image: Bytes, size: int) -> tuple[int, Bytes]:
    """The largest file of at most `size` bytes, or else the smallest, and its picture."""
    low, high = codec.settings[0], codec.settings[-1]
    whole = all(isinstance(setting, int) for setting in codec.settings)
    best = codec.encode(image, low)
    for _ in range(9):
        middle = (low + high) // 2 if whole else (low + high) / 2
        data = codec.encode(image, middle)
        low, high, best = (middle, high, data) if len(data) <= size else (low, middle, best)
        if 0.985 * size <= len(best) <= size:
            break
    return len(best), _decoded(codec, best, image)


def psnr(original: Bytes, decoded: Bytes) -> float | None:
    error = float(np.mean((original.astype(np.float32) - decoded) ** 2, dtype=float))
    return 10 * math.log10(255**2 / error) if error else None


def processor() -> str:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor() or platform.machine()


def _decoded(codec: Codec, data: bytes, original: Bytes) -> Bytes:
    decoded = np.asarray(codec.decode(data))
    if original.ndim == 2 and decoded.shape == (*original.shape, 3):  # WebP, for one, has no grey
        decoded = np.asarray(Image.fromarray(decoded).convert("L"))
    if decoded.shape != original.shape:
        raise ValueError(f"it decoded a picture of shape {original.shape} to {decoded.shape}")
    return decoded


def _ssim(original: Bytes, decoded: Bytes) -> float | None:
    """With the Gaussian window of Wang et al. (2004)."""
    if min(original.shape[:2]) < _SSIM_WINDOW:
        return None
    pair = original.astype(np.float32), decoded.astype(np.float32)
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    return float(
        structural_similarity(*pair, channel_axis=2 if original.ndim > 2 else None, **options)
    )


def _warm_up(codec: Codec, setting: float, channels: tuple[int, ...]) -> None:
    """A small picture with edges first, so that compiling and loading are not timed."""
    y, x, *_ = np.indices((48, 48, *channels))
    codec.decode(codec.encode(np.where(3 * y > 2 * x + 9, 240, x).astype(np.uint8), setting))


def _timed(job: Callable[[], Result]) -> tuple[Result, float]:
    """This thread's CPU time, which jobs on other threads do not add to."""
    times: list[float] = []
    while not times or (len(times) < 3 and times[0] < _QUICK):
        start = time.thread_time()
        result = job()
        times.append(time.thread_time() - start)
    return result, min(times)
