"""The viewer as one self-contained HTML page."""

import base64
import hashlib
import json
import re
import string
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fic.codec.format.file_header import Coding, FileHeader, unsealed
from fic.errors import FormatError
from fic.view.decoder import CREDIT, packed_tables, programs
from fic.view.packing import as_text, deflated
from fic.view.scripts import joined

_VIEWER = Path(__file__).with_name("viewer")
_INDENT = re.compile(r"^ +", re.MULTILINE)
_SPARE_SPACE = re.compile(r"([{:;,]|\n) +")
_ICON = Path(__file__).parents[1] / "lab/static/icon.svg"


class Entry(NamedTuple):
    """A file in the list. One with a problem is shown by that, and the page does not hold it."""

    name: str
    data: bytes = b""
    problem: str | None = None
    tables: str | None = None  # a pattern for the names of those that it may need
    has_frames: bool = False  # of which each may need other tables

    @classmethod
    def of(cls, name: str, data: bytes) -> Entry:
        try:
            header, _ = unsealed(data)
        except FormatError as error:
            return cls(name, problem=str(error))
        return cls(name, data, None, _tables_for(header), header.has_frames)


def _tables_for(header: FileHeader) -> str | None:
    if header.textbook:
        return None
    if header.pixel_format.lossless:
        return "version3_exact" if header.coding == Coding.EXACT else "version2_lossless"
    versions = "23" if header.version == 3 else header.version
    return f"version[{versions}]_(?!exact|lossless)"


def page(entries: Sequence[Entry], *, opens_any: bool) -> bytes:
    """In ASCII. Unless it `opens_any` file, it lacks the tables that its own cannot need."""
    kinds = {entry.tables for entry in entries if entry.tables}
    opens_any = opens_any or any(entry.has_frames for entry in entries)
    start, viewer = joined("viewer/start.js"), joined("viewer/main.js")
    code = programs() | {"viewer": viewer.encode()}
    own = {name: deflated([program]) for name, program in code.items()} | {
        name: table
        for name, table in packed_tables().items()
        if opens_any or any(re.match(kind, name) for kind in kinds)
    }
    listed = [
        {"name": entry.name, "size": len(entry.data), "problem": entry.problem} for entry in entries
    ]
    blocks = own | {f"file{number}": entry.data for number, entry in enumerate(entries)}
    text = string.Template(_INDENT.sub("", (_VIEWER / "page.html").read_text("utf-8"))).substitute(
        style=_SPARE_SPACE.sub(r"\1", (_VIEWER / "viewer.css").read_text("utf-8")),
        icon=base64.b64encode(_ICON.read_bytes()).decode(),
        credit=CREDIT,
        start=start,
        script_hashes=f"{_hash_of(start)} {_hash_of(viewer)}",
        listed=json.dumps(listed, indent=0).replace("<", r"\u003c"),
        blocks="\n".join(
            f'<script type="text/plain" id="{name}">\n{as_text(data)}\n</script>'
            for name, data in blocks.items()
        ),
    )
    return text.encode("ascii", "xmlcharrefreplace")


def _hash_of(script: str) -> str:
    """As a Content Security Policy names it."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
