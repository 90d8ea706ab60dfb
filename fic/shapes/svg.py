"""An SVG drawing as ink: rendered by resvg, as a browser shows it on a white page."""

import io
import re
import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from scipy import ndimage

from fic.imaging.masks import frames
from fic.imaging.masks.background import CLEAR
from fic.imaging.masks.foreground import foreground, one_side, within_frame
from fic.imaging.masks.regions import Foreground, border_of, bounds_of
from fic.imaging.picture import Picture
from fic.imaging.reading import read_picture
from fic.shapes import svg_limits
from fic.support.arrays import Array

SIDE, PEN = 768, 3  # pixels
_MOST_SECONDS = 20
_TINTED = 20  # levels from white, beyond which a page could itself be the shape
_NOTHING = "the SVG has no visible path or shape"
_PIXELS_PER = {"": 1, "px": 1, "pt": 4 / 3, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4}
_PIXELS_PER |= {"em": 16, "rem": 16, "ex": 8}

# In a process of its own, which can be stopped: filters and markers can cost any amount of time.
_RENDERER = """
import sys, resvg_py
families = dict.fromkeys(("font_family", "serif_family", "sans_serif_family"), "DejaVu Sans")
try:
    sys.stdout.buffer.write(bytes(resvg_py.svg_to_bytes(
        svg_string=sys.stdin.buffer.read().decode(), dpi=96, skip_system_fonts=True,
        font_files=sys.argv[1:], **families)))
except ValueError as error:
    sys.exit(str(error))
"""


def path_ink(data: str) -> Foreground:
    """Bare path data is filled if it is closed, and else drawn with a thin pen."""
    closed = re.search("[Zz]", data)
    root, _ = svg_limits.parsed(f'<svg><path d="{data}"/></svg>')
    box = _content_box(root)
    root.set("viewBox", " ".join(map(repr, box)))
    if closed and (ink := _ink(_rendered(root, box[2:]))).mask.any():
        return ink
    root[0].attrib |= {"fill": "none", "stroke": "black"}
    root[0].set("stroke-width", repr(PEN * max(box[2:]) / SIDE))
    return _ink(_rendered(root, box[2:]))


def svg_ink(text: str, threshold: float | None) -> tuple[Foreground, Picture]:
    """The set, and the drawing as it was rendered."""
    root, notes = svg_limits.parsed(text)
    view = [float(one) for one in re.findall(r"[-+]?[\d.]+(?:e[-+]?\d+)?", root.get("viewBox", ""))]
    sides = [_length(root.get(name, "")) for name in ("width", "height")]
    if len(view) == 4 or all(sides):
        view = view if len(view) == 4 else [0, 0, *sides]
        picture = _framed(root, view, sides if all(sides) else view[2:])
    else:
        picture = _cropped(root)
    mask, own = _ink(picture) if threshold is None else foreground(picture, threshold=threshold)
    if not mask.any():
        raise ValueError("; ".join([_NOTHING, *notes]))
    return Foreground(mask, tuple(dict.fromkeys((*notes, *own, *frames.notes_on(mask))))), picture


def _length(text: str) -> float:
    """0 for none, or for a share of a window that is not there."""
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", text)
    return float(found[1]) * _PIXELS_PER.get(found[2], 0) if found else 0


def _framed(root: Element, view: list[float], sides: list[float]) -> Picture:
    root.set("viewBox", " ".join(map(repr, map(float, view))))
    return _rendered(root, sides)


def _cropped(root: Element) -> Picture:
    """A drawing without a frame gets the bounding box of what shows."""
    left, top, width, height = _content_box(root)
    margin = 0.25 * max(width, height)
    view = [left - margin, top - margin, width + 2 * margin, height + 2 * margin]
    shown = _framed(root, view, view[2:]).rgba()[..., 3] > 127
    if not shown.any():
        raise ValueError(_NOTHING)
    (rows, columns), unit = bounds_of(shown), max(view[2:]) / SIDE
    sides = [unit * (span.stop - span.start) for span in (columns, rows)]
    return _framed(
        root, [view[0] + unit * columns.start, view[1] + unit * rows.start, *sides], sides
    )


