"""What each family of maps, the smoothing and decoding at 2× are worth on a folder of PNG pictures.

python benchmarks/studies.py FOLDER
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image

import fic
from fic import bench
from fic.codec.model.modes import Mode
from fic.codec.summary import summarise
from fic.encode import compress_picture
from fic.encoder import passes
from fic.encoder.efforts import EFFORTS
from fic.encoder.settings import FAMILIES, Settings
from fic.imaging.metrics import psnr
from fic.imaging.picture import Picture
from fic.support.kernels.workers import Workers

QUALITIES = (18, 34, 50, 66)
SHARES = (*(f"{family}_area" for family in FAMILIES), "dct_share")


def curve(image: np.ndarray, **options: object) -> np.ndarray:
    """Rows of bytes, PSNR, and the percentages of SHARES."""
    rows = []
    for quality in QUALITIES:
        data = compress_picture(
            Picture(image), Settings(quality, exact_if_smaller=False, **options), 1
        ).data
        facts, decoded = summarise(data, image.size), fic.decompress(data, threads=1)
        rows.append((len(data), psnr(decoded, image), *(100 * facts[name] for name in SHARES)))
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

    def each(job: Callable, *arguments: object, **options: object) -> np.ndarray:
        with ThreadPoolExecutor(Workers().count) as pool:
            return np.array(list(pool.map(lambda image: job(image, *arguments, **options), images)))

    def show(name: str, values: object) -> None:
        spread = f"({np.min(values):+.2f} to {np.max(values):+.2f})"
        print(f"{name:<44}{np.mean(values):+7.2f}  {spread}", flush=True)

    def saving(name: str, curves: np.ndarray, without: np.ndarray) -> None:
        show(
            f"{name}, size in %",
            list(map(bench.bd_rate, curves[..., :2], without[..., :2], strict=True)),
        )

    for mode, hybrid in ((Mode.FRACTAL, False), (Mode.HYBRID, True)):
        usual = each(curve, hybrid=hybrid)
        for column, name in enumerate(("PSNR", *SHARES), 1):
            show(f"{mode}: {name} at quality 50", usual[:, QUALITIES.index(50), column])
        for family in FAMILIES:
            others = tuple(one for one in FAMILIES if one != family)
            saving(f"{mode}: {family}", usual, each(curve, hybrid=hybrid, families=others))
        saving(f"{mode}: all maps", usual, each(curve, hybrid=hybrid, families=()))
        rough = replace(EFFORTS[mode]["default"], smoothings=())
        with (
            mock.patch.dict(EFFORTS[mode], default=rough),
            mock.patch.multiple(passes, _TRUST=0, _TRUST_ACROSS_MODES=0),
        ):
            saving(f"{mode}: smoothing", usual, each(curve, hybrid=hybrid))
    for quality in (30, 50, 80):
        show(f"2x over Lanczos at quality {quality}, dB", each(zoom_gain, quality))


if __name__ == "__main__":
    main()
