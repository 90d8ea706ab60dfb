"""The tree that minimises error + λ · bits at expected prices, by dynamic programming.

This is the optimal tree pruning of Chou, Lookabaugh and Gray (1989), with two ways to split a node.
A root's nodes lie in a table of cells. In a busy root, the small ones are solved as `tiles`.
"""

from typing import NamedTuple

import numpy as np

from fic.codec.matching.cells import BY_HEIGHT, BY_WIDTH, CELLS_A_ROW, WHOLE, cell_at, new_cells
from fic.codec.matching.flat_prices import (
    Pricing,
    Rates,
    per_squared_sample,
    price_flat,
    pricing_of,
)
from fic.codec.matching.leads import PAGE, no_leads
from fic.codec.matching.plane import Plane, moments
from fic.codec.matching.tiles import TileRoom, new_tile_room, solve_tiles, suits_lanes
from fic.codec.model.blocks import AREAS, BLOCK, FLAT, HALVE_HEIGHT, HALVE_WIDTH
from fic.codec.model.code import Code, PlaneHeader
from fic.codec.model.constants import ROOT
from fic.codec.model.tree import (
    MAX_NODES,
    Node,
    Trail,
    advance,
    heap_place,
    new_trail,
    node_at,
    root_node,
)
from fic.support.arrays import Array, Choices, Floats, Ints
from fic.support.kernels.bundles import bundle
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.workers import Workers, spans

_PIXELS_A_JOB = 1 << 16
_PIXELS_AT_ONCE, _MOST_ROOTS_AT_ONCE = ROOT * ROOT, 8
_NODES, _BLOCKS = range(2)
_BUSY_BITS = 1000  # a root whose error is worth fewer reaches so few nodes that tiles do not pay
_LEAST_TILED_SIDE = 32


@bundle
class _Room(NamedTuple):
    queue: Array  # the cells reached, larger first
    visits: Ints  # which root last reached each cell
    tiles: TileRoom


class _Output(NamedTuple):
    counts: Array  # how many nodes and blocks have been written
    tree: Choices
    blocks: Array
    trail: Trail


class Partitioner:
    """Solves a few roots at a time. Without leads, every block is flat.

    Attributes:
        cells: A table for each of the roots last solved.
    """

    def __init__(
        self, ranges: Plane, header: PlaneHeader, rates: Rates, leads: Array | None, roots: int
    ) -> None:
        self._pricing = pricing_of(ranges, header, rates)
        self._leads = no_leads(0) if leads is None else leads
        queue = np.empty((4 * ROOT * ROOT, 2), np.int16)
        visits = np.zeros((2 * ROOT, CELLS_A_ROW), np.int32)
        self.cells, self._room = new_cells(roots), _Room(queue, visits, new_tile_room())

    def solve(self, start: int, stop: int) -> None:
        _solve_roots(self._pricing, self._leads, self._room, self.cells, start, stop)


