"""A file that Pillow opens. Where its samples are wrong, `deep` has them."""

import codecs
import contextlib
import io
import os
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError
from PIL.ImageFile import ImageFile

from fic.errors import InputError
from fic.imaging import png_chunks
from fic.imaging.picture import Picture
from fic.imaging.pixel_limit import limited_to
from fic.imaging.readers import boxes, deep, jpeg_2000
from fic.imaging.readers.alpha import DIVIDED, straight
from fic.imaging.readers.pillow_images import (
    from_image,
    further_frames,
    orientation_of,
    raw_exif,
    stored_mode,
)
from fic.imaging.readers.signatures import HEAD_BYTES, NotAPictureError, unreadable
from fic.imaging.readers.upright import upright
from fic.support.limits import check_input_size
from fic.support.text import decode_text

_JPEG_END = b"\xff\xd9"
_TGA_END = b"TRUEVISION-XFILE.\0"
_ONLY_NAMED = ("BUFR", "GRIB", "HDF5", "MPEG")  # Pillow knows their headers and no more
_DOUBTFUL = ("TIFF", "FITS", "PNG", "PPM", "JPEG2000", "AVIF")
_TAGS_UNSEEN = ("PNG", "AVIF", "BMP", "JPEG2000", "SGI")
_SIGNATURES = rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|....ftypavi|....jP  |\xffO\xffQ"


def read(data: bytes, max_pixels: int, *, frame: int | None = None) -> Picture:
    """Whoever chooses a `frame` names the loss of the others."""
    data = _without_mark(data)
    with limited_to(max_pixels), _opened(data) as image:
        if frame:
            image.seek(frame)
        picture = picture_in(image, data, max_pixels)
        named = [] if frame is None else further_frames(image)
    return picture.losing(losses=tuple(one for one in picture.losses if one not in named))


def picture_in(image: ImageFile, data: bytes, max_pixels: int) -> Picture:
    """The present frame of an image that was opened from `data`."""
    check_input_size(image.height, image.width, max_pixels)
    if image.format in _ONLY_NAMED:
        raise unreadable(f"a {image.format} file", "save it as TIFF first")
    tags, losses = _tags_that_pillow_lacks(image, data)
    reader = jpeg_2000 if image.format == "JPEG2000" else deep
    if (samples := reader.samples_in(image, data)) is None and _is_premultiplied(image, data):
        samples = np.asarray(image)
    if samples is not None:
        if image.format == "PNG":  # metadata may follow the pixels
            image.load()
        if _is_premultiplied(image, data):
            samples = straight(samples, losses)
        info, losses = image.info | raw_exif(image) | tags, further_frames(image) + losses
        return upright(samples, info, losses, orientation=orientation_of(image))
    try:
        picture = from_image(image, max_pixels, keep_type=True, tags=tags)
    except OSError as error:
        if image.format != "JPEG" or "truncated" not in str(error) or data.endswith(_JPEG_END):
            raise
        picture = read(data + _JPEG_END, max_pixels)
        return picture.losing("it has no end marker, so its last rows may be missing")
    return picture.losing(*losses)


def _is_premultiplied(image: ImageFile, data: bytes) -> bool:
    """Where Pillow gives the colours as they are stored."""
    if image.mode not in ("LA", "RGBA"):
        return False
    if image.format == "TGA" and data.endswith(_TGA_END):
        extension = int.from_bytes(data[-26:-22], "little")
        return extension > 0 and data[extension + 494 : extension + 495] == b"\4"
    return image.format == "JPEG2000" and jpeg_2000.is_premultiplied(data)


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
    head, losses = data[: 1 << 16], list[str]()
    if image.format == "PNG":
        tags = png_chunks.hdr_info(data)
    elif image.format == "AVIF":
        tags, losses = boxes.hdr_info(data), [DIVIDED] * boxes.is_premultiplied(data)
    elif image.format == "JPEG2000":
        tags = jpeg_2000.info_in(data)
    elif image.format == "PSD" and head[13] > (bands := len(image.getbands())):
        losses.append(f"only {bands} of its {head[13]} bands are kept")
    elif image.format in ("ICO", "ICNS") and (count := len(image.info["sizes"])) > 1:
        losses.append(f"only the largest of its {count} sizes is kept")
    elif image.format == "BMP" and head[14] == 124 and head[70:74] == b"DEBM":
        start, size = np.frombuffer(head, "<u4", 2, 126).tolist()
        tags = {"icc_profile": data[14 + start : 14 + start + size]}
    elif image.format == "PPM" and head[1:2] in b"56":
        end = image.tile[0].offset + image.height * image.width * len(image.getbands())
        losses += ["only one of its frames is kept"] * bool(re.match(rb"P[56]\s", data[end:][:3]))
    if b"hdr-gain-map" in head or (image.format == "AVIF" and b"tmap" in head[:64]):
        losses.append("its HDR gain map is left out")
    return tags, losses


def from_opened(
    image: Image.Image,
    max_pixels: int,
    *,
    keep_type: bool,
    tags: dict[str, Any] | None = None,
    turn: bool = True,
) -> Picture:
    """Like `from_image`, with what Pillow did not take from the image's file, if it has one."""
    stored, found, name = "", dict[str, Any](), getattr(image, "filename", "")
    if name and image.format in _TAGS_UNSEEN:
        # The file may have gone or changed since. Then it tells nothing.
        with (
            contextlib.suppress(OSError, ValueError, struct.error, Image.DecompressionBombError),
            limited_to(max_pixels),
        ):
            path = Path(os.fsdecode(name))
            data = path.read_bytes() if path.is_file() else b""
            with _opened(data) as fresh:
                if (fresh.format, fresh.mode, fresh.size) == (image.format, image.mode, image.size):
                    stored, found = stored_mode(fresh), _tags_that_pillow_lacks(fresh, data)[0]
    tags = {key: found[key] for key in found.keys() - image.info.keys()} | (tags or {})
    return from_image(image, max_pixels, keep_type=keep_type, stored=stored, tags=tags, turn=turn)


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
