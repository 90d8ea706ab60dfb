"""The copier as the lab runs it: from a start in the lenses' own frame, at a capped cost."""

from typing import NamedTuple

import numpy as np

from fic.attractors.drawing.camera import aim, hull_step
from fic.attractors.drawing.canvas import COLOURS, INK, Canvas
from fic.attractors.drawing.copying import copy_once
from fic.attractors.drawing.starts import unit_vertices
from fic.attractors.drawing.thinning import Dots, Sieve
from fic.geometry.figure import Figure, corners, pen_mask
from fic.ifs_core import System
from fic.support.arrays import Array, Bytes

_MOST_CELLS = 2200  # along the longer side of all that the copies cover
_MOST_WORK = 1.5e8  # points carried through a lens
_PEN = 1 / 70  # of the frame
_MOST_GROWTH = 1e6


class Job(NamedTuple):
    system: System
    start: str | list[Array]  # a figure's name, or strokes
    frame: list[float]
    steps: int


def draw(job: Job, window: list[float], size: int, *, erase: bool, by_lens: bool) -> Bytes:
    """The picture of a window. Past the cap, it has fewer pixels than asked for."""
    system, frame = job.system, np.reshape(job.frame, (2, 2))
    marks = frame if isinstance(job.start, str) else np.concatenate([frame, *job.start])
    pen = _PEN * float(np.ptp(frame, axis=0).max())
    hulls = [corners(marks.min(axis=0) - pen, marks.max(axis=0) + pen)]
    for step in range(job.steps):
        hulls.append(hull_step(system, hulls[-1]))
        if np.abs(hulls[-1]).max() > _MOST_GROWTH * (1 + np.abs(hulls[0]).max()):
            raise ValueError(f"the copies grow beyond all bounds by step {step + 1}")
    bounds, seen = np.concatenate(hulls), float(np.ptp(np.reshape(window, (2, 2)), axis=0).max())
    cells = min(_MOST_CELLS, (_MOST_WORK / (job.steps * len(system.maps) + 1)) ** 0.5)
    cell = max(seen / size / 1.5, float(np.ptp(bounds, axis=0).max()) / cells)
    camera = aim(bounds, int(np.clip(seen / cell / 1.5, 8, size)), window)
    canvas, sieve, dots = Canvas(camera, 1), Sieve(bounds, cell), _first_dots(job, hulls[0], cell)
    for step in range(job.steps + 1):
        if step:
            dots = copy_once(system, sieve, dots, relabel=True)
        if step == job.steps or not erase:
            # The palette below has the ink first, and then a colour for each lens or each step.
            labels = (dots.labels + 1) * (step > 0) if erase else np.full_like(dots.labels, step)
            layer = Canvas(camera, 1)
            layer.draw(dots.points, labels.astype(np.uint8), np.eye(3)[None])
            layer.fill_pinholes()
            canvas.cover_with(layer)
    palette = np.vstack([INK, np.resize(COLOURS, (254, 3))]) if by_lens or not erase else INK
    return canvas.picture(palette)


def _first_dots(job: Job, hull: Array, cell: float) -> Dots:
    low, high = np.reshape(job.frame, (2, 2))
    if isinstance(job.start, str):
        points = Figure("polygon", low + (high - low) * unit_vertices(job.start, 2)).sample(cell)
    else:
        corner, (columns, rows) = hull.min(axis=0), (np.ptp(hull, axis=0) / cell + 1).astype(int)
        lines = [(stroke - corner) / cell for stroke in job.start]
        ink = pen_mask(lines, (rows, columns), _PEN * (high - low).max() / cell)
        points = corner + cell * (np.argwhere(ink)[:, ::-1] + 0.5)
    return Dots(np.array(points, order="C"), np.zeros(len(points), np.uint8))
