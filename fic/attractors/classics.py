"""The classic systems, by name.

Their numbers are from G. Helmberg, Getting Acquainted with Fractals (2007), C. Zenkert, Dimensionen
fraktaler Schwämme (2022), and R. Deissler's Copylab manual.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fic.attractors.names import not_found
from fic.ifs_core import AffineMap, Figure, System

_THIRD, _ROOT_3 = 1 / 3, math.sqrt(3)
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_TRIANGLE = [(0, 0), (1, 0), (0.5, _ROOT_3 / 2)]
_KOCH = [(0, 0), (_THIRD, 0), (0.5, _ROOT_3 / 6), (2 / 3, 0), (1, 0)]
_TENT = [(0, 0), (0.5, 0.5), (1, 0)]


@dataclass(frozen=True)
class Classic:
    """An entry of the catalogue, with its parameters' default values."""

    name: str
    about: str
    _build: Callable[..., System] = field(repr=False)
    parameters: Mapping[str, float] = field(default_factory=dict)


def catalogue() -> list[Classic]:
    """The classic systems that `fic list` prints. `classic` builds one by its name."""
    return list(_CLASSICS)


def classic(name: str, **parameters: float) -> System:
    """The system of that name, in any letter case.

    >>> len(classic("fern").maps), round(classic("cantor-dust", s=0.25).contraction_factor, 9)
    (4, 0.25)
    """
    entry = next((entry for entry in _CLASSICS if entry.name == name.lower()), None)
    if entry is None:
        raise ValueError(not_found("system", name, [entry.name for entry in _CLASSICS]))
    for key in parameters.keys() - entry.parameters.keys():
        known = ", ".join(entry.parameters) or "none"
        raise ValueError(f"{entry.name} has no parameter {key!r}; it has {known}")
    system = entry._build(**{**entry.parameters, **parameters})
    return system.replace(name=entry.name)


def _rows(*rows: tuple[float, ...], weights: list[float] | None = None) -> System:
    return System([AffineMap([[a, b], [c, d]], [e, f]) for a, b, c, d, e, f in rows], weights)


def _towards(points: Any, ratios: Any, initiator: Figure | None = None) -> System:
    """Maps that shrink towards each point."""
    points = np.array(points, float)
    pairs = zip(points, np.broadcast_to(ratios, len(points)), strict=True)
    maps = [AffineMap(ratio * np.eye(len(point)), (1 - ratio) * point) for point, ratio in pairs]
    return System(maps, initiator=initiator)


def _gasket(kind: str, vertices: Any) -> System:
    return _towards(vertices, 0.5, Figure(kind, vertices))


def _curve(unit: tuple[float, float], *vertices: tuple[float, float]) -> System:
    return System.from_generator(np.array(vertices) * unit)


def _picture(*lines: str) -> System:
    return System.from_grid([[mark == "#" for mark in line] for line in lines])


def _ring(count: int, ratio: float, turn: float, distance: float) -> System:
    """Maps that take (½, ½) to evenly spaced points around it, the first straight above."""
    matrix = AffineMap.from_lens(ratio, ratio, turn, turn, 0, 0).matrix
    angles = 2 * np.pi * np.arange(count) / count
    centres = 0.5 + distance * np.column_stack([-np.sin(angles), np.cos(angles)])
    return System([AffineMap(matrix, centre - matrix @ [0.5, 0.5]) for centre in centres])


def _koch_island() -> System:
    sides = System.from_generator([_TRIANGLE[0], _TRIANGLE[2], _TRIANGLE[1]]).maps
    base = AffineMap.from_lens(1, 1, 180, 180, 1, 0)
    return System.from_generator(_KOCH).replace(placements=[*sides, base])


def _grass(phi: float) -> System:
    cos, sin = math.cos(math.radians(phi)), math.sin(math.radians(phi))
    bent = np.array([[cos, -sin], [sin, cos]]) @ [[0.6, 0], [0.032, 0.698]]
    return _rows(
        (0, 0, 0, 0.3, 0.5, 0.11),
        (*bent.flat, 0.5 - 0.3 * cos + 0.1 * sin, 0.3 - 0.04 * cos - 0.24 * sin),
        (0.322, -0.414, 0.278, 0.414, 0.404, 0.008),
        (0.246, 0.437, -0.223, 0.349, 0.312, 0.368),
    )


