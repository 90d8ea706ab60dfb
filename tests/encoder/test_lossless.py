import io

import numpy as np
import pytest
import skimage.data
from commands import run
from PIL import Image, ImageDraw
from random_codes import lossy

import fic
import fic.pillow
from fic.encoder.novelty import surely_needs

RNG = np.random.default_rng(0)
COLOUR = skimage.data.astronaut()[100:170, 200:283]


def screenshot():
    image, words = Image.new("RGB", (320, 200), "ivory"), ["map", "block", "domain", "range", "IFS"]
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, 0, 320, 17), "navy")
    for y in range(3, 190, 14):
        pen.text((4, y), " ".join(RNG.choice(words, 11)), RNG.choice(["black", "red", "teal"]))
    return np.array(image)


def is_exact(image, **options):
    decoded = fic.decompress(fic.compress(image, lossless=True, **options))
    return decoded.dtype == image.dtype and np.array_equal(decoded, image)


@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_photographs_and_screenshots_are_exact(effort):
    assert is_exact(COLOUR, effort=effort)
    assert is_exact(screenshot(), effort=effort, hybrid=True)


@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
@pytest.mark.parametrize(
    ("low", "high"), [(0, 255), (0, 65535), (9, 9), (700, 1400), (5, 16388), (0, 32767), (1, 32769)]
)
def test_every_pixel_format_and_range_is_exact(channels, low, high):
    dtype = np.uint8 if high == 255 else np.uint16
    tile = RNG.integers(low, high, size=(9, 13, *channels), dtype=dtype, endpoint=True)
    tile[0, 0], tile[0, 1] = low, high
    tile = np.where(RNG.random(tile.shape) < 0.2, RNG.choice([low, high], tile.shape), tile)
    assert is_exact(np.tile(tile.astype(dtype).T, (3, 4)).T)


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (5, 129), (65, 63)])
def test_any_size_is_exact(photo, shape):
    assert is_exact(photo[100 : 100 + shape[0], 150 : 150 + shape[1]])


def test_a_screenshot_is_smaller_than_as_png():
    image, png = screenshot(), io.BytesIO()
    Image.fromarray(image).save(png, "PNG", optimize=True)
    assert len(fic.compress(image, lossless=True)) < 0.7 * png.tell()


@pytest.mark.parametrize("target", [{"quality": 90}, {"psnr": 52}, {"bpp": 1.5}])
def test_a_lossy_file_is_never_larger_than_the_exact_one(target):
    image = screenshot()[:100]
    exact = fic.compress(image, lossless=True, effort="fast")
    assert len(lossy(image, effort="fast", **target)) > len(exact)
    assert fic.compress(image, effort="fast", **target) == exact


def test_a_lossy_file_that_is_smaller_stays():
    assert not fic.info(fic.compress(screenshot()[:60], quality=1, effort="fast")).lossless


def test_a_photograph_is_not_tried_exactly(monkeypatch):
    monkeypatch.delattr("fic.codec.exact.stream.write")
    assert not fic.info(fic.compress(COLOUR)).lossless


def test_what_is_surely_needed_is_needed():
    noise = RNG.integers(256, size=(31, 37, 3), dtype=np.uint8)
    ramp = np.uint8(np.dstack([*np.indices((99, 99)), np.zeros((99, 99))]))
    row, column = noise.reshape(1, -1), np.tile(noise.reshape(-1, 1), (4, 1))
    tiled = np.tile(noise, (2, 5, 1))
    for image in (COLOUR, COLOUR[..., 1], screenshot(), noise, tiled, ramp, row, column):
        assert not surely_needs(image, len(fic.compress(image, lossless=True)))
    assert all(surely_needs(image, 200) for image in (noise, row, row.T))


def test_the_command_and_the_plugin_give_the_same_file(tmp_path):
    image, data = Image.fromarray(COLOUR), fic.compress(COLOUR, lossless=True)
    image.save(tmp_path / "a.png")
    assert run("encode", tmp_path / "a.png", "--lossless", "--json").facts["psnr"] is None
    image.save(tmp_path / "b.fic", lossless=True, quality=80)
    assert (tmp_path / "a.fic").read_bytes() == (tmp_path / "b.fic").read_bytes() == data
    assert run("info", tmp_path / "a.fic", "--json").facts["lossless"] is True
    assert run("encode", tmp_path / "a.png", "--lossless", "-q", 9).failed_with("no target")


def test_it_decodes_at_other_scales():
    large = fic.decompress(fic.compress(COLOUR, lossless=True), scale=2)
    assert np.abs(large.reshape(70, 2, 83, 2, 3).mean(axis=(1, 3)) - COLOUR).max() <= 1
