"""The printed lines of ruled or squared paper: straight, evenly spaced, and right across it."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.transform import hough_line

from fic.support.arrays import Array

_SIDE = 900  # lines are looked for in a copy of at most this size
_FAINTEST = 5  # grey levels
_FEWEST_LINES = 4
_FAN = np.radians(8)  # how far perspective may turn a line from its family's direction
_MOST_POINTS, _MOST_LINES = 30_000, 200
_REACH = 6  # pixels of the copy, to either side of a line


class Line(NamedTuple):
    """The points with x·cos(angle) + y·sin(angle) = distance, and how it is printed."""

    angle: float
    distance: float
    darkness: float
    half_width: float


def ruling_in(darkness: Array, sheet: Array) -> list[Line]:
    skip = -(-max(darkness.shape) // _SIDE)
    small = ndimage.gaussian_filter(np.asarray(Image.fromarray(darkness).reduce(skip)), 0.7)
    ridges = small - ndimage.grey_opening(small, 2 * _REACH + 1)
    ridges -= np.median(ridges)
    points = ridges > _FAINTEST
    if not 0.003 < points.mean() < 0.6:
        return []
    thinned = points & (np.random.default_rng(0).random(points.shape) * points.sum() < _MOST_POINTS)
    votes, angles, _ = hough_line(thinned, np.radians(np.arange(-45, 135, 0.5)))
    # Unsmoothed, the pixels' own diagonals would look like the finest ruling.
    contrast = (ndimage.gaussian_filter1d(votes.astype(float), 1.3, 0, order=1) ** 2).sum(axis=0)
    first = angles[contrast.argmax()]
    second = angles[(contrast * (np.abs(np.cos(angles - first)) < 0.4)).argmax()]
    inside = sheet[::skip, ::skip]
    families = [_family(ridges, thinned, inside, direction) for direction in (first, second)]
    if not any(_is_ruling(family, inside) for family in families):
        return []
    shift = (skip - 1) / 2
    return [
        Line(a, d * skip + shift * (np.cos(a) + np.sin(a)), darkness, half_width * skip)
        for family in families
        for a, d, darkness, half_width in family
    ]


def _family(ridges: Array, points: Array, sheet: Array, direction: float) -> list[Line]:
    """The lines near a direction that are dark along nearly all their way over the sheet."""
    votes, angles, distances = hough_line(points, direction + np.linspace(-_FAN, _FAN, 161))
    votes = ndimage.uniform_filter1d(votes.astype(np.float32), 3, axis=0)
    peaks = np.argwhere((votes == ndimage.maximum_filter(votes, 7)) & (votes > votes.max() / 5))
    peaks = peaks[np.argsort(-votes[tuple(peaks.T)], kind="stable")][: 5 * _MOST_LINES]
    lines, left = [], ridges.copy()
    for row, column in peaks:
        places = _strip(float(angles[column]), float(distances[row]), ridges.shape, _REACH)
        places = places[:, sheet[tuple(places[:, :, _REACH])]]
        if places.shape[1] < min(ridges.shape) / 6:
            continue
        middle = tuple(places[:, :, _REACH - 2 : _REACH + 3])
        darkest = ndimage.uniform_filter1d(left[middle].max(axis=1), 5)
        if np.quantile(darkest, 0.12) > max(_FAINTEST, 0.3 * np.median(darkest)):
            profile = np.median(ridges[tuple(places)], axis=0)
            width = np.count_nonzero(profile > profile.max() / 3)
            lines.append(Line(angles[column], distances[row], np.median(darkest), width / 2 + 1.5))
            left[middle] = 0  # so that it is not found twice
    return lines


def _strip(angle: float, distance: float, shape: tuple[int, ...], reach: int) -> Array:
    """The rows and the columns of the pixels about a line, by place along it and across it."""
    normal = np.array([np.sin(angle), np.cos(angle)])
    across = int(np.abs(normal).argmax())
    along = np.arange(shape[1 - across])
    middle = np.rint((distance - along * normal[1 - across]) / normal[across]).astype(int)
    within = (middle >= 0) & (middle < shape[across])
    beside = (middle[within, None] + np.arange(-reach, reach + 1)).clip(0, shape[across] - 1)
    places = [beside, np.broadcast_to(along[within, None], beside.shape)]
    return np.array(places[:: 1 if across == 0 else -1])


def _is_ruling(lines: list[Line], sheet: Array) -> bool:
    if len(lines) < _FEWEST_LINES:
        return False
    y, x = ndimage.center_of_mass(sheet)
    places = np.sort([d - x * np.cos(a) - y * np.sin(a) for a, d, _, _ in lines])
    gaps = np.diff(places)
    usual, width = np.median(gaps), 2 * np.median([line.half_width for line in lines])
    even = np.mean(np.abs(gaps - usual) < 0.25 * usual) >= 0.7
    return bool(even and usual > 1.3 * width and np.ptp(places) > 0.4 * np.sqrt(sheet.sum()))


def without_ruling(darkness: Array, lines: list[Line]) -> Array:
    """Pencil lies on top of the print, so what is darker than a line is kept."""
    printed = np.zeros_like(darkness)
    for line in lines:
        reach = round(line.half_width / max(abs(np.sin(line.angle)), abs(np.cos(line.angle))))
        places = tuple(_strip(line.angle, line.distance, darkness.shape, reach))
        if places[0].size:
            printed[places] += 1.15 * max(np.median(darkness[places].max(axis=1)), 0)
    rest = np.where(printed > 0, (darkness - printed).clip(0), darkness)
    # A stroke has lost as much as the line that it crosses. It gets that back from either side.
    gap = 2 * round(max(line.half_width for line in lines)) + 3
    return np.asarray(np.minimum(darkness, ndimage.grey_closing(rest, gap)))
