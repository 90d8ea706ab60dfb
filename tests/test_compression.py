"""Every mode must compress as well as it did: each size at equal PSNR, to within 2%.

A smaller file fails too, since it leaves room for a later loss, and since perceptual tuning gives
smaller files when it stops working. After a change that is meant, run this file as a script, and
put what it prints in SIZES.
"""

import numpy as np
import pytest
import skimage.data
from random_codes import lossy
from skimage.metrics import peak_signal_noise_ratio

import fic
import fic.textbook


def chart():
    """Generated, like a screenshot: lines of repeated glyphs, above bars on a ramp."""
    picture = np.full((192, 256), 245, np.uint8)
    bits = np.unpackbits(np.uint8(np.arange(12 * 6) ** 3 * 37 % 251))
    glyphs = np.uint8(245 - 220 * bits.reshape(12, 8, 6))
    for number in range(8 * 34):
        y, x = 4 + number // 34 * 11, 7 + number % 34 * 7
        picture[y : y + 8, x : x + 6] = glyphs[number**2 % 101 % 12]
    picture[96:] = np.add.outer(np.arange(96), np.arange(256)) // 3 + 120
    for bar in range(11):
        picture[185 - (bar * 29 + 9) % 80 : 185, 9 + 22 * bar : 24 + 22 * bar] = 9 * bar
    return picture


PICTURES = {
    "camera": lambda: skimage.data.camera()[50:306, 130:386],
    "brick": lambda: skimage.data.brick()[:320, :320],
    "astronaut": lambda: skimage.data.astronaut()[20:212, 120:344],
    "chart": chart,
}
MODES = {
    "default": {},
    "fast": {"effort": "fast"},
    "best": {"effort": "best"},
    "perceptual": {"tune": "perceptual"},
    "hybrid": {"hybrid": True},
    "hybrid fast": {"hybrid": True, "effort": "fast"},
    "hybrid best": {"hybrid": True, "effort": "best"},
    "hybrid perceptual": {"hybrid": True, "tune": "perceptual"},
    "lossless": {"lossless": True},
    "lossless fast": {"lossless": True, "effort": "fast"},
    "textbook": {},
}
# By mode, for each picture in turn: a PSNR in dB, and the size in bytes at that PSNR.
SIZES = {
    "default": [(36.08, 2818), (38.42, 2122), (35.14, 3056), (38.02, 1509)],
    "fast": [(36.03, 3023), (38.53, 2367), (35.15, 3301), (36.67, 1685)],
    "best": [(36.05, 2720), (38.44, 1980), (35.13, 2939), (38.44, 1480)],
    "perceptual": [(35.58, 2882), (38.04, 2348), (33.58, 2492), (34.08, 1534)],
    "hybrid": [(35.74, 2770), (38.47, 2037), (34.94, 2805), (36.33, 1558)],
    "hybrid fast": [(35.71, 2960), (38.62, 2566), (34.92, 3022), (36.54, 1647)],
    "hybrid best": [(35.93, 2691), (38.52, 1949), (35.18, 2721), (36.29, 1433)],
    "hybrid perceptual": [(35.11, 2784), (38.49, 2257), (33.21, 2237), (34.65, 1578)],
    "lossless": [(None, 27521), (None, 32687), (None, 55996), (None, 623)],
    "lossless fast": [(None, 28571), (None, 34278), (None, 57156), (None, 925)],
    "textbook": [(30.1, 3800), (33.8, 6350), (29.68, 3305)],
}


def pictures_for(mode):
    """The textbook coder cannot draw the chart's glyphs at any tolerance, so it has no curve."""
    return [name for name in PICTURES if (mode, name) != ("textbook", "chart")]


def files_of(mode, picture):
    """A lossless file, or a coarser and a finer one. A PSNR target is met too loosely for this."""
    if mode == "textbook":
        return [fic.textbook.compress(picture, tolerance=tolerance) for tolerance in (20, 10)]
    if "lossless" in mode:
        return [fic.compress(picture, **MODES[mode])]
    return [lossy(picture, quality=quality, **MODES[mode]) for quality in (42, 58)]


def size_at(mode, name, psnr=None):
    """A PSNR, by default one between the files', and the size there: log size is linear in it."""
    picture = PICTURES[name]()
    files = files_of(mode, picture)
    decoded = [fic.decompress(data) for data in files]
    if "lossless" in mode:
        assert np.array_equal(decoded[0], picture)
        return None, len(files[0])
    coarse, fine = (peak_signal_noise_ratio(picture, one) for one in decoded)
    psnr = psnr or round(float(coarse + fine) / 2, 2)
    assert coarse < psnr < fine
    growth = len(files[1]) / len(files[0])
    return psnr, round(len(files[0]) * growth ** ((psnr - coarse) / (fine - coarse)))


@pytest.mark.parametrize(
    ("mode", "name"), [(mode, name) for mode in MODES for name in pictures_for(mode)]
)
def test_the_size_at_equal_psnr_stays_within_2_percent(mode, name):
    psnr, size = SIZES[mode][pictures_for(mode).index(name)]
    assert size_at(mode, name, psnr)[1] == pytest.approx(size, rel=0.02)


if __name__ == "__main__":
    for mode in MODES:
        print(f'    "{mode}": {[size_at(mode, name) for name in pictures_for(mode)]},')
