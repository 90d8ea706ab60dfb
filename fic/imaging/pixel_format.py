"""A picture's channels and depth, and so which planes its file holds."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from fic.imaging.samples import PEAK, WHITE
from fic.support.arrays import Array

NUMBER_TYPES = (
    *("int8", "int16", "int32", "int64", "uint32", "uint64"),
    *("float16", "float32", "float64"),
)
_CHANNEL_NAMES = ("grey", "grey with alpha", "colour", "colour with alpha")


class Role(StrEnum):
    GREY = "grey"
    LUMA = "luma"
    CHROMA = "chroma"
    ALPHA = "alpha"


class Units(NamedTuple):
    """What 16-bit levels stand for in a picture of other numbers: `offset + level * step`."""

    dtype: str  # one of NUMBER_TYPES
    offset: float
    step: float

    @property
    def opaque(self) -> int:
        return 1 if self.dtype.startswith("float") else min(np.iinfo(self.dtype).max, WHITE)


@dataclass(frozen=True)
class PixelFormat:
    """A 16-bit (`deep`) picture is coded at its own range, from `low` to `high`."""

    colour: bool = False
    alpha: bool = False
    deep: bool = False
    low: int = 0
    high: int = PEAK
    lossless: bool = False
    eye_axes: bool = False  # see `fic.imaging.channels`
    units: Units | None = None  # only if deep

    @property
    def channels(self) -> int:
        return 1 + 2 * self.colour + self.alpha

    @property
    def dtype(self) -> type:
        return np.uint16 if self.deep else np.uint8

    @property
    def span(self) -> int:
        return max(self.high - self.low, 1)

    @property
    def opaque(self) -> int:
        return WHITE if self.deep else PEAK

    @property
    def planes(self) -> list[tuple[Role, int]]:
        """Each plane's role and depth: how many steps the sums that make it can take."""
        roles = [Role.LUMA, Role.CHROMA, Role.CHROMA] if self.colour else [Role.GREY]
        spans = (
            (8 if self.eye_axes else 3, 2, 4) if self.colour and not self.lossless else (1, 2, 2)
        )
        depths = [count * self.span for count in spans]
        if self.lossless:  # levels must lie either well apart among the samples, or on them
            depths = [depth if depth <= WHITE // 2 else WHITE for depth in depths]
        return [*zip(roles, depths, strict=False)] + [(Role.ALPHA, self.opaque)] * self.alpha

    def __str__(self) -> str:
        depth = self.units.dtype if self.units else f"{16 if self.deep else 8}-bit"
        return f"{depth} {_CHANNEL_NAMES[self.channels - 1]}"


def pixel_format_of(pixels: Array) -> PixelFormat:
    """Of uint8 or uint16 pixels, with shape (height, width) or (height, width, 2 to 4)."""
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    colour, alpha = channels > 2, channels % 2 == 0
    if pixels.dtype == np.uint8:
        return PixelFormat(colour, alpha)
    shades = pixels[..., :-1] if alpha else pixels
    return PixelFormat(colour, alpha, True, int(shades.min()), int(shades.max()))
