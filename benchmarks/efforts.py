"""What each effort leaves the decoder to do, at equal size: medians over a folder's pictures.

python benchmarks/efforts.py FOLDER [--every N]
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

import fic

BPP = 0.5
COLUMNS = ("bytes", "blocks", "2:1 maps", "% of area in those", "copies", "extensions")


def counts(image: np.ndarray, effort: str) -> list[float]:
    data = fic.compress(image, bpp=BPP, effort=effort)
    maps = fic.Maps(data)
    mapped = maps.blocks[maps.types == "mapped"]
    share = 100 * np.sum(mapped["height"].astype(int) * mapped["width"]) / image.size
    return [len(data), len(maps.blocks), len(mapped), share, len(maps.copies), len(maps.extensions)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every N-th picture")
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.png"))[:: options.every]
    images = [np.array(Image.open(path).convert("L")) for path in paths]
    for effort in ("fast", "default"):
        medians = np.median([counts(image, effort) for image in images], axis=0)
        print(f"{effort}:", ", ".join(map("{:,.0f} {}".format, medians, COLUMNS)))
