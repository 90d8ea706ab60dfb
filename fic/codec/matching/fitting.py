"""Fitting one block: the scan of its window of domains, 16 at a time, and the exact measure."""

from typing import Any, NamedTuple

import numpy as np

from fic.codec.matching.features import ENERGY, FIRST_FEATURE, INVERSE_ENERGY, PARTS, Cells
from fic.codec.matching.plane import Plane, moments
from fic.codec.model.constants import FLIP_X, FLIP_Y, ROOT, TRANSPOSE
from fic.codec.model.domains import (
    CONTRAST_LEVELS,
    CONTRASTS,
    domain_shape,
    domain_walk,
    window_centre,
)
from fic.codec.model.tree import Node
from fic.support.arrays import Array, Floats
from fic.support.kernels.integers import at
from fic.support.kernels.jit import helper, inline
from fic.support.kernels.simd import (
    Vector,
    absolute,
    fused,
    item,
    lane,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    splat,
    store,
    where_greater,
)
from fic.support.kernels.vector_types import LANES

Candidate = Any  # one record of CANDIDATE
CANDIDATE = np.dtype(
    [
        ("gain", np.float32),  # the squared error that it saves over a flat block; 0: no candidate
        ("rows", np.int8),  # the domain's offset from the window's centre
        ("columns", np.int8),
        ("contrast_level", np.int8),
        ("isometry", np.int8),
    ]
)

OVERHANG = 4  # a window's centre can lie this far past the end of the grid
_SPAN = 128  # a tag spells (transposed, row, column) in digits of this base
_ROUNDER = np.float32(3 << 22)  # adding and subtracting it rounds a float32 to a whole number


class Pools(NamedTuple):
    """The domains that blocks of one shape choose from, as they are and to be transposed."""

    upright: Floats
    transposed: Floats
    margin: int


class Scratch(NamedTuple):
    features: Floats  # [upright or transposed, feature]
    gains: Floats  # the best so far in each column of the window
    tags: Floats


def scratch_for(cells: Cells, margin: int) -> Scratch:
    features = np.empty((2, 1 << (cells.log_rows + cells.log_columns)), np.float32)
    return Scratch(features, *np.empty((2, 2 * margin), np.float32))


@inline
def domain_of(node: Node, candidate: Candidate) -> tuple[int, int]:
    """A candidate's row and column on its grid."""
    log_h, log_w = domain_shape(node.log_h, node.log_w, candidate.isometry)
    return (
        window_centre(node.y, node.log_h, log_h) + candidate.rows,
        window_centre(node.x, node.log_w, log_w) + candidate.columns,
    )


@inline
def search_block(
    node: Node, pools: Pools, scratch: Scratch, least_gain: float, rings: Array
) -> None:
    """Scan the window's rows from the middle outwards, noting the winner as each ring closes."""
    half_width = pools.margin - OVERHANG
    for index in range(0, 2 * half_width, LANES):
        store(scratch.gains, index, splat(0))
        store(scratch.tags, index, splat(0))
    record = np.float32(least_gain)
    for ring in range(len(rings)):
        reach = 1 << ring
        for transposed in range(2):
            _scan(node, pools, scratch, transposed, -reach, -(reach >> 1))
            _scan(node, pools, scratch, transposed, reach >> 1, reach)
        gains, tags = splat(0), splat(0)
        for index in range(0, 2 * half_width, LANES):
            distance = absolute(lane_numbers() + (index - half_width + 0.5))
            inside = where_greater(reach, distance, load(scratch.gains, index), 0)
            tags = where_greater(inside, gains, load(scratch.tags, index), tags)
            gains = maximum(inside, gains)
        if largest(gains) > record:
            record = largest(gains)
            tag = int(largest(where_greater(record, gains, 0, tags)))
            _settle(node, pools, scratch, tag, rings[ring])


@inline
def _window_start(node: Node, pools: Pools, transposed: int) -> tuple[Floats, int, int]:
    """The pool to read, and the row and the column in it of the window's centre."""
    log_h, log_w = domain_shape(node.log_h, node.log_w, TRANSPOSE * transposed)
    return (
        pools.transposed if transposed else pools.upright,
        window_centre(node.y, node.log_h, log_h),
        window_centre(node.x, node.log_w, log_w) + pools.margin,
    )


@inline
def _correlate(pool: Floats, first: int, features: Floats) -> tuple[Vector, Vector, Vector, Vector]:
    """The four parts' correlations with 16 neighbouring domains."""
    stride = pool.shape[2]
    even = odd_x = odd_y = odd = splat(0)
    position = first + FIRST_FEATURE * stride
    for index in range(0, len(features), PARTS):
        even = fused(features[at(index)], load(pool, position), even)
        odd_x = fused(features[at(index + 1)], load(pool, position + stride), odd_x)
        odd_y = fused(features[at(index + 2)], load(pool, position + 2 * stride), odd_y)
        odd = fused(features[at(index + 3)], load(pool, position + 3 * stride), odd)
        position += PARTS * stride
    return even, odd_x, odd_y, odd


