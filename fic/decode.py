"""From the bytes of a file to a picture.

1. The container is checked, and cut into the payloads of its planes' parts.
2. Each payload is range-decoded to a code: a tree of blocks, each with its map. In version 2
   that also paints a first sketch of the picture.
3. The code's operator is iterated until Banach's bound proves the attractor to be near.
4. The parts' attractors are joined and smoothed, and the planes are merged into channels.
"""

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fic.decoder.mosaic import Mosaic
from fic.decoder.operator import ROUNDING, TOLERANCE, Operator, max_distance
from fic.decoder.plane import PlaneOperator, piece_of
from fic.decoder.smoothing import Smoother, as_samples
from fic.format import container, stream
from fic.format.container import PackedPlane
from fic.ifs_core import Contraction, Step
from fic.imaging import channels, metadata, thin
from fic.imaging.picture import Picture
from fic.imaging.resizing import resized
from fic.kernels.workers import Progress, Workers, portion, unwatched
from fic.model.parts import scaled
from fic.model.samples import PEAK, SAMPLE_UNIT, WHITE
from fic.support.arrays import Array, Floats, Samples
from fic.support.limits import DEFAULT_MAX_PIXELS, check_pixel_limit


def decompress(
    data: bytes,
    *,
    scale: float = 1,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Array:
    """Decode the bytes of a `.fic` file to an array: uint8, uint16, or the original's own type.

    Its shape is (height, width) for grey, with a last axis of 2 for grey and alpha, 3 for RGB
    and 4 for RGBA.

    Args:
        data: The file's bytes.
        scale: The result's size over the original's. A whole scale computes the attractor on a
            grid that much finer; any other is reduced from the next whole scale up.
        threads: How many to use; by default one a core. The pixels do not depend on it.
        max_pixels: The most pixels that the grid may have.

    Raises:
        FormatError: The data is foreign, damaged, from a newer version, or over the limit.

    >>> import fic, skimage.data
    >>> data = fic.compress(skimage.data.coins())
    >>> fic.decompress(data).shape, fic.decompress(data, scale=2).shape
    ((303, 384), (606, 768))
    """
    with Workers(threads) as workers:
        decoder = Decoder(data, scale, max_pixels)
        return decoder.picture_of(decoder.run(workers).pixels).values


class Decoded(NamedTuple):
    """A picture, and the most steps and the largest bound among its planes."""

    pixels: Array
    steps: int
    bound: float


class Decoder:
    """A checked file, to be decoded at one scale.

    A `start` is a uint8 picture, grey or RGB, of any size. Alpha starts opaque.

    Attributes:
        grid: The whole scale at which the maps are iterated.
        grid_shape: The height and width at that scale.
        shape: The result's height and width.
    """

    def __init__(self, data: bytes, scale: float, max_pixels: int) -> None:
        check_scale(scale)
        self._scale = float(scale)
        self.file_header, self._planes = container.unwrap(data)
        height, width, self.grid = self.file_header.height, self.file_header.width, math.ceil(scale)
        self.grid_shape = height * self.grid, width * self.grid
        check_pixel_limit(*self.grid_shape, max_pixels)
        self.shape = tuple(max(1, int(side * float(scale) + 0.5)) for side in (height, width))

    def picture_of(self, pixels: Array) -> Picture:
        """Decoded pixels, with the file's units and metadata."""
        chunks = metadata.at_scale(self.file_header.metadata, self._scale)
        return Picture(pixels, chunks, units=self.file_header.pixel_format.units)

    def run(
        self,
        workers: Workers,
        start: Array | None = None,
        steps: int | None = None,
        progress: Progress = unwatched,
        *,
        smooth: bool = True,
    ) -> Decoded:
        """Iterate until the bound is met or, from a `start`, for a number of steps."""
        starts = [None] * len(self._planes) if start is None else self._starts(start)

        def decode(number: int) -> tuple[Samples, int, float]:
            advance = portion(progress, 1 / len(self._planes))
            return self._plane(
                self._planes[number], starts[number], steps, workers, advance, smooth
            )

        # A plane of many parts keeps every thread busy, and one at a time needs less memory.
        over = Workers(1) if len(self._planes[0].regions) > 4 else workers
        planes, counts, bounds = zip(*over.map(decode, range(len(self._planes))), strict=True)
        return Decoded(self._picture(planes, workers), max(counts), max(bounds))

    def _plane(
        self,
        plane: PackedPlane,
        start: Floats | None,
        steps: int | None,
        workers: Workers,
        progress: Progress,
        smooth: bool,
    ) -> tuple[Samples, int, float]:
        mosaic, smoother = Mosaic(*self.grid_shape), Smoother(plane.header)
        share = 1 / len(plane.regions)

        def decode_part(number: int) -> tuple[int, float]:
            region, (code, sketch) = plane.regions[number], stream.read(plane.part(number))
            progress(0.5 * share)
            watch = _watcher(portion(progress, 0.25 * share), steps)
            first = piece_of(start, region, self.grid)
            operator = Operator(code, sketch, once=first is None and self.grid == 1)
            last = self._iterated(operator, first, steps, workers, watch)
            mosaic.put(scaled(region, self.grid), last.point)
            smoother.add(region, code)
            return last.number, last.bound

        counts, bounds = zip(*workers.map(decode_part, range(len(plane.regions))), strict=True)
        if smooth and max(counts) > 0:
            samples = smoother.finish(mosaic.picture, self.grid, workers)
        else:
            samples = as_samples(mosaic.picture)
        progress(0.25)
        return samples, max(counts), max(bounds)

    def _iterated(
        self,
        operator: Operator,
        start: Floats | None,
        steps: int | None,
        workers: Workers,
        watch: Callable[[Step[Floats]], None],
    ) -> Step[Floats]:
        if start is None or steps is None:
            return operator.attractor(workers, self.grid, start, watch=watch)
        apply = partial(operator.apply, scale=self.grid, workers=workers)
        contraction = Contraction(apply, max_distance, operator.factor, ROUNDING)
        last = Step(0, start, 0.0, contraction.collage_bound(start))
        for _, last in zip(range(steps), contraction.iterate(start), strict=False):
            watch(last)
        return last

    def frames(self, workers: Workers, start: Array, steps: int | None) -> Iterator[Array]:
        """The start, each step until the bound is met or `steps` are taken, and the result."""
        points, operators = self._starts(start), [PlaneOperator(plane) for plane in self._planes]
        pairs = zip(operators, points, strict=True)
        runs = [one.contraction(workers, self.grid).iterate(point) for one, point in pairs]
        taken, proven = 0, False
        while True:
            yield self._picture([as_samples(point) for point in points], workers)
            if proven if steps is None else taken == steps:
                break
            latest, taken = [next(run) for run in runs], taken + 1
            points = [step.point for step in latest]
            proven = all(step.bound <= TOLERANCE for step in latest)
        if taken:
            pairs = zip(operators, points, strict=True)
            planes = [one.smoother.finish(point, self.grid, workers) for one, point in pairs]
            yield self._picture(planes, workers)

    def _picture(self, planes: Sequence[Samples], workers: Workers) -> Array:
        return resized(channels.merge(planes, self.file_header.pixel_format, workers), self.shape)

    def _starts(self, start: Array) -> list[Floats]:
        pixel_format = self.file_header.pixel_format
        mode = "RGB" if pixel_format.colour else "L"
        pixels = thin.converted(resized(start, self.grid_shape), lambda image: image.convert(mode))
        planes = channels.split(
            pixels, replace(pixel_format, alpha=False, deep=False, low=0, high=PEAK)
        )
        planes += [np.full(self.grid_shape, WHITE, np.uint16)] * pixel_format.alpha
        return [np.divide(plane, SAMPLE_UNIT, dtype=np.float32) for plane in planes]


def check_scale(scale: float) -> None:
    if isinstance(scale, bool) or not isinstance(scale, numbers.Real):
        raise TypeError(f"scale must be a number; got {scale!r}")
    if not 0 < float(scale) < math.inf:
        raise ValueError(f"scale must be a finite number above 0; got {scale}")


def _watcher(progress: Progress, steps: int | None) -> Callable[[Step[Floats]], None]:
    """Count the steps or, with no number set, the orders of magnitude that the bound has fallen."""
    worst, done = 4096, 0.0

    def watch(step: Step[Floats]) -> None:
        nonlocal done
        fallen = math.log(worst / max(step.bound, TOLERANCE)) / math.log(worst / TOLERANCE)
        share = step.number / steps if steps else fallen
        progress(share - done)
        done = share

    return watch
