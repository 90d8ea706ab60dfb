"""Affine maps in any number of dimensions."""

import contextlib
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fic.geometry.wording import formula, space
from fic.support import display
from fic.support.arrays import Array
from fic.support.plurals import counted

_LARGEST = 1e100  # so that squares and sums stay finite
_MOST_SPELLED = 4  # dimensions, up to which a repr gives every number


def frozen_numbers(values: ArrayLike, what: str) -> Array:
    """A read-only float64 copy, checked to be finite."""
    try:
        array = np.array(values, np.float64)
    except TypeError, ValueError:
        raise ValueError(f"{what} must be numbers, in rows of equal length") from None
    if not (np.abs(array) < _LARGEST).all():
        raise ValueError(f"{what} must be finite, and below {_LARGEST:g}")
    array.flags.writeable = False
    return array


def point_rows(points: ArrayLike, what: str = "points") -> Array:
    """Points as an array with a row each. Plain numbers are points on the line."""
    rows = frozen_numbers(points, what)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or rows.size == 0:
        raise ValueError(f"{what} must have a row for each point, and at least one")
    return rows


@dataclass(frozen=True, init=False, eq=False)
class AffineMap:
    """The map x ↦ matrix · x + offset. `f(points)` applies it, and `f @ g` is f after g.

    >>> half = AffineMap([[0.5, 0], [0, 0.5]], [1, 0])
    >>> half([2, 2]), half.fixed_point, (half @ half).contraction_factor
    (array([2., 1.]), array([2., 0.]), 0.25)
    """

    matrix: Array
    offset: Array

    def __init__(self, matrix: ArrayLike, offset: ArrayLike | None = None) -> None:
        linear = np.atleast_2d(frozen_numbers(matrix, "a matrix"))
        shift = np.zeros(len(linear)) if offset is None else offset
        shift = np.atleast_1d(frozen_numbers(shift, "an offset"))
        if shift.ndim != 1 or shift.size == 0 or linear.shape != (shift.size, shift.size):
            raise ValueError(
                "a map needs an n×n matrix and an offset of n numbers; "
                f"got shapes {linear.shape} and {shift.shape}"
            )
        object.__setattr__(self, "matrix", linear)
        object.__setattr__(self, "offset", shift)

    @classmethod
    def from_lens(cls, fx: float, fy: float, wx: float, wy: float, vx: float, vy: float) -> Self:
        """From a Copylab lens: each axis is scaled by f, turned by w degrees, and shifted by v."""
        turns = np.radians([wx, wy])
        cos, sin = np.cos(turns).round(15), np.sin(turns).round(15)  # right angles come out exact
        return cls([[fx * cos[0], -fy * sin[1]], [fx * sin[0], fy * cos[1]]], [vx, vy])

    @classmethod
    def from_points(cls, points: ArrayLike, images: ArrayLike) -> Self:
        """The map that takes three points of the plane (n + 1 in n dimensions) to their images."""
        before, after = point_rows(points), point_rows(images, "images")
        if before.shape != after.shape or len(before) != before.shape[1] + 1:
            raise ValueError("a map in n dimensions needs n + 1 points and n + 1 images")
        edges = before[1:] - before[0]
        if np.linalg.matrix_rank(edges) < len(edges):
            raise ValueError("the points must not lie on one line (in 3 dimensions, one plane)")
        matrix = np.linalg.solve(edges, after[1:] - after[0]).T
        return cls(matrix, after[0] - matrix @ before[0])

    def to_lens(self) -> tuple[float, float, float, float, float, float]:
        """The lens `fx fy wx wy vx vy` of a plane map. A mirror shows as a negative fy."""
        if self.dimension != 2:
            raise ValueError(
                f"only a plane map is a lens; this one has {counted(self.dimension, 'dimension')}"
            )
        (a, b), (c, d) = self.matrix.tolist()
        mirror = -1 if a * d - b * c < 0 else 1
        wx, wy = math.atan2(c, a), math.atan2(-b * mirror + 0.0, d * mirror)
        vx, vy = self.offset.tolist()
        return (
            math.hypot(a, c),
            mirror * math.hypot(b, d),
            math.degrees(wx),
            math.degrees(wy),
            vx,
            vy,
        )

    @property
    def dimension(self) -> int:
        """Of the space that it acts on: 2 for the plane."""
        return len(self.offset)

    @property
    def contraction_factor(self) -> float:
        """The most that the map stretches any distance: its largest singular value."""
        return float(np.linalg.norm(self.matrix, 2))

    @property
    def is_similarity(self) -> bool:
        """Whether it scales all distances alike."""
        stretches = np.linalg.svd(self.matrix, compute_uv=False)
        return bool(stretches[0] - stretches[-1] <= 1e-6 * stretches[0])

    @property
    def fixed_point(self) -> Array:
        """The one point that it leaves in place. If there is not just one, a ValueError."""
        rest = np.eye(self.dimension) - self.matrix
        if np.linalg.matrix_rank(rest, tol=1e-12) < self.dimension:
            raise ValueError("the map has no single fixed point: 1 is an eigenvalue of its matrix")
        return np.linalg.solve(rest, self.offset)

    def __call__(self, points: ArrayLike) -> Array:
        """The image of a point, or of an array with a point in each row."""
        before = np.asarray(points, np.float64)
        if self.dimension == 1:
            return np.asarray(before * self.matrix[0, 0] + self.offset[0])
        if before.shape[-1:] != self.offset.shape:
            raise ValueError(
                f"points must have {counted(self.dimension, 'coordinate')}; got {before.shape}"
            )
        return np.asarray(before @ self.matrix.T + self.offset)

    def __matmul__(self, first: AffineMap) -> AffineMap:
        return AffineMap(self.matrix @ first.matrix, self(first.offset))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AffineMap) and self._numbers() == other._numbers()

    def __hash__(self) -> int:
        return hash(self._numbers())

    def __repr__(self) -> str:
        if self.dimension > _MOST_SPELLED:
            return f"<AffineMap {space(self.dimension)}, factor {self.contraction_factor:.4g}>"
        return f"AffineMap({self.matrix.tolist()}, {self.offset.tolist()})"

    def _repr_html_(self) -> str:
        facts = [("contraction factor", f"{self.contraction_factor:.4g}")]
        if self.dimension <= _MOST_SPELLED:
            with contextlib.suppress(ValueError):  # there may be none
                place = ", ".join(f"{x + 0.0:.4g}" for x in self.fixed_point)
                facts.append(("fixed point", f"({place})"))
        return display.card(formula(self.matrix, self.offset), display.table(facts))

    def _numbers(self) -> tuple[float, ...]:
        return (*self.matrix.flat, *self.offset)


def stacked(maps: tuple[AffineMap, ...] | list[AffineMap]) -> Array:
    """Maps as one array of homogeneous matrices, which compose by `@`."""
    size = maps[0].dimension
    stack = np.tile(np.eye(size + 1), (len(maps), 1, 1))
    stack[:, :size, :size], stack[:, :size, size] = (
        [f.matrix for f in maps],
        [f.offset for f in maps],
    )
    return stack


def carried(stack: Array, points: Array) -> Array:
    """The images of points under each of a stack of maps, as [map, point, coordinate]."""
    return np.asarray(points @ stack[:, :-1, :-1].transpose(0, 2, 1) + stack[:, None, :-1, -1])


def composed(outer: Array, inner: Array) -> Array:
    """Every map of one stack after every map of another, the outer ones changing slowest."""
    return np.asarray(outer[:, None] @ inner).reshape(-1, *outer.shape[1:])
