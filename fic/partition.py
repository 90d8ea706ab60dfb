"""The choice of tree and maps that minimises collage error + λ · bits, by dynamic programming.

This is the optimal tree pruning of Chou, Lookabaugh and Gray (1989), with two ways to split a node.

Within a root, the node at (y, x) of shape h×w has the cell [(64 + y) / h, (64 + x) / w] of a
128×128 table, as in a binary heap along each axis: its halves are found by doubling an index.
"""

from typing import Any, NamedTuple

import numpy as np

from fic.format.entropy_model import fine_grade, grade
from fic.format.neighbours import aspect_of
from fic.kernels.integers import at, bit_length, box_sum
from fic.kernels.jit import inline, kernel
from fic.kernels.workers import Workers, spans
from fic.matching.fitting import domain_of
from fic.matching.plane import Plane, moments, must_split
from fic.matching.prices import (
    BLOCK_KEYS,
    CONTRAST_KEY,
    MEAN_KEY,
    PLACE_KEY,
    RESIDUALS,
    SPREADS,
    UNUSED,
    VARIATIONS,
    Keys,
    choice_key,
    contrast_key,
    mean_key,
    place_key,
)
from fic.model.blocks import (
    AREAS,
    BLOCK,
    FLAT,
    HALVE_HEIGHT,
    HALVE_WIDTH,
    LOG_ROOT,
    MAPPED,
    ROOT,
    Block,
    can_halve,
    is_split,
    shape_number,
)
from fic.model.code import Code, PlaneHeader
from fic.model.coefficients import can_have_coefficients
from fic.model.domains import can_map
from fic.model.samples import WHITE
from fic.model.tree import Node, advance, root_node
from fic.search import NOT_SEARCHED, Matches, slot_of
from fic.support.arrays import Array, Choices, Floats, Ints

_ROOTS_A_JOB = 4
_NODES, _BLOCKS = range(2)
_SHARES = 0.5 ** np.arange(AREAS)
_SHARE_OF_ABOVE = np.array([0.8, 0.67, 0.5, 0.33, 0.2])  # by aspect: the longer edge says more

Cell = Any  # one record of _CELL
_CELL = np.dtype(
    [
        ("cost", np.float32),  # error / λ + bits
        ("mean_index", np.int32),
        ("choice_key", np.int16),
        ("mean_key", np.int16),
        ("choice", np.int8),
        ("ring", np.int8),
        ("may_split", np.bool_),
        ("visit", np.int8),  # which root of the job last reached it
    ],
    align=True,
)


class Rates(NamedTuple):
    """What bits are worth.

    Attributes:
        prices: The bits expected for each key of `fic.matching.prices`.
        lambdas: Each root's λ.
        least_split_bits: A block whose whole error is worth fewer is never halved.
    """

    prices: Floats
    lambdas: Floats
    least_split_bits: float


class CoefficientGains(NamedTuple):
    """In a hybrid code, what DCT coefficients save each flat block, net of their bits.

    `firsts` says by shape number where its blocks begin in `gains`, in raster order.
    """

    firsts: Array
    gains: Floats


_NO_COEFFICIENTS = CoefficientGains(np.zeros(0, np.int64), np.zeros(0, np.float32))


class _Problem(NamedTuple):
    ranges: Plane
    matches: Matches
    rates: Rates
    coefficient_gains: CoefficientGains
    steps: Array  # of the mean, per sample, by log area


class _Workspace(NamedTuple):
    cells: Array
    queue: Array  # the cells reached, larger nodes first
    path: Choices


class _Output(NamedTuple):
    counts: Array  # how many nodes and blocks have been written
    tree: Choices
    blocks: Array
    keys: Keys


def partition(
    ranges: Plane,
    matches: Matches,
    header: PlaneHeader,
    rates: Rates,
    workers: Workers,
    coefficient_gains: CoefficientGains = _NO_COEFFICIENTS,
) -> tuple[Code, Keys]:
    """The best code, and the price keys of its decisions."""
    problem = _Problem(ranges, matches, rates, coefficient_gains, header.mean_levels / WHITE)

    def solve(roots: tuple[int, int]) -> list[Array]:
        most = (roots[1] - roots[0]) * ROOT * ROOT
        cells = np.zeros((2 * ROOT, 2 * ROOT), _CELL)
        workspace = _Workspace(cells, np.empty((cells.size, 2), np.int16), np.zeros(AREAS, np.int8))
        keys = Keys(np.empty(2 * most, np.int32), np.empty((most, BLOCK_KEYS), np.int32))
        tree, blocks = np.empty(2 * most, np.int8), np.empty(most, BLOCK)
        counts = np.zeros(2, np.int64)
        _solve_roots(problem, workspace, _Output(counts, tree, blocks, keys), *roots)
        nodes, leaves = slice(counts[_NODES]), slice(counts[_BLOCKS])
        parts = (tree[nodes], blocks[leaves].view(np.uint8), keys.nodes[nodes], keys.blocks[leaves])
        return [part.copy() for part in parts]

    pieces = workers.map(solve, spans(header.root_count, _ROOTS_A_JOB))
    tree, blocks, *keys = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    return Code(header, tree, blocks.view(BLOCK)), Keys(*keys)


