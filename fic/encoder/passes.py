"""The passes over one part of a plane. Step sizes and errors are in grey levels."""

import itertools
import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fic.codec.format import stream
from fic.codec.matching.copy_search import copy_search, linked
from fic.codec.matching.flat_prices import Rates, keys_of
from fic.codec.matching.plane import domain_plane
from fic.codec.matching.prices import learn, prior_prices, tally
from fic.codec.model.code import MAX_STEP, NO_GUIDES, STEP_UNIT, Code, PlaneHeader, Sketch
from fic.codec.model.copies import LOG_MIN_COPY_SIDE
from fic.codec.model.modes import Mode
from fic.encoder.aims import Aim, Tables, grey_levels
from fic.encoder.closed_loop import Outcome, Partition, choose_code
from fic.encoder.efforts import Effort, bit_price
from fic.encoder.finishing import decodings
from fic.encoder.guiding import weigh_guides
from fic.encoder.lettering import lettering_of
from fic.encoder.perception import Eye, weights_of
from fic.encoder.scouting import Scout, Search
from fic.encoder.weighing import Problem, weigh
from fic.encoder.writing import Writing, writing_in
from fic.imaging.metrics import plane_error
from fic.imaging.pixel_format import Role
from fic.imaging.samples import SAMPLE_UNIT, WHITE
from fic.partition import Partitioner, flat_partition
from fic.search import Matches, no_matches, search
from fic.support.arrays import Array, Floats, Ints, Samples
from fic.support.kernels.workers import Progress, Workers, portion, spans, unwatched

# How much of what smoothing restored in a trial code it is trusted to restore again. A trial of
# flat blocks says less about a code with coefficients, and about one with guides.
_TRUST, _TRUST_ACROSS_MODES = 0.6, 0.35
_TRUST_IN_CHROMA = 0.55  # of either

_GOLDEN = (5**0.5 - 1) / 2
_LEADS_HOLD = math.log(1.12)  # how far Q may move before the leads are weighed again
_PIXELS_AT_ONCE, _MOST_ROOTS_AT_ONCE = 1 << 14, 16  # the closed loop's prices follow that closely

_Trial = tuple[Code, Sketch | None]


class Part(NamedTuple):
    """A piece of a plane, and how it is to be coded. The header's step is not yet chosen."""

    original: Aim
    header: PlaneHeader
    effort: Effort
    writing: Writing

    @classmethod
    def of(
        cls, samples: Samples, header: PlaneHeader, effort: Effort, eye: Eye | None, *, small: bool
    ) -> Part:
        """Without an `eye`, it is coded for the best PSNR. If `small`, it keeps its tables."""
        weights = weights_of(eye, samples) if eye else None
        original = Aim(samples, header, weights, keeps=small)
        return cls(original, header, effort.for_shape(samples.shape), writing_in(samples))

    @property
    def samples(self) -> Samples:
        return self.original.samples

    @property
    def is_roomy(self) -> bool:
        """Or else it is too thin for any map, and has no leads."""
        return min(self.header.height, self.header.width) >= 1 << LOG_MIN_COPY_SIDE


class Plan(NamedTuple):
    """What the searches have found, or will find, for step sizes near `step`.

    Attributes:
        aim: What the attractor should be, for smoothing to give the original.
        reference: Samples that look as the attractor will.
    """

    step: float
    aim: Aim
    reference: Samples
    prices: Floats
    matches: Matches
    scout: Scout


def planned(
    part: Part,
    step: float,
    workers: Workers,
    progress: Progress = unwatched,
    flat: Code | None = None,
) -> Plan:
    """Search for maps of every family, in what trial codes decode to. The first may be given."""
    effort, prices = part.effort, prior_prices(part.header.mode)
    share, first = 1 / max(2 * effort.trials, 1), None
    if effort.trials:
        code = flat or flat_code(part, step, workers)
        if effort.trials > 1:  # it gains too little for the default's time
            keys = keys_of(part.original.tables().ranges, code)
            prices = learn(prices, tally(keys, stream.account(code)))
        first = code, None
    plan = _searched(part, step, first, prices, workers)
    progress(share)
    for _ in range(effort.trials - 1):
        trial = part._replace(effort=effort.for_trials())
        code, sketch, _ = chosen(trial, plan, step, workers, progress=portion(progress, share))
        plan = _searched(part, step, (code, sketch), prices, workers)
        progress(share)
    return plan


def flat_code(part: Part, step: float, workers: Workers) -> Code:
    """The best code of flat blocks alone, which needs no search."""
    mode = Mode.FRACTAL if part.header.has_coefficients else part.header.mode
    header, tables = replace(_header(part, step), mode=mode), part.original.tables()
    rates = _rates(part, tables, prior_prices(mode), step, 0)
    return flat_partition(tables.ranges, header, rates, workers)


