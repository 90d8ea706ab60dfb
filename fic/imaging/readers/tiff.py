"""TIFF, by tifffile. Pillow misreads planar, signed and many deep files, and hides some bands."""

import io
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from fic.imaging import exif
from fic.imaging.libraries import library
from fic.imaging.metadata import metadata_from
from fic.imaging.picture import Picture, Untagged
from fic.imaging.readers import by_pillow
from fic.imaging.readers.alpha import straight
from fic.imaging.readers.deep import stretched
from fic.imaging.readers.pillow_images import FROM_YCBCR, as_srgb
from fic.imaging.readers.signatures import RAW_REMEDY, unreadable
from fic.imaging.readers.upright import NOT_INVERTED, first_of, upright
from fic.imaging.samples import PEAK, SAMPLE_UNIT
from fic.support.arrays import Array
from fic.support.limits import check_input_size

_Tag = ExifTags.Base
_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _INKS, _YCBCR = 0, 1, 2, 3, 5, 6
_SENSOR_DATA = (32803, 34892)
_JPEG = (6, 7)
_INTERLEAVED = 1
_PREMULTIPLIED, _ALPHA = 1, 2
_DOTS_PER_INCH = {2: 1.0, 3: 2.54}  # by resolution unit
_GEO_KEYS = 34735
_THUMBNAIL_SIDE = 320


def read(data: bytes, max_pixels: int) -> Picture:
    """The first plane of the first page."""
    with library("tifffile", "reading TIFF").TiffFile(io.BytesIO(data)) as file:
        pages, count = pages_of(file)
        picture = next(pictures_in(pages[0], data, max_pixels))
    return picture.losing(losses=(*first_of(count, "frames, pages or planes"), *picture.losses))


def pictures_in(
    page: Any, data: bytes, max_pixels: int, planes: Iterable[Array] | None = None
) -> Iterator[Picture]:
    """One for each of a page's planes, unless other `planes` are given in their place."""
    bands, model = page.samplesperpixel, page.photometric
    check_input_size(page.imagelength, page.imagewidth, max_pixels)
    stacked = page.imagedepth * math.ceil(bands / 4)  # all are decoded at once
    check_input_size(page.imagelength * stacked, page.imagewidth, max_pixels)
    if _is_for_pillow(page, library("tifffile", "reading TIFF").TIFF.DECOMPRESSORS):
        picture = by_pillow.read(data, max_pixels, frame=page.treeindex[0])
        recast = model == _YCBCR and page.compression not in _JPEG
        chunks = {**picture.metadata, **metadata_from({"exif": _exif(data, page.offset)})}
        yield picture.losing(FROM_YCBCR if recast else None, metadata=chunks)
        return
    if page.dtype is not None and page.dtype.kind == "c":
        raise unreadable("a TIFF of complex numbers", "save their magnitudes instead")
    if max(page.dataoffsets) > len(data):
        raise OSError("it ends before its last pixel")
    apart, _, height, width, together = page.shaped
    for stored in planes or page.asarray(squeeze=False, maxworkers=1).swapaxes(0, 1):
        samples = np.moveaxis(stored, 0, -1).reshape(height, width, apart * together)
        info, losses = _info(page, data), list[str]()
        if _GEO_KEYS in page.tags:
            losses.append(Untagged("its map coordinates are left out"))
        if _Tag.TransferFunction in page.tags and not info["icc_profile"]:
            losses.append(Untagged("its transfer function is left out"))
        pixels = _as_shown(samples, page, info, losses)
        yield upright(pixels, info, losses, orientation=page.tags.valueof(_Tag.Orientation, 1))


def _is_for_pillow(page: Any, decompressors: Any) -> bool:
    """tifffile converts no Lab, and YCbCr only from a JPEG that holds all three channels."""
    if page.photometric == _YCBCR:
        return page.compression not in _JPEG or page.planarconfig != _INTERLEAVED
    return bool(page.photometric > _YCBCR or page.compression not in decompressors)


