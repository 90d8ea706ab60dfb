"""A shape as ink on a picture, from a picture, an SVG drawing or path, or a polygon's points."""

import contextlib
import io
import os
import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

from fic.geometry.affine import point_rows
from fic.geometry.figure import polygon_mask
from fic.imaging.foreground import foreground
from fic.imaging.opening import NotAPictureError, open_picture
from fic.shapes.points import parse_points
from fic.support.arrays import Array
from fic.support.limits import DEFAULT_MAX_PIXELS
from fic.support.text import decode_text

Shape = str | os.PathLike[str] | bytes | Image.Image | ArrayLike

_SIDE, _PEN = 768, 3  # pixels, for drawings
_CURVE_PIECES = 24
_PATH_DATA = re.compile(r"\s*[Mm][\s,]*[-+.\d][-+.,\d\seEMmLlHhVvCcSsQqTtAaZz]*")
_POINTS = re.compile(r"[-+.,;/\d\seE()\[\]]+")


class _Part(NamedTuple):
    """Lines in a picture's coordinates, y downwards, that are filled together or else drawn."""

    lines: list[Array]
    filled: bool
    dark: bool = True


def is_written_out(text: str) -> bool:
    """Whether a text is itself a shape, and not the name of a file."""
    words = len(re.findall(r"[\d.]+", text))
    written = _PATH_DATA.fullmatch(text) or _POINTS.fullmatch(text) or text.lstrip().startswith("<")
    return bool(written) and words >= 3 and not os.path.isfile(text)  # noqa: PTH113  # any length


def read_ink(shape: Shape, *, invert: bool, outline: bool) -> Array:
    """The shape as a boolean picture. With `outline`, drawings are not filled."""
    if isinstance(shape, str) and is_written_out(shape):
        shape = shape.encode()
    elif isinstance(shape, str | os.PathLike):
        shape = Path(shape).read_bytes()
    if isinstance(shape, bytes):
        shape = _from_bytes(shape, outline)
    elif not isinstance(shape, Image.Image) and np.shape(shape)[1:] == (2,):
        shape = _polygon(point_rows(shape), outline)
    return foreground(shape, invert=invert)


def _from_bytes(data: bytes, outline: bool) -> Image.Image | Array:
    with contextlib.suppress(NotAPictureError):
        return open_picture(data, DEFAULT_MAX_PIXELS)
    try:
        text = decode_text(data)[0].strip()
    except ValueError:
        raise ValueError("it is not a picture, an SVG drawing or a list of points") from None
    if text.startswith("<"):
        return _svg(text, outline)
    if _PATH_DATA.fullmatch(text):
        return _svg(f'<svg><path d="{text}" stroke="black"/></svg>', outline)
    return _polygon(parse_points(text), outline)


def _polygon(points: Array, outline: bool) -> Array:
    """Points have y upwards, and their bounding box is the picture."""
    closed = np.vstack([points, points[:1]]) * [1, -1]
    return _painted([_Part([closed], not outline)], None)


def _svg(text: str, outline: bool) -> Array:
    import svgelements

    def points_of(segment: Any) -> list[tuple[float, float]]:
        straight = isinstance(segment, svgelements.Linear | svgelements.Move)
        shares = [1] if straight else np.linspace(0, 1, _CURVE_PIECES + 1)[1:].tolist()
        return [tuple(segment.point(share)) for share in shares]

    def shows(paint: Any) -> bool:
        return paint is not None and paint.value is not None and paint.alpha > 0

    parts = []
    try:
        drawing = svgelements.SVG.parse(io.StringIO(text), on_error="raise")
        if not isinstance(drawing, svgelements.SVG):
            raise ValueError("it has no <svg> element")
        for element in drawing.elements(lambda element: isinstance(element, svgelements.Shape)):
            path = abs(svgelements.Path(element))
            lines = [[p for part in piece for p in points_of(part)] for piece in path.as_subpaths()]
            closed = any(isinstance(part, svgelements.Close) for part in path)
            filled = shows(element.fill) and (closed or not shows(element.stroke))
            paint = element.fill if filled else element.stroke
            if lines and shows(paint):
                rows = [point_rows(line) for line in lines]
                dark = min(paint.red, paint.green, paint.blue) < 235
                parts += [_Part(rows, True, dark)] if filled else []
                parts += (
                    [_Part(rows, False)] if filled and not dark and shows(element.stroke) else []
                )
                parts += [] if filled else [_Part(rows, False, dark)]
    except (ParseError, ValueError, TypeError, AttributeError, IndexError) as error:
        raise ValueError(f"the SVG cannot be read: {error or 'a path is malformed'}") from None
    if not parts:
        raise ValueError("the SVG has no visible path or shape")
    if not any(part.dark for part in parts):
        parts = [part._replace(dark=True) for part in parts]
    if outline:
        parts = [part._replace(filled=False) for part in parts if part.dark]
    framed = drawing.viewbox is not None or {"width", "height"} <= drawing.values.keys()
    return _painted(parts, np.array([drawing.width, drawing.height], float) if framed else None)


def _painted(parts: list[_Part], frame: Array | None) -> Array:
    """White parts erase, as on paper."""
    points = np.concatenate([line for part in parts for line in part.lines])
    low, sides = (points.min(axis=0), np.ptp(points, axis=0)) if frame is None else (0, frame)
    if not sides.max() > 0:
        raise ValueError("the shape has no extent")
    scale = _SIDE / sides.max()
    ink = np.zeros(np.maximum(np.rint(sides[::-1] * scale).astype(int), 1), bool)
    for part in parts:
        lines = [(line - low) * scale for line in part.lines]
        area = np.zeros_like(ink)
        for line in lines if part.filled else []:
            area ^= polygon_mask(line, ink.shape)
        if not area.any():
            sheet = Image.new("1", ink.shape[::-1])
            for line in lines:
                ImageDraw.Draw(sheet).line(line.clip(-1e6, 1e6).ravel().tolist(), 1, _PEN, "curve")
            area = np.asarray(sheet)
        ink[area] = part.dark
    return ink
