"""Telling a table's own rows from its titles, comments, totals and notes.

What is passed over must not look like a row. If it does, that is an error.
"""

import re

import numpy as np

from fic.support.table_cells import Row, count_numbers, is_number, numbers_among
from fic.support.text import parse_number

_NOT_A_VALUE = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|null|#\S+[!?]|#n/a")
_TOTAL = (
    r"(grand |sub-?|zwischen|ins)?"
    r"(tota(l|ls|le|al|ux)|s[uo]mm?[ae]?|gesamt\w*|razem|toplam|итого|всего|合[計计]|总计|\u03c3|∑)"
)
_STATISTIC = r"mean|average|avg|median|count|std|stdev|min(imum)?|max(imum)?"
_MOST_CHECKED = 100  # totals, since each check reads the whole table
COLUMN_NAME = re.compile(
    r"[a-fprsxyz]|[xyz][\W_].*|[abmt]_?\d\d?|[td][xy]|theta|phi|prob\w*|weights?"
    r"|lon(g|gitude)?|lat(itude)?|easting|northing"
)


def body_of(rows: list[Row], comments: list[Row], doubts: list[str]) -> tuple[list[Row], list[Row]]:
    """The rows above the table, and the table's own. Warnings are added to `doubts`."""
    first = next((at for at, row in enumerate(rows) if _is_data(row, rows, at)), len(rows))
    first = _first_row_of_numbers(rows, first)
    above, body = rows[:first], rows[first:]
    body = _with_marked_rows(body, comments, doubts)
    return above, _without_footer(body, above, doubts)


def counts_columns(row: Row) -> bool:
    """As the headings `0 1 2` and `set 1, set 2, set 3` do."""
    numbers = numbers_among(" ".join(row.cells))
    counts = ([str(n + start) for n in range(len(numbers))] for start in (0, 1))
    return len(numbers) > 1 and numbers in counts


def _usual_count(rows: list[Row]) -> int:
    return int(np.median([count_numbers(row.cells) for row in rows[:200]]))


def _could_be_a_row(row: Row, usual: int, width: int) -> bool:
    """Whether it has over half of a row's numbers, or as many cells with digits."""
    count = len(numbers_among(" ".join(cell for cell in row.cells if not is_number(cell))))
    count += count_numbers(row.cells)
    begun = sum(re.search(r"(?<![\w{])\d", cell) is not None for cell in row.cells)
    is_prose = len(re.findall(r"[^\W\d_]{2,}", " ".join(row.cells))) > min(count, 2)
    if count >= max(usual / 2, 3) and not (is_prose and count < min(usual - 1, 6)):
        return True
    if len(row.cells) == width:
        return begun >= max(usual / 2, 2)
    return len(row.cells) > 2 and count_numbers(row.cells[1:]) == len(row.cells) - 1


def _first_row_of_numbers(rows: list[Row], first: int) -> int:
    """A first row that is short or mistyped is no title. Once in the table, it is refused."""
    if first == len(rows):
        return first
    usual, width = _usual_count(rows[first:]), len(rows[first].cells)
    headings = [at for at, row in enumerate(rows[:first]) if _names_columns(row)]
    for at, row in enumerate(rows[:first]):
        if counts_columns(row):
            continue
        if headings and at <= headings[-1]:
            if count_numbers(row.cells) >= max(usual, 6):
                return at
        elif _could_be_a_row(row, usual, width) or (headings and count_numbers(row.cells[1:])):
            return at
    return first


def _names_columns(row: Row) -> bool:
    return sum(COLUMN_NAME.fullmatch(cell.lower()) is not None for cell in row.cells) > 1


def _with_marked_rows(rows: list[Row], comments: list[Row], doubts: list[str]) -> list[Row]:
    """Spreadsheets put no quotes round a label such as `#1`, which is then no comment."""
    usual = _usual_count(rows) if rows else 2
    labelled = not rows or 2 * sum(not is_number(row.cells[0]) for row in rows) > len(rows)
    widths, marked = {len(row.cells) for row in rows}, []
    for row in comments if labelled else ():
        if count_numbers(row.cells[1:]) < usual or (rows and len(row.cells) not in widths):
            continue
        if re.match(r"#\d+(?![\d./])", row.cells[0]):
            marked.append(row)
        elif re.match(r"(#+|//|%+)( |$)", row.cells[0]):
            doubts.append(f"line {row.line} was left out as a comment, though it looks like a row")
        elif rows:
            raise ValueError(
                f"line {row.line}: {row.cells[0][:40]!r} could be a label, or begin a comment; "
                "put a label in quotes, or a space after a comment's mark"
            )
    return sorted(rows + marked) if marked else rows


