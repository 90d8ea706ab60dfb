"""Where one more copy of the shape would best fit into a collage."""

import math

import numpy as np

from fic.shapes.descent import Rules, confine
from fic.shapes.losses import far_cost, outside, pull_to_bare_parts
from fic.shapes.sampling import EMPTY, Sample, cell_of, scatter
from fic.shapes.target import Level
from fic.support.arrays import Array
from fic.support.kernels.integers import at
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.randomness import scramble

_FEW_PROBES = 64
_STRICTNESS = 400.0  # a copy of strokes must lie on them, even between the cells of a coarse grid
_GREATEST_NEED = 3.0
_OVERLAP_COST = 0.3  # for strokes only: a solid is best covered by copies that overlap
_GUESSES, _TIP_GUESSES, _FINALISTS = 48, 3000, 6
_FIRST_CLIMB, _LAST_CLIMB = 12, 150


def _root(covariances: Array) -> Array:
    """The square roots of 2×2 covariances, in closed form."""
    determinants = np.sqrt(np.maximum(np.linalg.det(covariances), 0))[..., None, None]
    traces = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None]
    return np.asarray((covariances + determinants * np.eye(2)) / np.sqrt(traces + 2 * determinants))


def _onto_parts(level: Level, points: Array, members: Array, rng: np.random.Generator) -> Array:
    """For each row of `members`, a randomly turned map that gives the shape that part's moments."""
    shares = members / members.sum(axis=1, keepdims=True)
    centres = shares @ points
    squares = (shares @ (points[:, :, None] * points[:, None]).reshape(-1, 4)).reshape(-1, 2, 2)
    floor = np.eye(2) * (0.15 / level.per_unit) ** 2
    parts = _root(squares - centres[:, :, None] * centres[:, None] + floor)
    turned = parts @ _random_turns(len(members), rng) @ np.linalg.inv(_spread(level))
    return np.column_stack([turned.reshape(-1, 4), centres])


def _spread(level: Level) -> Array:
    """The matrix that takes a round cloud to one with the shape's moments."""
    floor = np.eye(2) * (0.45 / level.per_unit) ** 2
    return _root(level.points.T @ level.points / len(level.points) + floor)


def _random_turns(count: int, rng: np.random.Generator) -> Array:
    angles, mirrors = rng.uniform(0, 2 * np.pi, count), rng.choice([-1, 1], count)
    cos, sin = np.cos(angles), np.sin(angles)
    return np.column_stack([cos, -sin * mirrors, sin, cos * mirrors]).reshape(-1, 2, 2)


def turned_in_place(maps: Array, number: int, level: Level, rng: np.random.Generator) -> Array:
    """The maps, with one copy mirrored or turned within the ellipse that it fills."""
    spread, result = _spread(level), maps.copy()
    axes = np.linalg.eigh(spread)[1]
    flip = axes * [(1, -1), (-1, 1), (-1, -1)][rng.integers(3)] @ axes.T
    turn = flip if rng.random() < 0.5 else _random_turns(1, rng)[0]
    result[number, :4] = (
        maps[number, :4].reshape(2, 2) @ spread @ turn @ np.linalg.inv(spread)
    ).ravel()
    return result


def _towards_tips(level: Level, count: int, rng: np.random.Generator) -> Array:
    """Maps that shrink the shape towards an outermost point, hardly turning: as a fern repeats."""
    tips = level.points[(level.points @ rng.normal(size=(2, count))).argmax(axis=0)]
    ratios, angles = rng.uniform(0.3, 0.9, count), rng.normal(0, 0.08, count)
    cos, sin = ratios * np.cos(angles), ratios * np.sin(angles)
    matrices = np.column_stack([cos, -sin, sin, cos])
    return np.hstack([matrices, tips - np.einsum("nij,nj->ni", matrices.reshape(-1, 2, 2), tips)])


