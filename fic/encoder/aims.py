"""The samples that a code should come near, with the tables that the kernels ask of them."""

from typing import NamedTuple

import numpy as np

from fic.codec.matching.plane import Plane, range_plane
from fic.codec.matching.sight import Sight, plain_sight, tilted_sight
from fic.codec.model.code import PlaneHeader
from fic.codec.prediction.fixed_point import GRID, GRID_STEP
from fic.imaging.pixel_format import Role
from fic.imaging.samples import PEAK, SAMPLE_UNIT, WHITE
from fic.support.arrays import Floats, Samples


class Tables(NamedTuple):
    ranges: Plane
    grey_levels: Floats
    sight: Sight


class Aim:
    """The tables are ten times the samples' size, so only a small picture's aim `keeps` them.

    `weights` say what an error counts for in each cell, if the picture is tuned for the eye.
    """

    def __init__(
        self, samples: Samples, header: PlaneHeader, weights: Floats | None, *, keeps: bool
    ) -> None:
        self.samples, self.keeps, self._header, self._weights = samples, keeps, header, weights
        self._kept: Tables | None = None

    def moved_to(self, samples: Samples) -> Aim:
        return Aim(samples, self._header, self._weights, keeps=self.keeps)

    def grey_levels(self) -> Floats:
        return self._kept.grey_levels if self._kept else grey_levels(self._header, self.samples)

    def tables(self) -> Tables:
        if self._kept:
            return self._kept
        samples, header, weights = self.samples, self._header, self._weights
        pinned = (samples == 0) | (samples == WHITE) if header.role == Role.ALPHA else None
        sight = plain_sight() if weights is None else tilted_sight(samples, header.tilt, weights)
        tables = Tables(range_plane(samples, pinned), grey_levels(header, samples), sight)
        self._kept = tables if self.keeps else None
        return tables


def grey_levels(header: PlaneHeader, samples: Samples) -> Floats:
    """Where samples may be pinned, exactly as a copy of a flat block of that level would be."""
    if header.role != Role.ALPHA:
        return np.divide(samples, SAMPLE_UNIT, dtype=np.float32)
    levels = np.rint(samples * (header.depth / WHITE)) * PEAK / header.depth
    return np.asarray(np.floor(levels.astype(np.float32) * GRID) * GRID_STEP)
