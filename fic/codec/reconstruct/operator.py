"""From a code to its attractor: the operator, and the contraction that `ifs_core` iterates."""

import contextlib
import functools
import itertools
from collections.abc import Callable

import numpy as np

from fic.codec.model.blocks import COPIED, FLAT
from fic.codec.model.code import Code, Sketch
from fic.codec.prediction.domain_maps import (
    Painter,
    list_maps,
    paint_maps,
    paint_shrunk_maps,
    shrink,
    sweep,
)
from fic.codec.prediction.flat import find_means, paint_means
from fic.codec.prediction.same_size_maps import fit_copies, paint_copies, refresh_copies
from fic.codec.prediction.synthesis import details_of
from fic.ifs_core import Contraction, Step
from fic.support.arrays import Array, Floats
from fic.support.kernels.jit import kernel
from fic.support.kernels.simd import absolute, largest, load_some, maximum, splat
from fic.support.kernels.vector_types import LANES
from fic.support.kernels.workers import Workers, spans

SWEEPS = 4
TOLERANCE = 0.5  # grey levels
_FINEST_TOLERANCE = 2.0**-8  # about one level of 16 bits

# What float32 can add to one step, and to measuring it, on samples up to 255: see docs/proof.md.
ROUNDING = 2.0**-13

_PIXELS_A_JOB = 1 << 20


class Operator:
    """The maps of a code with their offsets fixed: a contraction in the maximum norm.

    One step paints the flat blocks, and the 2:1 maps from the picture before. Then it paints the
    same-size maps, in order, so that they take up what the 2:1 maps have just made.

    A file stores each block's mean, not its offset o. Subtracting the domain's current mean at
    every step would not be covered by the proof, so `SWEEPS` sweeps find the offsets first.

    Attributes:
        tolerance: How near the attractor the decoder must be proven to be.
        numbers: The places among the code's blocks of those that are not flat.
        maps: The mapped ones among those, as `fic.codec.prediction.domain_maps.MAP` records.
    """

    def __init__(self, code: Code, sketch: Sketch | None = None, *, once: bool = False) -> None:
        """A code with same-size maps needs its sketch. If the format's own `attractor` is to be
        found `once`, and nothing else, it is painted on that sketch.
        """
        header, blocks = code.header, code.blocks
        self.code, self._once = code, once
        self.tolerance = min(max(header.step_size / 4, _FINEST_TOLERANCE), TOLERANCE)
        self.numbers = np.flatnonzero(blocks["type"] != FLAT)
        self._made = blocks.take(self.numbers)
        self._made_means = self._means_of(self._made)
        self.maps = list_maps(self._made, self._made_means, header.width)
        self.factor = float(np.abs(self.maps["contrast"]).max(initial=0))
        self._details = {1: sketch.details} if sketch else {}  # by scale
        self._sketch = sketch.picture if sketch else None
        self._spare: list[Floats] = []  # a background for the first to need one
        if sketch is None or once:
            self._spare.append(sketch.picture if sketch else self._background(1))
        self._warm_half = shrink(sketch.picture if sketch else self._spare[0])
        sweep(self.maps, self._map_details(1), self._warm_half, SWEEPS)

    @functools.cached_property
    def means(self) -> Floats:
        """Each block's stored mean, if it has one."""
        return self._means_of(self.code.blocks)

    def _means_of(self, blocks: Array) -> Floats:
        header, means = self.code.header, np.empty(len(blocks), np.float32)
        find_means(blocks, header.mean_levels, header.height, header.width, means)
        return means

    @functools.cached_property
    def copy_offsets(self) -> Floats:
        """As `numbers`: the offsets that give same-size maps their means in the attractor."""
        picture = self.attractor(Workers(1)).point
        return fit_copies(self._made, self._made_means, self._details_at(1), picture)

    def apply(self, picture: Floats, scale: int, workers: Workers) -> Floats:
        """One step, on a picture `scale` times the code's size."""
        return self._paint(self._domains(picture, scale), self._background(scale), scale, workers)

    def start(self, workers: Workers, scale: int = 1) -> Floats:
        """The warm start as a whole picture."""
        picture = self._paint(self._warm_half, self._background(1), 1, workers)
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
        as_the_format_says = scale == 1 and start is None and tolerance is None
        if start is None and scale > 1:
            start = self.start(workers, scale)
        picture = self._background(scale)
        first = self._warm_half if start is None else self._domains(start, scale)
        fixed = first if start is None else self._domains(picture, scale)

        # Steps repaint only the maps, so two copies of the rest can take turns.
        sheets = itertools.cycle(
            fixed if turn and self._once else fixed.copy() for turn in range(2)
        )

        def apply(half: Floats) -> Floats:
            return self._paint_maps(paint_shrunk_maps, half, next(sheets), scale, workers)

        halved = Contraction(apply, max_distance, self.factor, ROUNDING)
        tolerance = self.tolerance if tolerance is None else tolerance
        last = halved.converge(first, tolerance=tolerance, watch=watch)
        self._paint(last.point, picture, scale, workers, fitting=as_the_format_says)
        bound = self.factor * last.bound + ROUNDING
        return Step(last.number + 1, picture, self.factor * last.moved, bound)

    def _domains(self, picture: Floats, scale: int) -> Floats:
        """The half-size picture that 2:1 maps read. It shows same-size maps as in the sketch."""
        if self._sketch is None:
            return shrink(picture)
        marks = (self.code.blocks["type"] >= COPIED).astype(np.float32)
        copied = np.empty_like(self._sketch)
        paint_means(self.code.blocks, marks, np.zeros_like(copied), 1, copied)
        pixels = picture.reshape(len(copied), scale, -1, scale)
        mixed = np.where(copied[:, None, :, None] > 0, self._sketch[:, None, :, None], pixels)
        return shrink(mixed.reshape(picture.shape))

    def _paint(
        self, half: Floats, picture: Floats, scale: int, workers: Workers, *, fitting: bool = False
    ) -> Floats:
        """Paint all maps on the background. Only the format's last step is `fitting` offsets."""
        self._paint_maps(paint_maps, half, picture, scale, workers)
        if self._sketch is not None and (len(self.maps) or scale > 1):
            blocks, details = self._made, self._details_at(scale)
            if fitting:
                refresh_copies(blocks, self._made_means, details, picture)
            else:
                paint_copies(blocks, self.copy_offsets, details, scale, picture)
        return picture

    def _paint_maps(
        self, paint: Painter, half: Floats, target: Floats, scale: int, workers: Workers
    ) -> Floats:
        size = max(len(self.maps) * _PIXELS_A_JOB // (4 * half.size + 1), 1)
        parts = (self.maps[start:stop] for start, stop in spans(len(self.maps), size))
        workers.map(lambda maps: paint(maps, self._map_details(scale), scale, half, target), parts)
        return target

    def _background(self, scale: int) -> Floats:
        """A new picture in which the flat blocks are right."""
        if scale == 1:
            with contextlib.suppress(IndexError):
                return self._spare.pop()
            if self._sketch is not None:
                return self._sketch.copy()
        header = self.code.header
        picture = np.empty((header.height * scale, header.width * scale), np.float32)
        paint_means(self.code.blocks, self.means, self._details_at(scale), scale, picture)
        return picture

    def _details_at(self, scale: int) -> Floats:
        if scale not in self._details:
            self._details[scale] = details_of(self.code, scale)
        return self._details[scale]

    def _map_details(self, scale: int) -> Floats | None:
        return self._details_at(scale) if self.code.header.has_coefficients else None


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
