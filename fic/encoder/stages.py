"""What rate control may ask of the encoder in `fic.encode`."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from fic.encoder.passes import Plan
from fic.kernels.workers import Progress
from fic.model.code import Code
from fic.model.pixel_format import PixelFormat
from fic.support.arrays import Array

Plans = list[list[Plan]]  # by plane, then by tile


class Encoded(NamedTuple):
    """A file, and the picture that it decodes to."""

    data: bytes
    decoded: Array


class Stages(Protocol):
    pixels: Array
    pixel_format: PixelFormat

    def step_for(self, quality: float) -> float: ...

    def flat_plans(self) -> Plans: ...

    def search(self, before: Plans, step: float, progress: Progress) -> Plans: ...

    def partition(
        self, plans: Plans, step: float, lambda_scale: float, progress: Progress
    ) -> list[Code]: ...

    def write_unsmoothed(self, codes: Sequence[Code]) -> bytes: ...

    def write(self, codes: Sequence[Code]) -> Encoded: ...

    def rewrite(self, data: bytes) -> Encoded: ...
