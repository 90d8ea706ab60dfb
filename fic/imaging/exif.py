"""The EXIF of a picture: its orientation, and the tags that describe rather than lay out."""

import re
import struct
from collections.abc import Mapping
from typing import Any

from PIL import ExifTags, Image

EXIF_ERRORS = (SyntaxError, ValueError, TypeError, OSError, struct.error)

_Tag = ExifTags.Base
_DIRECTORIES = (_Tag.ExifOffset, _Tag.GPSInfo)
_DESCRIPTIVE = {
    *(_Tag.DocumentName, _Tag.ImageDescription, _Tag.Make, _Tag.Model, _Tag.PageName),
    *(_Tag.Software, _Tag.DateTime, _Tag.Artist, _Tag.HostComputer, _Tag.Copyright),
    *(_Tag.Rating, _Tag.RatingPercent, _Tag.DateTimeOriginal, _Tag.UserComment),
    *(_Tag.XPTitle, _Tag.XPComment, _Tag.XPAuthor, _Tag.XPKeywords, _Tag.XPSubject),
    *_DIRECTORIES,
}
# tifffile, ImageJ and OME describe an array's shape, which their readers then impose.
_SHAPE_NOTE = re.compile(r'\{.*"shape":|shape=|ImageJ=|.*<OME\b', re.DOTALL)


def parsed(data: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(data)
    return exif


def orientation_in(data: bytes) -> int:
    try:
        return int(parsed(data).get(_Tag.Orientation, 1))
    except EXIF_ERRORS:
        return 1


def unturned(data: bytes) -> bytes | None:
    """Saying that no turn is left. None if it is damaged, when viewers ignore it too."""
    try:
        exif = parsed(data)
        if exif.get(_Tag.Orientation, 1) == 1:
            return data
        exif[_Tag.Orientation] = 1
        return exif.tobytes()
    except EXIF_ERRORS:
        return None


def descriptive_tags(exif: Image.Exif) -> dict[int, Any]:
    """In TIFF, EXIF's tags stand among those that lay out the pixels. These are safe there."""
    tags = {
        tag: dict(exif.get_ifd(tag)) if tag in _DIRECTORIES else exif[tag]
        for tag in exif.keys() & _DESCRIPTIVE
    }
    if ExifTags.IFD.Interop in tags.get(_Tag.ExifOffset, ()):  # as read, it is only an offset
        tags[_Tag.ExifOffset][ExifTags.IFD.Interop] = exif.get_ifd(ExifTags.IFD.Interop)
    if _SHAPE_NOTE.match(str(tags.get(_Tag.ImageDescription))):
        del tags[_Tag.ImageDescription]
    return {tag: value for tag, value in tags.items() if value != {}}


def describes(data: bytes) -> bool:
    """Whether it tells anything but the picture's size, resolution and orientation."""
    try:
        return bool(descriptive_tags(parsed(data)))
    except EXIF_ERRORS:
        return True


def packed(tags: Mapping[int, Any], byte_order: str = ">", offset: int = 8) -> bytes:
    """With its directory at `offset` of a file."""
    exif = Image.Exif()
    exif.endian = byte_order
    exif.update(tags)
    return exif.tobytes(offset)