def _blossom() -> System:
    triangle = [(0.5, 0.3), (0.65, 0.6), (0.35, 0.4)]
    petals = [
        [(0.5, 0.4), (0.38, 0.45), (0.43, 0.34)],
        [(0.5, 0.45), (0.55, 0.57), (0.42, 0.5)],
        [(0.55, 0.5), (0.68, 0.5), (0.6, 0.59)],
        [(0.6, 0.5), (0.6, 0.35), (0.69, 0.45)],
        [(0.55, 0.4), (0.45, 0.33), (0.6, 0.35)],
    ]
    maps = [AffineMap.from_points(triangle, petal) for petal in petals]
    return System(maps, initiator=Figure("polygon", triangle))


def _pythagoras_tree(angle: float) -> System:
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    roof = System.from_generator([(0, 0), (cos * cos, cos * sin), (1, 0)])
    maps = [AffineMap(f.matrix, f.offset + np.array([0, 1])) for f in roof.maps]
    return System(
        maps, condensation=Figure("polygon", _SQUARE), initiator=Figure("polygon", _SQUARE)
    )


def _sponge(keep: Callable[[Any], Any]) -> System:
    """The cells of 3×3×3, kept by how many of their coordinates are the middle one."""
    return System.from_grid(keep((np.indices((3, 3, 3)) == 1).sum(axis=0)))


def _levy_surface() -> System:
    corners = np.array([(*vertex, 0) for vertex in _TRIANGLE])
    ab, bc, ca = (corners + np.roll(corners, -1, axis=0)) / 2
    peak = corners.mean(axis=0) + np.array([0, 0, math.sqrt(1 / 6)])

    def slab(a: Any, b: Any, c: Any) -> list[Any]:
        """The triangle with a point a little above it, which says which side is up."""
        normal = np.cross(b - a, c - a)
        return [a, b, c, (a + b + c) / 3 + normal / np.linalg.norm(b - a) / 20]

    a, b, c = corners
    quarters = [(a, ab, ca), (ab, b, bc), (ca, bc, c)]
    raised = [(start, stop, peak) for start, stop in itertools.pairwise([ab, bc, ca, ab])]
    maps = [AffineMap.from_points(slab(a, b, c), slab(*face)) for face in quarters + raised]
    return System(maps, initiator=Figure("solid", slab(a, b, c)))


