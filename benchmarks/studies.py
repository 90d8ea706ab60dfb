"""What the domains, the smoothing and decoding at 2× are worth on a folder of PNG pictures.

python benchmarks/studies.py FOLDER
"""

import dataclasses
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image

import fic
from fic import bench
from fic.code import Code
from fic.decode import Operator
from fic.encode import EFFORTS, Encoder
from fic.format import stream
from fic.metrics import psnr
from fic.rate import step_for_quality
from fic.smoothing import rounded
from fic.workers import Workers

QUALITIES = (20, 35, 50, 65, 80)
USUAL = EFFORTS["default"]
FLAT = dataclasses.replace(USUAL, scope=USUAL.scope._replace(shapes=()))


class Unsmoothed(Encoder):
    def _polish(self, code: Code, attractor: np.ndarray) -> tuple[Code, np.ndarray]:
        return code, rounded(attractor)


def curve(image: np.ndarray, kind: type[Encoder], effort: object) -> np.ndarray:
    """Rows of bytes, PSNR, and the share of the area that has domains."""
    rows = []
    for quality in QUALITIES:
        encoder, step = kind(image, effort, Workers(1)), step_for_quality(quality)
        encoder.prepare(step)
        code, decoded = encoder.polish(encoder.code(step))
        maps = Operator(code).maps
        area = np.sum(2.0 ** (maps["log_h"] + maps["log_w"])) / image.size
        rows.append((len(stream.write(code)), psnr(decoded, image), area))
    return np.array(rows)


def zoom_gain(image: np.ndarray, quality: int) -> float:
    """Halve a picture, compress that, and enlarge it again in both ways."""
    image = np.array(image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2])
    data = fic.compress(Image.fromarray(image).reduce(2), quality=quality, threads=1)
    lanczos = Image.fromarray(fic.decompress(data)).resize(image.shape[::-1], Image.LANCZOS)
    return psnr(fic.decompress(data, scale=2), image) - psnr(np.array(lanczos), image)


def study(path: Path) -> dict[str, float]:
    image = np.array(Image.open(path).convert("L"))
    usual = curve(image, Encoder, USUAL)
    variants = {
        "no domains, %": curve(image, Encoder, FLAT),
        "no smoothing, %": curve(image, Unsmoothed, USUAL),
        "neither, %": curve(image, Unsmoothed, FLAT),
    }
    return {
        "PSNR at quality 50": usual[QUALITIES.index(50), 1],
        "area with domains at quality 50": usual[QUALITIES.index(50), 2],
        **{name: bench.bd_rate(rows[:, :2], usual[:, :2]) for name, rows in variants.items()},
        **{f"2x over Lanczos at quality {q}, dB": zoom_gain(image, q) for q in (30, 50, 80)},
    }


if __name__ == "__main__":
    with ThreadPoolExecutor(Workers().count) as pool:
        results = list(pool.map(study, sorted(Path(sys.argv[1]).glob("*.png"))))
    for name in results[0]:
        print(f"{name:<36}{np.mean([result[name] for result in results]):+.2f}")
