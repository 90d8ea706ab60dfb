"""The dimensions that follow from a system's maps, each with how far it can be trusted."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from fic.attractors.camera import extent
from fic.attractors.findings import ESTIMATE, EXACT, LOWER_BOUND, UPPER_BOUND, Dimension, Dimensions
from fic.geometry.affine import carried, stacked
from fic.geometry.figure import corners
from fic.ifs_core import System, copy_sizes
from fic.support.arrays import Array

_MOST_PRODUCTS = 70_000
_TOUCHING = 1e-5  # an overlap this thin, against the attractor's size, is put down to rounding


def dimensions(system: System) -> dict[str, Dimension]:
    """Those of the formulas that apply, by name; `box_count` measures instead.

    "similarity", "affinity", "bedford_mcmullen" and "dynamical" speak of the attractor's Hausdorff
    dimension, "bedford_mcmullen_box" of its box dimension, and "measure" of the invariant measure
    for the system's probabilities. A condensation set is left out: the maps alone are judged.

    >>> from fic.attractors import classic
    >>> found = dimensions(classic("sierpinski"))["similarity"]
    >>> round(found.value, 4), found.status
    (1.585, 'exact')
    """
    found = Dimensions(_formulas(system))
    found.space = system.dimension
    return found


def _formulas(system: System) -> dict[str, Dimension]:
    if not system.stability.has_attractor:
        return {}
    plain = system.replace(condensation=None)
    similar = all(f.is_similarity for f in plain.maps)
    if similar and _copies_lie_apart(plain):
        status, why = EXACT, "similarities whose copies do not overlap"
    elif similar:
        status, why = UPPER_BOUND, "exact if the open set condition holds, which was not shown"
    else:
        status, why = UPPER_BOUND, "not all maps are similarities"

    found, ratios = {}, np.array([f.contraction_factor for f in plain.maps])
    if ratios.max() < 1:
        value = _root(lambda s: float((ratios[ratios > 0] ** s).sum()))
        found["similarity"] = Dimension(value, status, why)
    found["affinity"] = Dimension(_affinity(plain), status, why)
    if strips := _sponge_strips(plain):
        found |= _sponge_dimensions(plain, strips)
    elif similar and ratios.min() > 0:
        exponent = -float(plain.probabilities @ np.log(ratios))
        found["measure"] = Dimension(_entropy(plain.probabilities) / exponent, status, why)
    if system.condensation:
        note = "of the maps alone; the condensation set may raise it"
        return {
            name: Dimension(one.value, LOWER_BOUND if one.status == EXACT else ESTIMATE, note)
            for name, one in found.items()
            if name != "measure"
        }
    return found


def _root(total_size: Callable[[float], float]) -> float:
    """Where a falling function of the dimension comes down to 1."""
    if total_size(1e-12) <= 1:
        return 0.0
    high = 1.0
    while total_size(high) > 1:
        high *= 2
    return float(optimize.brentq(lambda s: total_size(s) - 1, 1e-12, high, xtol=1e-13))


def _entropy(shares: Array) -> float:
    return abs(float(shares[shares > 0] @ np.log(shares[shares > 0])))


def _affinity(system: System) -> float:
    """Falconer's dimension, from long compositions: stopping early can only give too much."""
    matrices = products = np.array([f.matrix for f in system.maps])
    for _ in range(min(int(math.log(_MOST_PRODUCTS, max(len(matrices), 2))), 12) - 1):
        products = (products[:, None] @ matrices).reshape(-1, *matrices.shape[1:])
    stretches = np.linalg.svd(products, compute_uv=False)
    if copy_sizes(stretches, system.dimension).sum() >= 1:
        return float(system.dimension)
    return _root(lambda s: float(copy_sizes(stretches, min(s, system.dimension)).sum()))


def _copies_lie_apart(system: System) -> bool:
    """Show the open set condition, with the inside of the attractor's hull or box as the set."""
    hull, maps = extent(system), stacked(system.maps)
    size = float(np.ptp(hull, axis=0).max())
    if size == 0 or min(f.contraction_factor for f in system.maps) == 0:
        return False
    low, high = hull.min(axis=0), hull.max(axis=0)
    box_copies = carried(maps, corners(low, high))
    box_holds = (
        (low - _TOUCHING * size <= box_copies) & (box_copies <= high + _TOUCHING * size)
    ).all()
    spanned = np.linalg.svd(hull - hull.mean(axis=0), full_matrices=False)
    axes = spanned.Vh[_TOUCHING * size < spanned.S].T  # a flat attractor is judged in its own plane
    candidates = [carried(maps, hull) @ axes]
    candidates += [box_copies] if box_holds and axes.shape[1] == system.dimension else []
    return any(
        all(_overlap(a / size, b / size) < _TOUCHING for a, b in itertools.combinations(copies, 2))
        for copies in candidates
    )


