"""Files that a library gives in another form than a viewer shows, or with something missing."""

import base64
import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pydicom
import pytest
import skimage.data
import tifffile
from PIL import Image, ImageCms, PngImagePlugin
from pydicom.uid import ExplicitVRLittleEndian, RTDoseStorage

from fic.imaging.metadata import info_from
from fic.imaging.readers import boxes
from fic.imaging.reading import picture_of, read_picture

PHOTO = skimage.data.astronaut()[60:92, 180:228]
PREMULTIPLIED = np.full((16, 16, 4), (100, 50, 25, 128), np.uint8)
STRAIGHT = [199, 99, 49, 128]
EXIF = Image.Exif()
EXIF[0x010F] = "Maker"
BARE_EXIF = EXIF.tobytes()[6:]

# Generated with libjxl's C interface, since no Python library writes these.
JPEG_XL = {
    "64 dark levels, lossy, with a profile": (
        "/woBPkjhrWFACs0D8PY69NsExxzSaR5X0qavbb7ULBttYta22OCUOeUoO79ZdFAQpIQrs27MK1NitTdKVqvV1igH"
        "kHW0dUaArzh3zZJNrlDNnQAG/F9YWvE1g6WuE7tsOyt5KBQoWpvKSt9mqstv9/0l40d1Ids6vgWOvsLmyqaeotJl"
        "BdbOlgWaypaWsubQe6+MT1XS2xhLBTj1mz9/8lue6EkgfiP586cPlD9//I7gaBcafKx9G4Li6HA0AiV54H0L0FtC"
        "UMwC2TLAZliOR2c2DHSeiUcerjQKKzdHUWVbPhwAibKClDvIxIQw3UCN5uMiBwATCABAAncUqQEAUKEyyrjBy7me"
        "Lz90WEzbuM7QVtsWljA22wuDhIgR6xAbGS9ejMFgDI6LMSIGz2wKCJ8DPPxaf/Cz9v9PRP//Rf3/WwX0n5WE/iX4"
        "5R+OVFg9vlGmEI0wYD0gEBcAEkJpQBH8by+F/ZAUZZcHKSgoUtD0GCwRY0QYY/DSOaMOAM7BagizKiD7qqqqKg=="
    ),
    "premultiplied": ("/wooMDAASggQEABwAEsYixUA1Bfj3V28O8BewYR+gWwMOrRAAVRpAQA="),
    "4000 nits": (
        "AAAADEpYTCANCocKAAAAFGZ0eXBqeGwgAAAAAGp4bCAAAAAJanhsbAoAAAA0anhsY/8KKDABPxD0GgAAAAACCAQB"
        "AGAASxiLFQCUjJEkIw+wFzEyfCkrow+ALVsA"
    ),
    "grey and depth": ("/wooMDABUNwICBAQAFgASxiLFcJBQuFEAAAAAACANQAAAAAAAA=="),
}


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def tiff(values, **options):
    return written(tifffile.imwrite, values, **options)


def box(name, *contents):
    return struct.pack(">I4s", 8 + sum(map(len, contents)), name) + b"".join(contents)


def jpeg_xl(name):
    return base64.b64decode(JPEG_XL[name])


def heic(mode, pixels, **options):
    file = pillow_heif.from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    return written(file.save, quality=-1, chroma=444, matrix_coefficients=0, **options)


def premultiplied_tga():
    data = written(Image.fromarray(PREMULTIPLIED).save, "TGA")[:-26]
    return data + bytes(494) + b"\4" + struct.pack("<2I", len(data), 0) + b"TRUEVISION-XFILE.\0"


@pytest.mark.parametrize(
    "make",
    [
        lambda: tiff(PREMULTIPLIED, photometric="rgb", extrasamples=[1]),
        lambda: heic("RGBa", PREMULTIPLIED),
        lambda: jpeg_xl("premultiplied"),
        lambda: written(Image.fromarray(PREMULTIPLIED).save, "JPEG2000").replace(
            b"\0\3\0\1\0\0", b"\0\3\0\2\0\0", 1
        ),
        premultiplied_tga,
        lambda: Image.frombytes("RGBa", (16, 16), PREMULTIPLIED.tobytes()),
    ],
    ids=["TIFF", "HEIC", "JPEG XL", "JPEG 2000", "TGA", "Pillow"],
)
def test_premultiplied_alpha_is_divided_out_and_noted(make):
    picture = picture_of(make())
    assert picture.pixels[3, 3].tolist() == STRAIGHT
    assert (picture.warning, picture.is_untouched) == (None, False)


