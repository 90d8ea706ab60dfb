"""The cheapest way to cut square tiles into rectangles, by dynamic programming.

A rectangle costs either what it does as a block, or else what its two parts do, and the bits that
name the cut. So the least costs follow from the smallest rectangles up.

Here lengths count cells, and a table has a row for each rectangle and a column for each tile.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from fic.support.arrays import Array, Floats

_BITS_TO_CUT = 1.8  # to say that there is a cut, and along which axis


class Cuts:
    """All rectangles in a tile, of which the whole tile is the last, and all ways to cut each.

    Attributes:
        y, x, height, width: Of each rectangle.
    """

    def __init__(self, cells: int) -> None:
        height, width, y, x = np.indices((cells + 1, cells + 1, cells, cells))
        fits = (height > 0) & (width > 0) & (y + height <= cells) & (x + width <= cells)
        numbers = fits.cumsum().reshape(fits.shape) - 1
        self.height, self.width, self.y, self.x = height, width, y, x = np.nonzero(fits)

        # By rectangle and cut: the two parts, and the bits, which are infinite if it is too small.
        self._parts = np.zeros((2, len(y), 2 * cells), np.intp)
        self._bits = np.full((len(y), 2 * cells), np.inf, np.float32)
        for at in range(1, cells):
            own = height > at
            h, w, top, left = height[own], width[own], y[own], x[own]
            self._parts[:, own, at] = numbers[at, w, top, left], numbers[h - at, w, top + at, left]
            self._bits[own, at] = _BITS_TO_CUT + np.log2(h - 1)
            own, cut = width > at, cells + at
            h, w, top, left = height[own], width[own], y[own], x[own]
            self._parts[:, own, cut] = numbers[h, at, top, left], numbers[h, w - at, top, left + at]
            self._bits[own, cut] = _BITS_TO_CUT + np.log2(w - 1)
        self._starts = [*np.flatnonzero((y == 0) & (x == 0)), len(y)]

    def _each_cut(self, price: float) -> Iterator[tuple[slice, Array, Array, float]]:
        """The rectangles of one shape, their parts by one cut, and its cost. Parts come first."""
        for shape in itertools.starmap(slice, itertools.pairwise(self._starts)):
            for cut in np.flatnonzero(self._bits[shape.start] < np.inf):
                first, second = self._parts[:, shape, cut]
                yield shape, first, second, price * float(self._bits[shape.start, cut])

    def least_costs(self, as_blocks: Floats, price: float) -> Floats:
        least = as_blocks.copy()
        for wholes, first, second, cost in self._each_cut(price):
            np.minimum(least[wholes], least[first] + least[second] + cost, out=least[wholes])
        return least

    def regrets(self, as_blocks: Floats, least: Floats, price: float) -> Floats:
        """How much more each tile would cost, if each rectangle had to be one of its blocks."""
        rest = np.full_like(least, np.inf)  # the least cost of all that lies around a rectangle
        rest[-1] = 0
        for wholes, first, second, cost in reversed(list(self._each_cut(price))):
            for part, other in ((first, second), (second, first)):
                rest[part] = np.minimum(rest[part], rest[wholes] + least[other] + cost)
        return np.asarray(rest + as_blocks - least[-1])

    def blocks(
        self, as_blocks: Floats, price: float, least: Floats | None = None
    ) -> tuple[Array, Array]:
        """The rows and the columns of the cheapest partitions' blocks."""
        least = self.least_costs(as_blocks, price) if least is None else least
        tiles = np.arange(least.shape[1])
        rows, found = np.full(len(tiles), len(least) - 1), []
        while len(tiles):
            whole = as_blocks[rows, tiles] == least[rows, tiles]
            found.append([rows[whole], tiles[whole]])
            rows, tiles = rows[~whole], tiles[~whole]
            costs = least[self._parts[:, rows], tiles[:, None]].sum(0) + price * self._bits[rows]
            rows, tiles = self._parts[:, rows, costs.argmin(axis=1)].ravel(), np.tile(tiles, 2)
        rows, tiles = np.hstack(found)
        return rows, tiles
