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
# A lone # heads an index, and #DIV/0! is a spreadsheet's error.
_COMMENT = r"^\s*(#(?![,;\t]|[A-Z/0#]+[!?]|N/[AV]|#+[,;\t])|//|%)|\s(#|//)\s"
_LATEX_RULE = re.compile(r"\\\\|\\hline")
QUOTED_CELL = r'(?<![^,;\t\n])"(?:[^"]|"")*"'  # which may span lines
QUOTED = r"""(?<![\w"])"(?:[^"\n]|"")*"|(?<![\w'])'[^'\n]*'(?!\w)"""
_LOOSE_NUMBER = re.compile(
    r"(?<![^][\s,;|&\"(){}])[-+−]?\.?\d[\d./]*(?:e[-+]?\d+)?%?(?![^][\s,;|&\"(){}])"
)
_NUMBERS_IN_A_ROW = re.compile(r"[\s,;|&][-+−]?\.?\d[\d./]{0,30}\"?[\s,;|&]{1,30}\"?[-+−]?\.?\d")
_LONGEST_REMARK = 10_000  # characters
_UNIT = re.compile(r'(?<=\d) ?([mckµ]?m|px|pt|in|ft|deg|°)(?=[,;\s|"]|$)')
_WORD = re.compile(r"(?!nan$|inf$)[^\W\d].*", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_table(text: str) -> tuple[list[Row], str, list[Row]]:
    """The rows that are not empty, what parts their cells, and the lines that are all comment."""
    lines, comments = _lines(text)
    lines = _without_unit(lines)
    separator = _separator(lines)
    rows = [Row(number, _cells(line, separator)) for number, line in lines]
    remarks = [Row(number, _cells(line[:_LONGEST_REMARK], separator)) for number, line in comments]
    return [row for row in rows if any(row.cells)], separator, remarks


def without_comment(line: str, mark: str) -> str:
    """The pattern `mark` begins a comment, but not in quotes, nor in a label before its numbers."""
    for found in re.finditer(rf"(?P<quoted>{QUOTED})|{mark}", line):
        if found["quoted"] is None:
            before = line[: found.start()]
            is_label = before.strip() and len(numbers_among(before)) < 2
            if is_label and _NUMBERS_IN_A_ROW.search(line, found.end()):
                return line
            return before
    return line


def numbers_among(text: str) -> list[str]:
    """Whatever the cells are. A date or a name with a digit is no number."""
    return _LOOSE_NUMBER.findall(text)


def is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.lower()) is not None


def count_numbers(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _lines(text: str) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """Without comments, rules and the brackets of code; and the lines that are all comment.

    A quoted cell may span lines.
    """
    lines, comments = [], []
    text = re.sub(QUOTED_CELL, lambda cell: cell[0].replace("\n", "\0"), text)
    number = 1
    for line in text.split("\n"):
        if found := re.search(r"(?:^|[,;\t])\s*\"?(\(\s*[\d.]+\s*\))(?! *[^\W\d])", line):
            raise ValueError(f"line {number}: if {found[1]} is negative, write it with a minus")
        plain = _LATEX_RULE.sub("", without_comment(line, _COMMENT))
        if not plain and re.match(r"\s*[#/%]", line):
            comments.append((number, line.replace("\0", " ")))
        plain = re.sub(r"\[(\d+),\]", r"\1", plain)  # R's numbers for a matrix's rows
        if re.search(r"[\[(]\s*[-+−.\d]", plain) and '"' not in plain:
            plain = re.sub(r"^[\w. ]*(=\s*[\w.]*)?(?=\(\[|\[\[)|[][()]", " ", plain).strip(",; ")
        if re.search(r"\w|[¼-¾⅐-⅞]", plain) and not re.fullmatch(r"\"?sep=.\"?\s*", plain):
            lines.append((number, plain.replace("\0", " ")))
        number += 1 + line.count("\0")
    return lines, comments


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
