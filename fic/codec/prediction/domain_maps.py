"""Painting the 2:1 maps, from a picture of half the size."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fic.codec.model.blocks import BLOCK, MAPPED, SHAPES, Block, shape_number
from fic.codec.model.constants import LOG_ROOT, ROOT
from fic.codec.model.domains import CONTRASTS, domain_walk
from fic.imaging.samples import PEAK
from fic.support.arrays import Array, Floats
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.simd import item, saturate

MAP = np.dtype(
    [
        *((name, BLOCK[name]) for name in ("y", "x", "domain_row", "domain_column")),
        ("number", np.int64),  # its place among the blocks that it was listed from
        *((name, np.float32) for name in ("contrast", "offset", "mean")),
        *((name, BLOCK[name]) for name in ("log_h", "log_w", "isometry")),
    ],
    align=True,
)

# `details` is the picture of a hybrid code's coefficients. For None, Numba compiles no trace of it.
Details = Floats | None
Painter = Callable[[Array, Details, int, Floats, Floats], None]
Square = tuple[np.float32, np.float32, np.float32, np.float32]

_RUN = 128  # roots
_ZERO, _QUARTER = np.float32(0), np.float32(0.25)


def list_maps(blocks: Array, means: Floats, width: int) -> Array:
    """The mapped blocks, by runs of roots, and in a run by rising shape number.

    So the CPU can foresee every loop's length, and still finds its samples in the cache.
    """
    maps = np.empty(np.count_nonzero(blocks["type"] == MAPPED), MAP)
    _list_maps(blocks, means, -(-width // ROOT), np.empty(SHAPES + 1, np.int64), maps)
    return maps


def shrink(picture: Floats) -> Floats:
    """The means of 2×2 squares; an odd last row or column is left out."""
    half = np.empty((picture.shape[0] // 2, picture.shape[1] // 2), np.float32)
    _shrink(picture, half)
    return half


def sweep(maps: Array, details: Details, half: Floats, count: int) -> None:
    """Set each map's offset so that it yields the stored mean, repainting `half` map by map."""
    _sweep(maps, details, half.ravel(), half.shape[1], count, np.empty(32 * 32, np.float32))


@kernel
def _list_maps(blocks: Array, means: Floats, columns: int, places: Array, maps: Array) -> None:
    """Cut the blocks into runs of roots, and sort each run's maps into `maps`."""
    places[SHAPES] = 0
    first = stop = 0
    while first < len(blocks):
        run = _run_of(blocks[at(first)], columns)
        while stop < len(blocks) and _run_of(blocks[at(stop)], columns) == run:
            stop += 1
        listed = places[SHAPES]
        places.fill(0)
        places[0] = listed
        _list_run(blocks[first:stop], first, means, places, maps)
        first = stop


