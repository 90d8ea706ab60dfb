"""A table of numbers, as people type, paste or export it."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from fic.support.arrays import Array
from fic.support.text import parse_number

MAX_TABLE_CHARACTERS = 1 << 24

_SEPARATORS = ("\t", ";", "|", "&", ",", " ")
_GROUPING = "[ '’\u00a0\u202f\u2009]"  # noqa: RUF001
_NUMERIC = re.compile(
    rf"[-+−]?(?:[.,]?\d(?:[\d.,/]|{_GROUPING}\d{{3}}\b)*(?:e[-+]?\d+)?|[¼-¾⅐-⅞])\s*%?"
)
_NOT_A_VALUE = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|null|#\S+[!?]|#n/a")
_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SUMMARY = re.compile(
    r"\b(totals?|sub-?total|sum|summe|gesamt|mean|average|median|count|min|max)\b|Σ", re.IGNORECASE
)
# Comments and LaTeX's rules. A lone # heads an index, and #DIV/0! is a spreadsheet's error.
_MARKUP = re.compile(
    r"^\s*(#(?![,;\t]|[A-Z/0#]+[!?]|N/[AV]|#+[,;\t])|//|%).*|\s(#|//)\s.*|\\\\|\\hline"
)
_INDEX_NAME = re.compile(r"|#|i|n|no\.?|nr\.?|id|idx|index|row|point|vertex|map|unnamed.*")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The rows of numbers, under the heading that stands just above them, if one does.

    Titles, units, notes, rules and rows of totals are passed over.

    Attributes:
        names: The heading's cells in lower case, one for each column; empty if there is none.
        doubts: Warnings, about readings that could have gone the other way.
    """

    def __init__(self, text: str) -> None:
        if len(text) > MAX_TABLE_CHARACTERS:
            raise ValueError(f"a table can have at most {MAX_TABLE_CHARACTERS} characters")
        lines = _lines(text)
        self.separator = _separator(lines)
        rows = [Row(number, _cells(line, self.separator)) for number, line in lines]
        rows = [row for row in rows if any(row.cells)]
        self.doubts: list[str] = []
        first = next((at for at, row in enumerate(rows) if _is_data(row, rows, at)), len(rows))
        self._above = rows[:first]
        self.rows = _without_footer(rows[first:], self._above)
        self.width = (
            Counter(len(row.cells) for row in self.rows).most_common(1)[0][0] if self.rows else 0
        )
        self.names = self._names()

    def _names(self) -> list[str]:
        """R and pandas print no name for the index. A row of units may follow the names."""
        fitting = [row for row in self._above[-2:] if sum(map(bool, row.cells)) > 1]
        if len(fitting) == 2 and _is_units(fitting[1].cells, fitting[0].cells):
            fitting.pop()
        if not fitting:
            return []
        names = [cell.lower() for cell in fitting[-1].cells]
        if len(names) == self.width - 1 and (self.is_index(0) or not self.is_numeric(0)):
            return ["", *names]
        return names if len(names) == self.width or self.separator != " " else []

    def turn_if_rows_are(self, *headings: str) -> bool:
        """Swap rows and columns, if the rows' labels are the letters of one of the `headings`."""
        labels = [cell.lower().rstrip(":=") for cell in self.column(0)]
        if sorted(labels) not in map(sorted, headings) or set(labels[:2]) <= set(self.names):
            return False
        self.check_even()
        columns = [self.column(place) for place in range(1, self.width)]
        self.rows = [Row(self.rows[0].line, cells) for cells in columns]
        self.names, self.width = labels, len(labels)
        return True

    def column(self, place: int) -> list[str]:
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def is_numeric(self, place: int) -> bool:
        return 2 * sum(map(_is_number, self.column(place))) >= len(self.rows)

    def is_index(self, place: int) -> bool:
        """Whether a column counts its rows."""
        cells = self.column(place)
        counts = [int(cell) for cell in cells if re.fullmatch(r"\d{1,9}", cell)]
        return len(counts) == len(cells) > 1 and bool((np.diff(counts) == 1).all())

    def value_columns(self) -> list[int]:
        """Those with numbers, but for any whose heading says that it numbers the rows."""
        places = [place for place in range(self.width) if self.is_numeric(place)]
        if len(self.names) != self.width or not any(self.names[place] for place in places):
            return places
        return [place for place in places if not _INDEX_NAME.fullmatch(self.names[place])]

    def check_even(self) -> None:
        """A row that is longer than the others has most likely been split at a decimal comma."""
        most = len(self.names) or self.width
        for line, cells in self.rows:
            surplus = cells[most:]
            if any(map(_is_number, surplus)):
                hint = "; a number with a comma in it needs quotes" * (self.separator == ",")
                others = "its heading has" if self.names else "most rows have"
                raise ValueError(
                    f"line {line}: it has {len(cells)} cells, but {others} {most}{hint}"
                )

    def numbers(self, places: list[int]) -> Array:
        """A row for each of `rows`."""
        self.check_even()
        columns = [self.column(place) for place in places]
        mark = self._mark_in(columns)
        return np.array(
            [
                [_number(cell, mark, row.line) for cell in cells]
                for row, *cells in zip(self.rows, *columns, strict=True)
            ]
        ).reshape(-1, len(places))

    def number(self, cell: str, line: int) -> float:
        """One cell on its own, with a decimal point."""
        return _number(cell, ".", line)

    def _mark_in(self, columns: list[list[str]]) -> str:
        """The decimal mark: 1,200 and 1.200 can be read either way, but 0,5 and 1,200.5 cannot."""
        sure: dict[str, str] = {}
        unsure: dict[str, str] = {}
        for column in columns:
            for row, cell in zip(self.rows, column, strict=True):
                marks = re.findall("[.,]", cell)
                if not marks or not _is_number(cell):
                    continue
                last, where = marks[-1], f"line {row.line}: {cell!r}"
                if not _GROUPED[last].fullmatch(cell.rstrip("% ")):
                    sure.setdefault(last, where)
                elif len(marks) > 1:
                    sure.setdefault(_other(last), where)
                else:
                    unsure.setdefault(last, where)
        if len(sure) == 2:
            raise ValueError(
                f"{sure[',']} has a decimal comma, but {sure['.']} a point; use one throughout"
            )
        if sure or not unsure:
            return next(iter(sure), ".")
        if self.separator == "," or (self.separator != ";" and "," not in unsure):
            return "."
        if self.separator == ";" and "." not in unsure:
            self.doubts.append(f"{unsure[',']} was read with a decimal comma")
            return ","
        raise ValueError(
            f"{next(iter(unsure.values()))} could be thousands or decimals; "
            "save the table without thousands separators"
        )


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _number(cell: str, mark: str, line: int) -> float:
    plain = re.sub(rf"(?<=\d){_GROUPING}(?=\d{{3}}\b)", "", cell.rstrip("% "))
    whole = plain.partition(mark)[0]
    if _GROUPED[_other(mark)].fullmatch(whole):
        plain = plain.replace(whole, whole.replace(_other(mark), ""), 1)
    try:
        if not cell:
            raise ValueError("a number is missing")
        return parse_number(plain.replace(mark, ".")) / (100 if cell.endswith("%") else 1)
    except ValueError as error:
        reason = f"{cell[:40]!r} is not a number" if cell else error
        raise ValueError(f"line {line}: {reason}") from None


