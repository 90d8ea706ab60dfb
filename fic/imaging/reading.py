"""The one way in for pictures: a file, a Pillow image or an array, as a viewer shows it.

A file is told by its content, and goes to the reader that is known to be right for it.
"""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, UnidentifiedImageError

from fic.imaging.picture import Picture, from_array, from_values
from fic.imaging.pixel_limit import limited_to
from fic.imaging.readers import by_pillow, heif, jpeg_xl, scientific, signatures, tiff
from fic.imaging.readers.signatures import NotAPictureError, blaming_the_file
from fic.support.files import File, bytes_of, is_file
from fic.support.limits import DEFAULT_MAX_PIXELS

__all__ = ["NotAPictureError", "Source", "may_be_picture", "picture_of", "read_picture"]

Source = ArrayLike | Image.Image | File

_READERS = {
    "TIFF": tiff.read,
    "NPY": scientific.read_npy,
    "FITS": scientific.read_fits,
    "DICOM": scientific.read_dicom,
    "HEIF": heif.read,
    "JPEG XL": jpeg_xl.read,
}
_OTHER_ENDINGS = (
    *(".heic", ".heif", ".jxl", ".npy", ".dcm", ".exr", ".hdr", ".pam", ".xcf"),
    *(".dng", ".cr2", ".cr3", ".nef", ".arw", ".raf", ".orf", ".rw2"),
)


def read_picture(data: bytes, max_pixels: int = DEFAULT_MAX_PIXELS) -> Picture:
    """`max_pixels` is the only limit. Whatever is wrong with the file becomes a ValueError."""
    if not data:
        raise NotAPictureError("not a picture: it is empty")
    reader = _READERS.get(signatures.format_of(data) or "", by_pillow.read)
    with blaming_the_file():
        return reader(data, max_pixels)


def picture_of(
    source: Source | Picture, max_pixels: int = DEFAULT_MAX_PIXELS, *, keep_type: bool = False
) -> Picture:
    """`keep_type` is as for `fic.compress`. A file's numbers always keep their type."""
    if isinstance(source, Picture):
        return source
    if is_file(source):
        return read_picture(bytes_of(source, "image"), max_pixels)
    if not isinstance(source, Image.Image):
        return (from_values if keep_type else from_array)(np.asarray(source), max_pixels)
    data = by_pillow.file_if_doubtful(source)
    if data is None:
        return by_pillow.from_opened(source, max_pixels, keep_type=keep_type)
    picture = read_picture(data, max_pixels)
    if keep_type:
        return picture
    if source.mode[0] not in "IF":  # the result is to fit the image's own mode
        return picture.narrowed("; `keep_type=True` keeps them")
    plain = from_array(picture.values, max_pixels)
    return picture.losing(None, pixels=plain.pixels, units=plain.units, exact=plain.exact)


def may_be_picture(path: Path) -> bool:
    """By its content or, so that a damaged or unreadable one is reported, by its name."""
    ending = path.suffix.lower()
    if ending in _OTHER_ENDINGS or Image.registered_extensions().get(ending) in Image.OPEN:
        return ending != ".fic"
    with path.open("rb") as file:
        try:
            if signatures.format_of(file.read(signatures.HEAD_BYTES)):
                return True
            with limited_to(DEFAULT_MAX_PIXELS):
                Image.open(file).close()
        except Image.DecompressionBombError:  # whether it is too large is judged when it is read
            return True
        except UnidentifiedImageError, ValueError:
            return False
    return True
