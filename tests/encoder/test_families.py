"""Each family of map pays where a picture has its sort of self-similarity."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from random_codes import lossy

import fic
from fic.encode import compress_picture
from fic.encoder.settings import FAMILIES, Settings
from fic.imaging.metrics import psnr
from fic.imaging.picture import Picture

RNG = np.random.default_rng(0)
both_modes = pytest.mark.parametrize("hybrid", [False, True], ids=["fractal", "hybrid"])


def file_of(image, families, **options):
    return compress_picture(
        Picture(image), Settings(families=families, exact_if_smaller=False, **options), None
    ).data


def page():
    image, letters = Image.new("L", (330, 200), "white"), list("abcdeghkmnprs  ")
    for y in range(3, 190, 13):
        ImageDraw.Draw(image).text((3, y), "".join(RNG.choice(letters, 60)), "black")
    return np.array(image)


@both_modes
@pytest.mark.parametrize("effort", ["fast", "default"])
def test_copies_halve_a_page_of_text(effort, hybrid):
    image, options = page(), {"psnr": 34, "effort": effort, "hybrid": hybrid}
    without = file_of(image, ("mapped", "extended"), **options)
    assert len(file_of(image, FAMILIES, **options)) < 0.5 * len(without)


@both_modes
@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_a_far_repeat_is_found_at_any_offset(photo, effort, hybrid):
    piece, image = photo[130:226, 200:296], np.full((290, 700), 128, np.uint8)
    image[5:101, 9:105] = piece
    once = fic.compress(image, effort=effort, hybrid=hybrid)
    image[182:278, 590:686] = piece
    twice = fic.compress(image, effort=effort, hybrid=hybrid)
    assert len(twice) < 1.25 * len(once)
    assert psnr(fic.decompress(twice)[182:278, 590:686], piece) > 29


def test_every_plane_has_copies():
    tile = RNG.integers(256, size=(21, 27, 4), dtype=np.uint8)
    data = lossy(np.tile(tile, (6, 5, 1)))
    assert len(data) < 4 * len(lossy(tile))  # for 30 tiles
    for plane in range(4):
        copies = fic.Maps(data, plane=plane).copies
        assert (copies["height"] * copies["width"]).sum() > 0.7 * 30 * 21 * 27


def test_copies_repeat_themselves_in_an_enlargement():
    image = np.tile(
        RNG.integers(256, size=(8, 8), dtype=np.uint8).repeat(2, 0).repeat(3, 1), (8, 5)
    )
    maps = fic.Maps(lossy(image))
    large, copy = maps.attractor(scale=3), maps.copies[-1]
    y, x, height, width, top, left = (
        3 * int(copy[name]) for name in ("y", "x", "height", "width", "source_y", "source_x")
    )
    source = copy["s"] * large[top : top + height, left : left + width] + copy["o"]
    assert large[y : y + height, x : x + width] == pytest.approx(source.clip(0, 255), abs=0.001)
    assert source.std() > 30


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_can_be_measured_alone(crop, family):
    assert set(fic.Maps(file_of(crop, (family,))).types) == {"flat", family}


def test_maps_make_a_photograph_smaller_than_flat_blocks_do(photo):
    assert len(file_of(photo, FAMILIES, psnr=30)) < 0.97 * len(file_of(photo, (), psnr=30))


@both_modes
def test_2_to_1_maps_pay_where_a_picture_repeats_itself_at_half_size(hybrid):
    cells = RNG.integers(30, 226, size=(16, 8, 8))
    large = np.kron(np.hstack(cells), np.ones((2, 2)))
    small = np.hstack([np.hstack([0.8 * one[::-1] + 20, np.full((8, 8), 128)]) for one in cells])
    image = np.uint8(np.vstack([np.pad(large, ((48, 0), (0, 0))), small]))
    data = file_of(image, FAMILIES, hybrid=hybrid)
    assert np.count_nonzero(fic.Maps(data).types == "mapped") >= 12  # of the 16
    assert len(data) < 0.8 * len(file_of(image, ("copied", "extended"), hybrid=hybrid))
