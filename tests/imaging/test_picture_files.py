"""Files of every common make go through the command and come back as a viewer shows them."""

import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import skimage.data
import skimage.io
from commands import run
from PIL import Image, ImageCms, ImageOps

import fic

PHOTO = Image.fromarray(skimage.data.astronaut()[60:110, 180:250])
SHARED = Path(__file__).parents[3] / "shared" / "data"
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def through_fic(source, *options, output="back.png"):
    """The decoded image, and the two commands' warnings, but for that of a larger file."""
    encoded = run("encode", source, "-o", "é b.fic", "-q", 100, "-f", *options)
    decoded = run("decode", "é b.fic", "-o", output, "-f")
    assert (encoded.status, decoded.status) == (0, 0), encoded.errors + decoded.errors
    with Image.open(output) as image:
        losses = re.sub(
            r"\n?fic: warning: the output is larger than the input.*", "", encoded.errors
        )
        return image.copy(), losses, decoded.errors


def shown(image):
    if image.mode.startswith("I"):
        image = Image.fromarray(np.uint8(np.rint(np.asarray(image) / 257)))
    return np.asarray(image.convert("RGBA"), int)


def assert_alike(first, second):
    assert first.size == second.size
    assert np.abs(shown(first) - shown(second)).mean() < 0.6


def png(depth, colour_type, width, rows, **chunks):
    def chunk(name, data):
        body = name.encode() + data
        return struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))

    head = struct.pack(">IIBBBBB", width, len(rows), depth, colour_type, 0, 0, 0)
    parts = {"IHDR": head, **chunks, "IDAT": zlib.compress(b"\0" + b"\0".join(rows)), "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*item) for item in parts.items())


@pytest.mark.parametrize(
    ("format_name", "mode"),
    [
        *(("PNG", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")),
        *(("JPEG", "L"), ("JPEG", "RGB"), ("TIFF", "RGBA"), ("TIFF", "P"), ("BMP", "RGB")),
        *(("BMP", "P"), ("GIF", "P"), ("WEBP", "RGB"), ("PPM", "RGB"), ("PPM", "L"), ("PPM", "1")),
    ],
)
def test_a_file_is_told_by_its_content_and_loses_nothing(format_name, mode):
    PHOTO.convert(mode).save("ñ misnamed.jpg", format_name)
    back, *warnings = through_fic("ñ misnamed.jpg")
    assert_alike(back, Image.open("ñ misnamed.jpg"))
    assert warnings == ["", ""]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"P2\n# a comment\n2 1\n15\n15 5\n", [[255, 85]]),
        (b"P3\r\n1 1\r\n255\r\n255 0 255\r\n", [[[255, 0, 255]]]),
        ("P2 1 1 255 7".encode("utf-8-sig"), [[7]]),
        ("P2 1 1 255 7".encode("utf-16"), [[7]]),
        (b"P5 2 1 65535\n\x0f\xff\x00\x07", [[4095, 7]]),
        (png(2, 0, 4, [b"\x1b"], tRNS=b"\0\2"), [[[0, 255], [85, 255], [170, 0], [255, 255]]]),
        (png(4, 0, 2, [b"\xf0"], tRNS=b"\0\x0f"), [[[255, 0], [0, 255]]]),
        (png(16, 0, 2, [b"\x01\x02\x01\x03"], tRNS=b"\1\2"), [[[258, 0], [259, 65535]]]),
        (png(16, 2, 1, [b"\xff\0" * 3], tRNS=b"\xff\0" * 3), [[[65280, 65280, 65280, 0]]]),
        (
            png(1, 3, 2, [b"\x40"], PLTE=b"\xff\0\0\0\0\xff", tRNS=b"\0"),
            [[[255, 0, 0, 0], [0, 0, 255, 255]]],
        ),
    ],
)
def test_text_forms_few_bits_and_transparent_keys(data, expected):
    decoded = fic.decompress(run("encode", "-", "--psnr", 200, stdin=data).data)
    assert decoded.tolist() == expected


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.pgm"])
def test_16_bit_grey_stays_16_bit(crop, name):
    deep = crop * np.uint16(16)
    Image.fromarray(deep).save(name)
    back, *warnings = through_fic(name, output=f"back{name}")
    assert np.abs(np.asarray(back, int) - deep).mean() < 8
    assert warnings == ["", ""]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["turned.jpg", "turned.tif", "turned.webp"])