def pages_of(file: Any) -> tuple[list[Any], int]:
    """The pages that are no thumbnails, and how many planes the file has besides thumbnails."""
    pages = [one for page in file.pages for one in (page, *(page.pages or ()))]
    if not pages:
        raise OSError("it has no pages")
    if any(page.photometric in _SENSOR_DATA or _Tag.DNGVersion in page.tags for page in pages):
        raise unreadable("a camera raw file", RAW_REMEDY)
    largest = max(pages, key=lambda page: page.imagelength * page.imagewidth)

    def is_thumbnail(page: Any) -> bool:
        side, share = max(page.imagelength, page.imagewidth), page.imagewidth / largest.imagewidth
        alike = math.isclose(page.imagelength, share * largest.imagelength, rel_tol=0.15)
        unmarked = alike and share <= 0.5 and side <= _THUMBNAIL_SIDE and len(pages) == 2
        return page is not largest and (page.is_reduced or unmarked)

    pages = [page for page in pages if not is_thumbnail(page)]
    # ImageJ and others describe a whole stack on its first page.
    described = (file.imagej_metadata or {}).get("images", 1)
    if len(pages) == 1:
        described = max(described, file.series[0].size // max(file.series[0].keyframe.size, 1))
    return pages, max(sum(page.imagedepth for page in pages), described)


def _as_shown(samples: Array, page: Any, info: dict[str, Any], losses: list[str]) -> Array:
    model, bands = page.photometric, samples.shape[2]
    colours = {_RGB: 3, _YCBCR: 3, _INKS: 4}.get(model, 1)
    extras = list(page.extrasamples) or [_ALPHA] * (model == _RGB and bands == 4)
    alphas = [colours + place for place, use in enumerate(extras) if use][:1]
    if bands > colours + len(alphas):
        kept = colours + len(alphas)
        losses.append(f"only {kept} of its {bands} bands {'is' if kept == 1 else 'are'} kept")
    if model == _PALETTE:
        return _looked_up(samples, page.colormap, alphas)
    if samples.dtype == bool and bands == 1:
        return ~samples if model == _WHITE_IS_ZERO else samples
    depth = int(np.max(page.bitspersample))
    if samples.dtype.kind in "bu" and depth < 8:
        whites = 2 ** np.array(page.bitspersample) - 1
        samples, depth = np.rint(samples * (PEAK / whites)).astype(np.uint8), 8
    premultiplied = bool(alphas) and extras[alphas[0] - colours] == _PREMULTIPLIED
    shades, alpha = samples[..., :colours], samples[..., alphas]
    if samples.dtype == np.uint16 and depth < 16:
        alpha = stretched(alpha, 2**depth - 1) if alphas else alpha  # opaque must stay opaque
        if premultiplied or model == _INKS:
            shades, depth = stretched(shades, 2**depth - 1), 16
    white = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    if model == _YCBCR and page.extrasamples:  # which tifffile then leaves as it is
        shades = np.asarray(
            Image.frombytes("YCbCr", shades.shape[1::-1], shades.tobytes()).convert("RGB")
        )
    if premultiplied:
        shades = straight(np.concatenate([shades, alpha], axis=2), losses)[..., :-1]
    if model == _WHITE_IS_ZERO and samples.dtype.kind == "u":
        shades = (2**depth - 1) - shades
    elif model == _WHITE_IS_ZERO:
        losses.append(NOT_INVERTED)
    if model == _INKS:
        losses.append("its CMYK is converted to RGB" + ", in 8 bits" * (white != PEAK))
        if white != PEAK:
            shades, alpha = (np.rint(one * (PEAK / white)).astype("u1") for one in (shades, alpha))
        inks = Image.frombytes("CMYK", shades.shape[1::-1], shades.tobytes())
        shades = np.asarray(as_srgb(inks, info.pop("icc_profile")))
    return np.concatenate([shades, alpha], axis=2) if alphas else shades


def _looked_up(samples: Array, palette: Array, alphas: list[int]) -> Array:
    """A palette has 16 bits, but is nearly always one of 8, widened in some way."""
    if palette.max() > PEAK:
        widened = (palette % SAMPLE_UNIT == 0).all() or (palette % 256 == 0).all()
        palette = palette >> 8 if widened else palette
    colours = palette.T.astype(np.uint8 if palette.max() <= PEAK else np.uint16)
    pixels = colours[:, : 1 if (colours == colours[:, :1]).all() else 3][
        samples[..., 0].astype("u2")
    ]
    alpha = samples[..., alphas].astype(pixels.dtype) * (np.iinfo(pixels.dtype).max // PEAK)
    return np.concatenate([pixels, alpha], axis=2)


def _info(page: Any, data: bytes) -> dict[str, Any]:
    def fractions(*tags: int) -> tuple[float, ...]:
        terms = [term for tag in tags for term in np.ravel(page.tags.valueof(tag, ()))]
        return tuple(a / b for a, b in zip(terms[::2], terms[1::2], strict=False) if b)

    unit = _DOTS_PER_INCH.get(page.tags.valueof(_Tag.ResolutionUnit, 2), 0)
    return {
        "icc_profile": page.tags.valueof(_Tag.InterColorProfile),
        "chromaticity": fractions(_Tag.WhitePoint, _Tag.PrimaryChromaticities),
        "dpi": [unit * dots for dots in fractions(_Tag.XResolution, _Tag.YResolution)],
        "xmp": page.tags.valueof(_Tag.XMLPacket),
        "exif": _exif(data, page.offset),
    }


def _exif(data: bytes, offset: int) -> bytes | None:
    """The mere name of the program that wrote a TIFF file is not taken for EXIF."""
    stored = Image.Exif()
    stored.endian, stored.bigtiff = "<" if data.startswith(b"II") else ">", b"+" in data[2:4]
    try:
        stored.load_from_fp(io.BytesIO(data), offset)
        tags = exif.descriptive_tags(stored)
        return exif.packed(tags) if tags.keys() - {_Tag.Software} else None
    except exif.EXIF_ERRORS:
        return None