@kernel
def _solve_roots(
    problem: _Problem, workspace: _Workspace, output: _Output, start: int, stop: int
) -> None:
    """For each root: price its nodes as leaves, choose the splits, and write the tree."""
    width = problem.ranges.samples.shape[1]
    for visit, number in enumerate(range(start, stop)):
        root, per_error = root_node(number, width), 1 / problem.rates.lambdas[number]
        reached = _price_leaves(problem, workspace, root, per_error, visit + 1)
        _choose_splits(problem, workspace, root, reached)
        _emit(problem, workspace, root, output)


@inline
def _node_at(root: Node, row: int, column: int) -> Node:
    log_h, log_w = LOG_ROOT + 1 - bit_length(row), LOG_ROOT + 1 - bit_length(column)
    return Node(root.y + (row << log_h) - ROOT, root.x + (column << log_w) - ROOT, log_h, log_w)


@inline
def _price_leaves(
    problem: _Problem, workspace: _Workspace, root: Node, per_error: float, visit: int
) -> int:
    """From the root down, price as a leaf every node that could be in the best tree."""
    cells, queue = workspace.cells, workspace.queue
    queue[0, 0], queue[0, 1] = 1, 1
    done, reached = 0, 1
    while done < reached:
        row, column = queue[at(done), 0], queue[at(done), 1]
        node, cell = _node_at(root, row, column), cells[at(row), at(column)]
        _price_leaf(problem, node, per_error, cell)
        done += 1
        if not cell.may_split:
            continue
        for down, right in ((1, 0), (0, 1)):
            if can_halve(node.log_h, node.log_w) if down else can_halve(node.log_w, node.log_h):
                for half in range(2):
                    y, x = (row << down) + half * down, (column << right) + half * right
                    queue[at(reached), 0], queue[at(reached), 1] = y, x
                    reached += cells[at(y), at(x)].visit != visit
                    cells[at(y), at(x)].visit = visit
    return reached


@inline
def _price_leaf(problem: _Problem, node: Node, per_error: float, cell: Cell) -> None:
    """Find the cheapest way to leave a node whole: flat, or with one of its candidates."""
    y, x, log_h, log_w = node
    height, width = problem.ranges.samples.shape
    tall, wide = min(1 << log_h, height - y), min(1 << log_w, width - x)
    if tall <= 0 or wide <= 0:
        cell.cost, cell.may_split = 0, False
        return
    mean, energy = moments(problem.ranges, y, x, tall, wide)
    area = bit_length(tall * wide) - 1
    steps = problem.steps[at(area)]
    cell.mean_index = int(mean * steps + 0.5)
    rounding = tall * wide * ((mean * steps - cell.mean_index) / steps) ** 2
    _file_under_keys(problem.ranges, node, tall, wide, mean, steps, cell)

    prices, shape = problem.rates.prices, shape_number(log_h, log_w)
    flat_error = energy * per_error
    best = flat_error + prices[at(cell.choice_key + FLAT)] + prices[at(cell.mean_key + FLAT)]
    firsts, gains = problem.coefficient_gains
    if len(gains) and can_have_coefficients(y, x, log_h, log_w, height, width):
        place = firsts[at(shape)] + (y >> log_h) * (width >> log_w) + (x >> log_w)
        best -= gains[at(place)] * per_error
    cell.choice = FLAT
    if can_map(y, x, log_h, log_w, height, width):
        slot = slot_of(problem.matches, node, width)
        if slot != NOT_SEARCHED:
            mapped = prices[at(cell.choice_key + MAPPED)] + prices[at(cell.mean_key + MAPPED)]
            for ring, candidate in enumerate(problem.matches.candidates[at(slot)]):
                if candidate.gain > 0:
                    cost = flat_error - candidate.gain * per_error + mapped
                    cost += prices[at(place_key(shape, ring))]
                    cost += prices[at(contrast_key(shape, candidate.contrast_level))]
                    if cost < best:
                        best, cell.choice, cell.ring = cost, MAPPED, ring
    cell.cost = best + rounding * per_error
    cell.may_split = flat_error + rounding * per_error > problem.rates.least_split_bits
    if must_split(problem.ranges, y, x, tall, wide, mean):
        cell.cost, cell.may_split = np.inf, True


