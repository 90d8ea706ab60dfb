"""Enlarging a tile: its luma and its alpha by doubling, and its colours by following the luma."""

import math

import numpy as np
from scipy import ndimage

from fic.enlarging import doubling, filters, tiles
from fic.enlarging.filters import Axis
from fic.enlarging.tiles import Span
from fic.imaging.picture import LUMA_WEIGHTS
from fic.imaging.samples import PEAK
from fic.support.arrays import Floats
from fic.support.kernels.workers import Progress, Workers, portion

_GRAIN = 1.0  # a variance of the finest detail, below which that is taken for noise
_COLOUR_NOISE = 2.0  # a variance of the luma's finest detail, below which colours do not follow it


def enlarged_tile(
    tile: Floats, rows: Span, columns: Span, workers: Workers, progress: Progress
) -> Floats:
    """Both tiles have a last axis of channels, and levels from 0 to 255."""
    doublings = max(math.ceil(math.log2(1 / min(rows.pitch, columns.pitch)) - 1e-9), 1)
    channels = list(np.moveaxis(tile, -1, 0))
    alpha = channels.pop() if len(channels) % 2 == 0 else None
    result = np.empty((rows.length, columns.length, tile.shape[2]), np.float32)

    def put(number: int, large: Floats, small: Floats) -> None:
        cut = _cut(large, doublings, rows, columns)
        result[..., number] = _without_halos(cut, small, rows, columns)

    if alpha is not None and alpha.min() == alpha.max():
        result[..., -1] = alpha[0, 0]
    elif alpha is not None:
        channels, progress = _without_hidden_colours(channels, alpha), portion(progress, 0.5)
        put(-1, _grown(alpha, doublings, workers, progress), alpha)
    if len(channels) == 1:
        put(0, _grown(channels[0], doublings, workers, progress), channels[0])
        return result
    luma = np.add.reduce([a * b for a, b in zip(LUMA_WEIGHTS, channels, strict=True)])
    large_luma = _grown(luma, doublings, workers, progress)
    detail = large_luma - _smooth(luma, doublings)

    def colour(number: int) -> None:
        chroma = channels[number] - luma
        slopes = filters.interpolated(_slopes(chroma, luma), 2**doublings)
        put(number, large_luma + _smooth(chroma, doublings) + slopes * detail, channels[number])

    workers.map(colour, range(len(channels)))
    return result


def _grown(plane: Floats, doublings: int, workers: Workers, progress: Progress) -> Floats:
    """Only the first doubling has true detail to learn from, so the others take fewer passes."""
    schedule = [doubling.THOROUGH] + [doubling.QUICK] * (doublings - 1)
    costs = [len(passes) * 4**number for number, passes in enumerate(schedule)]
    large = plane
    for passes, cost in zip(schedule, costs, strict=True):
        large = _doubled(large, passes, workers, portion(progress, cost / sum(costs)))
    return _calmed(large, plane)


def _doubled(plane: Floats, passes: doubling.Passes, workers: Workers, advance: Progress) -> Floats:
    def make(tile: Floats, rows: Span, columns: Span, progress: Progress) -> Floats:
        return _cut(doubling.doubled(tile, passes, workers, progress), 1, rows, columns)

    large = np.empty([2 * side for side in plane.shape], np.float32)
    tiles.fill(large, plane, make, advance)
    return large


def _calmed(large: Floats, small: Floats) -> Floats:
    """Where the picture holds nothing but faint grain, plain interpolation does not amplify it."""
    factor, variance = len(large) // len(small), ndimage.gaussian_filter(_finest(small) ** 2, 1.5)
    rows, columns = (Axis(side, 1 / factor) for side in large.shape)
    share = filters.resampled(_GRAIN / (variance + _GRAIN), rows, columns, filters.LINEAR)
    return large + share * (filters.interpolated(small, factor) - large)


def _finest(plane: Floats) -> Floats:
    return np.asarray(plane - ndimage.gaussian_filter(plane, 0.65), np.float32)


def _cut(large: Floats, doublings: int, rows: Span, columns: Span) -> Floats:
    """The pixels that the spans ask for, from a plane that was doubled so often."""
    factor = 2**doublings
    down, across = (Axis(s.length, s.pitch * factor, s.start * factor) for s in (rows, columns))
    if down.pitch == across.pitch == 1:
        return large[round(down.start) :, round(across.start) :][: down.length, : across.length]
    return filters.resampled(large, down, across, filters.CUBIC)


def _smooth(plane: Floats, doublings: int) -> Floats:
    return filters.interpolated(filters.sharpened(plane, 2**doublings), 2**doublings)


def _slopes(chroma: Floats, luma: Floats) -> Floats:
    """By how much the chroma's finest detail rises with the luma's, around each pixel."""
    chroma, luma = _finest(chroma), _finest(luma)
    product, square = (ndimage.gaussian_filter(one * luma, 1) for one in (chroma, luma))
    return np.asarray(product / (square + _COLOUR_NOISE), np.float32)


def _without_hidden_colours(channels: list[Floats], alpha: Floats) -> list[Floats]:
    """As far as a pixel is more transparent than its neighbours, it takes their colour."""

    def spread(plane: Floats) -> Floats:
        near, far = (ndimage.gaussian_filter(plane, sigma) for sigma in (0.7, 4))
        return np.asarray(near + 1e-3 * far, np.float32)

    tiny = np.float32(1e-20)
    own = alpha / np.maximum(ndimage.maximum_filter(alpha, 3), tiny)
    cover = np.maximum(spread(alpha), tiny)
    return [own * one + (1 - own) * spread(alpha * one) / cover for one in channels]


def _without_halos(large: Floats, small: Floats, rows: Span, columns: Span) -> Floats:
    """Keep each pixel between the least and the greatest of the small ones around it.

    A line or a dot of a pixel or two was dimmed by the reduction, and may rise as far again.
    """
    low, high = (
        (2 * small - background(small, 3)).clip(0, PEAK).repeat(2, axis=0).repeat(2, axis=1)
        for background in (ndimage.grey_closing, ndimage.grey_opening)
    )
    down, across = (Axis(s.length, 2 * s.pitch, 2 * s.start) for s in (rows, columns))
    floor = filters.resampled(ndimage.minimum_filter(low, 3), down, across, filters.LINEAR)
    ceiling = filters.resampled(ndimage.maximum_filter(high, 3), down, across, filters.LINEAR)
    return np.clip(large, floor, ceiling, out=floor)
