"""Picture files as arrays, and back."""

import io
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageOps, UnidentifiedImageError

from fic.arrays import Bytes

_LOSSLESS = {"WEBP": {"lossless": True}}


class NotAPictureError(ValueError):
    """The data is no picture at all, as opposed to a damaged one."""


def open_picture(data: bytes, max_pixels: int) -> Image.Image:
    """A file's first frame, upright and loaded. `info["more_frames"]` says if more follow."""
    try:
        with Image.open(io.BytesIO(data)) as image:
            if image.width * image.height > max_pixels:
                raise ValueError(
                    f"{image.width}×{image.height} pixels are over the limit of {max_pixels}; "
                    "raise max_pixels"
                )
            upright = ImageOps.exif_transpose(image)
            upright.info["more_frames"] = getattr(image, "is_animated", False)
            return upright
    except UnidentifiedImageError:
        raise NotAPictureError("not a picture in any format that fic reads") from None
    except (OSError, SyntaxError, EOFError) as error:  # Pillow's ways to say that a file is bad
        raise ValueError(f"the picture is damaged: {error}") from error


def read_grey(data: bytes, max_pixels: int) -> Bytes:
    """The picture as a viewer shows it, in grey. One warning names all that this leaves out."""
    image = open_picture(data, max_pixels)
    losses = ["all frames but the first"] if image.info["more_frames"] else []
    pixels = _grey(image, losses)
    if losses:
        warnings.warn(f"read as 8-bit grey, without {' or '.join(losses)}", stacklevel=2)
    return pixels


def rgba(picture: Image.Image | ArrayLike) -> Bytes:
    """A Pillow image or an array (grey, RGB or RGBA; uint8, uint16, bool or 0 to 1) as RGBA."""
    if not isinstance(picture, Image.Image):
        pixels = np.asarray(picture)
        if pixels.size == 0 or pixels.ndim < 2 or pixels.shape[2:] not in [(), (2,), (3,), (4,)]:
            raise ValueError(
                f"a picture has rows, columns and up to 4 channels; got {pixels.shape}"
            )
        if pixels.dtype != np.uint8:
            white = 65535 if pixels.dtype == np.uint16 else 1 if pixels.max() <= 1 else 255
            if not 0 <= pixels.min() <= pixels.max() <= white:
                raise ValueError("a picture's samples must lie from 0 to 1, or from 0 to 255")
            pixels = np.rint(pixels * (255 / white)).astype(np.uint8)
        picture = Image.fromarray(pixels)
    if picture.mode.startswith(("I", "F")):
        picture = Image.fromarray(_narrowed(picture, []))
    return np.array(picture.convert("RGBA"))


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
