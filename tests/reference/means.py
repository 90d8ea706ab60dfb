"""How each version predicts a block's mean, and how the residual is read."""

import numpy as np

from reference.model import EXTENDED, MAPPED, clamp, f32, fine, grade
from reference.painting import mean_of


def sample(value):
    return int(value * f32(257))


def towards(n, doubled):
    way = (doubled * n.levels - 131070 * n.expected + 32768) >> 16
    return 5 + clamp(way, -1, 1) * grade(abs(way), 5)


def blended(weights, base, inputs):
    return clamp(base + (int(np.dot(weights[: len(inputs)], inputs)) >> 16), 0, 65535)


def shared_rows(n, other, sides, spread):
    to = [towards(n, side) for side in sides]
    return {
        "MeanSpread": (n.a + n.b, fine((spread * n.levels) >> 17, 11), other),
        "MeanSibling": (to[n.cut], n.sibling, other),
        "MeanSides": tuple(to),
        "MeanResidual": (fine(n.A.residual_size + n.L.residual_size, 11), n.sibling, other),
    }


def predict_in_version_1(part, n):
    sides = n.A.near + n.A.far, n.L.near + n.L.far
    base, weights = sum(sides) >> 2, part.bits.tables["Blend"][n.aspect, n.kin, n.type]
    inputs = [one - base for side in (n.A, n.L) for one in (side.near, side.far, side.beyond)]
    n.expected = (blended(weights, base, inputs) * n.levels + 32767) // 65535
    return weights, inputs, shared_rows(n, n.type, sides, sum(map(abs, inputs)))


def matched_edges(part, n):
    own = n.s * (n.source - mean_of(n.source)) if n.type > MAPPED else 0
    own = np.clip(own + n.D, -255, 255)

    def halves(entries, pixels):
        means = [entry.mean - sample(pixel) for entry, pixel in zip(entries, pixels, strict=False)]
        return [sum(half) // len(half) for half in np.reshape(means, (2, -1)).tolist()]

    above = halves(part.columns[n.x :], own[0]) if n.y else [32767] * 2
    left = halves(part.rows[n.y :], own[:, 0]) if n.x else [32767] * 2
    return above if n.y else left[:1] * 2, left if n.x else above[:1] * 2


def predict_in_version_2(part, n):
    matched = n.type > MAPPED or n.coefficients
    above, left = matched_edges(part, n) if matched else [(S.near, S.far) for S in (n.A, n.L)]
    sides, sketch = (sum(above), sum(left)), part.sketch
    base = sum(sides) >> 2
    beyond, around = (base, base) if matched else (n.A.beyond, n.L.beyond), [base] * 3
    if n.y and n.x and not matched:
        row, column = min(n.y + n.h // 2, part.H - 1), min(n.x + n.w // 2, part.W - 1)
        places = (n.y - 1, n.x - 1), (max(n.y - 1 - n.h, 0), column), (row, max(n.x - 1 - n.w, 0))
        around = [sample(sketch[place]) for place in places]
    source = sample(mean_of(n.source)) if n.type > MAPPED else base
    inputs = [one - base for one in (*above, beyond[0], *left, beyond[1], *around, source)]
    variety = 2 * (n.type + (n.type == EXTENDED) + (n.fit == 2)) + bool(n.coefficients)
    if variety:
        weights = part.bits.tables["OtherBlend"][variety, n.aspect]
    else:
        p, q = (abs(side - 2 * around[0]) for side in sides)
        steeper, size = (p > 2 * q) + 2 * (q > 2 * p), min((n.a + n.b) // 2, 2)
        weights = part.bits.tables["FlatBlend"][steeper, size, n.aspect, n.kin]
    guess = blended(weights, base, inputs)
    n.expected, quarter = divmod((4 * guess * n.levels + 131070) // 65535, 4)
    rows = shared_rows(n, variety > 0, sides, sum(map(abs, [*inputs[:6], inputs[9]])))
    if variety:
        rows["MeanSource"] = variety, towards(n, 2 * source)
    else:
        rows["MeanCorner"] = towards(n, 2 * around[0]), towards(n, sum(beyond))
    rows["MeanFraction"] = rows["MeanSpread"][1], quarter, variety > 0
    return weights, inputs, rows


def read_mean(part, n):
    bits, predict = part.bits, predict_in_version_1 if part.version == 1 else predict_in_version_2
    weights, inputs, rows = predict(part, n)
    bits.use(**rows)
    bits.rate = 64 if part.version == 1 else 24
    v = bits.symbol(16)
    k, negative = (v + 1) >> 1, v % 2
    if v == 15:
        bits.use(MeanLength=(n.a + n.b,))
        negative, size = bits.plain(1), 33 + bits.large()
    else:
        size = k if k <= 3 else 2 + 2 ** (k - 3) + bits.plain(k - 3)
    n.residual, k = -size if negative else size, (sum(map(abs, inputs)) + 1024).bit_length()
    for slot, one in enumerate(inputs):
        weights[slot] += (64 * bits.rate * clamp(n.residual, -1, 1) * one + 2 ** (k - 1)) >> k
    n.index, bits.rate = n.expected + n.residual, 64
    n.mean = f32(255 * n.index / n.levels)