def best_copy(
    others: Array,
    level: Level,
    rules: Rules,
    sample: Sample,
    dimension: float,
    rng: np.random.Generator,
    within: Array | None = None,
) -> Array:
    """A map that covers much of what the others leave bare, and strays little.

    `within` marks the level's points to aim at, in place of all the bare ones.
    """
    worth, needs = np.zeros((level.rows, level.columns)), np.empty(len(level.points))
    _find_needs(level, rules, sample, *scatter(others, level, sample, True), needs)
    needs = (
        needs
        if within is None and needs.any()
        else np.ones(len(needs)) * (within is None or within)
    )
    _mark(level, np.where(needs > 0, needs, -_OVERLAP_COST * rules.strokes), worth)
    points = level.points[rng.choice(len(needs), 200, p=needs / needs.sum())]
    if within is None:
        centres = points[rng.integers(len(points), size=_GUESSES)]
        radii = np.exp(rng.uniform(np.log(0.03), np.log(0.8), (_GUESSES, 1)))
        members = ((points - centres[:, None]) ** 2).sum(axis=2) <= radii**2
    else:
        members = np.ones((_GUESSES, len(points)), bool)
    guesses = _onto_parts(level, points, members, rng)
    probes = level.probes if rules.strokes else level.probes[:_FEW_PROBES]

    def climbed(guesses: Array, steps: int, kept: int) -> Array:
        gains, seed = np.empty(len(guesses)), rng.integers(2**63, dtype=np.uint64)
        _climb(guesses, level, rules, worth, probes, dimension, steps, seed, np.empty(6), gains)
        return guesses[np.argsort(-gains, kind="stable")[:kept]]

    if within is None and rules.strokes and len(others) == 0:
        guesses[:_FINALISTS] = climbed(_towards_tips(level, _TIP_GUESSES, rng), 0, _FINALISTS)
    return climbed(climbed(guesses, _FIRST_CLIMB, _FINALISTS), _LAST_CLIMB, 1)


def clusters(level: Level, count: int, rng: np.random.Generator) -> Array:
    """The shape cut into compact parts by k-means, as a row of members for each."""
    points = level.points
    centres = points[rng.choice(len(points), count, replace=count > len(points))]
    for _ in range(8):
        distances = ((points - centres[:, None]) ** 2).sum(axis=2)
        members = (distances == distances.min(axis=0)) | (distances.min(axis=1) == distances.T).T
        centres = members @ points / members.sum(axis=1, keepdims=True)
    return np.asarray(members)


@kernel
def _find_needs(
    level: Level, rules: Rules, sample: Sample, first: int, stop: int, needs: Array
) -> None:
    """What covering each part of the shape would gain."""
    reach_all = rules.strokes and rules.by_area and stop > first
    if reach_all:
        pull_to_bare_parts(level, sample, first, stop, True)
    for part in range(len(needs)):
        row, column = cell_of(level, level.points[part, 0], level.points[part, 1])
        cell = row * level.columns + column
        needs[part] = max(level.worth[cell], 1.0) if sample.owners[cell] == EMPTY else 0.0
        if reach_all:
            needs[part] += min(far_cost(sample.gaps[part], level)[0], _GREATEST_NEED)


@kernel
def _mark(level: Level, needs: Array, worth: Array) -> None:
    for part, need in enumerate(needs):
        worth[cell_of(level, level.points[part, 0], level.points[part, 1])] = need


@inline
def _gain(
    row: Array, level: Level, rules: Rules, worth: Array, probes: Array, dimension: float
) -> float:
    """The copy's size times the mean worth of the places that it lands on."""
    major, minor = confine(row, rules)
    a, b, c, d, e, f = row
    total, strictness = 0.0, _STRICTNESS if rules.strokes else level.per_unit
    for probe in range(len(probes)):
        u, v = probes[probe, 0], probes[probe, 1]
        x, y = a * u + b * v + e, c * u + d * v + f
        line, column = cell_of(level, x, y)
        away = outside(level, x, y)[0]
        total += (
            worth[at(line), at(column)]
            - min(away * strictness, 1.3)
            - away * (10 if rules.by_area else 50)
        )
    size: float = major * math.pow(minor + 1 / level.per_unit, dimension - 1)
    return total * size if total > 0 else total * 1e-6


@kernel
def _climb(
    guesses: Array,
    level: Level,
    rules: Rules,
    worth: Array,
    probes: Array,
    dimension: float,
    steps: int,
    state: np.uint64,
    trial: Array,
    gains: Array,
) -> None:
    """Improve each guess in place by random steps, keeping those that gain."""
    for number in range(len(guesses)):
        guess = guesses[number]
        gains[number] = _gain(guess, level, rules, worth, probes, dimension)
        for step in range(steps):
            state, bits = scramble(state)
            size = abs(guess[0]) + abs(guess[1]) + abs(guess[2]) + abs(guess[3]) + 0.1
            length = size * 0.1 * (1.1 - step / steps) ** 2
            for index in range(6):
                nudge = ((np.int64(bits) >> (8 * index)) & 255) / 127.5 - 1
                trial[index] = guess[index] + nudge**3 * length * (1 if index < 4 else 0.35)
            gain = _gain(trial, level, rules, worth, probes, dimension)
            if gain > gains[number]:
                gains[number] = gain
                for index in range(6):
                    guess[index] = trial[index]
