"""The codec tab's questions. The page keeps the photograph and its file, and sends them along."""

import dataclasses
import functools
import itertools
import math
from typing import Any

import numpy as np
import skimage.data
from flask import Blueprint, request

import fic
from fic import explain
from fic.bench.codecs import standard_codecs
from fic.bench.measuring import at_size
from fic.codec.model.constants import TYPE_NAMES
from fic.codec.request import Request
from fic.codec.summary import summarise
from fic.decode import Decoder
from fic.encode import compress_picture
from fic.encoder.settings import Settings
from fic.imaging import metrics
from fic.imaging.picture import Picture
from fic.lab import textbook_jobs
from fic.lab.exchange import Ask, as_png, as_text, uploaded, uploaded_picture
from fic.support.arrays import Array
from fic.support.kernels.workers import Workers

routes = Blueprint("codec", __name__, url_prefix="/api/codec")

_LONGEST = 1024
_MOST_PIXELS, _MOST_ENLARGED = _LONGEST**2, 1 << 24
_MOST_STEPS, _MOST_CROP = 150, 2048
_PLAIN_STARTS = {"black": 0, "grey": 128, "white": 255}
_BLOCK_FIELDS = (
    *("y", "x", "height", "width"),
    *("domain_y", "domain_x", "domain_height", "domain_width", "isometry", "s", "o"),
)
_FIELDS = (*_BLOCK_FIELDS, "type", "soft", "angle")

Answer = dict[str, Any]


def _psnr(decoded: Array, original: Array) -> float | None:
    value = metrics.psnr(decoded, original)
    return value if value < math.inf else None


@routes.post("/encode")
def encode() -> Answer:
    ask = Ask()
    options = textbook_jobs.options_of(ask) if ask.flag("textbook") else _settings(ask)
    sample = "photo" not in request.files
    picture = Picture(skimage.data.astronaut()) if sample else uploaded_picture("photo", _LONGEST)
    picture = picture.flattened()  # as JPEG must
    picture = picture.greyed(on_purpose=True) if ask.flag("grey") else picture
    if isinstance(options, Settings):
        data, search, most_enlarged = (
            compress_picture(picture, options, None).data,
            None,
            _MOST_ENLARGED,
        )
    else:
        report = textbook_jobs.compress(picture, options)
        search = {"comparisons": report.comparisons, "seconds": report.seconds}
        data, most_enlarged = report.data, _MOST_ENLARGED // 4  # its decoder is plain NumPy
    decoded, (height, width) = fic.decompress(data), picture.pixels.shape[:2]
    return {
        "file": as_text(data),
        "facts": summarise(data, _MOST_PIXELS),
        "psnr": _psnr(decoded, picture.pixels),
        "search": search,
        "note": picture.warning,
        "original": as_png(picture.pixels),
        "decoded": as_png(decoded),
        "fields": _FIELDS,
        "blocks": as_text(_table_of(fic.Maps(data)).tobytes()),
        "mostScale": math.isqrt(most_enlarged // (height * width)),
        "jpeg": _jpeg_at(len(data), picture.pixels),
    }


def _settings(ask: Ask) -> Settings:
    tune = "perceptual" if ask.flag("perceptual") else "psnr"
    quality, hybrid = ask.whole("quality", 1, 100), ask.flag("hybrid")
    return Settings(quality, hybrid=hybrid, tune=tune, exact_if_smaller=False)


def _table_of(maps: fic.Maps) -> Array:
    """Every family in one table, in which a copy's source is its domain."""
    table = np.zeros(len(maps.blocks), [(name, "<f4") for name in _FIELDS])
    for name in _BLOCK_FIELDS:
        table[name] = maps.blocks[name]
    table["type"] = (maps.types[:, None] == TYPE_NAMES).argmax(axis=1)
    copies, extensions = maps.copies, maps.extensions
    for family, name in itertools.product((copies, extensions), ("s", "o", "soft")):
        table[name][family["block"]] = family[name]
    for name, own in ("y", "source_y"), ("x", "source_x"), ("height", "height"), ("width", "width"):
        table[f"domain_{name}"][copies["block"]] = copies[own]
    table["angle"][extensions["block"]] = extensions["angle"]
    return table


def _jpeg_at(size: int, pixels: Array) -> Answer:
    """The largest JPEG file that is no larger, or else its smallest."""
    jpeg = dataclasses.replace(standard_codecs(["jpeg"])[0], settings=(1, 101))
    reached, decoded = at_size(jpeg, pixels, size)
    return {"bytes": reached, "psnr": _psnr(decoded, pixels), "picture": as_png(decoded)}


@routes.post("/trace")
def trace() -> Answer:
    """For each step until the bound is met: its number, bound, true distance and PSNR, as text."""
    original = uploaded_picture("original", _LONGEST).pixels
    start = _start(Ask(), original.shape[:2])
    readings = explain.trace(uploaded("file"), start, original=original, max_pixels=_MOST_PIXELS)
    return {"rows": [reading.cells() for reading in readings[: _MOST_STEPS + 1]]}


@routes.post("/step")
def step() -> Answer:
    """The decoder's picture after some steps, unsmoothed."""
    ask, decoder = Ask(), Decoder(Request(uploaded("file"), 1, _MOST_PIXELS))
    start, steps = _start(ask, decoder.request.shape), ask.whole("steps", 0, _MOST_STEPS)
    with Workers() as workers:
        found = decoder.run(workers, start, steps, smooth=False)
    return {"picture": as_png(Picture(found.pixels).narrowed().pixels)}


def _start(ask: Ask, shape: tuple[int, ...]) -> Array:
    name = ask.choice("start", (*_PLAIN_STARTS, "noise", "cat", "own"))
    if name == "own":
        return uploaded_picture("start", _LONGEST).flattened().pixels
    if name == "cat":
        return np.asarray(skimage.data.chelsea())
    if name == "noise":
        return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    return np.full((1, 1), _PLAIN_STARTS[name], np.uint8)


@functools.lru_cache(maxsize=1)
def _enlarged(data: bytes, scale: int) -> Array:
    return Picture(fic.decompress(data, scale=scale, max_pixels=_MOST_ENLARGED)).narrowed().pixels


@routes.post("/zoom")
def zoom() -> Answer:
    """Part of the attractor on a finer grid. The window is in pixels, with y downwards."""
    ask = Ask()
    scale = ask.whole("scale", 2, 8)
    large = _enlarged(uploaded("file"), scale)
    edges = np.array(ask.window("window")).reshape(2, 2) * scale
    left, top = np.clip(np.floor(edges[0]), 0, np.subtract(large.shape[1::-1], 1)).astype(int)
    width, height = np.clip(np.ceil(edges[1]) - (left, top), 1, _MOST_CROP).astype(int)
    crop = large[top : top + height, left : left + width]
    window = np.array([left, top, left + crop.shape[1], top + crop.shape[0]]) / scale
    return {"picture": as_png(crop), "window": window.tolist()}
