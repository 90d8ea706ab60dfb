"""How alike a decoded picture and its original are. None stands for a value that does not exist."""

import importlib.util
import io
import math

import numpy as np
from PIL import Image
from skimage.metrics import structural_similarity

from fic.support.arrays import Bytes

TITLES = {"psnr": "PSNR", "ssim": "SSIM", "ssimulacra2": "SSIMULACRA 2"}

_SSIM_WINDOW = 11
_SSIMULACRA_SIDE = 8  # the library has no score for a smaller picture


def psnr(original: Bytes, decoded: Bytes) -> float | None:
    error = float(np.mean((original.astype(np.float32) - decoded) ** 2, dtype=float))
    return 10 * math.log10(255**2 / error) if error else None


def ssim(original: Bytes, decoded: Bytes) -> float | None:
    """With the Gaussian window of Wang et al. (2004)."""
    if min(original.shape[:2]) < _SSIM_WINDOW:
        return None
    pair = original.astype(np.float32), decoded.astype(np.float32)
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    return float(
        structural_similarity(*pair, channel_axis=2 if original.ndim > 2 else None, **options)
    )


def ssimulacra2(original: Bytes, decoded: Bytes) -> float | None:
    """Jon Sneyers's perceptual metric: 100 is a perfect picture, and 70 a good one."""
    from ssimulacra2 import compute_ssimulacra2

    if min(original.shape[:2]) < _SSIMULACRA_SIDE:
        return None
    files = io.BytesIO(), io.BytesIO()  # the library reads only files
    for file, pixels in zip(files, (original, decoded), strict=True):
        Image.fromarray(pixels.astype(np.uint8)).save(file, "PPM")
    return float(compute_ssimulacra2(*files))


def check_ssimulacra2() -> None:
    if importlib.util.find_spec("ssimulacra2") is None:
        raise ValueError(
            "the perceptual metric needs the ssimulacra2 package; "
            'in fic\'s folder, run pip install ".[perceptual]"'
        )
