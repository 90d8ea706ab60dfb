"""The first pass of the bitstream: the tree, and each block's mean."""

from typing import Any, NamedTuple

import numpy as np

from fic.arrays import Array, Choices, Floats
from fic.code import (
    FLAT,
    HALVE_HEIGHT,
    HALVE_WIDTH,
    LOG_MAX_ASPECT,
    MAPPED,
    Block,
    can_halve,
    can_map,
    shape_number,
)
from fic.format import contexts
from fic.format.contexts import SLOTS
from fic.format.layout import (
    MEAN_BITS,
    WHITE,
    Layout,
    in_quarter_steps,
    ladder_of,
    tone_of,
)
from fic.format.model import (
    WEIGHT_BITS,
    Coder,
    Rows,
    bits_spent,
    code_even_flag,
    code_flag,
    fine_grade,
    grade,
    signed_grade,
)
from fic.format.neighbours import (
    Frontier,
    Surroundings,
    remember,
    side_tone,
    surroundings_of,
    variation,
)
from fic.integers import at, bit_length, clamp
from fic.jit import inline, kernel
from fic.tree import MAX_LEAVES, MAX_NODES, Node, advance, depth_of, is_second_half, root_node

_SPLIT_SLOT, _DIRECTION_SLOT, _MAPPED_SLOT = range(3)
_ZERO_SLOT, _SIGN_SLOT, _FIRST_LENGTH_SLOT = range(3)
_LENGTH_SLOTS = 5  # for each sign
_FIRST_DIGIT_SLOT = _FIRST_LENGTH_SLOT + 2 * _LENGTH_SLOTS
_MAX_LENGTH = 10

Cursor = Any  # one record of CURSOR
CURSOR = np.dtype([("root", np.int64), ("node", np.int64), ("block", np.int64)])


class Trees(NamedTuple):
    """The arrays that a writer reads and a reader fills, and how far either has come."""

    cursor: Cursor
    tree: Choices
    blocks: Array
    node_ledger: Floats  # both ledgers are empty unless bits are being counted
    block_ledger: Floats
    path: Choices


class _Scene(NamedTuple):
    """A node with all that its contexts are made from."""

    node: Node
    around: Surroundings
    cut: int  # which way its parent was halved: 0 height, 1 width
    sibling: int  # 0 for a first half, else 1 + the first half's choice
    ladder: int


@kernel
def code_trees(coder: Coder, layout: Layout, frontier: Frontier, trees: Trees, stop: int) -> bool:
    """Write or read roots up to `stop`, or until a reader's arrays are nearly full.

    Returns False on reading a mean outside the sample range.
    """
    cursor, writing = trees.cursor, coder.interval.writing
    while cursor.root < stop:
        room = cursor.node + MAX_NODES <= len(trees.tree)
        if not (writing or (room and cursor.block + MAX_LEAVES <= len(trees.blocks))):
            break
        more, node = True, root_node(cursor.root, layout.width)
        while more:
            scene = _scene_of(node, layout, frontier, trees.path)
            before = bits_spent(coder, trees.node_ledger)
            choice = _code_choice(coder, layout, scene, trees.tree[cursor.node])
            trees.tree[cursor.node] = choice
            between = bits_spent(coder, trees.node_ledger)
            if len(trees.node_ledger):
                trees.node_ledger[cursor.node] = between - before
            cursor.node += 1
            if choice <= MAPPED:
                if not _code_leaf(
                    coder, layout, frontier, scene, choice, trees.blocks[cursor.block]
                ):
                    return False
                if len(trees.node_ledger):
                    spent = bits_spent(coder, trees.node_ledger) - between
                    trees.block_ledger[cursor.block, MEAN_BITS] = spent
                cursor.block += 1
            more, node = advance(node, choice, trees.path, layout.height, layout.width)
        cursor.root += 1
    return True


@inline
def _scene_of(node: Node, layout: Layout, frontier: Frontier, path: Choices) -> _Scene:
    depth, cut, sibling = depth_of(node), 0, 0
    if depth > 0:
        cut = path[at(depth - 1)] - HALVE_HEIGHT
        sibling = is_second_half(node, HALVE_HEIGHT + cut) * (1 + path[at(depth)])
    ladder = ladder_of(layout, node.y, node.x, node.log_h, node.log_w)
    return _Scene(node, surroundings_of(frontier, node), cut, sibling, ladder)


