"""From a part's payload to its blocks and its sketch."""

import math
from types import SimpleNamespace

import numpy as np

from reference.coefficients import Coefficients, detail
from reference.means import read_mean, sample
from reference.model import COPIED, EXTENDED, FLAT, MAPPED, Bits, clamp, f32, fine, grade
from reference.painting import paint_same_size, sketch_map, source_of
from reference.sources import Sources

HALVE_HEIGHT = 4


class Part:
    def __init__(self, plane, own):
        vars(self).update(vars(plane) | own)
        self.bits, self.blocks = Bits(self), []
        self.stepgrade, self.q = fine(self.step // 8192, 11), self.step / 4096
        self.sources = Sources(self.bits, self.stepgrade)
        self.coefficients = Coefficients(self.bits, self.H, self.W)
        self.sketch, self.painted = (
            np.zeros((self.H, self.W), f32),
            np.zeros((self.H, self.W), bool),
        )
        empty = {"type": FLAT, "residual_size": 0, "side": 0, "end": 0}
        self.columns, self.rows = (
            [SimpleNamespace(mean=0 if n else 32767, **empty) for n in range(size)]
            for size in (self.W, self.H)
        )
        for y in range(0, self.H, 64):
            for x in range(0, self.W, 64):
                self.node(SimpleNamespace(y=y, x=x, a=6, b=6, cut=0, sibling=0))

    def side(self, line, start, length, edge, other):
        near, far, beyond = (line[min(start + n * length // 4, len(line) - 1)] for n in (1, 3, 4))
        beyond = beyond if beyond.end == edge else far
        if edge == 0:
            near = far = beyond = other[0]
        means = {"near": near.mean, "far": far.mean, "beyond": beyond.mean}
        size, side = near.residual_size + far.residual_size, min(near.side, far.side)
        return SimpleNamespace(**means, side=side, type=far.type, residual_size=size)

    def levels(self, n):
        k = ((n.bottom - n.y) * (n.right - n.x)).bit_length() - 1
        m = 2 if self.role == "chroma" else 1
        twice = math.isqrt(2088960**2 * 2**k * (16 + self.tilt * min(2**k, 16)) // 16)
        nearest = (twice + m * self.step) // (2 * m * self.step)
        return self.depth if self.lossless else min(m * max(nearest, 1), self.depth << min(k, 2))

    def node(self, n):
        """Returns what `sibling` is to a second half."""
        n.h, n.w, n.shape, n.aspect = 2**n.a, 2**n.b, 7 * n.a + n.b, n.a - n.b + 2
        n.bottom, n.right = min(n.y + n.h, self.H), min(n.x + n.w, self.W)
        n.place, n.kin = np.s_[n.y : n.bottom, n.x : n.right], 5 * n.cut + n.sibling
        n.levels = self.levels(n)
        n.A = self.side(self.columns, n.x, n.w, n.y, self.rows)
        n.L = self.side(self.rows, n.y, n.h, n.x, self.columns)
        g = [grade((abs(side.near - side.far) * n.levels) >> 15, 7) for side in (n.A, n.L)]
        n.slopes = 8 * g[0] + g[1]
        n.type = self.choice(n)
        if n.type < HALVE_HEIGHT:
            self.block(n)
            return 1 + n.made
        cut = n.type - HALVE_HEIGHT
        half = {"a": n.a - (1 - cut), "b": n.b - cut, "cut": cut}
        first = self.node(SimpleNamespace(y=n.y, x=n.x, sibling=0, **half))
        y, x = n.y + (1 - cut) * n.h // 2, n.x + cut * n.w // 2
        if y < self.H and x < self.W:
            self.node(SimpleNamespace(y=y, x=x, sibling=first, **half))
        return 3 + cut

    def choice(self, n):
        sizes = clamp(n.A.side - n.b, -3, 1) + 3, clamp(n.L.side - n.a, -3, 1) + 3
        self.bits.use(
            ChoiceKin=(n.shape, n.kin),
            ChoiceStep=(n.shape, self.stepgrade),
            ChoiceSizes=(*sizes, n.aspect, (n.A.type != FLAT) + (n.L.type != FLAT)),
            ChoiceSlopes=(n.slopes, n.aspect),
            **(self.last_row(n) if self.version == 2 else {}),
        )
        height, width = n.a > 0 and n.b - n.a < 2, n.b > 0 and n.a - n.b < 2
        if (height or width) and self.bits.flag(0):
            return HALVE_HEIGHT + (self.bits.flag(1) if height and width else width)
        if n.y + n.h > self.H or n.x + n.w > self.W or min(n.h, n.w) < 2 * self.version:
            return FLAT
        if self.version == 2 and self.bits.flag(3):
            return EXTENDED if n.y and n.x and self.bits.flag(4) else COPIED
        fits = any(2 * u <= self.H and 2 * v <= self.W for u, v in [(n.h, n.w), (n.w, n.h)])
        return MAPPED if fits and self.bits.flag(2) else FLAT

    def last_row(self, n):
        if n.A.type or n.L.type:
            return {"ChoiceTypes": (n.a + n.b, n.A.type, n.L.type)}
        apart = grade((abs(n.A.near + n.A.far - n.L.near - n.L.far) * n.levels) >> 16, 7)
        size = fine(n.A.residual_size + n.L.residual_size, 7)
        return {"ChoiceActivity": (min(n.a + n.b, 7), apart, size, n.sibling > 0)}

    def block(self, n):
        n.made, n.fit, n.residual = int(n.type != FLAT), 0, 0
        if n.type > MAPPED:
            self.sources.read(n)
            below, right = self.painted[n.bottom :, n.x - 1], self.painted[n.y - 1, n.right :]
            n.past = below[: n.w].sum(), right[: n.h].sum()
            n.source, n.s = source_of(self.sketch, n), f32(0.75 if n.fit == 2 else 1)
        n.coefficients = self.coefficients.read(n) if self.hybrid else []
        n.D = detail(n, self)
        if n.type <= MAPPED or n.fit:
            read_mean(self, n)
        if n.type == MAPPED:
            self.map(n)
        self.painted[n.place] = True
        if n.type > MAPPED:
            paint_same_size(self.sketch, n)
        elif n.type == MAPPED and self.version == 2:
            sketch_map(self.sketch, self.painted, n)
        else:
            self.sketch[n.place] = np.clip(n.D + n.mean, 0, 255)
        self.remember(n)
        self.blocks.append(n)

    def remember(self, n):
        own, textured = self.sketch[n.place], self.version == 2 and (n.made or n.coefficients)
        for line, start, pixels, side, end in (
            (self.columns, n.x, own[-1], n.b, n.bottom),
            (self.rows, n.y, own[:, -1], n.a, n.right),
        ):
            entry = {"type": n.type, "residual_size": min(abs(n.residual), 31), "side": side}
            for place, pixel in enumerate(pixels, start):
                mean = sample(pixel) if textured else 65535 * n.index // n.levels
                line[place] = SimpleNamespace(mean=mean, end=end, **entry)

    def map(self, n):
        bits = self.bits
        bits.use(PlaceShape=(n.shape,), PlaceSlopes=(n.slopes,))
        v = bits.symbol(1 + 3 * self.reach)
        ring = (v + 2) // 3
        digits = max(ring - 1, 0)
        m, square, r = 2**digits, v - 3 * digits, bits.plain(2 + 2 * digits)
        quadrant, dy, dx = r // m**2, square // 2 * m + r // m % m, square % 2 * m + r % m
        dy, dx = -1 - dy if quadrant & 2 else dy, -1 - dx if quadrant & 1 else dx
        bits.use(IsometryShape=(n.shape,), IsometryPlace=(4 if ring else quadrant,))
        n.isometry = bits.symbol(16)
        u, v = (n.w, n.h) if n.isometry & 4 else (n.h, n.w)
        top, left = ((n.y + n.h // 2) // u + dy) * u // 2, ((n.x + n.w // 2) // v + dx) * v // 2
        n.domain = np.s_[top : top + u, left : left + v]
        residual_size = fine((n.A.residual_size + n.L.residual_size + 2 * abs(n.residual)) >> 1, 11)
        bits.use(
            ContrastShape=(n.shape, min(ring, 2)), ContrastResidual=(residual_size, self.stepgrade)
        )
        n.s = f32((2 * bits.symbol(8) + 1) / (-16 if n.isometry & 8 else 16))
