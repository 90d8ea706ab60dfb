"""A shape as ink on a picture, from a picture, an SVG drawing or path, or a polygon's points."""

import contextlib
import gzip
import io
import os
import re
import zlib
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from fic.attractors.files.any_form import is_flame
from fic.geometry.affine import point_rows
from fic.geometry.figure import polygon_mask
from fic.imaging.masks.foreground import boundary_of, foreground
from fic.imaging.masks.regions import Foreground
from fic.imaging.picture import Picture
from fic.imaging.reading import NotAPictureError, Source, picture_of, read_picture
from fic.shapes import svg, svg_limits
from fic.shapes.points import parse_points
from fic.support.arrays import Array
from fic.support.files import bytes_of, is_file
from fic.support.limits import DEFAULT_MAX_PIXELS
from fic.support.text import decode_text

Shape = Source

_PATH_DATA = re.compile(r"\s*[Mm][\s,]*[-+.\d][-+.,\d\seEMmLlHhVvCcSsQqTtAaZz]*")
_POINTS = re.compile(r"[-+.,;/\d\seE()\[\]]+")


class Ink(NamedTuple):
    """A set, what the user should know of how it was found, and the picture if there was one."""

    mask: Array
    notes: tuple[str, ...] = ()
    picture: Picture | None = None


def is_written_out(text: str) -> bool:
    """Whether a text is itself a shape, and not the name of a file."""
    words = len(re.findall(r"[\d.]+", text))
    written = _PATH_DATA.fullmatch(text) or _POINTS.fullmatch(text) or text.lstrip().startswith("<")
    return bool(written) and words >= 3 and not os.path.isfile(text)  # noqa: PTH113  # any length


def read_ink(
    shape: Shape,
    *,
    invert: bool = False,
    threshold: float | None = None,
    outline: bool = False,
    filled: bool = True,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Ink:
    """With `outline`, only the set's boundary. Unless `filled`, a polygon is only drawn."""
    if isinstance(shape, str) and is_written_out(shape):
        shape = shape.encode()
    elif isinstance(shape, io.TextIOBase):  # points or an SVG drawing
        shape = shape.read().encode()
    elif is_file(shape):
        shape = bytes_of(shape, "shape")
    if isinstance(shape, bytes):
        ink = pictured_ink(shape, invert=invert, threshold=threshold, max_pixels=max_pixels)
        if ink is None:
            ink = _inverted(_written_ink(shape, threshold, filled), invert)
    elif not isinstance(shape, Image.Image) and np.asarray(shape).shape[1:] == (2,):
        ink = _inverted(Foreground(_polygon(point_rows(np.asarray(shape)), filled)), invert)
    elif not isinstance(shape, Image.Image) and np.asarray(shape).dtype == bool:
        ink = _inverted(Foreground(np.asarray(shape)), invert)
    else:
        picture = picture_of(shape, keep_type=True)
        ink = Ink(*foreground(picture, invert=invert, threshold=threshold), picture)
    return ink._replace(mask=boundary_of(ink.mask)) if outline else ink


def pictured_ink(
    data: bytes, *, invert: bool, threshold: float | None, max_pixels: int = DEFAULT_MAX_PIXELS
) -> Ink | None:
    """The set in a picture file or an SVG drawing. None if the data is neither."""
    data = _unpacked(data)
    with contextlib.suppress(NotAPictureError):
        picture = read_picture(data, max_pixels)
        if data.startswith(b"\x93NUMPY") and picture.pixels.shape[1:] == (2,):
            points = np.load(io.BytesIO(data))
            return _inverted(Foreground(_polygon(point_rows(points), True)), invert)
        return Ink(*foreground(picture, invert=invert, threshold=threshold), picture)
    try:
        text = decode_text(data)[0].strip()
    except ValueError:
        return None
    if not text.startswith("<") or is_flame(text):
        return None
    ink, picture = svg.svg_ink(text, threshold)
    return _inverted(ink, invert)._replace(picture=picture)


def _unpacked(data: bytes) -> bytes:
    """An .svgz file is a drawing packed by gzip."""
    with contextlib.suppress(OSError, EOFError, zlib.error):
        inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(svg_limits.MOST_CHARACTERS + 1)
        return inner if b"<svg" in inner[:4096] else data
    return data


def _inverted(ink: Foreground, invert: bool) -> Ink:
    return Ink(foreground(ink.mask, invert=invert).mask, ink.notes)


def _written_ink(data: bytes, threshold: float | None, filled: bool) -> Foreground:
    if not data:
        raise ValueError("not a picture, an SVG drawing or a list of points: it is empty")
    try:
        text = decode_text(data)[0]
    except ValueError:
        raise ValueError("it is not a picture, an SVG drawing or a list of points") from None
    if is_flame(text):
        raise ValueError(
            "it is a flame file, and not a picture, an SVG drawing or a list of points"
        )
    if threshold is not None:
        raise ValueError("only a picture takes a threshold, and this is none")
    if _PATH_DATA.fullmatch(text):
        return svg.path_ink(text.strip())
    points, doubts = parse_points(text)
    return Foreground(_polygon(points, filled), tuple(doubts))


def _polygon(points: Array, filled: bool) -> Array:
    """Points have y upwards, and their bounding box is the picture."""
    line, sides = np.vstack([points, points[:1]]) * [1, -1], np.ptp(points, axis=0)
    if not sides.max() > 0:
        raise ValueError("the shape has no extent")
    line = (line - line.min(axis=0)) * (svg.SIDE / sides.max())
    width, height = np.maximum(np.rint(line.max(axis=0)).astype(int), 1).tolist()
    if filled and (area := polygon_mask(line, (height, width))).any():
        return area
    sheet = Image.new("1", (width, height))
    ImageDraw.Draw(sheet).line(line.ravel().tolist(), 1, svg.PEN, "curve")
    return np.asarray(sheet)