@inline
def _run_of(block: Block, columns: int) -> int:
    return int(((block.y >> LOG_ROOT) * columns + (block.x >> LOG_ROOT)) // _RUN)


@inline
def _list_run(blocks: Array, first: int, means: Floats, places: Array, maps: Array) -> None:
    """A counting sort by shape number."""
    for block in blocks:
        places[at(shape_number(block.log_h, block.log_w) + 1)] += block.type == MAPPED
    for shape in range(SHAPES):
        places[shape + 1] += places[shape]
    for number, block in enumerate(blocks, first):
        if block.type == MAPPED:
            shape = shape_number(block.log_h, block.log_w)
            map_ = maps[at(places[at(shape)])]
            places[at(shape)] += 1
            map_.y, map_.x, map_.log_h, map_.log_w = block.y, block.x, block.log_h, block.log_w
            map_.domain_row, map_.domain_column = block.domain_row, block.domain_column
            map_.isometry, map_.number, map_.mean = block.isometry, number, means[number]
            map_.contrast = CONTRASTS[at(abs(block.contrast_level))] * np.sign(block.contrast_level)


@inline
def _square(upper_left: Any, upper_right: Any, lower_left: Any, lower_right: Any) -> Any:
    return ((upper_left + lower_left) + (upper_right + lower_right)) * _QUARTER


@inline
def _mapped(contrast: np.float32, sample: np.float32, offset: np.float32) -> np.float32:
    value: np.float32 = saturate(contrast * sample + offset, PEAK)
    return value


@kernel
def _shrink(picture: Floats, half: Floats) -> None:
    for y in range(half.shape[0]):
        upper, lower, row = picture[2 * y], picture[2 * y + 1], half[y]
        for x in range(len(row)):
            left, right = at(2 * x), at(2 * x + 1)
            row[x] = _square(upper[left], upper[right], lower[left], lower[right])


@kernel
def _sweep(
    maps: Array, details: Details, half: Floats, stride: int, count: int, shrunk: Floats
) -> None:
    """Gauss–Seidel sweeps: each map reads what the maps before it have just written."""
    for _ in range(count):
        for map_ in maps:
            first, down, across = domain_walk(map_, 1, stride)
            rows, columns = 1 << (map_.log_h - 1), 1 << (map_.log_w - 1)
            total = _ZERO
            for index in range(rows * columns):
                source = first + 2 * (
                    (index >> (map_.log_w - 1)) * down + (index & (columns - 1)) * across
                )
                upper = item(half, source), item(half, source + across)
                lower = item(half, source + down), item(half, source + down + across)
                shrunk[at(index)] = sample = _square(upper[0], upper[1], lower[0], lower[1])
                total += sample
            contrast = map_.contrast
            map_.offset = offset = map_.mean - contrast * (total / np.float32(rows * columns))
            corner = (map_.y * stride + map_.x) >> 1
            for index in range(rows * columns):
                y, x, own = index >> (map_.log_w - 1), index & (columns - 1), offset
                if details is not None:
                    a, b, c, d = _offsets(_ZERO, details, map_.y + 2 * y, map_.x + 2 * x)
                    own = offset + _square(a, b, c, d)
                half[at(corner + y * stride + x)] = _mapped(contrast, shrunk[at(index)], own)


@kernel
def paint_maps(maps: Array, details: Details, scale: int, half: Floats, picture: Floats) -> None:
    """Apply the maps: read domains from the half-size picture, write blocks to `picture`."""
    for map_ in maps:
        first, down, across = domain_walk(map_, scale, half.shape[1])
        top, left, contrast, offset = map_.y * scale, map_.x * scale, map_.contrast, map_.offset
        for y in range(top, top + (scale << map_.log_h), 2):
            source = first + (y - top) * down
            for x in range(left, left + (scale << map_.log_w), 2):
                offsets = _offsets(offset, details, y, x)
                square = _mapped_square(contrast, half, source, down, across, offsets)
                picture[at(y), at(x)], picture[at(y), at(x + 1)] = square[:2]
                picture[at(y + 1), at(x)], picture[at(y + 1), at(x + 1)] = square[2:]
                source += 2 * across


@kernel
def paint_shrunk_maps(
    maps: Array, details: Details, scale: int, half: Floats, result: Floats
) -> None:
    """`paint_maps` followed by `shrink`, with no whole picture in between."""
    for map_ in maps:
        first, down, across = domain_walk(map_, scale, half.shape[1])
        top, left = (map_.y * scale) >> 1, (map_.x * scale) >> 1
        contrast, offset = map_.contrast, map_.offset
        for y in range(top, top + (scale << (map_.log_h - 1))):
            source = first + 2 * (y - top) * down
            for x in range(left, left + (scale << (map_.log_w - 1))):
                offsets = _offsets(offset, details, 2 * y, 2 * x)
                a, b, c, d = _mapped_square(contrast, half, source, down, across, offsets)
                result[at(y), at(x)] = _square(a, b, c, d)
                source += 2 * across


@inline
def _offsets(offset: np.float32, details: Details, y: int, x: int) -> Square:
    """The offsets of a 2×2 square: o, plus the coefficients' detail if there is any."""
    if details is None:
        return offset, offset, offset, offset
    upper, lower = y * details.shape[1] + x, (y + 1) * details.shape[1] + x
    return (
        offset + item(details, upper),
        offset + item(details, upper + 1),
        offset + item(details, lower),
        offset + item(details, lower + 1),
    )


@inline
def _mapped_square(
    contrast: np.float32, half: Floats, source: int, down: int, across: int, offsets: Square
) -> Square:
    return (
        _mapped(contrast, item(half, source), offsets[0]),
        _mapped(contrast, item(half, source + across), offsets[1]),
        _mapped(contrast, item(half, source + down), offsets[2]),
        _mapped(contrast, item(half, source + down + across), offsets[3]),
    )