def test_exif_orientation_is_applied_once(name, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    PHOTO.save(name, exif=exif)
    assert_alike(through_fic(name)[0], ImageOps.exif_transpose(Image.open(name)))


def test_all_losses_share_one_warning():
    frames = [PHOTO.convert("CMYK"), PHOTO.rotate(90).convert("CMYK")]
    frames[0].save("pages.tif", save_all=True, append_images=frames[1:])
    back, warning, _ = through_fic("pages.tif")
    assert_alike(back, PHOTO)
    assert len(warning.splitlines()) == 1
    assert warning.count("CMYK is converted") == 1
    with (
        pytest.warns(fic.LossWarning, match="one of its frames.*CMYK is converted"),
        Image.open("pages.tif") as image,
    ):
        fic.compress(image)


@pytest.mark.parametrize("output", ["b.png", "b.tif", "b.webp", "b.jpg"])
def test_the_colour_profile_survives(output):
    PHOTO.save("a.jpg", icc_profile=PROFILE)
    assert through_fic("a.jpg", output=output)[0].info["icc_profile"] == PROFILE
    assert run("info", "é b.fic", "--json").facts["icc_profile"]


def test_a_size_target_counts_the_profile():
    PHOTO.save("a.png", icc_profile=PROFILE)
    assert 1.94 <= run("encode", "a.png", "--bpp", 2, "--json").facts["bpp"] <= 2


def test_gamma_survives_in_png_and_is_missed_elsewhere():
    Path("a.png").write_bytes(png(8, 0, 1, [b"\x80"], gAMA=struct.pack(">I", 100_000)))
    assert through_fic("a.png")[0].info["gamma"] == 1
    assert "gamma" in through_fic("a.png", output="b.tif")[2]


def test_gray_converts_on_purpose_and_keeps_alpha():
    image = PHOTO.copy()
    image.putalpha(PHOTO.getchannel("B"))
    image.save("a.png", icc_profile=PROFILE)
    back, *warnings = through_fic("a.png", "--gray")
    assert_alike(back, image.convert("LA"))
    assert (back.mode, warnings, "icc_profile" in back.info) == ("LA", ["", ""], False)


@pytest.mark.parametrize(
    ("output", "losses"),
    [
        ("b.jpg", ["transparency", "compressed again"]),
        ("b.bmp", ["transparency", "colour profile"]),
        ("b.pgm", ["transparency", "turned to grey"]),
        ("b.gif", ["transparency", "256"]),
    ],
)
def test_a_format_that_cannot_hold_the_picture_says_so(output, losses):
    image = PHOTO.convert("RGBA")
    image.paste((0, 0, 0, 0), (0, 0, 16, 16))
    image.save("a.png", icc_profile=PROFILE)
    back, _, warning = through_fic("a.png", output=output)
    assert len(warning.splitlines()) == 1
    assert all(loss in warning for loss in losses)
    assert shown(back)[:8, :8].min() > 240


@pytest.mark.parametrize("start", ["black", "noise", "start.png"])
def test_a_colour_file_is_reached_from_any_start_and_animated(start):
    PHOTO.rotate(180).resize((33, 20)).save("start.png")
    Path("a.fic").write_bytes(fic.compress(PHOTO.convert("RGBA")))
    assert run("decode", "a.fic", "--start", start, "--animate", "a.gif", "-o", "a.png").status == 0
    expected = fic.decompress(Path("a.fic").read_bytes())
    assert np.abs(shown(Image.open("a.png")) - expected).max() <= 2
    gif = Image.open("a.gif")
    gif.seek(gif.n_frames - 1)
    assert np.abs(shown(gif) - expected).mean() < 3
    assert run("explain", "a.fic").status == 0


def outside_files():
    paths = sorted([*SHARED.glob("pngsuite/*.png"), *SHARED.glob("exif/*.jpg")])
    return paths or [pytest.param(None, marks=pytest.mark.skip(reason="no outside test data"))]


@pytest.mark.parametrize("path", outside_files(), ids=lambda path: path and path.name)
def test_outside_files_come_back_as_a_viewer_shows_them(path):
    back, warning, _ = through_fic(path, "--effort", "fast")
    original = ImageOps.exif_transpose(Image.open(path))
    assert back.info.get("gamma", 0.45455) == pytest.approx(
        original.info.get("gamma", 0.45455), abs=1e-3
    )
    if path.stem in ("tbbn0g04", "tbwn0g16"):  # Pillow does not apply these two's keys
        assert shown(back)[0, 0, 3] == 0
        back, original = back.convert("L"), Image.fromarray(np.uint8(shown(original)[..., 0]))
    assert_alike(back, original)
    assert not warning
