"""The benchmark's numbers: curves, the summary and the CSV file."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from fic.bench.bjontegaard import bd_rate
from fic.support.arrays import Array

Point = dict[str, Any]

ANCHOR = "jpeg2000"
_GREY_SPAN, _COLOUR_SPAN = (ANCHOR, (0.125, 1.0)), ("jpeg", (0.25, 1.5))  # in bpp
_SCORE_SPAN = (40.0, 85.0)
_TIMED_BPP = 0.5
_COLUMNS = (
    *("image", "codec", "version", "setting", "bytes", "bpp", "psnr", "ssim"),
    *("encode_s", "decode_s", "cpu", "ssimulacra2"),
)


def curves(points: list[Point], *measures: str) -> dict[str, dict[str, Array]]:
    """By codec and picture, rows of bpp and the measures, by rising bpp. None becomes NaN."""
    rows: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for point in sorted(points, key=lambda point: point["bpp"]):
        rows[point["codec"]][point["image"]].append([point[key] for key in ("bpp", *measures)])
    order = dict.fromkeys(point["codec"] for point in points)
    return {codec: {name: np.array(c, float) for name, c in rows[codec].items()} for codec in order}


def anchor_in(summary: Mapping[str, Any]) -> str:
    """The codec to measure against: the usual one or, if that did not run, the first."""
    return ANCHOR if ANCHOR in summary else next(iter(summary), "")


def at_rates(curve: Array, rates: Any) -> Array:
    """A curve's measure at some bpp. Outside the curve it is that of the nearer end."""
    return np.asarray(np.interp(np.log(rates), np.log(curve[:, 0]), curve[:, 1]))


def summary(
    points: list[Point], containers: Mapping[str, int], *, colour: bool, perceptual: bool
) -> dict[str, dict[str, Any]]:
    """For each codec: its mean BD-rates against each other one, and its median times at 0.5 bpp."""
    table: dict[str, dict[str, Any]] = {
        codec: {"container_bytes": containers.get(codec)} for codec in curves(points)
    }
    bare = [_without_container(point, containers.get(point["codec"], 0)) for point in points]
    wanted = {"bd_rate": (points, "psnr"), "bd_rate_ssim": (points, "ssim")}
    wanted |= {"bd_rate_ssimulacra2": (points, "ssimulacra2")} if perceptual else {}
    for key, (own, metric) in (wanted | {"bd_rate_without_container": (bare, "psnr")}).items():
        spans = _spans(points, metric, colour=colour)
        for codec, rates in _bd_rates(_qualities(own, metric), spans).items():
            table[codec][key] = rates
    for key in ("encode_s", "decode_s"):
        for codec, by_image in curves(points, key).items():
            times = [at_rates(curve, _TIMED_BPP) for curve in by_image.values()]
            table[codec][key] = float(np.median(times))
    return table


def _without_container(point: Point, container: int) -> Point:
    return point | {"bpp": point["bpp"] * max(point["bytes"] - container, 1) / point["bytes"]}


def _qualities(points: list[Point], metric: str) -> dict[str, dict[str, Array]]:
    """SSIM crowds towards 1, so it is taken in dB."""
    found = curves(points, metric)
    if metric == "ssim":
        for curve in (curve for by_image in found.values() for curve in by_image.values()):
            with np.errstate(divide="ignore", invalid="ignore"):
                curve[:, 1] = -10 * np.log10(1 - curve[:, 1])
    return found


def _spans(points: list[Point], metric: str, *, colour: bool) -> dict[str, tuple[float, float]]:
    """By picture, the qualities that count: those of a gauge codec between two rates."""
    if metric == "ssimulacra2":
        return {point["image"]: _SCORE_SPAN for point in points}
    gauge, span = _COLOUR_SPAN if colour else _GREY_SPAN
    return {
        name: tuple(np.nan_to_num(at_rates(curve, span), nan=math.inf))
        for name, curve in _qualities(points, metric).get(gauge, {}).items()
    }


def _bd_rates(
    quality: dict[str, dict[str, Array]], spans: dict[str, tuple[float, float]]
) -> dict[str, dict[str, float | None]]:
    def mean(own: dict[str, Array], other: dict[str, Array]) -> float | None:
        rates = [
            bd_rate(own[name], other[name], span=spans.get(name, (0, math.inf)))
            for name in own
            if name in other
        ]
        known = [rate for rate in rates if rate is not None]
        return float(np.mean(known)) if known else None

    return {
        codec: {anchor: mean(quality[codec], quality[anchor]) for anchor in quality}
        for codec in quality
    }


def mean_curves(points: list[Point], metric: str = "psnr") -> dict[str, Array]:
    """By codec, the mean bpp and the mean of a metric at each setting, as papers publish them."""
    rows: dict[str, dict[float, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    for point in points:
        rows[point["codec"]][point["setting"]].append([point["bpp"], point[metric]])
    count = len({point["image"] for point in points})
    return {
        codec: np.reshape(
            [np.array(one, float).mean(0) for one in own.values() if len(one) == count], (-1, 2)
        )
        for codec, own in rows.items()
    }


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
