"""Time and memory for large and thin pictures. The large ones are mosaics of a folder's.

python benchmarks/large.py FOLDER [--hybrid] [--effort E] [--megapixels N] [--thin]
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from ratios import ratio

import fic


def as_landscape(path: Path) -> np.ndarray:
    image = np.array(Image.open(path).convert("RGB"))
    return np.array(np.rot90(image)) if len(image) > image.shape[1] else image


def mosaic(images: list[np.ndarray], megapixels: float) -> np.ndarray:
    """Of pictures of one size, each used about as often."""
    height = width = round((megapixels * 1e6) ** 0.5)
    supply, (tall, wide) = itertools.cycle(images), images[0].shape[:2]
    large = np.empty((height, width, 3), np.uint8)
    for top, left in itertools.product(range(0, height, tall), range(0, width, wide)):
        large[top:, left:][:tall, :wide] = next(supply)[: height - top, : width - left]
    return large


def cpu_seconds(job: Callable, inputs: list, **options: object) -> tuple[float, list]:
    start = time.process_time()
    results = [job(one, threads=1, **options) for one in inputs]
    return time.process_time() - start, results


def peak_megabytes(*arguments: object) -> float:
    """Of the command, on Linux. A small process starts it, since a peak passes on to a child."""
    script = (
        "import os, sys; print(os.wait4(os.spawnv(1, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
    )
    command = [sys.executable, "-c", script, sys.executable, "-m", "fic", *map(str, arguments)]
    *report, peak = subprocess.check_output(command, text=True).splitlines()
    assert report, "the command failed"
    return int(peak) * 1024 / 1e6


def commands(pixels: np.ndarray, flags: list[str], *, targets: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source, back = (Path(folder, f"{name}.pnm") for name in ("a", "b"))
        header = f"P{5 + (pixels.ndim == 3)} {pixels.shape[1]} {len(pixels)} 255\n"
        source.write_bytes(header.encode() + pixels.tobytes())
        runs = {
            "encode": ("encode", source, *flags),
            "decode": ("decode", source.with_suffix(".fic"), "-o", back),
        }
        if targets:
            runs["encode to 0.5 bpp"] = ("encode", source, "--bpp", 0.5, "--force", *flags)
        for name, arguments in runs.items():
            print(f"{pixels.shape} {name}: {peak_megabytes(*arguments):.0f} MB at most", flush=True)


def growth(images: list[np.ndarray], large: np.ndarray, hybrid: bool) -> None:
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
    grey = fic.compress(large[..., 1], hybrid=hybrid)
    for name, data in (("colour", large_file[0]), ("grey", grey)):
        one, two = (partial(fic.decompress, data, threads=count) for count in (1, 2))
        print(f"decoding {name} on one thread over two: {ratio(one, two):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--hybrid", action="store_true")
    parser.add_argument(
        "--effort", default="default", help="of the commands whose memory is measured"
    )
    parser.add_argument(
        "--megapixels", type=float, help="only memory, at this size; else all at 25"
    )
    parser.add_argument("--thin", action="store_true", help="only memory, for 2**24 grey pixels")
    options = parser.parse_args()
    images = [as_landscape(path) for path in sorted(options.folder.glob("*.png"))]
    flags = ["--effort", options.effort] + ["--hybrid"] * options.hybrid
    if options.thin:
        ramp = np.uint8(np.arange(1 << 24) >> 16)
        for height in (1 << 12, 1, 1 << 24):
            commands(ramp.reshape(height, -1), flags)
    elif options.megapixels:
        commands(mosaic(images, options.megapixels), flags)
    else:
        commands(large := mosaic(images, 25), flags, targets=True)
        growth(images, large, options.hybrid)


if __name__ == "__main__":
    main()
