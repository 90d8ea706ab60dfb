"""The mathematics of iterated function systems, and the one Banach iteration with its bounds.

The image decoder, the attractor tools and the collage fitter all build on this module.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fic.geometry.affine import AffineMap, carried, frozen_numbers, point_rows, stacked
from fic.geometry.figure import Figure
from fic.geometry.preview import Preview, chaos_sample, preview
from fic.geometry.stability import DIVERGENT, Stability, classify
from fic.geometry.tints import BARE, Tint, nearest_cells, tint_rows, tinted, top_sources
from fic.geometry.wording import brief, formula, space
from fic.support import display
from fic.support.arrays import Array
from fic.support.plurals import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "AffineMap",
    "Contraction",
    "Figure",
    "Stability",
    "Step",
    "System",
    "Tint",
    "hausdorff_distance",
]


_MOST_ROWS = 10  # maps in a notebook's table


@dataclass(frozen=True)
class Step[Point]:
    """One step of Banach's iteration.

    Attributes:
        number: How many times the contraction has been applied.
        point: The result.
        moved: Its distance from the point before.
        bound: A proven upper bound on its distance from the fixed point.
    """

    number: int
    point: Point
    moved: float
    bound: float

    def __repr__(self) -> str:
        return (
            f"Step(number={self.number}, point={brief(self.point)}, "
            f"moved={self.moved:.6g}, bound={self.bound:.6g})"
        )


@dataclass(frozen=True)
class Contraction[Point]:
    """A map that shrinks every distance by `factor` < 1, and so has exactly one fixed point.

    Attributes:
        apply: The map. It returns a new point and leaves its argument alone.
        distance: The metric.
        factor: The contraction factor c.
        rounding: How far a computed `apply` can be from the exact one. Every bound allows for it.

    >>> halve = Contraction(lambda x: x / 2 + 1, lambda a, b: abs(a - b), factor=0.5)
    >>> halve.converge(0.0, tolerance=0.1)
    Step(number=5, point=1.9375, moved=0.0625, bound=0.0625)
    """

    apply: Callable[[Point], Point]
    distance: Callable[[Point, Point], float]
    factor: float
    rounding: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.factor < 1:
            raise ValueError(f"a contraction factor lies in [0, 1); got {self.factor}")

    def iterate(self, start: Point) -> Iterator[Step[Point]]:
        """Apply the map again and again, without end."""
        point, number, bound = start, 0, math.inf
        while True:
            previous, point, number = point, self.apply(point), number + 1
            moved = self.distance(previous, point)
            from_this_step = (self.factor * moved + self.rounding) / (1 - self.factor)
            # The last bound, contracted, holds too, and keeps falling where rounding makes the
            # steps circle the fixed point.
            from_last_bound = self.factor * bound + self.rounding if number > 1 else math.inf
            bound = min(from_this_step, from_last_bound)
            yield Step(number, point, moved, bound)

    def converge(
        self, start: Point, *, tolerance: float, watch: Callable[[Step[Point]], None] | None = None
    ) -> Step[Point]:
        """Iterate until the fixed point is proven within `tolerance`. `watch` sees every step."""
        floor = self.rounding / (1 - self.factor)
        if not tolerance > floor:
            raise ValueError(f"the tolerance must be above {floor:g}; got {tolerance}")
        steps = self.iterate(start)
        while True:
            step = next(steps)
            if not math.isfinite(step.bound):
                raise ValueError("the iteration met a distance that is not finite")
            if watch:
                watch(step)
            if step.bound <= tolerance:
                return step

    def collage_bound(self, point: Point) -> float:
        """Bound the distance from `point` to the fixed point by the collage theorem."""
        return (self.distance(point, self.apply(point)) + self.rounding) / (1 - self.factor)


def hausdorff_distance(first: ArrayLike, second: ArrayLike) -> float:
    """The farthest that a point of either set lies from the other. A set has a point in each row.

    >>> hausdorff_distance([[0, 0]], [[0, 0], [3, 4]])
    5.0
    """
    from scipy.spatial import KDTree

    a, b = point_rows(first), point_rows(second)
    if a.shape[1] != b.shape[1]:
        raise ValueError(f"the sets have {a.shape[1]} and {counted(b.shape[1], 'dimension')}")
    trees = (KDTree(points, balanced_tree=False) for points in (b, a))
    return max(
        float(tree.query(points)[0].max()) for tree, points in zip(trees, (a, b), strict=True)
    )


@dataclass(frozen=True, init=False, eq=False)
class System:
    """An iterated function system: its attractor A is the union of its maps' images of A.

    Attributes:
        maps: Affine maps, all of one dimension.
        probabilities: How often the chaos game takes each. Given weights are scaled to sum to 1;
            by default they follow each copy's size.
        condensation: A figure that is added again at every step.
        initiator: The figure that the copier starts from unless told otherwise.
        placements: If given, a picture shows these images of the attractor in place of it, as
            the Koch island is three Koch curves.
        name: Any text.
        tints: If given, what each map does to colours. The attractor is then a picture, in which
            later maps' copies lie on top of earlier ones.

    >>> cantor = System([AffineMap(1 / 3, 0), AffineMap(1 / 3, 2 / 3)])
    >>> cantor.stability.kind, cantor.point([0], repeating=[1]).round(4)
    ('contractive', array([0.3333]))
    """

    maps: tuple[AffineMap, ...]
    probabilities: Array
    condensation: Figure | None
    initiator: Figure | None
    placements: tuple[AffineMap, ...]
    name: str
    tints: tuple[Tint, ...]

    def __init__(
        self,
        maps: Iterable[AffineMap],
        probabilities: ArrayLike | None = None,
        *,
        condensation: Figure | None = None,
        initiator: Figure | None = None,
        placements: Iterable[AffineMap] = (),
        name: str = "",
        tints: Iterable[Tint] = (),
    ) -> None:
        maps, placements, tints = tuple(maps), tuple(placements), tuple(tints)
        if not maps or not all(isinstance(f, AffineMap) for f in maps + placements):
            raise ValueError("a system needs at least one map, and each must be an AffineMap")
        parts = (*maps, *placements, condensation, initiator)
        if len(sizes := {part.dimension for part in parts if part is not None}) > 1:
            raise ValueError(f"a system's parts must have one dimension; got {sorted(sizes)}")
        if tints and (len(tints) != len(maps) or not all(isinstance(t, Tint) for t in tints)):
            raise ValueError("give a Tint for every map, or for none")
        if tints and (sizes != {2} or condensation or placements):
            raise ValueError("only a plane system without condensation or placements has colours")
        given = even_weights(stacked(maps)) if probabilities is None else probabilities
        weights = frozen_numbers(given, "probabilities")
        if weights.shape != (len(maps),) or weights.min() < 0 or weights.sum() == 0:
            wanted = counted(len(maps), "probability", "probabilities")
            raise ValueError(f"give {wanted}, none negative and not all 0")
        shares = frozen_numbers(weights / weights.sum(), "probabilities")
        values = (maps, shares, condensation, initiator, placements, name, tints)
        for field, value in zip(dataclasses.fields(self), values, strict=True):
            object.__setattr__(self, field.name, value)

    @classmethod
    def from_generator(
        cls,
        polyline: ArrayLike,
        *,
        mirrored: Iterable[int] = (),
        reversed: Iterable[int] = (),
        name: str = "",
    ) -> Self:
        """A similarity for each segment, taking the whole plane polyline's two ends to its ends.

        The copies on the segments numbered in `mirrored` lie on the other side, and those in
        `reversed` run backwards (turned half round).
        """
        vertices = point_rows(polyline, "a generator")
        if vertices.shape[1] != 2 or (vertices[0] == vertices[-1]).all():
            raise ValueError("a generator is a plane polyline whose ends differ")
        flipped, turned, segments = set(mirrored), set(reversed), range(len(vertices) - 1)
        if not flipped | turned <= set(segments):
            raise ValueError(f"this generator's segments are numbered 0 to {segments[-1]}")

        def triangle(start: Array, stop: Array, side: int) -> list[Array]:
            return [start, stop, start + side * (stop - start)[::-1] * [-1, 1]]

        whole = triangle(vertices[0], vertices[-1], 1)
        ends = [vertices[n : n + 2][:: -1 if n in turned else 1] for n in segments]
        images = [triangle(ends[n][0], ends[n][1], -1 if n in flipped else 1) for n in segments]
        maps = [AffineMap.from_points(whole, image) for image in images]
        return cls(maps, initiator=Figure("polyline", vertices[[0, -1]]), name=name)

    @classmethod
    def from_grid(cls, kept: ArrayLike, *, name: str = "") -> Self:
        """A map of the unit cube onto each kept cell of a grid, in any dimension.

        The grid reads as it is printed: its last axis is x, the one before is y with the top row
        first, and any before that is z and so on.
        """
        cells = np.atleast_1d(frozen_numbers(kept, "a grid")) != 0
        cells = (np.flip(cells, -2) if cells.ndim > 1 else cells).T
        sides = 1 / np.array(cells.shape)
        return cls([AffineMap(np.diag(sides), at * sides) for at in np.argwhere(cells)], name=name)

    def replace(self, **changes: Any) -> Self:
        """A copy with other attributes. Other `maps` get new probabilities, and no tints."""
        fresh: dict[str, Any] = {"probabilities": None, "tints": ()} if "maps" in changes else {}
        return dataclasses.replace(self, **(fresh | changes))

    @property
    def dimension(self) -> int:
        """Of its space: 2 for the plane. For the attractor's, see `fic.attractors.dimensions`."""
        return self.maps[0].dimension

    @property
    def contraction_factor(self) -> float:
        """The largest of the maps' factors."""
        return max(f.contraction_factor for f in self.maps)

    @property
    def fixed_points(self) -> Array:
        """Each map's fixed point, as a row."""
        return np.array([f.fixed_point for f in self.maps])

    @functools.cached_property
    def stability(self) -> Stability:
        """In which sense it contracts, and so whether it has an attractor."""
        return classify(np.array([f.matrix for f in self.maps]), self.probabilities)

    def __matmul__(self, first: System) -> System:
        """Every map of this system after every map of the other, without tints."""
        if self.condensation or first.condensation:
            raise ValueError("systems with a condensation set cannot be composed")
        maps = [outer @ inner for outer in self.maps for inner in first.maps]
        return System(maps, np.outer(self.probabilities, first.probabilities).ravel())

    def hutchinson(self, points: ArrayLike) -> Array:
        """The Hutchinson operator F on a finite set: all its images, and the condensation set.

        That set is sampled at 1/256 of its size.
        """
        rows = point_rows(points)
        if rows.shape[1] != self.dimension:
            raise ValueError(
                f"points must have {counted(self.dimension, 'coordinate')}; got {rows.shape[1]}"
            )
        images = list(carried(stacked(self.maps), rows))
        if self.condensation:
            images.append(self.condensation.sample(self.condensation.size / 256))
        return np.concatenate(images)

    def paint(self, picture: ArrayLike, window: Sequence[float]) -> Array:
        """The Hutchinson operator on an RGBA picture: its tinted copies, the last on top.

        The picture shows `window`, which is left, bottom, right and top. It is present where its
        alpha is 128 or more.

        >>> halves = [AffineMap([[0.5, 0], [0, 1]], [x, 0]) for x in (0, 0.5)]
        >>> ramp = System(halves, tints=[Tint(0.5, 0), Tint(0.5, 128)])
        >>> ramp.paint(np.full((1, 4, 4), 200), (0, 0, 1, 1))[0, :, 0]
        array([100, 100, 228, 228], dtype=uint8)
        """
        pixels = np.asarray(picture)
        if pixels.ndim != 3 or pixels.shape[2] != 4:
            raise ValueError(f"the picture must be RGBA; got an array of shape {pixels.shape}")
        rows = self._tint_rows().astype(np.float32)
        tops, cells = top_sources(stacked(self.maps), window, pixels[..., 3] >= 128)
        result, covered = np.zeros(pixels.shape, np.uint8), tops != BARE
        colours = pixels.reshape(-1, 4).take(cells[covered], axis=0)[:, :3]
        result[covered, :3] = tinted(rows.take(tops[covered], axis=0), colours) + 0.5
        result[..., 3] = covered * np.uint8(255)
        return result

    def colour_operator(self, attractor: ArrayLike, window: Sequence[float]) -> Contraction[Array]:
        """What `paint` does to the colours once the shape has settled, as a contraction.

        `attractor` is a boolean picture of the window. The operator takes a row of red, green and
        blue for each of its cells, as in `picture[attractor]`. The distance is the largest
        difference in any of them, and the factor is the largest contrast in size.
        """
        rows, present = self._tint_rows(), np.asarray(attractor, bool)
        tops, cells = top_sources(stacked(self.maps), window, present)
        if (tops == BARE).all():
            raise ValueError("no copy of the attractor's picture lies in the window")
        # Rounding leaves a few of the attractor's cells outside all copies.
        covered = nearest_cells(tops != BARE)[present]
        parents = (present.cumsum() - 1)[cells.take(covered)]
        own = rows.astype(np.float32).take(tops.take(covered), axis=0)
        return Contraction(
            lambda colours: tinted(own, colours.take(parents, axis=0)),
            lambda first, second: float(np.abs(first - second).max()),
            float(np.abs(rows[:, 0]).max()),
        )

    def _tint_rows(self) -> Array:
        if not self.tints:
            raise ValueError(f"{self.name or 'the system'} has no colours: give it tints")
        return tint_rows(self.tints)

    def collage_bound(self, points: ArrayLike) -> float:
        """The collage theorem's bound on the Hausdorff distance from a set to the attractor."""
        return self.a_priori_bound(points, 0)

    def a_priori_bound(self, points: ArrayLike, steps: int) -> float:
        """The bound on that distance after m = `steps` steps: cᵐ / (1 − c) · h(B, F(B))."""
        stability = self.stability
        if not stability.has_attractor:
            raise ValueError(f"no bound holds for a system that is {stability.kind}")
        if steps < 0:
            raise ValueError(f"steps must be 0 or more; got {steps}")
        collage = hausdorff_distance(points, self.hutchinson(points))
        return stability.constant * stability.rate**steps / (1 - stability.rate) * collage

    def point(self, address: Sequence[int], repeating: Sequence[int] | None = None) -> Array:
        """The point whose address is `address`, followed by `repeating` for ever.

        Maps are numbered from 0, outermost first. By default the address itself repeats.
        """
        cycle = address if repeating is None else repeating
        if len(cycle) == 0 or not {*address, *cycle} <= set(range(len(self.maps))):
            raise ValueError(f"an address needs digits from 0 to {len(self.maps) - 1} to repeat")
        point = functools.reduce(AffineMap.__matmul__, [self.maps[n] for n in cycle]).fixed_point
        for digit in list(address)[::-1]:
            point = self.maps[digit](point)
        return point

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the attractor, with a colour for each map, on Matplotlib axes, and return them."""
        return self._preview(500).plot(ax)

    def __repr__(self) -> str:
        return f"<System{f' {self.name!r}' * bool(self.name)}: {self._summary()}>"

    def _repr_html_(self) -> str:
        rows: list[Sequence[object]] = [
            (n, formula(f.matrix, f.offset), f"{f.contraction_factor:.3f}", f"{p:.3g}")
            for n, (f, p) in enumerate(
                zip(self.maps[:_MOST_ROWS], self.probabilities, strict=False)
            )
        ]
        if len(self.maps) > _MOST_ROWS:
            rows.append(("…", f"and {len(self.maps) - _MOST_ROWS} more", "", ""))
        parts = [display.table(rows, ("map", "formula", "factor", "probability"))]
        if self.stability.kind != DIVERGENT:
            parts.insert(0, self._preview(260).html(len(self.maps)))
        return display.card(f"{self.name or 'System'}: {self._summary()}", *parts)

    def _summary(self) -> str:
        facts = [f"{counted(len(self.maps), 'map')} {space(self.dimension)}"]
        facts += ["in colour"] * bool(self.tints)
        facts += ["a condensation set"] * bool(self.condensation)
        facts += [counted(len(self.placements), "placement")] * bool(self.placements)
        return ", ".join([*facts, self.stability.kind, f"c = {self.contraction_factor:.4g}"])

    def _preview(self, size: int) -> Preview:
        stability, maps, weights = self.stability, stacked(self.maps), self.probabilities
        if stability.kind == DIVERGENT:
            raise ValueError(
                f"{self.name or 'the system'} diverges, so it has no attractor to draw"
            )
        if stability.has_attractor:
            weights = even_weights(maps) * (weights > 0)
        points, labels = chaos_sample(maps, weights, self.condensation, stability.rate, size)
        placements = stacked(self.placements or [AffineMap(np.eye(self.dimension))])
        return preview(points, labels, placements, size, stability.has_attractor)


def even_weights(stack: Array) -> Array:
    """Weights under which the chaos game covers an attractor about evenly.

    A copy's weight is its size in the dimension at which all the sizes sum to 1. Flattened copies
    count as thin, not as nothing, and ones that do not shrink as shrinking a little.
    """
    stretches = np.linalg.svd(stack[:, :-1, :-1], compute_uv=False).clip(1e-3, 0.99)
    stretches = np.maximum(stretches, stretches[:, :1] / 30)
    low, high = 0.0, float(stretches.shape[1])
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if copy_sizes(stretches, middle).sum() > 1 else (low, middle)
    return copy_sizes(stretches, high)


def copy_sizes(stretches: Array, dimension: float) -> Array:
    """Falconer's singular value function of maps whose singular values are the rows."""
    powers = np.clip(dimension - np.arange(stretches.shape[1]), 0, 1)
    return np.asarray((stretches**powers).prod(axis=1))
