"""A list of points: a table, JSON, or pairs written one after another."""

import json
import re

import numpy as np

from fic.support.arrays import Array
from fic.support.plurals import counted
from fic.support.table import Table
from fic.support.table_code import rows_in_code
from fic.support.text import parse_number

_NO_POINTS = "it is not a picture, an SVG drawing or a list of x, y points"
_AXIS_NAMES = (
    (
        r"(.*[\W_]|pos|coord)?x([\W_\d].*|pos|coord.*)?",
        r"(.*[\W_]|pos|coord)?y([\W_\d].*|pos|coord.*)?",
    ),
    (r"lon(g|gitude)?\b.*|lng|east(ing)?\b.*", r"lat(itude)?\b.*|north(ing)?\b.*"),
    (r"rechtswert\b.*|ost(wert)?\b.*", r"hochwert\b.*|nord(wert)?\b.*"),
)
_PAIR = r"[-+.\de]+,[-+.\de]+"


def parse_points(text: str) -> tuple[Array, list[str]]:
    """A row for each point, and warnings about readings that could have gone the other way."""
    text = _without_notation(text)
    try:
        points, doubts = _from_json(text), list[str]()
    except ValueError:
        if not rows_in_code(text):
            raise
        points, doubts = None, []
    if points is None and len(rows_in_code(text)) < 2:
        points = _from_pairs(text)
    if points is None:
        table = Table(text)
        points, doubts = _from_table(table), table.doubts
    if len(points) < 2:
        raise ValueError(_NO_POINTS)
    return points, doubts


def _without_notation(text: str) -> str:
    """A point on each line, from `A(0, 0), B(1 | 0)` or from GIS's well-known text."""
    if ring := re.fullmatch(r"(?i)\s*(?:polygon|linestring)[\s(]+([^()]*)[\s)]+", text):
        return ring[1].replace("\n", " ").replace(",", "\n")
    if re.match(r"(?i)\s*(multi)?polygon[\s(]{2}", text):
        raise ValueError("it holds several rings, but a list of points is one polygon")
    named = r"(?<!\w)[^\W\d][\w']*[ =:]*\(([-+−.,;|/\d ]+)\)"
    points = re.findall(named, text)
    if len(points) > 1 and not re.sub(named, "", text).strip(" \t\n,;."):
        return "\n".join(points)
    return text


def _from_json(text: str) -> Array | None:
    """Pairs, or objects with x and y, perhaps under one key, as in GeoJSON; or two lists."""
    try:
        data = json.loads(text)
    except ValueError, RecursionError:
        return None
    while isinstance(data, dict | list):
        if isinstance(data, list):
            if len(data) != 1:
                break
            data = data[0]
        elif {"x", "y"} <= data.keys():
            axes = [
                list(one.values()) if isinstance(one, dict) else one for one in map(data.get, "xy")
            ]
            data = (
                list(zip(*axes, strict=False)) if all(isinstance(a, list) for a in axes) else None
            )
        else:
            known = [data[key] for key in ("features", "geometry", "coordinates") if key in data]
            inner = known or [one for one in data.values() if isinstance(one, list | dict)]
            data = inner[0] if len(inner) == 1 else None
    if not isinstance(data, list):
        raise ValueError(_NO_POINTS)
    if all(isinstance(one, int | float) for one in data) and len(data) % 2 == 0:
        data = np.reshape(data, (-1, 2)).tolist()
    points = []
    for number, point in enumerate(data, 1):
        if isinstance(point, dict):
            point = [{key.lower(): one for key, one in point.items()}.get(axis) for axis in "xy"]
        if not isinstance(point, list | tuple) or len(point) != 2 or None in point:
            raise ValueError(f"point {number}: a point is two numbers, x and y")
        points.append([parse_number(str(one)) for one in point])
    return np.reshape(points, (-1, 2))


