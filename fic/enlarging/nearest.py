"""The domains of a cell that are nearest to each of its ranges."""

from typing import NamedTuple

import numpy as np

from fic.enlarging.patches import FEATURES
from fic.enlarging.rows import ROW, Row, dot, filled, plus, row, set_row
from fic.support.arrays import Floats, Ints
from fic.support.kernels import simd
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.vector_types import LANES, aligned_empty

NEAREST = ROW  # domains for each range
_BLOCK = FEATURES + 1  # rows for NEAREST domains: each of their features, then −|features|²/2


class Nearest(NamedTuple):
    """For each range, a row of domains and a row of their squared distances."""

    domains: Ints
    distances: Floats


def nearest(ranges: Floats, domains: Floats) -> Nearest:
    """From the features of a multiple of 4 ranges, and of a multiple of NEAREST domains.

    The domains are dealt out to NEAREST lanes, and each lane gives its nearest. That is nearly the
    same as the nearest of them all, and needs no sorting and no branch.
    """
    blocks = aligned_empty((len(domains) // NEAREST * _BLOCK, NEAREST))
    numbers, distances = np.empty((2, len(ranges), NEAREST), np.float32)
    _search(ranges, domains, blocks, numbers, distances)
    return Nearest(numbers.astype(np.int32), distances)


_Best = tuple[Row, Row]  # the highest scores so far, and the first domains of their blocks


@inline
def _better(best: _Best, scores: Row, first: int) -> _Best:
    (a, b), (first_a, first_b) = best
    return (simd.maximum(scores[0], a), simd.maximum(scores[1], b)), (
        simd.where_greater(scores[0], a, first, first_a),
        simd.where_greater(scores[1], b, first, first_b),
    )


@inline
def _keep(best: _Best, ranges: Floats, number: int, numbers: Floats, distances: Floats) -> None:
    (scores, firsts), lanes, features = best, simd.lane_numbers(), row(ranges, number)
    set_row(numbers, number, (firsts[0] + lanes, firsts[1] + lanes + LANES))
    set_row(distances, number, plus(filled(dot(features, features)), -2, scores))


@kernel
def _search(
    ranges: Floats, domains: Floats, blocks: Floats, numbers: Floats, distances: Floats
) -> None:
    """Four ranges at a time share each load of the domains."""
    for domain in range(len(domains)):
        top, lane = domain // NEAREST * _BLOCK, domain % NEAREST
        for feature in range(FEATURES):
            blocks[top + feature, lane] = simd.item(domains, domain * ROW + feature)
        blocks[top + FEATURES, lane] = -dot(row(domains, domain), row(domains, domain)) / 2
    for number in range(0, len(ranges), 4):
        best0 = best1 = best2 = best3 = filled(-np.inf), filled(0)
        for block in range(len(domains) // NEAREST):
            scores0 = scores1 = scores2 = scores3 = row(blocks, block * _BLOCK + FEATURES)
            for feature in range(FEATURES):
                values, at = row(blocks, block * _BLOCK + feature), number * ROW + feature
                scores0 = plus(scores0, simd.item(ranges, at), values)
                scores1 = plus(scores1, simd.item(ranges, at + ROW), values)
                scores2 = plus(scores2, simd.item(ranges, at + 2 * ROW), values)
                scores3 = plus(scores3, simd.item(ranges, at + 3 * ROW), values)
            first = block * NEAREST
            best0, best1 = _better(best0, scores0, first), _better(best1, scores1, first)
            best2, best3 = _better(best2, scores2, first), _better(best3, scores3, first)
        _keep(best0, ranges, number, numbers, distances)
        _keep(best1, ranges, number + 1, numbers, distances)
        _keep(best2, ranges, number + 2, numbers, distances)
        _keep(best3, ranges, number + 3, numbers, distances)
