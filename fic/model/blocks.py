"""Range blocks: their shapes, their types and their record."""

from typing import Any

import numpy as np

from fic.kernels.integers import bit_length
from fic.kernels.jit import inline

# Sides are powers of two, so they are kept as their logarithms: `log_h`, `log_w`.
LOG_ROOT = 6

ROOT = 1 << LOG_ROOT

LOG_MAX_ASPECT = 2

SHAPES = (LOG_ROOT + 1) ** 2

AREAS = 2 * LOG_ROOT + 1

# What becomes of a node of the tree: a block of one of these types, or two halves.
FLAT, MAPPED = 0, 1
HALVE_HEIGHT, HALVE_WIDTH = 2, 3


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
        ("contrast_level", np.int8),
        ("isometry", np.int8),
        ("type", np.int8),
    ],
    align=True,
)


@inline
def is_split(choice: int) -> bool:
    return HALVE_HEIGHT <= choice <= HALVE_WIDTH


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
