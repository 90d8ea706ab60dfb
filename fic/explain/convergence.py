"""Banach's iteration, watched: as an animation, and as numbers."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fic.codec.reconstruct.operator import max_distance
from fic.codec.reconstruct.textbook_operator import GREY
from fic.codec.request import Request
from fic.decode import Decoder
from fic.imaging import metrics
from fic.imaging.picture import Picture, from_array
from fic.imaging.pixel_format import pixel_format_of
from fic.imaging.reading import Source, picture_of
from fic.imaging.saving import to_gif
from fic.support import display
from fic.support.arrays import Array, Bytes
from fic.support.files import File, bytes_of, is_file
from fic.support.kernels.workers import Workers
from fic.support.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEADING = ("step", "proven bound", "true distance", "PSNR, dB")

_LEAST_DRAWN = 0.01


class Reading(NamedTuple):
    """How near the attractor one step is.

    Attributes:
        step: How often the maps have been applied. Step 0 is the start.
        bound: What the decoder can prove of `distance`. It is at most 255.
        distance: The largest difference from the attractor at any pixel of any plane, in grey
            levels. The attractor is itself computed, to within 0.004 if no |s| is above 15/16.
        psnr: In dB, of the picture before any smoothing; infinite if it is exact.
    """

    step: int
    bound: float
    distance: float
    psnr: float

    def cells(self) -> tuple[str, ...]:
        """As text. The bound is rounded up, so that it is still one."""
        psnr = f"{self.psnr:.2f}" if self.psnr < math.inf else "exact"
        bound = math.ceil(self.bound * 100) / 100
        return str(self.step), f"{bound:.2f}", f"{self.distance:.2f}", psnr


class Trace(tuple[Reading, ...]):
    """A `Reading` for each step, from the start on. It prints as a table."""

    def __repr__(self) -> str:
        rows = [HEADING, *(reading.cells() for reading in self)]
        return "\n".join(
            "  ".join(map(str.rjust, row, map(len, HEADING), strict=True)) for row in rows
        )

    def _repr_html_(self) -> str:
        return display.table((reading.cells() for reading in self), HEADING)

    def plot(self, ax: Axes | None = None, *, label: str = "") -> Axes:
        """Draw the true distance and, dashed, its bound. By default on pyplot's current axes."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        steps, bounds, distances, _ = zip(*self, strict=True)
        suffix = f", {label}" if label else ""
        shown = np.maximum(distances, _LEAST_DRAWN), np.maximum(bounds, _LEAST_DRAWN)
        (line,) = ax.semilogy(steps, shown[0], "o-", markersize=4, label=f"true distance{suffix}")
        ax.semilogy(steps, shown[1], "--", color=line.get_color(), label=f"proven bound{suffix}")
        ax.set(xlabel="step", ylabel="largest difference, in grey levels", ylim=(_LEAST_DRAWN, 300))
        ax.set_yticks([0.01, 0.1, 1, 10, 100, 255], ["≤ 0.01", "0.1", "1", "10", "100", "255"])
        ax.locator_params(axis="x", integer=True)
        ax.grid(alpha=0.25)
        ax.legend()
        return ax


def trace(
    data: File,
    start: Source | None = None,
    *,
    steps: int | None = None,
    original: Source | None = None,
    scale: float = 1,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Trace:
    """Iterate a `.fic` file as `animation` does, and read the bound, distance and PSNR each step.

    The PSNR is against the `original` if that is given, and else against the attractor.

    >>> import fic, skimage.data
    >>> readings = fic.explain.trace(fic.textbook.compress(skimage.data.coins()), start=0)
    >>> all(one.distance <= one.bound <= 255 for one in readings)
    True
    """
    decoder = Decoder(Request(bytes_of(data), scale, max_pixels))
    first = _start(start, steps, max_pixels)
    wanted = None if original is None else original_pixels(original, decoder, max_pixels)
    with Workers() as workers:
        return Trace(readings(decoder, workers, first, steps, wanted))


def readings(
    decoder: Decoder, workers: Workers, start: Array, steps: int | None, original: Array | None
) -> Iterator[Reading]:
    truths = decoder.attractors(workers)
    wanted = decoder.merged(truths, workers) if original is None else original
    for latest in decoder.steps(workers, start, steps):
        points = [step.point for step in latest]
        yield Reading(
            latest[0].number,
            max(step.bound for step in latest),
            max(map(max_distance, points, truths, strict=True)),
            metrics.psnr(decoder.merged(points, workers), wanted),
        )


def original_pixels(original: Source, decoder: Decoder, max_pixels: int) -> Array:
    """The original's levels, once it is known to be of the file's kind and size."""
    expected = decoder.file_header.pixel_format
    picture = picture_of(original, max_pixels, keep_type=expected.units is not None)
    found = replace(pixel_format_of(picture.pixels), units=picture.units)
    shape = decoder.request.shape
    if (str(found), picture.pixels.shape[:2]) != (str(expected), shape):
        raise ValueError(
            f"the original must be {expected} of shape {shape}, as the file decodes; "
            f"got {found} of shape {picture.pixels.shape[:2]}"
        )
    return picture.pixels


def _start(start: Source | None, steps: int | None, max_pixels: int) -> Bytes:
    if steps is not None and not (isinstance(steps, numbers.Integral) and int(steps) >= 0):
        raise ValueError(f"steps must be a whole number from 0 up, or None; got {steps!r}")
    if is_file(start):
        picture = picture_of(start, max_pixels)
    else:
        picture = from_array(
            np.atleast_2d(np.asarray(GREY if start is None else start)), max_pixels
        )
    return picture.narrowed().flattened().pixels


def animation(
    data: File,
    start: Source | None = None,
    *,
    steps: int | None = None,
    scale: float = 1,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> bytes:
    """A GIF of a `.fic` file's iteration from a picture, by default grey, to the finished result.

    It runs for `steps`, or until the bound is met. `start` is a grey level or a picture, which is
    stretched to fit. `scale` is as for `fic.decompress`.
    """
    decoder = Decoder(Request(bytes_of(data), scale, max_pixels))
    first = _start(start, steps, max_pixels)
    with Workers() as workers:
        pictures = decoder.frames(workers, first, steps)
        frames = [Picture(pixels).narrowed().flattened().pixels for pixels in pictures]
    return to_gif(frames, seconds=min(0.35, 8 / len(frames)), pause=1.5)
