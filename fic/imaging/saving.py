"""The one way out for pictures: a file of the user's choice, and a list of what it cannot hold."""

import io
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from fic.imaging import metadata, png_chunks, thin, thin_files
from fic.imaging.libraries import library
from fic.imaging.picture import Picture
from fic.support.arrays import Bytes
from fic.support.limits import MAX_SIDE


class _Format(NamedTuple):
    name: str  # Pillow's
    holds: str
    options: Mapping[str, Any] = MappingProxyType({})
    longest_side: int = MAX_SIDE


_TIFF = _Format("TIFF", "colour alpha deep units profile grey-profile resolution exif xmp")
_JPEG = _Format(
    "JPEG",
    "colour profile grey-profile resolution exif xmp",
    {"quality": 95, "subsampling": 0},
    65500,
)
_FOR_THE_WEB = "colour alpha profile exif xmp"
_FORMATS = {
    ".png": _Format("PNG", "colour alpha deep profile grey-profile gamma hdr resolution exif xmp"),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".npy": _Format("NPY", "colour alpha deep units"),
    ".webp": _Format("WEBP", _FOR_THE_WEB, {"lossless": True, "exact": True}, 16383),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".avif": _Format("AVIF", _FOR_THE_WEB, {"quality": 95, "subsampling": "4:4:4"}, 65536),
    ".bmp": _Format("BMP", "colour resolution"),
    ".gif": _Format("GIF", "colour", longest_side=65535),
    ".pgm": _Format("PPM", "deep"),
    ".ppm": _Format("PPM", "colour deep"),
    ".pnm": _Format("PPM", "colour deep"),
}
_METADATA = {
    "profile": ("the colour profile is", (metadata.PROFILE,)),
    "gamma": ("gamma and chromaticity are", (metadata.GAMMA, metadata.CHROMATICITY)),
    "hdr": ("the HDR colour tags are", metadata.HDR_TAGS),
    "resolution": ("the resolution is", (metadata.RESOLUTION,)),
    "exif": ("EXIF is", (metadata.EXIF,)),
    "xmp": ("XMP is", (metadata.XMP,)),
}
_SCREEN_DOTS = [(72, 72), (96, 96)]  # programs write these when they know of no resolution
_MOST_DOTS = {"JPEG": 65535, "TIFF": 4e9}  # per inch; in the others, what 31 bits per metre hold
_JPEG_SEGMENT = 65500
_LIBPNG_SIDE = 1_000_000


def check_ending(ending: str) -> None:
    _format_for(ending)


def check_size(shape: tuple[int, ...], ending: str) -> None:
    (height, width), longest = shape[:2], _format_for(ending).longest_side
    if max(height, width) > longest:
        raise ValueError(
            f"{ending} holds at most {longest} pixels a side, and the picture is "
            f"{width}×{height}; use .png or .tif"
        )


def _format_for(ending: str) -> _Format:
    """Pillow's rarer formats are trusted with 8-bit colour."""
    if ending.lower() in _FORMATS:
        return _FORMATS[ending.lower()]
    name = Image.registered_extensions().get(ending.lower())
    if name not in Image.SAVE or name == "FIC":
        raise ValueError(f"cannot write a picture ending in {ending!r}; use {', '.join(_FORMATS)}")
    return _Format(name, "colour")


def save(picture: Picture, ending: str, *, quickly: bool = False) -> tuple[bytes, str | None]:
    """The file, and a warning if it lacks anything of the picture."""
    chosen, file = _format_for(ending), io.BytesIO()
    check_size(picture.pixels.shape, ending)
    advice = "; a .tif or .npy file keeps the values" * bool(picture.units)
    picture = _with_metadata_for(chosen, _with_pixels_for(chosen, picture))
    pixels, info = picture.pixels, metadata.info_from(picture.metadata)
    if chosen.name == "NPY":
        np.save(file, picture.values)
    elif chosen.name == "PNG":
        _write_png(picture, file, 1 if quickly else 6)
    elif chosen is _TIFF and "exif" not in info:
        _write_tiff(picture, info, file)
    elif chosen.name == "PPM" and not _suits_pillow(picture):
        magic, (height, width) = b"P6" if picture.is_colour else b"P5", pixels.shape[:2]
        file.write(b"%s\n%d %d\n%d\n" % (magic, width, height, np.iinfo(pixels.dtype).max))
        file.write(pixels.astype(pixels.dtype.newbyteorder(">")).data)
    elif chosen.name == "BMP" and not _suits_pillow(picture):
        thin_files.write_bmp(picture, info.get("dpi", _SCREEN_DOTS[-1]), file)
    else:
        Image.fromarray(pixels).save(file, chosen.name, **chosen.options, **_options(chosen, info))
    data = file.getvalue()
    if chosen.name == "PNG":
        data = png_chunks.tagged(data, picture.metadata)
    lacking = f"{ending} cannot hold the whole picture: {picture.warning}"
    return data, picture.warning and lacking + advice * (picture.units is None)


