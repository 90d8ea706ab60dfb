"""The benchmark's numbers: curves, the summary and the CSV file."""

import csv
import io
import math
from collections import defaultdict
from typing import Any

import numpy as np

from fic.bench.bjontegaard import bd_rate
from fic.support.arrays import Array

Point = dict[str, Any]

ANCHOR = "jpeg2000"
_GREY_SPAN, _COLOUR_SPAN = (ANCHOR, (0.125, 1.0)), ("jpeg", (0.25, 1.5))  # in bpp
_TIMED_BPP = 0.5
_COLUMNS = (
    *("image", "codec", "version", "setting", "bytes", "bpp", "psnr", "ssim"),
    *("encode_s", "decode_s", "cpu"),
)


def curves(points: list[Point], *measures: str) -> dict[str, dict[str, Array]]:
    """By codec and picture, rows of bpp and the measures, by rising bpp. None becomes NaN."""
    rows: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for point in sorted(points, key=lambda point: point["bpp"]):
        rows[point["codec"]][point["image"]].append([point[key] for key in ("bpp", *measures)])
    order = dict.fromkeys(point["codec"] for point in points)
    return {codec: {name: np.array(c, float) for name, c in rows[codec].items()} for codec in order}


def at_rates(curve: Array, rates: Any, *, clamped: bool = False) -> Array:
    """A curve's measure at some bpp. Outside the curve it is NaN or, if clamped, its end's."""
    beyond = None if clamped else math.nan
    return np.asarray(np.interp(np.log(rates), np.log(curve[:, 0]), curve[:, 1], beyond, beyond))


def summary(points: list[Point], *, colour: bool) -> dict[str, dict[str, Any]]:
    """For each codec: its mean BD-rate against each other one, and its median times at 0.5 bpp.

    BD-rates cover the PSNR in which JPEG 2000 spends 0.125 to 1 bpp or, in colour, JPEG spends
    0.25 to 1.5; and all that two codecs share if that one did not run.
    """
    quality = curves(points, "psnr")
    gauge, span = _COLOUR_SPAN if colour else _GREY_SPAN
    spans = {
        name: tuple(np.nan_to_num(at_rates(curve, span, clamped=True), nan=math.inf))
        for name, curve in quality.get(gauge, {}).items()
    }

    def mean_bd_rate(codec: str, anchor: str) -> float | None:
        shared = [name for name in quality[codec] if name in quality[anchor]]
        rates = [
            bd_rate(
                quality[codec][name], quality[anchor][name], span=spans.get(name, (0, math.inf))
            )
            for name in shared
        ]
        known = [rate for rate in rates if rate is not None]
        return float(np.mean(known)) if known else None

    table: dict[str, dict[str, Any]] = {
        codec: {"bd_rate": {anchor: mean_bd_rate(codec, anchor) for anchor in quality}}
        for codec in quality
    }
    for key in ("encode_s", "decode_s"):
        for codec, by_image in curves(points, key).items():
            times = [at_rates(curve, _TIMED_BPP, clamped=True) for curve in by_image.values()]
            table[codec][key] = float(np.median(times))
    return table


def as_csv(results: dict[str, Any]) -> str:
    """A row a point. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for point in results["points"]:
        row = point | {"version": results["versions"][point["codec"]]}
        writer.writerow(_inert(row[column]) for column in _COLUMNS)
    return text.getvalue()


def _inert(value: Any) -> Any:
    runs = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r", "\n")
    )
    return f"'{value}" if runs else value
