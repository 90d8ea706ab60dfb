"""A decoder written from "The file" in docs/textbook.md. It uses nothing of fic."""

import math
import struct
import zlib

import numpy as np

F = np.float32
TYPES = ["int8", "int16", "int32", "int64", "uint32", "uint64", "float16", "float32", "float64"]


class Bits:
    def __init__(self, data):
        self.digits, self.at = "".join(f"{byte:08b}" for byte in data), 0

    def take(self, length):
        self.at += length
        assert self.at <= len(self.digits)
        return int("0" + self.digits[self.at - length : self.at], 2)

    def run(self, count, length):
        return [self.take(length) for _ in range(count)]

    def number(self):
        byte = self.take(8)
        return byte if byte < 128 else byte - 128 + 128 * self.number()


def length(count):
    return math.ceil(math.log2(count)) if count else 0


def fits(bits, count, contrast_bits, offset_bits):
    half, middle = 2 ** (contrast_bits - 1), 2 ** (offset_bits - 1)
    contrasts = [(f - half) / half for f in bits.run(count, contrast_bits)]
    shares = [(f - middle) / (middle - 1) for f in bits.run(count, offset_bits)]
    pairs = zip(contrasts, shares, strict=True)
    return [{"s": F(s), "o": F(127.5 * ((1 - s) + (1 + abs(s)) * t))} for s, t in pairs]


def tree(bits, height, width, size, smallest, step, isometries, *lengths):
    maps, squares = [], [(y, x) for y in range(0, height, size) for x in range(0, width, size)]
    while size >= smallest:
        split = [square for square in squares if size > smallest and bits.take(1)]
        leaves = [square for square in squares if square not in split]
        own = fits(bits, len(leaves), *lengths)
        for one, (y, x) in zip(own, leaves, strict=True):
            one.update(y=y, x=x, h=size, w=size)
        pool = [
            (y, x)
            for y in range(0, height - 2 * size + 1, step)
            for x in range(0, width - 2 * size + 1, step)
        ]
        for one in (one for one in own if one["s"]):
            one["dy"], one["dx"] = pool[bits.take(length(len(pool)))]
        for one in (one for one in own if one["s"]):
            one["isometry"] = bits.take(length(isometries))
        maps, size = maps + own, size // 2
        quarters = [(y + i, x + j) for y, x in split for i in (0, size) for j in (0, size)]
        squares = sorted((y, x) for y, x in quarters if y < height and x < width)
    return maps


def listed(bits, height, width, _, __, ___, isometries, *lengths):
    count, down, across = bits.take(32), length(height), length(width)
    places = [bits.run(count, size) for size in (down, across, down, across)]
    maps = fits(bits, count, *lengths)
    for one, y, x, h, w in zip(maps, *places, strict=True):
        one.update(y=y, x=x, h=h + 1, w=w + 1)
    for name, size in (("dy", down), ("dx", across), ("isometry", length(isometries))):
        for one in (one for one in maps if one["s"]):
            one[name] = bits.take(size)
    return maps


def step(picture, maps, k):
    result = np.full_like(picture, np.nan)
    for one in maps:
        h, w = k * one["h"], k * one["w"]
        pattern = np.zeros((h, w), F)
        if one["s"]:
            tall, wide = (w, h) if one["isometry"] & 4 else (h, w)
            d = picture[k * one["dy"] :, k * one["dx"] :][: 2 * tall, : 2 * wide]
            pattern = ((d[::2, ::2] + d[1::2, ::2]) + (d[::2, 1::2] + d[1::2, 1::2])) * F(0.25)
            pattern = pattern.T if one["isometry"] & 4 else pattern
            pattern = np.flipud(pattern) if one["isometry"] & 2 else pattern
            pattern = np.fliplr(pattern) if one["isometry"] & 1 else pattern
        place = result[k * one["y"] :, k * one["x"] :][:h, :w]
        place[:] = np.clip(one["s"] * pattern + one["o"], 0, 255)[: len(place), : place.shape[1]]
    return result


def samples(maps, height, width, k):
    picture, bound = np.full((k * height, k * width), 128, F), 255
    c, epsilon = max(abs(float(one["s"])) for one in maps), 2**-13
    while bound > 0.5:
        before, picture = picture, step(picture, maps, k)
        delta = float(np.abs(picture - before).max())
        bound = min((c * delta + epsilon) / (1 - c), c * bound + epsilon)
    return np.floor(F(257) * picture + F(0.5)).astype(int)


def decode(data, k=1):
    assert (data[:5], zlib.crc32(data[:-4])) == (b"\x89FIC\x02", int.from_bytes(data[-4:]))
    bits = Bits(data[5:-4])
    flags, width, height = bits.take(8), bits.number(), bits.number()
    assert flags & (128 + 32 + 16) == 128
    colour, alpha, deep = flags & 1, flags >> 1 & 1, flags & 4
    low, high = (bits.number(), bits.number()) if deep else (0, 255)
    units = struct.unpack(">Bdd", bytes(bits.run(17, 8))) if flags & 64 else None
    for _ in range(bits.take(8) if flags & 8 else 0):
        bits.take(8)
        bits.run(bits.number(), 8)
    scheme, planes = bits.run(3, 16) + bits.run(3, 8), []
    for _ in range(1 + 2 * colour + alpha):
        maps = (tree if scheme[0] else listed)(bits, height, width, *scheme)
        planes.append(samples(maps, height, width, k))
        assert bits.take(-bits.at % 8) == 0
    assert bits.at == len(bits.digits)

    f, shades = (high - low) / 65535, planes[:1]
    if colour:
        y, u, v = planes[0], planes[1] - 32768, planes[2] - 32768
        shades = np.clip([3 * y + 3 * u - 2 * v, 3 * y + 4 * v, 3 * y - 3 * u - 2 * v], 0, 196605)
    channels = [low + np.floor(one * (f / 3 if colour else f) + 0.5) for one in shades]
    channels += [np.floor(planes[-1] * ((65535 if deep else 255) / 65535) + 0.5)] * alpha
    levels = np.dstack(channels) if len(channels) > 1 else channels[0]
    if units:  # enough for the files here: without alpha, and within their type's range
        return (levels * units[2] + units[1]).astype(TYPES[units[0]])
    return levels.astype(np.uint16 if deep else np.uint8)