def drawn_file(pixels: Bytes, ending: str = ".png", *, quickly: bool = False) -> bytes:
    """For a picture that fic has drawn itself, so that there is no original to fall short of."""
    return save(Picture(pixels), ending, quickly=quickly)[0]


def to_gif(frames: Iterable[Bytes], *, seconds: float = 0.1, pause: float = 0.0) -> bytes:
    """A looping GIF that shows each frame for `seconds`, and the last for `pause` longer."""
    images = [Image.fromarray(frame) for frame in frames]
    if not images:
        raise ValueError("a GIF needs at least one frame")
    durations = [1000 * seconds] * (len(images) - 1) + [1000 * (seconds + pause)]
    buffer = io.BytesIO()
    images[0].save(
        buffer, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return buffer.getvalue()


def _with_pixels_for(chosen: _Format, picture: Picture) -> Picture:
    holds = chosen.holds.split()
    if "units" not in holds:
        picture = picture.viewable()
    if "alpha" not in holds:
        picture = picture.flattened()
    if "deep" not in holds:
        picture = picture.narrowed()
    if "colour" not in holds:
        picture = picture.greyed()
    if chosen.name == "GIF" and Image.fromarray(picture.pixels).getcolors(256) is None:
        picture = picture.losing("colours are reduced to 256")
    if "quality" in chosen.options:
        picture = picture.losing("it is compressed again, with loss")
    return picture


def _with_metadata_for(chosen: _Format, picture: Picture) -> Picture:
    holds, info = set(chosen.holds.split()), metadata.info_from(picture.metadata)
    if info.get("icc_profile", b"")[16:20] == b"GRAY" and "grey-profile" not in holds:
        holds.discard("profile")  # the file will be in colour, which that profile does not fit
    if max(info.get("dpi", [0])) > _MOST_DOTS.get(chosen.name, 5e7):
        holds.discard("resolution")
    if chosen is _TIFF and not _suits_pillow(picture):
        holds.discard("exif")  # which tifffile cannot write
    if chosen is _JPEG:
        holds -= {key for key in ("exif", "xmp") if len(info.get(key, b"")) > _JPEG_SEGMENT}
    for key, (name, tags) in _METADATA.items():
        if key not in holds and picture.metadata.keys() & set(tags):
            missed = key != "resolution" or info["dpi"] not in _SCREEN_DOTS
            kept = metadata.without(picture.metadata, *tags)
            picture = picture.losing(f"{name} left out" if missed else None, metadata=kept)
    return picture


def _suits_pillow(picture: Picture) -> bool:
    """It has no mode for several channels of 16 bits, and is wasteful with thin pictures."""
    pixels = picture.pixels
    return not (picture.units or thin.is_thin(pixels.shape) or pixels.itemsize * pixels.ndim == 6)


def _options(chosen: _Format, info: dict[str, Any]) -> dict[str, Any]:
    if chosen is _TIFF and "xmp" in info:  # Pillow takes it only as a tag among the others
        exif = Image.Exif()
        exif.load(info["exif"])
        exif[700] = info["xmp"]
        return info | {"exif": exif}
    return info


def _write_png(picture: Picture, file: io.BytesIO, level: int) -> None:
    shape = picture.pixels.shape
    if _suits_pillow(picture):
        Image.fromarray(picture.pixels).save(file, "PNG", compress_level=level)
    elif thin.is_thin(shape) or max(shape) > _LIBPNG_SIDE or not find_spec("imagecodecs"):
        thin_files.write_png(picture, file)
    else:
        import imagecodecs

        file.write(imagecodecs.png_encode(np.ascontiguousarray(picture.pixels), level))


def _write_tiff(picture: Picture, info: dict[str, Any], file: io.BytesIO) -> None:
    library("tifffile", "writing TIFF").imwrite(
        file,
        picture.values,
        photometric="rgb" if picture.is_colour else "minisblack",
        planarconfig="contig",
        extrasamples=["unassalpha"] * picture.has_alpha,
        iccprofile=info.get("icc_profile"),
        resolution=info.get("dpi"),
        extratags=[(700, "B", 0, info["xmp"], True)] if "xmp" in info else [],
        metadata=None,
        software=False,
    )
