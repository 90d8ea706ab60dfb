"""A system as a bare table of coefficients, with a map in each row."""

import re

import numpy as np

from fic.attractors.files.entry import Entry
from fic.attractors.files.fractint import entry_of_rows
from fic.ifs_core import AffineMap, System
from fic.support.arrays import Array
from fic.support.plurals import counted
from fic.support.table import Table
from fic.support.table_cells import QUOTED_CELL, is_number, without_comment

_PROBABILITY = re.compile(r"p(_?i)?|prob.*|weight.*|wahrsch.*")
_MATRIX = ("[am]_?11|xx", "[am]_?12|xy", "[am]_?21|yx", "[am]_?22|yy")
_SHIFT = ("e|[tdv]_?x|[bt]_?1|[am]_?13|x0", "f|[tdv]_?y|[bt]_?2|[am]_?23|y0")
_PLAIN = (*"abcd", *_SHIFT)
_LENS = ("r|fx", "s|fy", "theta|θ|wx", "phi|φ|ϕ|wy", *_SHIFT)
_LAYOUTS = (_PLAIN, (*_MATRIX, *_SHIFT), _LENS)
_WIDTHS = {6: (2, False), 7: (2, True), 12: (3, False), 13: (3, True)}  # dimension; whether with p


def parse(text: str, name: str) -> list[Entry]:
    """One entry, or none if the text is empty."""
    if not re.sub(r"(?m)^\s*;.*|\s", "", text):
        return []
    try:
        return [_entry(Table(_without_comments(text)), name)]
    except ValueError as error:
        return [Entry(name, 1, error=str(error))]


def _without_comments(text: str) -> str:
    """A semicolon begins a comment, as in Fractint, unless it parts cells or rows."""
    lines = text.split("\n")
    if any(len(re.findall(r";\s*\"?[-+−]?[\d.,]+\"?\s*(?=;|$)", line)) >= 5 for line in lines):
        return text
    if re.match(r"\s*([%#].*\s*)*(\w+\s*=\s*)?\[", text):  # in MATLAB it ends a row
        return text
    marked = re.sub(rf"(?m)({QUOTED_CELL})|^[ \t]*;+(?=([^\W\d])?)", _marked, text)
    lines = [without_comment(line, ";") for line in marked.split("\n")]
    return "\n".join(lines).replace("\0", "\n")


def _marked(found: re.Match[str]) -> str:
    """A quoted cell on one line, or the mark by which tables know a comment."""
    if found[1]:
        return found[1].replace("\n", "\0")
    return "#" if found[2] else "# "


def _entry(table: Table, name: str) -> Entry:
    if not table.rows:
        raise ValueError("it holds no systems, and no table of numbers")
    line = table.rows[0].line
    if table.turn_if(_are_coefficients) and len(table.rows) in _WIDTHS:
        table.doubts.append(
            "its rows are labelled as coefficients, so each column was read as a map"
        )
    named = [place for place, one in enumerate(table.names) if _PROBABILITY.fullmatch(_bare(one))]
    *empty, _ = table.rows[-1].cells
    if len(table.rows) > 2 and len(empty) >= 6 and not any(empty):
        table.rows.pop()  # the sum of the probabilities
    for layout in _LAYOUTS:
        if places := _places(table, layout):
            rows = table.numbers(places + named[:1])
            maps = [
                AffineMap.from_lens(*row[:6]) if layout is _LENS else _map(row, 2) for row in rows
            ]
            weights = rows[:, 6] if named and rows[:, 6].any() else None
            return _noted(Entry(name, line, System(maps, weights, name=name)), table)
    if not table.names and len({len(row.cells) for row in table.rows} - {7, 14}) > 1:
        return _flowing(table, name)
    places = [place for place in table.value_columns() if place not in named]
    if places and _numbers_the_rows(table, places):
        places = places[1:]
    places += named[:1]
    if len(places) not in _WIDTHS or (named and not _WIDTHS[len(places)][1]):
        return _flowing(table, name)
    (dimension, has_p), rows = _WIDTHS[len(places)], table.numbers(places)
    if table.names and not any(map(is_number, table.names)):  # pandas numbers its columns
        table.doubts.append("its headings are unknown, so the columns were read as a b c d e f p")
    if not has_p:
        system = System([_map(row, dimension) for row in rows], name=name)
        return _noted(Entry(name, line, system), table)
    if not named and len(rows) > 1 and _sums_to_one(rows[:, 0]) and not _sums_to_one(rows[:, -1]):
        table.doubts.append("p was read from the last column, though the first sums to 1")
    if table.names or table.separator != " ":
        weights = rows[:, -1] if rows[:, -1].any() else None
        system = System([_map(row, dimension) for row in rows], weights, name=name)
        return _noted(Entry(name, line, system), table)
    return _noted(entry_of_rows(name, line, rows, dimension), table)