def _is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.lower()) is not None


def _count_numbers(cells: list[str]) -> int:
    return sum(map(_is_number, cells))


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
        elif not lines and re.match(r"\s*#\s*[xa]\W+[yb]\b", line, re.IGNORECASE):
            lines.append((number, line.lstrip("# ")))  # numpy.savetxt's heading
        number += 1 + line.count("\0")
    return lines


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.findall(r'"[^"]*"|[^\s"]+', line)
        cells = [cell if re.fullmatch(r".*\d,\d+", cell) else cell.strip(",;") for cell in cells]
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
        numbers = [(_count_numbers(row), sum(map(_has_loose_numbers, row))) for row in rows]
        return sum(count > 1 and not loose for count, loose in numbers)

    try:
        scores = [score(separator) for separator in _SEPARATORS]
    except csv.Error as error:
        raise ValueError(f"it is no table: {error}") from None
    if not max(scores):  # so that the error will name a cell, and not a whole line
        return max(_SEPARATORS, key=lambda one: sum(one in line for line in sample))
    return _SEPARATORS[int(np.argmax(scores))]


def _has_loose_numbers(cell: str) -> bool:
    return not _is_number(cell) and bool(re.fullmatch(r"[-+\d.,]+[\s;|&]+[-+\d.,\s;|&]+", cell))


def _is_data(row: Row, rows: list[Row], place: int) -> bool:
    """A title may hold a number, and pandas names its columns 0, 1, 2 ..."""
    cells, after = row.cells, rows[place + 1 : place + 4]
    count = _count_numbers(cells)
    if count == 0:
        return all(_NOT_A_VALUE.fullmatch(cell.lower()) for cell in cells)
    if not after:
        return True
    numbered = cells[1:] == [str(n) for n in range(len(cells) - 1)]
    if numbered and not cells[0] and len(cells) > 2:
        return False
    if [str(n) for n in range(len(cells))] == cells and len(after[0].cells) == len(cells) + 1:
        return False
    usual = max(_count_numbers(one.cells) for one in after)
    heading_follows = any(not _count_numbers(one.cells) and len(one.cells) > 1 for one in after[:2])
    if heading_follows and count < len(cells) and place < 20:
        return False
    if count == len(cells):
        return not (count == 1 and cells[0] == str(len(rows) - place - 1))  # a count of the rows
    return count >= usual or any(len(one.cells) == len(cells) for one in after[:1])


def _is_units(cells: list[str], above: list[str]) -> bool:
    unit = r"|[\[(].*[\])]|[mckµ]?m|px|in|ft|deg|-|%"
    return len(cells) <= len(above) and all(re.fullmatch(unit, cell.lower()) for cell in cells)


def _without_footer(rows: list[Row], above: list[Row]) -> list[Row]:
    """Nor the heading, where pages or pasted pieces repeat it."""
    headings = [row.cells for row in above]
    rows = [row for row in rows if row.cells not in headings]
    while rows and not _count_numbers(rows[-1].cells):
        if all(_NOT_A_VALUE.fullmatch(cell.lower()) for cell in rows[-1].cells):
            break
        rows.pop()
    labelled = [row for row in rows if _SUMMARY.search(" ".join(row.cells))]
    if 2 * len(labelled) < len(rows):
        rows = [row for row in rows if row not in labelled]
    while len(rows) > 2 and _is_note(rows[-1].cells, rows[0].cells):
        rows.pop()
    return rows


def _is_note(cells: list[str], first: list[str]) -> bool:
    """Such as "5 rows" or "Exported on 3 May": words where the table has none."""
    words = sum(len(re.findall(r"[^\W\d_]{3,}", cell)) for cell in cells)
    return words > 0 and len(cells) != len(first) and not (_is_number(cells[0]) and len(cells) > 2)
