"""Files of more than 8 bits, signed and floating-point numbers, and the formats of the extra."""

import io
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pydicom
import pytest
import tifffile
from astropy.io import fits
from commands import run
from PIL import Image
from pydicom.uid import CTImageStorage, ExplicitVRLittleEndian

import fic
from fic.imaging.reading import read_picture

_Y, _X = np.indices((37, 50))
SHARES = np.dstack([_X / 49, _Y / 36, (_X + _Y) / 85, 1 - _X / 49])
DEEP = np.rint(SHARES * 65535).astype(np.uint16)
GREY, RGB = DEEP[..., 2].copy(), DEEP[..., :3].copy()
CT = np.rint(SHARES[..., 2] * 3000 - 1000).astype(np.int16)
HEIGHTS = SHARES[..., 2] * 4321.5 - 27.25


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def tiff(values, **options):
    return written(tifffile.imwrite, values, **options)


def assert_same(found, expected):
    np.testing.assert_array_equal(found, expected, strict=True)


def assert_read_as(data, expected, warning=""):
    picture = read_picture(data)
    assert_same(picture.values, expected)
    assert warning in picture.warning if warning else not picture.warning


@pytest.mark.parametrize("values", [RGB, DEEP, np.uint8(RGB >> 8), GREY, CT, CT.astype("f4")])
@pytest.mark.parametrize("planar", [False, True], ids=["interleaved", "planar"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">", "compression": "lzw", "predictor": True},
        {"tile": (16, 16), "compression": "zlib", "bigtiff": True},
    ],
    ids=["plain", "big-endian LZW", "tiled deflate"],
)
def test_every_layout_of_tiff(values, planar, options):
    stored = values
    if values.ndim == 3:
        options = options | {"photometric": "rgb", "planarconfig": 1 + planar}
        stored = np.moveaxis(values, -1, 0) if planar else values
    assert_read_as(tiff(stored, **options), values)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (imagecodecs.png_encode(RGB), RGB),
        (imagecodecs.png_encode(DEEP), DEEP),
        (imagecodecs.png_encode(DEEP[..., 2:].copy()), DEEP[..., 2:]),
        (b"P6 50 37 65535\n" + RGB.astype(">u2").tobytes(), RGB),
        (b"P3 1 1 1023 0 341 1023", np.uint16([[[0, 21845, 65535]]])),
        (imagecodecs.jpeg2k_encode(RGB, reversible=True), RGB),
        (imagecodecs.jpeg2k_encode(CT, reversible=True), CT),
        (imagecodecs.jpegxl_encode(RGB, lossless=True), RGB),
        (tiff(RGB >> 4, photometric="rgb"), RGB >> 4),
        (tiff(~GREY, photometric="miniswhite"), GREY),
        (written(np.save, np.asfortranarray(RGB.astype(">u2"))), RGB),
        (written(np.save, CT), CT),
        (written(fits.PrimaryHDU(GREY[::-1]).writeto), GREY),
        (written(fits.PrimaryHDU(CT[::-1]).writeto), CT),
    ],
    ids=range(14),
)
def test_deep_files_are_read_exactly(data, expected):
    assert_read_as(data, expected)


def test_10_bits_of_avif_and_heic_are_kept():
    heic = pillow_heif.from_bytes("RGB;16", (50, 37), RGB.tobytes())
    avif = imagecodecs.avif_encode(RGB >> 6, level=100, bitspersample=10)
    for data in (avif, written(heic.save, quality=-1, chroma=444)):
        pixels = read_picture(data).pixels
        assert pixels.dtype == np.uint16
        assert np.abs(pixels.astype(int) - RGB).max() < 256
        assert (pixels % 257).any()


def test_dicom_is_read_in_hounsfield_units():
    record = pydicom.Dataset()
    record.SOPClassUID, record.PatientName = CTImageStorage, "Secret"
    record.set_pixel_data((CT + 1024).astype(np.uint16), "MONOCHROME2", 12)
    record.RescaleSlope, record.RescaleIntercept = 1, -1024
    record.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    data = written(record.save_as, enforce_file_format=True)
    assert_read_as(data, CT)
    assert b"Secret" not in run("encode", "-", "--keep-metadata", stdin=data).data


@pytest.mark.parametrize(
    ("ending", "values", "read"),
    [
        (".png", DEEP, lambda name: imagecodecs.png_decode(Path(name).read_bytes())),
        (".ppm", RGB, lambda name: np.fromfile(name, "u1")[-RGB.nbytes :].view(">u2").astype("u2")),
        (".tif", RGB, tifffile.imread),
        (".tif", CT, tifffile.imread),
        (".npy", CT.astype("f8"), np.load),
        (".npy", CT.astype("i8") + 10**12, np.load),
    ],
)
def test_they_are_written_back_in_their_own_type(ending, values, read):
    np.save("a.npy", values)
    outcomes = run("encode", "a.npy", "--lossless"), run("decode", "a.fic", "-o", "b" + ending)
    assert [(one.status, one.errors) for one in outcomes] == [(0, "")] * 2
    assert_same(read("b" + ending).reshape(values.shape), values)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_heights_come_back_in_their_units(dtype):
    heights = (HEIGHTS + np.random.default_rng(0).normal(0, 9, HEIGHTS.shape)).astype(dtype)
    span = np.ptp(heights)
    back = fic.decompress(fic.compress(heights, psnr=70))
    assert back.dtype == dtype
    assert 70 <= 10 * np.log10(span**2 / np.mean((back - heights) ** 2)) < 70.5
    assert np.abs(read_picture(tiff(heights)).values - heights).max() <= span / 65535 * 0.52


