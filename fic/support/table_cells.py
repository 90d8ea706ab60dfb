"""Cutting the text of a table into rows and cells."""

import csv
import itertools
import re
from typing import NamedTuple

import numpy as np

_SEPARATORS = ("\t", ";", "|", "&", ",", " ")
GROUPING = "[ '’\u00a0\u202f\u2009]"  # noqa: RUF001
_NUMERIC = re.compile(
    rf"[-+−]?(?:[.,]?\d(?:[\d.,/]|{GROUPING}\d{{3}}\b)*(?:e[-+]?\d+)?|[¼-¾⅐-⅞])\s*%?"
)
# Comments and LaTeX's rules. A lone # heads an index, and #DIV/0! is a spreadsheet's error.
_MARKUP = re.compile(
    r"^\s*(#(?![,;\t]|[A-Z/0#]+[!?]|N/[AV]|#+[,;\t])|//|%).*|\s(#|//)\s.*|\\\\|\\hline"
)
_UNIT = re.compile(r'(?<=\d) ?([mckµ]?m|px|pt|in|ft|deg|°)(?=[,;\s|"]|$)')
_WORD = re.compile(r"(?!nan$|inf$)[^\W\d].*", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_table(text: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and what parts their cells."""
    lines = _without_unit(_lines(text))
    separator = _separator(lines)
    rows = [Row(number, _cells(line, separator)) for number, line in lines]
    return [row for row in rows if any(row.cells)], separator


def is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.lower()) is not None


def count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _lines(text: str) -> list[tuple[int, str]]:
    """Without comments, rules, and the brackets of code. A quoted cell may span lines."""
    lines = []
    text = re.sub(r'(?<![^,;\t\n])"(?:[^"]|"")*"', lambda cell: cell[0].replace("\n", "\0"), text)
    number = 1
    for line in text.split("\n"):
        if found := re.search(r"(?:^|[,;\t])\s*\"?(\(\s*[\d.]+\s*\))", line):
            raise ValueError(f"line {number}: if {found[1]} is negative, write it with a minus")
        plain = _MARKUP.sub("", line)
        plain = re.sub(r"\[(\d+),\]", r"\1", plain)  # R's numbers for a matrix's rows
        if re.search(r"[\[(]\s*[-+−.\d]", plain) and '"' not in plain:
            plain = re.sub(r"^[\w. ]*(=\s*[\w.]*)?(?=\(\[|\[\[)|[][()]", " ", plain).strip(",; ")
        if re.search(r"\w|[¼-¾⅐-⅞]", plain) and not re.fullmatch(r"\"?sep=.\"?\s*", plain):
            lines.append((number, plain.replace("\0", " ")))
        number += 1 + line.count("\0")
    return lines


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|[^\s"]+', line)
        cells = [cell if re.fullmatch(r".*\d,\d+", cell) else cell.strip(",;") for cell in cells]
        cells = _with_words_joined(cells)
    else:
        line = line.strip().strip("|") if separator == "|" else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        if len(cells) == 1 and line.startswith('"') and separator in cells[0]:  # quoted whole
            cells = next(csv.reader(cells, delimiter=separator, skipinitialspace=True))
    cells = [re.sub(r'^="?|[\u200b]', "", cell.strip()).strip("\"' \u00a0") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[tuple[int, str]]) -> str:
    """The first that parts the most lines into several numbers."""
    sample = [line for _, line in lines[:200]]

    def score(separator: str) -> int:
        rows = (_cells(line, separator) for line in sample)
        numbers = [(count_numbers(row), sum(map(_has_loose_numbers, row))) for row in rows]
        return sum(count > 1 and not loose for count, loose in numbers)

    try:
        scores = [score(separator) for separator in _SEPARATORS]
    except csv.Error as error:
        raise ValueError(f"it is no table: {error}") from None
    if not max(scores):  # so that the error will name a cell, and not a whole line
        return max(_SEPARATORS, key=lambda one: sum(one in line for line in sample))
    return _SEPARATORS[int(np.argmax(scores))]


def _has_loose_numbers(cell: str) -> bool:
    return not is_number(cell) and bool(re.fullmatch(r"[-+\d.,]+[\s;|&]+[-+\d.,\s;|&]+", cell))


def _without_unit(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Mixed units are left in, to be refused."""
    units = [unit for _, line in lines for unit in _UNIT.findall(line)]
    if len(set(units)) != 1 or len(units) < len(lines):
        return lines
    return [(number, _UNIT.sub("", line)) for number, line in lines]


def _with_words_joined(cells: list[str]) -> list[str]:
    """Between spaces, a label of several words is still one cell."""
    if count_numbers(cells) < 2:
        return cells
    joined = cells[:1]
    for before, cell in itertools.pairwise(cells):
        if _WORD.fullmatch(before) and _WORD.fullmatch(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