@inline
def _code_choice(coder: Coder, layout: Layout, scene: _Scene, choice: int) -> int:
    y, x, log_h, log_w = scene.node
    rows = _choice_rows(layout, scene)
    by_height, by_width = can_halve(log_h, log_w), can_halve(log_w, log_h)
    if (by_height or by_width) and code_flag(coder, rows, _SPLIT_SLOT, choice >> 1):
        if by_height and by_width:
            return HALVE_HEIGHT + code_flag(coder, rows, _DIRECTION_SLOT, choice & 1)
        return HALVE_HEIGHT if by_height else HALVE_WIDTH
    if can_map(y, x, log_h, log_w, layout.height, layout.width):
        return code_flag(coder, rows, _MAPPED_SLOT, choice & 1)
    return FLAT


@inline
def _choice_rows(layout: Layout, scene: _Scene) -> Rows:
    _, _, log_h, log_w = scene.node
    above, left, ladder = scene.around.above, scene.around.left, scene.ladder
    shape, aspect = shape_number(log_h, log_w), log_h - log_w + LOG_MAX_ASPECT
    cuts_above = clamp(min(above[1].log_w, above[2].log_w) - log_w, -3, 1) + 3
    cuts_left = clamp(min(left[1].log_h, left[2].log_h) - log_h, -3, 1) + 3
    depth_above = clamp(above[0].log_h + above[3].log_h - 2 * log_h >> 1, -4, 2) + 4
    depth_left = clamp(left[0].log_w + left[3].log_w - 2 * log_w >> 1, -4, 2) + 4
    mapped = above[2].mapped + left[2].mapped
    varied_above = grade(in_quarter_steps(variation(above), ladder) >> 1, 7)
    varied_left = grade(in_quarter_steps(variation(left), ladder) >> 1, 7)
    contrast = grade(in_quarter_steps(abs(side_tone(above) - side_tone(left)), ladder) >> 1, 7)
    surprise = grade(above[2].surprise + left[2].surprise >> 1, 3)
    return (
        contexts.CHOICE_BY_KIN + shape * 10 + scene.cut * 5 + scene.sibling,
        contexts.CHOICE_BY_STEP + shape * 12 + layout.step_grade,
        contexts.CHOICE_BY_CUTS + ((cuts_above * 5 + cuts_left) * 5 + aspect) * 3 + mapped,
        contexts.CHOICE_BY_DEPTHS + (depth_above * 7 + depth_left) * 3 + mapped,
        contexts.CHOICE_BY_VARIATION + (varied_above * 8 + varied_left) * 5 + aspect,
        contexts.CHOICE_BY_CONTRAST + ((log_h + log_w) * 8 + contrast) * 4 + surprise,
    )