def _overlap(first: Array, second: Array) -> float:
    """About how deep two convex hulls reach into each other: 0 if a plane parts them."""
    if (
        (first.max(axis=0) <= second.min(axis=0)) | (second.max(axis=0) <= first.min(axis=0))
    ).any():
        return 0.0
    between = second.mean(axis=0) - first.mean(axis=0)
    if (distance := float(np.linalg.norm(between))) < _TOUCHING:
        return math.inf
    # Unknowns: a direction along which the centres are `distance` apart, the first hull's
    # highest point along it, and the second's lowest.
    rows = [[*point, -1, 0] for point in first] + [[*-point, 0, 1] for point in second]
    result = optimize.linprog(
        [0] * len(between) + [1, -1],
        A_ub=rows,
        b_ub=np.zeros(len(rows)),
        A_eq=[[*between / distance, 0, 0]],
        b_eq=[1],
        bounds=(-1e3, 1e3),
    )
    return max(float(result.fun), 0.0) if result.success else math.inf


def _sponge_strips(system: System) -> list[Array] | None:
    """For a Barański sponge, each map's strip along each axis; for any other system, None."""
    matrices = np.array([f.matrix for f in system.maps])
    ratios = np.diagonal(matrices, axis1=1, axis2=2)
    if np.abs(matrices - ratios[:, None] * np.eye(system.dimension)).max() > 1e-12:
        return None
    if not 0 < ratios.min() <= ratios.max() < 1:
        return None
    fixed, strips = system.fixed_points, []
    for ratio, point in zip(ratios.T, fixed.T, strict=True):
        place = (point - point.min()) / (np.ptp(point) or 1)
        ends = np.column_stack([place * (1 - ratio), place * (1 - ratio) + ratio])
        same = (np.abs(ends[:, None] - ends) < _TOUCHING).all(axis=2)
        shared = np.minimum.outer(ends[:, 1], ends[:, 1]) - np.maximum.outer(ends[:, 0], ends[:, 0])
        if (shared[~same] > _TOUCHING).any():
            return None
        strips.append(same.argmax(axis=1))
    return strips if len(np.unique(strips, axis=1).T) == len(matrices) else None


def _sponge_dimensions(system: System, strips: list[Array]) -> dict[str, Dimension]:
    exponents = -np.log([np.diag(f.matrix) for f in system.maps])

    def of_measure(shares: Array) -> float:
        """Each axis, from the least contracted on, adds the entropy that it tells apart."""
        rates, total, entropy = shares @ exponents, 0.0, 0.0
        groups = np.zeros(len(shares), int)
        for axis in np.argsort(rates):
            groups = np.unique(groups * len(shares) + strips[axis], return_inverse=True)[1]
            finer = _entropy(np.bincount(groups, shares))
            total, entropy = total + (finer - entropy) / rates[axis], finer
        return float(total)

    def loss(logits: Array) -> float:
        shares = np.exp(logits - logits.max())
        return -of_measure(shares / shares.sum())

    starts = np.random.default_rng(0).normal(size=(4, len(exponents))) * [[0], [1], [1], [1]]
    best = -min(float(optimize.minimize(loss, start).fun) for start in starts)
    found = {
        "measure": Dimension(of_measure(system.probabilities), EXACT, "a Barański sponge"),
        "dynamical": Dimension(best, LOWER_BOUND, "the best Bernoulli measure found numerically"),
    }
    if system.dimension == 2 and np.ptp(exponents, axis=0).max() < 1e-6 < np.ptp(exponents[0]):
        coarse, fine = sorted(exponents[0].tolist())
        counts = np.unique(strips[int(exponents[0].argmin())], return_counts=True)[1]
        hausdorff = math.log((counts ** (coarse / fine)).sum()) / coarse
        box = math.log(len(counts)) / coarse + math.log(counts.mean()) / fine
        found["bedford_mcmullen"] = Dimension(hausdorff, EXACT, "the carpet's Hausdorff dimension")
        found["bedford_mcmullen_box"] = Dimension(box, EXACT, "the carpet's box dimension")
    return found
