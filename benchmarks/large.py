"""Time and memory for 24 megapixels of colour, beside the pictures that they are a mosaic of.

python benchmarks/large.py FOLDER [--hybrid]
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image

import fic

HEIGHT, WIDTH = 4000, 6000


def mosaic(images: list[np.ndarray]) -> np.ndarray:
    """Of pictures of one size, each used about as often."""
    supply, (tall, wide) = itertools.cycle(images), images[0].shape[:2]
    rows = [
        np.hstack([next(supply) for _ in range(0, WIDTH, wide)]) for _ in range(0, HEIGHT, tall)
    ]
    return np.array(np.vstack(rows)[:HEIGHT, :WIDTH])


def cpu_seconds(job: Callable, inputs: list, **options: object) -> tuple[float, list]:
    start = time.process_time()
    results = [job(one, threads=1, **options) for one in inputs]
    return time.process_time() - start, results


def peak_megabytes(*arguments: object) -> float:
    """Of the command, on Linux."""
    process = subprocess.Popen([sys.executable, "-m", "fic", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    flags, paths = sys.argv[2:], sorted(Path(sys.argv[1]).glob("*.png"))
    images = [np.array(Image.open(path).convert("RGB")) for path in paths]
    images = [np.array(np.rot90(one)) if len(one) > one.shape[1] else one for one in images]
    large, hybrid = mosaic(images), "--hybrid" in flags
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(large).save(source := Path(folder, "a.png"), compress_level=1)
        runs = {
            "encode": ("encode", source, *flags),
            "decode": ("decode", source.with_suffix(".fic"), "-o", Path(folder, "b.png")),
            "encode to 0.5 bpp": ("encode", source, "--bpp", 0.5, "--force", *flags),
        }
        for name, arguments in runs.items():
            print(f"{name}: {peak_megabytes(*arguments):.0f} MB at most")

    fic.decompress(fic.compress(images[0], hybrid=hybrid))
    encoding, files = cpu_seconds(fic.compress, images, hybrid=hybrid)
    large_encoding, large_file = cpu_seconds(fic.compress, [large], hybrid=hybrid)
    decoding = [
        [cpu_seconds(fic.decompress, one)[0] for one in (files, large_file)] for _ in range(3)
    ]
    pixels = np.array([sum(image.size for image in images), large.size]) / 3
    for name, seconds in (("encode", (encoding, large_encoding)), ("decode", np.min(decoding, 0))):
        small, big = 1e9 * np.array(seconds) / pixels
        print(f"{name}: {small:.0f} and {big:.0f} ns a pixel; ratio {big / small:.2f}")


if __name__ == "__main__":
    main()
