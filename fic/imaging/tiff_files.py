"""Compressed TIFF files of every type of number, with their metadata."""

import io
import struct
from typing import Any

import numpy as np
from PIL import ExifTags, Image, features

from fic.imaging import exif, metadata, thin
from fic.imaging.libraries import library
from fic.imaging.picture import Picture
from fic.support.arrays import Array

_Tag = ExifTags.Base
MOST_CLASSIC_BYTES = 4_000_000_000  # with room for metadata below 2³²
_ENTRY_BYTES, _HEADER_BYTES = 12, 8


def is_big(picture: Picture) -> bool:
    """Whether it needs BigTIFF, to which fic adds no EXIF."""
    dtype = np.dtype(picture.units.dtype if picture.units else picture.pixels.dtype)
    return picture.pixels.size * dtype.itemsize > MOST_CLASSIC_BYTES


def tags_in(data: bytes) -> dict[int, Any] | None:
    """Those of EXIF that a TIFF file can take. None if they cannot be read or written."""
    try:
        tags = exif.descriptive_tags(exif.parsed(data))
        tags[_Tag.Orientation] = exif.orientation_in(data)
        exif.packed(tags)
    except exif.EXIF_ERRORS:
        return None
    return tags


def tiff_file(picture: Picture, bits: Array | None) -> bytes:
    """`bits` stand for the pixels if the file is to have one bit."""
    info = metadata.info_from(picture.metadata)
    files = [_deflated(picture, picture.values if bits is None else bits, info)]
    if bits is not None and features.check_codec("libtiff") and not thin.is_thin(bits.shape):
        files.append(_as_fax(bits, info))  # smaller for print, but not for dither
    return tagged(min(files, key=len), info)


def tagged(file: bytes, info: dict[str, Any]) -> bytes:
    """With EXIF and XMP on its first page."""
    tags = (tags_in(info["exif"]) or {}) if "exif" in info else {}
    if "xmp" in info:
        tags[_Tag.XMLPacket] = info["xmp"]
    return _with_tags(file, tags) if tags else file


def _deflated(picture: Picture, values: Array, info: dict[str, Any]) -> bytes:
    file = io.BytesIO()
    options = page_options(picture, values, info)
    library("tifffile", "writing TIFF").imwrite(file, values, bigtiff=is_big(picture), **options)
    return file.getvalue()


def page_options(picture: Picture, values: Array, info: dict[str, Any]) -> dict[str, Any]:
    """For tifffile's writer."""
    return {
        "photometric": "rgb" if picture.is_colour else "minisblack",
        "planarconfig": "contig",
        "extrasamples": ["unassalpha"] * picture.has_alpha,
        "compression": "zlib",
        "predictor": values.dtype.kind in "iu" and values.itemsize <= 2,
        "iccprofile": info.get("icc_profile"),
        "resolution": info.get("dpi"),
        "metadata": None,
        "software": False,
    }


def _as_fax(bits: Array, info: dict[str, Any]) -> bytes:
    file, options = io.BytesIO(), {key: info[key] for key in info.keys() & {"dpi", "icc_profile"}}
    Image.fromarray(bits).save(file, "TIFF", compression="group4", strip_size=bits.size, **options)
    return file.getvalue()


def _with_tags(file: bytes, tags: dict[int, Any]) -> bytes:
    """Neither library puts EXIF into a compressed file, so a longer directory is appended."""
    order = "<" if file.startswith(b"II") else ">"

    def entries_at(data: bytes, start: int) -> dict[int, bytes]:
        (count,) = struct.unpack_from(order + "H", data, start)
        places = range(start + 2, start + 2 + count * _ENTRY_BYTES, _ENTRY_BYTES)
        tags = (struct.unpack_from(order + "H", data, place)[0] for place in places)
        return {tag: data[at : at + _ENTRY_BYTES] for tag, at in zip(tags, places, strict=True)}

    file += bytes(len(file) % 2)
    added = exif.packed(tags, order, len(file))[len(metadata.EXIF_PREFIX) + _HEADER_BYTES :]
    added += bytes(len(added) % 2)
    own = entries_at(file, first := struct.unpack_from(order + "I", file, 4)[0])
    entries, next_page = own | entries_at(added, 0), first + 2 + len(own) * _ENTRY_BYTES
    directory = [struct.pack(order + "H", len(entries)), *(entries[tag] for tag in sorted(entries))]
    start = struct.pack(order + "I", len(file) + len(added))
    return b"".join(
        [
            file[:4],
            start,
            memoryview(file)[_HEADER_BYTES:],
            added,
            *directory,
            file[next_page : next_page + 4],
        ]
    )
