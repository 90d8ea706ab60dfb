"""Doubling one plane by its self-similarity.

The *ranges* are the plane's patches. The *domains* are the patches of reduced copies of the doubled
plane, whose detail is known, since each copy can be halved and compared with itself. A pass gives
every range the detail of the domains that fit it, and so makes a better doubled plane to take the
next pass's domains from.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from fic.enlarging import filters, fitting, patches
from fic.enlarging.cells import Cell, cells_of
from fic.enlarging.filters import Axis
from fic.enlarging.patches import Patches
from fic.imaging.samples import PEAK
from fic.support.arrays import Floats
from fic.support.kernels.workers import Progress, Workers

Passes = Sequence[Sequence[float]]  # for each pass, its copies' sizes over the plane's

# The copies grow by small steps, so each holds little that earlier passes have not made sure of.
THOROUGH: Passes = (
    (1, 1, 1, 1),
    (1.3, 1.2, 1.1),
    (1.55, 1.4, 1.25),
    (1.8, 1.6, 1.45, 1.3),
)
QUICK = THOROUGH[:1]

SHORTEST_SIDE = 8  # a thinner plane has no domains to speak of
_KEPT = 0.25  # the share of the last pass's result in the next one's
_LEAST_ERROR = 1e-3


def doubled(plane: Floats, passes: Passes, workers: Workers, progress: Progress) -> Floats:
    """For grey levels from 0 to 255. The result reduces to `plane`."""
    sharp = filters.sharpened(plane, 2)
    large = smooth = filters.interpolated(sharp, 2)
    if min(plane.shape) < SHORTEST_SIDE:
        progress(1)
        return smooth
    ranges = Patches.empty(plane.size)
    patches.describe(sharp, ranges)
    for number, sizes in enumerate(passes):
        detail = _collage(ranges, _domains(plane, large, sizes, workers), plane.shape, workers)
        better = smooth + detail
        if number > 0:
            better += _KEPT * (large - better)
        large = filters.back_projected(better.clip(0, PEAK), plane)
        progress(1 / len(passes))
    return large


def _domains(plane: Floats, large: Floats, sizes: Sequence[float], workers: Workers) -> Patches:
    """Each copy is shifted differently, so that copies of one size give different domains."""
    shifts = [(number % 2, (number + 1) // 2 % 2) for number in range(len(sizes))]
    halves = [
        [int((side - by) * size / 2) for side, by in zip(plane.shape, shift, strict=True)]
        for size, shift in zip(sizes, shifts, strict=True)
    ]
    starts = [0, *accumulate(height * width for height, width in halves)]
    domains = Patches.empty(starts[-1])

    def cut(number: int) -> None:
        size, part = sizes[number], domains.part(starts[number], starts[number + 1])
        source, zoom = (large, 2) if size > 1 else (plane, 1)
        rows, columns = (
            Axis(2 * half, zoom / size, zoom * by)
            for half, by in zip(halves[number], shifts[number], strict=True)
        )
        copy = filters.resampled(source, rows, columns, filters.LANCZOS)
        sharp = filters.sharpened(filters.reduced(copy, 2), 2)
        patches.describe(sharp, part)
        patches.cut_details(copy - filters.interpolated(sharp, 2), part)

    workers.map(cut, range(len(sizes)))
    return domains


def _collage(ranges: Patches, domains: Patches, shape: tuple[int, ...], workers: Workers) -> Floats:
    """The plane of detail. Where ranges overlap, the one that is fitted best counts most."""
    ranges.details.fill(0)
    errors = np.zeros(len(ranges.details), np.float32)
    whole = Cell(ranges.textured(), domains.textured())
    cells = cells_of(whole, ranges.features, domains.features, workers)
    workers.map(lambda cell: fitting.fit(cell, ranges, domains, errors), cells)
    return patches.joined_details(ranges, 1 / (errors.reshape(shape) + np.float32(_LEAST_ERROR)))
