"""The copier tab's questions. The collage tab asks about its lenses here too."""

import functools
from typing import Any

import numpy as np
from flask import Blueprint

from fic import attractors
from fic.attractors.drawing.canvas import COLOURS, INK
from fic.attractors.drawing.starts import square_around
from fic.attractors.measuring import boxes
from fic.attractors.measuring.grid_cells import boxes_met, occupied
from fic.ifs_core import AffineMap, System
from fic.lab import copying, dimensions
from fic.lab.exchange import MOST_LENSES, Ask, as_png, rows_of, uploaded
from fic.lab.samples import SAMPLES

routes = Blueprint("copier", __name__, url_prefix="/api/copier")

_MOST_SIZE, _MOST_POINTS, _MOST_PLAYED = 1600, 1 << 25, 1 << 21
_MOST_FILE_BYTES, _MOST_ENTRIES = 1 << 20, 2000
_MOST_BOXES_ACROSS = 260
_MET, _MISSED = np.array([[255, 214, 130], [255, 255, 255]], np.uint8)

Answer = dict[str, Any]


def _in_the_plane(system: System | None) -> System:
    """A system on the line is laid along the x axis."""
    if system is None or system.dimension > 2 or system.condensation or system.placements:
        raise ValueError("the lab shows only plain systems in the plane; try fic render")
    if len(system.maps) > MOST_LENSES:
        raise ValueError(f"it has {len(system.maps)} lenses, and the lab takes {MOST_LENSES}")
    if system.dimension == 2:
        return system
    maps = [AffineMap(f.matrix[0, 0] * np.eye(2), [f.offset[0], 0]) for f in system.maps]
    return System(maps, system.probabilities)


def _entry(name: str, system: System | None, error: str | None = None) -> Answer:
    if error is None:
        try:
            plane = _in_the_plane(system)
            return {"name": name, "maps": rows_of(plane), "weights": plane.probabilities.tolist()}
        except ValueError as unfit:
            error = str(unfit)
    return {"name": name, "error": error}


@functools.cache
def _classics() -> list[Answer]:
    entries = [_entry(one.name, attractors.classic(one.name)) for one in attractors.catalogue()]
    return [entry for entry in entries if "maps" in entry]


@routes.post("/catalogue")
def catalogue() -> Answer:
    colours = [f"#{bytes(rgb).hex()}" for rgb in COLOURS]
    return {"entries": _classics(), "colours": colours, "samples": list(SAMPLES)}


@routes.post("/read")
def read() -> Answer:
    data = uploaded("file")
    if len(data) > _MOST_FILE_BYTES:
        raise ValueError("a file of systems must be under 1 MB")
    entries = attractors.parse(data, Ask().text("name") or "system")[:_MOST_ENTRIES]
    if not any(entry.system for entry in entries):
        raise ValueError(entries[0].error if entries else "it holds no systems")
    return {
        "entries": [
            _entry(one.name, one.system, one.error) | {"note": one.warning} for one in entries
        ]
    }


@routes.post("/write")
def write() -> Answer:
    return {"text": attractors.to_ifs(Ask().system())}


@routes.post("/frame")
def frame() -> Answer:
    """A square around the attractor: each lens is drawn as what it makes of that."""
    low, side = square_around(Ask().system())
    return {"frame": [*low.tolist(), *(low + side).tolist()]}


@routes.post("/lens")
def lens() -> Answer:
    return {"map": rows_of(System([AffineMap.from_lens(*Ask().numbers("lens", 6))]))[0]}


@routes.post("/lenses")
def lenses() -> Answer:
    system = Ask().system()
    return {
        "lenses": [
            {"numbers": f.to_lens(), "factor": f.contraction_factor, "probability": probability}
            for f, probability in zip(system.maps, system.probabilities.tolist(), strict=True)
        ]
    }


@routes.post("/facts")
def facts() -> Answer:
    system = Ask().system()
    kind = system.stability.kind
    return {"factor": system.contraction_factor, "kind": kind, **dimensions.stated(system)}


