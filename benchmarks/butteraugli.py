"""A second opinion on the perceptual tuning: BD-rates by Butteraugli against default AVIF.

python benchmarks/butteraugli.py FOLDER

Needs butteraugli_main, from Debian's libjxl-devtools. Its 3-norm is compared from 0.8 to 2.5.
"""

import math
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image

from fic import bench

OWN = ("fic-default", "fic-perceptual", "fic-hybrid-perceptual")
QUALITIES, AVIF_QUALITIES = (38, 56, 74), (30, 55, 80)
SPAN = -math.log(2.5), -math.log(0.8)


def distance(original: np.ndarray, decoded: np.ndarray) -> float:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.ppm") for name in "ab"]
        for path, pixels in zip(paths, (original, decoded), strict=True):
            Image.fromarray(pixels).save(path)
        report = subprocess.check_output(
            ["butteraugli_main", *paths], text=True, stderr=subprocess.DEVNULL
        )
    return float(report.partition("3-norm:")[2].split()[0])


def curve(codec: bench.Codec, image: np.ndarray, settings: tuple) -> list[tuple[int, float]]:
    files = [codec.encode(image, setting) for setting in settings]
    return [(len(data), -math.log(distance(image, codec.decode(data)))) for data in files]


def rates(path: Path) -> list[float | None]:
    image = np.array(Image.open(path).convert("RGB"))
    avif, *own = bench.standard_codecs(["avif-default", *OWN])
    anchor = curve(avif, image, AVIF_QUALITIES)
    return [bench.bd_rate(curve(codec, image, QUALITIES), anchor, span=SPAN) for codec in own]


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        table = np.array(list(pool.map(rates, sorted(Path(sys.argv[1]).glob("*.png")))), float)
    for name, column in zip(OWN, table.T, strict=True):
        print(f"{name:<24}{np.nanmean(column):+6.1f}% over {np.isfinite(column).sum()} pictures")
