"""From samples to a code: the search, and the passes that let tree, prices and domains settle."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from fic.decoder.operator import Operator
from fic.decoder.smoothing import as_samples, finish
from fic.format import stream
from fic.imaging.metrics import plane_error
from fic.kernels.workers import Progress, Workers, unwatched
from fic.matching.plane import Plane, domain_plane, range_plane, shrunk_attractor
from fic.matching.prices import Keys, learn, prior_prices, tally, with_dearer_maps
from fic.model.code import MAX_STEP, STEP_UNIT, Code, PlaneHeader
from fic.model.pixel_format import Role
from fic.model.samples import PEAK, SAMPLE_UNIT, WHITE
from fic.partition import Rates, partition
from fic.search import SHAPE_PAIRS, Matches, Scope, no_matches, remeasure, search
from fic.support.arrays import Floats, Samples

_WEIGHT = 0.1  # λ / Q²
_TRUST_IN_SMOOTHING = 0.7  # under 1, since a new code is not smoothed quite as the trial was
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Effort:
    """How hard the encoder tries.

    Attributes:
        scope: Which maps are searched for.
        least_map_bits: A map must save the error that this many bits are worth.
        least_split_bits: And so must halving a block, even if it saved all the block's error.
        refits: How often the maps are fitted again to what the decoder really makes.
        searches_again: Whether a refit looks for new domains, or only weighs the known ones.
        map_surcharge: Bits added to a map's price. Collage error flatters maps, since smoothing
            mends small flat blocks more than it mends them.
    """

    scope: Scope
    least_map_bits: float
    least_split_bits: float
    refits: int
    searches_again: bool = False
    map_surcharge: float = 6.0


_SQUARES = ((2, 2), (3, 3), (4, 4), (5, 5))
# Maps for blocks with a side of 2 mostly copy noise that the attractor will not have.
SIDES_FROM_4 = tuple(shape for shape in SHAPE_PAIRS if min(shape) >= 2)

EFFORTS = {
    "fast": Effort(Scope(_SQUARES, log_reach=2, log_cells=4), 20, 10, refits=0),
    "default": Effort(Scope(SIDES_FROM_4, log_reach=3, log_cells=6), 16, 5, refits=1),
    "best": Effort(
        Scope(SIDES_FROM_4, log_reach=4, log_cells=6),
        10,
        3,
        3,
        searches_again=True,
        map_surcharge=4,
    ),
}


class Encoder:
    """Makes codes of one plane, or of one tile of it. Until `prepare`, all their blocks are flat.

    Step sizes are in grey levels, and errors in squared samples.
    """

    hybrid = False

    def __init__(
        self,
        samples: Samples,
        effort: Effort,
        workers: Workers,
        role: Role = Role.GREY,
        depth: int = PEAK,
    ) -> None:
        self.samples, self._effort, self._workers = samples, effort, workers
        height, width = samples.shape
        reach = effort.scope.log_reach
        self._header = PlaneHeader(height, width, 1, reach, False, self.hybrid, role, depth)
        self._aim = samples
        self._tables: Plane | None = None
        self._matches = no_matches(samples.shape)
        self._prices = prior_prices(self.hybrid)

    @property
    def _ranges(self) -> Plane:
        if self._tables is None:
            self._tables = range_plane(self._aim, pin_extremes=self._header.role == Role.ALPHA)
        return self._tables

    def rest(self) -> None:
        """Free the tables that are large and quickly made again."""
        self._tables = None

    def _aim_at(self, samples: Samples) -> None:
        if samples is not self._aim:
            self._aim = samples
            self.rest()

    def prepare(self, step: float, progress: Progress = unwatched) -> None:
        """Find the maps and prices for step sizes near Q = `step`."""
        effort = self._effort
        share = 1 / (effort.refits + 1)
        self._aim_at(self.samples)
        domains, _ = self._workers.run(lambda: domain_plane(self.samples), lambda: self._ranges)
        self._matches = self._search(domains, step, lambda part: progress(share * part))
        for _ in range(effort.refits):
            domains = self._learn_from(*self.keyed_code(step))
            if effort.searches_again:
                self._matches = self._search(domains, step, lambda part: progress(share * part))
            else:
                remeasure(self._ranges, domains, self._matches, effort.scope, self._workers)
                progress(share)

    def _search(self, domains: Plane, step: float, progress: Progress) -> Matches:
        least_gain = self._effort.least_map_bits * self._weight(step)
        scope = self._effort.scope
        return search(self._ranges, domains, scope, least_gain, self._workers, progress)

    def _weight(self, step: float) -> float:
        """λ: the error that a bit is worth."""
        return _WEIGHT * (step * SAMPLE_UNIT) ** 2

    def _learn_from(self, code: Code, keys: Keys) -> Plane:
        """Take the prices and the aim from a trial code, and return the domains that it yields.

        A small collage error is not yet a good picture: the decoder's domains come from the
        attractor, not the original, and what smoothing will restore needs no bits.
        """

        def learn_prices() -> None:
            self._prices = learn(prior_prices(self.hybrid), tally(keys, stream.account(code)))

        def take_aim() -> Plane:
            attractor = Operator(code).attractor(self._workers).point
            domains, plain = range_plane(shrunk_attractor(attractor)), as_samples(attractor)
            smoothed, decoded = polish(code, self.samples, self._workers, attractor)
            aim = self.samples
            if smoothed.header.smoothing and code.header.role != Role.ALPHA:
                shift = np.subtract(plain, decoded, dtype=np.float32)
                shift *= np.float32(_TRUST_IN_SMOOTHING)
                shift += self.samples
                aim = np.rint(shift, out=shift).clip(0, WHITE, out=shift).astype(np.uint16)
            self._aim_at(aim)
            return domains

        domains: Plane = self._workers.run(take_aim, learn_prices)[0]
        return domains

    def code(self, step: float, lambda_scale: float = 0.0) -> Code:
        """The best code at Q = `step`, unsmoothed.

        `lambda_scale` raises λ by up to e**lambda_scale, unevenly over the roots, so that even a picture whose
        roots are all alike grows and shrinks in small steps.
        """
        return self.keyed_code(step, lambda_scale)[0]

    def keyed_code(self, step: float, lambda_scale: float = 0.0) -> tuple[Code, Keys]:
        header, rates = self._setting(step, lambda_scale)
        return partition(self._ranges, self._matches, header, rates, self._workers)

    def _setting(self, step: float, lambda_scale: float) -> tuple[PlaneHeader, Rates]:
        stored_step = min(max(round(step * STEP_UNIT), 1), MAX_STEP)
        header = dataclasses.replace(self._header, step=stored_step)
        unevenness = 1 - np.arange(header.root_count) * _GOLDEN % 1
        weights = (self._weight(step) * np.exp(lambda_scale * unevenness)).astype(np.float32)
        prices = with_dearer_maps(self._prices, self._effort.map_surcharge)
        return header, Rates(prices, weights, float(self._effort.least_split_bits))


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
