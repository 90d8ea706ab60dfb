"""The checksum of a picture's pixels, which does not change when a PNG is packed differently.

python datasets/checksums.py FOLDER
"""

import hashlib
import sys
from pathlib import Path

from PIL import Image


def checksum(image: Image.Image) -> str:
    return hashlib.sha256(image.convert("RGB").tobytes()).hexdigest()


if __name__ == "__main__":
    for path in sorted(Path(sys.argv[1]).glob("*.png")):
        print(f"{checksum(Image.open(path))}  {path.name}")