# fmt: off
_CLASSICS = [
    Classic("cantor", "The middle thirds removed", lambda: System.from_grid([1, 0, 1])),
    Classic("cantor-dust", "Four corner squares of side s",
            lambda s: _towards(_SQUARE, s), {"s": 0.4}),
    Classic("sierpinski", "Sierpiński's triangle", lambda: _gasket("polygon", _TRIANGLE)),
    Classic("sierpinski-right", "The same with a right angle",
            lambda: _gasket("polygon", [(0, 0), (1, 0), (0, 1)])),
    Classic("carpet", "Sierpiński's carpet", lambda: _picture("###", "#.#", "###")),
    Classic("cross", "Five cells of nine, as a plus", lambda: _picture(".#.", "###", ".#.")),
    Classic("koch", "Koch's curve", lambda: System.from_generator(_KOCH)),
    Classic("koch-two", "Koch's curve from two mirrored maps",
            lambda: System.from_generator(_KOCH[::2], mirrored=[0, 1])),
    Classic("koch-island", "Three Koch curves on a triangle", _koch_island),
    Classic("koch-square", "Koch's curve with square bumps",
            lambda: _curve((_THIRD, _THIRD), (0, 0), (1, 0), (1, 1), (2, 1), (2, 0), (3, 0))),
    Classic("three-halves", "A curve of dimension 3/2", lambda: _curve(
        (0.25, 0.25), (0, 0), (1, 0), (1, 1), (2, 1), (2, 0), (2, -1), (3, -1), (3, 0), (4, 0))),
    Classic("half-square", "A curve that fills a triangle",
            lambda: _curve((0.5, 0.5), (0, 0), (1, 0), (1, 1), (1, 0), (2, 0))),
    Classic("crab", "A zigzag of four halves",
            lambda: _curve((0.25, _ROOT_3 / 4), (0, 0), (1, 1), (2, 0), (3, -1), (4, 0))),
    Classic("peano", "Peano's curve, which fills a square", lambda: _curve(
        (_THIRD, _THIRD),
        (0, 0), (1, 0), (1, 1), (2, 1), (2, 0), (1, 0), (1, -1), (2, -1), (2, 0), (3, 0))),
    Classic("dragon", "Heighway's dragon", lambda: System.from_generator(_TENT, reversed=[1])),
    Classic("levy", "Lévy's C curve", lambda: System.from_generator(_TENT)),
    Classic("short-curve", "Two halves, one turned",
            lambda: _rows((0.5, 0, 0, 0.5, 0, 0), (0, -0.5, 0.5, 0, 1, 0.5))),
    Classic("decoration", "Three similarities and a stretched copy", lambda: _rows(
        (_THIRD, 0, 0, _THIRD, _THIRD, 0), (0, -_THIRD, _THIRD, 0, _THIRD, 0),
        (0, _THIRD, -_THIRD, 0, 2 / 3, _THIRD), (_THIRD, 0, 0, 2 / 3, _THIRD, _THIRD))),
    Classic("antenna", "The decoration with its arms turned", lambda: _rows(
        (_THIRD, 0, 0, _THIRD, _THIRD, 0), (0, _THIRD, -_THIRD, 0, _THIRD, _THIRD),
        (0, -_THIRD, _THIRD, 0, 2 / 3, _THIRD), (_THIRD, 0, 0, 2 / 3, _THIRD, _THIRD))),
    Classic("flower-garden", "Two maps do not contract, yet the system does", lambda: _rows(
        (_THIRD, 0, 0, _THIRD, _THIRD, 2 / 3), (0, -_THIRD, 1, 0, _THIRD, 0),
        (0, _THIRD, -1, 0, 2 / 3, 1))),
    Classic("pentagon", "Five copies, which touch at t = 1.0319",
            lambda t: _ring(5, 0.37019 * t, 0, 0.3149), {"t": 1.0}),
    Classic("continent", "Islands that join into one at t = 1.244",
            lambda t: _ring(3, 0.4641 * t, -90, 0.2679), {"t": 1.0}),
    Classic("twig", "A twig from three maps", lambda: _rows(
        (0.387, 0.43, 0.43, -0.387, 0.176, 0.522), (0.441, -0.091, -0.009, -0.322, 0.342, 0.506),
        (-0.468, 0.02, -0.113, 0.015, 0.32, 0.4))),
    Classic("tree", "A tree from five maps", lambda: _rows(
        (0.195, -0.488, 0.344, 0.443, 0.443, 0.245), (0.462, 0.414, -0.252, 0.361, 0.251, 0.569),
        (-0.058, -0.07, 0.453, -0.111, 0.598, 0.097), (-0.035, 0.07, -0.469, -0.022, 0.488, 0.507),
        (-0.637, 0, 0, 0.501, 0.856, 0.251))),
    Classic("leaf", "A leaf from four similarities", lambda: _rows(
        (0.6, 0, 0, 0.6, 0.18, 0.36), (0.6, 0, 0, 0.6, 0.18, 0.12),
        (0.4, 0.3, -0.3, 0.4, 0.27, 0.36), (0.4, -0.3, 0.3, 0.4, 0.27, 0.09))),
    Classic("fern", "Barnsley's fern", lambda: _rows(
        (0, 0, 0, 0.16, 0, 0), (0.85, 0.04, -0.04, 0.85, 0, 1.6), (0.2, -0.26, 0.23, 0.22, 0, 1.6),
        (-0.15, 0.28, 0.26, 0.24, 0, 0.44), weights=[0.01, 0.85, 0.07, 0.07])),
    Classic("grass", "Grass that the wind bends by phi degrees", _grass, {"phi": 0.0}),
    Classic("blossom", "Five images of one triangle", _blossom),
    Classic("pythagoras-tree", "Two similarities, and a square as condensation set",
            _pythagoras_tree, {"angle": 45.0}),
    Classic("temple-window", "A Bedford–McMullen carpet",
            lambda: _picture("#####", "##.##", "#...#", "#...#")),
    Classic("menger", "Menger's sponge", lambda: _sponge(lambda middles: middles < 2)),
    Classic("tetrahedron", "Sierpiński's tetrahedron", lambda: _gasket(
        "solid", [*((*vertex, 0) for vertex in _TRIANGLE), (0.5, _ROOT_3 / 6, math.sqrt(2 / 3))])),
    Classic("snowflake-3d", "The seven cubes that Menger leaves out",
            lambda: _sponge(lambda middles: middles >= 2)),
    Classic("snowflake-3d-uneven", "The centre at 1/2, and six arms at 1/4", lambda: _towards(
        0.5 + np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]) / 2, [0.5] + [0.25] * 6)),
    Classic("levy-surface", "A triangle with ever smaller tetrahedra raised on it", _levy_surface),
]
# fmt: on
