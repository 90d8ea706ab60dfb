"""What the two passes of the syntax both know about the picture."""

from typing import NamedTuple

from fic.arrays import Ints
from fic.code import PEAK, STEP_UNIT, Block, Header, mean_ladders, visible_log_area
from fic.integers import at, divide
from fic.jit import inline

TONE_UNIT = 16  # contexts see means as tones, in sixteenths of a grey level
WHITE = PEAK * TONE_UNIT

# The columns of a ledger, which has a row of bit counts for each block.
MEAN_BITS, PLACE_BITS, TURN_BITS, LEVEL_BITS = range(4)
LEDGER_COLUMNS = 4


class Layout(NamedTuple):
    """The header, as kernels take it."""

    height: int
    width: int
    log_reach: int
    step_grade: int
    ladders: Ints


def layout_of(header: Header) -> Layout:
    half_octaves = ((header.step // (2 * STEP_UNIT)) ** 2).bit_length()
    ladders = mean_ladders(header.step)
    return Layout(header.height, header.width, header.log_reach, min(half_octaves, 11), ladders)


@inline
def ladder_of(layout: Layout, y: int, x: int, log_h: int, log_w: int) -> int:
    return int(
        layout.ladders[at(visible_log_area(y, x, log_h, log_w, layout.height, layout.width))]
    )


@inline
def tone_of(layout: Layout, block: Block) -> int:
    ladder = ladder_of(layout, block.y, block.x, block.log_h, block.log_w)
    return divide(block.mean_index * WHITE, ladder)


@inline
def in_quarter_steps(tones: int, ladder: int) -> int:
    """A difference of tones in about quarters of the spacing of means, rounded towards zero."""
    size = abs(tones) * ladder >> 10
    return size if tones > 0 else -size
