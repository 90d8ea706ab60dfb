"""Print the listing of a folder's PNG pictures, as fetch.py reads it from listings/.

python datasets/checksums.py FOLDER

A line has the SHA-256 of a picture's RGB pixels, which does not change when a file is packed
differently. Then come its width, its height and the sum of its samples, by which a crop is found
in its original, and last its name.
"""

import hashlib
import sys
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from PIL import Image


class Listed(NamedTuple):
    checksum: str
    width: int
    height: int
    total: int
    name: str

    @classmethod
    def of(cls, pixels: np.ndarray, name: str) -> Self:
        height, width = pixels.shape[:2]
        checksum = hashlib.sha256(pixels.tobytes()).hexdigest()
        return cls(checksum, width, height, int(pixels.sum(dtype=np.int64)), name)

    @classmethod
    def parse(cls, line: str) -> Self:
        checksum, width, height, total, name = line.split(maxsplit=4)
        return cls(checksum, int(width), int(height), int(total), name)


if __name__ == "__main__":
    for path in sorted(Path(sys.argv[1]).glob("*.png")):
        print(*Listed.of(np.asarray(Image.open(path).convert("RGB")), path.name))
