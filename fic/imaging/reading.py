"""A Pillow image or a picture file as the picture that a viewer shows."""

import io
import re
import struct

import numpy as np
from PIL import ExifTags, Image

from fic.imaging import colour_space, thin
from fic.imaging.opening import blaming_the_file, opened
from fic.imaging.picture import Picture, from_array
from fic.imaging.pixel_limit import limited_to
from fic.model.samples import WHITE
from fic.support.arrays import Array
from fic.support.limits import check_input_size

# By EXIF orientation: whether to transpose, and then the steps through rows and columns.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
_NO_TURN = (False, 1, 1)
_PALETTE_MODES = ("P", "PA")
_WHITE_IS_ZERO = 0


def read_picture(data: bytes, max_pixels: int) -> Picture:
    """Of any format that Pillow reads, told by content. `max_pixels` is the only limit."""
    with limited_to(max_pixels), opened(data, max_pixels) as image:
        return from_pillow(image, max_pixels)


def from_pillow(image: Image.Image, max_pixels: int) -> Picture:
    """The present frame, upright. The image is loaded, and not otherwise changed."""
    check_input_size(image.height, image.width, max_pixels)
    stored, losses = _stored_mode(image), []
    if getattr(image, "is_animated", False):
        losses.append("only one of its frames is kept")
    if re.match(r"(RGB|LA|CMYK)\w?;16", stored):
        losses.append(f"its 16-bit {'grey and alpha' if 'LA' in stored else 'colour'} is read as 8")
    with blaming_the_file():
        image.load()
    inverted = getattr(image, "tag_v2", {}).get(ExifTags.Base.PhotometricInterpretation)
    (transposed, down, across), info = _turn_of(image), dict(image.info)
    if image.mode == "F":
        losses.append("its floating-point samples are read as 8 bits")
    if image.mode in ("CMYK", "LAB"):
        losses.append(f"its {image.mode} is converted to RGB")
        profile = info.pop("icc_profile", None)
        pixels = thin.converted(image, lambda piece: _as_srgb(piece, profile))
    elif image.mode.startswith("I"):
        pixels = _deep_pixels(image, max_pixels, inverted=inverted == _WHITE_IS_ZERO)
    else:
        pixels = thin.converted(image, lambda piece: _in_plain_mode(piece, stored))
    if image.mode in _PALETTE_MODES:
        pixels = _channels_in_use(pixels, info.get("icc_profile"))
    pixels = (pixels.swapaxes(0, 1) if transposed else pixels)[::down, ::across]
    metadata = colour_space.metadata_from(info)
    return Picture(from_array(pixels, max_pixels).pixels, metadata, tuple(losses))


def _stored_mode(image: Image.Image) -> str:
    """How the file holds its samples, which Pillow tells only until it has loaded them."""
    tiles = getattr(image, "tile", None)
    if not tiles:
        return ""
    codec, _, _, arguments = tiles[0]
    if codec.startswith("ppm") and image.mode == "RGB" and arguments[-1] > 255:
        return "RGB;16"
    mode = arguments[0] if isinstance(arguments, tuple) and arguments else arguments
    return mode if isinstance(mode, str) else ""


def _turn_of(image: Image.Image) -> tuple[bool, int, int]:
    try:
        return _TURNS.get(image.getexif().get(ExifTags.Base.Orientation, 1), _NO_TURN)
    except (SyntaxError, ValueError, TypeError, struct.error):  # viewers ignore damaged EXIF too
        return _NO_TURN


def _as_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile is None or image.mode == "LAB":
        return image.convert("RGB")
    from PIL import ImageCms

    try:
        srgb = ImageCms.createProfile("sRGB")
        managed = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB")
    except ImageCms.PyCMSError:  # a profile that is damaged, or not for CMYK
        managed = None
    return managed or image.convert("RGB")


def _deep_pixels(image: Image.Image, max_pixels: int, *, inverted: bool) -> Array:
    grey = from_array(thin.converted(image, lambda piece: piece), max_pixels).pixels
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