def chosen(
    part: Part,
    plan: Plan,
    step: float,
    workers: Workers,
    guides: Floats = NO_GUIDES,
    lambda_scale: float = 0.0,
    progress: Progress = unwatched,
) -> Outcome:
    """The best code at Q = `step`. A second thread prepares the roots that come next.

    `lambda_scale` raises λ by up to e to that power, unevenly over the roots, so that even a
    picture whose roots are all alike grows and shrinks in small steps.
    """
    header, tables = replace(_header(part, step), guides=len(guides)), plan.aim.tables()
    rates = _rates(part, tables, plan.prices, step, lambda_scale)
    problem = _problem(part, tables, plan.matches, header, rates)
    reference, searches = grey_levels(header, plan.reference), list[Search]()
    if part.is_roomy and (lambda_scale or abs(math.log(step / plan.step)) > _LEADS_HOLD):
        searches.append(partial(weigh, problem, reference))
    if part.is_roomy and len(guides):
        searches.append(partial(weigh_guides, problem, guides))
    leads = np.empty_like(plan.scout.leads) if searches else plan.scout.leads
    at_once = min(_PIXELS_AT_ONCE // header.root_area, _MOST_ROOTS_AT_ONCE, header.root_count)
    partitioners = itertools.cycle(
        Partitioner(tables.ranges, header, rates, leads, at_once) for _ in range(2)
    )

    def partition(roots: tuple[int, int]) -> Partition:
        (start, stop), partitioner = roots, next(partitioners)
        plan.scout.advance(stop)
        if searches:
            leads[start:stop].view(np.uint8)[:] = plan.scout.leads[start:stop].view(np.uint8)
        for search_roots in searches:
            search_roots(leads, start, stop)
        partitioner.solve(start, stop)
        return Partition(start, stop, partitioner.cells)

    partitions = workers.ahead(partition, spans(header.root_count, at_once))
    return choose_code(
        problem, header, partitions, leads, reference, guides, part.effort.care, progress
    )


def _searched(
    part: Part, step: float, trial: _Trial | None, prices: Floats, workers: Workers
) -> Plan:
    effort, header, original = part.effort, _header(part, step), part.original
    per_error = 1 / bit_price(header, step)

    def link() -> tuple[Ints, Array] | None:
        if not (part.is_roomy and effort.reach):
            return None
        ranges, picture, _ = original.tables()
        return linked(ranges, picture, step, per_error, effort.reach, header.root_count)

    lessons, links = workers.both(partial(_lessons, part, trial, workers), link)
    aim, reference = lessons
    matches, searches = no_matches(reference.shape), list[Search]()
    if not part.is_roomy:
        return Plan(step, aim, reference, prices, matches, Scout(header, searches))
    if not effort.scope.shapes:
        tables = aim.tables()
    else:
        tables, domains = workers.both(aim.tables, partial(domain_plane, reference))
        least_gain = effort.least_map_bits * SAMPLE_UNIT**2 / per_error
        matches = search(tables.ranges, domains, effort.scope, least_gain, workers)
    sources = grey_levels(header, reference)
    if links and effort.reach:
        pictures = tables.ranges, tables.grey_levels, sources
        searches.append(copy_search(*pictures, links[0], per_error, effort.reach, links[1]))
    problem = _problem(part, tables, matches, header, _rates(part, tables, prices, step, 0))
    scout = Scout(header, [*searches, partial(weigh, problem, sources)])
    if not original.keeps:  # a large picture's parts must not all wait with their tables
        scout.finish(workers)
    return Plan(step, aim, reference, prices, matches, scout)


def _lessons(part: Part, trial: _Trial | None, workers: Workers) -> tuple[Aim, Samples]:
    """The aim and reference that a trial code suggests: what smoothing restores needs no bits."""
    if trial is None:
        return part.original, part.samples
    pictures = list(decodings(*trial, part.effort.smoothings[:1], workers).values())
    plain, smoothed = pictures[0], pictures[-1]
    errors = [plane_error(one, part.samples, part.header.depth) for one in (plain, smoothed)]
    alike = trial[0].header.mode == part.header.mode
    reference = plain if alike else smoothed
    if errors[0] <= errors[1] or part.header.role == Role.ALPHA:
        return part.original, reference
    shift = np.subtract(plain, smoothed, dtype=np.float32)
    trust = _TRUST if alike else _TRUST_ACROSS_MODES
    shift *= np.float32(trust * (_TRUST_IN_CHROMA if part.header.role == Role.CHROMA else 1))
    shift += part.samples
    aim = np.rint(shift, out=shift).clip(0, WHITE, out=shift).astype(np.uint16)
    return part.original.moved_to(aim), reference


def _header(part: Part, step: float) -> PlaneHeader:
    return replace(part.header, step=min(max(round(step * STEP_UNIT), 1), MAX_STEP))


def _problem(
    part: Part, tables: Tables, matches: Matches, header: PlaneHeader, rates: Rates
) -> Problem:
    return Problem(
        tables.ranges,
        tables.grey_levels,
        matches,
        header.step_size,
        rates.per_errors,
        header.has_coefficients,
        part.effort.extends,
        part.effort.reach.hope if part.effort.reach else math.inf,
        tables.sight,
        lettering_of(part.original.grey_levels(), part.writing),
    )


def _rates(part: Part, tables: Tables, prices: Floats, step: float, lambda_scale: float) -> Rates:
    unevenness = 1 - np.arange(part.header.root_count) * _GOLDEN % 1
    lambdas = bit_price(part.header, step) * np.exp(lambda_scale * unevenness)
    bits = float(part.effort.least_split_bits), part.effort.care.toll
    return Rates(prices, (1 / lambdas).astype(np.float32), *bits, tables.sight)
