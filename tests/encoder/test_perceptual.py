import io

import numpy as np
import pytest
import skimage.data
from commands import run
from PIL import Image

import fic
import fic.pillow
from fic.bench.metrics import ssimulacra2
from fic.imaging.metrics import psnr

# SSIMULACRA 2 needs 256 pixels a side for all its scales.
COLOUR = skimage.data.astronaut()[:272, 90:362]
both_modes = pytest.mark.parametrize("hybrid", [False, True], ids=["fractal", "hybrid"])


def for_the_eye(image, **options):
    return fic.compress(image, tune="perceptual", **options)


@both_modes
def test_each_tuning_wins_by_its_own_measure(hybrid):
    eye, plain = (
        fic.decompress(make(COLOUR, bpp=0.6, hybrid=hybrid)) for make in (for_the_eye, fic.compress)
    )
    assert ssimulacra2(COLOUR, eye) > ssimulacra2(COLOUR, plain) + 2
    assert psnr(plain, COLOUR) > psnr(eye, COLOUR)


@both_modes
def test_a_calm_area_gets_more_care_than_a_busy_one(hybrid):
    y, x = np.indices((128, 128))
    sky = 120 + 3 * np.sin(x / 7) * np.cos(y / 9)
    image = np.uint8(np.rint(np.hstack([sky, skimage.data.gravel()[:128, :128]])))
    eye, plain = (
        fic.decompress(make(image, bpp=0.3, hybrid=hybrid)) for make in (for_the_eye, fic.compress)
    )
    assert psnr(eye[:, :128], image[:, :128]) > psnr(plain[:, :128], image[:, :128]) + 2


@both_modes
@pytest.mark.parametrize("target", [24, 33, 44])
def test_a_psnr_target_is_still_met(target, hybrid):
    image = COLOUR[:100, :130]
    assert (
        target
        <= psnr(fic.decompress(for_the_eye(image, psnr=target, hybrid=hybrid)), image)
        <= target + 0.2
    )


@both_modes
@pytest.mark.parametrize("effort", ["fast", "default", "best"])
@pytest.mark.parametrize("size", [(1, 1), (2, 7), (70, 3), (65, 67)])
def test_any_size_comes_back(size, effort, hybrid):
    image = COLOUR[: size[0], : size[1]]
    assert (
        psnr(fic.decompress(for_the_eye(image, quality=100, effort=effort, hybrid=hybrid)), image)
        > 42
    )


def test_alpha_16_bits_and_greys_are_kept_as_usual(crop):
    alpha = np.where(crop > 128, 65535, crop * np.uint16(90)).astype(np.uint16)
    image = np.dstack([crop * np.uint16(257)] * 3 + [alpha])
    decoded = fic.decompress(for_the_eye(image))
    assert np.ptp(decoded[..., :3], axis=2).max() == 0
    assert (decoded[..., 3][alpha == 65535] == 65535).all()
    assert psnr(decoded, image) > 28


def test_the_iteration_starts_from_the_picture_given():
    data = for_the_eye(COLOUR)
    start = fic.explain.animation(data, np.full((1, 1, 3), (200, 30, 90), np.uint8), steps=1)
    assert Image.open(io.BytesIO(start)).convert("RGB").getpixel((5, 5)) == (200, 30, 90)


def test_the_command_and_the_plugin_give_the_same_file(tmp_path):
    image, data = Image.fromarray(COLOUR), for_the_eye(COLOUR)
    image.save(tmp_path / "a.png")
    image.save(tmp_path / "b.fic", tune="perceptual")
    assert run("encode", tmp_path / "a.png", "--tune", "perceptual").status == 0
    assert (tmp_path / "a.fic").read_bytes() == (tmp_path / "b.fic").read_bytes() == data
    assert run("info", tmp_path / "a.fic", "--json").facts["tune"] == "perceptual"
    assert for_the_eye(COLOUR[:20], lossless=True) == fic.compress(COLOUR[:20], lossless=True)
