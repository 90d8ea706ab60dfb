"""From a picture to a code: the search, and the passes that let tree, prices and domains settle."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fic.arrays import Bytes, Floats
from fic.code import STEP_UNIT, Code, Header
from fic.decode import Operator
from fic.format import stream
from fic.metrics import squared_error
from fic.partition import Terms, partition
from fic.plane import Plane, domain_plane, range_plane
from fic.prices import Keys, learn, prior_prices, tally
from fic.search import SHAPE_PAIRS, Matches, Scope, no_matches, remeasure, search
from fic.smoothing import finish, rounded
from fic.workers import Workers

Progress = Callable[[float], None]  # is told each share of the work as it is done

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
    """

    scope: Scope
    least_map_bits: float
    least_split_bits: float
    refits: int
    searches_again: bool = False


_SQUARES = ((2, 2), (3, 3), (4, 4), (5, 5))
# Maps for blocks with a side of 2 mostly copy noise that the attractor will not have.
_SIDES_FROM_4 = tuple(shape for shape in SHAPE_PAIRS if min(shape) >= 2)

EFFORTS = {
    "fast": Effort(Scope(_SQUARES, log_reach=2, log_cells=4), 20, 10, refits=0),
    "default": Effort(Scope(_SIDES_FROM_4, log_reach=3, log_cells=6), 16, 5, refits=1),
    "best": Effort(Scope(_SIDES_FROM_4, log_reach=4, log_cells=6), 10, 3, 3, searches_again=True),
}


class Encoder:
    """Makes codes of one picture. Until `prepare` is called, all their blocks are flat."""

    def __init__(self, image: Bytes, effort: Effort, workers: Workers) -> None:
        self.image, self._effort, self._workers = image, effort, workers
        planes = workers.map(lambda make: make(image), (range_plane, domain_plane))
        self._ranges = self._original = planes[0]
        self._original_domains = planes[1]
        self._matches = no_matches(self._ranges)
        self._prices = prior_prices()

    def prepare(self, step: float, progress: Progress = lambda share: None) -> None:
        """Find the maps and prices for step sizes near Q = `step`."""
        effort = self._effort
        share = 1 / (effort.refits + 1)

        def search_in(domains: Plane) -> Matches:
            least_gain = effort.least_map_bits * _WEIGHT * step**2
            return search(
                self._ranges,
                domains,
                effort.scope,
                least_gain,
                self._workers,
                lambda part: progress(share * part),
            )

        self._ranges = self._original
        self._matches = search_in(self._original_domains)
        for _ in range(effort.refits):
            domains = self._learn_from(*self.keyed_code(step))
            if effort.searches_again:
                self._matches = search_in(domains)
            else:
                remeasure(self._ranges, domains, self._matches, effort.scope, self._workers)
                progress(share)

    def _learn_from(self, code: Code, keys: Keys) -> Plane:
        """Take the prices and the aim from a trial code, and return the domains that it yields.

        A small collage error is not yet a good picture: the decoder's domains come from the
        attractor, not the original, and what smoothing will restore needs no bits.
        """

        def learn_prices() -> None:
            self._prices = learn(prior_prices(), tally(keys, stream.account(code)))

        def take_aim() -> Plane:
            attractor = Operator(code).attractor(self._workers).point
            domains = domain_plane(attractor)
            smoothed, decoded = self._polish(code, attractor.copy())
            self._ranges = self._original
            if smoothed.header.smoothing:
                aim = np.float32(_TRUST_IN_SMOOTHING) * (attractor - decoded) + self.image
                self._ranges = range_plane(rounded(aim.astype(np.float32, copy=False)))
            return domains

        domains: Plane = self._workers.run(take_aim, learn_prices)[0]
        return domains

    def code(self, step: float, thrift: float = 0.0) -> Code:
        """The best code at Q = `step`, unsmoothed.

        `thrift` raises λ by up to e**thrift, unevenly over the roots, so that even a picture whose
        roots are all alike grows and shrinks in small steps.
        """
        return self.keyed_code(step, thrift)[0]

    def keyed_code(self, step: float, thrift: float = 0.0) -> tuple[Code, Keys]:
        height, width = self.image.shape
        header = Header(height, width, round(step * STEP_UNIT), self._effort.scope.log_reach, False)
        unevenness = 1 - np.arange(header.root_count) * _GOLDEN % 1
        weights = (_WEIGHT * step**2 * np.exp(thrift * unevenness)).astype(np.float32)
        terms = Terms(self._prices, weights, float(self._effort.least_split_bits))
        return partition(self._ranges, self._matches, header, terms, self._workers)

    def polish(self, code: Code) -> tuple[Code, Bytes]:
        """Turn smoothing on if it helps. Returns the code, and the picture that it decodes to."""
        return self._polish(code, Operator(code).attractor(self._workers).point)

    def _polish(self, code: Code, attractor: Floats) -> tuple[Code, Bytes]:
        plain = rounded(attractor)
        smooth = dataclasses.replace(code, header=dataclasses.replace(code.header, smoothing=True))
        options = (code, plain), (smooth, finish(smooth, attractor, 1, self._workers))
        return min(options, key=lambda option: squared_error(option[1], self.image))
