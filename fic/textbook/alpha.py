"""Keeping alpha's fully clear and fully opaque pixels.

A map has |s| < 1, so it cannot make an edge from 0 to 255. Only a flat block is sure to be exact.
A square that has such pixels among others is therefore split, down to single pixels if need be.
"""

import numpy as np

from fic.codec.model.textbook_code import MAP, Scheme, TextbookCode, cropped
from fic.codec.reconstruct.textbook_operator import running_sums, sums_in
from fic.imaging.samples import PEAK
from fic.support.arrays import Array, Floats


class Alpha:
    """Answers questions about any rectangles of an alpha plane, from running sums."""

    def __init__(self, plane: Floats) -> None:
        self._plane = plane
        self._ends = [running_sums(plane == end, np.int32) for end in (0, PEAK)]

    def is_mixed(self, y: Array, x: Array, height: Array | int, width: Array | int) -> Array:
        """Whether some of a rectangle's pixels are clear, or opaque, but not all."""
        bottom, right = map(np.minimum, (y + height, x + width), self._plane.shape, strict=True)
        area, mixed = (bottom - y) * (right - x), np.zeros(len(y), bool)
        for sums in self._ends:
            count = sums_in(sums, y, x, height, width)
            mixed |= (count > 0) & (count < area)
        return mixed

    def refined(self, codes: list[TextbookCode]) -> list[TextbookCode]:
        """All planes, of which alpha is the last, in a scheme that allows its small blocks."""
        *shades, (shape, scheme, maps) = codes
        mixed = self.is_mixed(*_places(maps))
        if not mixed.any():
            return codes
        maps = np.concatenate([maps[~mixed], *self._flat_pieces(maps[mixed], scheme)])
        if scheme.walk:
            return [*shades, TextbookCode(shape, scheme._replace(walk="hv", min_block=1), maps)]
        codes = [*shades, TextbookCode(shape, scheme, maps)]
        if scheme.min_block.bit_count() == 1:
            return [code._replace(scheme=scheme._replace(min_block=1)) for code in codes]
        listed = Scheme(0, 0, 1, *scheme[3:])  # halving these squares never gives single pixels
        return [TextbookCode(shape, listed, cropped(code)) for code in codes]

    def _flat_pieces(self, blocks: Array, scheme: Scheme) -> list[Array]:
        pieces = []
        while len(blocks):
            blocks = _quarters(blocks, self._plane.shape)
            mixed = self.is_mixed(*_places(blocks))
            flat, blocks = blocks[~mixed], blocks[mixed]
            flat["offset"] = scheme.mean_level(self._means(flat), flat)
            pieces.append(flat)
        return pieces

    def _means(self, blocks: Array) -> Array:
        """Past the picture's edge, the edge is repeated."""
        means, (rows, columns) = np.zeros(len(blocks)), self._plane.shape
        for height, width in np.unique(blocks[["height", "width"]]).tolist():
            own = (blocks["height"] == height) & (blocks["width"] == width)
            y = np.minimum(blocks["y"][own, None] + np.arange(height), rows - 1)
            x = np.minimum(blocks["x"][own, None] + np.arange(width), columns - 1)
            means[own] = self._plane[y[:, :, None], x[:, None]].mean(axis=(1, 2))
        return means


def _places(maps: Array) -> tuple[Array, Array, Array, Array]:
    return maps["y"], maps["x"], maps["height"], maps["width"]


def _quarters(blocks: Array, shape: tuple[int, ...]) -> Array:
    """Those that have any pixel of the picture."""
    quarters = np.zeros((2, 2, len(blocks)), MAP)
    for at, side, halves in (("y", "height", quarters), ("x", "width", quarters.swapaxes(0, 1))):
        first = (blocks[side] + 1) // 2
        halves[at][0], halves[side][0] = blocks[at], first
        halves[at][1], halves[side][1] = blocks[at] + first, blocks[side] - first
    y, x, height, width = _places(quarters)
    return np.asarray(quarters[(y < shape[0]) & (x < shape[1]) & (height > 0) & (width > 0)])
