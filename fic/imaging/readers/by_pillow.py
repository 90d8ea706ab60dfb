"""A Pillow image, or a file that Pillow opens. Where its samples are wrong, `deep` has them."""

import codecs
import contextlib
import io
import re
from typing import Any

import numpy as np
from PIL import ExifTags, Image, UnidentifiedImageError
from PIL.ImageFile import ImageFile

from fic.errors import InputError
from fic.imaging import png_chunks, thin
from fic.imaging.metadata import cicp_info
from fic.imaging.picture import Picture
from fic.imaging.readers import deep
from fic.imaging.readers.pixel_limit import limited_to
from fic.imaging.readers.signatures import HEAD_BYTES, NotAPictureError, unreadable
from fic.imaging.readers.upright import EXIF_ERRORS, first_of, upright
from fic.imaging.samples import WHITE
from fic.support.arrays import Array
from fic.support.limits import check_input_size
from fic.support.text import decode_text

_PALETTE_MODES = ("P", "PA")
_WHITE_IS_ZERO = 0
_JPEG_END = b"\xff\xd9"
_ONLY_NAMED = ("BUFR", "GRIB", "HDF5", "MPEG")  # Pillow knows their headers and no more
_DOUBTFUL = ("TIFF", "FITS", "PNG", "PPM", "JPEG2000", "AVIF")
_SIGNATURES = rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|....ftypavi|....jP  |\xffO\xffQ"


def read(data: bytes, max_pixels: int) -> Picture:
    data = _without_mark(data)
    with limited_to(max_pixels), _opened(data) as image:
        check_input_size(image.height, image.width, max_pixels)
        if image.format in _ONLY_NAMED:
            raise unreadable(f"a {image.format} file", "save it as TIFF first")
        tags, losses = _tags_that_pillow_lacks(image, data)
        if (samples := deep.samples_in(image, data)) is not None:
            if image.format == "PNG":  # metadata may follow the pixels
                image.load()
            losses = _further_frames(image) + losses
            return upright(samples, image.info | tags, losses, orientation=_orientation(image))
        image.info |= tags
        try:
            picture = from_image(image, max_pixels, keep_type=True)
        except OSError as error:
            if image.format != "JPEG" or "truncated" not in str(error) or data.endswith(_JPEG_END):
                raise
            picture = read(data + _JPEG_END, max_pixels)
            return picture.losing("it has no end marker, so its last rows may be missing")
    return picture.losing(None, losses=(*picture.losses, *losses))


def _opened(data: bytes) -> ImageFile:
    try:
        return Image.open(io.BytesIO(data))
    except UnidentifiedImageError:
        if re.search(rb"^\xff\xd8.*?\xff[\xc1\xc3]\0.[\x09-\x10]", data[: 1 << 17], re.DOTALL):
            raise unreadable("a JPEG of over 8 bits", "save it as TIFF first") from None
        if re.match(_SIGNATURES, data, re.DOTALL):
            raise InputError("the picture is damaged: its header cannot be read") from None
        is_svg = b"<svg" in data[:HEAD_BYTES]
        raise NotAPictureError(
            "it is an SVG drawing, which has no pixels; save it as PNG first"
            if is_svg
            else "not a picture in any format that fic reads"
        ) from None


def _without_mark(data: bytes) -> bytes:
    """An editor may have saved a text PGM or PPM with a byte-order mark."""
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with contextlib.suppress(ValueError):
            return decode_text(data)[0].encode()
    return data


def _tags_that_pillow_lacks(image: ImageFile, data: bytes) -> tuple[dict[Any, Any], list[str]]:
    """And what is lost, as far as only the file's bytes show."""
    tags: dict[Any, Any] = {}
    head, losses = data[: 1 << 16], []
    if image.format == "PNG":
        tags = png_chunks.hdr_info(data)
    elif image.format == "AVIF" and (found := re.search(rb"colrnclx\0(.)\0(.)", head, re.DOTALL)):
        tags = cicp_info(found[1][0], found[2][0])
    elif image.format == "BMP" and head[14] == 124 and head[70:74] == b"DEBM":
        start, size = np.frombuffer(head, "<u4", 2, 126).tolist()
        tags = {"icc_profile": data[14 + start : 14 + start + size]}
    elif image.format == "PPM" and head[1:2] in b"56":
        end = image.tile[0].offset + image.height * image.width * len(image.getbands())
        losses += ["only one of its frames is kept"] * bool(re.match(rb"P[56]\s", data[end:][:3]))
    if b"hdr-gain-map" in head or (image.format == "AVIF" and b"tmap" in head[:64]):
        losses.append("its HDR gain map is left out")
    return tags, losses


def file_if_doubtful(image: Image.Image) -> bytes | None:
    """The file behind an image that is not loaded yet, if Pillow might misread it."""
    file = getattr(image, "fp", None)
    if file is None or not getattr(image, "tile", None) or image.format not in _DOUBTFUL:
        return None
    place = file.tell()
    file.seek(0)
    data: bytes = file.read()
    file.seek(place)
    # Its owner may have moved to another frame, or changed its size or its metadata.
    with contextlib.suppress(OSError), Image.open(io.BytesIO(data)) as fresh:
        if (image.tell(), image.size, image.info) == (0, fresh.size, fresh.info):
            return data
    return None


