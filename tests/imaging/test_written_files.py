"""A written file has the picture's size and pixels, or the warning says what it lacks."""

import io
from pathlib import Path

import numpy as np
import pytest
import skimage.data
import tifffile
from commands import run
from PIL import ExifTags, Image

import fic
from fic.imaging.file_formats import FORMATS
from fic.imaging.metadata import metadata_from
from fic.imaging.picture import Picture, from_values
from fic.imaging.reading import read_picture
from fic.imaging.saving import save

Tag = ExifTags.Base
RNG = np.random.default_rng(0)
PHOTO = skimage.data.astronaut()[60:90, 180:230]
SCAN = ~skimage.data.horse()[::4, ::4]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def exif_of(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif.tobytes()


@pytest.mark.parametrize("ending", sorted(FORMATS))
def test_no_format_changes_a_picture_in_silence(ending):
    pictures = [RNG.integers(256, size=(7, 9, count), dtype="u1") for count in (1, 2, 3, 4)]
    for values in [*pictures, PHOTO[:1, :1], PHOTO, SCAN]:
        picture = from_values(values, values.size)
        data, warning = save(picture, ending)
        if ending == ".pdf":
            assert (b"DCTDecode" in data, "compressed again" in warning) == (True, True)
        elif ending in (".eps", ".ps"):
            assert picture.flattened().pixels.tobytes().hex().encode() in data.replace(b"\n", b"")
        else:
            back = read_picture(data)
            assert back.pixels.shape[:2] == values.shape[:2]
            assert warning or np.array_equal(back.rgba(), picture.rgba())


def test_a_format_that_would_resize_or_is_unknown_is_refused(monkeypatch):
    with pytest.raises(ValueError, match="at most 256 pixels a side"):
        save(Picture(np.zeros((9, 257), np.uint8)), ".ico")
    monkeypatch.setitem(Image.EXTENSION, ".plugin", "JPEG")
    for ending in (".icns", ".plugin", ".pfm", ".h5"):
        with pytest.raises(ValueError, match="cannot write a picture ending in"):
            save(Picture(PHOTO), ending)


LAYOUT = {
    **{Tag.ImageWidth: 11, Tag.ImageLength: 5, Tag.BitsPerSample: 4, Tag.Compression: 6},
    **{Tag.PhotometricInterpretation: 0, Tag.SamplesPerPixel: 2, Tag.RowsPerStrip: 1},
    **{Tag.PlanarConfiguration: 2, Tag.FillOrder: 2, Tag.Predictor: 2, Tag.SampleFormat: 2},
    **{Tag.TileWidth: 16, Tag.NewSubfileType: 1, Tag.ImageDescription: '{"shape": [50, 30]}'},
}


@pytest.mark.parametrize("ending", [".tif", ".png", ".webp"])
@pytest.mark.parametrize(
    "values",
    [PHOTO, PHOTO[..., 0], PHOTO * np.uint16(257), PHOTO[..., 0] - np.int16(99), SCAN],
    ids=["colour", "grey", "deep", "signed", "one bit"],
)
def test_exif_never_lays_out_the_pixels(values, ending):
    inner = {Tag.ISOSpeedRatings: 200, ExifTags.IFD.Interop: {1: "R98"}}
    told = {Tag.Make: "Maker", Tag.ExifOffset: inner, Tag.GPSInfo: {1: "N"}}
    plain = from_values(values, values.size)
    chunks = plain.metadata | metadata_from({"exif": exif_of(LAYOUT | told), "xmp": b"<x/>"})
    data, warning = save(plain.losing(metadata=chunks), ending)
    bare, bare_warning = save(plain, ending)
    assert warning == bare_warning
    back = read_picture(data)
    np.testing.assert_array_equal(back.values, read_picture(bare).values, strict=True)
    if ending == ".tif":
        assert np.array_equal(
            tifffile.imread(io.BytesIO(data)),
            np.asarray(Image.open(io.BytesIO(data))) if values is SCAN else values,
        )
    kept = Image.open(io.BytesIO(save(back, ".png")[0]))
    exif = kept.getexif()
    assert (exif[Tag.Make], exif.get_ifd(Tag.GPSInfo)) == ("Maker", {1: "N"})
    assert (exif.get_ifd(ExifTags.IFD.Interop), kept.info["xmp"]) == ({1: "R98"}, b"<x/>")


def test_a_turned_photograph_with_sizes_in_its_exif_is_whole_at_any_scale():
    tags = {Tag.ImageWidth: 50, Tag.ImageLength: 30, Tag.Orientation: 6, Tag.Make: "Maker"}
    Image.fromarray(PHOTO).save("a.jpg", exif=exif_of(tags))
    assert run("encode", "a.jpg", "--keep-metadata").status == 0
    for scale in (1, 2):
        assert run("decode", "a.fic", "-f", "-o", "a.tif", "--scale", scale).errors == ""
        expected = fic.decompress(Path("a.fic").read_bytes(), scale=scale)
        assert expected.shape == (50 * scale, 30 * scale, 3)
        assert np.array_equal(Image.open("a.tif"), expected)


@pytest.mark.parametrize("ending", [".tif", ".avif"])
def test_damaged_exif_is_left_out_with_a_warning(ending):
    assert (
        "EXIF is left out" in save(Picture(PHOTO, metadata_from({"exif": b"rubbish!"})), ending)[1]
    )


@pytest.mark.parametrize("source", ["a.tif", "a.png", "a.pbm"])
def test_one_bit_comes_back_as_one_bit(source):
    Image.fromarray(SCAN).save(source, dpi=(300, 300))
    assert run("encode", source, "--lossless").status == 0
    for name in ("b.tif", "b.png", "b.bmp", "b.pbm"):
        assert run("decode", "a.fic", "-o", name).status == 0
        np.testing.assert_array_equal(Image.open(name), SCAN, strict=True)
    assert Image.open("b.tif").info["compression"] != "raw"
    assert run("decode", "a.fic", "-o", "half.tif", "--scale", 0.5).status == 0
    assert Image.open("half.tif").mode == "L"


def test_a_lossy_scan_has_one_bit_too_but_a_mask_of_8_bits_keeps_them():
    for values, mode in ((SCAN, "1"), (SCAN * np.uint8(255), "L")):
        data = run("decode", "-", "--format", "tif", stdin=fic.compress(values, quality=5)).data
        image = Image.open(io.BytesIO(data))
        assert image.mode == mode
        assert np.mean((np.asarray(image.convert("L")) > 127) != SCAN) < 0.03


@pytest.mark.parametrize("depth", [8, 10, 12, 14, 16])
@pytest.mark.parametrize("opaque", ["none", "own", 65535])
def test_fewer_bits_in_16_do_not_turn_dark_in_8(depth, opaque):
    white = 2**depth - 1
    levels = np.rint(PHOTO * (white / 255)).astype(np.uint16)
    if opaque != "none":
        levels = np.dstack([levels, np.full((30, 50), white if opaque == "own" else opaque, "u2")])
    data, warning = save(Picture(levels), ".bmp")
    assert np.array_equal(read_picture(data).pixels, PHOTO)
    assert (f"0 to {white} become 0 to 255" in warning) == (depth < 16)


def test_dark_values_with_units_stay_dark():
    dark = from_values(PHOTO / 255 / 20, PHOTO.size)
    assert read_picture(save(dark, ".bmp")[0]).pixels.max() <= 13
