"""Trying every shift nearby for all of a root's nodes, 16 shifts at a time."""

import numpy as np

from fic.codec.matching.copy_pages import (
    MEAN_BITS,
    NEAR_COLUMNS,
    NOVELTY,
    SUMS_A_ROW,
    Page,
    Pictures,
    farthest_right,
    offer,
)
from fic.codec.matching.fit_errors import rough_shift_bits
from fic.codec.model.blocks import LOG_MAX_ASPECT, SHARES
from fic.codec.model.constants import LOG_ROOT, ROOT
from fic.codec.model.copies import LOG_MIN_COPY_SIDE, shift_of
from fic.codec.model.tree import Node
from fic.support.arrays import Array, Floats
from fic.support.kernels.integers import at, lowest_bit
from fic.support.kernels.jit import inline
from fic.support.kernels.simd import (
    Vector,
    fused,
    greater_lanes,
    item,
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

_CELL = 1 << LOG_MIN_COPY_SIDE
_CELLS = ROOT // _CELL  # along a root's side


@inline
def search_near(pictures: Pictures, page: Page, root: Node, rows: int, leads: Array) -> None:
    height, width = pictures.target.shape
    tall, wide = min(ROOT, height - root.y), min(ROOT, width - root.x)
    _cut_out(pictures.target, root.y, root.x, tall, wide, page.target)
    corner = root.y - rows, root.x - NEAR_COLUMNS
    _cut_out(
        pictures.reference, corner[0], corner[1], tall + rows, wide + 2 * NEAR_COLUMNS, page.window
    )
    for down in range(0, -rows - 1, -1):
        for across in range(-NEAR_COLUMNS, NEAR_COLUMNS, LANES):
            if down > -_CELL and across > 0:
                break
            _sum_cells(
                page, (rows + down) * page.window.shape[1] + NEAR_COLUMNS + across, tall, wide
            )
            _rank_nodes(pictures, page, root, down, across, leads)


@inline
def _cut_out(picture: Floats, top: int, left: int, tall: int, wide: int, piece: Floats) -> None:
    for y in range(tall):
        for x in range(wide):
            inside = 0 <= top + y < picture.shape[0] and 0 <= left + x < picture.shape[1]
            piece[y, x] = picture[at(top + y), at(left + x)] if inside else 0


@inline
def _sum_cells(page: Page, first: int, tall: int, wide: int) -> None:
    """Compare every 4×4 cell with its source under 16 neighbouring shifts."""
    stride = page.window.shape[1]
    for row in range(tall // _CELL):
        for column in range(wide // _CELL):
            sums = squares = more_squares = splat(0)
            for y in range(row * _CELL, (row + 1) * _CELL):
                source, own = first + y * stride + column * _CELL, y * ROOT + column * _CELL
                for x in range(0, _CELL, 2):
                    left = load(page.window, source + x) - item(page.target, own + x)
                    right = load(page.window, source + x + 1) - item(page.target, own + x + 1)
                    sums = sums + (left + right)
                    squares = fused(left, left, squares)
                    more_squares = fused(right, right, more_squares)
            place = ((_CELLS + row) * SUMS_A_ROW + _CELLS + column) * 2 * LANES
            store(page.sums, place, sums)
            store(page.sums, place + LANES, squares + more_squares)


@inline
def _rank_nodes(
    pictures: Pictures, page: Page, root: Node, down: int, across: int, leads: Array
) -> None:
    """Add the cells' sums up to every node's, shape by shape, and offer what beats the best."""
    height, width = pictures.target.shape
    tall, wide = min(ROOT, height - root.y), min(ROOT, width - root.x)
    shifts, per_error = lane_numbers() + across, np.float32(pictures.per_error)
    bits = np.float32(NOVELTY * rough_shift_bits(down, abs(across + LANES // 2) + 4))
    for log_h in range(LOG_MIN_COPY_SIDE, LOG_ROOT + 1):
        for log_w in range(
            max(log_h - LOG_MAX_ASPECT, 2), min(log_h + LOG_MAX_ASPECT, LOG_ROOT) + 1
        ):
            rows, columns, share = (
                ROOT >> log_h,
                ROOT >> log_w,
                np.float32(SHARES[at(log_h + log_w)]),
            )
            for row in range(rows, rows + (tall >> log_h)):
                for column in range(columns, columns + (wide >> log_w)):
                    sums, squares = _node_sums(page.sums, row, column, log_h, log_w)
                    costs = page.costs[at(row), at(column)]
                    # Below 0, by rounding, it would win at nodes that are not searched for.
                    spread = maximum(squares - sums * sums * share, splat(0))
                    shifted = spread * per_error + MEAN_BITS
                    cost = minimum(squares * per_error, shifted) + bits
                    y, x = (row << log_h) - ROOT, (column << log_w) - ROOT
                    limit = farthest_right(y, x, 1 << log_h, 1 << log_w, down)
                    cost = where_greater(shifts, limit, np.inf, cost)
                    if greater_lanes(costs[1], cost):
                        node = Node(root.y + y, root.x + x, log_h, log_w)
                        cost = _inside(width, node, down, shifts, cost)
                        least = -largest(splat(0) - cost)
                        shift = shift_of(down, across + lowest_bit(~greater_lanes(cost, least)))
                        offer(costs, leads[at(row), at(column)], shift, least, float(bits))


@inline
def _inside(width: int, node: Node, down: int, shifts: Vector, cost: Vector) -> Vector:
    """The costs, but infinite where the source would lie outside the picture."""
    last = width - node.x - (1 << node.log_w) if node.y + down >= 0 else -width
    return where_greater(-node.x, shifts, np.inf, where_greater(shifts, last, np.inf, cost))


@inline
def _node_sums(
    sums: Floats, row: int, column: int, log_h: int, log_w: int
) -> tuple[Vector, Vector]:
    place, step = (row * SUMS_A_ROW + column) * 2 * LANES, 2 * LANES
    if max(log_h, log_w) == LOG_MIN_COPY_SIDE:
        return load(sums, place), load(sums, place + LANES)
    first = place + (row * SUMS_A_ROW if log_h > log_w else column) * step
    second = first + (SUMS_A_ROW if log_h > log_w else 1) * step
    own = load(sums, first) + load(sums, second)
    squares = load(sums, first + LANES) + load(sums, second + LANES)
    store(sums, place, own)
    store(sums, place + LANES, squares)
    return own, squares
