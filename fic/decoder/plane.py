"""The operator of a whole plane, which is those of its parts side by side."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fic.decoder.mosaic import Mosaic
from fic.decoder.operator import ROUNDING, Operator, max_distance
from fic.decoder.smoothing import Smoother
from fic.format import stream
from fic.format.container import PackedPlane
from fic.ifs_core import Contraction
from fic.kernels.workers import Workers
from fic.model.parts import Region, scaled
from fic.support.arrays import Floats


class PlaneOperator:
    """No part reads another, so the plane contracts by the largest of their factors."""

    def __init__(self, plane: PackedPlane) -> None:
        self.header, self.smoother = plane.header, Smoother(plane.header)
        self.parts = [
            (region, Operator(*stream.read(part)))
            for region, part in zip(plane.regions, plane.parts, strict=True)
        ]
        for region, operator in self.parts:
            self.smoother.add(region, operator.code)
        self.factor = max(operator.factor for _, operator in self.parts)

    def contraction(self, workers: Workers, scale: int = 1) -> Contraction[Floats]:
        """The operator on pictures `scale` times the plane's size."""

        def apply(picture: Floats) -> Floats:
            return self._each_part(
                lambda part, own: part.apply(own, scale, workers), picture, scale, workers
            )

        return Contraction(apply, max_distance, self.factor, ROUNDING)

    def start(self, workers: Workers, scale: int = 1) -> Floats:
        return self._each_part(lambda part, _: part.start(workers, scale), None, scale, workers)

    def attractor(
        self, workers: Workers, scale: int, start: Floats | None, tolerance: float | None
    ) -> Floats:
        def converge(part: Operator, own: Floats | None) -> Floats:
            return part.attractor(workers, scale, own, tolerance).point

        return self._each_part(converge, start, scale, workers)

    def _each_part(
        self,
        job: Callable[[Operator, Any], Floats],
        picture: Floats | None,
        scale: int,
        workers: Workers,
    ) -> Floats:
        result = Mosaic(self.header.height * scale, self.header.width * scale)

        def run(part: tuple[Region, Operator]) -> None:
            result.put(scaled(part[0], scale), job(part[1], piece_of(picture, part[0], scale)))

        workers.map(run, self.parts)
        return result.picture


def piece_of(picture: Floats | None, region: Region, scale: int) -> Floats | None:
    return None if picture is None else np.ascontiguousarray(picture[scaled(region, scale)])
