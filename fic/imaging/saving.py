"""A decoded picture in a file format of the user's choice, with a list of what that cannot hold."""

import io
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from PIL import Image, PngImagePlugin

from fic.imaging import colour_space, thin, thin_files
from fic.imaging.picture import Picture
from fic.support.limits import MAX_SIDE


class _Format(NamedTuple):
    name: str  # Pillow's
    holds: str
    options: Mapping[str, Any] = MappingProxyType({})
    longest_side: int = MAX_SIDE


_TIFF = _Format("TIFF", "colour alpha deep profile")
_JPEG = _Format("JPEG", "colour profile", {"quality": 95, "subsampling": 0}, 65500)
_FORMATS = {
    ".png": _Format("PNG", "colour alpha deep profile gamma"),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".webp": _Format("WEBP", "colour alpha profile", {"lossless": True, "exact": True}, 16383),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".avif": _Format(
        "AVIF", "colour alpha profile", {"quality": 95, "subsampling": "4:4:4"}, 65536
    ),
    ".bmp": _Format("BMP", "colour"),
    ".gif": _Format("GIF", "colour", longest_side=65535),
    ".pgm": _Format("PPM", "deep"),
    ".ppm": _Format("PPM", "colour deep"),
    ".pnm": _Format("PPM", "colour deep"),
}


def check_ending(ending: str) -> None:
    if ending.lower() not in _FORMATS:
        raise ValueError(f"cannot write a picture ending in {ending!r}; use {', '.join(_FORMATS)}")


def save(picture: Picture, ending: str) -> tuple[bytes, str | None]:
    """The file, and a warning if it lacks anything of the picture."""
    check_ending(ending)
    chosen, file = _FORMATS[ending.lower()], io.BytesIO()
    height, width = picture.pixels.shape[:2]
    if max(height, width) > chosen.longest_side:
        raise ValueError(
            f"{ending} holds at most {chosen.longest_side} pixels a side, and the picture is "
            f"{width}×{height}; use .png or .tif"
        )
    picture, is_thin = _fitted(picture, chosen), thin.is_thin((height, width))
    profile = colour_space.info_from(picture.metadata).get("icc_profile")
    if chosen is _TIFF and (is_thin or (picture.pixels.itemsize, picture.pixels.ndim) == (2, 3)):
        _save_tiff(picture, profile, file)
    elif is_thin and chosen.name == "PNG":
        thin_files.write_png(picture, profile, file)
    elif is_thin and chosen.name == "BMP":
        thin_files.write_bmp(picture, file)
    else:
        options = {**chosen.options, "icc_profile": profile}
        if chosen.name == "PNG":
            options["pnginfo"] = PngImagePlugin.PngInfo()
            for chunk in colour_space.png_chunks(picture.metadata):
                options["pnginfo"].add(*chunk)
        Image.fromarray(picture.pixels).save(file, chosen.name, **options)
    warning = picture.warning and f"{ending} cannot hold the whole picture: {picture.warning}"
    return file.getvalue(), warning


def _fitted(picture: Picture, chosen: _Format) -> Picture:
    holds = chosen.holds.split()
    if "alpha" not in holds:
        picture = picture.flattened()
    if "deep" not in holds or (picture.pixels.ndim == 3 and chosen is not _TIFF):
        picture = picture.narrowed()
    if "colour" not in holds:
        picture = picture.greyed()
    if colour_space.PROFILE in picture.metadata and "profile" not in holds:
        picture = picture.losing("the colour profile is left out", metadata={})
    if colour_space.png_chunks(picture.metadata) and "gamma" not in holds:
        picture = picture.losing("gamma and chromaticity are left out")
    if chosen.name == "GIF" and Image.fromarray(picture.pixels).getcolors(256) is None:
        picture = picture.losing("colours are reduced to 256")
    if "quality" in chosen.options:
        picture = picture.losing("it is compressed again, with loss")
    return picture


def _save_tiff(picture: Picture, profile: bytes | None, file: io.BytesIO) -> None:
    """Pillow has no mode for several channels of 16 bits, and is wasteful with thin pictures."""
    import tifffile

    tifffile.imwrite(
        file,
        picture.pixels,
        photometric="rgb" if picture.is_colour else "minisblack",
        planarconfig="contig",
        extrasamples=["unassalpha"] * picture.has_alpha,
        iccprofile=profile,
        metadata=None,
    )