def test_avif_is_divided_by_its_library_and_noted():
    image = Image.new("RGBA", (16, 16), tuple(STRAIGHT))
    picture = read_picture(written(image.save, "AVIF", quality=100, alpha_premultiplied=True))
    assert np.abs(picture.pixels.astype(int) - STRAIGHT).max() <= 4
    assert not picture.is_untouched


@pytest.mark.parametrize(
    "pixel", [np.uint16([33304, 30761, 30863, 8499]), np.float32([1, 0, 0, 0])]
)
def test_colour_that_its_alpha_cannot_hold_is_warned_of(pixel):
    data = tiff(np.tile(pixel, (5, 5, 1)), photometric="rgb", extrasamples=[1])
    assert "cut off" in read_picture(data).warning


@pytest.mark.parametrize("thumbnail", [False, True])
def test_planar_ycbcr_is_converted(thumbnail):
    planes, file = (
        np.moveaxis(np.asarray(Image.fromarray(PHOTO).convert("YCbCr")), 2, 0),
        io.BytesIO(),
    )
    with tifffile.TiffWriter(file) as writer:
        if thumbnail:
            writer.write(PHOTO[::4, ::4], subfiletype=1)
        options = {"photometric": "ycbcr", "planarconfig": "separate", "subsampling": (1, 1)}
        writer.write(planes, compression="jpeg", **options)
    picture = read_picture(file.getvalue())
    assert np.abs(picture.pixels - PHOTO.astype(int)).mean() < 3
    assert picture.warning is None


@pytest.mark.parametrize("dtype", ["f4", "i4"])
def test_white_is_zero_in_measured_values_is_warned_of(dtype):
    values = PHOTO[..., 0].astype(dtype) - 9
    picture = read_picture(tiff(values, photometric="miniswhite"))
    assert np.array_equal(picture.values, values)
    assert "lowest as white" in picture.warning


def test_opaque_stays_opaque_in_10_and_12_bits():
    white = np.full((16, 16, 4), 65535, np.uint16)
    assert (read_picture(heic("RGBA;16", white)).pixels == 65535).all()
    data = tiff(white >> 4, photometric="rgb", extrasamples=[2], bitspersample=12)
    assert read_picture(data).pixels[0, 0].tolist() == [4095, 4095, 4095, 65535]


@pytest.mark.parametrize("depth", [1, 2, 4, 7])
@pytest.mark.parametrize("channels", [(), (3,)])
def test_white_is_white_in_few_bits(depth, channels):
    white = 2**depth - 1
    levels = np.resize(np.arange(white + 1, dtype=np.uint8), (32, 48, *channels))
    for data in (
        imagecodecs.jpeg2k_encode(levels, bitspersample=depth, reversible=True, mct=False),
        imagecodecs.jpeg2k_encode(levels, bitspersample=depth, reversible=True, codecformat="j2k"),
        imagecodecs.jpegxl_encode(levels, bitspersample=depth, lossless=True),
    ):
        assert np.array_equal(read_picture(data).pixels, np.rint(levels * (255 / white)))


def test_a_jpeg_2000_keeps_its_profile():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    plain = written(Image.fromarray(PHOTO).save, "JPEG2000")
    header = box(b"ihdr", boxes.box(boxes.box(plain, b"jp2h"), b"ihdr"))
    header += box(b"colr", b"\2\0\0", profile)
    data = b"".join(
        box(name, header if name == b"jp2h" else one) for name, one in boxes.boxes_in(plain)
    )
    assert info_from(read_picture(data).metadata)["icc_profile"] == profile


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("before", [b"", bytes(4), b"\0\0\0\6Exif\0\0"])
def test_jpeg_xl_keeps_exif_and_xmp_however_they_are_boxed(before, packed):
    data = imagecodecs.jpegxl_encode(PHOTO, lossless=True, usecontainer=True)
    for name, content in ((b"Exif", before + BARE_EXIF), (b"xml ", b"<x/>")):
        data += (
            box(b"brob", name, imagecodecs.brotli_encode(content)) if packed else box(name, content)
        )
    info = info_from(read_picture(data).metadata)
    assert (info["exif"], info["xmp"]) == (EXIF.tobytes(), b"<x/>")


