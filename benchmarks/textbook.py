"""The textbook coder's searches beside each other or, given pictures and figures, beside Mars.

python benchmarks/textbook.py
python benchmarks/textbook.py FOLDER FIGURES.csv

The figures have the columns codec, image, bytes and psnr. Those of the codec mars-fisher are used.
Set OPENBLAS_NUM_THREADS=1 to time one core.
"""

import csv
import sys
import time
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

import fic

SEARCHES = ("full", "fisher", "saupe")


def psnr(picture: np.ndarray, data: bytes) -> float:
    return peak_signal_noise_ratio(picture, fic.decompress(data))


def searches() -> None:
    """CPU time, as the least of three runs."""
    photo = skimage.data.camera()
    for options in ({"partition": "grid"}, {"bpp": 0.5}):
        print(options)
        seconds = {}
        for search in SEARCHES:
            times = []
            for _ in range(3):
                began = time.process_time()
                report = fic.textbook.measure(photo, search=search, **options)
                times.append(time.process_time() - began)
            seconds[search] = min(times)
            print(
                f"  {search:<7}{len(report.data):>7} bytes {psnr(photo, report.data):6.2f} dB"
                f"{report.comparisons:>15,} comparisons {seconds[search]:6.2f} s,"
                f" {seconds['full'] / seconds[search]:.1f} times as fast as full"
            )


def beside_mars(folder: Path, figures: Path) -> None:
    """Each file is at most as large as the one that Mars made."""
    warnings.simplefilter("ignore", fic.TargetWarning)
    gains = defaultdict(list)
    for row in csv.DictReader(figures.read_text().splitlines()):
        if row["codec"] == "mars-fisher":
            photo = np.array(Image.open(folder / f"{row['image']}.png").convert("L"))
            data = fic.textbook.compress(photo, bpp=8 * int(row["bytes"]) / photo.size)
            assert len(data) <= int(row["bytes"])
            gains[row["image"]].append(psnr(photo, data) - float(row["psnr"]))
            print(row["image"], row["bytes"], row["psnr"], f"{gains[row['image']][-1]:+.2f} dB")
    every = np.concatenate(list(gains.values()))
    print(f"mean {every.mean():+.2f} dB, least {every.min():+.2f} dB")


if __name__ == "__main__":
    beside_mars(*map(Path, sys.argv[1:])) if sys.argv[1:] else searches()
