"""TIFF, by tifffile. Pillow misreads planar, signed and many deep files, and hides some bands."""

import io
import math
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from fic.imaging.libraries import library
from fic.imaging.picture import Picture
from fic.imaging.readers import by_pillow
from fic.imaging.readers.signatures import RAW_REMEDY, unreadable
from fic.imaging.readers.upright import EXIF_ERRORS, first_of, upright
from fic.imaging.samples import PEAK, SAMPLE_UNIT
from fic.support.arrays import Array
from fic.support.limits import check_input_size

_Tag = ExifTags.Base
_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _INKS, _YCBCR = 0, 1, 2, 3, 5, 6
_SENSOR_DATA = (32803, 34892)
_JPEG = (6, 7)
_PREMULTIPLIED, _ALPHA = 1, 2
_DOTS_PER_INCH = {2: 1.0, 3: 2.54}  # by resolution unit
_GEO_KEYS = 34735
_THUMBNAIL_SIDE = 320
_DESCRIPTIVE = (
    *(_Tag.ImageDescription, _Tag.Make, _Tag.Model, _Tag.Software, _Tag.DateTime, _Tag.Artist),
    *(_Tag.Copyright, _Tag.ExifOffset, _Tag.GPSInfo),
)


def read(data: bytes, max_pixels: int) -> Picture:
    with library("tifffile", "reading TIFF").TiffFile(io.BytesIO(data)) as file:
        page, planes = _chosen_page(file)
        bands, model = page.samplesperpixel, page.photometric
        check_input_size(page.imagelength, page.imagewidth, max_pixels)
        stacked = page.imagedepth * math.ceil(bands / 4)  # all are decoded, though one is kept
        check_input_size(page.imagelength * stacked, page.imagewidth, max_pixels)
        losses = first_of(planes, "frames, pages or planes")
        if model > _YCBCR or (model == _YCBCR and page.compression not in _JPEG):
            return by_pillow.read(data, max_pixels)  # Lab and YCbCr, which it converts
        if page.dtype is not None and page.dtype.kind == "c":
            raise unreadable("a TIFF of complex numbers", "save their magnitudes instead")
        if max(page.dataoffsets) > len(data):
            raise OSError("it ends before its last pixel")
        apart, _, height, width, together = page.shaped
        stored = page.asarray(squeeze=False, maxworkers=1)[:, 0]
        samples = np.moveaxis(stored, 0, -1).reshape(height, width, apart * together)
        info = _info(page, data)
        if _GEO_KEYS in page.tags:
            losses.append("its map coordinates are left out")
        if _Tag.TransferFunction in page.tags and not info["icc_profile"]:
            losses.append("its transfer function is left out")
        pixels = _as_shown(samples, page, info, losses)
        return upright(pixels, info, losses, orientation=page.tags.valueof(_Tag.Orientation, 1))


def _chosen_page(file: Any) -> tuple[Any, int]:
    """The first page that is no thumbnail, and how many planes the file has besides thumbnails."""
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
    return pages[0], max(sum(page.imagedepth for page in pages), described)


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
    if samples.dtype.kind in "bu" and (depth := np.max(page.bitspersample)) < 8:
        whites = 2 ** np.array(page.bitspersample) - 1
        samples = np.rint(samples * (PEAK / whites)).astype(np.uint8) if depth > 1 else samples
    if samples.dtype == bool:
        samples = samples * np.uint8(PEAK)
    shades, alpha = samples[..., :colours], samples[..., alphas]
    white = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
    if _PREMULTIPLIED in extras[: alphas[0] - colours + 1 if alphas else 0]:
        plain = np.divide(shades * float(white), alpha, np.zeros(shades.shape), where=alpha > 0)
        shades = (plain if white == 1 else np.rint(plain).clip(0, white)).astype(samples.dtype)
    if model == _WHITE_IS_ZERO and samples.dtype.kind == "u":
        shades = (2 ** max(page.bitspersample, 8) - 1) - shades
    if model == _INKS:
        losses.append("its CMYK is converted to RGB" + ", in 8 bits" * (white != PEAK))
        if white != PEAK:
            shades, alpha = (np.rint(one * (PEAK / white)).astype("u1") for one in (shades, alpha))
        inks = Image.frombytes("CMYK", shades.shape[1::-1], shades.tobytes())
        shades = np.asarray(by_pillow.as_srgb(inks, info.pop("icc_profile")))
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
        "exif": _exif(data) if any(tag in page.tags for tag in _DESCRIPTIVE[1:]) else None,
    }


def _exif(data: bytes) -> bytes | None:
    """In TIFF these tags stand among those that lay out the pixels."""
    stored, kept = Image.Exif(), Image.Exif()
    try:
        stored.load_from_fp(io.BytesIO(data))
        for tag in stored.keys() & set(_DESCRIPTIVE):
            kept[tag] = stored.get_ifd(tag) if tag in _DESCRIPTIVE[-2:] else stored[tag]
        return kept.tobytes()
    except EXIF_ERRORS:
        return None