@inline
def _file_under_keys(
    ranges: Plane, node: Node, tall: int, wide: int, mean: float, steps: float, cell: Cell
) -> None:
    """Stand in for the coder's contexts with strips of the original above and to the left."""
    y, x, log_h, log_w = node
    sums, log_depth = ranges.sums, max(min(log_h, log_w) - 1, 0)
    depth, middle, centre = 1 << log_depth, y + (tall >> 1), x + (wide >> 1)
    above = left = mean
    varied_above = varied_left = 0.0
    if y > 0:
        first = box_sum(sums, y - depth, x, y, centre)
        second = box_sum(sums, y - depth, centre, y, x + wide)
        share = _SHARES[at(log_depth + log_w)] if wide == 1 << log_w else 1 / (depth * wide)
        above, varied_above = (
            (first + second) * share,
            abs(first - second) * 2 * share * (log_w > 0),
        )
    if x > 0:
        first = box_sum(sums, y, x - depth, middle, x)
        second = box_sum(sums, middle, x - depth, y + tall, x)
        share = _SHARES[at(log_depth + log_h)] if tall == 1 << log_h else 1 / (depth * tall)
        left, varied_left = (first + second) * share, abs(first - second) * 2 * share * (log_h > 0)
    above, left = above if y > 0 else left, left if x > 0 else above
    guess = left + (above - left) * _SHARE_OF_ABOVE[at(aspect_of(node))]
    spread = varied_above + varied_left + abs(above - left)
    cell.choice_key = choice_key(
        shape_number(log_h, log_w),
        grade(int(varied_above * steps * 0.7), VARIATIONS - 1),
        grade(int(varied_left * steps * 0.7), VARIATIONS - 1),
    )
    cell.mean_key = mean_key(
        log_h + log_w,
        grade(int(spread * steps), SPREADS - 1),
        fine_grade(int(abs(mean - guess) * steps * 2), RESIDUALS - 1),
    )


@inline
def _choose_splits(problem: _Problem, workspace: _Workspace, root: Node, reached: int) -> None:
    """From the smallest nodes up, halve each one if its halves are cheaper."""
    cells = workspace.cells
    for index in range(reached - 1, -1, -1):
        row, column = workspace.queue[at(index), 0], workspace.queue[at(index), 1]
        cell = cells[at(row), at(column)]
        if not cell.may_split:
            continue
        _, _, log_h, log_w = _node_at(root, row, column)
        if can_halve(log_h, log_w):
            cost = cells[at(2 * row), at(column)].cost + cells[at(2 * row + 1), at(column)].cost
            _offer(
                cell, HALVE_HEIGHT, cost + problem.rates.prices[at(cell.choice_key + HALVE_HEIGHT)]
            )
        if can_halve(log_w, log_h):
            cost = cells[at(row), at(2 * column)].cost + cells[at(row), at(2 * column + 1)].cost
            _offer(
                cell, HALVE_WIDTH, cost + problem.rates.prices[at(cell.choice_key + HALVE_WIDTH)]
            )


@inline
def _offer(cell: Cell, choice: int, cost: float) -> None:
    if cost < cell.cost:
        cell.cost, cell.choice = cost, choice


@inline
def _emit(problem: _Problem, workspace: _Workspace, root: Node, output: _Output) -> None:
    """Append a solved root's tree and blocks to the output, in preorder."""
    height, width = problem.ranges.samples.shape
    counts, more, node = output.counts, True, root
    while more:
        row, column = (ROOT + node.y - root.y) >> node.log_h, (ROOT + node.x - root.x) >> node.log_w
        cell = workspace.cells[at(row), at(column)]
        output.tree[counts[_NODES]] = cell.choice
        output.keys.nodes[counts[_NODES]] = cell.choice_key + cell.choice
        counts[_NODES] += 1
        if not is_split(cell.choice):
            block, keys = output.blocks[counts[_BLOCKS]], output.keys.blocks[counts[_BLOCKS]]
            _emit_block(problem, node, cell, block, keys)
            counts[_BLOCKS] += 1
        more, node = advance(node, cell.choice, workspace.path, height, width)


@inline
def _emit_block(problem: _Problem, node: Node, cell: Cell, block: Block, keys: Ints) -> None:
    block.y, block.x, block.log_h, block.log_w = node
    block.type, block.mean_index = cell.choice, cell.mean_index
    block.domain_row = block.domain_column = block.contrast_level = block.isometry = 0
    keys[MEAN_KEY], keys[PLACE_KEY], keys[CONTRAST_KEY] = (
        cell.mean_key + cell.choice,
        UNUSED,
        UNUSED,
    )
    if cell.choice == MAPPED:
        slot = slot_of(problem.matches, node, problem.ranges.samples.shape[1])
        candidate = problem.matches.candidates[slot, cell.ring]
        block.domain_row, block.domain_column = domain_of(node, candidate)
        block.contrast_level, block.isometry = candidate.contrast_level, candidate.isometry
        shape = shape_number(node.log_h, node.log_w)
        keys[PLACE_KEY], keys[CONTRAST_KEY] = (
            place_key(shape, cell.ring),
            contrast_key(shape, block.contrast_level),
        )
