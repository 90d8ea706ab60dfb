"""The passes over one tile that let its tree, prices and domains settle.

Step sizes are in grey levels, and errors in squared samples.
"""

import dataclasses
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fic.decoder.operator import Operator
from fic.decoder.smoothing import as_samples, finish
from fic.encoder.coefficients import Problem, coefficients_of, weigh
from fic.encoder.efforts import Effort
from fic.format import stream
from fic.format.entropy_model import prior_weights
from fic.imaging.metrics import plane_error
from fic.kernels.workers import Progress, Workers, portion, unwatched
from fic.matching.plane import Plane, domain_plane, range_plane, shrunk_attractor, shrunk_samples
from fic.matching.prices import Keys, learn, prior_prices, tally, with_dearer_maps
from fic.model.blocks import MAPPED
from fic.model.code import MAX_STEP, STEP_UNIT, Code, PlaneHeader
from fic.model.pixel_format import Role
from fic.model.samples import SAMPLE_UNIT, WHITE
from fic.partition import CoefficientGains, Rates, partition
from fic.search import Matches, no_matches, remeasure, search
from fic.support.arrays import Floats, Samples

_LAMBDA = 0.1  # over Q²
_TRUST_IN_SMOOTHING = 0.7  # under 1, since a new code is not smoothed quite as the trial was
_GOLDEN = (5**0.5 - 1) / 2
_GAINS_HOLD = math.log(1.12)  # how far Q may move before coefficients are weighed again


class Tile(NamedTuple):
    """A piece of a plane, and how it is to be coded. The header's step is not yet chosen."""

    samples: Samples
    header: PlaneHeader
    effort: Effort


class _Weighed(NamedTuple):
    step: float
    lambda_scale: float
    gains: CoefficientGains
    matches: Matches


class Plan(NamedTuple):
    """What the passes so far have learned, for step sizes near one Q.

    Attributes:
        aim: The samples that the attractor should have, for smoothing to give the original.
        domains: The half-size attractor of the last trial code, in hybrid mode.
        weighed: The latest weighing of coefficients, which is slow, and serves near step sizes.
    """

    aim: Samples
    matches: Matches
    prices: Floats
    domains: Samples | None
    weighed: list[_Weighed]


def flat_plan(tile: Tile) -> Plan:
    """The plan that needs no search: it leaves every block flat."""
    matches = no_matches(tile.samples.shape)
    return Plan(tile.samples, matches, prior_prices(tile.header.mode), None, [])


def searched_plan(
    tile: Tile, prices: Floats, step: float, workers: Workers, progress: Progress = unwatched
) -> Plan:
    """Search for domains, and fit them again to what trial codes decode to."""
    effort, share = tile.effort, 1 / (tile.effort.refits + 1)

    def find(aim: Samples, domains: Plane) -> Matches:
        least_gain = effort.least_map_bits * _lambda(step)
        ranges, advance = _ranges(tile, aim), portion(progress, share)
        return search(ranges, domains, effort.scope, least_gain, workers, advance)

    plan = Plan(tile.samples, find(tile.samples, domain_plane(tile.samples)), prices, None, [])
    for _ in range(effort.refits):
        code, keys = best_code(tile, plan, step, workers)
        (aim, domains), prices = workers.run(
            partial(_decoded, tile, code, workers), partial(_prices_paid, code, keys)
        )
        if effort.searches_again:
            matches = find(aim, domains)
        else:
            matches = plan.matches
            remeasure(_ranges(tile, aim), domains, matches, effort.scope, workers)
            progress(share)
        kept = domains.samples.astype(np.uint16) if tile.header.has_coefficients else None
        plan = Plan(aim, matches, prices, kept, [])
    return plan


