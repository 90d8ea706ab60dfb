"""Blocks as short vectors whose four parts give the correlations of all four flips at once.

A block is averaged down to a few cells, and split into the parts that are even or odd in x and in
y. A flip only changes the signs of the odd parts.
"""

from typing import NamedTuple

import numpy as np

from fic.codec.matching.plane import Plane, moments
from fic.codec.model.domains import grid_size
from fic.support.arrays import Floats
from fic.support.kernels.integers import at, box_sum
from fic.support.kernels.jit import helper, kernel

PARTS = 4  # even; odd in x; odd in y; odd in both
ENERGY, INVERSE_ENERGY, FIRST_FEATURE = range(3)  # the layers of a pool


class Cells(NamedTuple):
    """A block's log sides, and the logs of how many cells lie along each."""

    log_h: int
    log_w: int
    log_rows: int
    log_columns: int


def cells_for(log_h: int, log_w: int, log_most: int) -> Cells:
    """At most 2**log_most cells, which must be an even power, as square as can be."""
    log_rows, log_columns = log_h, log_w
    while log_rows + log_columns > log_most:
        if log_rows > log_columns:
            log_rows -= 1
        else:
            log_columns -= 1
    return Cells(log_h, log_w, log_rows, log_columns)


def domain_pool(domains: Plane, cells: Cells, margin: int) -> Floats:
    """Every domain of one shape, as [grid row, layer, grid column], so that neighbours adjoin.

    Each row has `margin` empty columns at both ends, for windows that overhang the picture.
    """
    height, width = domains.samples.shape
    rows, columns = grid_size(cells.log_h, 2 * height), grid_size(cells.log_w, 2 * width)
    count = 1 << (cells.log_rows + cells.log_columns)
    shape = (rows if columns > 0 else 0, FIRST_FEATURE + count, columns + 2 * margin)
    pool = np.zeros(np.maximum(shape, 0), np.float32)
    _fill_pool(domains, cells, margin, np.empty(count, np.float32), pool)
    return pool


@kernel
def _fill_pool(domains: Plane, cells: Cells, margin: int, features: Floats, pool: Floats) -> None:
    """Describe every domain on the grid; one without energy is left empty."""
    for row in range(pool.shape[0]):
        for column in range(margin, pool.shape[2] - margin):
            top, left = row << (cells.log_h - 1), (column - margin) << (cells.log_w - 1)
            energy = describe(domains, top, left, cells, features)
            if energy > 0:
                pool[at(row), ENERGY, at(column)] = energy
                pool[at(row), INVERSE_ENERGY, at(column)] = 1 / energy
                for index, feature in enumerate(features):
                    pool[at(row), at(FIRST_FEATURE + index), at(column)] = feature


@helper
def describe(plane: Plane, top: int, left: int, cells: Cells, out: Floats) -> float:
    """Write a block's features, whose products sum to correlations, and return its energy."""
    height, width = 1 << cells.log_h, 1 << cells.log_w
    mean, energy = moments(plane, top, left, height, width)
    tall, wide = height >> cells.log_rows, width >> cells.log_columns
    factor, level = 1 / (2 * np.sqrt(tall * wide)), 4 * tall * wide * mean
    index = 0
    for upper in range(top, top + height // 2, tall):
        lower = 2 * top + height - tall - upper
        for near in range(left, left + width // 2, wide):
            far = 2 * left + width - wide - near
            if tall * wide == 1:
                a, b = plane.samples[at(upper), at(near)], plane.samples[at(upper), at(far)]
                c, d = plane.samples[at(lower), at(near)], plane.samples[at(lower), at(far)]
            else:
                a = box_sum(plane.sums, upper, near, upper + tall, near + wide)
                b = box_sum(plane.sums, upper, far, upper + tall, far + wide)
                c = box_sum(plane.sums, lower, near, lower + tall, near + wide)
                d = box_sum(plane.sums, lower, far, lower + tall, far + wide)
            out[at(index)] = (a + b + c + d - level) * factor
            out[at(index + 1)] = (a - b + c - d) * factor
            out[at(index + 2)] = (a + b - c - d) * factor
            out[at(index + 3)] = (a - b - c + d) * factor
            index += PARTS
    return energy


@helper
def transpose_features(features: Floats, cells: Cells, out: Floats) -> None:
    """Write the features that the block would have if it were transposed."""
    rows, columns = 1 << (cells.log_rows - 1), 1 << (cells.log_columns - 1)
    for row in range(rows):
        for column in range(columns):
            source, target = PARTS * (row * columns + column), PARTS * (column * rows + row)
            out[at(target)] = features[at(source)]
            out[at(target + 1)] = features[at(source + 2)]
            out[at(target + 2)] = features[at(source + 1)]
            out[at(target + 3)] = features[at(source + 3)]
