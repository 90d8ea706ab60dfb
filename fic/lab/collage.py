"""The collage tab's questions. A shape is a mask in the unit square, which the page keeps."""

import re
import secrets
import threading
import traceback
from typing import Any

import numpy as np
from flask import Blueprint, abort, current_app, request
from PIL import Image

from fic import collage
from fic.attractors.drawing.camera import extent
from fic.geometry.affine import carried, stacked
from fic.geometry.figure import corners, pen_mask
from fic.lab.exchange import (
    MOST_LENSES,
    MOST_PIXELS,
    Ask,
    as_png,
    checked_upload,
    rows_of,
    uploaded_picture,
)
from fic.lab.samples import SAMPLES
from fic.shapes.comparison import Comparison
from fic.shapes.drawing import MODES, bounding_size, interpret
from fic.shapes.reading import read_ink
from fic.support.arrays import Array

routes = Blueprint("collage", __name__, url_prefix="/api/collage")

_SIDE, _PEN, _SMALLEST, _FILLED_SHARE = 400, 4, 24, 0.9  # pixels; and of the square, by a picture
_CELLS, _FEWEST_CELLS, _MOST_GRID = 192, 32, 800  # along the shape; along all that is measured
_MOST_SECONDS = 30
_PAPER, _BOTH, _MISSING, _EXTRA = (255, 255, 255), (20, 28, 48), (176, 208, 236), (214, 70, 50)
_NO_CONTRACTION = "A lens does not contract, so the collage theorem does not apply."

Answer = dict[str, Any]


@routes.post("/shape")
def shape() -> Answer:
    """From a picture, a sample or strokes."""
    ask, notes = Ask(), tuple[str, ...]()
    if "picture" in request.files:
        data = checked_upload("picture")
        ink, notes, _ = read_ink(data, invert=ask.flag("invert"), max_pixels=MOST_PIXELS)
        ink = _centred(ink)
    elif ask.has("sample"):
        ink = _centred(SAMPLES[ask.choice("sample", SAMPLES)]())
    else:
        lines = [(stroke.clip(0, 1) * [1, -1] + [0, 1]) * _SIDE for stroke in ask.strokes()]
        ink = pen_mask(lines, (_SIDE, _SIDE), _PEN)
    _check_size(ink)
    mask, read_as = interpret(ink, ask.choice("mode", MODES))
    rows, columns = np.nonzero(mask[::-1])
    box = np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]) / _SIDE
    stencil = np.dstack([np.zeros_like(mask), mask]).astype(np.uint8) * 255
    note = _in_the_page_s_words("; ".join(notes))
    return {"mask": as_png(stencil), "readAs": read_as, "frame": box.tolist(), "note": note}


def _in_the_page_s_words(note: str) -> str:
    note = note.replace("`threshold=` sets another, and ", "").replace("`invert=True`", "“Invert”")
    note = re.sub("; look at the mask[^;]*", "", note)  # the page shows it
    return note and f"{note[0].upper()}{note[1:]}."


def _centred(ink: Array) -> Array:
    image = Image.fromarray(ink.astype(np.uint8) * 255)
    image = image.crop(image.getbbox())
    scale = _FILLED_SHARE * _SIDE / max(image.size)
    width, height = (max(round(side * scale), 1) for side in image.size)
    sheet = Image.new("L", (_SIDE, _SIDE))
    sheet.paste(image.resize((width, height)), ((_SIDE - width) // 2, (_SIDE - height) // 2))
    return np.asarray(sheet) >= min(128, 160 * scale)  # thin lines must survive shrinking


def _check_size(mask: Array) -> None:
    if not mask.any() or bounding_size(mask) < _SMALLEST:
        raise ValueError("the shape is too small; draw it larger")


def _mask() -> Array:
    pixels = uploaded_picture("mask", _SIDE).pixels
    if pixels.shape != (_SIDE, _SIDE, 2):
        raise ValueError("the shape is damaged; draw it again")
    _check_size(mask := pixels[..., 1] > 127)
    return mask


@routes.post("/measure")
def measure() -> Answer:
    ask, mask = Ask(), _mask()
    system = ask.system()
    factor = system.contraction_factor
    if system.stability.kind != "contractive":
        return {"factor": factor, "problem": _NO_CONTRACTION}
    square = corners(np.zeros(2), np.ones(2))
    reach = np.ptp(np.concatenate([square, *carried(stacked(system.maps), square), extent(system)]))
    cells = min(_CELLS, int(_MOST_GRID * bounding_size(mask) / _SIDE / reach))
    if cells < _FEWEST_CELLS:
        return {"factor": factor, "problem": "The attractor is too far away to be measured."}
    found = Comparison(mask, system, cells, strokes=ask.flag("strokes"))
    epsilon = found.distance_to(found.copies > 0)
    colours = np.array([_PAPER, _MISSING, _EXTRA, _BOTH], np.uint8)
    return {
        "factor": factor,
        "epsilon": epsilon,
        "bound": epsilon / (1 - factor),
        "distance": found.distance_to(found.attractor),
        "iou": found.iou,
        "cell": found.pixel,
        "picture": as_png(colours[found.shape + 2 * found.attractor]),
        "window": found.window,
    }


class _Fit:
    """One run of the automatic fit, on a thread of its own."""

    def __init__(self, mask: Array, options: dict[str, Any]) -> None:
        self.token, self.stop = secrets.token_hex(8), threading.Event()
        self.share, self.result = 0.0, dict[str, Any]()
        self.thread = threading.Thread(target=self._run, args=(mask, options), daemon=True)
        self.thread.start()

    def _advance(self, share: float) -> None:
        self.share += share

    def _run(self, mask: Array, options: dict[str, Any]) -> None:
        try:
            found = collage.fit(mask, progress=self._advance, stop=self.stop, **options)
            self.result = {"maps": rows_of(found.system)}
        except Exception as error:
            if not isinstance(error, ValueError):
                traceback.print_exception(error)
            self.result = {"problem": f"The fit failed: {error}."}


class Fits:
    """The latest fit. There is one at a time, and a reloaded page can ask for it again."""

    def __init__(self) -> None:
        self._latest: _Fit | None = None
        self._lock = threading.Lock()

    def begin(self, mask: Array, options: dict[str, Any]) -> str:
        with self._lock:
            if self._latest and self._latest.thread.is_alive():
                abort(409, "Another fit is running. Stop it, or wait a few seconds.")
            self._latest = _Fit(mask, options)
            return self._latest.token

    def named(self, token: str) -> _Fit:
        latest = self._latest
        if latest is None or latest.token != token:
            abort(404, "That fit is no longer known. Start it again.")
        return latest


@routes.post("/fit")
def fit() -> Answer:
    ask = Ask()
    options = {
        "maps": ask.whole("count", 1, MOST_LENSES),
        "seconds": ask.whole("seconds", 1, _MOST_SECONDS),
        "start": ask.system() if ask.has("maps") else None,
        "mode": "strokes" if ask.flag("strokes") else "auto",
    }
    return {"token": current_app.extensions["fits"].begin(_mask(), options)}


@routes.post("/progress")
def progress() -> Answer:
    ask = Ask()
    running = current_app.extensions["fits"].named(ask.text("token"))
    if ask.flag("stop"):
        running.stop.set()
    return {"share": min(running.share, 1), **running.result}
