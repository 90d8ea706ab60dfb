"""Banach's bounds for pictures, which also know that every sample lies from 0 to 255."""

from collections.abc import Iterator
from dataclasses import replace

from fic.codec.reconstruct.operator import ROUNDING
from fic.ifs_core import Contraction, Step
from fic.imaging.samples import PEAK
from fic.support.arrays import Floats


def finest_tolerance(factor: float) -> float:
    """Twice what rounding can add up to, so that the iteration is sure to get there."""
    return 2 * ROUNDING / (1 - factor)


class PictureContraction(Contraction[Floats]):
    """An operator that clamps what it paints to 0..255, so that its attractor lies there too.

    A start in that range is thus within 255 of the attractor, and step n within 255·cⁿ. Each bound
    here is the smaller of this and the theorem's own. Starts must lie in the range.
    """

    def iterate(self, start: Floats) -> Iterator[Step[Floats]]:
        bound = float(PEAK)
        for step in super().iterate(start):
            bound = min(step.bound, self.factor * bound + self.rounding)
            yield replace(step, bound=bound)

    def collage_bound(self, point: Floats) -> float:
        return min(super().collage_bound(point), float(PEAK))