def flat_partition(ranges: Plane, header: PlaneHeader, rates: Rates, workers: Workers) -> Code:
    """The best code of flat blocks."""

    def solve(roots: tuple[int, int]) -> list[Array]:
        most = (roots[1] - roots[0]) * header.root_area
        most_nodes = min(AREAS * most, MAX_NODES * (roots[1] - roots[0]))  # a half may lie outside
        output = _Output(
            np.zeros(2, np.int64), np.empty(most_nodes, np.int8), np.zeros(most, BLOCK), new_trail()
        )
        at_once = min(max(_PIXELS_AT_ONCE // header.root_area, 1), _MOST_ROOTS_AT_ONCE)
        partitioner = Partitioner(ranges, header, rates, None, at_once)
        for start in range(*roots, at_once):
            stop = min(start + at_once, roots[1])
            partitioner.solve(start, stop)
            _emit(partitioner.cells, start, stop, header.height, header.width, output)
        nodes, leaves = map(slice, output.counts)
        return [output.tree[nodes].copy(), output.blocks[leaves].view(np.uint8).copy()]

    pieces = workers.map(solve, spans(header.root_count, _PIXELS_A_JOB // header.root_area))
    tree, blocks = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    return Code(header, tree, blocks.view(BLOCK))


@kernel
def _solve_roots(
    pricing: Pricing, leads: Array, room: _Room, cells: Floats, start: int, stop: int
) -> None:
    """Price each root's nodes as blocks from the top down, and as splits from the bottom up."""
    for number in range(start, stop):
        root, own = root_node(number, pricing.ranges.samples.shape[1]), cells[number - start]
        tiled = _is_tiled(pricing, root, number)
        if tiled:
            solve_tiles(pricing, leads, number, root, room.tiles, own)
        reached = _price_blocks(pricing, leads, room, own, root, number, tiled)
        _add_halves(own, room.queue, reached)


@inline
def _is_tiled(pricing: Pricing, root: Node, number: int) -> bool:
    ranges, (height, width) = pricing.ranges, pricing.ranges.samples.shape
    tall, wide = min(ROOT, height - root.y), min(ROOT, width - root.x)
    if min(tall, wide) < _LEAST_TILED_SIDE or pricing.rates.sight.tilt or len(ranges.pinned):
        return False
    energy = moments(ranges, root.y, root.x, tall, wide)[1]
    return energy * per_squared_sample(pricing.rates, number) > _BUSY_BITS


@inline
def _price_blocks(
    pricing: Pricing, leads: Array, room: _Room, cells: Floats, root: Node, number: int, tiled: bool
) -> int:
    """Price every other node that could be in the best tree. Returns how many there are."""
    queue, visits, (height, width) = room.queue, room.visits, pricing.ranges.samples.shape
    queue[0, 0], queue[0, 1] = 1, 1
    done, reached, per_error = 0, 1, per_squared_sample(pricing.rates, number)
    while done < reached:
        row, column, lead = queue[at(done), 0], queue[at(done), 1], np.inf
        if len(leads) and max(row, column) < PAGE:
            lead = leads[at(number), at(row), at(column)].cost
        cell, done = cells[at(row), at(column)], done + 1
        price_flat(pricing, node_at(root, row, column), per_error, lead, cell)
        for down, right in ((1, 0), (0, 1)):
            if cell[BY_HEIGHT if down else BY_WIDTH] < np.inf:
                for half in range(2):
                    y, x = (row << down) + half * down, (column << right) + half * right
                    node = node_at(root, y, x)
                    if node.y >= height or node.x >= width:
                        outside = cells[at(y), at(x)]
                        outside[WHOLE] = outside[BY_HEIGHT] = outside[BY_WIDTH] = 0
                    elif not (tiled and suits_lanes(node, height, width)):
                        queue[at(reached), 0], queue[at(reached), 1] = y, x
                        reached += visits[at(y), at(x)] != number + 1
                        visits[at(y), at(x)] = number + 1
    return reached


@inline
def _add_halves(cells: Floats, queue: Array, reached: int) -> None:
    for index in range(reached - 1, -1, -1):
        row, column = queue[at(index), 0], queue[at(index), 1]
        cell = cells[at(row), at(column)]
        if cell[BY_HEIGHT] < np.inf:
            first, second = cell_at(cells, 2 * row, column), cell_at(cells, 2 * row + 1, column)
            cell[BY_HEIGHT] += first.cost + second.cost
        if cell[BY_WIDTH] < np.inf:
            first, second = cell_at(cells, row, 2 * column), cell_at(cells, row, 2 * column + 1)
            cell[BY_WIDTH] += first.cost + second.cost


@kernel
def _emit(cells: Floats, start: int, stop: int, height: int, width: int, output: _Output) -> None:
    """Append solved roots' trees and flat blocks to the output, in preorder."""
    counts = output.counts
    for number in range(start, stop):
        more, node = True, root_node(number, width)
        while more:
            row, column = heap_place(node)
            cell = cell_at(cells[number - start], row, column)
            cut = HALVE_HEIGHT if cell.by_height == cell.cost else HALVE_WIDTH
            output.tree[counts[_NODES]] = choice = FLAT if cell.whole == cell.cost else cut
            counts[_NODES] += 1
            if choice == FLAT:
                block = output.blocks[counts[_BLOCKS]]
                block.y, block.x, block.log_h, block.log_w = node
                block.mean_index = cell.mean_index
                counts[_BLOCKS] += 1
            more, node = advance(node, choice, output.trail, height, width)
