"""From the bytes of a file to a picture.

1. The container is checked, and cut into its planes' payloads.
2. Each payload is range-decoded to a code: a tree of blocks, each with its map.
3. The code's operator is iterated until Banach's bound proves the attractor to be near.
4. The attractor is smoothed, and the planes are merged into channels.
"""

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from fic.decoder import smoothing
from fic.decoder.operator import TOLERANCE, Operator
from fic.format import container, stream
from fic.ifs_core import Step
from fic.imaging import channels
from fic.imaging.resizing import resized
from fic.kernels.buffer_pool import BufferPool
from fic.kernels.workers import Progress, Workers, unwatched
from fic.model.pixel_format import PixelFormat
from fic.model.samples import SAMPLE_UNIT, WHITE
from fic.support.arrays import Array, Floats, Samples
from fic.support.limits import DEFAULT_MAX_PIXELS, check_pixel_limit


def decompress(
    data: bytes,
    *,
    scale: float = 1,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Array:
    """Decode the bytes of a `.fic` file to a uint8 array, or uint16 if the original was.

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
        return Decoder(data, scale, max_pixels).run(workers).pixels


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
        self.file_header, self._planes = container.unwrap(data)
        height, width, self.grid = self.file_header.height, self.file_header.width, math.ceil(scale)
        self.grid_shape = height * self.grid, width * self.grid
        check_pixel_limit(*self.grid_shape, max_pixels)
        self.shape = tuple(max(1, int(side * float(scale) + 0.5)) for side in (height, width))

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
        starts = None if start is None else self._starts(start)
        share, buffers = 1 / len(self._planes), BufferPool()

        def decode(number: int) -> tuple[Samples, int, float]:
            with buffers.lending() as allocate:
                return iterate(number, Operator(stream.unpack(self._planes[number]), allocate))

        def iterate(number: int, operator: Operator) -> tuple[Samples, int, float]:
            progress(0.5 * share)
            first = None if starts is None else starts[number]
            watch = _watcher(lambda part: progress(0.25 * share * part), steps)
            if first is None or steps is None:
                last = operator.attractor(workers, self.grid, first, watch=watch)
            else:
                contraction = operator.contraction(workers, self.grid)
                last = Step(0, first, 0.0, contraction.collage_bound(first))
                for _, last in zip(range(steps), contraction.iterate(first), strict=False):
                    watch(last)
            if last.number == 0 or not smooth:
                return smoothing.as_samples(last.point), last.number, last.bound
            samples = smoothing.finish(operator.code, last.point, self.grid, workers)
            progress(0.25 * share)
            return samples, last.number, last.bound

        planes, counts, bounds = zip(*workers.map(decode, range(len(self._planes))), strict=True)
        return Decoded(self._picture(planes), max(counts), max(bounds))

    def frames(self, workers: Workers, start: Array, steps: int | None) -> Iterator[Array]:
        """The start, each step until the bound is met or `steps` are taken, and the result."""
        points = self._starts(start)
        operators = [Operator(stream.unpack(plane)) for plane in self._planes]
        pairs = zip(operators, points, strict=True)
        runs = [one.contraction(workers, self.grid).iterate(point) for one, point in pairs]
        taken, proven = 0, False
        while True:
            yield self._picture([smoothing.as_samples(point) for point in points])
            if proven if steps is None else taken == steps:
                break
            latest, taken = [next(run) for run in runs], taken + 1
            points = [step.point for step in latest]
            proven = all(step.bound <= TOLERANCE for step in latest)
        if taken:
            pairs = zip(operators, points, strict=True)
            yield self._picture([smoothing.finish(o.code, p, self.grid, workers) for o, p in pairs])

    def _picture(self, planes: Sequence[Samples]) -> Array:
        return resized(channels.merge(planes, self.file_header.pixel_format), self.shape)

    def _starts(self, start: Array) -> list[Floats]:
        pixel_format = self.file_header.pixel_format
        picture = Image.fromarray(resized(start, self.grid_shape))
        pixels = np.asarray(picture.convert("RGB" if pixel_format.colour else "L"))
        planes = channels.split(pixels, PixelFormat(pixel_format.colour))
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
