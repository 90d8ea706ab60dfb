"""A table of numbers, as people type, paste or export it."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from fic.support.arrays import Array
from fic.support.plurals import counted
from fic.support.table_body import COLUMN_NAME, body_of, counts_columns, is_units
from fic.support.table_cells import GROUPING, Row, is_number, split_table
from fic.support.table_code import rows_in_code
from fic.support.text import parse_number

MAX_TABLE_CHARACTERS = 1 << 24

_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_INDEX_NAME = re.compile(r"|#|i|n|no\.?|nr\.?|id|idx|index|row|point|vertex|map|unnamed.*")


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
        coded = rows_in_code(text)
        rows, self.separator, comments = (coded, "\t", []) if coded else split_table(text)
        self.doubts: list[str] = []
        self._above, self.rows = body_of(rows, comments, self.doubts)
        self.width = (
            Counter(len(row.cells) for row in self.rows).most_common(1)[0][0] if self.rows else 0
        )
        self.names = self._names() or self._names_among_words(text)

    def _names(self) -> list[str]:
        """R and pandas print no name for the index. A row of units may follow the names."""
        fitting = [row for row in self._above[-2:] if sum(map(bool, row.cells)) > 1]
        if len(fitting) == 2 and is_units(fitting[1].cells, fitting[0].cells):
            fitting.pop()
        if not fitting:
            return []
        names = [cell.lower() for cell in fitting[-1].cells]
        if len(names) == self.width - 1 and (self.is_index(0) or not self.is_numeric(0)):
            return ["", *names]
        return names if len(names) == self.width or self.separator != " " else []

    def _names_among_words(self, text: str) -> list[str]:
        """A heading may be a comment, as from numpy.savetxt, or have spaces within its cells."""
        above = text.split("\n")[: self.rows[0].line - 1] if self.rows else []
        numeric = [place for place in range(self.width) if self.is_numeric(place)]
        for line in [line for line in above if re.search(r"\w", line)][:-3:-1]:
            words = re.findall(r"[\w/]+", re.sub(r"(?<=\w) ?[(\[][^,]*?[])]", "", line.lower()))
            known = [word for word in words if COLUMN_NAME.fullmatch(word)]
            if len(set(known)) < max(len(known), 2):
                continue
            if len(words) == self.width:
                return words
            places = numeric[1:] if len(numeric) > len(known) and self.is_index(0) else numeric
            if len(known) == len(places):
                named = dict(zip(places, known, strict=True))
                return [named.get(place, "") for place in range(self.width)]
        return []

    def turn_if(self, are_names: Callable[[list[str]], bool]) -> bool:
        """Swap rows and columns, if the rows' labels are the names that columns would have."""
        labels = [cell.lower().rstrip(":= ") for cell in self.column(0)]
        headed = int(not are_names(labels) and len(labels) > 2 and counts_columns(self.rows[0]))
        labels = labels[headed:]
        if not are_names(labels) or set(labels[:2]) <= set(self.names):
            return False
        self.rows, self.names = self.rows[headed:], []
        self.check_even()
        columns = [self.column(place) for place in range(1, self.width)]
        self.rows = [Row(self.rows[0].line, cells) for cells in columns]
        self.names, self.width = labels, len(labels)
        return True

    def column(self, place: int) -> list[str]:
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def is_numeric(self, place: int) -> bool:
        return 2 * sum(map(is_number, self.column(place))) >= len(self.rows)

    def is_index(self, place: int) -> bool:
        """Whether a column counts its rows."""
        cells = self.column(place)
        counts = [int(cell.rstrip(".")) for cell in cells if re.fullmatch(r"\d{1,9}\.?", cell)]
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
            if any(map(is_number, surplus)):
                hint = "; a number with a comma in it needs quotes" * (self.separator == ",")
                others = "its heading has" if self.names else "most rows have"
                raise ValueError(
                    f"line {line}: it has {counted(len(cells), 'cell')}, but {others} {most}{hint}"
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
                if not marks or not is_number(cell):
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
    plain = re.sub(rf"(?<=\d){GROUPING}(?=\d{{3}}\b)", "", cell.rstrip("% "))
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
