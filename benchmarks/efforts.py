"""What each effort leaves the decoder to do, at equal size: medians over a folder's pictures.

python benchmarks/efforts.py FOLDER
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from decoding import jpeg2000_like, opened
from PIL import Image
from ratios import ratio

import fic

BPP = 0.5
EFFORTS = {name: {"effort": name} for name in ("fast", "default", "best")} | {
    "hybrid": {"hybrid": True}
}
COLUMNS = ("bytes", "blocks", "% flat", "2:1 maps", "copies", "extensions", "% of JPEG 2000's time")


def counts(image: np.ndarray, options: dict) -> list[float]:
    data = fic.compress(image, bpp=BPP, **options)
    maps, peer = fic.Maps(data), partial(opened, jpeg2000_like(image, data))
    flat, mapped = 100 * np.mean(maps.types == "flat"), np.sum(maps.types == "mapped")
    time = 100 * ratio(partial(fic.decompress, data, threads=1), peer, runs=7)
    return [len(data), len(maps.blocks), flat, mapped, len(maps.copies), len(maps.extensions), time]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("*.png"))
    images = [np.array(Image.open(path).convert("L")) for path in paths]
    for name, options in EFFORTS.items():
        medians = np.median([counts(image, options) for image in images], axis=0)
        print(f"{name}:", ", ".join(map("{:,.0f} {}".format, medians, COLUMNS, strict=True)))
