"""The range decoder and the adaptive model."""

import io
import math
from importlib import resources
from itertools import accumulate

import numpy as np

TABLES = {
    "ChoiceKin": (49, 10),
    "ChoiceStep": (49, 12),
    "ChoiceSizes": (5, 5, 5, 3),
    "ChoiceSlopes": (64, 5),
    "Blend": (5, 10, 2),
    "MeanSpread": (13, 12, 2),
    "MeanSibling": (11, 5, 2),
    "MeanSides": (11, 11),
    "MeanResidual": (12, 5, 2),
    "MeanLength": (13,),
    "PlaceShape": (49,),
    "PlaceSlopes": (64,),
    "IsometryShape": (49,),
    "IsometryPlace": (5,),
    "ContrastShape": (49, 3),
    "ContrastResidual": (12, 12),
}
HYBRID_TABLES = {
    "AnyShape": (15, 2),
    "AnySides": (12,),
    "ZeroNear": (3, 12),
    "ZeroBand": (15, 3),
    "ZeroAround": (12, 2, 2),
    "OneNear": (3, 12),
    "OneBand": (15, 3),
    "SizeNear": (18, 3),
    "SizeWide": (22, 5),
    "SizeLength": (18,),
    "MoreBand": (15, 2),
    "MoreAround": (12, 2),
    "MoreRecent": (5, 5),
}
VERSION_2_TABLES = {
    "ChoiceTypes": (13, 4, 4),
    "ChoiceActivity": (8, 8, 8, 2),
    "FlatBlend": (3, 3, 5, 10),
    "OtherBlend": (12, 5),
    "MeanCorner": (11, 11),
    "MeanSource": (12, 11),
    "MeanFraction": (12, 4, 2),
    "ShiftShape": (49,),
    "ShiftRepeats": (8, 2, 2),
    "ShiftKin": (10, 2, 2),
    "DownLength": (7,),
    "AcrossLength": (16,),
    "AcrossShape": (7, 2),
    "ShiftSign": (4,),
    "ShiftHigh": (2, 16),
    "ShiftLow": (2, 5, 16),
    "DirectionShape": (49,),
    "DirectionLeft": (11, 2),
    "DirectionAbove": (11, 2),
    "DirectionSlopes": (64,),
    "DirectionFine": (11,),
    "FitArea": (2, 13, 4),
    "FitAround": (2, 12, 4),
}
FLAT, MAPPED, COPIED, EXTENDED = range(4)
f32 = np.float32


def stored(name, plane, dtype):
    name = ("hybrid_" if plane.hybrid else "lossless_" if plane.lossless else "") + name
    folder = resources.files("fic") / f"codec/format/tables/version{plane.version}"
    return np.frombuffer((folder / name).read_bytes(), dtype)


def clamp(value, low, high):
    return min(max(value, low), high)


def grade(n, top):
    return min(n.bit_length(), top)


def fine(n, top):
    return grade(n * n, top)


class Bits:
    def __init__(self, plane):
        self.rest = io.BytesIO(plane.payload + bytes(6))
        self.size, self.low = 2**56, int.from_bytes(self.rest.read(7))
        rows = iter((stored("priors.bin", plane, "<i2").astype(int) * 64).reshape(-1, 16).tolist())
        sizes = TABLES | HYBRID_TABLES if plane.hybrid else TABLES
        sizes = TABLES | HYBRID_TABLES | VERSION_2_TABLES if plane.version == 2 else sizes
        self.tables = {
            name: {index: next(rows) for index in np.ndindex(size)} for name, size in sizes.items()
        }
        assert next(rows, None) is None
        self.rows, self.rate = [], 64

    def use(self, **indices):
        self.rows = [self.tables[name][index] for name, index in indices.items()]

    def narrow(self, skipped, size):
        self.low, self.size = self.low - skipped, size
        if self.size < 2**32:
            self.size, self.low = size << 24, (self.low << 24) + int.from_bytes(self.rest.read(3))

    def bit(self, p):
        t = (self.size >> 15) * p
        bit = int(self.low < t)
        self.narrow(*((0, t) if bit else (t, self.size - t)))
        return bit

    def plain(self, n):
        t = self.size >> n
        v = min(self.low // t, 2**n - 1)
        self.narrow(v * t, self.size - v * t if v == 2**n - 1 else t)
        return v

    def under(self, places):
        z = clamp(sum(row[slot] for row, slot in places) >> 10, -576, 576)
        p = round(32768 / (1 + math.exp(-z / 64)))
        bit = self.bit(p)
        for row, slot in places:
            row[slot] += (self.rate * (32768 * bit - p) + 512) >> 10
        return bit

    def flag(self, slot):
        return self.under([(row, slot) for row in self.rows])

    def flag_at(self, **indices):
        """The last of each table's indices is the slot."""
        return self.under([(self.tables[name][at[:-1]], at[-1]) for name, at in indices.items()])

    def symbol(self, n, haste=1):
        z = [clamp((sum(row[k] for row in self.rows) >> 10) + 448, 0, 1151) for k in range(n)]
        f = [(64 + one % 64) << (one >> 6) for one in z]
        t = self.size // sum(f)
        starts = [t * total for total in accumulate([0, *f[:-1]])]
        v = sum(start <= self.low for start in starts) - 1
        self.narrow(starts[v], self.size - starts[v] if v == n - 1 else t * f[v])
        d = max(sum(f).bit_length() - 15, 0)
        g = 92 * self.rate * 2**18 // (sum(f) >> d)
        e = [((share >> d) * g + 2**17) >> 18 for share in f]
        for row in self.rows:
            for k in range(n):
                row[k] += haste * (sum(e) * (k == v) - e[k])
        return v

    def large(self):
        n = 1
        while n < 24 and self.flag(min(n, 16) - 1):
            n += 1
        return 2 ** (n - 1) + self.plain(n - 1)
