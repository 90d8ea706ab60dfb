"""A decoder written from docs/format.md, sharing no code with fic. It trusts its input."""

import math
from importlib import resources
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
    "PlaceShape": (49, 2),
    "PlaceSlopes": (64, 2),
    "TurnShape": (49, 2),
    "TurnPlace": (5, 2),
    "LevelShape": (49, 3),
    "LevelSurprise": (12, 12),
}
f32 = np.float32


def stored(name, dtype):
    return np.frombuffer(resources.files("fic").joinpath("tables", name).read_bytes(), dtype)


def clamp(value, low, high):
    return min(max(value, low), high)


def grade(n, top):
    return min(n.bit_length(), top)


def fine(n, top):
    return grade(n * n, top)


class Bits:
    def __init__(self, payload):
        self.rest = iter(payload[4:] + bytes(3))
        self.size, self.low = 2**32, int.from_bytes(payload[:4].ljust(4, b"\0"))
        rows = iter((stored("priors.bin", "<i2").astype(int) * 64).reshape(-1, 16).tolist())
        self.tables = {
            name: {index: next(rows) for index in np.ndindex(size)} for name, size in TABLES.items()
        }
        self.rows = []

    def use(self, **indices):
        self.rows = [self.tables[name][index] for name, index in indices.items()]

    def narrow(self, skipped, size):
        self.low, self.size = self.low - skipped, size
        while self.size < 2**24:
            self.size, self.low = 256 * self.size, 256 * self.low + next(self.rest)

    def plain(self, n):
        t = self.size >> n
        v = min(self.low // t, 2**n - 1)
        self.narrow(v * t, self.size - v * t if v == 2**n - 1 else t)
        return v

    def flag(self, slot):
        z = clamp(sum(row[slot] for row in self.rows) >> 10, -576, 576)
        p = round(32768 / (1 + math.exp(-z / 64)))
        t = self.size * p >> 15
        bit = int(self.low < t)
        self.narrow(*((0, t) if bit else (t, self.size - t)))
        for row in self.rows:
            row[slot] += 20 * (32768 * bit - p) + 512 >> 10
        return bit

    def symbol(self):
        v = 1
        for _ in range(3):
            v = 2 * v + self.flag(v)
        return v - 8


class Parser:
    def __init__(self, data):
        rest, sizes = iter(data[6:-4]), []
        for _ in range(2):
            digits = [next(rest)]
            while digits[-1] >= 128:
                digits.append(next(rest))
            sizes.append(sum(digit % 128 << 7 * n for n, digit in enumerate(digits)))
        self.W, self.H = sizes
        self.step = 256 * next(rest) + next(rest)
        self.reach, self.smoothing = divmod(next(rest), 16)
        self.bits, self.stepgrade, self.blocks = Bits(bytes(rest)), fine(self.step // 32, 11), []
        empty = {"mapped": 0, "surprise": 0, "side": 0, "end": 0}
        self.columns, self.rows = (
            [SimpleNamespace(tone=0 if n else 2040, **empty) for n in range(size)] for size in sizes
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
        nearest = (math.isqrt(8160**2 * 2**k) + self.step) // (2 * self.step)
        n.ladder = clamp(nearest, 1, 255 * 2 ** min(k, 2))
        n.A = self.side(self.columns, n.x, n.w, n.y, self.rows)
        n.L = self.side(self.rows, n.y, n.h, n.x, self.columns)
        g = [grade(abs(side.near - side.far) * n.ladder >> 11, 7) for side in (n.A, n.L)]
        n.slopes = 8 * g[0] + g[1]
        choice = n.mapped = self.choice(n)
        if choice < 2:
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
        bits, base = self.bits, n.A.near + n.A.far + n.L.near + n.L.far >> 2
        clues = [tone - base for side in (n.A, n.L) for tone in (side.near, side.far, side.beyond)]
        spread, weights = sum(map(abs, clues)), bits.tables["Blend"][n.aspect, n.kin, n.mapped]
        guess = clamp(base + (int(np.dot(weights[:6], clues)) >> 16), 0, 4080)
        expected = (guess * n.ladder + 2040) // 4080
        to = [
            (side.near + side.far) * n.ladder - 8160 * expected + 2048 >> 12 for side in (n.A, n.L)
        ]
        to = [5 + clamp(value, -1, 1) * grade(abs(value), 5) for value in to]
        bits.use(
            MeanSpread=(n.a + n.b, fine(spread * n.ladder >> 13, 11), n.mapped),
            MeanSibling=(to[n.cut], n.sibling, n.mapped),
            MeanSides=tuple(to),
            MeanSurprise=(fine(n.A.surprise + n.L.surprise, 11), n.sibling, n.mapped),
        )
        n.miss = bits.flag(0)
        if n.miss:
            negative, length = bits.flag(1), 1
            while length < 10 and bits.flag(1 + 5 * negative + min(length, 5)):
                length += 1
            if length > 1:
                n.miss = (2 + bits.flag(12 + min(length - 2, 3)) << length - 2) + bits.plain(
                    length - 2
                )
            n.miss *= 1 - 2 * negative
        k = (spread + 64).bit_length()
        for slot, clue in enumerate(clues):
            weights[slot] += 1280 * clamp(n.miss, -1, 1) * clue + 2 ** (k - 1) >> k
        n.mean = f32(255 * (expected + n.miss)) / f32(n.ladder)
        tone = 4080 * (expected + n.miss) // n.ladder
        entry = {"tone": tone, "mapped": n.mapped, "surprise": min(abs(n.miss), 31)}
        self.columns[n.x : n.right] = [SimpleNamespace(**entry, side=n.b, end=n.bottom)] * (
            n.right - n.x
        )
        self.rows[n.y : n.bottom] = [SimpleNamespace(**entry, side=n.a, end=n.right)] * (
            n.bottom - n.y
        )

    def map(self, n):
        bits = self.bits
        bits.use(PlaceShape=(n.shape, 0), PlaceSlopes=(n.slopes, 0))
        n.t, quadrant = bits.flag(0), bits.plain(2)
        bits.use(PlaceShape=(n.shape, n.t), PlaceSlopes=(n.slopes, n.t))
        ring = dy = dx = 0
        while ring < self.reach and bits.flag(3 + ring):
            ring += 1
        if ring:
            m, fy = 2 ** (ring - 1), bits.flag(1)
            fx, r = bits.flag(2) if fy else 1, bits.plain(2 * ring - 2)
            dy, dx = fy * m + r // m, fx * m + r % m
        dy, dx = -1 - dy if quadrant & 2 else dy, -1 - dx if quadrant & 1 else dx
        u, v = (n.w, n.h) if n.t else (n.h, n.w)
        top, left = ((n.y + n.h // 2) // u + dy) * u // 2, ((n.x + n.w // 2) // v + dx) * v // 2
        n.domain = np.s_[top : top + u, left : left + v]
        bits.use(TurnShape=(n.shape, n.t), TurnPlace=(4 if ring else quadrant, n.t))
        n.turn = bits.symbol()
        surprise = fine(n.A.surprise + n.L.surprise + 2 * abs(n.miss) >> 1, 11)
        bits.use(LevelShape=(n.shape, min(ring, 2)), LevelSurprise=(surprise, self.stepgrade))
        n.s = f32((2 * bits.symbol() + 1) / (-16 if n.turn & 4 else 16))


def shrink(picture):
    even = picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
    columns = even[::2] + even[1::2]
    return (columns[:, ::2] + columns[:, 1::2]) * f32(0.25)


def pattern(half, n):
    domain = half[n.domain].T if n.t else half[n.domain]
    return domain[:: -1 if n.turn & 2 else 1, :: -1 if n.turn & 1 else 1]


def attractor(file):
    flat = np.empty((file.H, file.W), f32)
    for n in file.blocks:
        flat[n.y : n.bottom, n.x : n.right] = n.mean
    half, maps = shrink(flat), sorted((n for n in file.blocks if n.mapped), key=lambda n: n.shape)
    for n in maps * 4:
        q = shrink(pattern(half, n))
        n.o = n.mean - n.s * (np.cumsum(q)[-1] / f32(q.size))
        half[n.y // 2 : n.bottom // 2, n.x // 2 : n.right // 2] = np.clip(n.s * q + n.o, 0, 255)

    def paint(half):
        picture = flat.copy()
        for n in maps:
            picture[n.y : n.bottom, n.x : n.right] = np.clip(n.s * pattern(half, n) + n.o, 0, 255)
        return picture

    c, epsilon, bounds = max((abs(float(n.s)) for n in maps), default=0), 2**-13, []
    while not bounds or bounds[0] > 0.5:
        half, before = shrink(paint(half)), half
        delta = float(np.abs(half - before).max(initial=0))
        bounds = [
            min([(c * delta + epsilon) / (1 - c)] + [c * bound + epsilon for bound in bounds])
        ]
    return paint(half)


def ramp(picture, top, bottom, columns, side, q):
    if side >= 8:
        limit, depth = f32(3.5 * q) / side, np.arange(bottom - top, dtype=f32)[:, None]
        upper = picture[max(top - 1, 0), columns] - picture[top, columns]
        lower = picture[min(bottom, len(picture) - 1), columns] - picture[bottom - 1, columns]
        f = np.maximum((f32(side / 2 - 0.5) - depth) * f32(0.25 / (side / 2)), 0)
        picture[top:bottom, columns] += (
            upper.clip(-limit, limit) * f + lower.clip(-limit, limit) * f[::-1]
        )


def network(picture, blocks, q):
    vectors = stored("network.bin", "<f4").reshape(-1, 16)
    read, gather, judge, spread, write, gates = np.split(vectors, [16, 21, 25, 29, 33])
    read, write, gates = read / f32(q), write * f32(q), gates.reshape(112, 3, 16)

    def mix(v, a, b, c, d):
        return (v[0] * a + v[1] * b) + (v[2] * c + v[3] * d)

    def across(v, p):
        return mix(v, *(p[..., np.arange(16) ^ k] for k in range(4)))

    def kind(start, stop, log_side, mapped):
        pixels = np.arange(start, stop)
        return (
            8 * log_side + 4 * mapped + 2 * (pixels + 2 >= start + 2**log_side) + (pixels == start)
        )

    kinds = np.empty((2, *picture.shape), int)
    for n in blocks:
        kinds[0, n.y : n.bottom, n.x : n.right] = kind(n.y, n.bottom, n.a, n.mapped)[:, None]
        kinds[1, n.y : n.bottom, n.x : n.right] = kind(n.x, n.right, n.b, n.mapped) + 56
    gate = np.moveaxis(gates[kinds[0, ::2, ::2]] + gates[kinds[1, ::2, ::2]], 2, 0)
    rows, columns = gate.shape[1:3]
    wide = np.pad(picture, (1, 2), "edge")[..., None]
    m = [
        mix(read[4 * i :], *(wide[i::2, j::2][:rows, :columns] for j in range(4))) for i in range(4)
    ]
    own = np.clip(((m[0] + m[1]) + (m[2] + m[3])) * gate[0], -1, 1)
    framed = np.pad(own, ((1, 1), (1, 1), (0, 0)))
    around = framed[:-2, 1:-1], framed[1:-1, :-2], framed[1:-1, 2:], framed[2:, 1:-1]
    doubt = np.clip(across(judge, mix(gather, *np.abs(around)) + gather[4] * np.abs(own)), -1, 1)
    t = across(write, (own * (gate[1] - doubt) + mix(spread, *around)) * gate[2])
    gains = (t[..., :4] + t[..., 4:8]) + (t[..., 8:12] + t[..., 12:])
    gains = gains.reshape(rows, columns, 2, 2).swapaxes(1, 2).reshape(2 * rows, 2 * columns)
    return picture + gains[: len(picture), : picture.shape[1]]


def decode(data):
    file = Parser(data)
    picture, q = attractor(file), file.step / 16
    if file.smoothing:
        for n in file.blocks:
            ramp(picture, n.y, n.bottom, slice(n.x, n.right), n.h, q)
            ramp(picture.T, n.x, n.right, slice(n.y, n.bottom), n.w, q)
        picture = network(picture, file.blocks, q)
    return np.floor(np.clip(picture, 0, 255) + f32(0.5)).astype(np.uint8)