@inline
def _code_leaf(
    coder: Coder, layout: Layout, frontier: Frontier, scene: _Scene, mapped: int, block: Block
) -> bool:
    base, clues = _clues(scene.around)
    blend = _blend_rows(scene, mapped)
    guess = _predict_tone(coder, blend, base, clues)
    expected = (guess * scene.ladder + WHITE // 2) // WHITE
    rows = _mean_rows(scene, mapped, expected)
    residual = _code_residual(coder, rows, block.mean_index - expected)
    if not 0 <= expected + residual <= scene.ladder:
        return False
    if not coder.interval.writing:
        block.y, block.x, block.log_h, block.log_w = scene.node
        block.mean_index = expected + residual
        block.level = mapped  # until the second pass reads the real one
    tone = tone_of(layout, block)
    _learn_blend(coder, blend, clues, tone - guess, scene.ladder)
    remember(frontier, scene.node, tone, mapped, residual)
    return True


@inline
def _clues(around: Surroundings) -> tuple[int, tuple[int, ...]]:
    """A first guess at the tone, and how the neighbours differ from it."""
    above, left = around.above, around.left
    base = side_tone(above) + side_tone(left) >> 1
    return base, (
        (above[0].tone + above[1].tone >> 1) - base,
        (above[2].tone + above[3].tone >> 1) - base,
        (left[0].tone + left[1].tone >> 1) - base,
        (left[2].tone + left[3].tone >> 1) - base,
        above[3].tone - base,
        left[3].tone - base,
        around.corner - base,
        around.above_right - base,
        around.below_left - base,
    )


@inline
def _blend_rows(scene: _Scene, mapped: int) -> Rows:
    _, _, log_h, log_w = scene.node
    above, left, corner = scene.around.above, scene.around.left, scene.around.corner
    kin = (log_h - log_w + LOG_MAX_ASPECT) * 10 + scene.cut * 5 + scene.sibling
    from_above = grade(in_quarter_steps(abs(side_tone(above) - corner), scene.ladder) >> 2, 5)
    from_left = grade(in_quarter_steps(abs(side_tone(left) - corner), scene.ladder) >> 2, 5)
    depth_above = clamp(above[2].log_h - log_h, -2, 2) + 2
    depth_left = clamp(left[2].log_w - log_w, -2, 2) + 2
    return (
        contexts.BLEND_BY_KIN + kin * 2 + mapped,
        contexts.BLEND_BY_CORNER + (from_above * 6 + from_left) * 2 + mapped,
        contexts.BLEND_BY_DEPTHS + depth_above * 5 + depth_left,
    )


@inline
def _predict_tone(coder: Coder, rows: Rows, base: int, clues: tuple[int, ...]) -> int:
    total = 0
    for row in rows:
        for slot, clue in enumerate(clues):
            total += coder.weights[at(row * SLOTS + slot)] * clue
    return clamp(base + (total >> WEIGHT_BITS), 0, WHITE)


@inline
def _learn_blend(coder: Coder, rows: Rows, clues: tuple[int, ...], miss: int, ladder: int) -> None:
    """A normalised step down the gradient of the absolute error."""
    norm = 8 * WHITE // ladder
    for clue in clues:
        norm += abs(clue)
    gain = clamp(miss, -1, 1) * ((coder.rate << WEIGHT_BITS + 5) // norm)
    for row in rows:
        for slot, clue in enumerate(clues):
            coder.weights[at(row * SLOTS + slot)] += gain * clue + (1 << 15) >> 16


@inline
def _mean_rows(scene: _Scene, mapped: int, expected: int) -> Rows:
    _, _, log_h, log_w = scene.node
    above, left, ladder = scene.around.above, scene.around.left, scene.ladder
    tone_above, tone_left = side_tone(above), side_tone(left)
    spread = variation(above) + variation(left) + 2 * abs(tone_above - tone_left)
    spread_grade = fine_grade(in_quarter_steps(spread, ladder) >> 2, 13)
    sizes = above[2].log_h + above[2].log_w + left[2].log_h + left[2].log_w
    relative_size = clamp((sizes >> 1) - log_h - log_w, -3, 3) + 3
    # In half steps from the expected index, since 2048 is close to WHITE / 2.
    to_above = signed_grade((tone_above * ladder - expected * WHITE + 1024) >> 11, 5)
    to_left = signed_grade((tone_left * ladder - expected * WHITE + 1024) >> 11, 5)
    to_sibling = to_left if scene.cut else to_above
    surprise = above[0].surprise + above[3].surprise + left[0].surprise + left[3].surprise
    return (
        contexts.MEAN_BY_SHAPE + shape_number(log_h, log_w) * 2 + mapped,
        contexts.MEAN_BY_SPREAD + (spread_grade * 2 + mapped) * 7 + relative_size,
        contexts.MEAN_BY_SIBLING + (to_sibling * 5 + scene.sibling) * 2 + mapped,
        contexts.MEAN_BY_SIDES + to_above * 11 + to_left,
        contexts.MEAN_BY_SURPRISE + (fine_grade(surprise, 11) * 5 + scene.sibling) * 2 + mapped,
    )


@inline
def _code_residual(coder: Coder, rows: Rows, residual: int) -> int:
    """Zero or not; the sign; the size's length in unary; its digits after the leading 1."""
    if not code_flag(coder, rows, _ZERO_SLOT, int(residual != 0)):
        return 0
    negative = code_flag(coder, rows, _SIGN_SLOT, int(residual < 0))
    size, length = abs(residual), 1
    slot = _FIRST_LENGTH_SLOT + negative * _LENGTH_SLOTS - 1
    while length < _MAX_LENGTH and code_flag(
        coder, rows, slot + min(length, _LENGTH_SLOTS), int(bit_length(size) > length)
    ):
        length += 1
    coded = 1
    for place in range(length - 2, -1, -1):
        digit = size >> place & 1
        if coded == 1:
            coded = 2 + code_flag(coder, rows, _FIRST_DIGIT_SLOT + min(length - 2, 3), digit)
        else:
            coded = 2 * coded + code_even_flag(coder, digit)
    return -coded if negative else coded
