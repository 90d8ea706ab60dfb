"""The partition's work within the 16 tiles of a root, which are 16×16, all at once: a lane to each.

Nearly all nodes lie within a tile. Their prices are those of `fic.codec.matching.flat_prices`, but
only for whole tiles away from the top and left edges, without a tilt and without pinned samples.
"""

from typing import NamedTuple

import numpy as np

from fic.codec.format.neighbours import aspect_of
from fic.codec.matching.cells import CELL_LENGTH, CELLS_A_ROW
from fic.codec.matching.flat_prices import (
    SHARE_OF_ABOVE,
    VARIATION_STEP,
    Pricing,
    per_squared_sample,
)
from fic.codec.matching.leads import PAGE
from fic.codec.matching.prices import RESIDUALS, SPREADS, VARIATIONS, choice_key, mean_key
from fic.codec.model.blocks import LOG_MAX_ASPECT, SHARES, can_halve, shape_number
from fic.codec.model.constants import ROOT
from fic.codec.model.tree import Node, heap_place
from fic.support.arrays import Array, Floats, Ints
from fic.support.kernels import simd_integers
from fic.support.kernels.bundles import bundle
from fic.support.kernels.integers import at
from fic.support.kernels.jit import helper, inline
from fic.support.kernels.simd import (
    Vector,
    absolute,
    floor,
    gather,
    item,
    load,
    maximum,
    minimum,
    rough_logs,
    splat,
    store,
    store_fours,
    where_greater,
)
from fic.support.kernels.vector_types import LANES, aligned_zeros

LOG_TILE = 4
_TILE = 1 << LOG_TILE
_ACROSS = ROOT // _TILE
_DEEPEST_STRIP = _TILE // 2
_CORNERS = _DEEPEST_STRIP + _TILE + 1  # along each axis
_TOTAL, _ENERGY, _COST = (number * LANES for number in range(3))
_NODE_LENGTH = 3 * LANES

# Every shape after its halves.
_SHAPES = np.array(
    [
        (log_h, log_w)
        for log_h in range(LOG_TILE + 1)
        for log_w in range(LOG_TILE + 1)
        if abs(log_h - log_w) <= LOG_MAX_ASPECT
    ]
)


@bundle
class TileRoom(NamedTuple):
    """Working room, in which every item is a vector.

    Attributes:
        sums: The summed-area table around each tile.
        nodes: By heap place within the tile, each node's total, energy and least cost.
    """

    sums: Ints
    nodes: Floats
    leads: Floats


def new_tile_room() -> TileRoom:
    sums = aligned_zeros((_CORNERS, _CORNERS, LANES), np.int32)
    nodes = aligned_zeros((2 * _TILE, 2 * _TILE + 1, _NODE_LENGTH))
    return TileRoom(sums, nodes, aligned_zeros((LANES,)))


@inline
def suits_lanes(node: Node, height: int, width: int) -> bool:
    """Whether a node lies within one of those tiles."""
    top, left = node.y & -_TILE, node.x & -_TILE
    inside = (top > 0) & (left > 0) & (top + _TILE <= height) & (left + _TILE <= width)
    return inside & (max(node.log_h, node.log_w) <= LOG_TILE)


@helper
def solve_tiles(
    pricing: Pricing, leads: Array, number: int, root: Node, room: TileRoom, cells: Floats
) -> None:
    """Fill the cells of all nodes within tiles. Those of the other tiles are left wrong."""
    _take_sums(pricing.ranges.sums, root, room.sums)
    for log_h, log_w in _SHAPES:
        for y in range(0, _TILE, 1 << log_h):
            for x in range(0, _TILE, 1 << log_w):
                _solve(pricing, leads, number, Node(y, x, log_h, log_w), room, cells)


@inline
def _take_sums(sums: Ints, root: Node, taken: Ints) -> None:
    height, width = sums.shape
    for lane in range(LANES):
        top = root.y + lane // _ACROSS * _TILE - _DEEPEST_STRIP
        left = root.x + lane % _ACROSS * _TILE - _DEEPEST_STRIP
        if min(top, left) >= 0 and top + _CORNERS <= height and left + _CORNERS <= width:
            for y in range(_CORNERS):
                for x in range(_CORNERS):
                    taken[at(y), at(x), at(lane)] = item(sums, (top + y) * width + left + x)


@inline
def _corner(sums: Ints, y: int, x: int) -> simd_integers.Lanes:
    return simd_integers.load(sums, ((y + _DEEPEST_STRIP) * _CORNERS + x + _DEEPEST_STRIP) * LANES)


@inline
def _box(sums: Ints, top: int, left: int, bottom: int, right: int) -> Vector:
    """Even a whole tile's sum is exact as a float."""
    upper = _corner(sums, top, right) - _corner(sums, top, left)
    lower = _corner(sums, bottom, right) - _corner(sums, bottom, left)
    return simd_integers.as_floats(lower - upper)


