"""Gradient descent on how badly a collage, or an attractor, matches a shape."""

import math
from typing import NamedTuple

import numpy as np

from fic.shapes.losses import pull_by_area, pull_strays, pull_to_bare_parts
from fic.shapes.sampling import Sample, flow_back, scatter
from fic.shapes.target import Level
from fic.support.arrays import Array
from fic.support.kernels.jit import helper, inline, kernel

# Copies piled on one another starve the rest of the chaos game's points, so that it draws less than
# the attractor. So their total area costs, beyond so many times the shape's.
_FREE_PILE, _FREE_STROKE_PILE, _PILE_COST = 1.8, 1.1, 0.1

_LEVER = 3.0  # a typical point is a third of a unit from the origin


class Rules(NamedTuple):
    """What a map may be, and how a miss is judged."""

    max_factor: float
    similar: bool
    by_area: bool  # or else by distance alone
    strokes: bool  # whether every line must be reached, however little area it has


def descend(
    maps: Array, level: Level, rules: Rules, sample: Sample, collage: bool, steps: int, pace: float
) -> tuple[Array, float]:
    """The best maps met, and their loss. The first step is `pace` cells long."""
    best, moments = maps.copy(), np.zeros((3, *maps.shape))
    loss = _descend(maps.copy(), level, rules, sample, collage, steps, pace, moments, best)
    return best, loss


@helper
def confine(row: Array, rules: Rules) -> tuple[float, float]:
    """Make a map obey the rules, in place, and return its two singular values.

    A matrix is a turn of size q plus a mirror of size r; its singular values are q + r and |q − r|.
    """
    turn_x, turn_y = (row[0] + row[3]) / 2, (row[2] - row[1]) / 2
    mirror_x, mirror_y = (row[0] - row[3]) / 2, (row[2] + row[1]) / 2
    q, r = math.sqrt(turn_x**2 + turn_y**2) + 1e-12, math.sqrt(mirror_x**2 + mirror_y**2) + 1e-12
    cap = rules.max_factor
    if rules.similar:
        major = min(max(q, r), cap)
        minor = major if q >= r else -major
    else:
        major, minor = min(q + r, cap), min(max(q - r, -cap), cap)
    turn, mirror = (major + minor) / (2 * q), (major - minor) / (2 * r)
    row[0], row[1] = turn * turn_x + mirror * mirror_x, mirror * mirror_y - turn * turn_y
    row[2], row[3] = turn * turn_y + mirror * mirror_y, turn * turn_x - mirror * mirror_x
    return major, abs(minor)


@inline
def _charge_for_piling(maps: Array, free: float, cells: int, gradient: Array) -> float:
    pile = -free
    for a, b, c, d, _, _ in maps:
        pile += abs(a * d - b * c)
    pile = max(pile, 0.0)
    for maker in range(len(maps)):
        a, b, c, d, _, _ = maps[maker]
        push = 2 * _PILE_COST * pile * cells * np.sign(a * d - b * c)
        for index, share in enumerate((d, -c, -b, a)):
            gradient[maker, index] += push * share
    return _PILE_COST * pile**2 * cells


@kernel
def _descend(
    maps: Array,
    level: Level,
    rules: Rules,
    sample: Sample,
    collage: bool,
    steps: int,
    pace: float,
    moments: Array,
    best: Array,
) -> float:
    """Adam's method, with steps that shrink to nothing."""
    gradient, means, squares, least = moments[0], moments[1], moments[2], math.inf
    for step in range(steps + 1):
        for maker in range(len(maps)):
            confine(maps[maker], rules)
        first, stop = scatter(maps, level, sample, collage)
        if rules.by_area:
            loss = pull_by_area(level, sample, first, stop)
        else:
            loss = pull_strays(level, sample, first, stop)
        if rules.strokes:
            loss += pull_to_bare_parts(level, sample, first, stop, rules.by_area)
        flow_back(maps, sample, first, stop, collage, gradient)
        loss += _charge_for_piling(
            maps, _FREE_STROKE_PILE if rules.strokes else _FREE_PILE, len(level.points), gradient
        )
        better, least = loss < least, min(loss, least)
        shrinking, memory = (1 - step / (steps + 1)) / level.per_unit, max(0.05, 1 / (step + 1))
        for place in np.ndindex(maps.shape):
            best[place] = maps[place] if better else best[place]
            means[place] += 0.25 * (gradient[place] - means[place])
            squares[place] += memory * (gradient[place] ** 2 - squares[place])
            length = pace * shrinking * (_LEVER if place[1] < 4 else 1.0)
            maps[place] -= length * means[place] / (math.sqrt(squares[place]) + 1e-9)
    return least / len(level.points)
