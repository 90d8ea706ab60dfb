"""Each range's detail, from the domains of its cell.

A range's shape is fitted by a weighted sum of its nearest domains' shapes, and gets the same sum of
their details. What that leaves of the shape is fitted by all the cell's domains together.

For features q, and domains p with ridges r, the weights w make |q − Σ w p|² + Σ r w² least. The
misfit z = q − Σ w p then solves (I + Σ p pᵀ / r) z = q. Each w is p·z / r, and the least sum,
which is the collage error, is q·z.
"""

from typing import NamedTuple

import numpy as np

from fic.enlarging.cells import Cell
from fic.enlarging.nearest import NEAREST, nearest
from fic.enlarging.patches import FEATURES, Patches
from fic.enlarging.rows import ROW, Row, dot, filled, plus, row, set_row, times
from fic.support.arrays import Array, Floats, Ints
from fic.support.kernels import simd
from fic.support.kernels.jit import helper, inline, kernel
from fic.support.kernels.vector_types import LANES, aligned_empty, aligned_zeros

_CELL_RIDGE = 1e-4  # for each domain of the cell
_LEAST_RIDGE, _RIDGE = 1e-3, 0.25  # the second is times the mean squared distance


class _Pool(NamedTuple):
    """A cell's domains side by side in memory."""

    features: Floats
    details: Floats
    slopes: Floats  # the least-squares map from features to a detail


class _Scratch(NamedTuple):
    chosen: Floats  # the features of a range's nearest domains
    weighed: Floats  # the same over their ridges
    products: Floats
    systems: Floats  # by row, column and lane; the row after the last is the right-hand side
    misfits: Floats  # by lane and feature

    @classmethod
    def empty(cls) -> _Scratch:
        chosen, weighed, products, misfits = aligned_zeros((4, ROW, ROW))
        systems = aligned_empty((FEATURES + 1, FEATURES, LANES))
        return cls(chosen, weighed, products, systems, misfits)


def fit(cell: Cell, ranges: Patches, domains: Patches, errors: Floats) -> None:
    """Write the details of the cell's ranges, and their collage errors."""
    members = _filled_up(cell.domains, NEAREST)
    features, details = aligned_empty((2, len(members), ROW))
    pool, scratch = _Pool(features, details, aligned_empty((ROW, ROW))), _Scratch.empty()
    _regress(domains, members, pool, scratch.products)

    numbers = _filled_up(cell.ranges, LANES)
    shapes = ranges.features.take(numbers, 0)
    chosen, distances = nearest(shapes, features)
    _blend(shapes, chosen, distances, pool, scratch, numbers, ranges.details, errors)


def _filled_up(numbers: Array, multiple: int) -> Array:
    """Repeated as far as is needed."""
    extra = np.arange(-len(numbers) % multiple) % len(numbers)
    return np.concatenate([numbers, numbers[extra]])


@helper
def _products(left: Floats, right: Floats, result: Floats, lower_half: bool) -> None:
    """The first FEATURES rows of leftᵀ·right, in blocks of 8 rows of one vector."""
    for top in range(0, FEATURES, 8):
        for side in range(0, top + 1 if lower_half else ROW, LANES):
            sums0 = sums1 = sums2 = sums3 = filled(0)
            for number in range(len(left)):
                values, at = simd.load(right, number * ROW + side), number * ROW + top
                sums0, sums1 = _two(sums0, left, at, values), _two(sums1, left, at + 2, values)
                sums2, sums3 = _two(sums2, left, at + 4, values), _two(sums3, left, at + 6, values)
            for pair, sums in enumerate((sums0, sums1, sums2, sums3)):
                simd.store(result, (top + 2 * pair) * ROW + side, sums[0])
                simd.store(result, (top + 2 * pair + 1) * ROW + side, sums[1])


@inline
def _two(sums: Row, weights: Floats, at: int, values: simd.Vector) -> Row:
    first, second = simd.item(weights, at), simd.item(weights, at + 1)
    return simd.fused(values, first, sums[0]), simd.fused(values, second, sums[1])


