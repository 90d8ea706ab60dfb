"""What rate control may ask of the encoder in `fic.encode`."""

from typing import Protocol

from fic.encoder.passes import Plan
from fic.imaging.pixel_format import PixelFormat
from fic.support.arrays import Array
from fic.support.kernels.workers import Progress

Plans = list[list[Plan]]  # by plane, then by part


class Stages(Protocol):
    pixels: Array
    pixel_format: PixelFormat

    def step_for(self, quality: float) -> float: ...

    def search(self, step: float, progress: Progress) -> Plans: ...

    def write(
        self, plans: Plans | None, step: float, lambda_scale: float, progress: Progress
    ) -> bytes: ...

    def write_flat(self, step: float) -> bytes: ...

    def decode(self, data: bytes) -> Array: ...
