"""The first steps of the copier as exact geometry: SVG, STL and OpenSCAD."""

import json
import struct
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from fic.attractors.drawing.camera import DEFAULT_SIZE, DEFAULT_VIEW, bar_rows, placements_of
from fic.attractors.drawing.canvas import label_count
from fic.attractors.drawing.copying import Plan
from fic.attractors.drawing.look import Colour, Look, Palette
from fic.attractors.drawing.starts import start_figure
from fic.geometry.affine import carried, composed, stacked
from fic.geometry.figure import Figure, faces
from fic.ifs_core import System
from fic.support.arrays import Array
from fic.support.colours import hex_code

_USUAL_COPIES = 2000
_MOST_SVG_VERTICES = 1_000_000
_MOST_TRIANGLES = 5_000_000
_HAIRLINE = 'stroke-width="0.4"'  # keeps a flattened copy visible
_WELD = 1e-4  # copies that only touch would be left apart by rounding
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


class _Layer(NamedTuple):
    """Copies of a figure, with the number of each one's outermost map."""

    figure: Figure
    maps: Array
    labels: Array


def _depth(system: System, steps: int | None, weight: int = 0, most: int = 1) -> int:
    """The depth asked for, if its copies of `weight` each are not too many; or a usual one."""
    count = len(system.maps)
    if steps is None:
        return max(1, int(np.log(_USUAL_COPIES) / np.log(max(count, 2))))
    deepest = max(n for n in range(101) if n == 0 or weight * count**n <= most)
    if not 0 <= steps <= deepest:
        why = f" here: each has {count} times the parts" * (count > 1)
        raise ValueError(f"steps must be from 0 to {deepest}{why}")
    return steps


def _layers(system: System, start: Figure, steps: int) -> Iterator[_Layer]:
    maps, placements = stacked(system.maps), placements_of(system)
    copies = np.eye(system.dimension + 1)[None]
    for depth in range(steps + 1):
        if figure := start if depth == steps else system.condensation:
            labels = np.arange(len(copies)) * len(maps) // len(copies)
            labels += len(maps) * (depth == 0 < steps)
            yield _Layer(figure, composed(placements, copies), np.tile(labels, len(placements)))
        copies = composed(maps, copies) if depth < steps else copies


def to_svg(
    system: System,
    steps: int | None = None,
    *,
    start: str | Figure | None = None,
    erase: bool = True,
    size: int = DEFAULT_SIZE,
    style: str = "set",
    ink: Colour | None = None,
    background: Colour | None = None,
    palette: Palette | None = None,
    line_width: float | None = None,
    crop: bool = False,
) -> str:
    """`copier` as an SVG drawing, by default at the last step with at most 2000 copies."""
    if system.dimension > 2 or style == "density":
        raise ValueError("SVG shows the copier on the line or in the plane, as a set or by maps")
    look = Look(ink, background, palette, line_width, crop)
    figure, by_step = start_figure(system, start), style == "set" and not erase
    steps = _depth(system, steps, len(figure.vertices), _MOST_SVG_VERTICES)
    colours = look.step_colours(steps) if by_step else look.colours(style, 2, label_count(system))
    camera = Plan(system, figure, steps, size, DEFAULT_VIEW).camera(look, last_only=erase)
    shown = [steps] if erase else range(steps + 1)
    width, height = camera.width, camera.height
    round_pen = 'stroke-linecap="round" stroke-linejoin="round"'
    pens = [f'stroke-width="{line_width or max(size / 600, 1):.2f}" {round_pen}'] * len(shown)
    if system.dimension == 1:
        height, middles, thickness = bar_rows(camera, look, len(shown), len(shown))
        pens = [
            f'stroke-width="{thickness:.2f}" transform="translate(0 {middle - size / 2:.2f})"'
            for middle in middles
        ]
    title = escape("".join(filter(str.isprintable, system.name)))
    fill = "white" if background is None else hex_code(look.paper)
    paper = "" if look.transparent else f'<rect width="100%" height="100%" fill="{fill}"/>'
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}">',
        f"<title>{title}</title>{paper}",
    ]
    for step, pen in zip(shown, pens, strict=True):
        edge = pen if line_width else _HAIRLINE
        for part, maps, labels in _layers(system, figure, step):
            outlines = camera.project(carried(maps, part.vertices))[..., :2]
            for outline, label in zip(outlines, labels, strict=True):
                colour = hex_code(colours[(step if by_step else label) % len(colours)])
                lines.append(_path(part.kind, outline, colour, pen, edge))
    return "\n".join([*lines, "</svg>\n"])


def _path(kind: str, outline: Array, colour: str, pen: str, edge: str) -> str:
    pairs = [f"{x:.2f} {y:.2f}" for x, y in outline.tolist()]
    if kind == "polygon":
        return f'<path d="M{"L".join(pairs)}Z" fill="{colour}" stroke="{colour}" {edge}/>'
    steps = "L".join(pairs) if kind == "polyline" else "h0M".join(pairs) + "h0"
    return f'<path d="M{steps}" fill="none" stroke="{colour}" {pen}/>'


def _solid_start(system: System, start: str | Figure | None) -> Figure:
    if system.dimension != 3:
        raise ValueError(f"a mesh needs 3 dimensions; this system has {system.dimension}")
    figure = start_figure(system, start)
    if any(part and part.kind != "solid" for part in (figure, system.condensation)):
        raise ValueError("a mesh needs a solid as its start and as any condensation set")
    return figure


def to_stl(system: System, steps: int | None = None, *, start: str | Figure | None = None) -> bytes:
    """A binary STL mesh of a solid's copies after some steps. Each copy is a closed shell."""
    figure = _solid_start(system, start)
    steps, triangles = _depth(system, steps, len(faces(figure)), _MOST_TRIANGLES), []
    for solid, maps, _ in _layers(system, figure, steps):
        shells = carried(maps, solid.vertices)[:, faces(solid)]
        mirrored = np.linalg.det(maps) < 0
        shells[mirrored] = shells[mirrored, :, ::-1]
        triangles.append(shells.reshape(-1, 3, 3))
    corners = np.concatenate(triangles)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(corners), _FACET)
    facets["corners"] = corners
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    return struct.pack("<80sI", b"fic", len(facets)) + facets.tobytes()


def to_openscad(
    system: System, steps: int | None = None, *, start: str | Figure | None = None
) -> str:
    """An OpenSCAD program that builds the same model, with its depth as a variable."""
    figure = _solid_start(system, start)

    def rows(array: Array) -> str:
        return "[\n  " + ",\n  ".join(json.dumps(row) for row in array.round(12).tolist()) + "\n]"

    def polyhedron(solid: Figure) -> str:  # OpenSCAD wants faces clockwise from outside
        swollen = solid.vertices + _WELD * (solid.vertices - solid.vertices.mean(axis=0))
        return f"polyhedron({swollen.round(12).tolist()}, {faces(solid)[:, ::-1].tolist()});"

    added = f"\n    {polyhedron(system.condensation)}" if system.condensation else ""
    return f"""\
// {"".join(filter(str.isprintable, system.name))}
depth = {_depth(system, steps)};
maps = {rows(stacked(system.maps))};
placements = {rows(placements_of(system))};

module copies(steps) {{
  if (steps == 0) {{
    {polyhedron(figure)}
  }} else {{{added}
    for (m = maps) multmatrix(m) copies(steps - 1);
  }}
}}

for (m = placements) multmatrix(m) copies(depth);
"""