def best_code(
    tile: Tile, plan: Plan, step: float, workers: Workers, lambda_scale: float = 0.0
) -> tuple[Code, Keys]:
    """The best code at Q = `step`, unsmoothed, and the price keys of its decisions.

    `lambda_scale` raises λ by up to e to that power, unevenly over the roots, so that even a
    picture whose roots are all alike grows and shrinks in small steps.
    """
    header = dataclasses.replace(tile.header, step=min(max(round(step * STEP_UNIT), 1), MAX_STEP))
    ranges, rates = _ranges(tile, plan.aim), _rates(tile, plan, step, lambda_scale)
    if not header.has_coefficients:
        return partition(ranges, plan.matches, header, rates, workers)

    known = plan.domains
    domains = shrunk_samples(tile.samples) if known is None else known.astype(np.int32)
    model = prior_weights(header.version, header.mode)
    problem = Problem(ranges, domains, header.step_size, rates.lambdas, model)
    if not any(
        held.lambda_scale == lambda_scale and abs(math.log(step / held.step)) <= _GAINS_HOLD
        for held in plan.weighed
    ):
        plan.weighed[:] = [_Weighed(step, lambda_scale, *weigh(problem, plan.matches, workers))]
    (held,) = plan.weighed
    rates = _rates(tile, plan, held.step, lambda_scale)
    code, keys = partition(ranges, held.matches, header, rates, workers, held.gains)
    code = dataclasses.replace(code, coefficients=coefficients_of(problem, code, workers))
    if (code.blocks["type"] == MAPPED).any():  # coefficients must mend what this very code makes
        problem = problem._replace(
            domains=shrunk_attractor(Operator(code).attractor(workers).point)
        )
        code = dataclasses.replace(code, coefficients=coefficients_of(problem, code, workers))
    return code, keys


def polish(
    code: Code, original: Samples, workers: Workers, attractor: Floats | None = None
) -> tuple[Code, Samples]:
    """Turn smoothing on if it helps. Returns the code, and the samples that it decodes to.

    A given attractor is used up.
    """
    if attractor is None:
        attractor = Operator(code).attractor(workers).point
    plain = as_samples(attractor)
    smooth = dataclasses.replace(code, header=dataclasses.replace(code.header, smoothing=True))
    options = (code, plain), (smooth, finish(smooth, attractor, 1, workers))
    return min(options, key=lambda option: plane_error(option[1], original, code.header.depth))


def _ranges(tile: Tile, aim: Samples) -> Plane:
    return range_plane(aim, pin_extremes=tile.header.role == Role.ALPHA)


def _lambda(step: float) -> float:
    """The error that a bit is worth."""
    return _LAMBDA * (step * SAMPLE_UNIT) ** 2


def _rates(tile: Tile, plan: Plan, step: float, lambda_scale: float) -> Rates:
    unevenness = 1 - np.arange(tile.header.root_count) * _GOLDEN % 1
    lambdas = (_lambda(step) * np.exp(lambda_scale * unevenness)).astype(np.float32)
    prices = with_dearer_maps(plan.prices, tile.effort.map_surcharge)
    return Rates(prices, lambdas, float(tile.effort.least_split_bits))


def _prices_paid(code: Code, keys: Keys) -> Floats:
    return learn(prior_prices(code.header.mode), tally(keys, stream.account(code)))


def _decoded(tile: Tile, code: Code, workers: Workers) -> tuple[Samples, Plane]:
    """The aim that a trial code suggests, and the domains that it yields.

    A small collage error is not yet a good picture: the decoder's domains come from the
    attractor, not the original, and what smoothing will restore needs no bits.
    """
    attractor = Operator(code).attractor(workers).point
    domains, plain = range_plane(shrunk_attractor(attractor)), as_samples(attractor)
    smoothed, decoded = polish(code, tile.samples, workers, attractor)
    if not smoothed.header.smoothing or code.header.role == Role.ALPHA:
        return tile.samples, domains
    shift = np.subtract(plain, decoded, dtype=np.float32)
    shift *= np.float32(_TRUST_IN_SMOOTHING)
    shift += tile.samples
    return np.rint(shift, out=shift).clip(0, WHITE, out=shift).astype(np.uint16), domains
