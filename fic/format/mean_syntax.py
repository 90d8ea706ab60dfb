"""A block's mean: predicted by a learned blend of its neighbours', with the residual coded."""

import numpy as np

from fic.format import contexts
from fic.format.contexts import SLOTS
from fic.format.entropy_model import (
    WEIGHT_BITS,
    Coder,
    Rows,
    code_large,
    code_plain,
    code_symbol,
    fine_grade,
    signed_grade,
)
from fic.format.neighbours import NeighbourContext, aspect_of
from fic.kernels.integers import at, bit_length, clamp, divide
from fic.kernels.jit import inline
from fic.model.samples import WHITE

# Symbols 2k and 2k - 1 stand for residuals of class k, up and down: at least _LEAST[k], with
# _DIGITS[k] plain digits to add. The last symbol stands for all larger ones.
_DIGITS = np.array([0, 0, 0, 0, 1, 2, 3, 4])
_LEAST = np.array([0, *np.cumsum(1 << _DIGITS)])
_FAR, _LEAST_FAR = SLOTS - 1, int(_LEAST[-1])
_CLASSES = np.searchsorted(_LEAST, np.arange(_LEAST_FAR), side="right") - 1


@inline
def code_mean(
    coder: Coder, context: NeighbourContext, mapped: int, index: int
) -> tuple[int, int, int]:
    """Write or read a mean index. Returns it, the mean and the residual. Readers must check it."""
    above, left, levels = context.above, context.left, context.levels
    base = (above.near + above.far + left.near + left.far) >> 2
    inputs = (
        above.near - base,
        above.far - base,
        above.beyond - base,
        left.near - base,
        left.far - base,
        left.beyond - base,
    )
    kin = aspect_of(context.node) * 10 + context.cut * 5 + context.sibling
    blend = (contexts.BLEND + kin * 2 + mapped) * SLOTS
    total = size = 0
    for slot in range(len(inputs)):
        total += coder.weights[at(blend + slot)] * inputs[slot]
        size += abs(inputs[slot])
    guess = clamp(base + (total >> WEIGHT_BITS), 0, WHITE)
    expected = divide(guess * levels + WHITE // 2, WHITE)

    rows = _rows(context, mapped, expected, size)
    residual = _code_residual(
        coder, rows, context.node.log_h + context.node.log_w, index - expected
    )

    # A step down the gradient of the absolute error, normalised by the size of the inputs.
    gain, shift = (clamp(residual, -1, 1) * coder.rate) << 6, bit_length(size + 1024)
    for slot in range(len(inputs)):
        coder.weights[at(blend + slot)] += (gain * inputs[slot] + (1 << (shift - 1))) >> shift
    index = expected + residual
    return index, divide(abs(index) * WHITE, levels), residual


@inline
def _rows(context: NeighbourContext, mapped: int, expected: int, spread: int) -> Rows:
    above, left, levels = context.above, context.left, context.levels
    log_area = context.node.log_h + context.node.log_w
    # In about half steps from the expected index.
    centre = 2 * expected * WHITE - (1 << 15)
    to_above = signed_grade(((above.near + above.far) * levels - centre) >> 16, 5)
    to_left = signed_grade(((left.near + left.far) * levels - centre) >> 16, 5)
    to_sibling = to_left if context.cut else to_above
    residual_size = fine_grade(above.residual_size + left.residual_size, 11)
    return (
        contexts.MEAN_BY_SPREAD
        + (log_area * 12 + fine_grade((spread * levels) >> 17, 11)) * 2
        + mapped,
        contexts.MEAN_BY_SIBLING + (to_sibling * 5 + context.sibling) * 2 + mapped,
        contexts.MEAN_BY_SIDES + to_above * 11 + to_left,
        contexts.MEAN_BY_RESIDUAL + (residual_size * 5 + context.sibling) * 2 + mapped,
    )


@inline
def _code_residual(coder: Coder, rows: Rows, log_area: int, residual: int) -> int:
    size, symbol = abs(residual), _FAR
    if coder.interval.writing and size < _LEAST_FAR:
        symbol = 2 * _CLASSES[at(size)] - (residual < 0)
    symbol = code_symbol(coder, rows, SLOTS, symbol)
    negative, group = symbol & 1, at((symbol + 1) >> 1)
    if symbol == _FAR:
        negative = code_plain(coder, 1, int(residual < 0))
        beyond = code_large(coder, contexts.MEAN_LENGTH + log_area, size - _LEAST_FAR + 1)
        size = _LEAST_FAR - 1 + beyond
    elif _DIGITS[group]:
        size = _LEAST[group] + code_plain(coder, _DIGITS[group], size - _LEAST[group])
    else:
        size = (symbol + 1) >> 1
    return (size ^ -negative) + negative
