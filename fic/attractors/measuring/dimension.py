"""The dimensions that follow from a system's maps, each with how far it can be trusted."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from fic.attractors.measuring.findings import (
    ARITHMETIC,
    ESTIMATE,
    EXACT,
    LOWER_BOUND,
    ROUNDED,
    UPPER_BOUND,
    Dimension,
    Dimensions,
)
from fic.attractors.measuring.open_set import Similarities
from fic.attractors.measuring.periodic import Cycle, best_cycle
from fic.attractors.measuring.sponges import Sponge, sponge_of
from fic.geometry.affine import frozen_numbers
from fic.geometry.figure import Figure
from fic.ifs_core import System
from fic.support.arrays import Array
from fic.support.plurals import counted

__all__ = [
    "EXACT",
    "LOWER_BOUND",
    "UPPER_BOUND",
    "Dimension",
    "dimensions",
    "pseudo_bernoulli_dimension",
]

_MOST_PRODUCTS = 70_000
_MOST_ROWS, _LONGEST_PERIOD = 500, 1e9


def dimensions(system: System) -> Dimensions:
    """Those of the formulas that apply, by name; `box_count` measures instead.

    "hausdorff" is the attractor's Hausdorff dimension: exact where a theorem gives it, else a lower
    bound or an estimate, and missing where nothing is known. "similarity", "affinity",
    "bedford_mcmullen" and "dynamical" are formulas for it, "bedford_mcmullen_box" is the box
    dimension, and "measure" that of the invariant measure for the system's probabilities. All but
    "hausdorff" leave a condensation set out. The result is a dict that shows itself as a table.

    >>> from fic.attractors import classic
    >>> found = dimensions(classic("sierpinski"))["hausdorff"]
    >>> round(found.value, 4), found.status
    (1.585, 'exact')
    """
    return found_dimensions(system, hurry=False)


def found_dimensions(system: System, *, hurry: bool) -> Dimensions:
    """In a `hurry`, the search for a proof of the open set condition is cut short."""
    if not system.stability.has_attractor:
        why = f"the system is {system.stability.kind}, so no attractor is proven"
        return Dimensions({}, system.dimension, why)
    found, hausdorff = _of_the_maps(system, hurry)
    most = min(found[name].value for name in ("affinity", "similarity") if name in found)
    if figure := system.condensation:
        hausdorff, most = _with_condensation(hausdorff, most, figure), max(most, _of_figure(figure))
        note = "of the maps alone; the condensation set may raise it"
        found = {
            name: Dimension(one.value, LOWER_BOUND if one.status == EXACT else ESTIMATE, note)
            for name, one in found.items()
            if name != "measure"
        }
    ranks = [np.linalg.matrix_rank(f.matrix) for f in system.placements]
    if hausdorff is None or max(ranks, default=system.dimension) < system.dimension:
        why = f"no theorem that fic knows applies; it is at most {round(most, 4):g}"
        return Dimensions(found, system.dimension, why)
    capped = Dimension(
        min(hausdorff.value, float(system.dimension)), hausdorff.status, hausdorff.note
    )
    return Dimensions({"hausdorff": capped} | found, system.dimension)


def pseudo_bernoulli_dimension(
    system: System, probabilities: ArrayLike, *, period: float
) -> Dimension:
    """The Hausdorff dimension of a pseudo-Bernoulli measure on a Barański sponge.

    Args:
        probabilities: Rows with a weight for each map. They take turns in choosing the maps of an
            address: of k rows, row i serves from step period^(i/k) to step period^((i+1)/k).
        period: The factor, above 1, by which the step number grows before the rows repeat.

    >>> from fic.attractors import classic
    >>> rows = [[1, 1], [1, 0]]  # a fair coin from step 1 to 2, none from 2 to 4, and so on
    >>> round(pseudo_bernoulli_dimension(classic("cantor"), rows, period=4).value, 4)
    0.2103
    """
    rows, count = np.atleast_2d(frozen_numbers(probabilities, "probabilities")), len(system.maps)
    if rows.shape[1:] != (count,) or not rows.size or rows.min() < 0 or rows.sum(axis=1).min() == 0:
        wanted = counted(count, "probability", "probabilities")
        raise ValueError(f"give rows of {wanted}, none negative and not all 0")
    if len(rows) > _MOST_ROWS:
        raise ValueError(f"give at most {_MOST_ROWS} rows of probabilities; got {len(rows)}")
    if not 1 + 1e-6 <= period <= _LONGEST_PERIOD:
        raise ValueError(f"the period must be from 1.000001 to {_LONGEST_PERIOD:g}; got {period}")
    sponge = sponge_of(system)
    if sponge is None or system.condensation:
        raise ValueError(
            f"{system.name or 'the system'} is no Barański sponge: its maps must take a box to "
            "different cells of one grid, with no turn, mirror or condensation set"
        )
    cycle = Cycle(sponge, rows / rows.sum(axis=1, keepdims=True), float(period))
    value = cycle.dimension() if sponge.dimension else 0.0
    return _unless_flawed(value, EXACT, "Das and Simmons's formula", sponge.flaw)


def _of_the_maps(system: System, hurry: bool) -> tuple[dict[str, Dimension], Dimension | None]:
    """The formulas, and what they establish of the Hausdorff dimension."""
    ratios, fixed = np.array([f.contraction_factor for f in system.maps]), system.fixed_points
    is_point = np.ptp(fixed, axis=0).max() <= 1e-13 * np.abs(fixed).max()
    similar = all(f.is_similarity for f in system.maps)
    has_copies = similar and ratios.min() > 0 and not is_point
    copies = Similarities(system, hurry=hurry) if has_copies else None
    convex_flaw = copies.convex_flaw if copies else math.inf
    by_neighbours = bool(copies and convex_flaw > ARITHMETIC and copies.has_few_neighbours())
    if convex_flaw <= ROUNDED:
        status, why = EXACT, "similarities whose copies do not overlap"
    elif by_neighbours:
        status, why = UPPER_BOUND, "it is reached, though the copies' hulls overlap"
    elif similar:
        status, why = UPPER_BOUND, "exact if the open set condition holds, which was not shown"
    else:
        status, why = UPPER_BOUND, "not all maps are similarities"

    found = {}
    if ratios.max() < 1:
        value = _root(lambda s: float((ratios[ratios > 0] ** s).sum()))
        found["similarity"] = Dimension(value, status, why)
    found["affinity"] = Dimension(_affinity(system), status, why)
    if sponge := sponge_of(system):
        found |= _sponge_formulas(system, sponge)
    elif similar and ratios.min() > 0:
        shares = system.probabilities[system.probabilities > 0]
        exponent = -float(system.probabilities @ np.log(ratios))
        found["measure"] = Dimension(abs(float(shares @ np.log(shares))) / exponent, status, why)

    if is_point:
        return found, Dimension(0.0, EXACT, "the attractor is a single point")
    if found["affinity"].value == 0:
        return found, Dimension(0.0, EXACT, "its upper bound is 0")
    if by_neighbours or convex_flaw <= ROUNDED:
        shown = "its neighbour maps" if by_neighbours else "the convex hull"
        why = f"the open set condition holds, as shown by {shown}"
        flaw = 0 if by_neighbours else convex_flaw
        return found, _unless_flawed(found["similarity"].value, EXACT, why, flaw)
    return found, _of_sponge(sponge, found["affinity"].value) if sponge else None


def _unless_flawed(value: float, status: str, why: str, flaw: float) -> Dimension:
    """A theorem says nothing of maps that only nearly meet its conditions."""
    if flaw <= ARITHMETIC:
        return Dimension(value, status, why)
    note = f"the maps miss the theorem's conditions by {flaw:.0e}, as rounded numbers do"
    return Dimension(value, ESTIMATE, note)


def _of_sponge(sponge: Sponge, affinity: float) -> Dimension:
    value, status = sponge.bernoulli(sponge.best_bernoulli), EXACT
    if sponge.has_one_matrix:
        authors = "Bedford and McMullen" if sponge.dimension <= 2 else "Kenyon and Peres"
        value, why = sponge.one_matrix(), f"a grid of equal cells, by the formula of {authors}"
    elif sponge.dimension <= 2:
        why = "a plane carpet, whose best Bernoulli measure has full dimension (Barański)"
    elif value >= affinity - ARITHMETIC:
        why = "a Bernoulli measure reaches the affinity dimension"
    else:
        status, periodic = LOWER_BOUND, best_cycle(sponge)
        best = "a pseudo-Bernoulli" if periodic > value + 1e-7 else "a Bernoulli"
        value, why = max(value, periodic), f"the best periodic measure found, which is {best} one"
    return _unless_flawed(value, status, why, sponge.flaw)


def _of_figure(figure: Figure) -> float:
    extended = int(np.ptp(figure.vertices, axis=0).any())
    return float({"points": 0, "polyline": extended, "polygon": 2, "solid": 3}[figure.kind])


def _with_condensation(plain: Dimension | None, most: float, figure: Figure) -> Dimension | None:
    """The set is the maps' attractor and countably many copies of the figure: the larger wins."""
    own = _of_figure(figure)
    if own >= min(most, figure.dimension) or (
        plain and plain.status == EXACT and own >= plain.value
    ):
        return Dimension(own, EXACT, "that of the condensation set, which the maps cannot exceed")
    if plain and plain.value >= own:
        return plain
    return Dimension(own, LOWER_BOUND, "that of the condensation set") if own else None


