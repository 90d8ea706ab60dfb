"""Enlarging a tile: its luma and its alpha by doubling, and its colours by following the luma."""

import math

import numpy as np
from scipy import ndimage

from fic.enlarging import doubling, filters, tiles
from fic.enlarging.filters import Axis
from fic.enlarging.tiles import Span
from fic.imaging.picture import LUMA_WEIGHTS
from fic.kernels.workers import Progress, Workers, portion
from fic.model.samples import PEAK
from fic.support.arrays import Floats

_COLOUR_NOISE = 2.0  # a variance of the luma's finest detail, below which colours do not follow it


def enlarged_tile(
    tile: Floats, rows: Span, columns: Span, workers: Workers, progress: Progress
) -> Floats:
    """Both tiles have a last axis of channels, and levels from 0 to 255."""
    doublings = max(math.ceil(math.log2(1 / min(rows.pitch, columns.pitch)) - 1e-9), 1)
    channels = list(np.moveaxis(tile, -1, 0))
    alpha = channels.pop() if len(channels) % 2 == 0 else None
    result = np.empty((rows.length, columns.length, tile.shape[2]), np.float32)
    if alpha is not None and alpha.min() == alpha.max():
        result[..., -1] = alpha[0, 0]
    elif alpha is not None:
        channels, progress = _without_hidden_colours(channels, alpha), portion(progress, 0.5)
        large = _cut(_grown(alpha, doublings, workers, progress), doublings, rows, columns)
        result[..., -1] = _within_neighbours(large, alpha, rows, columns)
    if len(channels) == 1:
        large = _grown(channels[0], doublings, workers, progress)
        result[..., 0] = _cut(large, doublings, rows, columns)
    else:
        luma = np.add.reduce([a * b for a, b in zip(LUMA_WEIGHTS, channels, strict=True)])
        large = _grown(luma, doublings, workers, progress)
        detail = large - _smooth(luma, doublings)

        def colour(number: int) -> None:
            chroma = channels[number] - luma
            slopes = filters.interpolated(_slopes(chroma, luma), 2**doublings)
            channel = large + _smooth(chroma, doublings) + slopes * detail
            result[..., number] = _cut(channel, doublings, rows, columns)

        workers.map(colour, range(len(channels)))
    return np.clip(result, 0, PEAK, out=result)


def _grown(plane: Floats, doublings: int, workers: Workers, progress: Progress) -> Floats:
    """Only the first doubling has true detail to learn from, so the others take fewer passes."""
    schedule = [doubling.THOROUGH] + [doubling.QUICK] * (doublings - 1)
    costs = [len(passes) * 4**number for number, passes in enumerate(schedule)]
    large = plane
    for passes, cost in zip(schedule, costs, strict=True):
        large = _doubled(large, passes, workers, portion(progress, cost / sum(costs)))
    return filters.back_projected(large, plane) if doublings > 1 else large


def _doubled(plane: Floats, passes: doubling.Passes, workers: Workers, advance: Progress) -> Floats:
    def make(tile: Floats, rows: Span, columns: Span, progress: Progress) -> Floats:
        return _cut(doubling.doubled(tile, passes, workers, progress), 1, rows, columns)

    large = np.empty([2 * side for side in plane.shape], np.float32)
    tiles.fill(large, plane, make, advance)
    return large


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
    chroma, luma = (one - ndimage.gaussian_filter(one, 0.6) for one in (chroma, luma))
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


def _within_neighbours(large: Floats, small: Floats, rows: Span, columns: Span) -> Floats:
    """Ripples in alpha would show as a haze around a shape, and as holes within it."""
    under = np.ix_(
        *((s.start + (np.arange(s.length) + 0.5) * s.pitch).astype(int) for s in (rows, columns))
    )
    low, high = ndimage.minimum_filter(small, 3), ndimage.maximum_filter(small, 3)
    return np.asarray(large.clip(low[under], high[under]), np.float32)