def _from_pairs(text: str) -> Array | None:
    """Several points on a line, as in `0,0 1,0 0,1` or `(0, 0), (1, 0), (0, 1)`."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if not re.fullmatch(r"[-+−.,;/\d\seE()\[\]]+", text):
        return None
    counts = {len(line.split()) for line in lines}
    paired = all(re.fullmatch(rf"{_PAIR}(\s+{_PAIR})*", line) for line in lines)
    if paired and len(lines) > 1 and counts == {2} and "." not in text and "\t" not in text:
        raise ValueError(
            f"{lines[0]!r} could be two points, or one with decimal commas; put a heading "
            "`x y` above decimal commas, or write one point on each line"
        )
    bracketed = any(re.search(r"[])]\s*[,;]?\s*[\[(]", line) for line in lines)
    if not (len(lines) == 1 or bracketed or (paired and "\t" not in text and max(counts) > 1)):
        return None
    for group in re.findall(r"[\[(]([^][()]*)[])]", text) if bracketed else ():
        if len(re.findall(r"[^\s,;]+", group)) != 2:
            raise ValueError(f"a point is two numbers, x and y; got ({group[:40]})")
    numbers = [parse_number(word) for word in re.findall(r"[^][()\s,;]+", text)]
    if len(numbers) % 2:
        raise ValueError(
            f"a point is two numbers, x and y; got {counted(len(numbers), 'number')} in all"
        )
    return np.reshape(numbers, (-1, 2))


def _from_table(table: Table) -> Array:
    if not table.rows:
        raise ValueError(_NO_POINTS)
    table.turn_if(lambda labels: sorted(labels) == ["x", "y"])
    flows = not table.names and table.separator != "," and _flows(table)
    # Two rows of three could as well be points in space, so they need a heading.
    is_long = len(table.rows) == 2 and table.width > 3
    on_its_side = is_long and not table.names and table.is_numeric(0)
    if on_its_side and not (flows and table.separator == " "):
        table.doubts.append("its two rows were read as x and y; a heading would settle it")
        return table.numbers(list(range(table.width))).T
    if flows:
        table.doubts.append("its rows hold several numbers, which were read as x, y pairs in turn")
        text = " ".join(cell for row in table.rows for cell in row.cells)
        return np.reshape([parse_number(word) for word in text.split()], (-1, 2))
    points = table.numbers(_named_axes(table) or _only_two(table))
    return _without_column_numbers(_without_total(points, table), table)


def _without_total(points: Array, table: Table) -> Array:
    """The sum of three points is also the last corner of a parallelogram from the origin."""
    if len(points) < 4 or not np.allclose(points[:-1].sum(axis=0), points[-1]):
        return points
    is_unlabelled = not table.rows[-1].cells[0] and table.rows[0].cells[0]
    if not is_unlabelled and not (points[-1].all() and (len(points) > 4 or points.any(1).all())):
        return points
    table.doubts.append(f"line {table.rows[-1].line} is the sum of the others, and is left out")
    return points[:-1]


def _without_column_numbers(points: Array, table: Table) -> Array:
    """pandas heads unnamed columns 0 and 1, which could as well be a point."""
    if table.names or table.rows[0].cells != ["0", "1"] or len(points) < 4:
        return points
    if all("." in cell for cell in table.column(0)[1:]):
        table.doubts.append("its first line, 0 and 1, was taken for the columns' numbers")
        return points[1:]
    if table.separator == ",":
        table.doubts.append(
            "its first line, 0 and 1, was read as a point; if it numbers the columns, make it x,y"
        )
    return points


def _flows(table: Table) -> bool:
    even = all(len(row.cells) % 2 == 0 for row in table.rows)
    plain = all(re.fullmatch(r"[-+.\de]+", cell) for row in table.rows for cell in row.cells)
    return even and plain and table.width > 2 and not table.is_index(0)


def _named_axes(table: Table) -> list[int] | None:
    for patterns in (("x", "y"), *_AXIS_NAMES):
        found = [
            [place for place, name in enumerate(table.names) if re.fullmatch(pattern, name)]
            for pattern in patterns
        ]
        if all(found):
            if (several := max(found, key=len))[1:]:
                names = " and ".join(repr(table.names[place]) for place in several)
                raise ValueError(f"the columns {names} could each be meant; keep one x and one y")
            return [found[0][0], found[1][0]]
    return None


def _only_two(table: Table) -> list[int]:
    places = table.value_columns()
    if len(places) > 2 and len(table.rows) > 2 and table.is_index(places[0]):
        places = places[1:]
    if len(places) < 2 and table.width == 2:
        return [0, 1]  # the error will then name the cell that is no number
    if len(places) != 2:
        remedy = "; put a heading above them that names x and y" * (len(places) > 2)
        raise ValueError(
            f"line {table.rows[0].line}: a point is two numbers, x and y; got {len(places)}{remedy}"
        )
    return places
