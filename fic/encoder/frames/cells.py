"""Giving each cell of a predicted frame its source. Frames are (height, width, channels)."""

from typing import NamedTuple

import numpy as np

from fic.codec.model.changes import CELL, MAX_SOURCES, SHIELDED, SOURCE, cells_along
from fic.codec.prediction.motion import Source, new_patch, predict
from fic.encoder.frames.shifts import TILE, exact_shifts, tile_shifts
from fic.support.arrays import Array, Ints
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel

_FEW_CELLS = 8  # among so few, no shift would repay its search
_LEAST_VOTES, _MOST_EXACT_SHIFTS, _COMMON_SHIFTS, _COLOURS = 3, 16, 2, 2

# Rough prices, in bits.
_SWITCH_BITS, _PATCH_BITS, _WRONG_PIXEL_BITS, _EDGE_BITS = 10.0, 4.0, 2.0, 0.7
_LEAST_GAIN_BITS = 6.0  # a cell whose error is worth less asks for no patch
_LAMBDA = 0.06  # times Q², for each channel
_FLAT_FACTOR = 1.1


class Scene(NamedTuple):
    """A frame to be coded, with the frame before it as it was given and as it was decoded."""

    target: Array
    before: Array
    previous: Array


class Cells(NamedTuple):
    """Only sources that are in use are listed. A cell is `wrong` if it needs a patch."""

    sources: Array
    labels: Array
    wrong: Array

    @property
    def flat_share(self) -> float:
        return float(self.sources["flat"][self.labels >> 1].mean())


