"""Files of systems, in any of their forms."""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from fic.attractors.files import fractint, table_form, toml_form
from fic.attractors.files.entry import Entry
from fic.attractors.names import not_found
from fic.ifs_core import System
from fic.support.files import File, write_atomically
from fic.support.text import text_of

_MOST_CHARACTERS = 1 << 22
_FLAME = re.compile(r"<(flames?|xform|jwf-flame)[\s>]", re.IGNORECASE)


def is_flame(text: str) -> bool:
    """Whether it is the XML of flam3, Apophysis and their kin."""
    return text.lstrip().startswith("<") and _FLAME.search(text) is not None


def parse(content: File, name: str = "system") -> list[Entry]:
    """The entries in a file's content, whichever form it has. `name` is for one that has none.

    A string is the content itself here, and never a path.
    """
    text, guessed = text_of(content.encode() if isinstance(content, str) else content, "content")
    if len(text) > _MOST_CHARACTERS:
        raise ValueError(f"a file of systems can have at most {_MOST_CHARACTERS} characters")
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)  # as when it was copied from Markdown
    if is_flame(text):
        raise ValueError(
            "it is a flame file, which fic does not read; if its variations are all linear, "
            "write each xform's coefs as a row of a table, under the heading a c b d e f"
        )
    if toml_form.looks_like_toml(text):
        entries = toml_form.parse(text, name)
    else:
        entries = (fractint.parse if fractint.has_entries(text) else table_form.parse)(text, name)
    doubtful = [entry for entry in entries if guessed and not entry.name.isascii()]
    if doubtful and doubtful[0].name != name:
        where = f"the name on line {doubtful[0].line}"
        warnings.warn(
            f"{where} was read as Latin-1; if it looks wrong, save as UTF-8", stacklevel=2
        )
    return entries


def read(path: File) -> list[Entry]:
    """The entries of an `.ifs` file, TOML file or table. A bad one spoils no other.

    It may be given as a path, as its bytes or as a file object.
    """
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
    stem = Path(name).stem if isinstance(name, str | os.PathLike) else "system"
    return parse(Path(path) if isinstance(path, str) else path, stem)


def load(path: File, entry: str | None = None) -> System:
    """The first entry of that name, in any letter case; by default the file's first entry."""
    return choose(read(path), entry)


def choose(entries: list[Entry], name: str | None) -> System:
    if not entries:
        raise ValueError("it holds no systems")
    matching = [entry for entry in entries if name is None or entry.name.lower() == name.lower()]
    if not matching:
        raise ValueError(not_found("entry", name or "", [entry.name for entry in entries]))
    if matching[0].system is None:
        raise ValueError(f"entry {matching[0].name}: {matching[0].error}")
    if matching[0].warning:
        warnings.warn(f"entry {matching[0].name}: {matching[0].warning}", stacklevel=3)
    return matching[0].system


def save(
    path: str | os.PathLike[str], systems: System | Iterable[System], *, replace: bool = False
) -> None:
    """Write an `.ifs` or a `.toml` file, atomically. An existing file needs `replace`."""
    writers = {".ifs": fractint.to_ifs, ".toml": toml_form.to_toml}
    if (writer := writers.get(Path(path).suffix.lower())) is None:
        raise ValueError(f"the file's name must end in .ifs or .toml; got {os.fspath(path)!r}")
    write_atomically(Path(path), writer(systems).encode(), replace=replace)
