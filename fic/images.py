"""Picture files as arrays, and back."""

import codecs
import contextlib
import io
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageOps, UnidentifiedImageError

from fic.arrays import Bytes
from fic.limits import check_input_size
from fic.text import decode_text

_LOSSLESS = {"WEBP": {"lossless": True}}


class NotAPictureError(ValueError):
    """The data is no picture at all, as opposed to a damaged one."""


@contextlib.contextmanager
def opened(data: bytes, max_pixels: int) -> Iterator[Image.Image]:
    """A picture file, not yet loaded. Whatever is wrong with it becomes a ValueError."""
    try:
        with blaming_the_file():
            image = Image.open(io.BytesIO(_without_mark(data)))
        with image:
            check_input_size(image.height, image.width, max_pixels)
            yield image
    except UnidentifiedImageError:
        raise NotAPictureError("not a picture in any format that fic reads") from None
    except Image.DecompressionBombError as error:
        raise ValueError(str(error)) from error
    except (OSError, SyntaxError, EOFError) as error:  # Pillow's ways to say that a file is bad
        raise ValueError(f"the picture is damaged: {error}") from error


@contextlib.contextmanager
def blaming_the_file() -> Iterator[None]:
    """Some of Pillow's readers let a bare ValueError out, such as one of `int`."""
    try:
        yield
    except ValueError as error:
        raise OSError(str(error)) from error


def _without_mark(data: bytes) -> bytes:
    """An editor may have saved a text PGM or PPM with a byte-order mark."""
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with contextlib.suppress(ValueError):
            return decode_text(data)[0].encode()
    return data


def open_picture(data: bytes, max_pixels: int) -> Image.Image:
    """A file's first frame, upright and loaded."""
    with opened(data, max_pixels) as image:
        return ImageOps.exif_transpose(image)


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
        picture = Image.fromarray(_narrowed(picture))
    return np.array(picture.convert("RGBA"))


def _narrowed(image: Image.Image) -> Bytes:
    samples, white = np.asarray(image, np.float32), 1 if image.mode == "F" else 65535
    if not 0 <= samples.min() <= samples.max() <= white:
        raise ValueError(f"its samples are not all within 0 to {white}; convert it to 8 bits first")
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
