"""The last step of every reader: turning a picture upright, with its metadata."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from fic.errors import InputError
from fic.imaging.exif import unturned
from fic.imaging.metadata import metadata_from
from fic.imaging.picture import Picture, from_array, from_values
from fic.support.arrays import Array

NOT_INVERTED = "its values are kept, but not its note to show the lowest as white"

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
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))\d""")


def upright(
    values: Array,
    info: Mapping[Any, Any],
    losses: Iterable[str],
    *,
    orientation: int = 1,
    keep_type: bool = True,
) -> Picture:
    """The size has been checked before. EXIF and XMP are made to say that no turn is left."""
    if values.dtype.kind not in "buif":
        raise InputError(f"its samples must be real numbers, and are {values.dtype}")
    transposed, down, across = _TURNS.get(orientation, (False, 1, 1))
    values, info = (values.swapaxes(0, 1) if transposed else values)[::down, ::across], dict(info)
    if transposed and info.get("dpi"):
        info["dpi"] = info["dpi"][::-1]
    if xmp := info.get("xmp"):
        xmp = xmp.encode() if isinstance(xmp, str) else bytes(xmp)
        info["xmp"] = _XMP_ORIENTATION.sub(rb"\g<1>1", xmp)
    if info.get("exif"):
        info["exif"] = unturned(info["exif"])
    return as_it_lies(values, info, losses, keep_type=keep_type)


def as_it_lies(
    values: Array, info: Mapping[Any, Any], losses: Iterable[str], *, keep_type: bool
) -> Picture:
    picture = (from_values if keep_type else from_array)(values, values.size)
    return picture.losing(*losses, metadata={**picture.metadata, **metadata_from(info)})


def first_of(count: int, things: str) -> list[str]:
    """The loss, if there is one, in keeping the first of several."""
    return [f"only one of its {things} is kept, the first of {count}"] * (count > 1)
