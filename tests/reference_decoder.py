"""A decoder written from docs/format.md, sharing no code with fic. It trusts its input."""

import numpy as np
from reference_parser import Parser, clamp, f32, open_file, stored


def shrink(picture):
    even = picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
    columns = even[::2] + even[1::2]
    return (columns[:, ::2] + columns[:, 1::2]) * f32(0.25)


def pattern(half, n):
    domain = half[n.domain].T if n.t else half[n.domain]
    return domain[:: -1 if n.turn & 2 else 1, :: -1 if n.turn & 1 else 1]


def cosine(n, k):
    wave = np.sqrt((2 if k else 1) / n) * np.cos(np.pi * k * (2 * np.arange(n) + 1) / (2 * n))
    return f32(np.rint(wave * 2**20) / 2**20)


def detail(n, q):
    total = np.zeros((n.bottom - n.y, n.right - n.x), f32)
    for u in sorted({term[0] for term in n.terms}):
        line = sum(f32(amount) * f32(q) * cosine(n.w, v) for at, v, amount in n.terms if at == u)
        total += cosine(n.h, u)[:, None] * line
    return total


def attractor(file):
    flat, q = np.empty((file.H, file.W), f32), file.step / 4096
    for n in file.blocks:
        n.run, n.D = (n.y // 64 * -(-file.W // 64) + n.x // 64) // 128, detail(n, q)
        flat[n.y : n.bottom, n.x : n.right] = np.clip(n.D + n.mean, 0, 255)
    maps = sorted((n for n in file.blocks if n.mapped), key=lambda n: (n.run, n.shape))
    half = shrink(flat)
    for n in maps * 4:
        small = shrink(pattern(half, n))
        n.o = n.mean - n.s * (np.cumsum(small)[-1] / f32(small.size))
        made = np.clip(n.s * small + (n.o + shrink(n.D)), 0, 255)
        half[n.y // 2 : n.bottom // 2, n.x // 2 : n.right // 2] = made

    def paint(half):
        picture = flat.copy()
        for n in maps:
            made = np.clip(n.s * pattern(half, n) + (n.o + n.D), 0, 255)
            picture[n.y : n.bottom, n.x : n.right] = made
        return picture

    c, epsilon, bounds = max((abs(float(n.s)) for n in maps), default=0), 2**-13, []
    while not bounds or bounds[0] > clamp(q / 4, 2**-8, 0.5):
        half, before = shrink(paint(half)), half
        delta = float(np.abs(half - before).max(initial=0))
        bounds = [
            min([(c * delta + epsilon) / (1 - c)] + [c * bound + epsilon for bound in bounds])
        ]
    return paint(half)


def ramp(picture, top, bottom, columns, side, q, hybrid):
    if side >= (16 if hybrid else 8):
        limit, depth = f32(3.5 * q) / side, np.arange(bottom - top, dtype=f32)[:, None]
        upper = picture[max(top - 1, 0), columns] - picture[top, columns]
        lower = picture[min(bottom, len(picture) - 1), columns] - picture[bottom - 1, columns]
        f = np.maximum((f32(side / 2 - 0.5) - depth) * f32(0.25 / (side / 2)), 0)
        picture[top:bottom, columns] += (
            upper.clip(-limit, limit) * f + lower.clip(-limit, limit) * f[::-1]
        )


def network(picture, blocks, q, hybrid):
    vectors = stored("network.bin", hybrid, "<f4").reshape(-1, 16)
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
        mapped = bool(n.mapped or n.terms)
        kinds[0, n.y : n.bottom, n.x : n.right] = kind(n.y, n.bottom, n.a, mapped)[:, None]
        kinds[1, n.y : n.bottom, n.x : n.right] = kind(n.x, n.right, n.b, mapped) + 56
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


def samples(file):
    plain, q = attractor(file), file.step / 4096
    picture = plain.copy()
    if file.smoothing:
        for n in file.blocks:
            ramp(picture, n.y, n.bottom, slice(n.x, n.right), n.h, q, file.hybrid)
            ramp(picture.T, n.x, n.right, slice(n.y, n.bottom), n.w, q, file.hybrid)
        picture = network(picture, file.blocks, q, file.hybrid)
    if file.role == "alpha":
        picture = np.where((plain == 0) | (plain == 255), plain, picture)
    return np.floor(np.clip(picture, 0, 255) * f32(257) + f32(0.5)).astype(int)


def decode(data):
    file = open_file(data)
    planes, f = [samples(Parser(plane)) for plane in file.planes], (file.high - file.low) / 65535
    channels = [file.low + np.floor(planes[0] * f + 0.5)]
    if file.colour:
        y, u, v = planes[0], planes[1] - 32768, planes[2] - 32768
        thrice = np.clip([3 * y + 3 * u - 2 * v, 3 * y + 4 * v, 3 * y - 3 * u - 2 * v], 0, 196605)
        channels = list(file.low + np.floor(thrice * (f / 3) + 0.5))
    if len(planes) > len(channels):
        channels.append(np.floor(planes[-1] * (file.opaque / 65535) + 0.5))
    pixels = np.dstack(channels) if len(channels) > 1 else channels[0]
    return pixels.astype(np.uint8 if file.opaque == 255 else np.uint16)
