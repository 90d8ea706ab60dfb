"""What a node is expected to cost as a flat block, and what halving it is: one node at a time."""

from typing import NamedTuple

import numpy as np

from fic.codec.format.entropy_model import fine_grade, grade
from fic.codec.format.neighbours import aspect_of
from fic.codec.matching.cells import BY_HEIGHT, BY_WIDTH, MEAN_INDEX, WHOLE
from fic.codec.matching.plane import Plane, holds_pinned, moments
from fic.codec.matching.prices import RESIDUALS, SPREADS, VARIATIONS, Keys, choice_key, mean_key
from fic.codec.matching.sight import Sight, coarse_energy, weight_at
from fic.codec.model.blocks import FLAT, HALVE_HEIGHT, SHARES, can_halve, shape_number
from fic.codec.model.code import Code, PlaneHeader
from fic.codec.model.tilt import mean_weight
from fic.codec.model.tree import Node, Trail, advance, new_trail, root_node
from fic.imaging.samples import SAMPLE_UNIT, WHITE
from fic.support.arrays import Array, Choices, Floats, Ints
from fic.support.kernels.bundles import bundle
from fic.support.kernels.integers import at, bit_length, box_sum
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.simd import item

SHARE_OF_ABOVE = np.array([0.8, 0.67, 0.5, 0.33, 0.2])  # by aspect: the longer edge says more
VARIATION_STEP = 0.7  # of a mean's steps, to one of a variation


class Rates(NamedTuple):
    """What bits are worth.

    Attributes:
        prices: The bits expected for each key of `fic.codec.matching.prices`.
        per_errors: Each root's 1 / λ, for errors in grey levels.
        least_split_bits: A block whose whole error is worth fewer is never halved.
        toll: What every split is charged beyond its price.
        sight: What errors count for.
    """

    prices: Floats
    per_errors: Floats
    least_split_bits: float
    toll: float
    sight: Sight


@bundle
class Pricing(NamedTuple):
    ranges: Plane
    rates: Rates
    steps: Array  # of the mean, per sample, by log area
    step_sizes: Array  # their inverses


def pricing_of(ranges: Plane, header: PlaneHeader, rates: Rates) -> Pricing:
    return Pricing(ranges, rates, header.mean_levels / WHITE, WHITE / header.mean_levels)


@inline
def per_squared_sample(rates: Rates, root: int) -> float:
    return float(rates.per_errors[at(root)] * (1 / SAMPLE_UNIT**2))


class _Strips(NamedTuple):
    """The original's means above and left of a node, and how their halves differ.

    They stand in for the coder's contexts.
    """

    above: float
    left: float
    varied_above: float
    varied_left: float


@inline
def price_flat(pricing: Pricing, node: Node, per_error: float, lead: float, cell: Floats) -> None:
    """Fill a node's cell, but that its splits do not yet include their halves.

    `lead` is the cost of its best block that is not flat.
    """
    (y, x, log_h, log_w), ranges, rates = node, pricing.ranges, pricing.rates
    height, width = ranges.samples.shape
    tall, wide = min(1 << log_h, height - y), min(1 << log_w, width - x)
    cell[BY_HEIGHT] = cell[BY_WIDTH] = np.inf
    if y and x and log_h + log_w < 2 and tall * wide == 1 << (log_h + log_w):
        mean, energy, strips = _measure_tiny(ranges.samples, node)
    else:
        mean, energy = moments(ranges, y, x, tall, wide)
        strips = _strips_of(ranges.sums, node, tall, wide, mean)
    log_area = at(bit_length(tall * wide) - 1)
    steps, sight = pricing.steps[log_area], rates.sight
    cell[MEAN_INDEX] = index = int(mean * steps + 0.5)
    off = mean - index * pricing.step_sizes[log_area]
    error = energy + tall * wide * off**2
    if sight.tilt:
        error += coarse_energy(sight, y, x, tall, wide)
        error += tall * wide * off**2 * (mean_weight(sight.tilt, tall * wide) - 1)
        error *= weight_at(sight, y, x, tall, wide)
    error *= per_error
    may_split = error > rates.least_split_bits
    of_choice, of_mean = _keys(strips, node, mean, steps)
    if energy > 0 and holds_pinned(ranges, y, x, tall, wide):
        error, may_split = np.inf, True
    cell[WHOLE] = min(error + rates.prices[at(of_mean)], lead) + rates.prices[at(of_choice)]
    if may_split and can_halve(log_h, log_w):
        cell[BY_HEIGHT] = rates.prices[at(of_choice + 1)] + rates.toll
    if may_split and can_halve(log_w, log_h):
        cell[BY_WIDTH] = rates.prices[at(of_choice + 2)] + rates.toll


