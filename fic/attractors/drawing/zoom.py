"""Zooming without wasting points: only the copies that meet the window are drawn."""

from typing import NamedTuple

import numpy as np

from fic.attractors.drawing.camera import Camera, placements_of
from fic.attractors.drawing.walk import condensation_share
from fic.geometry.affine import carried, composed, stacked
from fic.ifs_core import System
from fic.support.arrays import Array

OWN_LABEL = -1  # a piece that is the whole attractor: its points keep the label of their last map

_MOST_PIECES = 20_000
_DEEPEST = 2000


class Pieces(NamedTuple):
    """Copies of a set: the map that makes each, its share of the measure, and its outermost map."""

    maps: Array
    weights: Array
    labels: Array

    def only(self, chosen: Array) -> Pieces:
        return Pieces(*(part[chosen] for part in self))


def whole(system: System) -> Pieces:
    maps = placements_of(system)
    return Pieces(maps, np.full(len(maps), 1 / len(maps)), np.full(len(maps), OWN_LABEL))


def visible_pieces(
    system: System, weights: Array, hull: Array, camera: Camera
) -> tuple[Pieces, Pieces]:
    """Copies of the attractor, and of the condensation set, that together fill the window.

    Copies are replaced by their own copies, and those outside dropped, until all are small.
    """
    hull = hull.mean(axis=0) + 1.05 * (hull - hull.mean(axis=0))
    maps, numbers = stacked(system.maps)[weights > 0], np.flatnonzero(weights > 0)
    share, frame = condensation_share(system), np.array([camera.width, camera.height])

    def meets_window(pieces: Pieces, outline: Array) -> tuple[Array, Array]:
        seen = camera.project(carried(pieces.maps, outline))[..., :2]
        low, high = seen.min(axis=1), seen.max(axis=1)
        return ((low <= frame) & (high >= 0)).all(axis=1), (high - low).max(axis=1)

    pieces = whole(system)
    small, condensed = [pieces.only(np.array([], int))], [pieces.only(np.array([], int))]
    for _ in range(_DEEPEST):
        visible, sizes = meets_window(pieces, hull)
        large = visible & (sizes > frame.max() / 4)
        small.append(pieces.only(visible & ~large))
        pieces = pieces.only(large)
        count = len(pieces.maps) * len(maps) + sum(len(part.maps) for part in small)
        if len(pieces.maps) == 0 or count > _MOST_PIECES:
            break
        if system.condensation:
            labels = np.where(pieces.labels == OWN_LABEL, len(system.maps), pieces.labels)
            figures = Pieces(pieces.maps, pieces.weights * share, labels)
            condensed.append(figures.only(meets_window(figures, system.condensation.vertices)[0]))
        pieces = Pieces(
            composed(pieces.maps, maps),
            np.outer(pieces.weights, weights[numbers] * (1 - share)).ravel(),
            np.where(pieces.labels[:, None] == OWN_LABEL, numbers, pieces.labels[:, None]).ravel(),
        )
    return _joined([*small, pieces]), _joined(condensed)


def _joined(parts: list[Pieces]) -> Pieces:
    return Pieces(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
