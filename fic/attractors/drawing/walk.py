"""The chaos game's random walk: many walkers at once, in any dimension."""

import math
from typing import NamedTuple

import numpy as np

from fic.geometry.affine import stacked
from fic.geometry.stability import DIVERGENT
from fic.ifs_core import System, even_weights
from fic.support.arrays import Array
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.randomness import scramble
from fic.support.kernels.simd import item

WALKERS = 64  # independent, so that the CPU can overlap their steps
BATCH = 1024

_CONDENSED_SAMPLES = 1 << 20
_MOST_SETTLING = 1 << 18


class AliasTable(NamedTuple):
    """Walker's alias method: a slot is picked evenly, and then one of its two outcomes.

    Slot n gives `outcomes[2n + 1]` with chance `limits[n] / 2**32`, else `outcomes[2n]`.
    """

    limits: Array
    outcomes: Array


class Game(NamedTuple):
    """Maps and their alias table. The outcome after the last map jumps to the condensation set."""

    maps: Array
    alias_table: AliasTable
    condensed: Array
    axes: tuple[int, ...]  # one for each dimension, whose number the compiler then knows


class Walkers(NamedTuple):
    """A flat batch of points, each with the map that made it. The next goes on from its end."""

    random: Array
    points: Array
    choices: Array


def alias_table_for(weights: Array) -> AliasTable:
    scaled = weights * (len(weights) / weights.sum())
    aliases = np.arange(len(weights))
    small, large = np.flatnonzero(scaled < 1).tolist(), np.flatnonzero(scaled >= 1).tolist()
    while small and large:
        short, tall = small.pop(), large.pop()
        aliases[short], scaled[tall] = tall, scaled[tall] - (1 - scaled[short])
        (small if scaled[tall] < 1 else large).append(tall)
    outcomes = np.column_stack([aliases, np.arange(len(weights))]).ravel()
    return AliasTable((scaled * 2.0**32).astype(np.int64), outcomes)


def check_settles(system: System) -> None:
    if system.stability.kind == DIVERGENT:
        raise ValueError(
            f"{system.name or 'the system'} diverges: a typical step multiplies distances by "
            f"{system.stability.rate:.3g}, so there is no attractor to draw"
        )


def covering_weights(system: System) -> Array:
    """Weights for drawing the set. Where it depends on the probabilities, they are kept."""
    if not system.stability.has_attractor:
        return system.probabilities
    used = system.probabilities > 0
    weights = np.zeros(len(used))
    weights[used] = even_weights(stacked(system.maps)[used])
    return np.asarray(weights / weights.sum())


def condensation_share(system: System) -> float:
    return 0.2 if system.condensation else 0.0


def game_of(system: System, weights: Array) -> Game:
    check_settles(system)
    condensed = np.zeros((1, system.dimension))
    if figure := system.condensation:
        across = {"polygon": math.isqrt(_CONDENSED_SAMPLES), "solid": 200}.get(figure.kind, 10_000)
        condensed = np.array(figure.sample(figure.size / across), order="C")
    share = condensation_share(system)
    alias_table = alias_table_for(np.append(weights * (1 - share), share))
    return Game(stacked(system.maps), alias_table, condensed, (0,) * system.dimension)


def walkers_from(points: Array, seed: int, stream: int) -> Walkers:
    if seed < 0:
        raise ValueError(f"the seed must be 0 or more; got {seed}")
    random = np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)
    batch = np.resize(points, (BATCH + WALKERS) * points.shape[1])
    return Walkers(random, batch, np.zeros(BATCH, np.int64))


def settled_points(system: System, game: Game, seed: int) -> Array:
    """A point for each walker that has forgotten where it began."""
    used = [f for f, share in zip(system.maps, system.probabilities, strict=True) if share > 0]
    firmest = min(used, key=lambda f: f.contraction_factor)
    start = firmest.fixed_point if firmest.contraction_factor < 0.999999 else firmest.offset
    walkers = walkers_from(start[None], seed, 0)
    steps = min(100 + 40 / -math.log(max(system.stability.rate, 1e-9)), _MOST_SETTLING)
    _walk_batches(game, walkers, math.ceil(steps * WALKERS / BATCH))
    return walkers.points.reshape(-1, system.dimension)[-WALKERS:]


def chaos_points(system: System, count: int, *, seed: int = 0) -> Array:
    """Points of the attractor, a row each, drawn from the invariant measure of its probabilities.

    >>> from fic.attractors import classic
    >>> chaos_points(classic("cantor"), 100_000).mean().round(2)
    np.float64(0.5)
    """
    game = game_of(system, system.probabilities)
    walkers = walkers_from(settled_points(system, game, seed), seed, 1)
    points = np.empty((count, system.dimension))
    batch = walkers.points.reshape(-1, system.dimension)[WALKERS:]
    for start in range(0, count, BATCH):
        _walk_batches(game, walkers, 1)
        points[start : start + BATCH] = batch[: count - start]
    return points


@inline
def draw_batch(alias_table: AliasTable, random: Array, outcomes: Array) -> None:
    """Fill `outcomes` with throws, two for every 64 random bits."""
    state = random[0]
    for first in range(0, BATCH, 2):
        state, bits = scramble(state)
        for half in range(2):
            scaled = ((np.int64(bits) >> (32 * half)) & 0xFFFFFFFF) * len(alias_table.limits)
            slot = scaled >> 32
            own = scaled & 0xFFFFFFFF < item(alias_table.limits, slot)
            outcomes[first + half] = item(alias_table.outcomes, 2 * slot + own)
    random[0] = state


@inline
def transformed(matrices: Array, first: int, points: Array, number: int, size: int) -> float:
    """One coordinate of a point's image, from the homogeneous row that starts at `first`."""
    total: float = item(matrices, first + size)
    for axis in range(size):
        total += item(matrices, first + axis) * item(points, number * size + axis)
    return total


@inline
def walk_batch(game: Game, walkers: Walkers) -> None:
    points, size = walkers.points, len(game.axes)
    for index in range(WALKERS * size):
        points[index] = points[BATCH * size + index]
    draw_batch(game.alias_table, walkers.random, walkers.choices)
    for before in range(BATCH):
        choice, after = walkers.choices[before], (before + WALKERS) * size
        if choice == len(game.maps):
            walkers.random[0], bits = scramble(walkers.random[0])
            sample = bits % np.uint64(len(game.condensed))
            for axis in range(size):
                points[at(after + axis)] = game.condensed[sample, axis]
        elif size == 2:  # spelled out, so that the point is read once
            x, y, first = points[at(2 * before)], points[at(2 * before + 1)], 9 * choice
            a, b, e = item(game.maps, first), item(game.maps, first + 1), item(game.maps, first + 2)
            c, d, f = (
                item(game.maps, first + 3),
                item(game.maps, first + 4),
                item(game.maps, first + 5),
            )
            points[at(after)], points[at(after + 1)] = a * x + b * y + e, c * x + d * y + f
        else:
            for axis in range(size):
                row = (choice * (size + 1) + axis) * (size + 1)
                points[at(after + axis)] = transformed(game.maps, row, points, before, size)


@kernel
def _walk_batches(game: Game, walkers: Walkers, batches: int) -> None:
    for _ in range(batches):
        walk_batch(game, walkers)
