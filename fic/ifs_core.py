"""Banach's fixed-point iteration and its bounds, for any contraction on any metric space."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

Point = TypeVar("Point")


@dataclass(frozen=True)
class Step(Generic[Point]):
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


@dataclass(frozen=True)
class Contraction(Generic[Point]):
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
