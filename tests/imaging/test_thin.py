"""Thin pictures go round Pillow, or through it in pieces: to the same pixels, in less memory."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps

from fic.imaging import thin
from fic.imaging.metadata import metadata_from
from fic.imaging.picture import Picture
from fic.imaging.reading import picture_of, read_picture
from fic.imaging.resizing import averaged, resized
from fic.imaging.saving import save

KINDS = [("u1", ()), ("u1", (2,)), ("u1", (3,)), ("u1", (4,)), ("u2", ()), ("u2", (3,))]
SHAPES = [(1, 301), (301, 1), (3, 301), (301, 3)]


def noise(shape, dtype="u1", channels=()):
    top = 65536 if dtype == "u2" else 256
    return (np.random.default_rng(0).random((*shape, *channels)) * top).astype(dtype)


def both_ways(job):
    """As an ordinary picture, and as if it were long enough to be thin."""
    ordinary = job()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(thin, "_LONG", 100)
        patch.setattr(thin, "_PIECE", 64)
        return ordinary, job()


def test_ordinary_pictures_are_not_thin():
    assert not any(map(thin.is_thin, [(1, 65536), (4 * 65536, 4), (1 << 20, 256)]))
    assert all(map(thin.is_thin, [(1, 1 << 20), (1 << 20, 3, 4)]))


@pytest.mark.parametrize(("dtype", "channels"), [*KINDS, ("f4", ())])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(((1, 301), (2, 602)), ((301, 1), (602, 2)), ((3, 301), (2, 211)), ((301, 1), (211, 1))),
        *(((4, 300), (2, 150)), ((300, 3), (3, 3)), ((1, 301), (40, 40)), ((40, 40), (301, 1))),
    ],
)
def test_resizing_gives_pillows_pixels(old, new, dtype, channels):
    pixels = noise(old, dtype, channels)
    np.testing.assert_array_equal(*both_ways(lambda: resized(pixels, new)), strict=True)


def test_a_tall_picture_loses_its_rows_first():
    pixels = noise((301, 3))
    expected = resized(resized(pixels, (211, 3)), (211, 2))
    assert np.array_equal(both_ways(lambda: resized(pixels, (211, 2)))[1], expected)


def test_a_mean_of_millions_of_pixels_is_right():
    assert resized(np.full((1, 3 << 20), 200, np.uint8), (1, 1)).tolist() == [[200]]


@pytest.mark.parametrize("shape", [(3, 903), (903, 3), (7, 500)])
def test_averaging_gives_pillows_pixels(shape):
    pixels = noise(shape, "f4")
    expected = Image.fromarray(pixels).reduce(3)
    assert all(np.array_equal(one, expected) for one in both_ways(lambda: averaged(pixels, 3)))


@pytest.mark.parametrize("ending", [".png", ".bmp", ".tif", ".pgm"])
@pytest.mark.parametrize(("dtype", "channels"), KINDS)
def test_files_hold_the_same(ending, dtype, channels):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    metadata = metadata_from({"icc_profile": profile, "gamma": 0.5})
    for shape in SHAPES:
        picture = Picture(noise(shape, dtype, channels), metadata)
        files, warnings = zip(*both_ways(lambda p=picture: save(p, ending)), strict=True)
        first, second = (read_picture(file, 1000) for file in files)
        np.testing.assert_array_equal(first.pixels, second.pixels, strict=True)
        assert (first.metadata, warnings[0]) == (second.metadata, warnings[1])


@pytest.mark.parametrize("mode", ["1", "L", "P", "LA", "RGB", "CMYK", "I;16"])
@pytest.mark.parametrize("shape", SHAPES)
def test_reading_gives_the_same_pixels(shape, mode):
    pixels = noise(shape, channels=(3,))
    pixels[:200, :200] = 0  # so that the first pieces alone would pass for grey
    image = Image.fromarray(pixels[..., 0] if mode == "I;16" else pixels).convert(mode)
    if mode in ("L", "P", "I;16"):
        image.info["transparency"] = 0
    np.testing.assert_array_equal(*both_ways(lambda: picture_of(image, 1000).pixels), strict=True)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation_is_turned_as_pillow_turns_it(orientation):
    exif, file = Image.Exif(), io.BytesIO()
    exif[0x0112] = orientation
    Image.fromarray(noise((301, 3), channels=(3,))).save(file, "PNG", exif=exif)
    expected = ImageOps.exif_transpose(Image.open(file))
    for picture in both_ways(lambda: read_picture(file.getvalue(), 1000)):
        assert np.array_equal(picture.pixels, expected)


@pytest.mark.parametrize(
    ("ending", "most"), [(".jpg", 65500), (".gif", 65535), (".webp", 16383), (".avif", 65536)]
)
def test_a_format_names_its_longest_side(ending, most):
    assert save(Picture(np.zeros((1, most), np.uint8)), ending)[0]
    with pytest.raises(ValueError, match=f"at most {most} pixels a side"):
        save(Picture(np.zeros((most + 1, 1), np.uint8)), ending)


PEAKS = """
import ctypes, json, pathlib, re
import numpy as np
from PIL import Image
from fic.imaging.picture import Picture
from fic.imaging.reading import picture_of
from fic.imaging.resizing import averaged, resized
from fic.imaging.saving import save

def memory(name):
    return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

def peak(job, picture):
    ctypes.CDLL(None).malloc_trim(0)
    pathlib.Path("/proc/self/clear_refs").write_text("5")
    before = memory("VmRSS")
    job(picture)
    return memory("VmHWM") - before

def peaks(shape):
    floats, colour = np.ones(shape, np.float32), np.ones((*shape, 3), np.uint8)
    smaller = tuple(max(int(0.7 * side), 1) for side in shape)
    return [
        peak(lambda pixels: resized(pixels, (2 * shape[0], 2 * shape[1])), floats),
        peak(lambda pixels: resized(pixels, smaller), colour),
        peak(lambda pixels: averaged(pixels, 2), floats),
        peak(lambda pixels: save(Picture(pixels), ".png"), colour),
        peak(lambda pixels: save(Picture(pixels), ".bmp"), colour),
        peak(lambda image: picture_of(image, 1 << 28), Image.new("P", shape[::-1])),
    ]

peaks((1, 300_000))  # so that loading code is not counted
print(json.dumps([peaks(shape) for shape in [(1448, 1448), (1, 1448**2), (1448**2, 1)]]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_a_thin_picture_needs_little_more_memory_than_a_square():
    """By the process's size, since tracemalloc does not see Pillow's memory."""
    square, *others = np.array(json.loads(subprocess.check_output([sys.executable, "-c", PEAKS])))
    assert (np.array(others) <= 1.5 * square).all(), (square, others)
