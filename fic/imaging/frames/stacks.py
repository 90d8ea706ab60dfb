"""TIFF files of many pages, and ImageJ's stacks, whose first page tells how the rest are meant."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fic.imaging import metadata, tiff_files
from fic.imaging.file_formats import format_for
from fic.imaging.frames.sequence import Frame, Reel, check_total_size
from fic.imaging.libraries import library
from fic.imaging.picture import Picture, Untagged
from fic.imaging.readers import tiff
from fic.imaging.saving import bits_for
from fic.support.limits import check_input_size

# Of ImageJ's description. The others may hold anything that a user has typed.
_KEYS = ["images", "channels", "slices", "frames", "hyperstack", "mode", "unit", "spacing"]
_KEYS += ["finterval", "tunit", "fps", "loop", "min", "max"]
_IMAGEJ = "ImageJ=1.11a\n"
_PER_INCH = {"nm": 25.4e6, "micron": 25400, "um": 25400, "\\u00B5m": 25400, "mm": 25.4, "cm": 2.54}


def read(data: bytes, max_pixels: int) -> Reel | None:
    with library("tifffile", "reading TIFF").TiffFile(io.BytesIO(data)) as file:
        pages, count = tiff.pages_of(file)
        if count < 2:
            return None
        areas = [page.imagelength * page.imagewidth * page.imagedepth for page in pages]
        check_input_size(pages[0].imagelength, pages[0].imagewidth, max_pixels)
        check_total_size(
            sum(areas) if len(pages) > 1 else count * areas[0] // pages[0].imagedepth,
            count,
            max_pixels,
        )
    return Reel(map(Frame, _pictures(data, max_pixels)), count)


def _pictures(data: bytes, max_pixels: int) -> Iterator[Picture]:
    with library("tifffile", "reading TIFF").TiffFile(io.BytesIO(data)) as file:
        (pages, count), (chunks, losses) = tiff.pages_of(file), _stack_metadata(file)
        for page in pages:
            listed_alone = len(pages) == 1 and page.imagedepth < count
            planes = _unlisted_planes(page, data, count) if listed_alone else None
            for picture in tiff.pictures_in(page, data, max_pixels, planes):
                yield picture.losing(*losses, metadata={**picture.metadata, **chunks})


def _unlisted_planes(page: Any, data: bytes, count: int) -> Iterator[Any]:
    """ImageJ writes a large stack as one page, whose planes simply follow each other."""
    dtype, size = np.dtype(page.dtype).newbyteorder(page.parent.byteorder), math.prod(page.shaped)
    if not page.is_final or page.dataoffsets[0] + count * size * dtype.itemsize > len(data):
        raise OSError(f"it ends before the last of its {count} planes")
    for number in range(count):
        start = page.dataoffsets[0] + number * size * dtype.itemsize
        yield np.frombuffer(data, dtype, size, start).reshape(page.shaped)[:, 0]


def _stack_metadata(file: Any) -> tuple[dict[int, bytes], list[str]]:
    first = file.pages.first
    if not file.is_imagej:
        arranged = file.is_ome or (file.is_shaped and file.series[0].ndim > first.ndim + 1)
        return {}, [Untagged("how its planes are arranged is left out")] * arranged
    told = dict(
        re.findall(r"^(\w+)=([\w.+\\-]{1,40})$", first.description, re.MULTILINE | re.ASCII)
    )
    text = "".join(f"{key}={told[key]}\n" for key in _KEYS if key in told)
    dots = [one * _PER_INCH.get(told.get("unit", ""), 0) for one in first.resolution]
    chunks = {metadata.STACK: text.encode()} | metadata.metadata_from({"dpi": dots})
    extras = file.imagej_metadata.keys() & {"Labels", "LUTs", "ROI", "Overlays", "Info"}
    return chunks, [Untagged("ImageJ's labels, colours and regions are left out")] * bool(extras)


def write(reel: Reel, losses: list[str], *, big: bool) -> bytes:
    stream, first = io.BytesIO(), None
    with library("tifffile", "writing TIFF").TiffWriter(stream, bigtiff=big) as writer:
        for picture, _ in reel.frames:
            bits, info = bits_for(format_for(".tif"), picture), metadata.info_from(picture.metadata)
            values = picture.values if bits is None else bits
            options = tiff_files.page_options(picture, values, info)
            if stack := picture.metadata.get(metadata.STACK, b"").decode("ascii", "ignore"):
                options |= _as_for_imagej(stack, info, first=first is None)
            writer.write(values, **options)
            first = info if first is None else first
            if any(info.get(key) != (None if big else first.get(key)) for key in ("exif", "xmp")):
                losses.append("EXIF and XMP are left out" + " of later pages" * (not big))
    return stream.getvalue() if big else tiff_files.tagged(stream.getvalue(), first or {})


def _as_for_imagej(stack: str, info: dict[str, Any], *, first: bool) -> dict[str, Any]:
    options: dict[str, Any] = {"description": _IMAGEJ + stack} if first else {}
    unit = re.search(r"^unit=(.*)$", stack, re.MULTILINE)
    if unit and unit[1] in _PER_INCH and "dpi" in info:
        per_unit = [dots / _PER_INCH[unit[1]] for dots in info["dpi"]]
        options |= {"resolution": per_unit, "resolutionunit": "NONE"}
    return options
