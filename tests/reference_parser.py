"""The half of the reference decoder that reads bytes."""

import io
import math
from collections import Counter
from importlib import resources
from itertools import accumulate
from types import SimpleNamespace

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
    "MeanSurprise": (12, 5, 2),
    "MeanLength": (13,),
    "PlaceShape": (49,),
    "PlaceSlopes": (64,),
    "TurnShape": (49,),
    "TurnPlace": (5,),
    "LevelShape": (49, 3),
    "LevelSurprise": (12, 12),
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
NEAR = ["000021", "00121", "0001"]  # a row for each i, and j from -3
WIDE = ["0000012211", "11101211", "1121211", "111211", "00121"]
f32 = np.float32


def stored(name, hybrid, dtype):
    name = f"hybrid_{name}" if hybrid else name
    return np.frombuffer(resources.files("fic").joinpath("tables", name).read_bytes(), dtype)


def clamp(value, low, high):
    return min(max(value, low), high)


def grade(n, top):
    return min(n.bit_length(), top)


def fine(n, top):
    return grade(n * n, top)


def open_file(data):
    source = io.BytesIO(data[5:-4])

    def number():
        digits = source.read(1)
        while digits[-1] >= 128:
            digits += source.read(1)
        return sum((digit % 128) << (7 * n) for n, digit in enumerate(digits))

    kind, width, height = source.read(1)[0], number(), number()
    low, high = (number(), number()) if kind & 4 else (0, 255)
    for _ in range(source.read(1)[0] if kind & 8 else 0):
        source.read(1)
        source.read(number())
    span, opaque = max(high - low, 1), 65535 if kind & 4 else 255
    colour = [("luma", 3 * span), ("chroma", 2 * span), ("chroma", 4 * span)]
    roles = (colour if kind & 1 else [("grey", span)]) + [("alpha", opaque)] * ((kind >> 1) & 1)
    planes = []
    for count, (role, depth) in enumerate(roles, 1):
        step, flags = number(), source.read(1)[0]
        payload = source.read(number() if count < len(roles) else -1)
        modes = {"reach": flags >> 4, "hybrid": flags & 2, "smoothing": flags & 1}
        sizes = {"W": width, "H": height, "step": step, "depth": depth}
        planes.append({**modes, **sizes, "role": role, "payload": payload})
    return SimpleNamespace(colour=kind & 1, low=low, high=high, opaque=opaque, planes=planes)


class Bits:
    def __init__(self, payload, hybrid):
        self.rest = io.BytesIO(payload + bytes(6))
        self.size, self.low = 2**56, int.from_bytes(self.rest.read(7))
        rows = iter((stored("priors.bin", hybrid, "<i2").astype(int) * 64).reshape(-1, 16).tolist())
        sizes = TABLES | HYBRID_TABLES if hybrid else TABLES
        self.tables = {
            name: {index: next(rows) for index in np.ndindex(size)} for name, size in sizes.items()
        }
        assert next(rows, None) is None
        self.rows = []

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
            row[slot] += (64 * (32768 * bit - p) + 512) >> 10
        return bit

    def flag(self, slot):
        return self.under([(row, slot) for row in self.rows])

    def flag_at(self, **indices):
        """The last of each table's indices is the slot."""
        return self.under([(self.tables[name][at[:-1]], at[-1]) for name, at in indices.items()])

    def symbol(self, n):
        z = [clamp((sum(row[k] for row in self.rows) >> 10) + 448, 0, 1151) for k in range(n)]
        f = [(64 + one % 64) << (one >> 6) for one in z]
        t = self.size // sum(f)
        starts = [t * total for total in accumulate([0, *f[:-1]])]
        v = sum(start <= self.low for start in starts) - 1
        self.narrow(starts[v], self.size - starts[v] if v == n - 1 else t * f[v])
        d = max(sum(f).bit_length() - 15, 0)
        g = 5888 * 2**18 // (sum(f) >> d)
        e = [((share >> d) * g + 2**17) >> 18 for share in f]
        for row in self.rows:
            for k in range(n):
                row[k] += sum(e) * (k == v) - e[k]
        return v

    def large(self):
        n = 1
        while n < 24 and self.flag(min(n, 16) - 1):
            n += 1
        return 2 ** (n - 1) + self.plain(n - 1)


