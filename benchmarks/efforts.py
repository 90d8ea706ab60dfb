"""What each effort leaves the decoder to do, at equal size: medians over a folder's pictures.

python benchmarks/efforts.py FOLDER
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

import fic

BPP = 0.5
COLUMNS = ("bytes", "blocks", "% flat", "2:1 maps", "copies", "extensions")


def counts(image: np.ndarray, effort: str) -> list[float]:
    data = fic.compress(image, bpp=BPP, effort=effort)
    maps = fic.Maps(data)
    flat, mapped = 100 * np.mean(maps.types == "flat"), np.sum(maps.types == "mapped")
    return [len(data), len(maps.blocks), flat, mapped, len(maps.copies), len(maps.extensions)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.png"))
    images = [np.array(Image.open(path).convert("L")) for path in paths]
    for effort in ("fast", "default"):
        medians = np.median([counts(image, effort) for image in images], axis=0)
        print(f"{effort}:", ", ".join(map("{:,.0f} {}".format, medians, COLUMNS)))
