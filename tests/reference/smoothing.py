"""Ramps, and the two networks."""

import numpy as np

from reference.model import MAPPED, f32, stored


def as_samples(picture):
    return np.floor(np.clip(picture, 0, 255) * f32(257) + f32(0.5)).astype(int)


def as_pixels(cells, shape):
    rows, columns, _ = cells.shape
    pixels = cells.reshape(rows, columns, 2, 2).swapaxes(1, 2).reshape(2 * rows, 2 * columns)
    return pixels[: shape[0], : shape[1]]


def classes_along(start, stop, log_side, seen):
    pixels, by_type = np.arange(start, stop), 56 * (seen // 2) + 4 * (seen % 2)
    return by_type + 8 * log_side + 2 * (pixels + 2 >= start + 2**log_side) + (pixels == start)


def ramp(picture, top, bottom, columns, side, q, hybrid):
    if side >= (16 if hybrid else 8):
        limit, depth = f32(3.5 * q) / side, np.arange(bottom - top, dtype=f32)[:, None]
        upper = picture[max(top - 1, 0), columns] - picture[top, columns]
        lower = picture[min(bottom, len(picture) - 1), columns] - picture[bottom - 1, columns]
        f = np.maximum((f32(side / 2 - 0.5) - depth) * f32(0.25 / (side / 2)), 0)
        picture[top:bottom, columns] += (
            upper.clip(-limit, limit) * f + lower.clip(-limit, limit) * f[::-1]
        )


def network(picture, classes, plane):
    q, vectors = plane.step / 4096, stored("network.bin", plane, "<f4").reshape(-1, 16)
    read, gather, judge, spread, write, gates = np.split(vectors, [16, 21, 25, 29, 33])
    read, write, gates = read / f32(q), write * f32(q), gates.reshape(2, -1, 3, 16)

    def mix(v, a, b, c, d):
        return (v[0] * a + v[1] * b) + (v[2] * c + v[3] * d)

    def across(v, p):
        return mix(v, *(p[..., np.arange(16) ^ k] for k in range(4)))

    gate = np.moveaxis(gates[0, classes[0]] + gates[1, classes[1]], 2, 0)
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
    return picture + as_pixels(gains, picture.shape)


def deep_network(ramped, samples, classes, plane):
    height, width = samples.shape
    y, x = (np.minimum(np.arange(side + side % 2), side - 1) for side in samples.shape)
    wide = np.pad(samples, (0, 1), "edge")
    pictures = wide[:-1, 1:] - samples, wide[1:, :-1] - samples, samples - as_samples(ramped)
    inputs = [one[np.ix_(y, x)][n // 2 :: 2, n % 2 :: 2] for one in pictures for n in range(4)]
    values = np.dstack(inputs + [0 * inputs[0]] * 4) * (2**36 // (257 * plane.step))
    values = np.clip((values + 2**15) >> 16, -4095, 4095)
    table = stored("deep_network.bin", plane, "<i4").reshape(-1, 16)

    def matrices(rows):
        """By input and output."""
        return rows.view("<i2").reshape(-1, 8, 16, 2).swapaxes(2, 3).reshape(-1, 16, 16)

    for layer in np.split(table[:-8], 4):
        sums, framed = (
            layer[classes[0]] + layer[112 + classes[1]],
            np.pad(values, [(1,), (1,), (0,)]),
        )
        for (i, j), matrix in zip(np.ndindex(3, 3), matrices(layer[224:]), strict=True):
            sums = sums + framed[i:, j:][: len(values), : values.shape[1]] @ matrix
        values = np.clip(sums >> 11, 0, 4095)
    changes = (((values @ matrices(table[-8:])[0, :, :4]) >> 7) * plane.step * 257 + 2**23) >> 24
    return np.clip(samples + as_pixels(changes, (height, width)), 0, 65535)


def smoothed(plain, plane, parts):
    picture, classes = plain.copy(), np.empty((2, *plain.shape), int)
    for part in sorted(parts, key=lambda part: part.turn):
        for n in part.blocks:
            top, bottom = part.top + n.y, part.top + n.bottom
            left, right = part.left + n.x, part.left + n.right
            ramp(picture, top, bottom, slice(left, right), n.h, part.q, plane.hybrid)
            ramp(picture.T, left, right, slice(top, bottom), n.w, part.q, plane.hybrid)
            own, seen = classes[:, top:bottom, left:right], MAPPED if n.coefficients else n.type
            own[0] = classes_along(top, bottom, n.a, seen)[:, None]
            own[1] = classes_along(left, right, n.b, seen)
    samples = as_samples(network(picture, classes[:, ::2, ::2], plane))
    if plane.smoothing == 5:
        samples = deep_network(picture, samples, classes[:, ::2, ::2], plane)
    pinned = ((plain == 0) | (plain == 255)) & (plane.role == "alpha")
    return np.where(pinned, as_samples(plain), samples)