def _content_box(root: Element) -> list[float]:
    import svgelements

    try:
        drawing: Any = svgelements.SVG.parse(io.StringIO(_as_text(root)), on_error="raise")
        shapes = drawing.elements(lambda element: isinstance(element, svgelements.Shape))
        boxes = [box for shape in shapes if (box := shape.bbox())]
    except (ValueError, TypeError, AttributeError, IndexError) as error:
        raise ValueError(f"the SVG cannot be read: {str(error) or 'a path is malformed'}") from None
    if not boxes:
        return [0, 0, 300, 150]  # a browser's frame
    corners = np.reshape(boxes, (-1, 2)).astype(float)
    sides = np.ptp(corners, axis=0)
    if not 0 < sides.max() < np.inf:
        raise ValueError("the shape has no extent")
    sides, middle = sides.clip(PEN * sides.max() / SIDE), corners.min(axis=0) + sides / 2
    return [*(middle - sides / 2).tolist(), *sides.tolist()]


def _as_text(root: Element) -> str:
    return ElementTree.tostring(root, "unicode")


def _rendered(root: Element, sides: list[float]) -> Picture:
    if not (min(sides) > 0 and max(sides) < np.inf):
        raise ValueError("the SVG's frame has no area")
    for name, side in zip(("width", "height"), sides, strict=True):
        root.set(name, str(max(round(SIDE * side / max(sides)), 1)))
    fonts = []
    if root.find(f".//{{{svg_limits.NAMESPACE}}}text") is not None:
        import matplotlib

        fonts = [str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))]
    command, text = [sys.executable, "-P", "-c", _RENDERER, *fonts], _as_text(root).encode()
    try:
        done = subprocess.run(command, input=text, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise ValueError(
            f"the SVG takes longer to draw than the limit of {_MOST_SECONDS} s; save it as PNG"
        ) from None
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().splitlines() or [
            "its renderer failed"
        ]
        raise ValueError(f"the SVG cannot be read: {reason[-1]}")
    return read_picture(done.stdout)


def _ink(picture: Picture) -> Foreground:
    """All that differs from the page, or from a background that the drawing lays over it."""
    shown, pixels = Picture(picture.rgba()).flattened().pixels, picture.rgba()
    opaque = pixels[..., 3] > 127
    page = np.full(3, 255)
    if opaque.mean() > 0.95 and np.ptp(shown[opaque], axis=0).max() > CLEAR:
        shown = np.where(opaque[..., None], pixels[..., :3], np.median(shown[opaque], axis=0))
        colours, counts = np.unique(border_of(shown), axis=0, return_counts=True)
        if counts.max() < 0.5 * counts.sum():  # a gradient, or a photograph
            return foreground(picture)
        if (framed := within_frame(shown.astype(np.uint8))) is not None:
            return framed
        ink, notes = _differing(shown, page := colours[counts.argmax()])
        if ink.any() and page.min() < 255 - _TINTED:
            ink, doubts = one_side(ink == (shown[ink].mean() > page.mean()))
            notes += doubts
        return Foreground(ink, notes)
    found = _differing(shown, page)
    return found if found.mask.any() else Foreground(pixels[..., 3] > pixels[..., 3].max() // 2)


def _differing(shown: Array, page: Array) -> Foreground:
    """At an edge, a pixel counts if it is half covered."""
    distance = np.abs(shown.astype(np.int16) - page).max(axis=2)
    strongest = ndimage.maximum_filter(distance, 3)
    inner = ndimage.minimum_filter(distance, 3) > CLEAR
    covered = (distance > CLEAR) & (2 * distance >= strongest)
    return frames.without_backdrop(inner | covered, distance)
