"""The plugin behaves as Pillow's own do."""

import io
import struct
import zlib
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import skimage.data
import skimage.io
from commands import run
from PIL import Image, ImageCms, ImageFile, ImageSequence

import fic
import fic.pillow
from fic.imaging.png_chunks import SIGNATURE, chunk

PHOTO = Image.fromarray(skimage.data.astronaut()[60:110, 180:250])
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "I;16"])
@pytest.mark.usefixtures("each_decoder")
def test_pillow_saves_and_opens(mode):
    image = PHOTO.convert("L" if mode == "I;16" else mode).convert(mode)
    image.save("a.fic", quality=70, icc_profile=PROFILE)
    with Image.open("a.fic") as back:
        assert (back.format, back.mode, back.size) == ("FIC", mode, PHOTO.size)
        assert back.info["icc_profile"] == PROFILE
        assert np.array_equal(back, fic.decompress(fic.compress(image, quality=70)))
    assert "icc_profile" not in image.info


def test_opening_reads_only_the_header(crop_file):
    file = io.BytesIO(crop_file[:-1])
    image = Image.open(file)
    assert (image.size, file.tell() < 16) == ((173, 151), True)
    with pytest.raises(OSError, match="checksum"):
        image.load()
    with pytest.raises(OSError, match="newer"):
        Image.open(io.BytesIO(crop_file[:4] + b"\x09" + crop_file[5:]))


@pytest.mark.parametrize("pixels", [np.asarray(PHOTO), np.asarray(PHOTO, np.uint16)[..., 0] * 9])
def test_imageio_and_scikit_image_go_through_the_plugin(pixels):
    data = fic.compress(pixels, quality=70, hybrid=True)
    iio.imwrite("a.fic", pixels, quality=70, hybrid=True)
    assert Path("a.fic").read_bytes() == data
    assert iio.imwrite("<bytes>", pixels, extension=".fic") == fic.compress(pixels)
    for decoded in (iio.imread("a.fic"), iio.imread(data), skimage.io.imread("a.fic")):
        assert decoded.dtype == pixels.dtype
        assert np.array_equal(decoded, fic.decompress(data))
    assert iio.improps("a.fic").shape == pixels.shape


