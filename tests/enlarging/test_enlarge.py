"""`fic.enlarge`: what it gains, and what it keeps."""

import io
import tracemalloc

import numpy as np
import pytest
import skimage.data
from PIL import Image, ImageDraw

import fic
from fic.enlarging import doubling, planes, tiles
from fic.enlarging.pictures import enlarged
from fic.imaging.metrics import psnr
from fic.imaging.picture import Picture
from fic.support.kernels.workers import Workers

BICUBIC, BOX, LANCZOS = Image.Resampling.BICUBIC, Image.Resampling.BOX, Image.Resampling.LANCZOS


def resized(pixels, scale, method=BICUBIC):
    size = [round(side * scale) for side in pixels.shape[1::-1]]
    return np.array(Image.fromarray(pixels).resize(size, method))


def disc(side):
    """Its edge is smoothed, as a renderer would leave it."""
    image = Image.new("L", (8 * side, 8 * side))
    ImageDraw.Draw(image).ellipse((2 * side, 2 * side, 6 * side, 6 * side), 255)
    return np.array(image.reduce(8))


@pytest.fixture(scope="module")
def scene(photo):
    return photo[100:244, 200:344]


@pytest.fixture(scope="module")
def small(photo):
    return photo[120:144, 240:270]


@pytest.mark.parametrize(
    ("scale", "reduction"), [(2, BICUBIC), (2, BOX), (2, LANCZOS), (1.5, BICUBIC), (4, BICUBIC)]
)
def test_the_domains_beat_lanczos_and_back_projection(photo, scale, reduction, monkeypatch):
    scene = photo[100:, 200:][: int(72 * scale), : int(72 * scale)]
    reduced = resized(scene, 1 / scale, reduction)
    ours = psnr(fic.enlarge(reduced, scale), scene)
    monkeypatch.setattr(doubling, "SHORTEST_SIDE", np.inf)
    assert ours > psnr(fic.enlarge(reduced, scale), scene) + 0.4
    assert ours > psnr(resized(reduced, scale, LANCZOS), scene) + 0.8


def test_the_result_reduces_to_the_picture(scene):
    picture = scene[:48, :48]
    assert psnr(resized(fic.enlarge(picture, 3), 1 / 3), picture) > 42


def test_colours_follow_the_luma(monkeypatch):
    original = skimage.data.astronaut()[340:468, 100:228]
    reduced = resized(original, 1 / 2)

    def chroma_error(result):
        error = result.astype(float) - original
        return np.mean((error[..., 0] - error[..., 2]) ** 2)

    ours = chroma_error(fic.enlarge(reduced, 2))
    monkeypatch.setattr(planes, "_COLOUR_NOISE", np.inf)
    assert ours < chroma_error(fic.enlarge(reduced, 2)) < chroma_error(resized(reduced, 2, LANCZOS))


def test_grey_in_three_channels_stays_grey(small):
    result = fic.enlarge(np.dstack([small] * 3), 2).astype(int)
    assert np.ptp(result, axis=2).max() == 0
    assert psnr(result[..., 0].astype(np.uint8), fic.enlarge(small, 2)) > 45


def test_threads_do_not_change_the_pixels(scene):
    picture = np.dstack([scene, scene.T, scene[::-1], scene[:, ::-1]])[:56, :60]
    assert np.array_equal(fic.enlarge(picture, 2, threads=1), fic.enlarge(picture, 2, threads=3))


@pytest.mark.parametrize("shape", [(1, 1), (1, 700), (700, 1, 3), (2, 3, 4), (8, 8), (9, 11, 2)])
@pytest.mark.parametrize("scale", [1, 1.01, 1.5, 3.3, 8])
def test_every_size_and_scale(shape, scale):
    expected = (*(int(side * scale + 0.5) for side in shape[:2]), *shape[2:])
    assert np.array_equal(fic.enlarge(np.full(shape, 77, np.uint8), scale), np.full(expected, 77))
    noise = np.random.default_rng(0).integers(100, 156, shape, np.uint8)
    assert abs(fic.enlarge(noise, scale).mean() - noise.mean()) < 2


def test_scale_1_gives_a_copy(small):
    picture = np.array(small)
    result = fic.enlarge(picture, 1)
    assert np.array_equal(result, small)
    assert not np.shares_memory(result, picture)


@pytest.mark.parametrize("scale", [2, 2.7])
def test_tiles_lie_where_they_should_and_leave_no_seam(scene, scale, monkeypatch):
    picture = scene[:70, :70]
    whole = fic.enlarge(picture, scale)
    ramp = np.add.outer(np.arange(70), np.arange(70) * 2).astype(np.uint16) * 300
    whole_ramp = fic.enlarge(ramp, scale)
    monkeypatch.setattr(tiles, "SIDE", 40)
    assert psnr(fic.enlarge(picture, scale), whole) > 36
    inside = np.s_[15:-15, 15:-15]  # a pixel's shift would be over 100 levels
    assert np.abs(fic.enlarge(ramp, scale).astype(int) - whole_ramp)[inside].max() < 20