@inline
def _grades(amounts: Vector, top: int) -> Vector:
    return minimum(maximum(floor(rough_logs(amounts)) + 1, 0), top)


@inline
def _place(row: int, column: int) -> int:
    return (row * (2 * _TILE + 1) + column) * _NODE_LENGTH


@inline
def _solve(
    pricing: Pricing, leads: Array, number: int, node: Node, room: TileRoom, cells: Floats
) -> None:
    (y, x, log_h, log_w), rates, nodes = node, pricing.rates, room.nodes
    row, column, log_area = (_TILE + y) >> log_h, (_TILE + x) >> log_w, at(log_h + log_w)
    by_rows = _place(2 * row, column), _place(2 * row + 1, column)
    by_columns = _place(row, 2 * column), _place(row, 2 * column + 1)
    share, steps = np.float32(SHARES[log_area]), np.float32(pricing.steps[log_area])
    if log_area:
        first, second = by_rows if log_h >= log_w else by_columns
        one, other = load(nodes, first + _TOTAL), load(nodes, second + _TOTAL)
        total, energy = one + other, (one - other) * (one - other) * share
        energy = energy + load(nodes, first + _ENERGY) + load(nodes, second + _ENERGY)
    else:
        total, energy = _box(room.sums, y, x, y + 1, x + 1), splat(0)
    mean = total * share
    index = floor(mean * steps + 0.5)
    off = mean - index * np.float32(pricing.step_sizes[log_area])
    error = (energy + off * off * (1 << log_area)) * per_squared_sample(rates, number)
    of_choice, of_mean = _keys(room.sums, node, mean, steps)

    whole = error + gather(rates.prices, of_mean)
    top, left = heap_place(node)
    down, across = _TILE >> log_h, _TILE >> log_w
    if len(leads) and max(top, left) < PAGE:
        for lane in range(LANES):
            own = top + lane // _ACROSS * down, left + lane % _ACROSS * across
            room.leads[lane] = leads[at(number), at(own[0]), at(own[1])].cost
        whole = minimum(whole, load(room.leads, 0))
    whole = whole + gather(rates.prices, of_choice)
    by_height = by_width = splat(np.inf)
    toll = where_greater(error, rates.least_split_bits, rates.toll, np.inf)
    if can_halve(log_h, log_w):
        by_height = gather(rates.prices, of_choice + 1) + toll + _cost_of_both(nodes, by_rows)
    if can_halve(log_w, log_h):
        by_width = gather(rates.prices, of_choice + 2) + toll + _cost_of_both(nodes, by_columns)

    store(nodes, _place(row, column) + _TOTAL, total)
    store(nodes, _place(row, column) + _ENERGY, energy)
    store(nodes, _place(row, column) + _COST, minimum(whole, minimum(by_height, by_width)))
    apart = down * CELLS_A_ROW * CELL_LENGTH, across * CELL_LENGTH
    first_cell = (top * CELLS_A_ROW + left) * CELL_LENGTH
    store_fours(cells, first_cell, apart[0], apart[1], whole, by_height, by_width, index)


@inline
def _cost_of_both(nodes: Floats, halves: tuple[int, int]) -> Vector:
    return load(nodes, halves[0] + _COST) + load(nodes, halves[1] + _COST)


@inline
def _keys(sums: Ints, node: Node, mean: Vector, steps: np.float32) -> tuple[Vector, Vector]:
    y, x, log_h, log_w = node
    log_depth = max(min(log_h, log_w) - 1, 0)
    top, middle, bottom = y - (1 << log_depth), y + (1 << log_h >> 1), y + (1 << log_h)
    left, centre, right = x - (1 << log_depth), x + (1 << log_w >> 1), x + (1 << log_w)
    near, far = _box(sums, top, x, y, centre), _box(sums, top, centre, y, right)
    share = np.float32(SHARES[at(log_depth + log_w)]) * steps
    above = (near + far) * share
    varied_above = absolute(near - far) * (share * np.float32(2 * (log_w > 0)))
    near, far = _box(sums, y, left, middle, x), _box(sums, middle, left, bottom, x)
    share = np.float32(SHARES[at(log_depth + log_h)]) * steps
    beside = (near + far) * share
    varied_left = absolute(near - far) * (share * np.float32(2 * (log_h > 0)))

    guess = beside + (above - beside) * SHARE_OF_ABOVE[at(aspect_of(node))]
    residual = floor(absolute(mean * steps - guess) * 2)
    of_choice = choice_key(
        shape_number(log_h, log_w),
        _grades(varied_above * VARIATION_STEP, VARIATIONS - 1),
        _grades(varied_left * VARIATION_STEP, VARIATIONS - 1),
    )
    of_mean = mean_key(
        log_h + log_w,
        _grades(varied_above + varied_left + absolute(above - beside), SPREADS - 1),
        _grades(residual * residual, RESIDUALS - 1),
    )
    return of_choice, of_mean
