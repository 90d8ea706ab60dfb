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
    "default": [(35.93, 2814), (37.88, 2057), (34.84, 3137), (36.76, 1519)],
    "fast": [(35.75, 2975), (38.29, 2342), (34.71, 3355), (36.65, 1673)],
    "best": [(35.99, 2720), (38.08, 1881), (34.94, 3022), (36.11, 1479)],
    "perceptual": [(35.29, 2890), (37.72, 2301), (33.24, 2603), (35.49, 1561)],
    "hybrid": [(35.73, 2778), (38.14, 1997), (34.79, 2869), (36.42, 1558)],
    "hybrid fast": [(35.71, 2958), (38.62, 2564), (34.77, 3109), (36.53, 1644)],
    "hybrid best": [(35.89, 2669), (38.42, 1914), (34.86, 2794), (36.3, 1444)],
    "hybrid perceptual": [(35.14, 2792), (38.52, 2260), (33.15, 2306), (34.73, 1579)],
    "lossless": [(None, 27521), (None, 32687), (None, 55996), (None, 623)],
    "lossless fast": [(None, 28571), (None, 34278), (None, 57156), (None, 925)],
    "textbook": [(30.1, 4141), (33.8, 6703), (29.68, 3570)],
}


def pictures_for(mode):
    """The textbook coder cannot draw the chart's glyphs at any tolerance, so it has no curve."""
    return [name for name in PICTURES if (mode, name) != ("textbook", "chart")]


def files_of(mode, picture):
    """A lossless file, or a coarser and a finer one. A PSNR target is met too loosely for this."""
    if mode == "textbook":
        return [fic.textbook.compress(picture, tolerance=tolerance) for tolerance in (14, 7)]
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
