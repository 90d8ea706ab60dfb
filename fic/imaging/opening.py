"""Opening a picture file, so that whatever is wrong with it becomes a clear error."""

import codecs
import contextlib
import io
from collections.abc import Iterator

from PIL import Image, ImageOps, UnidentifiedImageError

from fic.support.limits import check_input_size
from fic.support.text import decode_text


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
