"""A decoder written from docs/format.md, sharing no code with fic. It trusts its input."""

import numpy as np
from reference.container import open_file
from reference.model import MAPPED, clamp, f32
from reference.painting import paint_same_size, pattern, shrink
from reference.parser import Part
from reference.smoothing import as_samples, smoothed


def attractor(part):
    """It leaves each map's offset in its block."""

    def run(n):
        return (n.y // 64 * -(-part.W // 64) + n.x // 64) // 128

    maps = sorted((n for n in part.blocks if n.type == MAPPED), key=lambda n: (run(n), n.shape))
    half = shrink(part.sketch)
    for n in maps * 4:
        small = shrink(pattern(half, n))
        n.o = n.mean - n.s * (np.cumsum(small)[-1] / f32(small.size))
        made = np.clip(n.s * small + (n.o + shrink(n.D)), 0, 255)
        half[n.y // 2 : n.bottom // 2, n.x // 2 : n.right // 2] = made

    def paint(half):
        picture = part.sketch.copy()
        for n in maps:
            made = np.clip(n.s * pattern(half, n) + (n.o + n.D), 0, 255)
            picture[n.place] = made
        return picture

    c, epsilon, bounds = max((abs(float(n.s)) for n in maps), default=0), 2**-13, []
    while not bounds or bounds[0] > clamp(part.q / 4, 2**-8, 0.5):
        half, before = shrink(paint(half)), half
        delta = float(np.abs(half - before).max(initial=0))
        bounds = [
            min([(c * delta + epsilon) / (1 - c)] + [c * bound + epsilon for bound in bounds])
        ]
    picture = paint(half)
    for n in part.blocks:
        if n.type > MAPPED:
            paint_same_size(picture, n)
    return picture


def samples(plane):
    parts, plain = [Part(plane, own) for own in plane.parts], np.empty((plane.H, plane.W), f32)
    for part in parts:
        plain[part.top :, part.left :][: part.H, : part.W] = attractor(part)
    return smoothed(plain, plane, parts) if plane.smoothing else as_samples(plain)


def exact_channels(file, planes):
    depths = [plane.depth for plane in file.planes]
    levels = [(one * depth + 32767) // 65535 for one, depth in zip(planes, depths, strict=True)]
    if file.colour:
        green, count = levels[0], depths[1] + 1
        red, blue = ((one + green - count // 2) % count for one in levels[1:3])
        levels = [red, green, blue]
    return [np.minimum(file.low + one, file.high) for one in levels[: 1 + 2 * file.colour]]


def rounded_channels(file, planes):
    f = (file.high - file.low) / 65535
    if not file.colour:
        return [file.low + np.floor(planes[0] * f + 0.5)]
    y, u, v = planes[0], planes[1] - 32768, planes[2] - 32768
    n, sums = 3, [3 * y + 3 * u - 2 * v, 3 * y + 4 * v, 3 * y - 3 * u - 2 * v]
    if file.eye:
        n, sums = 8, [8 * y + 11 * u - 2 * v, 8 * y - 5 * u - 2 * v, 8 * y + 3 * u + 14 * v]
    return list(file.low + np.floor(np.clip(sums, 0, n * 65535) * (f / n) + 0.5))


def in_units(file, pixels):
    number, offset, unit = file.units
    dtype = np.dtype(["i1", "i2", "i4", "i8", "u4", "u8", "f2", "f4", "f8"][number])
    limits, values = (np.finfo if dtype.kind == "f" else np.iinfo)(dtype), pixels * unit + offset
    if file.alpha:
        top = 1 if dtype.kind == "f" else min(limits.max, 65535)
        values[..., -1] = pixels[..., -1] * (top / 65535)
    values = values if dtype.kind == "f" else np.rint(values)
    return values.clip(float(limits.min), float(limits.max)).astype(dtype)


def decode(data):
    file = open_file(data)
    planes = [samples(plane) for plane in file.planes]
    channels = (exact_channels if file.lossless else rounded_channels)(file, planes)
    if file.alpha:
        channels.append(np.floor(planes[-1] * (file.opaque / 65535) + 0.5))
    pixels = np.dstack(channels) if len(channels) > 1 else channels[0]
    if file.units:
        return in_units(file, pixels)
    return pixels.astype(np.uint8 if file.opaque == 255 else np.uint16)
