"""What rate control may ask of the encoder in `fic.encode`."""

from typing import NamedTuple, Protocol

from fic.codec.model.code import Code
from fic.encoder.efforts import Effort
from fic.encoder.passes import Plan
from fic.imaging.pixel_format import PixelFormat
from fic.support.arrays import Array
from fic.support.kernels.workers import Progress

Plans = list[list[Plan]]  # by plane, then by part


class Draft(NamedTuple):
    """A file of flat blocks alone, which is quickly made, and its parts' codes by plane."""

    step: float
    data: bytes
    flats: list[list[Code]]


class Stages(Protocol):
    pixels: Array
    pixel_format: PixelFormat
    effort: Effort

    def step_for(self, quality: float) -> float: ...

    def sample(self) -> Stages: ...

    def draft(self, step: float) -> Draft: ...

    def search(self, draft: Draft, progress: Progress) -> Plans: ...

    def write(
        self,
        plans: Plans | None,
        step: float,
        lambda_scale: float,
        progress: Progress,
        *,
        hasty: bool = False,
    ) -> bytes: ...

    def decode(self, data: bytes) -> Array: ...
