"""The encoder of hybrid codes: the fractal one's search and partition, with coefficients weighed in."""

import dataclasses
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fic.decoder.operator import Operator
from fic.encoder.coefficients import Problem, coefficients_of, weigh
from fic.encoder.passes import SIDES_FROM_4, Effort, Encoder
from fic.format.entropy_model import prior_weights
from fic.kernels.workers import Progress, unwatched
from fic.matching.plane import Plane, shrunk_attractor, shrunk_samples
from fic.matching.prices import Keys
from fic.model.code import Code
from fic.partition import CoefficientGains, partition
from fic.search import Matches, Scope
from fic.support.arrays import Samples

_GAINS_HOLD = math.log(1.12)  # how far Q may move before the coefficients are weighed again

_Effort = partial(
    Effort, map_surcharge=0.0
)  # here a map's rivals are coefficients, not small blocks
EFFORTS = {
    "fast": _Effort(Scope(((3, 3), (4, 4)), log_reach=2, log_cells=4), 40, 6, refits=0),
    "default": _Effort(Scope(SIDES_FROM_4, log_reach=2, log_cells=6), 30, 4, refits=1),
    "best": _Effort(Scope(SIDES_FROM_4, log_reach=3, log_cells=6), 16, 3, 3, searches_again=True),
}


class _Weighed(NamedTuple):
    step: float
    lambda_scale: float
    gains: CoefficientGains
    matches: Matches


class HybridEncoder(Encoder):
    """Weighing every block's coefficients is the slow part, so near step sizes share one tree."""

    hybrid = True

    _domain_samples: Samples | None = None
    _weighed: _Weighed | None = None

    def prepare(self, step: float, progress: Progress = unwatched) -> None:
        self._domain_samples = self._weighed = None
        super().prepare(step, progress)

    def _learn_from(self, code: Code, keys: Keys) -> Plane:
        domains = super()._learn_from(code, keys)
        self._domain_samples, self._weighed = domains.samples.astype(np.uint16), None
        return domains

    def keyed_code(self, step: float, lambda_scale: float = 0.0) -> tuple[Code, Keys]:
        header, rates = self._setting(step, lambda_scale)
        known = self._domain_samples
        domains = shrunk_samples(self.samples) if known is None else known.astype(np.int32)
        model = prior_weights(hybrid=True)
        problem = Problem(self._ranges, domains, header.step_size, rates.weights, model)
        held = self._weighed
        if (
            held is None
            or lambda_scale != held.lambda_scale
            or abs(math.log(step / held.step)) > _GAINS_HOLD
        ):
            held = _Weighed(step, lambda_scale, *weigh(problem, self._matches, self._workers))
            self._weighed = held
        rates = self._setting(held.step, lambda_scale)[1]
        code, keys = partition(self._ranges, held.matches, header, rates, self._workers, held.gains)
        code = dataclasses.replace(code, coefficients=coefficients_of(problem, code, self._workers))
        if code.blocks[
            "contrast_level"
        ].any():  # coefficients must mend what the maps make of this very code
            domains = shrunk_attractor(Operator(code).attractor(self._workers).point)
            coefficients = coefficients_of(problem._replace(domains=domains), code, self._workers)
            code = dataclasses.replace(code, coefficients=coefficients)
        return code, keys
