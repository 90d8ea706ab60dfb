"""The BD-rates as tables for people: in plain text, Markdown and LaTeX."""

import re
from typing import Any, NamedTuple

from fic.bench.codecs import ANCHORS
from fic.bench.metrics import TITLES

_KEYS = {"psnr": "bd_rate", "ssim": "bd_rate_ssim", "ssimulacra2": "bd_rate_ssimulacra2"}
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_LATEX |= {"[": "{[}", "*": "{*}"} | {character: "\\" + character for character in "&%$#_{}"}


class Table(NamedTuple):
    """Its first row is the heading, and its first column names the codecs."""

    title: str
    rows: list[list[str]]


def tables_of(results: dict[str, Any]) -> list[Table]:
    summary, published = results["summary"], results["published"]
    found = []
    for metric, key in _KEYS.items():
        if any(key in row for row in summary.values()):
            columns = _against(summary, key, metric)
            found.append(_table(f"Size at equal {TITLES[metric]}, against", summary, columns))
    if published:
        columns = {name: _percents(curve["bd_rate"]) for name, curve in published.items()}
        found.append(_table("Size at equal mean PSNR, against published curves", summary, columns))
    sizes = {codec: str(row["container_bytes"] or "-") for codec, row in summary.items()}
    columns = {"container, bytes": sizes} | _against(summary, "bd_rate_without_container", "psnr")
    found.append(_table("Size at equal PSNR without the containers, against", summary, columns))
    times = {
        f"{stage}, ms": {codec: f"{1000 * row[f'{stage}_s']:.1f}" for codec, row in summary.items()}
        for stage in ("encode", "decode")
    }
    return [*found, _table("CPU time at 0.5 bpp", summary, times)]


def _against(summary: dict[str, Any], key: str, metric: str) -> dict[str, dict[str, str]]:
    anchors = [anchor for anchor in ANCHORS[metric] if anchor in summary] or list(summary)[:1]
    return {
        anchor: _percents({codec: row[key][anchor] for codec, row in summary.items()})
        for anchor in anchors
    }


def _percents(rates: dict[str, float | None]) -> dict[str, str]:
    return {codec: "-" if rate is None else f"{rate:+.1f}%" for codec, rate in rates.items()}


def _table(title: str, summary: dict[str, Any], columns: dict[str, dict[str, str]]) -> Table:
    rows = [
        ["codec", *columns],
        *([codec, *(one[codec] for one in columns.values())] for codec in summary),
    ]
    return Table(title, [["".join(filter(str.isprintable, cell)) for cell in row] for row in rows])


def as_lines(tables: list[Table]) -> list[str]:
    lines = []
    for title, rows in tables:
        first, *widths = (max(map(len, column)) + 2 for column in zip(*rows, strict=True))
        body = (row[0].ljust(first) + "".join(map(str.rjust, row[1:], widths)) for row in rows)
        lines += [f"{title}:", *body, ""]
    return lines


def as_markdown(tables: list[Table]) -> str:
    def line(row: list[str]) -> str:
        cells = (re.sub(r"([\\`*_\[\]<>|&~$!])", r"\\\1", cell) for cell in row)
        return f"| {' | '.join(cells)} |"

    lines = []
    for title, (heading, *rows) in tables:
        rule = "|---|" + "---:|" * (len(heading) - 1)
        lines += [f"{title}:", "", line(heading), rule, *map(line, rows), ""]
    return "\n".join(lines)


def as_latex(tables: list[Table]) -> str:
    """Tables that need no package."""

    def cell(text: str) -> str:
        escaped = text.translate(str.maketrans(_LATEX))
        return f"${escaped}$" if re.fullmatch(r"[-+][\d.]+%", text) else escaped

    lines = []
    for title, rows in tables:
        heading, *body = (" & ".join(map(cell, row)) + r" \\" for row in rows)
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{title.removesuffix(', against')}}}",
        ]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
            r"\hline",
            heading,
            r"\hline",
        ]
        lines += [*body, r"\hline", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)
