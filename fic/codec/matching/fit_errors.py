"""The squared error of a source against a block, under each fit."""

from typing import NamedTuple

from fic.codec.matching.plane import Plane, moments
from fic.codec.model.copies import COPY_CONTRASTS, FADED, PLAIN, SHIFTED
from fic.codec.model.tree import Node
from fic.imaging.samples import SAMPLE_UNIT
from fic.support.arrays import Floats
from fic.support.kernels.integers import rough_log2
from fic.support.kernels.jit import inline
from fic.support.kernels.simd import Vector, fused, load_some, splat, swapped, total
from fic.support.kernels.vector_types import LANES


class Difference(NamedTuple):
    """Sums over a block of d = source − block: of d, of d², and of d · (block − its mean).

    The last two are tilted, and so is `offside`, the share of the squares that d's mean makes.
    """

    total: float
    squares: float
    product: float
    offside: float


@inline
def difference(
    target: Floats, node: Node, mean: float, source: Floats, first: int, stride: int, tilt: float
) -> Difference:
    """The source's rows begin at `source.flat[first]`, `stride` apart."""
    wide, width = 1 << node.log_w, target.shape[1]
    sums = squares = products = splat(0)
    for x in range(0, wide, LANES):
        for y in range(1 << node.log_h):
            own = load_some(target, (node.y + y) * width + node.x + x, wide - x)
            apart = load_some(source, first + y * stride + x, wide - x) - own
            sums, squares = sums + apart, fused(apart, apart, squares)
            products = fused(apart, own - mean, products)
    if tilt:
        coarse_squares, coarse_products = _coarse_sums(target, node, mean, source, first, stride)
        squares, products = (
            fused(coarse_squares, tilt, squares),
            fused(coarse_products, tilt, products),
        )
    offside = (1 + tilt) * (total(sums) * total(sums)) / (1 << (node.log_h + node.log_w))
    return Difference(total(sums), total(squares), total(products), offside)


@inline
def _coarse_sums(
    target: Floats, node: Node, mean: float, source: Floats, first: int, stride: int
) -> tuple[Vector, Vector]:
    """As the last two sums, if each pixel were the mean of its 4×4 cell."""
    wide, width = 1 << node.log_w, target.shape[1]
    squares = products = splat(0)
    for x in range(0, wide, LANES):
        for top in range(0, 1 << node.log_h, 4):
            owns = sources = splat(0)
            for y in range(top, top + 4):
                owns = owns + load_some(target, (node.y + y) * width + node.x + x, wide - x)
                sources = sources + load_some(source, first + y * stride + x, wide - x)
            apart = sources - owns
            apart = apart + swapped(apart, 1)
            cells = (apart + swapped(apart, 2)) * (1 / 16)
            squares = fused(cells, sources - owns, squares)
            products = fused(cells, owns - 4 * mean, products)
    return squares, products


@inline
def fitted_error(apart: Difference, energy: float, contrast: float) -> float:
    """With the right mean. `energy` is the block's own squared distance from its mean."""
    spread = apart.squares - apart.offside
    short = contrast - 1
    return max(contrast * (contrast * spread + 2 * short * apart.product) + short**2 * energy, 0)


@inline
def best_fit(
    apart: Difference, energy: float, per_error: float, mean_bits: float
) -> tuple[float, int]:
    """The least error / λ + bits among the fits, if a mean costs `mean_bits`; and which has it."""
    best, chosen = apart.squares * per_error, PLAIN
    for fit in (SHIFTED, FADED):
        cost = fitted_error(apart, energy, COPY_CONTRASTS[fit]) * per_error + mean_bits
        if cost < best:
            best, chosen = cost, fit
    return best, chosen


@inline
def grey_moments(plane: Plane, node: Node) -> tuple[float, float]:
    """A whole node's mean and energy, in grey levels."""
    mean, energy = moments(plane, node.y, node.x, 1 << node.log_h, 1 << node.log_w)
    return mean * (1 / SAMPLE_UNIT), energy * (1 / SAMPLE_UNIT**2)


@inline
def rough_shift_bits(down: int, across: int) -> float:
    return 3 + rough_log2(2 + abs(down)) + rough_log2(2 + abs(across))
