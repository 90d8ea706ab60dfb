"""A block's mean: predicted by a learned blend of its neighbours', with the miss coded."""

from fic.format import contexts
from fic.format.contexts import SLOTS
from fic.format.layout import WHITE
from fic.format.model import (
    WEIGHT_BITS,
    Coder,
    Rows,
    code_flag,
    code_plain,
    fine_grade,
    signed_grade,
)
from fic.format.neighbours import Scene, aspect_of
from fic.integers import at, bit_length, clamp, divide
from fic.jit import inline

_ZERO_SLOT, _SIGN_SLOT, _FIRST_LENGTH_SLOT = range(3)
_LENGTH_SLOTS = 5  # for each sign
_FIRST_DIGIT_SLOT = _FIRST_LENGTH_SLOT + 2 * _LENGTH_SLOTS
_MAX_LENGTH = 10


@inline
def code_mean(coder: Coder, scene: Scene, mapped: int, index: int) -> tuple[int, int, int]:
    """Write or read a mean index. Returns it, its tone, and its miss. A reader must check it."""
    above, left, ladder = scene.above, scene.left, scene.ladder
    base = above.near + above.far + left.near + left.far >> 2
    clues = (
        above.near - base,
        above.far - base,
        above.beyond - base,
        left.near - base,
        left.far - base,
        left.beyond - base,
    )
    kin = aspect_of(scene.node) * 10 + scene.cut * 5 + scene.sibling
    blend = (contexts.BLEND + kin * 2 + mapped) * SLOTS
    total = size = 0
    for slot in range(len(clues)):
        total += coder.weights[at(blend + slot)] * clues[slot]
        size += abs(clues[slot])
    guess = clamp(base + (total >> WEIGHT_BITS), 0, WHITE)
    expected = divide(guess * ladder + WHITE // 2, WHITE)

    residual = _code_residual(coder, _rows(scene, mapped, expected, size), index - expected)

    # A step down the gradient of the absolute error, normalised by the size of the clues.
    gain, shift = clamp(residual, -1, 1) * coder.rate << 6, bit_length(size + 64)
    for slot in range(len(clues)):
        coder.weights[at(blend + slot)] += gain * clues[slot] + (1 << shift - 1) >> shift
    index = expected + residual
    return index, divide(abs(index) * WHITE, ladder), residual


@inline
def _rows(scene: Scene, mapped: int, expected: int, spread: int) -> Rows:
    above, left, ladder = scene.above, scene.left, scene.ladder
    log_area = scene.node.log_h + scene.node.log_w
    # In about half steps from the expected index.
    centre = 2 * expected * WHITE - 2048
    to_above = signed_grade((above.near + above.far) * ladder - centre >> 12, 5)
    to_left = signed_grade((left.near + left.far) * ladder - centre >> 12, 5)
    to_sibling = to_left if scene.cut else to_above
    surprise = fine_grade(above.surprise + left.surprise, 11)
    return (
        contexts.MEAN_BY_SPREAD
        + (log_area * 12 + fine_grade(spread * ladder >> 13, 11)) * 2
        + mapped,
        contexts.MEAN_BY_SIBLING + (to_sibling * 5 + scene.sibling) * 2 + mapped,
        contexts.MEAN_BY_SIDES + to_above * 11 + to_left,
        contexts.MEAN_BY_SURPRISE + (surprise * 5 + scene.sibling) * 2 + mapped,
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
        coder, rows, slot + min(length, _LENGTH_SLOTS), int(size >> length > 0)
    ):
        length += 1
    coded, rest = 1, length - 2
    if rest >= 0:
        coded = 2 + code_flag(coder, rows, _FIRST_DIGIT_SLOT + min(rest, 3), size >> rest & 1)
    if rest > 0:
        coded = (coded << rest) + code_plain(coder, rest, size)
    return -coded if negative else coded
