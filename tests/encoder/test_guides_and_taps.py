"""Chroma follows the planes before it, and a plane's own filter lessens its error."""

from dataclasses import replace

import numpy as np
import pytest
from commands import run
from random_codes import code_in, lossy, rewrapped, sealed, unwrap
from scipy import ndimage

import fic
from fic.codec.format import container
from fic.codec.model.modes import Mode, Smoothing
from fic.codec.model.taps import LIMITS, OFFSETS, TAP_COUNT, WEIGHT_BITS, Tap, limits_for
from fic.codec.reconstruct import wiener_filter
from fic.encoder.tap_fitting import best_taps, tap_products
from fic.imaging.metrics import psnr

both_modes = pytest.mark.parametrize("hybrid", [False, True], ids=["fractal", "hybrid"])


@pytest.fixture(scope="module")
def shades(photo):
    return photo[96:224, 160:320]


@both_modes
def test_a_tinted_picture_has_its_chroma_almost_for_nothing(shades, hybrid):
    image = np.uint8(shades[..., None] * [1, 0.4, 0.2])
    data = lossy(image, quality=60, hybrid=hybrid)
    facts = run("info", "-", "--json", stdin=data).facts
    luma, *chromas = facts["planes"]
    assert sum(plane["bytes"] for plane in chromas) < 0.06 * luma["bytes"]
    assert luma["guided_blocks"] == 0 < facts["bits"]["guides"]
    assert chromas[0]["guided_area"] > 0.8
    assert "guided maps" in run("info", "-", stdin=data).text
    blocks = code_in(data, 1).blocks
    contrasts = blocks["guide_contrast"][blocks["guide"] == 1] / 1024
    assert np.median(contrasts) == pytest.approx(0.4 / (1.6 / 3), abs=0.05)


@both_modes
def test_the_second_chroma_follows_the_first_where_luma_is_level(shades, hybrid):
    image = np.uint8(128 + (shades[..., None] - 128.0) * [0.7, -0.5, -0.2])
    data = lossy(image, quality=60, hybrid=hybrid)
    _, first, second = (len(plane.payloads[0]) for plane in unwrap(data)[1])
    assert second < 0.15 * first
    assert psnr(fic.decompress(data), image) > 33


def test_luma_guides_softly_where_chroma_is_blurred(shades):
    def softness(blur):
        chroma = ndimage.gaussian_filter(shades - 128.0, blur)[..., None] * [0.2, 0, -0.2]
        image = np.uint8(40 + 0.6 * shades[..., None] + chroma)
        return unwrap(lossy(image))[1][0].header.softness

    assert [softness(blur) for blur in (0, 0.5, 1.2)] == [0, 1, 3]


def test_maps_of_a_guided_plane_iterate_to_its_chroma(shades):
    image = np.uint8(shades[..., None] * [1, 0.4, 0.2])
    maps, chroma = fic.Maps(lossy(image, quality=60), plane=1), 127.5 + 0.4 * shades
    assert np.abs(maps.attractor() - chroma).mean() < 3
    fine = maps.attractor(scale=2)
    assert np.abs(fine[::2, ::2] - maps.attractor()).max() < 1


def filtered_plainly(samples, taps, step):
    own = total = samples.astype(int)
    for number, weight in taps:
        offset, limit = OFFSETS[number // LIMITS], limits_for(step)[number % LIMITS]
        moved = [ndimage.shift(own, sign * offset, order=0, mode="nearest") for sign in (1, -1)]
        seen = np.clip(moved - own, -limit, limit).sum(0)
        total = np.clip(total + ((weight * seen + 256) >> WEIGHT_BITS), 0, 65535)
    return total.astype(np.uint16)


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (37, 5), (20, 33)])
def test_taps_are_as_the_format_says(shape, crop_file):
    rng = np.random.default_rng(0)
    samples = rng.integers(30000, 34000, shape).astype(np.uint16)
    for first in range(0, TAP_COUNT, 12):
        taps = tuple(Tap(first + n, int(rng.integers(-512, 512))) for n in range(12))
        header, result = replace(unwrap(crop_file)[1][0].header, taps=taps), samples.copy()
        wiener_filter.refine(header, result)
        assert np.array_equal(result, filtered_plainly(samples, taps, header.step))


def test_fitting_finds_the_taps_that_were_missing_and_none_where_nothing_is(shades):
    decoded = shades * np.uint16(190) + np.uint16(8000)  # where no tap's result is clamped
    taps, step = (Tap(5, 60), Tap(13, -100)), 40 << 12
    original = filtered_plainly(decoded, taps, step)
    assert sorted(best_taps(tap_products(decoded, original, step), 257**2)) == list(taps)
    assert best_taps(tap_products(decoded, decoded, step), 257**2) == ()
    assert best_taps(tap_products(decoded, original, step), 1e12) == ()


@both_modes
def test_stored_taps_make_the_picture_better(photo, hybrid):
    image = ndimage.uniform_filter1d(photo[:256, :384], 5)
    data = lossy(image, quality=55, hybrid=hybrid)
    without = rewrapped(data, taps=())
    assert psnr(fic.decompress(data), image) > psnr(fic.decompress(without), image) + 0.05


def test_the_deep_network_makes_a_hybrid_picture_better(shades):
    image = np.dstack([shades] * 3)
    data = rewrapped(lossy(image, quality=40, hybrid=True, effort="best"), taps=())
    light = rewrapped(data, smoothing=Smoothing.LIGHT)
    assert psnr(fic.decompress(data), image) > psnr(fic.decompress(light), image) + 0.1


@pytest.mark.parametrize("decoder", ["python", "libfic"])
def test_misplaced_features_are_damage(crop_file, decoder, monkeypatch):
    monkeypatch.setenv("FIC_DECODER", decoder)
    guided_grey = bytearray(crop_file[:-4])
    guided_grey[6] = 4
    file_header, (plane,) = unwrap(crop_file)

    def early(smoothing, mode):
        header = replace(plane.header, smoothing=smoothing, mode=mode, taps=())
        return container.wrap(file_header._replace(version=2), [plane._replace(header=header)])

    for data, cause in [
        (early(Smoothing.RAMPS, Mode.FRACTAL), "its mode is 4"),
        (early(Smoothing.RAMPS, Mode.HYBRID), "its mode is 6"),
        (early(Smoothing.DEEP, Mode.HYBRID), "its mode is 7"),
        (sealed(guided_grey), "it is guided, but"),
        (rewrapped(crop_file, taps=(Tap(36, 1),)), "its tap is 36, not 0 to 35"),
        (rewrapped(crop_file, taps=(Tap(0, 1),) * 16), "its number of taps is 16"),
        (rewrapped(crop_file, taps=(Tap(0, 1),), smoothing=Smoothing.NONE), "but no smoothing"),
    ]:
        with pytest.raises(fic.FormatError, match=cause):
            fic.decompress(data)


@pytest.mark.usefixtures("each_decoder")
def test_by_default_chroma_gets_a_network_only_for_the_eye(shades):
    y, x = np.indices(shades.shape)
    image = np.uint8(128 + (40 * np.sin(x / 9) * np.cos(y / 13))[..., None] * [1, 0, -1])
    for tune, expected in (("perceptual", Smoothing.LIGHT), ("psnr", Smoothing.RAMPS)):
        data = lossy(image, tune=tune)
        assert unwrap(data)[1][1].header.smoothing == expected
        assert psnr(fic.decompress(data), image) > 32