def choose_cells(scene: Scene, step: float) -> Cells:
    """`step` is Q in the frame's own levels, or 0 if every pixel must be exact."""
    shape = [cells_along(side) for side in scene.target.shape[:2]]
    altered = np.zeros(shape, bool)
    _mark_altered(scene.target, scene.before, altered)
    labels, wrong = np.full(shape, SHIELDED, np.uint8), np.zeros(shape, bool)
    sources = np.zeros(1, SOURCE)
    if not altered.any():
        return Cells(sources, labels, wrong)
    own = np.zeros([-(-side // TILE) for side in scene.target.shape[:2]], np.int64)
    white, corners = int(np.iinfo(scene.target.dtype).max), CELL * np.argwhere(altered)

    def choose() -> None:
        _choose(
            scene, sources, common, own, altered, float(step), white, new_patch(), labels, wrong
        )

    whole = corners[(corners + CELL <= scene.target.shape[:2]).all(axis=1)]
    if len(whole) > _FEW_CELLS:
        shifts = _commonest(exact_shifts(scene.target, scene.before, whole), _LEAST_VOTES)
        sources = np.concatenate([sources, _shifted(shifts[:_MOST_EXACT_SHIFTS])])
    if step:
        colours = _commonest(scene.target[tuple(corners.T)], 1)[:_COLOURS]
        sources = np.concatenate([sources, _flat(colours)])
    common = len(sources)
    choose()
    if step and wrong.sum() > _FEW_CELLS:
        wanted = np.zeros(own.shape, bool)
        wanted[tuple(np.argwhere(wrong).T // (TILE // CELL))] = True
        by_tile = tile_shifts(scene.target, scene.previous, wanted)
        shifts = _commonest(by_tile[by_tile.any(axis=2)], 1)[: MAX_SOURCES - common]
        for number, shift in enumerate(shifts, common):
            own[(by_tile == shift).all(axis=2)] = number
        sources = np.concatenate([sources, _shifted(shifts)])
        common += min(len(shifts), _COMMON_SHIFTS)
        choose()
    used = np.union1d([0], labels >> 1)
    renumbered = 2 * np.searchsorted(used, labels >> 1) + (labels & SHIELDED)
    return Cells(sources[used], renumbered.astype(np.uint8), wrong)


def _commonest(rows: Array, least: int) -> Array:
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return np.asarray(distinct[order[counts[order] >= least]])


def _shifted(shifts: Array) -> Array:
    sources = np.zeros(len(shifts), SOURCE)
    sources["down"], sources["across"] = shifts.T
    return sources


def _flat(colours: Array) -> Array:
    sources = np.zeros(len(colours), SOURCE)
    sources["flat"], sources["colour"][:, : colours.shape[1]] = True, colours
    return sources


@kernel
def _mark_altered(target: Array, before: Array, altered: Array) -> None:
    height, width, channels = target.shape
    ours, theirs = (
        target.reshape(height, width * channels),
        before.reshape(height, width * channels),
    )
    for y in range(height):
        for column in range(altered.shape[1]):
            differs = False
            for index in range(
                column * CELL * channels, min((column + 1) * CELL, width) * channels
            ):
                differs |= ours[y, at(index)] != theirs[y, at(index)]
            altered[y // CELL, column] |= differs


@kernel
def _choose(
    scene: Scene,
    sources: Array,
    common: int,
    own: Array,
    altered: Array,
    step: float,
    white: int,
    patch: Ints,
    labels: Array,
    wrong: Array,
) -> None:
    """A cell tries its neighbours' sources, its tile's `own`, and the first `common` ones.

    One that has not been altered may follow its neighbours only if no pixel changes by that.
    """
    for row in range(labels.shape[0]):
        for column in range(labels.shape[1]):
            top, left = row * CELL, column * CELL
            beside = np.int64(labels[row, column - 1] >> 1 if column else 0)
            above = np.int64(labels[row - 1, column] >> 1 if row else beside)
            place = top, left, white
            if not altered[row, column]:
                follows = beside and _is_same(
                    scene.previous, scene.previous, sources[beside], place, patch
                )
                labels[row, column] = 2 * beside * follows + SHIELDED
                continue
            least = np.inf
            for turn in range(-3, common):
                number = (beside, above, own[top // TILE, left // TILE])[turn] if turn < 0 else turn
                near = (number == beside) | (number == above)
                toll = 0.0 if near else _SWITCH_BITS
                if toll >= least or (near and turn > -2) or (turn == -2 and above == beside):
                    continue
                source = sources[number]
                whole = not (source.down | source.across) & 3
                settled = whole and _is_same(scene.target, scene.before, source, place, patch)
                bits, needy = (0.0, False) if settled else _price(scene, source, place, step, patch)
                if bits + toll < least:
                    least, wrong[row, column] = bits + toll, needy
                    labels[row, column] = 2 * number + SHIELDED * settled


@inline
def _is_same(
    target: Array, before: Array, source: Source, place: tuple[int, int, int], patch: Ints
) -> bool:
    top, left, white = place
    tall, wide = min(CELL, target.shape[0] - top), min(CELL, target.shape[1] - left)
    for channel in range(target.shape[2]):
        predict(before, source, channel, top, left, tall, wide, white, patch[0])
        for y in range(tall):
            for x in range(wide):
                if patch[0, y, x] != target[at(top + y), at(left + x), channel]:
                    return False
    return True


@inline
def _price(
    scene: Scene, source: Source, place: tuple[int, int, int], step: float, patch: Ints
) -> tuple[float, bool]:
    """What a cell's error is worth in bits, mended or not, and whether it needs mending."""
    (top, left, white), target, error = place, scene.target, patch[0]
    tall, wide = min(CELL, target.shape[0] - top), min(CELL, target.shape[1] - left)
    channels, squares, edges, misses, means, pinned = target.shape[2], 0, 0, 0, 0, False
    for channel in range(channels):
        predict(scene.previous, source, channel, top, left, tall, wide, white, error)
        total, is_alpha = 0, channel == channels - 1 and channels % 2 == 0
        for y in range(tall):
            for x in range(wide):
                level = np.int64(target[at(top + y), at(left + x), channel])
                error[y, x] = miss = error[y, x] - level
                squares, total, misses = squares + miss * miss, total + miss, misses + (miss != 0)
                edges += abs(miss - error[max(y - 1, 0), x]) + abs(miss - error[y, max(x - 1, 0)])
                pinned |= is_alpha and miss != 0 and level % white == 0
        means += abs(total)
    if not step:
        return _PATCH_BITS + _WRONG_PIXEL_BITS * misses / channels, True
    unmended = np.inf if pinned else squares / (_LAMBDA * channels * step**2)
    mended = _EDGE_BITS * edges / (channels * step) + np.log2(1 + means / (CELL * channels * step))
    bits = min(unmended, _PATCH_BITS + mended * (_FLAT_FACTOR if source.flat else 1))
    return bits, unmended > _LEAST_GAIN_BITS