def _root(total_size: Callable[[float], float]) -> float:
    """Where a falling function of the dimension comes down to 1."""
    if total_size(1e-12) <= 1:
        return 0.0
    high = 1.0
    while total_size(high) > 1:
        high *= 2
    return float(optimize.brentq(lambda s: total_size(s) - 1, 1e-12, high, xtol=1e-13))


def _affinity(system: System) -> float:
    """Falconer's dimension, from long compositions: stopping early can only give too much."""
    matrices = np.array([f.matrix for f in system.maps])
    stretches = np.linalg.svd(matrices, compute_uv=False).T
    if not np.allclose(stretches[0], stretches[-1], rtol=1e-14, atol=0):  # or length gains nothing
        length = min(int(math.log(_MOST_PRODUCTS, max(len(matrices), 2))), 12)
        stretches = _stretches_of_products(matrices, length)

    def total_size(dimension: float) -> float:
        whole = min(int(dimension), system.dimension - 1)
        last = stretches[whole] ** min(dimension - whole, 1)
        return float(stretches[:whole].prod(axis=0) @ last)

    return float(system.dimension) if total_size(system.dimension) >= 1 else _root(total_size)


def _stretches_of_products(matrices: Array, length: int) -> Array:
    """The singular values of every product of that length, with the largest in the first row."""
    size, products = matrices.shape[1], matrices.transpose(1, 2, 0)
    for _ in range(length - 1):
        products = np.tensordot(matrices, products, 1).transpose(1, 2, 0, 3).reshape(size, size, -1)
    if size != 2:
        return np.asarray(np.linalg.svd(products.transpose(2, 0, 1), compute_uv=False).T)
    (a, b), (c, d) = products
    most = (np.sqrt((a + d) ** 2 + (b - c) ** 2) + np.sqrt((a - d) ** 2 + (b + c) ** 2)) / 2
    areas = functools.reduce(np.multiply.outer, [np.abs(np.linalg.det(matrices))] * length)
    return np.array([most, areas.ravel() / np.maximum(most, 1e-300)])


def _sponge_formulas(system: System, sponge: Sponge) -> dict[str, Dimension]:
    best = sponge.bernoulli(sponge.best_bernoulli)
    found = {
        "measure": Dimension(sponge.bernoulli(system.probabilities), EXACT, "a Barański sponge"),
        "dynamical": Dimension(best, LOWER_BOUND, "the best Bernoulli measure found numerically"),
    }
    exponents: Array = -np.log([np.diag(f.matrix) for f in system.maps])
    if system.dimension == 2 and np.ptp(exponents, axis=0).max() < 1e-6 < np.ptp(exponents[0]):
        hausdorff = box = sponge.one_matrix() if sponge.dimension else 0.0
        if sponge.dimension == 2:
            coarse, fine = sorted(exponents[0].tolist())
            counts = np.bincount(sponge.groups([int(exponents[0].argmin())]))
            box = math.log(len(counts)) / coarse + math.log(counts.mean()) / fine
        found["bedford_mcmullen"] = Dimension(hausdorff, EXACT, "the carpet's Hausdorff dimension")
        found["bedford_mcmullen_box"] = Dimension(box, EXACT, "the carpet's box dimension")
    return found
