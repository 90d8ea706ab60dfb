"""The speed figures of docs/results.md, each a ratio to a peer in the same run.

python benchmarks/ratios.py FOLDER
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import fic
from fic.imaging.metrics import psnr


def ratio(job: Callable[[], object], peer: Callable[[], object], runs: int = 5) -> float:
    """Of the least times on the clock, taken in turns."""
    times = np.empty((runs, 2))
    for run, which in np.ndindex(times.shape):
        start = time.perf_counter()
        (job, peer)[which]()
        times[run, which] = time.perf_counter() - start
    return float(times[:, 0].min() / times[:, 1].min())


def encoding(image: np.ndarray) -> dict[str, float]:
    plain = partial(fic.compress, image, threads=1)
    data = plain()
    bpp, reached = 8 * len(data) / image.size, psnr(fic.decompress(data), image)
    return {
        "one thread over two": ratio(plain, partial(plain, threads=2)),
        "bpp target over plain": ratio(partial(plain, bpp=bpp), plain),
        "perceptual over plain": ratio(partial(plain, tune="perceptual"), plain),
        "psnr target over plain": ratio(partial(plain, psnr=reached), plain),
    }


if __name__ == "__main__":
    paths = sorted(Path(sys.argv[1]).glob("*.png"))
    rows = [encoding(np.array(Image.open(path).convert("L"))) for path in paths]
    for name in rows[0]:
        print(f"{name:<36}{np.median([row[name] for row in rows]):.2f}")