class Parser:
    def __init__(self, plane):
        vars(self).update(plane)
        self.bits, self.blocks = Bits(self.payload, self.hybrid), []
        self.stepgrade, sizes = fine(self.step // 8192, 11), (self.W, self.H)
        self.densities = [0] * self.W, [0] * self.H
        empty = {"mapped": 0, "surprise": 0, "side": 0, "end": 0}
        self.columns, self.rows = (
            [SimpleNamespace(tone=0 if n else 32767, **empty) for n in range(size)]
            for size in sizes
        )
        for y in range(0, self.H, 64):
            for x in range(0, self.W, 64):
                self.node(SimpleNamespace(y=y, x=x, a=6, b=6, cut=0, sibling=0))

    def side(self, line, start, length, edge, other):
        near, far, beyond = (line[min(start + n * length // 4, len(line) - 1)] for n in (1, 3, 4))
        beyond = beyond if beyond.end == edge else far
        if edge == 0:
            near = far = beyond = other[0]
        tones = {"near": near.tone, "far": far.tone, "beyond": beyond.tone}
        surprise, side = near.surprise + far.surprise, min(near.side, far.side)
        return SimpleNamespace(**tones, side=side, mapped=far.mapped, surprise=surprise)

    def node(self, n):
        n.h, n.w, n.shape, n.aspect = 2**n.a, 2**n.b, 7 * n.a + n.b, n.a - n.b + 2
        n.kin, n.bottom, n.right = (
            5 * n.cut + n.sibling,
            min(n.y + n.h, self.H),
            min(n.x + n.w, self.W),
        )
        k = ((n.bottom - n.y) * (n.right - n.x)).bit_length() - 1
        m = 2 if self.role == "chroma" else 1
        nearest = (math.isqrt(2088960**2 * 2**k) + m * self.step) // (2 * m * self.step)
        n.ladder = min(m * max(nearest, 1), self.depth * 2 ** min(k, 2))
        n.A = self.side(self.columns, n.x, n.w, n.y, self.rows)
        n.L = self.side(self.rows, n.y, n.h, n.x, self.columns)
        g = [grade((abs(side.near - side.far) * n.ladder) >> 15, 7) for side in (n.A, n.L)]
        n.slopes = 8 * g[0] + g[1]
        choice = n.mapped = self.choice(n)
        if choice < 2:
            n.terms = self.terms(n) if self.hybrid else []
            self.mean(n)
            if choice:
                self.map(n)
            self.blocks.append(n)
            return choice
        cut = choice - 2
        half = {"a": n.a - (1 - cut), "b": n.b - cut, "cut": cut}
        first = self.node(SimpleNamespace(y=n.y, x=n.x, sibling=0, **half))
        y, x = n.y + (1 - cut) * n.h // 2, n.x + cut * n.w // 2
        if y < self.H and x < self.W:
            self.node(SimpleNamespace(y=y, x=x, sibling=1 + first, **half))
        return choice

    def choice(self, n):
        sizes = clamp(n.A.side - n.b, -3, 1) + 3, clamp(n.L.side - n.a, -3, 1) + 3
        self.bits.use(
            ChoiceKin=(n.shape, n.kin),
            ChoiceStep=(n.shape, self.stepgrade),
            ChoiceSizes=(*sizes, n.aspect, n.A.mapped + n.L.mapped),
            ChoiceSlopes=(n.slopes, n.aspect),
        )
        height, width = n.a > 0 and n.b - n.a < 2, n.b > 0 and n.a - n.b < 2
        if (height or width) and self.bits.flag(0):
            return 2 + (self.bits.flag(1) if height and width else width)
        whole = n.y + n.h <= self.H and n.x + n.w <= self.W and n.a and n.b
        fits = any(2 * u <= self.H and 2 * v <= self.W for u, v in [(n.h, n.w), (n.w, n.h)])
        return self.bits.flag(2) if whole and fits else 0

    def mean(self, n):
        bits, base = self.bits, (n.A.near + n.A.far + n.L.near + n.L.far) >> 2
        clues = [tone - base for side in (n.A, n.L) for tone in (side.near, side.far, side.beyond)]
        spread, weights = sum(map(abs, clues)), bits.tables["Blend"][n.aspect, n.kin, n.mapped]
        guess = clamp(base + (int(np.dot(weights[:6], clues)) >> 16), 0, 65535)
        expected = (guess * n.ladder + 32767) // 65535
        to = [
            ((side.near + side.far) * n.ladder - 131070 * expected + 32768) >> 16
            for side in (n.A, n.L)
        ]
        to = [5 + clamp(value, -1, 1) * grade(abs(value), 5) for value in to]
        bits.use(
            MeanSpread=(n.a + n.b, fine((spread * n.ladder) >> 17, 11), n.mapped),
            MeanSibling=(to[n.cut], n.sibling, n.mapped),
            MeanSides=tuple(to),
            MeanSurprise=(fine(n.A.surprise + n.L.surprise, 11), n.sibling, n.mapped),
        )
        v = bits.symbol(16)
        k, negative = (v + 1) >> 1, v % 2
        if v == 15:
            bits.use(MeanLength=(n.a + n.b,))
            negative, size = bits.plain(1), 33 + bits.large()
        else:
            size = k if k <= 3 else 2 + 2 ** (k - 3) + bits.plain(k - 3)
        n.miss, k = -size if negative else size, (spread + 1024).bit_length()
        for slot, clue in enumerate(clues):
            weights[slot] += (4096 * clamp(n.miss, -1, 1) * clue + 2 ** (k - 1)) >> k
        n.mean = f32(255 * (expected + n.miss) / n.ladder)
        tone = 65535 * (expected + n.miss) // n.ladder
        entry = {"tone": tone, "mapped": n.mapped, "surprise": min(abs(n.miss), 31)}
        self.columns[n.x : n.right] = [SimpleNamespace(**entry, side=n.b, end=n.bottom)] * (
            n.right - n.x
        )
        self.rows[n.y : n.bottom] = [SimpleNamespace(**entry, side=n.a, end=n.right)] * (
            n.bottom - n.y
        )

    def map(self, n):
        bits = self.bits
        bits.use(PlaceShape=(n.shape,), PlaceSlopes=(n.slopes,))
        v = bits.symbol(1 + 3 * self.reach)
        ring = (v + 2) // 3
        digits = max(ring - 1, 0)
        m, square, r = 2**digits, v - 3 * digits, bits.plain(2 + 2 * digits)
        quadrant, dy, dx = r // m**2, square // 2 * m + r // m % m, square % 2 * m + r % m
        dy, dx = -1 - dy if quadrant & 2 else dy, -1 - dx if quadrant & 1 else dx
        bits.use(TurnShape=(n.shape,), TurnPlace=(4 if ring else quadrant,))
        n.turn = bits.symbol(16)
        n.t = n.turn & 4
        u, v = (n.w, n.h) if n.t else (n.h, n.w)
        top, left = ((n.y + n.h // 2) // u + dy) * u // 2, ((n.x + n.w // 2) // v + dx) * v // 2
        n.domain = np.s_[top : top + u, left : left + v]
        surprise = fine((n.A.surprise + n.L.surprise + 2 * abs(n.miss)) >> 1, 11)
        bits.use(LevelShape=(n.shape, min(ring, 2)), LevelSurprise=(surprise, self.stepgrade))
        n.s = f32((2 * bits.symbol(8) + 1) / (-16 if n.turn & 8 else 16))

    def terms(self, n):
        """As (vertical frequency, horizontal frequency, amount)."""
        (columns, rows), terms, density = self.densities, [], 32
        if n.y + n.h <= self.H and n.x + n.w <= self.W and min(n.h, n.w) >= 4:
            above = (columns[n.x + n.w // 4] + columns[n.x + 3 * n.w // 4] + 1) >> 1
            left = (rows[n.y + n.h // 4] + rows[n.y + 3 * n.h // 4] + 1) >> 1
            terms = list(self.bands(n, above if n.y else left, left if n.x else above))
            density = min(math.ceil(64 * sum(abs(term[2]) for term in terms) / n.h / n.w), 1023)
        columns[n.x : n.right] = [density] * (n.right - n.x)
        rows[n.y : n.bottom] = [density] * (n.bottom - n.y)
        return terms

    def bands(self, n, above, left):
        bits, e, long = self.bits, abs(n.a - n.b), max(n.a, n.b) - 2
        around, form = fine((above + left + 1) >> 1, 11), 3 * long + e
        sums, band, lull, recent = (Counter(), Counter()), 0, 0, 0
        sides = fine(above, 11), fine(left, 11)
        more = bits.flag_at(AnyShape=(form, n.mapped, around), AnySides=sides)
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
                by_around = around, n.mapped, lull, height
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
                    MoreBand=(form, n.mapped, fine(band, 15)),
                    MoreAround=(around, n.mapped, height),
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
