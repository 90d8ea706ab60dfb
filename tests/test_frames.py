"""Frames through the library: what comes back, what it costs, and what is refused."""

import io
import tracemalloc
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image, ImageSequence
from scipy import ndimage

import fic
import fic.pillow
from fic.codec.request import Request
from fic.encode_frames import FrameEncoder
from fic.encoder.frames.boxes import boxes_around
from fic.imaging.metrics import psnr


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def view(photo):
    return photo[100:175, 180:271]


def entries(data):
    return Request(data, 1, 1 << 30).table.entries


def typed(view, count=4):
    """A mark more in each frame."""
    frames = [view.copy()]
    for number in range(1, count):
        frames.append(frames[-1].copy())
        frames[-1][9:14, 8 * number : 8 * number + 3] = 255 * (view[9, 8 * number] < 128)
    return frames


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_lossless_frames_come_back_exactly(view, dtype, channels, each_decoder):
    first = np.dstack([np.roll(view[:43, :50], turn, 0) for turn in range(channels)]).squeeze()
    frames = [one.astype(dtype) for one in (*typed(first, 2) * (channels == 1), first, first)]
    frames += [np.roll(frames[0], (3, -5), (0, 1)), frames[0] // 2]
    data = fic.compress_frames(frames, lossless=True, keep_type=True)
    back = list(fic.Frames(data))
    assert [one.dtype for one in back] == [np.dtype(dtype)] * len(frames)
    assert np.array_equal(back, frames)
    assert np.array_equal(fic.decompress(data), frames[0])
    assert fic.info(data).lossless


@pytest.mark.parametrize("options", [{}, {"hybrid": True}, {"tune": "perceptual"}])
def test_what_has_not_changed_costs_little_and_never_drifts(view, options):
    frames = typed(view)
    frames = [np.dstack([one, one // 2, ~one]) for one in (*frames, frames[-1])]
    data = fic.compress_frames(frames, **options)
    sizes, back = [one.size for one in entries(data)], np.array(list(fic.Frames(data)))
    assert sizes[-1] == 0
    assert max(sizes[1:]) < sizes[0] / 5
    assert (back[:, 16:] == back[0, 16:]).all()
    assert np.abs(back[-1, 9:14, 24:27].astype(int) - frames[-1][9:14, 24:27]).mean() < 20


@pytest.mark.parametrize("shift", [(0, 3), (-21, 13), (0.5, -1.25)])
def test_a_pan_at_any_shift_is_far_smaller_than_its_frames_singly(photo, shift):
    wide = photo[60:300, 140:400].astype(float)
    moved = (ndimage.shift(wide, np.multiply(shift, step)) for step in range(3))
    frames = [np.rint(one[50:178, 60:220]).clip(0, 255).astype(np.uint8) for one in moved]
    data = fic.compress_frames(frames)
    sizes, scores = (
        [one.size for one in entries(data)],
        list(map(psnr, fic.Frames(data), frames, strict=True)),
    )
    assert max(sizes[1:]) < sizes[0] / 2
    assert min(scores) > scores[0] - 1.5


def test_alpha_keeps_its_extremes_in_predicted_frames(view):
    discs = [np.hypot(*np.indices(view.shape) - 30 - 3 * step) < 20 + step for step in range(3)]
    frames = [np.dstack([view, np.uint8(255) * disc]) for disc in discs]
    data = fic.compress_frames(frames, quality=20)
    assert [one.key for one in entries(data)] == [True, False, False]
    assert np.array_equal(np.array(list(fic.Frames(data)))[..., 1], np.array(frames)[..., 1])


def test_each_frame_meets_a_target(view):
    frames = [np.roll(view, step, 1) // (1 + step // 2) for step in range(3)]
    for one, given in zip(fic.Frames(fic.compress_frames(frames, psnr=36)), frames, strict=True):
        assert psnr(one, given) >= 36
    assert 8 * len(fic.compress_frames(frames, bpp=0.6)) <= 0.6 * np.size(frames)


@pytest.mark.parametrize("target", [{"quality": 85}, {"psnr": 48}])
def test_a_lossy_file_is_never_larger_than_the_lossless_one(view, target):
    frames = [
        np.where(np.hypot(*np.indices(view.shape) - 2 * n) < 20, 255, view) for n in range(30)
    ]
    exact = fic.compress_frames(frames, duration=40, lossless=True)
    assert not fic.info(fic.compress(frames[0], **target)).lossless
    assert fic.compress_frames(frames, duration=40, **target) == exact


def test_a_film_is_not_tried_exactly(photo, monkeypatch):
    monkeypatch.setattr(FrameEncoder, "_predicted", lambda *_: None)
    monkeypatch.delattr("fic.codec.exact.stream.write")
    noisy = np.random.default_rng(0).integers(8, size=(2, 256, 256), dtype=np.uint8)
    assert not fic.info(fic.compress_frames(photo[:256, :256] ^ noisy, quality=20)).lossless


def test_pages_may_differ_in_size_and_kind(view):
    pages = [view, np.dstack([view[:20]] * 3), np.float32(view[:, :9] - 300.0), view > 99]
    data = fic.compress_frames(pages, lossless=True)
    with fic.Frames(data) as frames:
        assert (frames.durations, frames.loop) == ((0,) * 4, 1)
        assert all(map(np.array_equal, frames, [*pages[:3], 255 * pages[3]], strict=True))
    assert [one.shape[:2] for one in fic.Frames(data, scale=2)][1:3] == [(40, 182), (150, 18)]


def test_any_frame_is_reached_without_those_before_its_key_frame(view, each_decoder):
    data = fic.compress_frames(typed(view, 7), key_interval=3)
    assert [one.key for one in entries(data)] == [True, False, False] * 2 + [True]
    whole, frames = list(fic.Frames(data)), fic.Frames(data, region=(3, 4, 60, 20))
    for number in (5, 4, -1, 1, 2, 2, 0):
        assert np.array_equal(frames[number], whole[number][4:20, 3:60])
    with pytest.raises(IndexError, match="0 to 6"):
        frames[7]
    frames.close()
    with pytest.raises(ValueError, match="closed"):
        frames[0]


def test_key_frames_follow_the_work_and_not_the_count(view):
    small = view[:16, :16]
    assert sum(one.key for one in entries(fic.compress_frames([small] * 300))) == 1
    flicker = entries(fic.compress_frames([small, ~small] * 20, lossless=True))
    assert [number for number, one in enumerate(flicker) if one.key] == [0, 33]


def test_memory_does_not_grow_with_the_number_of_frames(photo):
    def peak(count):
        canvas = photo[:128].copy()

        def frames():
            for number in range(count):
                canvas[0, number // 8] ^= number % 8 == 0  # in one array, as a recorder would
                yield canvas

        tracemalloc.start()
        fic.compress_frames(frames(), "a.fic", lossless=True, effort="fast", threads=1)
        assert sum(1 for _ in fic.Frames("a.fic")) == count
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert np.array_equal(fic.Frames("a.fic")[-1], canvas)
        return most

    peak(9)
    assert peak(100) < peak(9) + 3 * photo[:128].nbytes


def test_the_pixel_limit_counts_all_frames(view, each_decoder):
    data, limit = fic.compress_frames([view] * 3), 3 * view.size
    assert len(list(fic.Frames(data, max_pixels=limit))) == 3
    for read in (fic.decompress, fic.Frames):
        with pytest.raises(fic.FormatError, match="3 frames are over the limit"):
            read(data, max_pixels=limit - 1)
    with pytest.raises(ValueError, match="3 frames have 20475 pixels in all, over the limit"):
        fic.compress_frames([view] * 9, max_pixels=limit - 1)


def test_a_file_that_is_cut_short_or_changed_is_refused(view):
    data = fic.compress_frames(typed(view[:16], 2))
    changed = data[:-9] + bytes([data[-9] ^ 1]) + data[-8:]
    for damaged in (data[:-1], data[:30], changed, b""):
        with pytest.raises(fic.FormatError):
            fic.Frames(damaged)


@pytest.mark.parametrize(
    ("frames", "options", "error", "message"),
    [
        ([], {}, ValueError, "no frames"),
        (7, {}, TypeError, "series of pictures"),
        (np.zeros((9, 9, 3)), {}, ValueError, "looks like one picture"),
        (np.zeros((2, 9, 9)), {"duration": [5]}, ValueError, "duration has 1 entries"),
        (np.zeros((2, 9, 9)), {"duration": np.nan}, ValueError, "duration must be from 0"),
        (np.zeros((2, 9, 9)), {"duration": "40"}, TypeError, "milliseconds"),
        (np.zeros((2, 9, 9)), {"loop": -1}, ValueError, "loop must be from 0"),
        (np.zeros((2, 9, 9)), {"key_interval": 1.5}, TypeError, "whole number"),
    ],
)
def test_bad_arguments_are_named_and_leave_the_output_alone(frames, options, error, message):
    Path("a.fic").write_bytes(b"earlier")
    with pytest.raises(error, match=message):
        fic.compress_frames(frames, "a.fic", **options)
    assert Path("a.fic").read_bytes() == b"earlier"


def test_pillow_and_imageio_save_and_open_frames(view, each_decoder):
    pages = [*typed(view, 2), np.dstack([view[:30]] * 3)]
    first, *others = map(Image.fromarray, pages)
    first.save("a.fic", append_images=iter(others), duration=[30, 40, 50.5], loop=2, lossless=True)
    with Image.open("a.fic") as image:
        assert (image.n_frames, image.is_animated, image.info["loop"]) == (3, True, 2)
        image.seek(2)
        assert (image.tell(), image.mode, image.size) == (2, "RGB", (91, 30))
        found = [(np.array(one), one.info["duration"]) for one in ImageSequence.Iterator(image)]
        assert all(map(np.array_equal, [pixels for pixels, _ in found], pages, strict=True))
        assert [duration for _, duration in found] == [30, 40, 50.5]
        with pytest.raises(EOFError):
            image.seek(3)
        earlier = Path("a.fic").read_bytes()
        image.save("a.fic", save_all=True, lossless=True)
    assert Path("a.fic").read_bytes() == earlier
    assert all(map(np.array_equal, list(iio.imiter("a.fic")), pages, strict=True))
    assert len(list(iio.imiter("a.fic"))) == 3


def test_a_pillow_image_is_its_present_frame_unless_all_are_asked_for(view):
    first, second = map(Image.fromarray, typed(view, 2))
    first.save("a.gif", save_all=True, append_images=[second], duration=[20, 70], loop=4)
    with Image.open("a.gif") as image:
        image.seek(1)
        with pytest.warns(fic.LossWarning, match="one of its frames"):
            assert fic.info(fic.compress(image)).frames == 1
        with pytest.warns(fic.LossWarning, match="one of its frames"):
            image.save("one.fic")
        image.save(file := io.BytesIO(), "FIC", save_all=True)
        assert image.tell() == 1
    assert fic.info("one.fic").frames == 1
    assert file.getvalue() == fic.compress("a.gif")
    assert (fic.info(file).durations, fic.info(file).loop) == ((20, 70), 5)


@pytest.mark.parametrize("seed", range(5))
def test_boxes_cover_every_mark_once(seed):
    marked, covered = np.random.default_rng(seed).random((40, 60)) < 0.01, np.zeros((40, 60))
    for box in boxes_around(marked, 50):
        covered[box] += 1
    assert covered.max() == covered[marked].min() == 1
    assert covered.mean() < 0.5
