"""A digit does not turn into another."""

from pathlib import Path

import matplotlib
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import fic
from fic.encoder.lettering import lettering_of
from fic.encoder.settings import step_for_quality
from fic.encoder.writing import legible_step, writing_in

ROWS, COLUMNS = 16, 48


def glyphs_of(font, size):
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{font}.ttf")
    cells = [Image.new("L", (size * 2 // 3 + 1, size + 4), 245) for _ in range(10)]
    for digit, cell in enumerate(cells):
        ImageDraw.Draw(cell).text((0, 0), str(digit), 70, ImageFont.truetype(path, size))
    return np.array(cells, float)


def scan_of(glyphs):
    rng = np.random.default_rng(0)
    digits = rng.integers(10, size=(ROWS, COLUMNS))
    page = np.hstack(np.hstack(glyphs[digits]))
    return digits, np.uint8(np.clip(page + rng.normal(0, 3, page.shape), 0, 255))


def swaps_in(page, digits, glyphs):
    """The digits that have come back clearly as another."""
    cells = page.reshape(ROWS, glyphs.shape[1], COLUMNS, -1).swapaxes(1, 2)
    distances = ((cells[:, :, None] - glyphs) ** 2).sum((3, 4))
    apart = ((glyphs[distances.argmin(2)] - glyphs[digits]) ** 2).sum((2, 3))
    return np.count_nonzero(distances.min(2) < apart / 2)


@pytest.mark.parametrize("hybrid", [False, True])
@pytest.mark.parametrize(
    ("font", "size"),
    [("DejaVuSerif", 8), ("STIXGeneral", 9), ("DejaVuSansMono-Bold", 9), ("cmti10", 8)],
)
def test_small_print_keeps_its_digits_from_quality_20(font, size, hybrid):
    glyphs = glyphs_of(font, size)
    digits, page = scan_of(glyphs)
    assert swaps_in(page, (digits + 1) % 10, glyphs) > 700
    for quality in (20, 30, 50):
        back = fic.decompress(fic.compress(page, quality=quality, hybrid=hybrid))
        assert swaps_in(back, digits, glyphs) == 0


def test_only_a_page_gets_a_finer_step_and_its_qualities_stay_in_order(photo):
    steps = np.array([step_for_quality(quality) for quality in range(1, 101)])
    page = scan_of(glyphs_of("DejaVuSans", 9))[1]
    of_page, of_photo = (
        np.array([legible_step(step, [image * np.uint16(257)]) for step in steps])
        for image in (page, photo)
    )
    assert np.array_equal(of_photo, steps)
    assert np.array_equal(of_page[49:], steps[49:])
    assert of_page[19] < 0.7 * steps[19]
    assert np.all(np.diff(of_page) < 0)


def test_hairlines_get_a_finer_step_and_a_stricter_charge_than_bold_print():
    hairline, bold = (
        scan_of(glyphs_of(font, 9))[1] * np.uint16(257) for font in ("cmr10", "DejaVuSansMono-Bold")
    )
    coarse = step_for_quality(20)
    assert legible_step(coarse, [hairline]) < 0.7 * legible_step(coarse, [bold])
    strict, usual = (
        np.median(lettering_of(page / 257, writing_in(page)).tolerances)
        for page in (hairline, bold)
    )
    assert strict < 0.3 * usual