@routes.post("/chaos")
def chaos() -> Answer:
    ask = Ask()
    picture = attractors.chaos_game(
        ask.system().replace(name="This system"),
        size=ask.whole("size", 8, _MOST_SIZE),
        style=ask.choice("style", ("set", "maps", "density")),
        points=ask.whole("points", 1, _MOST_POINTS),
        window=ask.window("window"),
    )
    return {"picture": as_png(picture), "window": ask.window("window")}


@routes.post("/game")
def game() -> Answer:
    """The chaos game with the user's probabilities, which `chaos_game` trades for even cover."""
    ask = Ask()
    system, count = ask.system().replace(name="This system"), ask.whole("points", 1, _MOST_PLAYED)
    points = attractors.chaos_points(system, count)
    # One more move, made here, tells which lens each point comes from.
    lenses = np.random.default_rng(0).choice(len(system.maps), count, p=system.probabilities)
    left, bottom, right, top = window = ask.window("window")
    per_unit = ask.whole("size", 8, _MOST_SIZE) / max(right - left, top - bottom)
    width, height = (max(round(side * per_unit), 1) for side in (right - left, top - bottom))
    picture = np.full((height + 1, width + 1, 3), 255, np.uint8)
    by_lens, dot = ask.choice("style", ("set", "maps")) == "maps", 1 + ask.flag("bold")
    for number, f in enumerate(system.maps):
        x, y = ((f(points[lenses == number]) - (left, top)) * (per_unit, -per_unit)).T
        seen = (x >= 0) & (x < width) & (y >= 0) & (y < height)
        rows, columns = y[seen].astype(int), x[seen].astype(int)
        colour = COLOURS[number % len(COLOURS)] if by_lens else INK
        for down, across in np.ndindex(dot, dot):
            picture[rows + down, columns + across] = colour
    return {"picture": as_png(picture[:-1, :-1]), "window": window}


@routes.post("/point")
def point() -> Answer:
    """One move of the chaos game, by a chosen lens or a random one."""
    ask = Ask()
    system = ask.system()
    if ask.has("lens"):
        number = ask.whole("lens", 0, len(system.maps) - 1)
    else:
        number = int(np.random.default_rng().choice(len(system.maps), p=system.probabilities))
    return {"lens": number, "point": system.maps[number](ask.numbers("point", 2)).tolist()}


@routes.post("/copy")
def copy() -> Answer:
    ask = Ask()
    name = ask.choice("start", ("triangle", "square", "drawing"))
    start = ask.strokes() if name == "drawing" else name
    job = copying.Job(ask.system(), start, ask.window("frame"), ask.whole("steps", 0, 40))
    picture = copying.draw(
        job,
        ask.window("window"),
        ask.whole("size", 8, _MOST_SIZE),
        erase=ask.flag("erase"),
        by_lens=ask.choice("style", ("set", "maps")) == "maps",
    )
    return {"picture": as_png(picture), "window": ask.window("window")}


@routes.post("/boxes")
def count_boxes() -> Answer:
    cells, corner, side = occupied(Ask().system().replace(name="This system"))
    count, longest, grids = boxes.count_cells(cells, drawn=False), max(*cells.shape, 16), []
    for across in np.rint(1 / count.sides[count.sides > 1 / _MOST_BOXES_ACROSS]).astype(int):
        met = boxes_met(cells, longest / across)
        box = side * longest / across
        grids.append(
            {
                "across": int(across),
                "count": int(met.sum()),
                "window": [*corner.tolist(), *(corner + box * np.array(met.shape)).tolist()],
                "picture": as_png(np.where(met.T[::-1, :, None], _MET, _MISSED)),
            }
        )
    return {
        "dimension": min(count.dimension, dimensions.PLANE),
        "uncertainty": count.uncertainty,
        "fittedAcross": [round(1 / share) for share in count.box_range[::-1]],
        "note": count.note,
        "across": np.rint(1 / count.sides).tolist(),
        "counts": count.counts.tolist(),
        "fitted": count.fitted.tolist(),
        "grids": grids,
    }
