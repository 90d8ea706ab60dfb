"""Same-size maps on their grid of 2**14 steps to a grey level, and the sketch of a 2:1 map."""

import numpy as np

from reference.model import COPIED, f32
from reference.sources import BLEND, SOFT

GRID = f32(2**14)
TANGENTS = [0, 3, 6, 10, 13, 17, 21, 26, 32]
WEIGHTS = [[[1]], [[1, 1]], [[1], [1]], [[1, 1], [1, 1]], np.outer([1, 2, 1], [1, 2, 1])]


def shrink(picture):
    even = picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2]
    columns = even[::2] + even[1::2]
    return (columns[:, ::2] + columns[:, 1::2]) * f32(0.25)


def pattern(half, n):
    domain = half[n.domain].T if n.isometry & 4 else half[n.domain]
    return domain[:: -1 if n.isometry & 2 else 1, :: -1 if n.isometry & 1 else 1]


def on_grid(samples):
    return (samples * GRID).astype(int)


def copied(picture, n):
    top, left = np.add((n.y, n.x), n.way) - (n.blur == SOFT)
    weights = np.array(WEIGHTS[n.blur])
    pieces = (
        weight * on_grid(picture[top + i :, left + j :][: n.h, : n.w])
        for (i, j), weight in np.ndenumerate(weights)
    )
    return sum(pieces) // weights.sum()


def extended(picture, n):
    def sharp(k):
        below, right = np.clip(-k, 0, n.h + n.past[0]), np.clip(k, 0, n.w + n.past[1])
        return on_grid(picture[n.y - 1 + below, n.x - 1 + right])

    def border(k):
        return (sharp(k - 1) + 2 * sharp(k) + sharp(k + 1)) >> 2 if n.blur else sharp(k)

    if n.way == BLEND:
        i, j = np.ogrid[1 : n.h + 1, 1 : n.w + 1]
        across = border(-i) + ((j * (border(n.w + 1) - border(-i))) >> n.b)
        return (across + border(j) + ((i * (border(-n.h - 1) - border(j))) >> n.a)) >> 1
    if n.way >= 16:
        return drawn_on(border, n.way - 24, n.h, n.w)
    return drawn_on(lambda k: border(-k), 8 - n.way, n.w, n.h).T


def drawn_on(border, lean, rows, columns):
    tangent, (i, j) = TANGENTS[abs(lean)], np.ogrid[1 : rows + 1, 1 : columns + 1]

    def line(k):
        other = np.minimum((-32 * k + tangent // 2) // max(tangent, 1), rows)
        return border(np.where(k >= 0, k, -other))

    whole, share = np.divmod(i * tangent * np.sign(lean), 32)
    return line(j + whole) + (((line(j + whole + 1) - line(j + whole)) * share) >> 5)


def source_of(picture, n):
    return f32((copied if n.type == COPIED else extended)(picture, n)) / GRID


def mean_of(source):
    return f32(on_grid(source).sum() // source.size) / GRID


def snapped(source, s, o, detail):
    return np.clip((np.floor(source * (s * GRID)) + np.floor((o + detail) * GRID)) / GRID, 0, 255)


def paint_same_size(picture, n, fitting=True):
    source = source_of(picture, n)
    if fitting:
        n.o = n.mean - n.s * mean_of(source) if n.fit else f32(0)
    picture[n.place] = snapped(source, n.s, n.o, n.D)


def sketch_map(picture, painted, n):
    """`painted` has the block itself already."""
    picture[n.place], own = n.mean, np.zeros_like(painted)
    own[n.place] = True
    for _ in range(1 + pattern(own[1::2, 1::2], n).any()):
        source = n.s * np.where(
            pattern(painted[1::2, 1::2], n), pattern(shrink(picture), n), n.mean
        )
        picture[n.place] = snapped(source, f32(1), n.mean - mean_of(source), n.D)
