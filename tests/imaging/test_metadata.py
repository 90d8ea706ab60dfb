"""Resolution and HDR tags are kept; EXIF and XMP only on request."""

import io
from pathlib import Path

import pytest
from commands import run
from PIL import Image, PngImagePlugin

PICTURE = Image.radial_gradient("L").resize((40, 30)).convert("RGB")
MAKE, ORIENTATION = 0x010F, 0x0112


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def through_fic(source, output, *options, scale=1):
    assert run("encode", source, "-o", "a.fic", "-f", *options).status == 0
    decoded = run("decode", "a.fic", "-o", output, "-f", "--scale", scale)
    return Image.open(io.BytesIO(Path(output).read_bytes())), decoded.errors


@pytest.mark.parametrize("ending", [".png", ".tif", ".jpg", ".bmp"])
def test_the_resolution_is_kept_and_follows_the_scale(ending):
    PICTURE.save("a" + ending, dpi=(300, 150))
    for scale in (1, 2):
        dots = through_fic("a" + ending, "b" + ending, scale=scale)[0].info["dpi"]
        assert list(map(float, dots)) == pytest.approx([300 * scale, 150 * scale], abs=0.02)
    assert run("info", "a.fic", "--json").facts["dpi"] == [300, 150]
    assert "resolution is left out" in through_fic("a" + ending, "b.webp")[1]


def test_hdr_tags_are_kept_in_png_and_missed_elsewhere():
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"cICP", bytes([9, 16, 0, 1]))
    PICTURE.save("a.png", pnginfo=chunks)
    assert not through_fic("a.png", "b.png")[1]
    assert b"cICP\x09\x10\0\1" in Path("b.png").read_bytes()
    assert "HDR colour tags are left out" in through_fic("a.png", "b.tif")[1]


@pytest.mark.parametrize("output", ["b.png", "b.jpg", "b.tif", "b.webp"])
def test_exif_and_xmp_are_kept_only_on_request(output):
    exif = Image.Exif()
    exif[MAKE], exif[ORIENTATION] = "Maker", 6
    PICTURE.save("a.jpg", exif=exif, xmp=b"<x>words</x>")
    plain, _ = through_fic("a.jpg", output)
    assert (MAKE in plain.getexif(), "xmp" in plain.info) == (False, False)
    kept, _ = through_fic("a.jpg", output, "--keep-metadata")
    assert (kept.getexif()[MAKE], kept.info["xmp"]) == ("Maker", b"<x>words</x>")
    assert (kept.size, kept.getexif().get(ORIENTATION, 1)) == ((30, 40), 1)  # turned only once


def test_a_grey_profile_is_not_put_on_a_colour_file():
    profile = bytes(16) + b"GRAY" + bytes(108)
    PICTURE.convert("L").save("a.png", icc_profile=profile)
    assert through_fic("a.png", "b.png")[0].info["icc_profile"] == profile
    back, warning = through_fic("a.png", "b.webp")
    assert not back.info.get("icc_profile")
    assert "colour profile is left out" in warning
