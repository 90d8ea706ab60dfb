"""Tables that are written as code: JSON, nested lists, or `name = value` pairs."""

import bisect
import json
import re
from collections.abc import Callable

from fic.support.table_cells import QUOTED, Row, is_number

_LineAt = Callable[[int], int]

_COMMENT = re.compile(rf"(?m)(?P<quoted>{QUOTED})|(^|[ \t])(#|//|%(?=[ \t]*[^\W\d])).*")
_MATRIX = re.compile(
    r"\s*(?:[\w.]+\s*(?::?=|<-)\s*)?(?:[\w.]+\()?"
    r"([\[({][][(){}\s\d.,;/eE+−-]*[]})])(?:,\s*dtype=[\w.]+\))?[;\s]*"
)
_ASSIGNMENT = re.compile(
    r"""(?<!\w)([^\W\d]\w*)["']?[ \t]*[:=][ \t]*["']?(?!\w+ *[:=])((?:[^][\s,;{}()"']|,(?=\d))+)"""
)


def rows_in_code(text: str) -> list[Row]:
    """Empty, if the text is none of these. A heading, if there is one, comes first."""
    text = re.sub(_COMMENT, lambda found: found["quoted"] or "", text)
    ends = [found.start() for found in re.finditer("\n", text)]

    def line_at(place: int) -> int:
        return bisect.bisect_left(ends, place) + 1

    return _of_json(text) or _of_matrix(text, line_at) or _of_assignments(text, line_at)


def _of_json(text: str) -> list[Row]:
    """The layouts by columns. Lists of rows and of records read like any other code."""
    try:
        data = json.loads(text)
    except ValueError, RecursionError:
        return []
    if not isinstance(data, dict) or len(data) < 2:
        return []
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        rows = [data["columns"], *data["data"]]
    elif all(isinstance(one, list) for one in data.values()):
        rows = [[name, *one] for name, one in data.items()]
    elif all(isinstance(one, dict) and all(map(str.isdigit, one)) for one in data.values()):
        labels = next(iter(data.values()))
        rows = [list(data), *([one.get(label) for one in data.values()] for label in labels)]
    else:
        return []
    if not all(isinstance(row, list) and row for row in rows):
        return []
    return [Row(1, [str(cell) for cell in row]) for row in rows]


def _of_matrix(text: str, line_at: _LineAt) -> list[Row]:
    """A row is an inner list or, as in MATLAB, ends at a semicolon or with its line."""
    if not (matrix := _MATRIX.fullmatch(text)):
        return []
    nested = re.match(r".\s*[\[({]", matrix[1]) is not None
    rows, depth, is_open, is_over = list[Row](), 0, False, False
    for token in re.finditer(r"[][(){};\n]|[^][(){}\s,;]+", matrix[1]):
        if token[0] in "[({":
            if is_over:  # several lists, such as a point on each line
                return []
            depth += 1
        elif token[0] in "])}":
            depth -= 1
            is_open, is_over = is_open and depth > 1, depth <= 0
        elif token[0] in ";\n":
            is_open &= nested
        else:
            if not is_open:
                rows.append(Row(line_at(matrix.start(1) + token.start()), []))
            rows[-1].cells.append(token[0])
            is_open = True
    return rows


def _without_pairs(quoted: re.Match[str]) -> str:
    """A label may hold what looks like `name = value`. The places in the text must not move."""
    is_value = re.search(r"[:=] ?$", quoted.string[max(quoted.start() - 2, 0) : quoted.start()])
    return re.sub("[:=]", "_", quoted[0]) if is_value else quoted[0]


def _of_assignments(text: str, line_at: _LineAt) -> list[Row]:
    """A record ends where a name comes again."""
    text = re.sub(QUOTED, _without_pairs, text)
    rest = re.sub(r'"[^"\n]*"', "", _ASSIGNMENT.sub("", text))
    if re.search(r"(?<![\w.])\d[\d.]*[ \t,;|&]+[-+−]?\.?\d", rest):  # a plain table, with notes
        return []
    records: list[tuple[int, dict[str, str]]] = []
    for found in _ASSIGNMENT.finditer(text):
        if not records or found[1] in records[-1][1]:
            records.append((line_at(found.start()), {}))
        records[-1][1][found[1]] = found[2]
    if len(records) < 2:
        return []
    later = {name for _, record in records[1:] for name in record}
    names = [name for name in records[0][1] if name in later]
    if sum(any(is_number(one.get(name, "")) for _, one in records) for name in names) < 2:
        return []
    rows = [Row(line, [record.get(name, "") for name in names]) for line, record in records]
    return [Row(rows[0].line, names), *rows]