def _are_coefficients(labels: list[str]) -> bool:
    names = [_bare(label) for label in labels if not _PROBABILITY.fullmatch(_bare(label))]
    return len(names) == 6 >= len(labels) - 1 and any(
        all(any(re.fullmatch(one, name) for name in names) for one in layout) for layout in _LAYOUTS
    )


def _bare(name: str) -> str:
    """Without a unit, or LaTeX's marks."""
    return re.sub(r"\s*[(\[].*|[$\\{}]|_\{?[ik]\}?\$?$", "", name)


def _places(table: Table, layout: tuple[str, ...]) -> list[int] | None:
    names = [_bare(name) for name in table.names]
    found = [[at for at, name in enumerate(names) if re.fullmatch(one, name)] for one in layout]
    if not all(found) or ("g" in names and "l" in names):  # a to l are a map of space
        return None
    for places in found:
        if len(places) > 1:
            raise ValueError(f"it has several columns for {names[places[0]]}; keep one")
    return [places[0] for places in found]


def _numbers_the_rows(table: Table, places: list[int]) -> bool:
    if len(places) - 1 not in _WIDTHS or not table.is_index(places[0]):
        return False
    if len(places) in _WIDTHS and table.column(places[0]) == ["0", "1"]:
        table.doubts.append("its first column, 0 and 1, was read as a; a heading would settle it")
        return False
    return True


def _flowing(table: Table, name: str) -> Entry:
    """In Fractint's early files, line breaks mean nothing."""
    widths = [len(row.cells) for row in table.rows]
    if (
        table.separator == " "
        and not table.names
        and sum(widths) % 7 == 0
        and set(widths) != {6, 7}
    ):
        numbers = [table.number(cell, row.line) for row in table.rows for cell in row.cells]
        if len(set(widths)) > 1 or widths[0] in (1, 14, 21, 28) or len(widths) == 1:
            return entry_of_rows(name, table.rows[0].line, np.reshape(numbers, (-1, 7)), 2)
    odd = [row for row in table.rows if len(row.cells) != table.width] or table.rows
    for cell in odd[0].cells if not table.names else ():
        table.number(cell, odd[0].line)
    raise ValueError(
        f"line {odd[0].line}: it has {counted(len(odd[0].cells), 'cell')}, but every map takes the "
        "same: a b c d e f and perhaps p, or in space 12 numbers and perhaps p"
    )


def _map(row: Array, dimension: int) -> AffineMap:
    matrix = row[: dimension**2].reshape(dimension, dimension)
    return AffineMap(matrix, row[dimension**2 :][:dimension])


def _sums_to_one(column: Array) -> bool:
    return bool(column.min() > 0 and abs(column.sum() - 1) < 0.02)


def _noted(entry: Entry, table: Table) -> Entry:
    warning = "; ".join(filter(None, [entry.warning, *table.doubts]))
    return Entry(entry.name, entry.line, entry.system, entry.error, warning or None)
