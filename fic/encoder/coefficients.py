"""The quantiser, run over a plane: to weigh every block that a tree could use, or on a code."""

from typing import NamedTuple

import numpy as np

from fic.encoder.analysis import Transformer, new_transformer, transform
from fic.encoder.quantising import Quantiser, quantise
from fic.format.coefficient_contexts import empty_spectrum
from fic.kernels.integers import at
from fic.kernels.jit import inline, kernel
from fic.kernels.workers import Workers, spans
from fic.matching.fitting import domain_of
from fic.matching.plane import Plane, moments
from fic.model.blocks import BLOCK, FLAT, LOG_ROOT, MAPPED, ROOT, SHAPES, Block, shape_number
from fic.model.code import Code
from fic.model.coefficients import COEFFICIENT, LOG_MIN_COEFFICIENT_SIDE, can_have_coefficients
from fic.model.samples import SAMPLE_UNIT
from fic.model.tree import Node
from fic.partition import CoefficientGains
from fic.search import MAPPED_SHAPES, NOT_SEARCHED, Matches, slot_of
from fic.support.arrays import Array, Floats, Ints

_SHAPES = [shape for shape in MAPPED_SHAPES if min(shape) >= LOG_MIN_COEFFICIENT_SIDE]
_LEAST_BITS = 4.0  # a block whose whole error is worth fewer gets no coefficients
_NO_COEFFICIENTS_BITS = 0.3
_BLOCKS_A_JOB = 4096
# A map is tried with coefficients only if alone it saves this share of what they alone do, and
# they leave a cost of this many bits.
_HOPEFUL_SHARE, _LEAST_BITS_LEFT = 0.8, 20


class Problem(NamedTuple):
    ranges: Plane
    domains: Ints  # the half-size picture
    step: float  # Q, in grey levels
    lambdas: Floats  # each root's λ
    model: Ints  # the entropy model's weights


class _Tools(NamedTuple):
    transformer: Transformer
    quantiser: Quantiser
    block: Block
    coefficients: Array


def _tools(problem: Problem, room: int) -> _Tools:
    quantiser = Quantiser(problem.model, empty_spectrum())
    return _Tools(new_transformer(), quantiser, np.zeros(1, BLOCK)[0], np.empty(room, COEFFICIENT))


def weigh(problem: Problem, matches: Matches, workers: Workers) -> tuple[CoefficientGains, Matches]:
    """What coefficients save each block, and the matches with what each map then saves.

    So a domain is judged by the cost that is left once the residual is coded.
    """
    height, width = problem.ranges.samples.shape
    firsts, total = np.zeros(SHAPES, np.int64), 0
    for log_h, log_w in _SHAPES:
        firsts[shape_number(log_h, log_w)] = total
        total += (height >> log_h) * (width >> log_w)
    gains, matches = (
        np.empty(total, np.float32),
        matches._replace(candidates=matches.candidates.copy()),
    )

    def weigh_shape(shape: tuple[int, int]) -> None:
        own = gains[firsts[shape_number(*shape)] :]
        _weigh(problem, _tools(problem, ROOT * ROOT), matches, *shape, own)

    workers.map(weigh_shape, _SHAPES)
    return CoefficientGains(firsts, gains), matches


def coefficients_of(problem: Problem, code: Code, workers: Workers) -> Array:
    def quantise_span(span: tuple[int, int]) -> Array:
        blocks = code.blocks[slice(*span)]
        tools = _tools(problem, int((1 << (blocks["log_h"] + blocks["log_w"].astype(int))).sum()))
        return tools.coefficients[: _quantise_blocks(problem, tools, blocks)].copy()

    return np.concatenate(workers.map(quantise_span, spans(len(code.blocks), _BLOCKS_A_JOB)))


@inline
def _lambda_at(problem: Problem, y: int, x: int) -> float:
    roots_across = (problem.ranges.samples.shape[1] + ROOT - 1) >> LOG_ROOT
    return float(problem.lambdas[at((y >> LOG_ROOT) * roots_across + (x >> LOG_ROOT))])


@inline
def _code_block(problem: Problem, tools: _Tools, block: Block, first: int) -> tuple[float, int]:
    """The error that a block's coefficients save, net of their bits, and how many there are."""
    step, lambda_ = problem.step * SAMPLE_UNIT, _lambda_at(problem, block.y, block.x)
    transform(tools.transformer, problem.ranges.samples, problem.domains, block, 1 / step)
    bits, count = quantise(
        tools.quantiser,
        tools.transformer.result,
        block,
        step * step / lambda_,
        tools.coefficients[first:],
    )
    return bits * lambda_, count


@kernel
def _quantise_blocks(problem: Problem, tools: _Tools, blocks: Array) -> int:
    height, width = problem.ranges.samples.shape
    count = 0
    for block in blocks:
        if can_have_coefficients(block.y, block.x, block.log_h, block.log_w, height, width):
            count += _code_block(problem, tools, block, count)[1]
    return count


@kernel
def _weigh(
    problem: Problem, tools: _Tools, matches: Matches, log_h: int, log_w: int, gains: Floats
) -> None:
    """What coefficients save each block of one shape, alone and after each hopeful map."""
    height, width = problem.ranges.samples.shape
    block, columns = tools.block, width >> log_w
    for place in range((height >> log_h) * columns):
        node = Node((place // columns) << log_h, (place % columns) << log_w, log_h, log_w)
        block.y, block.x, block.log_h, block.log_w = node
        block.type, lambda_ = FLAT, _lambda_at(problem, node.y, node.x)
        energy = moments(problem.ranges, node.y, node.x, 1 << log_h, 1 << log_w)[1]
        gains[place] = -_NO_COEFFICIENTS_BITS * lambda_
        if energy > _LEAST_BITS * lambda_:
            gains[place] = _code_block(problem, tools, block, 0)[0]
        slot = slot_of(matches, node, width)
        if slot == NOT_SEARCHED:
            continue
        for candidate in matches.candidates[slot]:
            hopeful = candidate.gain > _HOPEFUL_SHARE * gains[place]
            if (
                candidate.gain > 0
                and hopeful
                and energy - gains[place] > _LEAST_BITS_LEFT * lambda_
            ):
                block.type = MAPPED
                block.domain_row, block.domain_column = domain_of(node, candidate)
                block.contrast_level, block.isometry = candidate.contrast_level, candidate.isometry
                candidate.gain += _code_block(problem, tools, block, 0)[0]
            else:
                candidate.gain = 0
