"""Picture files as 8-bit grey arrays, and back."""

import io
import warnings

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from fic.arrays import Bytes

_LOSSLESS = {"WEBP": {"lossless": True}}


def read_grey(data: bytes, max_pixels: int) -> Bytes:
    """The picture as a viewer shows it, in grey. One warning names all that this leaves out."""
    try:
        with Image.open(io.BytesIO(data)) as image:
            if image.width * image.height > max_pixels:
                raise ValueError(
                    f"{image.width}×{image.height} pixels are over the limit of {max_pixels}; "
                    "raise max_pixels"
                )
            losses = ["all frames but the first"] if getattr(image, "is_animated", False) else []
            pixels = _grey(ImageOps.exif_transpose(image), losses)
    except UnidentifiedImageError:
        raise ValueError("not a picture in any format that fic reads") from None
    except (OSError, SyntaxError, EOFError) as error:  # Pillow's ways to say that a file is bad
        raise ValueError(f"the picture is damaged: {error}") from error
    if losses:
        warnings.warn(f"read as 8-bit grey, without {' or '.join(losses)}", stacklevel=2)
    return pixels


def _grey(image: Image.Image, losses: list[str]) -> Bytes:
    if image.mode.startswith(("I", "F")):
        return _narrowed(image, losses)
    if image.mode in ("L", "1") and not image.has_transparency_data:
        return np.array(image.convert("L"))
    colour = image.convert("RGBA")
    red, green, blue, alpha = (np.asarray(band) for band in colour.split())
    if (red != green).any() or (green != blue).any():
        losses.append("its colour")
    if alpha.min() < 255:
        losses.append("its transparency (laid on white)")
        colour = Image.alpha_composite(Image.new("RGBA", colour.size, "white"), colour)
    return np.array(colour.convert("L"))


def _narrowed(image: Image.Image, losses: list[str]) -> Bytes:
    samples, white = np.asarray(image, np.float32), 1 if image.mode == "F" else 65535
    if not 0 <= samples.min() <= samples.max() <= white:
        raise ValueError(f"its samples are not all within 0 to {white}; convert it to 8 bits first")
    losses.append(f"its finer levels (0 to {white} became 0 to 255)")
    narrow: Bytes = np.rint(samples * (255 / white)).astype(np.uint8)
    return narrow


def format_for(suffix: str) -> str:
    """Pillow's name for the format that a file name's ending asks for."""
    if suffix.lower() == ".png":  # spares loading every plugin
        return "PNG"
    name = Image.registered_extensions().get(suffix.lower())
    if name not in Image.SAVE:
        raise ValueError(f"cannot write a picture ending in {suffix!r}; use .png, .tif or .pgm")
    return name


def picture_bytes(pixels: Bytes, format_name: str) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, format_name, **_LOSSLESS.get(format_name, {}))
    return buffer.getvalue()
