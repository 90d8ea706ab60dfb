"""Choosing a part's code in coding order, so that every map is made from what the decoder has.

The partition's costs say which options are worth trying at a node: a block, or either split. Each
is coded for real, depth first, and the cheapest is kept. The writer follows a few roots behind, and
the prices follow what its model learns.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fic.codec.format import stream
from fic.codec.format.blocks.coefficient_syntax import start_coefficients
from fic.codec.format.entropy_model import metered
from fic.codec.format.layout import layout_of
from fic.codec.format.neighbours import context_of, has_neighbour
from fic.codec.format.tree_syntax import code_split
from fic.codec.format.trees import Cursor, new_cursor
from fic.codec.format.version2 import blank_canvas, node_rows
from fic.codec.matching.cells import Cell, cell_at
from fic.codec.matching.leads import PAGE
from fic.codec.matching.sight import weight_at
from fic.codec.model.blocks import AREAS, BLOCK, COPIED, HALVE_HEIGHT, HALVE_WIDTH
from fic.codec.model.code import Code, Packed, PlaneHeader, Sketch
from fic.codec.model.coefficients import COEFFICIENT
from fic.codec.model.copies import LOG_MIN_COPY_SIDE, can_copy
from fic.codec.model.tree import MAX_LEAVES, Node, depth_of, half_of, heap_place, root_node
from fic.codec.prediction.guided_maps import as_guide
from fic.encoder.analysis import new_transformer
from fic.encoder.blocks import (
    FOUND,
    PICK,
    Best,
    Care,
    Desk,
    choose_flat,
    choose_textured,
    paint_best,
    take_flat,
)
from fic.encoder.snapshots import Snapshots, move_hints, move_neighbours, move_pixels, new_snapshots
from fic.encoder.weighing import Problem
from fic.support.arrays import Array, Choices, Floats
from fic.support.kernels.bundles import bundle
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.workers import Progress, unwatched

_SPARE_ROWS = 4  # below the canvas, for vectors to read past its end
_NO_CUT = 0
_USUAL_CUT_BITS = 1.5
_LEAST_SHARE = 0.8  # of its expected cost, that a second half is taken to cost

Frame = Any  # one record of _FRAME
_COUNTS = np.dtype([(name, np.int64) for name in ("node", "block", "coefficient")])
_FRAME = np.dtype(
    [
        *((name, np.int64) for name in Node._fields),
        ("best", np.float64),
        ("best_cut", np.int64),
        ("cut", np.int64),  # the one being tried
        ("next_cut", np.int64),
        ("next_bits", np.float64),
        ("half", np.int64),
        ("rivals", np.int64),  # whether nodes within may try both their cuts
        ("spent", np.float64),  # so far, on the cut being tried
        *(
            (f"{when}_{name}", np.int64)
            for when in ("first", "kept")
            for name in _COUNTS.names or ()
        ),
    ]
)


@bundle
class _Stack(NamedTuple):
    """What is known of each node from the root down to the current one, by depth."""

    frames: Array
    picks: Array
    blocks: Array
    coefficients: Array
    snapshots: Snapshots  # two for each depth: before any cut, and after the first


class Partition(NamedTuple):
    """A span of roots, and each one's cells."""

    start: int
    stop: int
    cells: Array


class Outcome(NamedTuple):
    code: Code
    sketch: Sketch | None
    packed: Packed

    def guide(self) -> Floats:
        assert self.sketch
        return as_guide(self.sketch.picture, self.code.header.softness)


