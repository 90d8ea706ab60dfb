"""The operator of a textbook plane: every block becomes s·D + o. Plain NumPy, in float32."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fic.codec.model.constants import TRANSPOSE
from fic.codec.model.textbook_code import TextbookCode, cropped, turned
from fic.codec.reconstruct.bounds import PictureContraction
from fic.codec.reconstruct.operator import ROUNDING, TOLERANCE
from fic.codec.reconstruct.smoothing import as_samples
from fic.ifs_core import Step
from fic.imaging.samples import PEAK
from fic.support.arrays import Array, Floats, Samples
from fic.support.kernels.workers import Workers

GREY = 128

_PIXELS_AT_ONCE = 1 << 18


def averaged_pairs(picture: Floats) -> Floats:
    """The mean of every 2×2 square, at odd places too. A shrunk domain is every other one."""
    rows = picture[:-1] + picture[1:]
    means: Floats = rows[:, :-1] + rows[:, 1:]
    means *= np.float32(0.25)
    return means


def shrunk_domains(means: Floats, height: int, width: int) -> Floats:
    """A view of `averaged_pairs`: its [y, x] is the domain at (y, x), shrunk to height × width."""
    return sliding_window_view(means, (2 * height - 1, 2 * width - 1))[..., ::2, ::2]


class TextbookOperator:
    """Offers what `PlaneOperator` does. Its start is plain grey, and it smooths nothing."""

    def __init__(self, code: TextbookCode) -> None:
        self.shape, self.maps = code.shape, cropped(code)
        s = code.scheme.contrast(self.maps["contrast"])
        self.s = s.astype(np.float32)
        self.o = code.scheme.offset(self.maps["offset"], s).astype(np.float32)
        self.factor = float(abs(s).max())
        # Maps that differ only in their places and numbers are applied together.
        kinds = np.array([self.maps[name] for name in ("height", "width", "isometry")] + [s != 0])
        order = np.lexsort(kinds)
        self._groups = np.split(order, np.flatnonzero(np.diff(kinds[:, order]).any(axis=0)) + 1)

    def apply(self, picture: Floats, scale: int = 1) -> Floats:
        """One step, on a picture `scale` times the plane's size."""
        means, result = averaged_pairs(picture), np.empty_like(picture)
        for numbers in self._batches(scale):
            maps, blocks = self.maps[numbers], self.o[numbers, None, None]
            height, width, isometry = maps[["height", "width", "isometry"]][0].item()
            sides = scale * height, scale * width
            if self.s[numbers[0]]:
                pool = shrunk_domains(means, *(sides[::-1] if isometry & TRANSPOSE else sides))
                domains = pool[scale * maps["domain_y"], scale * maps["domain_x"]]
                blocks = self.s[numbers, None, None] * turned(domains, isometry) + blocks
            places = sliding_window_view(result, sides, writeable=True)
            places[scale * maps["y"], scale * maps["x"]] = blocks
        return result.clip(0, PEAK, out=result)

    def _batches(self, scale: int) -> Iterator[Array]:
        for group in self._groups:
            first = self.maps[group[0]]
            count = max(_PIXELS_AT_ONCE // int(scale**2 * first["height"] * first["width"]), 1)
            yield from (group[start : start + count] for start in range(0, len(group), count))

    def contraction(self, workers: Workers, scale: int = 1) -> PictureContraction:
        return PictureContraction(
            partial(self.apply, scale=scale), _distance, self.factor, ROUNDING
        )

    def start(self, workers: Workers, scale: int = 1) -> Floats:
        return np.full((scale * self.shape[0], scale * self.shape[1]), GREY, np.float32)

    def converge(
        self,
        workers: Workers,
        scale: int,
        start: Floats | None,
        tolerance: float | None = None,
        watch: Callable[[Step[Floats]], None] | None = None,
    ) -> Step[Floats]:
        first = self.start(workers, scale) if start is None else start
        tolerance = TOLERANCE if tolerance is None else tolerance
        return self.contraction(workers, scale).converge(first, tolerance=tolerance, watch=watch)

    def attractor(
        self, workers: Workers, scale: int, start: Floats | None, tolerance: float | None
    ) -> Floats:
        return self.converge(workers, scale, start, tolerance).point

    def finish(self, picture: Floats, scale: int, workers: Workers) -> Samples:
        return as_samples(picture)


def _distance(first: Floats, second: Floats) -> float:
    difference = first - second
    return float(max(difference.max(), -difference.min()))