def _is_data(row: Row, rows: list[Row], place: int) -> bool:
    """A title may hold a number, and pandas names its columns 0, 1, 2 ..."""
    cells, after = row.cells, rows[place + 1 : place + 4]
    count = count_numbers(cells)
    if count == 0:
        return all(_NOT_A_VALUE.fullmatch(cell.lower()) for cell in cells)
    if not after:
        return True
    numbered = cells[1:] == [str(n) for n in range(len(cells) - 1)]
    if numbered and not cells[0] and len(cells) > 2:
        return False
    if [str(n) for n in range(len(cells))] == cells and (
        len(after[0].cells) == len(cells) + 1 or len(cells) > 5
    ):
        return False
    usual = max(count_numbers(one.cells) for one in after)
    heading_follows = any(not count_numbers(one.cells) and len(one.cells) > 1 for one in after[:2])
    if heading_follows and count < len(cells) and place < 20:
        return False
    if count == len(cells):
        return not (count == 1 and cells[0] == str(len(rows) - place - 1))  # a count of the rows
    if count == 1 and usual > 2 and any(re.match(r"[^\W\d]{4}", cell) for cell in cells):
        return False
    return count >= usual or any(len(one.cells) == len(cells) for one in after[:1])


def is_units(cells: list[str], above: list[str]) -> bool:
    unit = r"|[\[(].*[\])]|[mckµ]?m|px|in|ft|deg|-|%"
    return len(cells) <= len(above) and all(re.fullmatch(unit, cell.lower()) for cell in cells)


def _without_footer(rows: list[Row], above: list[Row], doubts: list[str]) -> list[Row]:
    """Nor the heading, where pages or pasted pieces repeat it."""
    headings = [row.cells for row in above]
    rows = [row for row in rows if row.cells not in headings]
    if not rows:
        return rows
    usual, width = _usual_count(rows), len(rows[0].cells)
    while rows and not count_numbers(rows[-1].cells):
        if all(_NOT_A_VALUE.fullmatch(cell.lower()) for cell in rows[-1].cells):
            break
        if _could_be_a_row(rows[-1], usual, width):
            break
        rows.pop()
    totals = {row.line for row in rows if _label_like(_TOTAL, row)}
    if 2 * len(totals) < len(rows):
        for row in [row for row in rows if row.line in totals][:_MOST_CHECKED]:
            if label := _label_like(_TOTAL, row):
                _check_summary(row, label, rows)
        rows = [row for row in rows if not (row.line in totals and _label_like(_TOTAL, row))]
    while len(rows) > 2:
        if label := _label_like(rf"{_STATISTIC}|{_TOTAL}\W.*", rows[-1]):
            if label.lower().startswith(("min", "max")) and not _repeats_values(rows):
                break
            _check_summary(rows[-1], label, rows)
            doubts.append(f"line {rows[-1].line}, {label!r}, was left out as a summary")
        elif not _is_note(rows[-1].cells, rows[0].cells) or _could_be_a_row(rows[-1], usual, width):
            break
        rows.pop()
    return rows


def _label_like(pattern: str, row: Row) -> str:
    """Only a row's first words count: a later note may well speak of a total."""
    label = next((cell for cell in row.cells if cell and not is_number(cell)), "")
    return label if re.fullmatch(pattern, label.strip("*:= ").casefold()) else ""


def _repeats_values(rows: list[Row]) -> bool:
    """Whether the last row's numbers all stand above it too, as a maximum's do."""
    return all(
        any(row.cells[place : place + 1] == [cell] for row in rows[:-1])
        for place, cell in enumerate(rows[-1].cells)
        if is_number(cell)
    )


def _is_note(cells: list[str], first: list[str]) -> bool:
    """Such as "5 rows" or "Exported on 3 May": words where the table has none."""
    words = sum(len(re.findall(r"[^\W\d_]{3,}", cell)) for cell in cells)
    return words > 0 and len(cells) != len(first) and not (is_number(cells[0]) and len(cells) > 2)


def _check_summary(row: Row, label: str, rows: list[Row]) -> None:
    """A full row that is labelled as a total or a mean must be one, in most of its columns."""
    others = [one for one in rows if not _label_like(rf"{_STATISTIC}|{_TOTAL}(\W.*)?", one)]
    places = [place for place, cell in enumerate(row.cells) if is_number(cell)]
    if not others or len(places) < max(_usual_count(others), 6):
        return
    before, agreeing = np.array([one.line < row.line for one in others]), 0
    for place in places:
        cells = [one.cells[place] if place < len(one.cells) else "" for one in others]
        column, value = np.array([_roughly(cell) for cell in cells]), _roughly(row.cells[place])
        summaries = [f(column) for f in (np.sum, np.mean, np.median, np.min, np.max, np.std, len)]
        summaries += [column.std() * (len(column) / max(len(column) - 1, 1)) ** 0.5]
        summaries += list(np.cumsum(column[before][::-1]))  # subtotals
        agreeing += bool(np.isclose(summaries, value, rtol=0.01, atol=0.006).any())
    if agreeing < 0.8 * len(places):
        raise ValueError(
            f"line {row.line}: it is labelled {label!r}, but does not sum up the other rows; "
            "rename it or delete it"
        )


def _roughly(cell: str) -> float:
    try:
        return parse_number(cell.rstrip("% ").replace(",", ".")) / (100 if "%" in cell else 1)
    except ValueError:
        return 0
