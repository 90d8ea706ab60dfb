"""Pseudo-Bernoulli measures on a Barański sponge, after Das and Simmons (2017).

The n-th map of an address is drawn with probabilities r(n), where r(period · n) = r(n). Here r is
a cycle of rows, each of which holds for an equal part of the period on a logarithmic scale.

For boxes of side exp(−B), let Bⱼ be the number of steps that shrink axis j to that side. δ(B) is
the entropy of all steps divided by B, where step b counts only what the axes with b ≤ Bⱼ can tell
apart. The measure's dimension is the least δ(B) over one period.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from fic.attractors.measuring.sponges import Sponge
from fic.support.arrays import Array

_ROWS, _SCALES = 6, 36  # in the search
_PERIODS = (2.0, 5.0, 25.0)
_SHARPNESS = (100, 3000)
_MOST_STEPS = 50


class Cycle:
    """Rows of probabilities that take turns. A scale B stands for boxes of side exp(−B)."""

    def __init__(self, sponge: Sponge, rows: Array, period: float) -> None:
        self._sponge, self._rows, self._period = sponge, rows, period
        self._rates = rows @ sponge.exponents
        turns = np.diff(period ** np.linspace(0, 1, len(rows) + 1))
        # How many steps each row has had when each turn of the period from step 1 on begins.
        self._had = turns / (period - 1) + np.tri(len(rows) + 1, len(rows), -1) * turns
        self._shrunk = self._had @ self._rates

    def dimension(self) -> float:
        """The least δ(B) over a period.

        B · δ(B) is linear except where an axis passes from one row to the next, or overtakes
        another axis. So the least δ lies at one of those scales, and is found exactly.
        """
        turns = self._shrunk[:-1].ravel()
        scales = np.unique([1, self._period, *self._period ** (self._periods_in(turns) % 1)])
        depths, found = self._steps(scales)[0].sum(axis=2), [scales]
        for one, other in itertools.combinations(depths.T, 2):
            lead = one - other
            at = np.flatnonzero(lead[:-1] * lead[1:] < 0)
            found.append(scales[at] + np.diff(scales)[at] * lead[at] / (lead[at] - lead[at + 1]))
        return max(float(self.at_scales(np.concatenate(found))[0].min()), 0.0)

    def at_scales(self, scales: Array) -> tuple[Array, Callable[[Array], Array]]:
        """δ at each scale, and a function that gives a weighted sum's gradient by the rows."""
        sponge, (steps, current) = self._sponge, self._steps(scales)
        steps /= scales[:, None, None]
        orders = np.argsort(-steps.sum(axis=2), axis=1, kind="stable")
        values, terms = np.zeros(len(scales)), []
        for order in set(map(tuple, orders.tolist())):
            chosen, coarser = (orders == order).all(axis=1), np.zeros_like(self._rows)
            for place, axis in enumerate(order):
                finer = sponge.surprises(order[: place + 1], self._rows)
                entropies = (self._rows * (finer - coarser)).sum(axis=1)
                values[chosen] += steps[chosen, axis] @ entropies
                # Faster shrinking costs steps at the end, of whichever row has its turn there.
                costs = (entropies / self._rates[:, axis])[current[chosen, axis]]
                terms.append((chosen, axis, finer - coarser, costs))
                coarser = finer

        def gradient(weights: Array) -> Array:
            total = np.zeros_like(self._rows)
            for chosen, axis, surprises, costs in terms:
                taken = weights[chosen, None] * steps[chosen, axis]
                total += taken.sum(axis=0)[:, None] * surprises
                total -= np.outer(costs @ taken, sponge.exponents[:, axis])
            return total

        return values, gradient

    def _periods_in(self, ratio: Array) -> Array:
        return np.asarray(np.log(ratio) / math.log(self._period))

    def _steps(self, scales: Array) -> tuple[Array, Array]:
        """How many steps of each row shrink each axis to each scale, and the last one's row.

        They are indexed as [scale, axis, row] and [scale, axis].
        """
        axes, count = np.arange(self._sponge.dimension), len(self._rows)
        repeats = self._period ** np.floor(self._periods_in(scales[:, None] / self._shrunk[0]))
        reduced = scales[:, None] / repeats
        current = (reduced[:, None] >= self._shrunk[1:-1]).sum(axis=1)
        rest = (reduced - self._shrunk[current, axes]) / self._rates[current, axes]
        steps = self._had[current] + np.eye(count)[current] * rest[..., None]
        return steps * repeats[..., None], current


def best_cycle(sponge: Sponge) -> float:
    """The greatest dimension found by climbing from cycles around the best Bernoulli measure."""
    rng, centre = np.random.default_rng(0), np.log(sponge.best_bernoulli + 1e-12)
    angles = 2 * np.pi * np.arange(_ROWS) / _ROWS
    waves = np.column_stack([np.cos(angles), np.sin(angles)])
    return max(
        _climbed(sponge, centre + swing * waves @ rng.normal(size=(2, sponge.count)), period)
        for period in _PERIODS
        for swing in (0.3, 1.5)
    )


def _climbed(sponge: Sponge, logits: Array, period: float) -> float:
    """The climb follows a smooth minimum over a few scales. Its result is then judged exactly."""
    scales = period ** (np.arange(_SCALES) / _SCALES)

    def rows_of(flat: Array) -> Array:
        return np.asarray(special.softmax(flat.reshape(_ROWS, -1), axis=1))

    def loss(flat: Array, sharpness: float) -> tuple[float, Array]:
        rows = rows_of(flat)
        values, gradient = Cycle(sponge, rows, period).at_scales(scales)
        weights = np.exp(sharpness * (values.min() - values))
        slopes = gradient(weights / weights.sum())
        slopes = rows * (slopes - (rows * slopes).sum(axis=1, keepdims=True))
        return math.log(weights.sum()) / sharpness - values.min(), -slopes.ravel()

    flat, options = logits.ravel(), {"maxiter": _MOST_STEPS, "gtol": 1e-8}
    for sharpness in _SHARPNESS:
        flat = optimize.minimize(loss, flat, (sharpness,), "L-BFGS-B", True, options=options).x
    return Cycle(sponge, rows_of(flat), period).dimension()
