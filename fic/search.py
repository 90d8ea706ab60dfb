"""The domain search: for every block that the tree could use, the best maps by collage error.

The maps are Jacquin's (1992): a domain shrunk 2:1, one of eight isometries, a contrast, an offset.

A block keeps the best map in each of a few nested windows ("rings"). Nearer domains take fewer
bits, so the partition can then choose among them for any λ without a new search.

Only domains that are painted by the time their block is are tried, the block itself among them.
Copies would spread the error of a guess at any other, and that costs more than such domains save.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fic.codec.matching.features import Cells, cells_for, describe, domain_pool, transpose_features
from fic.codec.matching.fitting import (
    CANDIDATE,
    OVERHANG,
    Pools,
    Scratch,
    domain_of,
    measure,
    scratch_for,
    search_block,
)
from fic.codec.matching.plane import Plane, moments
from fic.codec.model.blocks import LOG_MAX_ASPECT, SHAPES, Block, shape_number
from fic.codec.model.constants import LOG_ROOT
from fic.codec.model.tree import Node
from fic.imaging.samples import SAMPLE_UNIT
from fic.support.arrays import Array, Ints
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.vector_types import LANES
from fic.support.kernels.workers import Progress, Workers, spans, unwatched

NOT_SEARCHED = -1

MAPPED_SHAPES = [
    (log_h, log_w)
    for log_h in range(1, LOG_ROOT + 1)
    for log_w in range(1, LOG_ROOT + 1)
    if abs(log_h - log_w) <= LOG_MAX_ASPECT
]

SHAPE_PAIRS = tuple(shape for shape in MAPPED_SHAPES if shape[0] >= shape[1])

_PIXELS_A_JOB = 1 << 17
_RING_BITS = 2.0  # what each wider window adds to a map's price


class Scope(NamedTuple):
    """Which maps to search for.

    Attributes:
        shapes: The log sides of the blocks that may have a domain, each also transposed.
        log_reach: The window reaches 2**log_reach grid steps each way.
        log_cells: Blocks of up to 2**log_cells pixels get the very best maps. Larger ones are
            ranked by that many cell means, and the winners measured in full.
    """

    shapes: Sequence[tuple[int, int]]
    log_reach: int
    log_cells: int

    def both_ways(self) -> list[tuple[int, int]]:
        return sorted({*self.shapes, *(shape[::-1] for shape in self.shapes)})


class Matches(NamedTuple):
    """The outcome of a search.

    Attributes:
        first_slots: By shape number, where the shape's blocks begin in `slots`, in raster order,
            or NOT_SEARCHED.
        slots: Each block's row in `candidates`, or NOT_SEARCHED.
        candidates: A row for each block searched, a column for each ring.
    """

    first_slots: Array
    slots: Ints
    candidates: Array


def search(
    ranges: Plane,
    domains: Plane,
    scope: Scope,
    least_gain: float,
    workers: Workers,
    advance: Progress = unwatched,
) -> Matches:
    """Search for every block whose energy is over `least_gain`; no other could gain that much.

    `advance` is told each share of the work as it is done.
    """
    height, width = ranges.samples.shape
    matches, count = no_matches((height, width), scope.both_ways()), 0
    grids = {shape: _slot_grid(matches, shape, height, width) for shape in scope.both_ways()}
    for shape, grid in grids.items():
        count = _number_slots(ranges, *shape, least_gain, count, grid)
    candidates = np.zeros((count, scope.log_reach + 1), CANDIDATE)
    margin = max(1 << scope.log_reach, LANES // 2) + OVERHANG

    def search_rows(job: tuple[Cells, Pools, tuple[int, int]]) -> None:
        cells, pools, rows = job
        grid, scratch = grids[cells.log_h, cells.log_w], scratch_for(cells, margin)
        _search_rows(ranges, domains, cells, pools, scratch, grid, *rows, least_gain, candidates)
        advance((rows[1] - rows[0]) / len(grid) / len(grids))

    def search_pair(shape: tuple[int, int]) -> None:
        both = [cells_for(*sides, scope.log_cells) for sides in sorted({shape, shape[::-1]})]
        pools = workers.map(partial(domain_pool, domains, margin=margin), both)
        jobs = [
            (cells, Pools(upright, transposed, margin), rows)
            for cells, upright, transposed in zip(both, pools, pools[::-1], strict=True)
            for rows in spans(
                height >> cells.log_h, max(1, (_PIXELS_A_JOB // width) >> cells.log_h)
            )
        ]
        workers.map(search_rows, jobs)

    workers.map(search_pair, scope.shapes)
    return matches._replace(candidates=candidates)


def no_matches(size: tuple[int, ...], shapes: Sequence[tuple[int, int]] = ()) -> Matches:
    """Matches that leave every block flat, with slots for the blocks of some shapes."""
    height, width = size
    first_slots, total = np.full(SHAPES, NOT_SEARCHED, np.int64), 0
    for log_h, log_w in shapes:
        first_slots[shape_number(log_h, log_w)] = total
        total += (height >> log_h) * (width >> log_w)
    return Matches(first_slots, np.full(total, NOT_SEARCHED, np.int32), np.zeros((0, 1), CANDIDATE))


def _slot_grid(matches: Matches, shape: tuple[int, int], height: int, width: int) -> Ints:
    first = matches.first_slots[shape_number(*shape)]
    rows, columns = height >> shape[0], width >> shape[1]
    return matches.slots[first : first + rows * columns].reshape(rows, columns)


@inline
def slot_of(matches: Matches, node: Node, width: int) -> int:
    """The row of `matches.candidates` for a block that can be mapped."""
    y, x, log_h, log_w = node
    first = matches.first_slots[at(shape_number(log_h, log_w))]
    if first == NOT_SEARCHED:
        return NOT_SEARCHED
    return int(matches.slots[at(first + (y >> log_h) * (width >> log_w) + (x >> log_w))])


@kernel
def _number_slots(
    ranges: Plane, log_h: int, log_w: int, least_gain: float, count: int, grid: Ints
) -> int:
    """Give a slot to each block with enough energy. Returns the count of slots so far."""
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            _, energy = moments(ranges, row << log_h, column << log_w, 1 << log_h, 1 << log_w)
            grid[row, column] = count if energy > least_gain else NOT_SEARCHED
            count += energy > least_gain
    return count


@kernel
def _search_rows(
    ranges: Plane,
    domains: Plane,
    cells: Cells,
    pools: Pools,
    scratch: Scratch,
    grid: Ints,
    start: int,
    stop: int,
    least_gain: float,
    candidates: Array,
) -> None:
    """Search for each block with a slot in some rows of one shape's grid."""
    for row in range(start, stop):
        for column, slot in enumerate(grid[row]):
            if slot != NOT_SEARCHED:
                node = Node(row << cells.log_h, column << cells.log_w, cells.log_h, cells.log_w)
                describe(ranges, node.y, node.x, cells, scratch.features[0])
                transpose_features(scratch.features[0], cells, scratch.features[1])
                search_block(node, pools, scratch, least_gain, candidates[slot])
                if scratch.features.shape[1] < 1 << (cells.log_h + cells.log_w):
                    for candidate in candidates[slot]:
                        if candidate.gain > 0:
                            measure(ranges, domains, node, candidate)


@inline
def take_best_map(
    matches: Matches, node: Node, width: int, per_error: float, block: Block
) -> float:
    """Give a block the best map. Returns the bits that it saves, but for a map's fixed price."""
    slot, best = slot_of(matches, node, width), 0.0
    if slot != NOT_SEARCHED:
        for ring, candidate in enumerate(matches.candidates[at(slot)]):
            saved = candidate.gain * (per_error / SAMPLE_UNIT**2) - _RING_BITS * ring
            if saved > best:
                block.domain_row, block.domain_column = domain_of(node, candidate)
                block.contrast_level, block.isometry = candidate.contrast_level, candidate.isometry
                best = saved
    return best