@kernel
def _regress(domains: Patches, members: Array, pool: _Pool, matrix: Floats) -> None:
    """Fill the pool. Its slopes are a ridge regression, by Gauss-Jordan elimination."""
    for index in range(len(members)):
        set_row(pool.features, index, row(domains.features, members[index]))
        set_row(pool.details, index, row(domains.details, members[index]))
    slopes = pool.slopes
    _products(pool.features, pool.features, matrix, False)
    _products(pool.features, pool.details, slopes, False)
    for pivot in range(FEATURES):
        matrix[pivot, pivot] += _CELL_RIDGE * len(members)
    for pivot in range(FEATURES):
        inverse = 1 / matrix[pivot, pivot]
        left, right = times(row(matrix, pivot), inverse), times(row(slopes, pivot), inverse)
        for other in range(FEATURES):
            factor = -matrix[other, pivot]
            set_row(matrix, other, plus(row(matrix, other), factor, left))
            set_row(slopes, other, plus(row(slopes, other), factor, right))
        set_row(matrix, pivot, left)
        set_row(slopes, pivot, right)


@inline
def _at(down: int, across: int) -> int:
    return (down * FEATURES + across) * LANES


@helper
def _solve(systems: Floats) -> None:
    """(I + matrix) z = q in every lane, by Cholesky's method on the lower half. z replaces q."""
    for column in range(FEATURES):
        pivot = simd.load(systems, _at(column, column)) + 1
        for k in range(column):
            known = simd.load(systems, _at(column, k))
            scaled = known * simd.load(systems, _at(k, k))
            simd.store(systems, _at(k, column), scaled)  # the upper half is free for these
            pivot = pivot - known * scaled
        simd.store(systems, _at(column, column), 1 / simd.maximum(pivot, 1))
        for below in range(column + 1, FEATURES + 1):
            total = simd.splat(0)
            for k in range(column):
                scaled = simd.load(systems, _at(k, column))
                total = simd.fused(simd.load(systems, _at(below, k)), scaled, total)
            simd.store(systems, _at(below, column), simd.load(systems, _at(below, column)) - total)
    for k in range(FEATURES - 1, -1, -1):
        value = simd.load(systems, _at(FEATURES, k)) * simd.load(systems, _at(k, k))
        for later in range(k + 1, FEATURES):
            solved = simd.load(systems, _at(FEATURES, later))
            value = value - simd.load(systems, _at(k, later)) * solved
        simd.store(systems, _at(FEATURES, k), value)


@inline
def _inverse_ridges(distances: Row) -> Row:
    """A ridge grows with the fourth power of the distance, so the nearest domains count most."""
    a, b = simd.maximum(distances[0], 1e-9), simd.maximum(distances[1], 1e-9)
    gain = _RIDGE * NEAREST / simd.total(a + b)
    return 1 / (a * a * gain + _LEAST_RIDGE), 1 / (b * b * gain + _LEAST_RIDGE)


@kernel
def _blend(
    shapes: Floats,
    chosen: Ints,
    distances: Floats,
    pool: _Pool,
    scratch: _Scratch,
    numbers: Array,
    details: Floats,
    errors: Floats,
) -> None:
    """The ranges' systems are solved a vector at a time."""
    systems, misfits, freedoms = scratch.systems, scratch.misfits, distances
    for number in range(len(numbers)):
        set_row(freedoms, number, _inverse_ridges(row(distances, number)))
    for first in range(0, len(numbers), LANES):
        for lane in range(LANES):
            for index in range(NEAREST):
                features = row(pool.features, chosen[first + lane, index])
                set_row(scratch.chosen, index, features)
                set_row(scratch.weighed, index, times(features, freedoms[first + lane, index]))
            _products(scratch.chosen, scratch.weighed, scratch.products, True)
            for down in range(FEATURES):
                for across in range(down + 1):
                    systems[down, across, lane] = simd.item(scratch.products, down * ROW + across)
                systems[FEATURES, down, lane] = shapes[first + lane, down]
        _solve(systems)
        for lane in range(LANES):
            for feature in range(FEATURES):
                misfits[lane, feature] = simd.item(systems, _at(FEATURES, feature) + lane)
        for lane in range(LANES):
            misfit, detail = row(misfits, lane), filled(0)
            for index in range(NEAREST):
                domain = chosen[first + lane, index]
                weight = dot(row(pool.features, domain), misfit) * freedoms[first + lane, index]
                detail = plus(detail, weight, row(pool.details, domain))
            for feature in range(FEATURES):
                detail = plus(detail, misfits[lane, feature], row(pool.slopes, feature))
            set_row(details, numbers[first + lane], detail)
            errors[numbers[first + lane]] = max(dot(row(shapes, first + lane), misfit), 0)
