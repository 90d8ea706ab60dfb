"""The search for layers that paint a drawing.

It goes as the search for a shape does: weak layers are taken out and better ones put in, at any
depth. At first the layers copy the drawing. Later they copy their own attractor, which is painted
anew from time to time, so that they make up for its faults.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from fic.shapes.colours.easel import Drawing, Easel, Original, easel_of, original_of
from fic.shapes.colours.layers import HIDDEN, LAYER, Laid, Table, descend, lay, table_for
from fic.shapes.colours.patches import guessed_maps
from fic.shapes.descent import Rules
from fic.shapes.target import Target
from fic.shapes.tournament import Budget, Round, largest_factor, search_maps
from fic.support.arrays import Array
from fic.support.kernels.workers import Workers, portion

USUAL_WORK = 3.3e9

# The first round copies the drawing, the others the attractor; the last only polishes.
_ROUNDS = (Round(64, 4, 0.3), Round(80, 2, 0.25), Round(112, 2, 0.3), Round(200, 2, 0.15))
_SHAPE_SHARE = 0.05  # of the work, for a first cover of the shape
_FOR_THE_SHAPE = 0.6  # the share of the maps in that cover
_FINER = 1.5  # the original's grid, against the easel's
_MODEST = 0.65  # a copy nearly as large as the drawing makes a good collage, and a poor attractor
_TOUCH_WORK, _STEP_WORK, _CALL_WORK, _CELL_WORK = 22, 500, 3e4, 50

_STEPS, _POLISHING_STEPS = 20, 40
_FINALISTS = 2
_TRIALS_A_PAINTING, _PAINTING_STEPS = 10, 4
_PROMISING, _HEAT = 1.2, 0.03


class _Stage(NamedTuple):
    easel: Easel
    fine: Easel  # the originals are on its grid
    drawing: Original


class _Player:
    """Improves one pile of layers until its work is spent. Losses include the bare easel's cost."""

    def __init__(self, stage: _Stage, rules: Rules, seed: list[int], budget: Budget) -> None:
        self._stage, self._easel, self._rules = stage, stage.easel, rules
        self._original, self._rng = stage.drawing, np.random.default_rng(seed)
        self._table, self._fine_table = table_for(stage.easel), table_for(stage.fine)
        self._bare_cost = float(stage.easel.bare.sum(dtype=float))
        self._budget, self._work = budget, budget.work
        self._deadline = time.monotonic() + budget.seconds

    def completed(self, layers: Array, count: int) -> Array:
        while len(layers) < count:
            layers = self._with_layer(layers)
        return layers

    def improved_collage(self, layers: Array) -> Laid:
        return self.painted(self._searched(layers, math.inf).layers)

    def improved(self, layers: Array, *, polishing: bool) -> Laid:
        best = current = self.painted(layers)
        while self._may_go_on():
            if polishing:
                pace = self._rng.uniform(0.1, 0.5)
                trial = self.descended(current.layers, _POLISHING_STEPS, pace)
            else:
                trial = self._searched(current.layers, _TRIALS_A_PAINTING)
            original, painted = self._original, self.painted(trial.layers)
            if painted.loss < current.loss * (1 + self._heat()):
                current = painted
            else:
                self._original = original
            best = painted if painted.loss < best.loss else best
        return best

    def painted(self, layers: Array) -> Laid:
        """Make the layers' attractor the original, and judge them by it."""
        fine = self._stage.fine
        for _ in range(_PAINTING_STEPS - 2 * (self._original is not self._stage.drawing)):
            self._work -= _CELL_WORK * len(fine.bare)
            covered, colours, _ = lay(layers, fine, self._original, self._fine_table)
            if covered.any():
                self._original = original_of(fine.level, covered, colours)
        return self.descended(layers, 0)

    def descended(self, layers: Array, steps: int, pace: float = 0.5) -> Laid:
        laid = self._descended_each(layers[None], steps, pace, self._table)[0]
        return laid._replace(loss=laid.loss + self._bare_cost)

    def _descended_each(self, piles: Array, steps: int, pace: float, table: Table) -> list[Laid]:
        laid, touches = descend(piles, self._easel, self._original, self._rules, table, steps, pace)
        self._work -= (
            _TOUCH_WORK * touches + _CALL_WORK + _STEP_WORK * (steps + 1) * piles[..., 0].size
        )
        return laid

    def _searched(self, layers: Array, trials: float) -> Laid:
        best = current = self.descended(layers, _STEPS)
        while trials > 0 and self._may_go_on():
            trial, trials = self.descended(self._reshuffled(current), _STEPS // 3), trials - 1
            if trial.loss < _PROMISING * current.loss:
                trial = self.descended(trial.layers, _STEPS, 0.35)
            current = trial if trial.loss < current.loss * (1 + self._heat()) else current
            best = trial if trial.loss < best.loss else best
        return best

    def _heat(self) -> float:
        return _HEAT * max(self._work, 0) / self._budget.work * self._rng.exponential()

    def _may_go_on(self) -> bool:
        stop = self._budget.stop
        return self._work > 0 and time.monotonic() < self._deadline and not (stop and stop.is_set())

    def _reshuffled(self, laid: Laid) -> Array:
        """Take out a layer, more likely a weak one, perhaps with a neighbour, and put in better."""
        rng, layers, count = self._rng, laid.layers, len(laid.layers)
        worth = np.maximum(laid.gains, 0) + 0.002 * self._bare_cost
        out = int(np.argmin(worth**0.6 * rng.exponential(size=count)))
        if rng.random() < 0.1:
            return np.insert(
                np.delete(layers, out, axis=0), rng.integers(count), layers[out], axis=0
            )
        distances = ((layers[:, 4:6] - layers[out, 4:6]) ** 2).sum(axis=1)
        nearest = np.argsort(distances * rng.exponential(size=count))
        return self.completed(
            np.delete(layers, nearest[: 1 + (rng.random() < 0.25)], axis=0), count
        )

    def _with_layer(self, layers: Array) -> Array:
        """One more, at a depth drawn by lot, where the others are held still."""
        easel, rng = self._easel, self._rng
        depth = int(np.clip(rng.uniform(-0.3, 1.6) * len(layers), 0, len(layers)))
        hidden = lay(layers[depth:], easel, self._original, self._table)[0]
        costs = lay(layers[:depth], easel, self._original, self._table)[2]
        self._work -= _CELL_WORK * len(costs)
        table = Table(hidden * np.uint8(HIDDEN), costs, self._table.touches)
        needs = np.where(hidden, 0, np.maximum(costs - easel.stray, 0)) + 1e-9 * easel.cover
        guesses = _untinted(guessed_maps(easel, self._original, needs, rng))
        tried = self._descended_each(guesses[:, None], 3, 1.0, table)
        finalists = np.array([one.layers for one in tried[:_FINALISTS]])
        best = self._descended_each(finalists, _STEPS, 1.0, table)[0]
        return np.concatenate([layers[:depth], best.layers, layers[depth:]])


def _untinted(maps: Array) -> Array:
    return np.hstack([maps, np.zeros((len(maps), LAYER - maps.shape[1]))])


def _stage_of(target: Target, drawing: Drawing, cells: int) -> _Stage:
    easel, fine = (easel_of(target, drawing, n) for n in (cells, min(int(cells * _FINER), 256)))
    present = fine.cover >= min(0.5, float(fine.cover.max()))
    return _Stage(easel, fine, original_of(fine.level, present, fine.colours))


def search_layers(
    target: Target,
    drawing: Drawing,
    given: Array,
    count: int,
    rules: Rules,
    seed: int,
    budget: Budget,
    workers: Workers,
    progress: Callable[[float], None],
) -> Array:
    """The best `count` layers found, in the target's coordinates, starting from the given maps."""
    # One layer fitted for no time at all, so that compiling does not use up the budget.
    _Player(_stage_of(target, drawing, 8), rules, [0], Budget(0)).completed(_untinted(given[:0]), 1)
    cover = given
    if not len(given):
        some = max(round(_FOR_THE_SHAPE * count), min(count, 4))
        part, watch = budget.part(_SHAPE_SHARE), portion(progress, _SHAPE_SHARE)
        cover = search_maps(target, given, some, rules, seed, part, workers, watch)
        budget, progress = budget.part(1 - _SHAPE_SHARE), portion(progress, 1 - _SHAPE_SHARE)
    needed = largest_factor(cover) if len(cover) == count or len(given) else 0
    rules = rules._replace(max_factor=min(rules.max_factor, max(_MODEST, needed)))
    deadline, left = time.monotonic() + budget.seconds, 1.0
    fits: list[Laid] = []

    def play(number: int, stage: _Stage, each: Budget, place: int) -> Laid:
        player = _Player(stage, rules, [seed, number, place], each)
        if number == 0:
            first = _untinted(cover if len(given) or place % 2 == 0 else cover[:0])
            fit = player.improved_collage(player.completed(first, count))
        else:
            rival = fits[place if number == 1 else 0]
            if number == len(_ROUNDS) - 1 and place and len(given) == count:
                rival = player.descended(_untinted(given), 0)  # which finds its tints
            fit = player.improved(rival.layers, polishing=number == len(_ROUNDS) - 1)
        progress(_ROUNDS[number].share / _ROUNDS[number].players)
        return fit

    for number, (cells, players, share, _) in enumerate(_ROUNDS):
        stage = _stage_of(target, drawing, cells)
        seconds = (deadline - time.monotonic()) * share / left / math.ceil(players / workers.count)
        job = partial(
            play, number, stage, Budget(budget.work * share / players, seconds, budget.stop)
        )
        fits, left = (
            sorted(workers.map(job, range(players)), key=lambda fit: fit.loss),
            left - share,
        )

    return fits[0].layers