@inline
def _scan(
    node: Node, pools: Pools, scratch: Scratch, transposed: int, start: int, stop: int
) -> None:
    """Try the window's rows from `start` to `stop`, with s already quantised and clamped."""
    pool, centre_row, centre_column = _window_start(node, pools, transposed)
    features, half_width = scratch.features[transposed], pools.margin - OVERHANG
    rows, layers, stride = pool.shape
    log_h, log_w = domain_shape(node.log_h, node.log_w, TRANSPOSE * transposed)
    rows = min(rows, ((node.y + (1 << node.log_h)) >> log_h) - 1)
    rows_above = ((node.y - node.y % ROOT) >> log_h) - 1  # those that lie in earlier rows of roots
    last_column = ((node.x + (1 << node.log_w)) >> log_w) - 2 + pools.margin
    for index in range(0, 2 * half_width, LANES):
        column = centre_column - half_width + index
        gains, tags = load(scratch.gains, index), load(scratch.tags, index)
        for row in range(max(centre_row + start, 0), min(centre_row + stop, rows)):
            first = row * layers * stride + column
            even, odd_x, odd_y, odd = _correlate(pool, first, features)
            correlation = maximum(
                absolute(even + odd_x) + absolute(odd_y + odd),
                absolute(even - odd_x) + absolute(odd_y - odd),
            )
            ideal = correlation * load(pool, first + INVERSE_ENERGY * stride)
            steps = minimum(
                fused(ideal, CONTRAST_LEVELS, -0.5) + _ROUNDER - _ROUNDER, CONTRAST_LEVELS - 1
            )
            contrast = fused(steps, 1 / CONTRAST_LEVELS, 0.5 / CONTRAST_LEVELS)
            gain = contrast * (correlation + correlation - contrast * load(pool, first + ENERGY))
            if row >= rows_above:
                gain = where_greater(lane_numbers() + column, last_column, 0, gain)
            tag = (transposed * _SPAN + row - centre_row + _SPAN // 2) * _SPAN
            place = lane_numbers() + (tag + index - half_width + _SPAN // 2)
            tags = where_greater(gain, gains, place, tags)
            gains = maximum(gain, gains)
        store(scratch.gains, index, gains)
        store(scratch.tags, index, tags)


@inline
def _settle(node: Node, pools: Pools, scratch: Scratch, tag: int, winner: Candidate) -> None:
    """Work out the flips and the contrast of the domain that a tag names."""
    transposed = tag // (_SPAN * _SPAN)
    winner.rows, winner.columns = tag // _SPAN % _SPAN - _SPAN // 2, tag % _SPAN - _SPAN // 2
    pool, centre_row, centre_column = _window_start(node, pools, transposed)
    row, column = centre_row + winner.rows, centre_column + winner.columns
    first = row * pool.shape[1] * pool.shape[2] + column
    parts = _correlate(pool, first - LANES // 2, scratch.features[transposed])
    even, odd_x = lane(parts[0], LANES // 2), lane(parts[1], LANES // 2)
    odd_y, odd = lane(parts[2], LANES // 2), lane(parts[3], LANES // 2)
    flip_x = abs(even - odd_x) + abs(odd_y - odd) > abs(even + odd_x) + abs(odd_y + odd)
    upper, lower = (even - odd_x, odd_y - odd) if flip_x else (even + odd_x, odd_y + odd)
    flip_y = upper * lower < 0
    # A transposed domain's own x runs along the block's y.
    flips = FLIP_Y * flip_x + FLIP_X * flip_y if transposed else FLIP_X * flip_x + FLIP_Y * flip_y
    winner.isometry = TRANSPOSE * transposed + flips
    _fit(upper - lower if flip_y else upper + lower, pool[at(row), ENERGY, at(column)], winner)


@inline
def _fit(correlation: float, energy: float, candidate: Candidate) -> None:
    """Choose the contrast with the least collage error."""
    size = int(min(abs(correlation) * CONTRAST_LEVELS / max(energy, 1e-9), CONTRAST_LEVELS - 1)) + 1
    contrast = CONTRASTS[at(size)]
    candidate.contrast_level = size if correlation > 0 else -size
    candidate.gain = max(contrast * (2 * abs(correlation) - contrast * energy), 0)


class _Map(NamedTuple):
    """As much of a block as `domain_walk` reads."""

    log_h: int
    log_w: int
    domain_row: int
    domain_column: int
    isometry: int


@helper
def measure(ranges: Plane, domains: Plane, node: Node, candidate: Candidate) -> None:
    """Fit a candidate's contrast to every pixel."""
    y, x, log_h, log_w = node
    row, column = domain_of(node, candidate)
    stride = domains.samples.shape[1]
    first, down, across = domain_walk(
        _Map(log_h, log_w, row, column, candidate.isometry), 1, stride
    )
    product = 0
    for line in range(1 << log_h):
        source = first + line * down
        for place in range(x, x + (1 << log_w)):
            product += ranges.samples[at(y + line), at(place)] * item(domains.samples, source)
            source += across
    range_mean, _ = moments(ranges, y, x, 1 << log_h, 1 << log_w)
    tall, wide = domain_shape(log_h, log_w, candidate.isometry)
    mean, energy = moments(domains, row << (tall - 1), column << (wide - 1), 1 << tall, 1 << wide)
    correlation = product - range_mean * mean * (1 << (log_h + log_w))
    _fit(correlation, energy, candidate)
