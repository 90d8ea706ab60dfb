"""A table of maps as columns of numbers, from a CSV file or from Python; and any file's as CSV."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fic.codec.format.file_header import unsealed
from fic.codec.maps import Maps
from fic.support.arrays import Array
from fic.support.files import File, bytes_of, is_file
from fic.support.limits import DEFAULT_MAX_PIXELS
from fic.support.table import Table
from fic.support.text import text_of

NEEDED = ("y", "x", "height", "width", "domain_y", "domain_x", "s", "o")
_OF_DOMAIN = ("domain_y", "domain_x", "domain_height", "domain_width", "isometry")
_KNOWN = ("plane", "y", "x", "height", "width", "size", *_OF_DOMAIN, "s", "o")
_EXPORTED = ("y", "x", "height", "width", *_OF_DOMAIN, "s", "o", "mean")
_SYNONYMS = {"contrast": "s", "offset": "o", "range_y": "y", "range_x": "x", "iso": "isometry"}


class Columns(NamedTuple):
    """A table's numbers by name, its blocks' types if it has them, and its rows' lines."""

    numbers: dict[str, Array]
    types: list[str]
    lines: list[int]

    def name_of(self, row: int) -> str:
        return f"row {row + 1}" + (f" (line {self.lines[row]})" if self.lines else "")


def columns_of(table: Any) -> Columns:
    """Of a file, its bytes or its text; or of records, dicts, a dict of columns or a data frame."""
    if isinstance(table, str) and ("\n" in table or "\r" in table):
        table = table.encode()
    columns = _of_text(text_of(table, "table")[0]) if is_file(table) else _of_objects(table)
    for side in ("height", "width"):
        if side not in columns.numbers:
            columns.numbers[side] = columns.numbers["size"]
    return columns


def _places(names: Iterable[object]) -> dict[str, int]:
    """Where each known column is, whatever its case, spaces or units."""
    places: dict[str, int] = {}
    for place, given in enumerate(names):
        name = re.sub(r"[\s.-]+", "_", re.sub(r"[\[(].*", "", str(given)).strip().lower())
        name = _SYNONYMS.get(name, name)
        if name in places:
            raise ValueError(f"the table has two columns for {name}")
        if name in (*_KNOWN, "type"):
            places[name] = place
        elif re.match(r"isom|plane|domain", name):
            raise ValueError(f"the column {given!r} is none of {', '.join(_KNOWN)}")
    present = {*places, *("height", "width") * ("size" in places)}
    if missing := [name for name in NEEDED if name not in present]:
        raise ValueError(
            f"the table has no column named {', '.join(missing)}; "
            f"it needs a heading with {', '.join(NEEDED)}, and may have isometry and plane"
        )
    return places


def _of_text(text: str) -> Columns:
    table = Table(text)
    if not table.rows:
        raise ValueError("the table has no rows of numbers")
    places = _places(table.names)
    types = table.column(places.pop("type")) if "type" in places else []
    for (_, cells), s in zip(table.rows, table.column(places["s"]), strict=True):
        if re.fullmatch(r"[-+]?0[.,]?0*", s):  # a flat block needs no domain
            cells += [""] * (len(table.names) - len(cells))
            for place in (places[name] for name in _OF_DOMAIN if name in places):
                cells[place] = cells[place] or "0"
    numbers = table.numbers(list(places.values()))
    for doubt in table.doubts:
        warnings.warn(doubt, stacklevel=4)
    return Columns(dict(zip(places, numbers.T, strict=True)), types, [n for n, _ in table.rows])


def _of_objects(table: Any) -> Columns:
    if isinstance(table, np.ndarray) and table.dtype.names:
        table = {name: table[name] for name in table.dtype.names}
    elif isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        table = {name: [row.get(name) for row in table] for name in names}
    if not hasattr(table, "keys"):
        raise TypeError(
            "the table must be a CSV file, an array with named fields, a list of dicts or a dict "
            f"of columns; got {type(table).__name__}"
        )
    keys = list(table.keys())
    given = {name: np.ravel(table[keys[place]]) for name, place in _places(keys).items()}
    if len({len(column) for column in given.values()}) > 1:
        raise ValueError("the table's columns differ in length")
    columns = Columns({}, [str(one) for one in given.pop("type", ())], [])
    for name, column in given.items():
        columns.numbers[name] = np.full(len(column), np.nan)
        for row, value in enumerate(column.tolist()):
            try:
                columns.numbers[name][row] = np.nan if value in (None, "") else float(value)
            except TypeError, ValueError, OverflowError:
                where = columns.name_of(row)
                raise ValueError(f"{where}: {name} is {value!r}, not a number") from None
    return columns


def to_csv(data: File, *, max_pixels: int = DEFAULT_MAX_PIXELS) -> str:
    """The maps of any `.fic` file as the text of a CSV file, with a row for each block.

    The columns are `plane`, `type`, the fields of `fic.Maps.blocks`, `soft` and `angle`. A copy's
    source stands as its domain. `from_maps` reads the table of a textbook file back.
    """
    data = bytes_of(data)
    lines = [",".join(["plane", "type", *_EXPORTED, "soft", "angle"])]
    for plane in range(unsealed(data)[0].pixel_format.channels):
        maps = Maps(data, plane=plane, max_pixels=max_pixels)
        blocks, copies, extensions = maps.blocks, maps.copies, maps.extensions
        cells = {name: _texts(blocks[name]) for name in _EXPORTED}
        cells |= {
            "soft": np.full(len(blocks), "0", object),
            "angle": np.full(len(blocks), "", object),
        }
        for family in (copies, extensions):
            for name in ("s", "o", "soft"):
                cells[name][family["block"]] = _texts(family[name] * 1)
        for name in ("y", "x", "height", "width"):
            own = copies[f"source_{name}" if name in "yx" else name]
            cells[f"domain_{name}"][copies["block"]] = _texts(own)
        slanted = extensions[~np.isnan(extensions["angle"])]
        cells["angle"][slanted["block"]] = _texts(slanted["angle"])
        lines += [
            f"{plane},{','.join(row)}" for row in zip(maps.types, *cells.values(), strict=True)
        ]
    return "\n".join(lines) + "\n"


def _texts(numbers: Array) -> Array:
    """With the fewest digits that give the same number back."""
    return np.array([str(number).removesuffix(".0") for number in numbers], object)
