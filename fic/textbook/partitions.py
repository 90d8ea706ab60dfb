"""The two ways to choose a plane's blocks: by a tolerance, or to fill a number of bytes."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fic.codec.model.textbook_code import MAP, Scheme, TextbookCode, bits_for, quadtree
from fic.support.arrays import Array, Floats
from fic.support.kernels.workers import Progress, spans
from fic.textbook.matching import MATCH, Matcher, Pool
from fic.textbook.searches import Finder

_PIXELS_AT_ONCE = 1 << 19


class PlaneSearch:
    """Finds the best maps of a plane's squares, when it is asked for them.

    Attributes:
        matches: By size, a `MATCH` for each square of that size's grid, once it is searched.
    """

    def __init__(
        self, plane: Floats, scheme: Scheme, search: Callable[[Pool], Finder], progress: Progress
    ) -> None:
        self.shape, self.scheme, self.comparisons = (len(plane), plane.shape[1]), scheme, 0
        self._plane, self._search, self._progress = plane, search, progress
        self.matches = {
            size: np.zeros([-(-side // size) for side in self.shape], MATCH)
            for size in scheme.sizes
        }

    def pool_size(self, size: int) -> int:
        return math.prod(self.scheme.pool_shape(self.shape, size))

    def find(self, size: int, y: Array, x: Array) -> Array:
        """Search for these squares, and return their mean squared errors.

        Where a square reaches past the picture, the picture's edge is repeated to fill it.
        """
        share = 1 / len(self.matches)
        if len(y) == 0:
            self._progress(share)
            return np.zeros(0)
        padded = np.pad(self._plane, [(0, -side % size) for side in self.shape], "edge")
        squares = sliding_window_view(padded, (size, size))
        find = self._search(Pool(self._plane, size, self.scheme)) if self.pool_size(size) else None
        for start, stop in spans(len(y), _PIXELS_AT_ONCE // size**2):
            rows, columns = y[start:stop], x[start:stop]
            matcher = Matcher(squares[rows, columns], self.scheme)
            if find:
                find(matcher)
            self.matches[size][rows // size, columns // size] = matcher.best
            self.comparisons += matcher.comparisons
            self._progress(share * (stop - start) / len(y))
        return np.asarray(self.matches[size]["error"][y // size, x // size] / size**2)

    def maps(self, size: int, y: Array, x: Array) -> Array:
        """The `MAP` records of squares that have been searched."""
        found, maps = self.matches[size][y // size, x // size], np.zeros(len(y), MAP)
        maps["y"], maps["x"], maps["height"], maps["width"] = y, x, size, size
        columns = max(self.scheme.pool_shape(self.shape, size)[1], 1)
        corner = np.multiply(np.divmod(found["domain"], columns), self.scheme.domain_step)
        maps["domain_y"], maps["domain_x"] = corner
        for name in ("isometry", "contrast", "offset"):
            maps[name] = found[name]
        return maps


def by_tolerance(plane: PlaneSearch, tolerance: float) -> TextbookCode:
    """Fisher's quadtree: split a square in four while its best map's RMS error is too large."""
    scheme, levels = plane.scheme, []
    for size, y, x in quadtree(plane.shape, scheme, lambda *at: plane.find(*at) > tolerance**2):
        if size == scheme.min_block:
            plane.find(size, y, x)
        levels.append(plane.maps(size, y, x))
    return TextbookCode(plane.shape, scheme, np.concatenate(levels))


class _Level(NamedTuple):
    """For each square of one size, the error and the bits that it has as a leaf."""

    errors: Array
    bits: Array


def by_size(
    planes: Sequence[PlaneSearch], weights: Sequence[float], room: int
) -> list[TextbookCode]:
    """The quadtrees with the least squared error in at most `room` bytes, or else the smallest.

    Every square of every size is searched. At a price λ for a bit, a square is split if that
    lowers error + λ·bits, and bisection finds the lowest price at which the trees fit.
    """
    levels = [_levels(plane, weight) for plane, weight in zip(planes, weights, strict=True)]
    cheap, dear = -20.0, 40.0  # log₂ λ
    for _ in range(40):
        middle = (cheap + dear) / 2
        fits = sum(-(-_pruned(own, 2**middle)[1] // 8) for own in levels) <= room
        cheap, dear = (cheap, middle) if fits else (middle, dear)
    return [
        _code(plane, _pruned(own, 2**dear)[0]) for plane, own in zip(planes, levels, strict=True)
    ]


def _levels(plane: PlaneSearch, weight: float) -> dict[int, _Level]:
    levels, scheme = {}, plane.scheme
    for size, matches in plane.matches.items():
        y, x = size * np.indices(matches.shape).reshape(2, -1)
        inside = np.minimum(plane.shape[0] - y, size) * np.minimum(plane.shape[1] - x, size)
        # A slight tilt parts equal squares, which would otherwise all split at the same price.
        errors = weight * inside * plane.find(size, y, x) * np.linspace(1, 1.001, len(y))
        place_bits = bits_for(plane.pool_size(size)) + scheme.isometry_bits
        bits = scheme.contrast_bits + scheme.offset_bits + place_bits * (matches["contrast"] != 0)
        levels[size] = _Level(errors.reshape(matches.shape), bits + (size > scheme.min_block))
    return levels


def _pruned(levels: dict[int, _Level], price: float) -> tuple[dict[int, Array], int]:
    """By size, which squares are best split at this price; and the bits of the whole tree."""
    smallest, *larger = sorted(levels)
    (errors, bits), splits = levels[smallest], {}
    for size in larger:
        whole, errors, bits = levels[size], _in_fours(errors), _in_fours(bits) + 1
        split = splits[size] = errors + price * bits < whole.errors + price * whole.bits
        errors, bits = np.where(split, errors, whole.errors), np.where(split, bits, whole.bits)
    return splits, int(bits.sum())


def _in_fours(values: Array) -> Array:
    values = np.pad(values, [(0, side % 2) for side in values.shape])
    return np.asarray(values[::2, ::2] + values[::2, 1::2] + values[1::2, ::2] + values[1::2, 1::2])


def _code(plane: PlaneSearch, splits: dict[int, Array]) -> TextbookCode:
    leaves = quadtree(plane.shape, plane.scheme, lambda n, y, x: splits[n][y // n, x // n])
    return TextbookCode(
        plane.shape, plane.scheme, np.concatenate([plane.maps(*at) for at in leaves])
    )