@pytest.mark.usefixtures("each_decoder")
def test_verify_checks_the_checksum(crop_file):
    Image.open(io.BytesIO(crop_file)).verify()
    damaged = bytearray(crop_file)
    damaged[len(damaged) // 2] ^= 1
    with pytest.raises(OSError, match="checksum"):
        Image.open(io.BytesIO(damaged)).verify()


def test_a_file_has_one_frame(crop_file):
    image = Image.open(io.BytesIO(crop_file))
    assert (image.n_frames, image.is_animated, len(list(ImageSequence.Iterator(image)))) == (
        1,
        False,
        1,
    )
    PHOTO.save("one.fic", save_all=True)
    assert Path("one.fic").read_bytes() == fic.compress(PHOTO)


@pytest.mark.parametrize("options", [{"save_all": False}, {"textbook": True}])
def test_frames_are_not_dropped_in_silence(options):
    with pytest.raises(ValueError, match=r"holds one picture|needs save_all"):
        PHOTO.save("a.fic", append_images=[PHOTO], **options)
    assert not Path("a.fic").exists()


@pytest.mark.usefixtures("each_decoder")
def test_a_parser_can_be_fed_in_pieces(crop_file):
    parser = ImageFile.Parser()
    for start in range(0, len(crop_file), 37):
        parser.feed(crop_file[start : start + 37])
    assert np.array_equal(parser.close(), fic.decompress(crop_file))


def test_resolution_and_exif_are_saved_and_opened():
    exif = Image.Exif()
    exif[0x010F] = "Maker"
    PHOTO.save("a.fic", dpi=(300, 150), exif=exif, xmp=b"<x/>")
    with Image.open("a.fic") as back:
        assert (back.info["dpi"], back.info["xmp"]) == ((300, 150), b"<x/>")
        assert back.getexif()[0x010F] == "Maker"
        back.save("b.fic")
    with Image.open("b.fic") as again:
        assert (again.info["dpi"], dict(again.getexif())) == ((300, 150), {})


@pytest.mark.parametrize(("dtype", "mode"), [("int32", "I"), ("float32", "F")])
@pytest.mark.usefixtures("each_decoder")
def test_signed_and_float_images_keep_their_mode(dtype, mode):
    values = np.asarray(PHOTO.convert("L"), dtype) * 7 - 1000
    Image.fromarray(values).save("a.fic", lossless=True)
    with Image.open("a.fic") as back:
        assert back.mode == mode
        assert np.array_equal(back, values)


def saved(image, file_format, **options):
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return Image.open(file)


TURNED = Image.Exif()
TURNED[0x0112] = 6


@pytest.mark.parametrize("options", [{}, {"exif": TURNED}, {"exif": TURNED.tobytes()}])
@pytest.mark.parametrize("angle", [None, -90])
def test_pixels_and_orientation_are_saved_as_pillows_png_writer_saves_them(angle, options):
    image = saved(PHOTO, "JPEG", exif=TURNED)
    image = image.rotate(angle, expand=True) if angle else image
    ours, theirs = (saved(image, name, lossless=True, **options) for name in ("FIC", "PNG"))
    assert np.array_equal(ours, theirs)
    assert dict(ours.getexif()) == dict(theirs.getexif())


def test_an_orientation_that_was_saved_reaches_a_decoded_file_or_a_warning():
    PHOTO.save("a.fic", exif=TURNED)
    assert run("decode", "a.fic").errors == ""
    assert Image.open("a.png").getexif()[0x0112] == 6
    assert "EXIF is left out" in run("enlarge", "a.fic", "--scale", 1).errors


@pytest.mark.parametrize(
    ("mode", "key"),
    [("L", 0), ("1", 0), ("1", 1), ("P", 0), ("P", b"\x80\0"), ("RGB", (0, 0, 0)), ("P", None)],
)
def test_a_transparent_key_is_saved_as_pillows_png_writer_saves_it(mode, key):
    image = PHOTO.point(lambda level: level * (level > 90)).convert(mode)
    image.info["transparency"] = (9, 9, 9) if mode == "RGB" else 11
    ours, theirs = (saved(image, name, lossless=True, transparency=key) for name in ("FIC", "PNG"))
    assert np.array_equal(ours.convert("RGBA"), theirs.convert("RGBA"))
    assert ours.has_transparency_data == (key is not None)


@pytest.mark.parametrize("mode", ["RGBA", "RGB"])
def test_a_key_that_does_not_fit_the_mode_is_refused(mode):
    with pytest.raises(ValueError, match=f"transparency=0 for an image of mode {mode}"):
        PHOTO.convert(mode).save("a.fic", transparency=0)


def png(depth, colour_type, width, row, **chunks):
    head = struct.pack(">IIBB3x", width, 1, depth, colour_type)
    parts = {"IHDR": head, **chunks, "IDAT": zlib.compress(b"\0" + row), "IEND": b""}
    return SIGNATURE + b"".join(chunk(name.encode(), data) for name, data in parts.items())


@pytest.mark.parametrize(
    "opened",
    [
        Image.open,
        lambda path: Image.open(io.BytesIO(path.read_bytes())),
        lambda path: Image.open(path).copy(),
    ],
    ids=["path", "stream", "copy"],
)
@pytest.mark.parametrize(
    "data",
    [
        png(8, 2, 1, b"abc", cICP=bytes([9, 16, 0, 1]), cLLI=bytes(range(8))),
        png(2, 0, 4, b"\x1b", tRNS=b"\0\1"),
        png(4, 0, 4, b"\x01\x2f", tRNS=b"\0\2"),
        png(8, 0, 3, b"\0\1\x55", tRNS=b"\0\1"),
    ],
    ids=["HDR tags", "2 bits", "4 bits", "8 bits"],
)
def test_a_png_is_saved_as_fic_encode_reads_it(data, opened):
    Path("a.png").write_bytes(data)
    opened(Path("a.png")).save("a.fic", lossless=True)
    assert Path("a.fic").read_bytes() == fic.compress(data, lossless=True)


def test_what_pillow_has_cut_from_a_file_is_warned_of():
    Path("a.png").write_bytes(png(16, 2, 1, b"abcdef"))
    with pytest.warns(fic.LossWarning, match="16 bits are read as 8"):
        Image.open("a.png").save("a.fic")