def choose_code(
    problem: Problem,
    header: PlaneHeader,
    partitions: Iterable[Partition],
    leads: Array,
    reference: Floats,
    guides: Floats,
    care: Care,
    progress: Progress = unwatched,
) -> Outcome:
    """`reference` stands in for the pixels that are not painted yet, which 2:1 maps may read.

    A root's leads need not be there before its partition is.
    """
    writer = stream.Writer(header, guides)
    canvas = blank_canvas(header, np.pad(reference, ((0, _SPARE_ROWS), (0, 0))), guides)
    meter = writer.coder._replace(meter=np.zeros(1, np.float32))
    coefficients = start_coefficients(header)._replace(listed=np.zeros(MAX_LEAVES, COEFFICIENT))
    desk = Desk(
        meter,
        layout_of(header),
        canvas,
        coefficients,
        new_transformer(header.tilt),
        np.zeros(2, BLOCK),
        np.full((PAGE, PAGE), -1, FOUND),
        care,
    )
    stack = _Stack(
        np.zeros(AREAS, _FRAME),
        np.zeros((AREAS, 1), PICK),
        np.zeros((AREAS, 1), BLOCK),
        np.empty((AREAS, MAX_LEAVES), COEFFICIENT),
        new_snapshots(2 * AREAS),
    )
    code = stream.empty_code(header, guides, header.height * header.width // 16)
    cursor, path = new_cursor(), np.zeros(AREAS, np.int8)
    for start, stop, cells in partitions:
        code = stream.with_room(code, cursor, 2 + stop - start)  # rival trees need room too
        output = _Output(cursor, code.tree, code.blocks, code.coefficients, path)
        _choose_roots(problem, desk, stack, cells, leads, output, start, stop)
        writer.write(stream.filled(code, cursor), stop)
        progress((stop - start) / header.root_count)
    return Outcome(stream.filled(code, cursor), writer.sketch, writer.finish())


@bundle
class _Output(NamedTuple):
    cursor: Cursor
    tree: Choices
    blocks: Array
    coefficients: Array
    path: Choices


@kernel
def _choose_roots(
    problem: Problem,
    desk: Desk,
    stack: _Stack,
    cells: Array,
    leads: Array,
    output: _Output,
    start: int,
    stop: int,
) -> None:
    """The recursion over each root's tree, with its frames on the stack."""
    for number in range(start, stop):
        depth, node, entering = 0, root_node(number, desk.layout.width), True
        while depth >= 0:
            frame = stack.frames[at(depth)]
            if entering:
                frame.y, frame.x, frame.log_h, frame.log_w = node
                row, column = heap_place(node)
                cell = cell_at(cells[number - start], row, column)
                per_error = problem.per_errors[number]
                _enter(problem, desk, stack, output, node, cell, leads, number, per_error)
            node = Node(frame.y, frame.x, frame.log_h, frame.log_w)
            if not entering:
                frame.spent += stack.frames[at(depth + 1)].best
                second, frame.half = half_of(node, frame.cut, 1), frame.half + 1
                inside = second.y < desk.layout.height and second.x < desk.layout.width
                row, column = heap_place(second)
                to_come = _LEAST_SHARE * cell_at(cells[number - start], row, column).cost
                if frame.half == 1 and inside and frame.spent + to_come < frame.best:
                    depth, node, entering = depth + 1, second, True
                    continue
                if frame.half == 1 and inside:
                    frame.spent = np.inf
                _end_cut(desk, stack, output, node, frame)
                frame.rivals = False  # or the trials would multiply with depth
            entering = frame.cut != _NO_CUT
            if entering:
                output.tree[at(output.cursor.node)] = output.path[at(depth)] = frame.cut
                output.cursor.node, frame.half = output.cursor.node + 1, 0
                depth, node = depth + 1, half_of(node, frame.cut, 0)
            else:
                _leave(desk, stack, output, node, frame)
                depth -= 1


@inline
def _best_at(stack: _Stack, depth: int) -> Best:
    return Best(stack.picks[at(depth)], stack.blocks[at(depth)], stack.coefficients[at(depth)])


@inline
def _may_hold_copies(node: Node) -> bool:
    return (
        min(node.log_h, node.log_w) >= LOG_MIN_COPY_SIDE
        and max(node.log_h, node.log_w) > LOG_MIN_COPY_SIDE
    )


@inline
def _enter(
    problem: Problem,
    desk: Desk,
    stack: _Stack,
    output: _Output,
    node: Node,
    cell: Cell,
    leads: Array,
    root: int,
    per_error: float,
) -> None:
    """Find the node's best block, and say which cuts are to be tried against it."""
    depth, layout, cursor = depth_of(node), desk.layout, output.cursor
    frame, best = stack.frames[at(depth)], _best_at(stack, depth)
    frame.rivals = stack.frames[at(depth - 1)].rivals if depth else True
    frame.first_node, frame.first_block = cursor.node, cursor.block
    frame.first_coefficient = cursor.coefficient
    _keep_output(frame, cursor)
    frame.cut = frame.next_cut = frame.best_cut = _NO_CUT
    margin, hopeful, beside_copy = desk.care.margin + desk.care.share * cell.cost, False, False
    if can_copy(node.y, node.x, node.log_h, node.log_w, layout.height, layout.width):
        row, column = heap_place(node)
        hopeful = leads[at(root), at(row), at(column)].cost < cell.cost * desk.care.hope + margin
        beside_copy = has_neighbour(desk.canvas.frontier, node, COPIED)
    if desk.care.trusting and not (hopeful or beside_copy):
        _follow_partition(desk, node, cell, frame, best)
        return

    tall, wide = (
        min(1 << node.log_h, layout.height - node.y),
        min(1 << node.log_w, layout.width - node.x),
    )
    per_error *= weight_at(problem.sight, node.y, node.x, tall, wide)
    context = context_of(node, layout, desk.canvas.frontier, output.path)
    rows, best.pick[0].cost = node_rows(layout, context), np.inf
    if cell.whole <= cell.cost + margin:
        choose_flat(problem, desk, context, rows, per_error, best)
    if hopeful or beside_copy:
        choose_textured(problem, desk, context, rows, leads[at(root)], per_error, hopeful, best)
    frame.best = best.pick[0].cost

    first, second = min(cell.by_height, cell.by_width), max(cell.by_height, cell.by_width)
    if first < np.inf and (first - margin < frame.best or first == cell.cost):
        frame.cut = HALVE_HEIGHT if first == cell.by_height else HALVE_WIDTH
        code_split(desk.meter, rows, node, frame.cut)
        frame.spent = metered(desk.meter.meter) + desk.care.toll
        if second < cell.cost + margin * desk.care.rivalry * frame.rivals:
            frame.next_cut = HALVE_HEIGHT + HALVE_WIDTH - frame.cut
            code_split(desk.meter, rows, node, frame.next_cut)
            frame.next_bits = metered(desk.meter.meter) + desk.care.toll
            move_neighbours(desk, node, stack.snapshots, 2 * depth, True)
        if _may_hold_copies(node) and (frame.best < np.inf or frame.next_cut != _NO_CUT):
            move_hints(desk.canvas.hints, node, stack.snapshots, 2 * depth, True)


@inline
def _follow_partition(desk: Desk, node: Node, cell: Cell, frame: Frame, best: Best) -> None:
    if cell.whole == cell.cost:
        take_flat(desk, node, cell.mean_index, cell.cost, best)
        frame.best = cell.cost
    else:
        frame.cut = HALVE_HEIGHT if cell.by_height == cell.cost else HALVE_WIDTH
        frame.best, frame.spent = np.inf, _USUAL_CUT_BITS


@inline
def _keep_output(frame: Frame, cursor: Cursor) -> None:
    frame.kept_node, frame.kept_block = cursor.node, cursor.block
    frame.kept_coefficient = cursor.coefficient


@inline
def _move_down(array: Array, target: int, source: int, stop: int) -> int:
    for index in range(stop - source):
        array[at(target + index)] = array[at(source + index)]
    return target + stop - source


@inline
def _end_cut(desk: Desk, stack: _Stack, output: _Output, node: Node, frame: Frame) -> None:
    """Keep or drop the cut just tried, and set up the next, if there is one."""
    cursor, slot = output.cursor, 2 * depth_of(node)
    canvas, snapshots = desk.canvas, stack.snapshots
    won, had_won = frame.spent < frame.best, frame.best_cut != _NO_CUT
    if won and had_won:
        cursor.node = _move_down(output.tree, frame.first_node, frame.kept_node, cursor.node)
        cursor.block = _move_down(output.blocks, frame.first_block, frame.kept_block, cursor.block)
        cursor.coefficient = _move_down(
            output.coefficients, frame.first_coefficient, frame.kept_coefficient, cursor.coefficient
        )
    if won:
        frame.best, frame.best_cut = frame.spent, frame.cut
        _keep_output(frame, cursor)
    cursor.node, cursor.block = frame.kept_node, frame.kept_block
    cursor.coefficient = frame.kept_coefficient

    more = frame.next_cut != _NO_CUT
    # A first cut is saved if it won, and restored if it still leads after the second.
    if won == more and (won or had_won):
        move_neighbours(desk, node, snapshots, slot + 1, won)
        move_pixels(canvas.sketch.picture, node, snapshots, slot + 1, won)
        if _may_hold_copies(node):
            move_hints(canvas.hints, node, snapshots, slot + 1, won)
    if more:
        move_neighbours(desk, node, snapshots, slot, False)
    if (more or frame.best_cut == _NO_CUT) and _may_hold_copies(node):
        move_hints(canvas.hints, node, snapshots, slot, False)
    frame.cut, frame.spent, frame.next_cut = frame.next_cut, frame.next_bits, _NO_CUT


@inline
def _leave(desk: Desk, stack: _Stack, output: _Output, node: Node, frame: Frame) -> None:
    """Unless a cut has won, paint the best block and add it to the output."""
    depth, cursor = depth_of(node), output.cursor
    if frame.best_cut != _NO_CUT:
        output.path[at(depth)] = frame.best_cut
        return
    best = _best_at(stack, depth)
    paint_best(desk, node, best)
    output.tree[at(cursor.node)] = output.path[at(depth)] = best.block[0].type
    output.blocks[at(cursor.block)] = best.block[0]
    for index in range(best.pick[0].coefficient_count):
        output.coefficients[at(cursor.coefficient + index)] = best.coefficients[index]
    cursor.node, cursor.block = cursor.node + 1, cursor.block + 1
    cursor.coefficient += best.pick[0].coefficient_count
