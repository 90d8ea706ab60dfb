"""The plain description of one plane's fractal code, which encoder, format and decoder share."""

import functools
import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from fic.arrays import Array, Choices, Ints
from fic.integers import at, bit_length
from fic.jit import inline

# The maps act on grey levels from 0 to PEAK, whatever the picture's depth. A plane enters the
# encoder and leaves the decoder as uint16 samples, from 0 to WHITE.
PEAK, WHITE = 255, 65535
SAMPLE_UNIT = WHITE // PEAK

# Sides are powers of two, so they are kept as their logarithms: `log_h`, `log_w`.
LOG_ROOT = 6
ROOT = 1 << LOG_ROOT
LOG_MAX_ASPECT = 2
SHAPES = (LOG_ROOT + 1) ** 2
AREAS = 2 * LOG_ROOT + 1

# What becomes of a node of the tree.
FLAT, MAPPED, HALVE_HEIGHT, HALVE_WIDTH = range(4)

# The bits of an isometry, which transposes first and flips afterwards.
FLIP_X, FLIP_Y, TRANSPOSE = 1, 2, 4

# Level ±k stands for s = ±CONTRASTS[k]. No entry reaches 1: that is the whole guarantee.
LEVELS = 8
CONTRASTS = np.array([0, *range(1, 2 * LEVELS, 2)], np.float32) / np.float32(2 * LEVELS)

# A domain lies less than 2**log_reach grid steps from its block.
MAX_LOG_REACH = 5

STEP_UNIT = 1 << 12  # the step size Q is kept in these parts of a grey level
MAX_STEP = (1 << 24) - 1

Block = Any  # one record of BLOCK
BLOCK = np.dtype(
    [
        ("y", np.int32),
        ("x", np.int32),
        ("domain_row", np.int32),  # on the grid of the domain's shape
        ("domain_column", np.int32),
        ("mean_index", np.int32),
        ("log_h", np.int8),
        ("log_w", np.int8),
        ("level", np.int8),  # 0 for a flat block
        ("isometry", np.int8),
    ],
    align=True,
)


# A DCT term of a hybrid code. Its frequencies are how far (y, x) lies from its block's corner.
TERM = np.dtype([("y", np.int32), ("x", np.int32), ("amount", np.int32)])
LOG_MIN_TERM_SIDE = 2


class Role(StrEnum):
    GREY = "grey"
    LUMA = "luma"
    CHROMA = "chroma"
    ALPHA = "alpha"


@dataclass(frozen=True)
class Header:
    """What holds for a whole plane. `depth` is the number of the picture's own steps in it."""

    height: int
    width: int
    step: int
    log_reach: int
    smoothing: bool
    hybrid: bool = False
    role: Role = Role.GREY
    depth: int = PEAK

    @property
    def root_count(self) -> int:
        return -(-self.height // ROOT) * -(-self.width // ROOT)

    @property
    def step_size(self) -> float:
        """Q, in grey levels."""
        return self.step / STEP_UNIT

    @property
    def ladders(self) -> Ints:
        """For each log2 of a block's area, the mean index that stands for white.

        Means are spaced about Q / √area apart. Black and white are always among them and, in
        chroma, so is the middle, which stands for no colour.
        """
        return _ladders(self.step, self.depth, 2 if self.role == Role.CHROMA else 1)


@dataclass(frozen=True)
class Code:
    """A header, the nodes of every root's tree in preorder, and their leaves in the same order.

    A hybrid code also has `terms`, block by block.
    """

    header: Header
    tree: Choices
    blocks: Array
    terms: Array = field(default_factory=lambda: np.zeros(0, TERM))


def contraction_factor(code: Code) -> float:
    return float(CONTRASTS[np.abs(code.blocks["level"]).max()])


@functools.lru_cache(maxsize=16)
def _ladders(step: int, depth: int, multiple: int) -> Ints:
    ladders = []
    for log_area in range(AREAS):
        twice = math.isqrt((2 * PEAK * STEP_UNIT) ** 2 << log_area)
        nearest = multiple * max((twice + multiple * step) // (2 * multiple * step), 1)
        ladders.append(min(nearest, depth << min(log_area, 2)))
    return np.array(ladders, np.int32)


@inline
def shape_number(log_h: int, log_w: int) -> int:
    return log_h * (LOG_ROOT + 1) + log_w


@inline
def can_halve(log_side: int, log_other: int) -> bool:
    return log_side > 0 and log_other - log_side < LOG_MAX_ASPECT


@inline
def visible_log_area(y: int, x: int, log_h: int, log_w: int, height: int, width: int) -> int:
    """log2, rounded down, of the number of a block's pixels that lie inside the picture."""
    return bit_length(min(1 << log_h, height - y) * min(1 << log_w, width - x)) - 1


@inline
def grid_size(log_side: int, picture_side: int) -> int:
    """How many domains fit along one side of the picture; under 1 if none does."""
    return (picture_side >> log_side) - 1


@inline
def has_domains(log_h: int, log_w: int, height: int, width: int) -> bool:
    return grid_size(log_h, height) > 0 and grid_size(log_w, width) > 0


@inline
def can_map(y: int, x: int, log_h: int, log_w: int, height: int, width: int) -> bool:
    """Whether a block may have a domain: it is whole, has no side of 1, and some domain fits."""
    whole = y + (1 << log_h) <= height and x + (1 << log_w) <= width
    fits = has_domains(log_h, log_w, height, width) or has_domains(log_w, log_h, height, width)
    return whole and min(log_h, log_w) > 0 and fits


@inline
def can_have_terms(y: int, x: int, log_h: int, log_w: int, height: int, width: int) -> bool:
    whole = y + (1 << log_h) <= height and x + (1 << log_w) <= width
    return whole and min(log_h, log_w) >= LOG_MIN_TERM_SIDE


@inline
def holds_term(block: Block, terms: Array, index: int) -> bool:
    """Whether there is a term at `index`, and it is one of this block's."""
    if index >= len(terms):
        return False
    term = terms[at(index)]
    return bool((term.y - block.y >> block.log_h) | (term.x - block.x >> block.log_w) == 0)


@inline
def domain_shape(log_h: int, log_w: int, isometry: int) -> tuple[int, int]:
    """The log sides of a block's domain, once shrunk."""
    return (log_w, log_h) if isometry & TRANSPOSE else (log_h, log_w)


@inline
def window_centre(corner: int, log_side: int, log_domain_side: int) -> int:
    """Along one axis, the later of the two grid positions whose domains are nearest a block."""
    return (corner + (1 << log_side >> 1)) >> log_domain_side


@inline
def domain_walk(block: Block, scale: int, stride: int) -> tuple[int, int, int]:
    """How to read a block's domain, in the block's own orientation, from the half-size picture.

    Returns the flat index of the first sample and the steps for going down and going right.
    """
    log_h, log_w = domain_shape(block.log_h, block.log_w, block.isometry)
    first = scale * (
        stride * (block.domain_row << log_h >> 1) + (block.domain_column << log_w >> 1)
    )
    down, right = (1, stride) if block.isometry & TRANSPOSE else (stride, 1)
    if block.isometry & FLIP_Y:
        first, down = first + ((scale << block.log_h) - 1) * down, -down
    if block.isometry & FLIP_X:
        first, right = first + ((scale << block.log_w) - 1) * right, -right
    return first, down, right
