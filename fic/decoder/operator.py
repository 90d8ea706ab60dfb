"""From a code to its attractor: the operator, and the contraction that `ifs_core` iterates."""

import contextlib
import itertools
from collections.abc import Callable

import numpy as np

from fic.decoder import painting
from fic.decoder.painting import shrink
from fic.decoder.synthesis import paint_coefficients
from fic.ifs_core import Contraction, Step
from fic.kernels.buffer_pool import Allocator, fresh
from fic.kernels.jit import kernel
from fic.kernels.simd import absolute, largest, load_some, maximum, splat
from fic.kernels.vector_types import LANES
from fic.kernels.workers import Workers, spans
from fic.model.code import Code, contraction_factor
from fic.support.arrays import Floats

SWEEPS = 4
TOLERANCE = 0.5  # grey levels
_FINEST_TOLERANCE = 2.0**-8  # about one level of 16 bits

# What float32 can add to one step, and to measuring it, on samples up to 255: see docs/proof.md.
ROUNDING = 2.0**-13

_PIXELS_A_JOB = 1 << 20


class Operator:
    """The maps of a code with their offsets fixed: a contraction in the maximum norm.

    A file stores each block's mean, not its offset o. Subtracting the domain's current mean at
    every step would not be covered by the proof, so `SWEEPS` sweeps find the offsets first.

    Attributes:
        tolerance: How near the attractor the decoder must be proven to be.
        means: Each block's stored mean.
        maps: The mapped blocks, as `painting.MAP` records.
    """

    def __init__(self, code: Code, allocate: Allocator = fresh) -> None:
        header, self._allocate = code.header, allocate
        self.code, self.factor = code, contraction_factor(code)
        self.means = np.empty(len(code.blocks), np.float32)
        self.tolerance = min(max(header.step_size / 4, _FINEST_TOLERANCE), TOLERANCE)
        painting.find_means(
            code.blocks, header.mean_levels, header.height, header.width, self.means
        )
        self.maps = painting.list_maps(code.blocks, self.means)
        self._details: dict[int, Floats] = {}  # by scale, in a hybrid code
        self._spare: list[Floats] = []
        self._spare.append(self._paint_flat(1, allocate))
        self._warm_half = shrink(self._spare[0], allocate)
        painting.sweep(self.maps, self._details.get(1), self._warm_half, SWEEPS)

    def contraction(self, workers: Workers, scale: int = 1) -> Contraction[Floats]:
        """The operator on pictures `scale` times the code's size."""

        def apply(picture: Floats) -> Floats:
            flat = self._paint_flat(scale)
            return self._paint(painting.paint_maps, shrink(picture), flat, scale, workers)

        return Contraction(apply, max_distance, self.factor, ROUNDING)

    def start(self, workers: Workers, scale: int = 1) -> Floats:
        """The warm start as a whole picture."""
        picture = self._paint(painting.paint_maps, self._warm_half, self._paint_flat(1), 1, workers)
        return picture.repeat(scale, axis=0).repeat(scale, axis=1)

    def attractor(
        self,
        workers: Workers,
        scale: int = 1,
        start: Floats | None = None,
        tolerance: float | None = None,
        watch: Callable[[Step[Floats]], None] | None = None,
    ) -> Step[Floats]:
        """Iterate until the fixed point is proven to be within `tolerance` at every pixel.

        The operator reads only the shrunk picture, so every step but the last runs at half size.
        """
        if start is None and scale > 1:
            start = self.start(workers, scale)
        first = self._warm_half if start is None else shrink(start)
        picture = self._paint_flat(scale, self._allocate)
        background = first if start is None else shrink(picture)

        # Steps repaint only the maps, so two copies of the background can take turns.
        sheets = itertools.cycle(self._copy(background) for _ in range(2))

        def apply(half: Floats) -> Floats:
            return self._paint(painting.paint_shrunk_maps, half, next(sheets), scale, workers)

        halved = Contraction(apply, max_distance, self.factor, ROUNDING)
        tolerance = self.tolerance if tolerance is None else tolerance
        last = halved.converge(first, tolerance=tolerance, watch=watch)
        self._paint(painting.paint_maps, last.point, picture, scale, workers)
        bound = self.factor * last.bound + ROUNDING
        return Step(last.number + 1, picture, self.factor * last.moved, bound)

    def _copy(self, picture: Floats) -> Floats:
        copy = self._allocate(picture.shape)
        copy[:] = picture
        return copy

    def _paint_flat(self, scale: int, allocate: Allocator = fresh) -> Floats:
        """Every block without its domain. At scale 1, the first caller gets the one painted."""
        if scale == 1:
            with contextlib.suppress(IndexError):
                return self._spare.pop()
        header = self.code.header
        picture = allocate((header.height * scale, header.width * scale))
        painting.paint_flat(self.code.blocks, self.means, scale, picture)
        if header.has_coefficients:
            details = allocate(picture.shape)
            paint_coefficients(self.code, self.means, scale, picture, details)
            self._details[scale] = details
        return picture

    def _paint(
        self, paint: painting.Painter, half: Floats, target: Floats, scale: int, workers: Workers
    ) -> Floats:
        size = max(len(self.maps) * _PIXELS_A_JOB // (4 * half.size + 1), 1)
        parts = (self.maps[start:stop] for start, stop in spans(len(self.maps), size))
        workers.map(lambda maps: paint(maps, self._details.get(scale), scale, half, target), parts)
        return target


def max_distance(first: Floats, second: Floats) -> float:
    return float(_max_distance(first.ravel(), second.ravel()))


@kernel
def _max_distance(first: Floats, second: Floats) -> float:
    farthest = splat(0)
    for index in range(0, len(first), LANES):
        left = len(first) - index
        difference = load_some(first, index, left) - load_some(second, index, left)
        farthest = maximum(farthest, absolute(difference))
    return float(largest(farthest))
