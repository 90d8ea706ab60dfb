"""The operator of a whole plane, which is those of its parts side by side."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from fic.codec.format import container, stream
from fic.codec.format.container import PackedPlane
from fic.codec.format.file_header import Coding
from fic.codec.format.textbook import body as textbook_body
from fic.codec.model.code import Code, Sketch
from fic.codec.model.parts import Region, scaled
from fic.codec.model.textbook_code import TextbookCode
from fic.codec.reconstruct.bounds import PictureContraction
from fic.codec.reconstruct.exact_planes import ExactPlane, exact_planes, sketch_of
from fic.codec.reconstruct.mosaic import Mosaic
from fic.codec.reconstruct.operator import ROUNDING, Operator, max_distance
from fic.codec.reconstruct.smoothing import Smoother
from fic.codec.reconstruct.textbook_operator import TextbookOperator
from fic.codec.request import Request
from fic.support.arrays import Floats, Samples
from fic.support.kernels.workers import Workers

Plane = PackedPlane | ExactPlane | TextbookCode


def planes_of(request: Request) -> Sequence[Plane]:
    if request.file_header.coding == Coding.EXACT:
        return exact_planes(request.file_header, request.body)
    read = textbook_body.read if request.file_header.textbook else container.planes_in
    return read(request.body, request.file_header)


def codes_of(plane: PackedPlane | ExactPlane, part: int) -> Iterable[tuple[Code, Sketch | None]]:
    """A part of each plane that guides this one, and last of the plane itself."""
    if isinstance(plane, ExactPlane):
        code = plane.code(part)
        return [(code, sketch_of(code))]
    return stream.codes_of(plane, part)


def code_of(plane: PackedPlane | ExactPlane, part: int) -> tuple[Code, Sketch | None]:
    return list(codes_of(plane, part))[-1]


def operator_of(plane: Plane) -> PlaneOperator | TextbookOperator:
    return TextbookOperator(plane) if isinstance(plane, TextbookCode) else PlaneOperator(plane)


class PlaneOperator:
    """No part reads another, so the plane contracts by the largest of their factors."""

    def __init__(self, plane: PackedPlane | ExactPlane) -> None:
        self.header, self.smoother = plane.header, Smoother(plane.header)
        self.shape = plane.header.height, plane.header.width
        self.parts = [
            (region, Operator(*code_of(plane, part))) for part, region in enumerate(plane.regions)
        ]
        for region, operator in self.parts:
            self.smoother.add(region, operator.code)
        self.factor = max(operator.factor for _, operator in self.parts)

    def contraction(self, workers: Workers, scale: int = 1) -> PictureContraction:
        """The operator on pictures `scale` times the plane's size."""

        def apply(picture: Floats) -> Floats:
            return self._each_part(
                lambda part, own: part.apply(own, scale, workers), picture, scale, workers
            )

        return PictureContraction(apply, max_distance, self.factor, ROUNDING)

    def start(self, workers: Workers, scale: int = 1) -> Floats:
        return self._each_part(lambda part, _: part.start(workers, scale), None, scale, workers)

    def attractor(
        self, workers: Workers, scale: int, start: Floats | None, tolerance: float | None
    ) -> Floats:
        def converge(part: Operator, own: Floats | None) -> Floats:
            return part.attractor(workers, scale, own, tolerance).point

        return self._each_part(converge, start, scale, workers)

    def finish(self, picture: Floats, scale: int, workers: Workers) -> Samples:
        """Smoothed and rounded. The picture is used up."""
        return self.smoother.finish(picture, scale, workers)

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