@inline
def _measure_tiny(samples: Ints, node: Node) -> tuple[float, float, _Strips]:
    """Most nodes have a pixel or two, which are read sooner than any summed-area table."""
    y, x, log_h, log_w = node
    width = samples.shape[1]
    corner, down = y * width + x, log_h * width
    first, last = item(samples, corner), item(samples, corner + down + log_w)
    above, next_above = item(samples, corner - width), item(samples, corner - width + log_w)
    left, next_left = item(samples, corner - 1), item(samples, corner - 1 + down)
    varied = float(abs(above - next_above)), float(abs(left - next_left))
    strips = _Strips((above + next_above) * 0.5, (left + next_left) * 0.5, *varied)
    return (first + last) * 0.5, (first - last) * (first - last) * 0.5, strips


@inline
def _strips_of(sums: Ints, node: Node, tall: int, wide: int, mean: float) -> _Strips:
    y, x, log_h, log_w = node
    log_depth = max(min(log_h, log_w) - 1, 0)
    depth, middle, centre = 1 << log_depth, y + (tall >> 1), x + (wide >> 1)
    above = left = mean
    varied_above = varied_left = 0.0
    if y > 0:
        first = box_sum(sums, y - depth, x, y, centre)
        second = box_sum(sums, y - depth, centre, y, x + wide)
        share = SHARES[at(log_depth + log_w)] if wide == 1 << log_w else 1 / (depth * wide)
        above = (first + second) * share
        varied_above = abs(first - second) * 2 * share * (log_w > 0)
    if x > 0:
        first = box_sum(sums, y, x - depth, middle, x)
        second = box_sum(sums, middle, x - depth, y + tall, x)
        share = SHARES[at(log_depth + log_h)] if tall == 1 << log_h else 1 / (depth * tall)
        left, varied_left = (first + second) * share, abs(first - second) * 2 * share * (log_h > 0)
    return _Strips(above if y > 0 else left, left if x > 0 else above, varied_above, varied_left)


@inline
def _keys(strips: _Strips, node: Node, mean: float, steps: float) -> tuple[int, int]:
    """Those of the prices of a node's choice, and of its mean."""
    above, left, varied_above, varied_left = strips
    guess = left + (above - left) * SHARE_OF_ABOVE[at(aspect_of(node))]
    spread = varied_above + varied_left + abs(above - left)
    of_choice = choice_key(
        shape_number(node.log_h, node.log_w),
        grade(int(varied_above * steps * VARIATION_STEP), VARIATIONS - 1),
        grade(int(varied_left * steps * VARIATION_STEP), VARIATIONS - 1),
    )
    of_mean = mean_key(
        node.log_h + node.log_w,
        grade(int(spread * steps), SPREADS - 1),
        fine_grade(int(abs(mean - guess) * steps * 2), RESIDUALS - 1),
    )
    return of_choice, of_mean


def keys_of(ranges: Plane, code: Code) -> Keys:
    """The price keys of the decisions in a code of flat blocks."""
    keys = Keys(np.empty(len(code.tree), np.int32), np.empty(len(code.blocks), np.int32))
    steps = code.header.mean_levels / WHITE
    _list_keys(ranges, steps, code.tree, code.header.root_count, new_trail(), keys)
    return keys


@kernel
def _list_keys(
    ranges: Plane, steps: Array, tree: Choices, roots: int, trail: Trail, keys: Keys
) -> None:
    (height, width), nodes, blocks = ranges.samples.shape, 0, 0
    for number in range(roots):
        more, node = True, root_node(number, width)
        while more:
            tall, wide = min(1 << node.log_h, height - node.y), min(1 << node.log_w, width - node.x)
            mean, choice = moments(ranges, node.y, node.x, tall, wide)[0], tree[nodes]
            strips = _strips_of(ranges.sums, node, tall, wide, mean)
            of_choice, of_mean = _keys(strips, node, mean, steps[bit_length(tall * wide) - 1])
            keys.nodes[nodes] = of_choice + (0 if choice == FLAT else 1 + choice - HALVE_HEIGHT)
            if choice == FLAT:
                keys.blocks[blocks] = of_mean
            nodes, blocks = nodes + 1, blocks + (choice == FLAT)
            more, node = advance(node, choice, trail, height, width)
