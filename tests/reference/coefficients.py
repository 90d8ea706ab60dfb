"""A hybrid block's DCT coefficients, and the detail that they make."""

import math
from collections import Counter

import numpy as np

from reference.model import f32, fine, grade

NEAR = ["000021", "00121", "0001"]  # a row for each i, and j from -3
WIDE = ["0000012211", "11101211", "1121211", "111211", "00121"]


class Coefficients:
    def __init__(self, bits, height, width):
        self.bits, self.H, self.W = bits, height, width
        self.densities = [0] * width, [0] * height

    def read(self, n):
        """As (vertical frequency, horizontal frequency, level)."""
        (columns, rows), coefficients, density = self.densities, [], 32
        if n.y + n.h <= self.H and n.x + n.w <= self.W and min(n.h, n.w) >= 4:
            above = (columns[n.x + n.w // 4] + columns[n.x + 3 * n.w // 4] + 1) >> 1
            left = (rows[n.y + n.h // 4] + rows[n.y + 3 * n.h // 4] + 1) >> 1
            coefficients = list(self.bands(n, above if n.y else left, left if n.x else above))
            density = min(
                math.ceil(
                    64 * sum(abs(coefficient[2]) for coefficient in coefficients) / n.h / n.w
                ),
                1023,
            )
        columns[n.x : n.right] = [density] * (n.right - n.x)
        rows[n.y : n.bottom] = [density] * (n.bottom - n.y)
        return coefficients

    def bands(self, n, above, left):
        bits, e, long = self.bits, abs(n.a - n.b), max(n.a, n.b) - 2
        around, form = fine((above + left + 1) >> 1, 11), 3 * long + e
        sums, band, lull, recent = (Counter(), Counter()), 0, 0, 0
        sides = fine(above, 11), fine(left, 11)
        more = bits.flag_at(AnyShape=(form, n.made, around), AnySides=sides)
        while more:
            band, found = band + 1, 0
            height = fine((16 * band) >> (long + 2), 9)
            places = [(i, band - i * 2**e) for i in range(min(n.h, n.w))]
            for i, j in [(i, j) for i, j in places if 0 <= j < max(n.h, n.w)]:
                near, wide, edge = sums[0][i, j], sums[1][i, j], (i == 0) + 2 * (j == 0)
                by_near, by_band = (
                    (edge, fine(near, 11), fine(wide, 15)),
                    (form, edge, fine(band, 15)),
                )
                by_around = around, n.made, lull, height
                if bits.flag_at(ZeroNear=by_near, ZeroBand=by_band, ZeroAround=by_around):
                    sign, size = 1 - 2 * bits.bit(16384), 1
                    if bits.flag_at(OneNear=by_near, OneBand=by_band):
                        size = self.size(near, wide, edge, i + j)
                    yield (j, i, sign * size) if n.h > n.w else (i, j, sign * size)
                    found += size
                    for table, weights in zip(sums, (NEAR, WIDE), strict=True):
                        for down, line in enumerate(weights):
                            for across, weight in enumerate(line, -3):
                                table[i + down, j + across] += int(weight) * min(size, 127)
            if found:
                more = bits.flag_at(
                    MoreBand=(form, n.made, fine(band, 15)),
                    MoreAround=(around, n.made, height),
                    MoreRecent=(min(found - 1, 4), long, fine(recent >> 2, 15)),
                )
            lull, recent = int(found == 0), ((3 * recent) >> 2) + 8 * min(found, 64)

    def size(self, near, wide, edge, order):
        self.bits.use(
            SizeNear=(fine(near, 17), edge), SizeWide=(fine(wide, 21), grade(order - 1, 4))
        )
        size = 2 + self.bits.symbol(16)
        self.bits.use(SizeLength=(fine(near >> 2, 17),))
        return 16 + self.bits.large() if size == 17 else size


def cosine(n, k, scale):
    wave = np.sqrt((2 if k else 1) / n) * np.cos(
        np.pi * k * (2 * np.arange(n * scale) + 1) / (2 * n * scale)
    )
    return f32(np.rint(wave * 2**20) / 2**20)


def detail(n, part, scale=1):
    def step(u, v):
        frequency = 64 * u // n.h + 64 * v // n.w
        return f32(part.q) * f32(1 / math.sqrt(1 + part.tilt * 15**4 / (15**4 + frequency**4)))

    total = np.zeros(((n.bottom - n.y) * scale, (n.right - n.x) * scale), f32)
    for u in sorted({coefficient[0] for coefficient in n.coefficients}):
        line = sum(
            f32(level) * step(u, v) * cosine(n.w, v, scale)
            for at, v, level in n.coefficients
            if at == u
        )
        total += cosine(n.h, u, scale)[:, None] * line
    return total
