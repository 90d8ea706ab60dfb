"""The plain description of one plane's fractal code, which encoder, format and decoder share."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fic.codec.model.blocks import AREAS
from fic.codec.model.coefficients import COEFFICIENT
from fic.codec.model.constants import ROOT
from fic.codec.model.modes import LATEST_VERSION, Mode, Smoothing
from fic.codec.model.parts import Region, shape_of
from fic.codec.model.taps import Tap
from fic.codec.model.tilt import CELL_AREA
from fic.imaging.pixel_format import Role
from fic.imaging.samples import PEAK
from fic.support.arrays import Array, Choices, Floats, Ints

STEP_UNIT = 1 << 12  # the step size Q is kept in these parts of a grey level
MAX_STEP = (1 << 24) - 1

NO_GUIDES = np.zeros((0, 0, 0), np.float32)


@dataclass(frozen=True)
class PlaneHeader:
    """What holds for a plane, or a part. `depth` is how many of the picture's steps it has."""

    height: int
    width: int
    step: int
    log_reach: int
    smoothing: Smoothing
    mode: Mode = Mode.FRACTAL
    role: Role = Role.GREY
    depth: int = PEAK
    version: int = LATEST_VERSION
    tilt: int = 0
    guides: int = 0  # how many earlier planes its blocks may follow
    softness: int = 0  # how much it is blurred when it guides another
    taps: tuple[Tap, ...] = ()  # of its Wiener filter

    @property
    def has_coefficients(self) -> bool:
        return self.mode == Mode.HYBRID

    @property
    def has_details(self) -> bool:
        return self.has_coefficients or self.guides > 0

    @property
    def is_gated(self) -> bool:
        """Whether its smoothing has the gated network in the place of the first one."""
        return self.version > 2 and (self.mode, self.smoothing) == (Mode.FRACTAL, Smoothing.LIGHT)

    def of_part(self, region: Region) -> PlaneHeader:
        height, width = shape_of(region)
        return dataclasses.replace(self, height=height, width=width)

    @property
    def root_count(self) -> int:
        return -(-self.height // ROOT) * -(-self.width // ROOT)

    @property
    def root_area(self) -> int:
        """The most pixels that a root has within the plane."""
        return min(self.height, ROOT) * min(self.width, ROOT)

    @property
    def step_size(self) -> float:
        """Q, in grey levels."""
        return self.step / STEP_UNIT

    @property
    def mean_levels(self) -> Ints:
        """For each log2 of a block's area, the mean index that stands for white.

        Means are spaced about Q / √area apart, or closer under a tilt.
        Black and white are always among them and, in
        chroma, so is the middle, which stands for no colour.
        """
        if self.mode == Mode.LOSSLESS:
            return np.full(AREAS, self.depth, np.int32)
        return _mean_levels(self.step, self.depth, 2 if self.role == Role.CHROMA else 1, self.tilt)


class Packed(NamedTuple):
    """A part of a plane as it is stored."""

    header: PlaneHeader
    payload: bytes


class Sketch(NamedTuple):
    """A code painted once, block by block, and the picture of its details alone.

    Version 2 predicts blocks from this, so reading or writing a code leaves one behind.
    """

    picture: Floats
    details: Floats


@dataclass(frozen=True)
class Code:
    """A header, the nodes of every root's tree in preorder, and their leaves in the same order.

    A hybrid code also has `coefficients`, block by block. It is the code of one part of a plane.
    In chroma, `guides` holds the same part of each earlier plane.
    """

    header: PlaneHeader
    tree: Choices
    blocks: Array
    coefficients: Array = field(default_factory=lambda: np.zeros(0, COEFFICIENT))
    guides: Floats = field(default_factory=lambda: NO_GUIDES)


def stacked(guides: Sequence[Floats]) -> Floats:
    return np.array(guides) if guides else NO_GUIDES


@functools.lru_cache(maxsize=16)
def _mean_levels(step: int, depth: int, multiple: int, tilt: int) -> Ints:
    mean_levels = []
    for log_area in range(AREAS):
        weighted_area = (CELL_AREA + tilt * min(1 << log_area, CELL_AREA)) << log_area
        twice = math.isqrt((2 * PEAK * STEP_UNIT) ** 2 * weighted_area // CELL_AREA)
        nearest = multiple * max((twice + multiple * step) // (2 * multiple * step), 1)
        mean_levels.append(min(nearest, depth << min(log_area, 2)))
    return np.array(mean_levels, np.int32)
