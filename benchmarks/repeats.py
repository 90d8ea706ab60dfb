"""The encoder's CPU time a pixel at 4K over that at 960×540, where every place has look-alikes.

python benchmarks/repeats.py SCREENSHOTS_FOLDER
"""

import itertools
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image

import fic
from fic.encode import Encoder
from fic.encoder.settings import DEFAULT_QUALITY, Settings
from fic.imaging.picture import Picture
from fic.support.kernels.workers import Workers, unwatched

HEIGHT, WIDTH = 2160, 3840


def pictures(folder: Path) -> dict[str, np.ndarray]:
    shots = [np.array(Image.open(path).convert("L")) for path in sorted(folder.glob("*.png"))]
    supply, screen = itertools.cycle(shots), np.zeros((HEIGHT, WIDTH), np.uint8)
    tall, wide = np.min([shot.shape for shot in shots], axis=0)
    for top, left in itertools.product(range(0, HEIGHT, tall), range(0, WIDTH, wide)):
        window = screen[top:, left:][:tall, :wide]
        window[:] = next(supply)[: len(window), : window.shape[1]]
    y, x = np.indices(screen.shape)
    noise = np.random.default_rng(0).integers(256, size=(37, 41), dtype=np.uint8)
    stripes = np.uint8(x // 3 % 2 * 200)
    return {
        "screenshots": screen,
        "flat": 0 * screen + 90,
        "stripes": stripes,
        "noise tiles": noise[y % 37, x % 41],
    }


def nanoseconds(pixels: np.ndarray) -> float:
    """Of one pass, as `compress` would code a small regular picture at eleven qualities."""
    encoder, start = Encoder(Picture(pixels), Settings(), Workers(1)), time.process_time()
    encoder.write(None, encoder.step_for(DEFAULT_QUALITY), 0, unwatched)
    return 1e9 * (time.process_time() - start) / pixels.size


if __name__ == "__main__":
    for name, large in pictures(Path(sys.argv[1])).items():
        fic.compress(large[:64, :64])
        small, big = nanoseconds(np.array(large[: HEIGHT // 4, : WIDTH // 4])), nanoseconds(large)
        print(f"{name:<14}{small:6.0f} and {big:6.0f} ns a pixel; ratio {big / small:.2f}")
