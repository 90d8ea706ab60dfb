"""The operator of a textbook plane: every block becomes s·D + o. Plain NumPy, in float32."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fic.codec.model.constants import TRANSPOSE
from fic.codec.model.textbook_code import TextbookCode, cropped, domain_sides, turned
from fic.codec.reconstruct.bounds import PictureContraction
from fic.codec.reconstruct.operator import ROUNDING, TOLERANCE
from fic.codec.reconstruct.smoothing import as_samples
from fic.ifs_core import Step
from fic.imaging.samples import PEAK, SAMPLE_UNIT
from fic.support.arrays import Array, Floats, Samples
from fic.support.kernels.workers import Workers

GREY = 128

_SETTLING_STEPS = 8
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


def running_sums(picture: Array, dtype: type) -> Array:
    """Its [y, x] is the sum of all that lies above row y and left of column x."""
    return np.pad(picture.cumsum(0, dtype).cumsum(1, dtype), (1, 0))


def sums_in(sums: Array, y: Array, x: Array, height: Array | int, width: Array | int) -> Array:
    """Of rectangles, from `running_sums`. What lies past the picture's edges counts as 0."""
    edges = (y, y + height), (x, x + width)
    (top, bottom), (left, right) = map(np.minimum, edges, np.subtract(sums.shape, 1), strict=True)
    return np.asarray(sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left])


def smoothed(picture: Floats, maps: Array, limit: int, scale: int = 1) -> Floats:
    """Pixels that face each other across a block's edge each go a quarter of the way, if near."""
    owners = np.empty(picture.shape, np.int32)
    places = scale * np.column_stack([maps[name] for name in ("y", "x", "height", "width")])
    for number, (y, x, height, width) in enumerate(places.tolist()):
        owners[y : y + height, x : x + width] = number
    result = picture.copy()
    for old, new, own in ((picture.T, result.T, owners.T), (picture, result, owners)):
        change = ((old[scale:] - old[:-scale]) * np.float32(0.25)).clip(-limit, limit)
        change *= own[scale:] != own[:-scale]
        new[scale:] -= change
        new[:-scale] += change
    return result


class TextbookOperator:
    """Offers what `PlaneOperator` does. Its start is plain grey."""

    def __init__(self, code: TextbookCode) -> None:
        self.shape, self.maps = code.shape, cropped(code)
        s = code.scheme.contrast(self.maps["contrast"])
        self.s = s.astype(np.float32)
        self.factor, self.smoothing = float(abs(s).max()), code.scheme.smoothing
        # Maps that differ only in their places and numbers are applied together.
        kinds = np.array([self.maps[name] for name in ("height", "width", "isometry")] + [s != 0])
        order = np.lexsort(kinds)
        self._groups = np.split(order, np.flatnonzero(np.diff(kinds[:, order]).any(axis=0)) + 1)
        if code.scheme.means:
            self._settle(code.scheme.mean(self.maps).astype(np.float32))
        else:
            self.o = code.scheme.offset(self.maps["offset"], s).astype(np.float32)

    def _settle(self, means: Floats) -> None:
        """Find the offsets that give the blocks these means. They then stay fixed.

        o = mean − s·(the domain's mean) needs the picture, so a few steps sketch it, from grey.
        """
        picture, (heights, widths) = np.full(self.shape, GREY, np.float32), domain_sides(self.maps)
        for step in range(_SETTLING_STEPS):
            picture = self.apply(picture) if step else picture
            sums = running_sums(as_samples(picture), np.int64)
            totals = sums_in(sums, self.maps["domain_y"], self.maps["domain_x"], heights, widths)
            domain_means = totals / (heights * widths * SAMPLE_UNIT)
            self.o = (means - self.s * domain_means).astype(np.float32)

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
        if self.smoothing:
            picture = smoothed(picture, self.maps, self.smoothing, scale)
        return as_samples(picture)


def _distance(first: Floats, second: Floats) -> float:
    difference = first - second
    return float(max(difference.max(), -difference.min()))