def from_image(image: Image.Image, max_pixels: int, *, keep_type: bool) -> Picture:
    """The present frame, upright. The image is loaded, and not otherwise changed."""
    check_input_size(image.height, image.width, max_pixels)
    stored, tags = _stored_mode(image), getattr(image, "tag_v2", {})
    losses = _further_frames(image)
    narrowed = np.max(tags.get(ExifTags.Base.BitsPerSample, 0)) > 8 and image.mode[0] not in "IF"
    if narrowed and tags.get(ExifTags.Base.PlanarConfiguration) == 2:
        raise InputError("Pillow misreads a planar TIFF of 16 bits; pass the file's path instead")
    if narrowed or re.match(r"(RGB|LA?|CMYK)\w?;16B|SGI16", stored):
        losses.append("its 16 bits are read as 8")
    image.load()
    orientation, info = _orientation(image), dict(image.info)
    if tags and (ExifTags.Base.XResolution not in tags or "resolution" in info):
        info.pop("dpi", None)  # Pillow makes one up
    if image.mode in ("CMYK", "LAB"):
        losses.append(f"its {image.mode} is converted to RGB")
        profile = info.pop("icc_profile", None)
        pixels = thin.converted(image, lambda piece: as_srgb(piece, profile))
    elif image.mode.startswith("I"):
        inverted = tags.get(ExifTags.Base.PhotometricInterpretation) == _WHITE_IS_ZERO
        pixels = _deep_pixels(image, inverted=inverted)
    else:
        pixels = thin.converted(image, lambda piece: _in_plain_mode(piece, stored))
    if image.mode in _PALETTE_MODES:
        pixels = _channels_in_use(pixels, info.get("icc_profile"))
    picture = upright(pixels, info, losses, orientation=orientation, keep_type=keep_type)
    if image.mode == "F" and picture.pixels.dtype == np.uint8:
        return picture.losing("its floats are read as 8 bits; `keep_type=True` keeps their type")
    return picture


def _further_frames(image: Image.Image) -> list[str]:
    if not getattr(image, "is_animated", False):
        return []
    if image.tell():
        return ["only one of its frames is kept"]
    return first_of(getattr(image, "n_frames", 1), "frames")


def _stored_mode(image: Image.Image) -> str:
    """How the file holds its samples, which Pillow tells only until it has loaded them."""
    tiles = getattr(image, "tile", None)
    if not tiles:
        return ""
    codec, _, _, arguments = tiles[0]
    mode = arguments[0] if isinstance(arguments, tuple) and arguments else arguments
    return codec if codec == "SGI16" else mode if isinstance(mode, str) else ""


def _orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except EXIF_ERRORS:
        return 1


def as_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile is None or image.mode == "LAB":
        return image.convert("RGB")
    from PIL import ImageCms

    try:
        srgb = ImageCms.createProfile("sRGB")
        managed = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
    except ImageCms.PyCMSError:  # a profile that is damaged, or not for CMYK
        managed = None
    return managed or image.convert("RGB")


def _deep_pixels(image: Image.Image, *, inverted: bool) -> Array:
    grey = thin.converted(image, lambda piece: piece)
    if grey.min() < 0 or grey.max() > WHITE:
        return grey
    grey = grey.astype(np.uint16, copy=False)
    if (key := image.info.get("transparency")) is not None:
        return np.dstack([grey, np.where(grey == key, 0, WHITE).astype(np.uint16)])
    return WHITE - grey if inverted else grey


def _in_plain_mode(image: Image.Image, stored: str) -> Image.Image:
    """In L, LA, RGB, RGBA or F."""
    if (key := image.info.get("transparency")) is not None:
        image = image.copy()
        image.info["transparency"] = _scaled_key(key, stored)
    if image.mode in _PALETTE_MODES:
        return image.convert("RGBA")
    alpha = "A" * image.has_transparency_data
    grey = image.mode in ("1", "L", "LA", "La") or stored.startswith("LA;")
    mode = "F" if image.mode == "F" else ("L" if grey else "RGB") + alpha
    return image if image.mode == mode else image.convert(mode)


def _channels_in_use(rgba: Array, profile: bytes | None) -> Array:
    """A palette's colours may all be grey, or all opaque."""
    for_colour = (profile or b"")[16:20] == b"RGB "
    grey = not for_colour and all((rgba[..., 0] == rgba[..., other]).all() for other in (1, 2))
    opaque = rgba[..., 3].min() == 255
    return rgba[..., : 3 if opaque else 4 : 3 if grey else 1]


def _scaled_key(key: object, stored: str) -> object:
    """Pillow scales a PNG's samples to 8 bits, but not the one that is to be transparent."""
    if stored == "RGB;16B" and isinstance(key, tuple):
        return tuple(level >> 8 for level in key)
    top = {"L;2": 3, "L;4": 15}.get(stored, 0)
    return key * 255 // top if isinstance(key, int) and 0 < key <= top else key