def test_a_still_hdr_jpeg_xl_has_lost_nothing():
    picture = read_picture(jpeg_xl("4000 nits"))
    assert (picture.pixels[0, 0].tolist(), picture.warning) == ([100, 50, 25], None)


def test_a_lossy_jpeg_xl_with_a_profile_keeps_its_dark_levels():
    picture = read_picture(jpeg_xl("64 dark levels, lossy, with a profile"))
    assert len(np.unique(picture.pixels)) > 50
    assert ("converted to sRGB" in picture.warning, picture.metadata) == (True, {})


def test_a_depth_channel_of_jpeg_xl_is_named():
    picture = read_picture(jpeg_xl("grey and depth"))
    assert picture.pixels.tolist() == [[10] * 8] * 6
    assert "extra channels" in picture.warning


@pytest.mark.parametrize(
    ("colours", "first_extra", "count", "kept"),
    [("rgb", "UNSPECIFIED", 4, 3), ("rgb", "UNASSALPHA", 5, 4), ("gray", "UNASSALPHA", 3, 2)],
)
def test_no_extra_channel_of_jpeg_xl_passes_for_another(colours, first_extra, count, kept):
    planes = np.random.default_rng(0).integers(0, 256, (count, 6, 8), np.uint8)
    kind = imagecodecs.JPEGXL.EXTRA[first_extra]
    picture = read_picture(
        imagecodecs.jpegxl_encode(planes, photometric=colours, planar=True, extrasample=kind)
    )
    assert np.array_equal(picture.pixels, planes[:kept].transpose(1, 2, 0))
    assert "extra channels" in picture.warning


def test_heic_keeps_its_content_light_level():
    light = {"max_content_light_level": 1000, "max_pic_average_light_level": 400}
    info = info_from(read_picture(heic("RGB", PHOTO, content_light_level=light)).metadata)
    assert struct.unpack(">2I", info["clli"]) == (10_000_000, 4_000_000)


def test_only_the_main_pictures_hdr_tags_count_and_red_comes_first():
    green, blue, red, rest = (8500, 39850), (6550, 2300), (35400, 14600), bytes(range(12))
    display = box(b"mdcv", struct.pack(">6H", *green, *blue, *red), rest)
    links = box(b"ipma", bytes(4), b"\0\0\0\2", b"\0\1\1\1", b"\0\2\1\x82")
    properties = box(b"iprp", box(b"ipco", box(b"clli", bytes(4)), display), links)
    file = box(b"meta", bytes(4), box(b"pitm", bytes(4), b"\0\2"), properties)
    assert boxes.hdr_info(file) == {"mdcv": struct.pack(">6H", *red, *green, *blue) + rest}


def dataset(**entries):
    record = pydicom.Dataset()
    record.update(entries)
    return record


MAPPING = [dataset(RealWorldValueSlope=0.25, RealWorldValueIntercept=0)]


@pytest.mark.parametrize(
    "entries",
    [
        {"DoseGridScaling": 0.25},
        {"RealWorldValueMappingSequence": MAPPING},
        {"SharedFunctionalGroupsSequence": [dataset(RealWorldValueMappingSequence=MAPPING)]},
    ],
)
def test_dicom_is_read_in_physical_values(entries):
    record = dataset(SOPClassUID=RTDoseStorage, **entries)
    record.set_pixel_data(PHOTO[..., 0].astype(np.uint16), "MONOCHROME2", 16)
    record.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    values = read_picture(written(record.save_as, enforce_file_format=True)).values
    assert np.abs(values - PHOTO[..., 0] / 4).max() < 0.001


def test_exif_that_imagemagick_put_into_a_text_is_read():
    text = PngImagePlugin.PngInfo()
    text.add_text("Raw profile type exif", f"\nexif\n  34\n{EXIF.tobytes().hex()}\n")
    picture = read_picture(written(Image.fromarray(PHOTO).save, "PNG", pnginfo=text))
    assert info_from(picture.metadata)["exif"] == EXIF.tobytes()
