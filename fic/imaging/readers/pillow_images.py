"""A Pillow image of any mode as a picture."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from fic.errors import InputError
from fic.imaging import thin
from fic.imaging.exif import EXIF_ERRORS
from fic.imaging.picture import Picture, Recast
from fic.imaging.readers.alpha import straight
from fic.imaging.readers.upright import NOT_INVERTED, as_it_lies, first_of, upright
from fic.imaging.samples import PEAK, WHITE
from fic.support.arrays import Array
from fic.support.limits import check_input_size

FROM_YCBCR = Recast("its YCbCr is converted to RGB")

_PALETTE_MODES = ("P", "PA")
_RECAST_MODES = {"YCbCr": FROM_YCBCR, "HSV": Recast("its HSV is converted to RGB")}
_WHITE_IS_ZERO = 0


def from_image(
    image: Image.Image,
    max_pixels: int,
    *,
    keep_type: bool,
    stored: str = "",
    tags: Mapping[str, Any] | None = None,
    turn: bool = True,
) -> Picture:
    """The present frame. The image is loaded, and not otherwise changed.

    `stored` is the `stored_mode` that a loaded image once had, and `tags` stand in for entries of
    its `info`. Unless told to `turn` it upright, its pixels and its orientation stay as they are.
    """
    check_input_size(image.height, image.width, max_pixels)
    stored, fields = stored_mode(image) or stored, getattr(image, "tag_v2", {})
    losses = further_frames(image)
    narrowed = np.max(fields.get(ExifTags.Base.BitsPerSample, 0)) > 8 and image.mode[0] not in "IF"
    if narrowed and fields.get(ExifTags.Base.PlanarConfiguration) == 2:
        raise InputError("Pillow misreads a planar TIFF of 16 bits; pass the file's path instead")
    if narrowed or re.match(r"(RGB|LA?|CMYK)\w?;16B|SGI16", stored):
        losses.append("its 16 bits are read as 8")
    image.load()
    info: dict[Any, Any] = image.info | raw_exif(image)
    if fields and (ExifTags.Base.XResolution not in fields or "resolution" in info):
        info.pop("dpi", None)  # Pillow makes one up
    if info.get("transparency") is not None and image.mode in ("L", "RGB"):
        info["transparency"] = _scaled_key(image, stored)
    info |= tags or {}
    inverted = fields.get(ExifTags.Base.PhotometricInterpretation) == _WHITE_IS_ZERO
    pixels = _pixels(image, info, losses, grey=stored.startswith("LA;"), inverted=inverted)
    if turn:
        orientation = orientation_of(image)
        picture = upright(pixels, info, losses, orientation=orientation, keep_type=keep_type)
    else:
        picture = as_it_lies(pixels, info, losses, keep_type=keep_type)
    if image.mode == "F" and picture.pixels.dtype == np.uint8:
        return picture.losing("its floats are read as 8 bits; `keep_type=True` keeps their type")
    return picture


def _pixels(
    image: Image.Image, info: dict[Any, Any], losses: list[str], *, grey: bool, inverted: bool
) -> Array:
    key, mode = info.get("transparency"), image.mode
    if mode in ("CMYK", "LAB"):
        losses.append(f"its {mode} is converted to RGB")
        profile = info.pop("icc_profile", None)
        return thin.converted(image, lambda piece: as_srgb(piece, profile))
    if mode in ("La", "RGBa"):
        return straight(
            thin.converted(image, lambda one: Image.merge(mode.upper(), one.split())), losses
        )
    if mode[0] in "IF":
        return _deep_pixels(image, key, losses, inverted=inverted)
    if mode == "1" and key is None:
        return thin.converted(image, lambda piece: piece.convert("L")) > 0
    losses += [_RECAST_MODES[mode]] if mode in _RECAST_MODES else []
    pixels = thin.converted(image, lambda piece: _in_plain_mode(piece, key, grey=grey))
    return _channels_in_use(pixels, info.get("icc_profile")) if mode in _PALETTE_MODES else pixels


def raw_exif(image: Image.Image) -> dict[str, bytes]:
    """ImageMagick puts a PNG's EXIF into a text, as three lines and then hexadecimal digits."""
    lines = str(image.info.get("Raw profile type exif", "")).split("\n", 3)
    try:
        return {} if "exif" in image.info else {"exif": bytes.fromhex(lines[3])}
    except IndexError, ValueError:
        return {}


def further_frames(image: Image.Image) -> list[str]:
    if not getattr(image, "is_animated", False):
        return []
    if image.tell():
        return ["only one of its frames is kept"]
    return first_of(getattr(image, "n_frames", 1), "frames")


def stored_mode(image: Image.Image) -> str:
    """How the file holds its samples, which Pillow tells only until it has loaded them."""
    tiles = getattr(image, "tile", None)
    if not tiles:
        return ""
    codec, _, _, arguments = tiles[0]
    mode = arguments[0] if isinstance(arguments, tuple) and arguments else arguments
    return codec if codec == "SGI16" else mode if isinstance(mode, str) else ""


def orientation_of(image: Image.Image) -> int:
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


def _deep_pixels(image: Image.Image, key: object, losses: list[str], *, inverted: bool) -> Array:
    grey = thin.converted(image, lambda piece: piece)
    if image.mode == "F" or grey.min() < 0 or grey.max() > WHITE:
        losses += [NOT_INVERTED] * inverted + ["its transparency is left out"] * (key is not None)
        return grey
    grey = grey.astype(np.uint16, copy=False)
    if key is not None:
        return np.dstack([grey, np.where(grey == key, 0, WHITE).astype(np.uint16)])
    return WHITE - grey if inverted else grey


def _in_plain_mode(image: Image.Image, key: object, *, grey: bool) -> Image.Image:
    """In L, LA, RGB or RGBA. `key` is the transparent colour, or a palette's alphas."""
    if image.mode == "1":
        image, key = image.convert("L"), PEAK * bool(key)
    if key is not None or "transparency" in image.info:
        image = image.copy()
        image.info = {} if key is None else {"transparency": key}
    if image.mode in _PALETTE_MODES:
        return image.convert("RGBA")
    mode = ("L" if grey or image.mode in ("L", "LA") else "RGB") + "A" * image.has_transparency_data
    return image if image.mode == mode else image.convert(mode)


def _channels_in_use(rgba: Array, profile: bytes | None) -> Array:
    """A palette's colours may all be grey, or all opaque."""
    for_colour = (profile or b"")[16:20] == b"RGB "
    grey = not for_colour and all((rgba[..., 0] == rgba[..., other]).all() for other in (1, 2))
    opaque = rgba[..., 3].min() == 255
    return rgba[..., : 3 if opaque else 4 : 3 if grey else 1]


def _scaled_key(image: Image.Image, stored: str) -> object:
    """Pillow scales a PNG's samples to 8 bits, but not the one that is to be transparent.

    Where nothing tells how they were stored, the key and the levels in use do.
    """
    key = image.info["transparency"]
    if isinstance(key, tuple):
        deep = stored == "RGB;16B" or max(key) > PEAK
        return tuple(level >> 8 for level in key) if deep else key
    if not isinstance(key, int) or image.mode != "L":
        return key
    steps = {"L;2": 85, "L;4": 17}
    if stored:
        return key * steps.get(stored, 1) if key * steps.get(stored, 1) <= PEAK else key
    levels = np.flatnonzero(image.histogram())
    fitting = (step for step in steps.values() if key * step in levels and not any(levels % step))
    return key * next(fitting, 1)