def test_a_lossless_file_that_would_lose_digits_says_so():
    np.save("a.npy", HEIGHTS)
    assert "rounded to steps of 0.0659" in run("encode", "a.npy", "--lossless").errors


def test_values_with_units_are_decoded_to_tiff_and_shown_with_a_warning():
    np.save("ct.npy", CT)
    assert run("encode", "ct.npy").status == run("decode", "ct.fic").status == 0
    assert tifffile.imread("ct.tif").dtype == np.int16
    assert ".tif or .npy file keeps the values" in run("decode", "ct.fic", "-o", "a.png").errors


@pytest.mark.parametrize(
    ("values", "as_before"),
    [(SHARES[..., 2], "u1"), (CT + np.int16(1000), "u2"), (np.int32(GREY >> 8), "u1")],
)
def test_arrays_that_release_1_took_keep_their_result_type(values, as_before):
    assert fic.decompress(fic.compress(values)).dtype == as_before
    assert fic.decompress(fic.compress(values, keep_type=True)).dtype == values.dtype


def test_a_pillow_image_that_pillow_would_misread_is_read_from_its_file():
    data = tiff(np.moveaxis(RGB, -1, 0), photometric="rgb", planarconfig="separate")
    file = fic.compress(Image.open(io.BytesIO(data)), lossless=True, keep_type=True)
    assert_same(fic.decompress(file), RGB)


def pages(*entries):
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        for values, options in entries:
            writer.write(values, metadata=None, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "expected", "warning"),
    [
        (pages((GREY[::5, ::5], {"subfiletype": 1}), (GREY, {})), GREY, ""),
        (pages((GREY[::5, ::5], {}), (GREY, {})), GREY, ""),
        (pages((GREY[::5, ::5], {"subfiletype": 1, "subifds": 1}), (GREY, {})), GREY, ""),
        (pages((GREY, {}), (~GREY, {})), GREY, "only one of its"),
        (tiff(np.stack([GREY] * 3), imagej=True, truncate=True), GREY, "only one of its"),
        (tiff(DEEP, photometric="rgb", extrasamples=[0]), RGB, "3 of its 4 bands"),
        (written(fits.PrimaryHDU(np.stack([CT[::-1]] * 2)).writeto), CT, "only one of its"),
        (imagecodecs.jpegxl_encode(np.stack([RGB, ~RGB]), lossless=True), RGB, "only one of its"),
    ],
    ids=range(8),
)
def test_a_thumbnail_is_passed_over_and_what_is_dropped_is_named(data, expected, warning):
    assert_read_as(data, expected, warning)


def test_a_jpeg_without_its_end_marker_is_read_with_a_warning():
    data = written(Image.fromarray(np.uint8(RGB >> 8)).save, "JPEG")
    assert_same(read_picture(data[:-2]).pixels, read_picture(data).pixels)
    assert "end marker" in read_picture(data[:-2]).warning


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (tiff(np.where(CT > 0, CT, np.nan)), "NaN"),
        (tiff(GREY, extratags=[(50706, "B", 4, (1, 4, 0, 0))]), "camera raw"),
        (tiff(GREY)[:-100], "damaged"),
        (tiff(GREY.astype("c8")), "complex numbers"),
        (b"v/1\x01" + bytes(99), "OpenEXR"),
        (b"%PDF-1.7", "save its page"),
        (b"\0\0\0\x18ftypmp42" + bytes(99), "a video"),
        (written(np.save, np.array([[None]])), "Python objects"),
        (written(np.save, np.zeros((5, 9, 9))), "save one picture"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_read_is_named_with_a_remedy(data, message):
    outcome = run("encode", "-", stdin=data)
    assert outcome.failed_with(message), outcome


@pytest.mark.parametrize(
    "data",
    [tiff(GREY), written(np.save, CT), imagecodecs.jpegxl_encode(RGB), imagecodecs.png_encode(RGB)],
    ids=range(4),
)
def test_the_pixel_limit_holds_in_every_reader(data):
    assert run("encode", "-", "--max-pixels", 1849, stdin=data).failed_with("--max-pixels")


def test_without_the_extra_it_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    outcome = run("encode", "-", stdin=b"\0\0\0\x18ftypheic" + bytes(99))
    assert outcome.failed_with("HEIC needs fic's formats extra"), outcome
