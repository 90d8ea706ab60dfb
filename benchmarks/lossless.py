"""The sizes of lossless files in colour, over those of optimised PNG and of lossless WebP.

python benchmarks/lossless.py FOLDER
"""

import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import fic

PEERS = {"PNG": {"optimize": True}, "WEBP": {"lossless": True, "quality": 100, "method": 6}}


def size_as(pixels: np.ndarray, name: str) -> int:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, name, **PEERS[name])
    return file.tell()


if __name__ == "__main__":
    rows = []
    for path in sorted(Path(sys.argv[1]).glob("*.png")):
        pixels = np.array(Image.open(path).convert("RGB"))
        data = fic.compress(pixels, lossless=True)
        assert np.array_equal(fic.decompress(data), pixels)
        rows.append([len(data) / size_as(pixels, name) for name in PEERS])
        print(f"{path.stem:<20}{len(data):>9} bytes", *map("{} {:.2f}".format, PEERS, rows[-1]))
    print("median", *map("{} {:.2f}".format, PEERS, np.median(rows, axis=0)))
