"""What the page sends, checked and capped, and how pictures go back to it.

A request is a form: `ask` holds JSON, and other parts hold files. No name in it is ever a path.
"""

import base64
import json
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from fic.geometry.affine import frozen_numbers
from fic.ifs_core import AffineMap, System, Tint
from fic.imaging.picture import Picture
from fic.imaging.reading import read_picture
from fic.imaging.saving import drawn_file
from fic.lab.questions import Means, Order, StoppedError
from fic.support.arrays import Array

MOST_LENSES = 64
_CROWD = 4  # students at work, above which a drag's questions get less effort
_LARGEST = 1e6
_MOST_POINTS = 20_000
MOST_PIXELS = 1 << 26
_POSTSCRIPT = (b"%!PS", b"\xc5\xd0\xd3\xc6")


class Ask:
    """A question's arguments, and the means to answer it."""

    def __init__(self, order: Order, means: Means) -> None:
        self.files, self.means, self.is_crowded = order.files, means, order.crowd > _CROWD
        self.threads = 1 if means.shared else None
        try:
            self._given = json.loads(order.given)
        except ValueError, RecursionError:
            self._given = None
        if not isinstance(self._given, dict):
            raise ValueError("the request is not a JSON object")

    def progress(self, share: float) -> None:
        """For work that has nothing to show if it is stopped."""
        if self.means.stop.is_set():
            raise StoppedError
        self.means.progress(share)

    def has(self, name: str) -> bool:
        return self._given.get(name) is not None

    def flag(self, name: str) -> bool:
        return self._given.get(name) is True

    def text(self, name: str) -> str:
        return str(self._given.get(name, ""))[:200]

    def choice(self, name: str, options: Collection[str]) -> str:
        if self.text(name) not in options:
            raise ValueError(f"{name} must be one of {', '.join(options)}")
        return self.text(name)

    def whole(self, name: str, low: int, high: int) -> int:
        value = self._given.get(name)
        if not isinstance(value, int) or not low <= value <= high:
            raise ValueError(f"{name} must be a whole number from {low} to {high}")
        return value

    def numbers(self, name: str, *shape: int) -> Array:
        """An array of that shape, in which -1 stands for any length."""
        return _numbers(self._given.get(name), name, shape)

    def system(self) -> System:
        rows = self._given.get("maps")
        if not isinstance(rows, list) or not 1 <= len(rows) <= MOST_LENSES:
            raise ValueError(f"there must be 1 to {MOST_LENSES} lenses")
        maps = [AffineMap(row[:4].reshape(2, 2), row[4:]) for row in self.numbers("maps", -1, 6)]
        weights = self.numbers("weights", len(maps)) if self.has("weights") else None
        tints = self.numbers("tints", len(maps), 4).tolist() if self.has("tints") else []
        own = [Tint(contrast, offset) for contrast, *offset in tints]
        return System(maps, weights, name=self.text("name"), tints=own)

    def strokes(self) -> list[Array]:
        strokes = self._given.get("strokes")
        if not isinstance(strokes, list) or not strokes:
            raise ValueError("draw something first")
        lines = [_numbers(stroke, "a stroke", (-1, 2)) for stroke in strokes[:_MOST_POINTS]]
        if sum(map(len, lines)) >= _MOST_POINTS:
            raise ValueError(f"a drawing must have under {_MOST_POINTS} points")
        return lines

    def file(self, name: str) -> bytes:
        if name not in self.files:
            raise ValueError(f"the request lacks its {name}")
        if self.files[name].startswith(_POSTSCRIPT):  # Pillow would start an outside program
            raise ValueError("the lab does not read EPS files")
        return self.files[name]

    def picture(self, name: str, most_pixels: int = MOST_PIXELS) -> Picture:
        """In 8 bits."""
        return read_picture(self.file(name), most_pixels).narrowed()


def _numbers(value: Any, name: str, shape: tuple[int, ...]) -> Array:
    try:
        array = frozen_numbers(value, name)
    except OverflowError:
        array = np.array(math.inf)
    sizes = zip(array.shape, shape, strict=False)
    fits = array.ndim == len(shape) and all(want in (size, -1) for size, want in sizes)
    if not fits or array.size == 0 or np.abs(array).max() > _LARGEST:
        raise ValueError(f"{name} must be the right count of numbers, each within ±{_LARGEST:.0f}")
    return array


def rows_of(system: System) -> list[list[float]]:
    return [[*f.matrix.ravel().tolist(), *f.offset.tolist()] for f in system.maps]


def as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def as_png(pixels: Array) -> str:
    return as_text(drawn_file(pixels, quickly=True))


def as_sentence(notes: str | None) -> str:
    return f"{notes[0].upper()}{notes[1:]}." if notes else ""
