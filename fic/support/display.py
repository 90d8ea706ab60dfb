"""HTML for notebooks, which show an object by its `_repr_html_`. All text is escaped."""

import base64
import html
from collections.abc import Iterable, Sequence

_CELL = 'style="text-align: right; padding: 0.1em 0.7em"'


def table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "".join(f"<{tag} {_CELL}>{_text(cell)}</{tag}>" for cell in cells)

    lines = [line("th", header)] * bool(header) + [line("td", row) for row in rows]
    return f"<table>{''.join(f'<tr>{one}</tr>' for one in lines)}</table>"


def picture(png: bytes, description: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<img src="{source}" alt="{html.escape(description)}" style="max-width: 100%">'


def card(title: str, *parts: str) -> str:
    """Tables and pictures side by side, under a title."""
    row = "display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start"
    body = "".join(f"<div>{part}</div>" for part in parts)
    return f'<div><p><b>{_text(title)}</b></p><div style="{row}">{body}</div></div>'


def _text(value: object) -> str:
    # Notebooks would take the text between two dollar signs for a formula.
    return html.escape(str(value)).replace("$", "<span>$</span>")
