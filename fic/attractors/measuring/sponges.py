"""Barański sponges: systems whose maps take a box to cells of a grid, with no turn or mirror.

A carpet is a sponge in the plane. The formulas are those of Bedford (1984), McMullen (1984),
Kenyon and Peres (1996) and Barański (2007).
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, optimize, special

from fic.attractors.measuring.findings import ARITHMETIC, ROUNDED
from fic.ifs_core import System
from fic.support.arrays import Array

_MOST_ORDERS = 24
_SCAN = 33  # values of each of a carpet's two parameters
_MOST_PEAKS = 4
_TINY = 1e-300


class Sponge:
    """The axes along which the attractor has no extent are left out.

    Attributes:
        exponents: −log of each map's ratio along each axis, as [map, axis].
        strips: The number of each map's strip along each axis, likewise.
        flaw: By how much the maps miss the grid, as they do when their numbers are rounded.
    """

    def __init__(self, exponents: Array, strips: Array, flaw: float) -> None:
        self.exponents, self.strips, self.flaw = exponents, strips, flaw
        self.count, self.dimension = map(int, exponents.shape)
        self._groups: dict[frozenset[int], Array] = {}

    @property
    def has_one_matrix(self) -> bool:
        return bool(np.ptp(self.exponents, axis=0).max(initial=0) < ARITHMETIC)

    def groups(self, axes: Sequence[int]) -> Array:
        """A number for each map, shared by the maps that agree on these axes."""
        if (key := frozenset(axes)) not in self._groups:
            found = np.unique(self.strips[:, sorted(key)], axis=0, return_inverse=True)[1]
            self._groups[key] = found.ravel()
        return self._groups[key]

    def surprises(self, axes: Sequence[int], rows: Array) -> Array:
        """−log of the probability of each map's group, for each row of probabilities.

        Their mean is the entropy that the axes tell apart, and they are its gradient.
        """
        groups = self.groups(axes) + self.count * np.arange(len(rows))[:, None]
        return np.asarray(-np.log(np.bincount(groups.ravel(), rows.ravel())[groups] + _TINY))

    def bernoulli(self, shares: Array) -> float:
        """The dimension of the Bernoulli measure with these probabilities."""
        return max(self._in_order(np.argsort(shares @ self.exponents).tolist(), shares)[0], 0.0)

    def one_matrix(self) -> float:
        """Kenyon and Peres's closed form, which in the plane is Bedford and McMullen's."""
        order = np.argsort(self.exponents[0]).tolist()
        rates, sums = self.exponents[0, order], np.ones(self.count)
        for kept in range(
            self.dimension - 1, 0, -1
        ):  # each map carries its share of its group's sum
            groups = self.groups(order[:kept])
            totals = np.bincount(groups, sums) ** (rates[kept - 1] / rates[kept])
            sums = (totals / np.bincount(groups))[groups]
        return float(math.log(sums.sum()) / rates[0])

    @functools.cached_property
    def best_bernoulli(self) -> Array:
        """The probabilities of the greatest dimension that was found.

        A measure's dimension is the largest of its sums over the orders of the axes. Each sum is
        smooth, so each is climbed by itself.
        """
        rng, found = np.random.default_rng(0), []
        for order in itertools.islice(itertools.permutations(range(self.dimension)), _MOST_ORDERS):
            starts = [np.zeros(self.count), rng.normal(size=self.count)]
            for start in self._carpet_peaks(order) if self.dimension == 2 else starts:
                found.append(self._climbed(order, start))
        return max(found, key=self.bernoulli)

    def _in_order(self, order: Sequence[int], shares: Array) -> tuple[float, Array]:
        """Each axis adds the entropy that it alone tells apart, over its Lyapunov exponent.

        Returns that sum and its gradient.
        """
        total, gradient, coarser = 0.0, np.zeros(self.count), np.zeros(self.count)
        for place, axis in enumerate(order):
            finer = self.surprises(order[: place + 1], shares[None])[0]
            rate = shares @ self.exponents[:, axis]
            part = float(shares @ (finer - coarser) / rate)
            gradient += (finer - coarser - part * self.exponents[:, axis]) / rate
            total, coarser = total + part, finer
        return total, gradient

    def _climbed(self, order: Sequence[int], logits: Array) -> Array:
        def loss(logits: Array) -> tuple[float, Array]:
            shares = special.softmax(logits)
            value, gradient = self._in_order(order, shares)
            return -value, -shares * (gradient - shares @ gradient)

        options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 300}
        best = optimize.minimize(loss, logits, jac=True, method="L-BFGS-B", options=options)
        return np.asarray(special.softmax(best.x))

    def _carpet_peaks(self, order: Sequence[int]) -> list[Array]:
        """Log probabilities near each of the highest peaks, of which a carpet may have several.

        However many maps there are, Lagrange's conditions leave two numbers free, both between 0
        and 1: the dimension within a strip, and the ratio of the Lyapunov exponents. Those are
        scanned.
        """
        across, along = self.exponents[:, list(order)].T
        groups = self.groups(order[:1])
        members = groups[:, None] == np.arange(groups.max() + 1)
        widths = across[members.argmax(axis=0)]
        steps = np.linspace(0, 1, _SCAN)
        within = -steps[:, None] * along
        sums = np.log(np.exp(within) @ members)
        within -= sums[:, groups]
        lifts = steps[:, None, None] * sums  # as [ratio, dimension within, strip]
        power = np.zeros((_SCAN, _SCAN, 1))
        for _ in range(12):  # Newton's method finds the power at which the strips' shares sum to 1
            sizes = np.exp(lifts - power * widths)
            total = sizes.sum(axis=2, keepdims=True)
            power += np.log(total) * total / (sizes @ widths)[..., None]
        of_strip = special.log_softmax(lifts - power * widths, axis=2)[..., groups]
        shares = np.exp(of_strip + within)
        values = -(shares * of_strip).sum(axis=2) / (shares @ across)
        values -= (shares * within).sum(axis=2) / (shares @ along)
        peaks = values == ndimage.maximum_filter(values, 3)
        return list((of_strip + within)[peaks][np.argsort(-values[peaks])[:_MOST_PEAKS]])


def sponge_of(system: System) -> Sponge | None:
    """None unless any two maps' strips along each axis are the same or do not overlap."""
    matrices = np.array([f.matrix for f in system.maps])
    ratios = np.diagonal(matrices, axis1=1, axis2=2)
    if np.abs(matrices - ratios[:, None] * np.eye(system.dimension)).max() > 1e-12:
        return None
    if not 0 < ratios.min() <= ratios.max() < 1:
        return None
    fixed = system.fixed_points
    wide = np.ptp(fixed, axis=0) > 1e-13 * np.abs(fixed).max(axis=0)
    strips, flaw = np.zeros((len(fixed), wide.sum()), int), 0.0
    for axis, (ratio, point) in enumerate(zip(ratios.T[wide], fixed.T[wide], strict=True)):
        low = (point - point.min()) / np.ptp(point) * (1 - ratio)
        high = low + ratio
        # The same error counts for more between narrow strips.
        weights = np.maximum(0.01 / np.minimum.outer(ratio, ratio), 1)
        apart = np.maximum(np.abs(low[:, None] - low), np.abs(high[:, None] - high)) * weights
        shared = (np.minimum.outer(high, high) - np.maximum.outer(low, low)) * weights
        flaw = max(flaw, float(np.minimum(apart, shared).max()))
        strips[:, axis] = (apart <= ROUNDED).argmax(axis=1)
    if flaw > ROUNDED or len(np.unique(strips, axis=0)) < len(strips):
        return None
    return Sponge(-np.log(ratios[:, wide]), strips, flaw)
