"""What the domains, the smoothing and decoding at 2× are worth on a folder of PNG pictures.

python benchmarks/studies.py FOLDER
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image

import fic
from fic import bench, encode
from fic.decoder.operator import Operator
from fic.decoder.smoothing import as_samples
from fic.encode import compress_picture
from fic.encoder.settings import Settings
from fic.imaging.metrics import psnr
from fic.imaging.picture import Picture
from fic.kernels.workers import Workers
from fic.model.code import Code
from fic.summary import summarise

QUALITIES = (20, 35, 50, 65, 80)


def never_smooth(code: Code, original: object, workers: Workers, attractor: object = None) -> tuple:
    return code, as_samples(Operator(code).attractor(workers).point)


def curve(image: np.ndarray, **options: bool) -> np.ndarray:
    """Rows of bytes, PSNR, the share of the area that has domains, and of the bits in terms."""
    rows = []
    for quality in QUALITIES:
        data, decoded, _ = compress_picture(Picture(image), Settings(quality, **options), 1)
        facts = summarise(data, image.size)
        rows.append((len(data), psnr(decoded, image), facts["mapped_area"], facts["dct_share"]))
    return np.array(rows)


def zoom_gain(image: np.ndarray, quality: int) -> float:
    """Halve a picture, compress that, and enlarge it again in both ways."""
    image = np.array(image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2])
    data = fic.compress(Image.fromarray(image).reduce(2), quality=quality, threads=1)
    lanczos = Image.fromarray(fic.decompress(data)).resize(image.shape[::-1], Image.LANCZOS)
    return psnr(fic.decompress(data, scale=2), image) - psnr(np.array(lanczos), image)


def main() -> None:
    paths = sorted(Path(sys.argv[1]).glob("*.png"))
    images = [np.array(Image.open(path).convert("L")) for path in paths]

    def each(job: Callable, *arguments: object, **options: bool) -> np.ndarray:
        with ThreadPoolExecutor(Workers().count) as pool:
            return np.array(list(pool.map(lambda image: job(image, *arguments, **options), images)))

    def show(name: str, values: object) -> None:
        print(
            f"{name:<44}{np.mean(values):+7.2f}  ({np.min(values):+.2f} to {np.max(values):+.2f})"
        )

    def compare(name: str, curves: np.ndarray, anchors: np.ndarray) -> None:
        show(name, list(map(bench.bd_rate, curves[..., :2], anchors[..., :2])))

    for mode, hybrid in (("fractal", False), ("hybrid", True)):
        usual = each(curve, hybrid=hybrid)
        for column, name in enumerate(("PSNR", "area with domains", "bits in terms"), 1):
            show(f"{mode}: {name} at quality 50", usual[:, QUALITIES.index(50), column])
        compare(f"{mode}: no domains, %", each(curve, hybrid=hybrid, domains=False), usual)
        with (
            mock.patch.object(encode, "polish", never_smooth),
            mock.patch.object(encode, "polish", never_smooth),
        ):
            compare(f"{mode}: no smoothing, %", each(curve, hybrid=hybrid), usual)
            compare(f"{mode}: neither, %", each(curve, hybrid=hybrid, domains=False), usual)
    for quality in (30, 50, 80):
        show(f"2x over Lanczos at quality {quality}, dB", each(zoom_gain, quality))


if __name__ == "__main__":
    main()
