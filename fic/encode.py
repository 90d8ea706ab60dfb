"""From a picture to a code: the search, and the passes that let tree, prices and domains settle."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fic.arrays import Bytes
from fic.code import MAX_SMOOTHING, STEP_UNIT, Code, Header
from fic.decode import Operator
from fic.format import stream
from fic.metrics import squared_error
from fic.partition import partition
from fic.plane import Plane, domain_plane, range_plane
from fic.prices import Keys, learn, prior_prices, tally
from fic.search import no_matches, remeasure, search
from fic.smoothing import blend, smooth
from fic.workers import Workers

Progress = Callable[[float], None]  # is told each share of the work as it is done

_WEIGHT = 0.12  # λ / Q²
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Effort:
    """How hard the encoder tries.

    Attributes:
        log_reach: The search window reaches 2**log_reach grid steps each way.
        log_cells: Domains are ranked by up to 2**log_cells cell means.
        least_bits: A map must save the error that this many bits are worth.
        refits: How often the maps are fitted again to domains from the decoded picture.
    """

    log_reach: int
    log_cells: int
    least_bits: float
    refits: int


EFFORTS = {
    "fast": Effort(log_reach=2, log_cells=4, least_bits=12, refits=0),
    "default": Effort(log_reach=3, log_cells=4, least_bits=8, refits=1),
    "best": Effort(log_reach=4, log_cells=6, least_bits=6, refits=3),
}


class Encoder:
    """Makes codes of one picture. Until `prepare` is called, all their blocks are flat."""

    def __init__(self, image: Bytes, effort: Effort, workers: Workers) -> None:
        self.image, self._effort, self._workers = image, effort, workers
        self._ranges = range_plane(image)
        self._matches = no_matches(self._ranges)
        self._prices = prior_prices()

    def prepare(self, step: float, progress: Progress = lambda share: None) -> None:
        """Find the maps and prices for step sizes near Q = `step`."""
        effort = self._effort
        share = 1 / (effort.refits + 2)
        self._matches = search(
            self._ranges,
            domain_plane(self.image),
            least_gain=effort.least_bits * _WEIGHT * step**2,
            log_reach=effort.log_reach,
            log_cells=effort.log_cells,
            workers=self._workers,
            advance=lambda part: progress(2 * share * part),
        )
        for _ in range(effort.refits):
            code, keys = self.keyed_code(step)
            self._prices = learn(prior_prices(), tally(keys, stream.account(code)))
            remeasure(self._ranges, self._decoded_domains(code), self._matches, self._workers)
            progress(share)

    def code(self, step: float, thrift: float = 0.0) -> Code:
        """The best code at Q = `step`, unsmoothed.

        `thrift` raises λ by up to e**thrift, unevenly over the roots, so that even a picture whose
        roots are all alike grows and shrinks in small steps.
        """
        return self.keyed_code(step, thrift)[0]

    def keyed_code(self, step: float, thrift: float = 0.0) -> tuple[Code, Keys]:
        height, width = self.image.shape
        header = Header(height, width, round(step * STEP_UNIT), self._effort.log_reach, 0)
        unevenness = 1 - np.arange(header.root_count) * _GOLDEN % 1
        weights = (_WEIGHT * step**2 * np.exp(thrift * unevenness)).astype(np.float32)
        return partition(self._ranges, self._matches, header, self._prices, weights, self._workers)

    def polish(self, code: Code) -> tuple[Code, Bytes]:
        """Choose the strength of smoothing. Returns the code with it, and the decoded picture."""
        attractor = Operator(code, self._workers).attractor(self._workers)
        smoothed = smooth(code, attractor, self._workers)
        strength = min(
            range(MAX_SMOOTHING + 1),
            key=lambda strength: squared_error(blend(attractor, smoothed, strength), self.image),
        )
        header = dataclasses.replace(code.header, smoothing=strength)
        return dataclasses.replace(code, header=header), blend(attractor, smoothed, strength)

    def _decoded_domains(self, code: Code) -> Plane:
        return domain_plane(Operator(code, self._workers).attractor(self._workers))