def test_one_tile_fades_into_the_next(monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 20)
    large, shades = np.full((100, 100, 1), np.nan, np.float32), iter([0, 12, 24, 36])

    def make(_, rows, columns, progress):
        return np.full((rows.length, columns.length, 1), next(shades), np.float32)

    tiles.fill(large, np.zeros((50, 50, 1)), make, print)
    assert large[[0, 0, -1, -1], [0, -1, 0, -1], 0].tolist() == [0, 12, 24, 36]
    assert max(np.abs(np.diff(large, axis=axis)).max() for axis in (0, 1)) < 3


def test_memory_beyond_the_result_does_not_grow_with_the_picture(photo, monkeypatch):
    monkeypatch.setattr(tiles, "SIDE", 32)

    def peak(picture):
        tracemalloc.start()
        try:
            return -fic.enlarge(picture, 2, threads=1).nbytes + tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    fic.enlarge(photo[:64, :64], 2)
    assert peak(photo[300:340, :400]) < 1.5 * peak(photo[300:340, :112])


def test_progress_adds_up_to_one(small):
    shares = []
    with Workers(1) as workers:
        enlarged(Picture(np.dstack([small, small[::-1]])), 3, workers, shares.append)
    assert len(shares) > 4
    assert sum(shares) == pytest.approx(1)


def test_hidden_colours_do_not_bleed():
    alpha = disc(32)
    picture = np.dstack([np.where(alpha[..., None] > 0, [200, 30, 30], [0, 255, 0]), alpha])
    result = fic.enlarge(picture.astype(np.uint8), 4)
    assert np.abs(result[result[..., 3] > 0, :3] - [200, 30, 30]).max() <= 1
    distance = np.hypot(*(np.indices((128, 128)) - 63.5))
    assert (result[distance > 42, 3] == 0).all()
    assert (result[distance < 22, 3] == 255).all()
    assert psnr(result[..., 3], disc(128)) > psnr(resized(alpha, 4, LANCZOS), disc(128)) + 2


@pytest.mark.parametrize(
    ("dtype", "offset", "gain"),
    [(np.uint16, 0, 257), (np.uint16, 0, 16), (np.int16, -900, 8), (np.float32, -1, 0.01)],
)
def test_numbers_keep_their_type_and_units(scene, dtype, offset, gain):
    reduced = resized(scene, 1 / 3)
    result = fic.enlarge((offset + gain * reduced.astype(float)).astype(dtype), 2)
    assert result.dtype == dtype
    assert len(np.unique(result)) > 1000
    assert np.abs((result - offset) / gain - fic.enlarge(reduced, 2)).mean() < 1


def test_a_mask_of_floats_gets_values_between_0_and_1():
    result = fic.enlarge((disc(24) > 127).astype(float), 2)
    assert (result.min(), result.max()) == (0, pytest.approx(1))
    assert len(np.unique(result)) > 20


def test_files_and_their_bytes(small, tmp_path):
    data, png = fic.compress(small), io.BytesIO()
    (tmp_path / "a.fic").write_bytes(data)
    decoded = fic.decompress(data)
    Image.fromarray(decoded).save(png, "PNG")
    for source in (data, tmp_path / "a.fic", png.getvalue(), Image.open(png)):
        assert np.array_equal(fic.enlarge(source, 2), fic.enlarge(decoded, 2))
    with pytest.raises(fic.FormatError):
        fic.enlarge(data[:-3], 2)


def test_further_frames_are_warned_of(small, tmp_path):
    frames = [Image.fromarray(one) for one in (small, ~small)]
    frames[0].save(tmp_path / "a.gif", save_all=True, append_images=frames[1:])
    with pytest.warns(fic.LossWarning, match="frame"):
        fic.enlarge(tmp_path / "a.gif", 2)


@pytest.mark.parametrize("scale", [0.99, 8.01, -2, np.nan, np.inf])
def test_scales_out_of_range_are_refused(small, scale):
    with pytest.raises(ValueError, match="from 1 to 8"):
        fic.enlarge(small, scale)


@pytest.mark.parametrize("scale", ["2", True, None])
def test_a_scale_must_be_a_number(small, scale):
    with pytest.raises(TypeError, match="scale must be a number"):
        fic.enlarge(small, scale)


def test_the_limit_is_on_the_result(small):
    for source in (small, fic.compress(small)):
        assert fic.enlarge(source, 2, max_pixels=48 * 60).shape == (48, 60)
        with pytest.raises(ValueError, match="60×48 pixels, over the limit"):
            fic.enlarge(source, 2, max_pixels=48 * 60 - 1)


def test_flat_shapes_get_no_halo():
    picture = np.where(disc(32) > 127, 60, 200).astype(np.uint8)
    result, lanczos = fic.enlarge(picture, 4), resized(picture, 4, LANCZOS)
    assert (result.min(), result.max()) == (60, 200)
    assert lanczos.max() > 210


def test_faint_grain_is_hardly_amplified():
    grain = np.random.default_rng(0).normal(128, 1, (40, 40)).round().astype(np.uint8)
    assert fic.enlarge(grain, 4).std() < 1.05 * grain.std()
