"""Lossless files in colour: their sizes over other formats', and their CPU times over JPEG XL's.

python benchmarks/lossless.py FOLDER [EFFORT]
"""

import io
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

import fic

PEERS = {"PNG": {"optimize": True}, "WEBP": {"lossless": True, "quality": 100, "method": 6}}


def size_as(pixels: np.ndarray, name: str) -> int:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, name, **PEERS[name])
    return file.tell()


def timed[Result](job: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return job(), time.process_time() - start


def measured(pixels: np.ndarray, effort: str) -> dict[str, float]:
    compress = partial(fic.compress, lossless=True, effort=effort, threads=1)
    fic.decompress(compress(pixels[:8, :8]))  # loads the code
    data, encoding = timed(lambda: compress(pixels))
    decoded, decoding = timed(lambda: fic.decompress(data, threads=1))
    assert np.array_equal(decoded, pixels)
    jxl, its_encoding = timed(
        lambda: imagecodecs.jpegxl_encode(pixels, lossless=True, effort=9, numthreads=1)
    )
    its_decoding = timed(lambda: imagecodecs.jpegxl_decode(jxl, numthreads=1))[1]
    sizes = {name: size_as(pixels, name) for name in PEERS} | {"JXL": len(jxl)}
    return {
        "bytes": len(data),
        **{name: len(data) / size for name, size in sizes.items()},
        "smallest": len(data) / min(sizes.values()),
        "encoding": encoding / its_encoding,
        "decoding": decoding / its_decoding,
    }


def show(name: str, row: dict[str, float]) -> None:
    ratios = (f"{key} {ratio:.2f}" for key, ratio in row.items() if key != "bytes")
    print(f"{name:<20}{row['bytes']:>9.0f} bytes", *ratios, flush=True)


if __name__ == "__main__":
    rows, effort = [], [*sys.argv, "default"][2]
    for path in sorted(Path(sys.argv[1]).glob("*.png")):
        rows.append(measured(np.array(Image.open(path).convert("RGB")), effort))
        show(path.stem, rows[-1])
    show("mean", {key: float(np.mean([row[key] for row in rows])) for key in rows[0]})
