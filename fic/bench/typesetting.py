"""Tables in plain text, Markdown and LaTeX. Names stay text in each."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_LATEX |= {"[": "{[}", "*": "{*}"} | {character: "\\" + character for character in "&%$#_{}"}
# Without packages, any other character stops LaTeX. It is given by its number.
_UNKNOWN_TO_LATEX = re.compile(
    "[^ -~À-ÏÑ-Ýß-ïñ-ýÿĆ-ďĚěŁ-ńŇňŐ-œŘ-ťŮ-űŹ-ž\u2013\u2014\u2018\u2019\u201c\u201d]"
)

# What a page of LaTeX's article class holds. A column's margins are as wide as three letters.
_PAGE_ROWS, _PAGE_LETTERS, _MARGINS = 30, 74, 3


class Table(NamedTuple):
    """The first row is the heading, and the first column names the rows. `foot` is a last row."""

    title: str
    rows: list[list[str]]
    foot: list[str]
    notes: list[str]


def as_lines(tables: list[Table]) -> list[str]:
    lines = []
    for title, rows, foot, notes in tables:
        cells = [list(map(_printable, row)) for row in (*rows, foot)]
        first, *widths = (max(map(len, column)) + 2 for column in zip(*cells, strict=True))
        body = (
            row[0].ljust(first) + "".join(map(str.rjust, row[1:], widths, strict=True))
            for row in cells
        )
        lines += [f"{_printable(title)}:", *body, *map(_printable, notes), ""]
    return lines


def as_markdown(tables: list[Table]) -> str:
    def text(words: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$!#])", r"\\\1", _printable(words))

    def line(row: list[str]) -> str:
        return f"| {' | '.join(map(text, row))} |"

    lines = []
    for title, (heading, *rows), foot, notes in tables:
        rule = "|---|" + "---:|" * (len(heading) - 1)
        lines += [f"{text(title)}:", "", line(heading), rule, *map(line, [*rows, foot]), ""]
        lines += [" ".join(map(text, notes)), ""] if notes else []
    return "\n".join(lines)


def as_latex(tables: list[Table]) -> str:
    """Tables that need no package. One that is too large for a page comes in parts."""
    lines = []
    for title, (heading, *rows), foot, notes in (part for one in tables for part in _parts(one)):
        lines += [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{_latex(title)}}}"]
        lines += [r"\smallskip", rf"\begin{{tabular}}{{l{'r' * (len(heading) - 1)}}}", r"\hline"]
        for group in ([heading], rows, *([[foot]] if foot else [])):
            lines += [*(" & ".join(map(_latex, row)) + r" \\" for row in group), r"\hline"]
        lines.append(r"\end{tabular}")
        if notes:
            lines += [r"\par\smallskip\footnotesize", *map(_latex, notes)]
        lines += [r"\end{table}", ""]
    return "\n".join(lines)


def _parts(table: Table) -> Iterator[Table]:
    """The foot goes under the last rows, and the notes under the last part."""
    heading, *body = table.rows
    widths = [max(map(len, one)) + _MARGINS for one in zip(*table.rows, table.foot, strict=True)]
    groups = [[0]]
    for column, width in enumerate(widths[1:], 1):
        if len(groups[-1]) > 1 and sum(widths[n] for n in groups[-1]) + width > _PAGE_LETTERS:
            groups.append([0])
        groups[-1].append(column)
    title = table.title.removesuffix(", against")
    for group in groups:
        for start in range(0, max(len(body), 1), _PAGE_ROWS):
            rows, ends = body[start : start + _PAGE_ROWS], start + _PAGE_ROWS >= len(body)
            yield Table(
                title + ", continued" * bool(start or group is not groups[0]),
                [[row[n] for n in group] for row in (heading, *rows)],
                [table.foot[n] for n in group] if ends else [],
                table.notes if ends and group is groups[-1] else [],
            )


def _latex(text: str) -> str:
    known = _UNKNOWN_TO_LATEX.sub(lambda found: f"(U+{ord(found[0]):04X})", _printable(text))
    escaped = known.translate(str.maketrans(_LATEX))
    if re.fullmatch(r"[-+][\d.]+%", text):
        return f"${escaped}$"
    return re.sub(r"-(?=-)", "-{}", escaped)  # two hyphens would become a dash


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))
