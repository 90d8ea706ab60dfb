"""Fractint's `.ifs` files: `name { a b c d e f p ... }`, with 13 numbers a map after `(3D)`."""

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from fic.attractors.files.entry import Entry
from fic.ifs_core import AffineMap, System
from fic.support.arrays import Array
from fic.support.plurals import counted
from fic.support.table_cells import QUOTED, numbers_among
from fic.support.text import parse_number

Word = tuple[int, str]  # with its line

_BRACED_LABEL = r"\{[\w ]{0,20}\}(?=[^{}\n]{0,30}[\s,;|&][-+]?\.?\d)"  # as in w_{1}, before its row
_THREE_D = re.compile(r"\s*\(\s*3d\s*\)", re.IGNORECASE)


def has_entries(text: str) -> bool:
    """As opposed to a bare table, which may have braces too: in LaTeX, JSON or nested lists."""
    if re.match(r"""\s*(\w+\s*=\s*)?(\[\s*\{|\{\s*(\{|["']\w*["']\s*:))""", text):
        return False
    unlabelled = re.sub(rf"{QUOTED}|{_BRACED_LABEL}", "", text)
    return re.search(r"(?m)^[^;\\$\n]*\{", unlabelled) is not None


def parse(text: str, fallback_name: str) -> list[Entry]:
    """Every entry but the comments. One without a name gets the fallback."""
    lines = [_without_comment(line) for line in text.split("\n")]
    words = [
        (number, word)
        for number, line in enumerate(lines, 1)
        for word in re.findall(r"[{}]|[^\s{}]+", line)
    ]
    return [entry for entry in _entries(words, fallback_name) if entry.name.lower() != "comment"]


def _without_comment(line: str) -> str:
    """A semicolon in a quoted name, or between the numbers of a row, begins none."""
    if re.fullmatch(r"\s*[-+.,\d/]+\s*(;\s*[-+.,\d/]+\s*){5,};?\s*}?\s*", line):
        return line
    name = re.match(r'\s*"[^"{}]*"', line)
    start = name.end() if name else 0
    return line[:start] + line[start:].partition(";")[0]


def _entries(words: list[Word], fallback_name: str) -> Iterator[Entry]:
    openings = [index for index, (_, word) in enumerate(words) if word == "{"]
    if not openings:
        return
    titles = [_title_start(words, opening) for opening in openings]
    for opening, title, end in zip(openings, titles, [*titles[1:], len(words)], strict=True):
        heading, line = " ".join(word for _, word in words[title:opening]), words[title][0]
        name = _THREE_D.sub("", heading) or fallback_name
        before, body = words[:opening] if opening == openings[0] else [], words[opening + 1 : end]
        closing = next((index for index, (_, word) in enumerate(body) if word == "}"), None)
        if closing is None:
            yield Entry(name, line, error=f"line {line}: its {{ is never closed")
        elif stray := _stray_row(before + body[closing + 1 :]):
            yield Entry(
                name, line, error=f"line {stray}: a row of numbers stands outside the braces"
            )
        elif heading or _has_numbers(body[:closing]):  # a nameless block of prose is a comment
            yield _entry(name, line, 3 if _THREE_D.search(heading) else 2, body[:closing])


def _stray_row(words: list[Word]) -> int | None:
    """The first line that is all numbers, and enough for a map."""
    for line, group in itertools.groupby(words, key=lambda word: word[0]):
        text = " ".join(word for _, word in group)
        if re.fullmatch(r"[-+.,/\deE }]+", text) and len(numbers_among(text)) >= 6:
            return int(line)
    return None


def _split_at_commas(words: list[Word], size: int) -> list[Word]:
    """Commas may part the numbers, unless they could be decimal commas, as in `0,5 0 0 0,5`."""
    split = []
    for line, group in itertools.groupby(words, key=lambda word: word[0]):
        own = [word for _, word in group]
        text = " ".join(own)
        pieces = re.findall(r"[^\s,]+", text)
        is_whole = "." in text and (len(pieces) % size == 0 or len(pieces) == size - 1)
        is_sure = len(own) == 1 or not re.search(r"\d,\d", text) or is_whole
        split += [(line, word) for word in (pieces if is_sure and ",," not in text else own)]
    return split


def _has_numbers(words: list[Word]) -> bool:
    return bool(words) and re.match(r"[-+.\d]", words[0][1]) is not None


def _title_start(words: list[Word], opening: int) -> int:
    """A title is the words before a brace, on the last line that has any besides `(3D)`."""
    start = opening
    while start > 0 and words[start - 1][1] not in "{}":
        named = _THREE_D.sub("", " ".join(word for _, word in words[start:opening]))
        if named and words[start - 1][0] != words[start][0]:
            break
        start -= 1
    return start


def _entry(name: str, line: int, dimension: int, words: list[Word]) -> Entry:
    numbers, size = [], dimension * (dimension + 1) + 1
    words = _split_at_commas(words, size)
    for number, word in words:
        try:
            numbers.append(parse_number(word))
        except ValueError as error:
            return Entry(name, line, error=f"line {number}: {error}")
    if not numbers:
        return Entry(name, line, error=f"line {line}: it is empty")
    # Judged by lines, since seven maps without p would pass for six with it.
    if set(np.unique([line for line, _ in words], return_counts=True)[1]) == {size - 1}:
        rows = np.pad(np.reshape(numbers, (-1, size - 1)), ((0, 0), (0, 1)))
        return entry_of_rows(name, line, rows, dimension)
    if len(numbers) % size:
        problem = f"it has {counted(len(numbers), 'number')}, but each map takes {size}"
        return Entry(name, line, error=f"line {_odd_line(words, size)}: {problem}")
    return entry_of_rows(name, line, np.reshape(numbers, (-1, size)), dimension)


def entry_of_rows(name: str, line: int, rows: Array, dimension: int) -> Entry:
    try:
        matrices = rows[:, : dimension**2].reshape(-1, dimension, dimension)
        maps = map(AffineMap, matrices, rows[:, dimension**2 : -1], strict=True)
        system = System(maps, _probabilities(rows[:, -1]), name=name)
    except ValueError as error:
        return Entry(name, line, error=f"line {line}: {error}")
    starved = np.flatnonzero((system.probabilities == 0) & (rows[:, -1] > 0)) + 1
    warning = (
        f"its probabilities sum to {rows[:, -1].sum():.3g}, so, as in Fractint, the chaos game "
        f"never draws map {', '.join(map(str, starved))}; make them sum to 1"
    )
    return Entry(name, line, system, warning=warning if len(starved) else None)


def _odd_line(words: list[Word], size: int) -> int:
    """The first line that does not hold whole maps."""
    lines, counts = np.unique([line for line, _ in words], return_counts=True)
    return int(lines[counts % size != 0][0])


def _probabilities(written: Array) -> Array | None:
    """As Fractint reads them: it takes the first map whose running sum reaches a uniform number.

    Where that leaves just one of several maps, the numbers were meant as weights, or left at 0.
    """
    reached = np.maximum.accumulate(np.cumsum(written).clip(0, 1))
    shares = np.diff([0, *reached[:-1], 1])
    if np.count_nonzero(shares > 1e-12) > 1:
        return np.where(shares > 1e-12, shares, 0)
    return written if written.min() >= 0 and written.any() else None


def to_ifs(systems: System | Iterable[System]) -> str:
    """The text of a Fractint file. Characters that a name cannot hold there become `_`."""
    return "\n".join(map(_entry_text, [systems] if isinstance(systems, System) else systems))


def _entry_text(system: System) -> str:
    if system.dimension not in (2, 3) or system.condensation or system.placements:
        raise ValueError(
            "an .ifs file holds only plain systems in 2 or 3 dimensions; write TOML instead"
        )
    if system.tints:
        raise ValueError("an .ifs file holds no colours; write TOML instead")
    name = "".join(c if c.isprintable() and c not in " ;{}()" else "_" for c in system.name)
    name = f"{name}_" if name.lower() == "comment" else name or "system"
    rows = [
        "  " + " ".join(f"{number + 0.0:.15g}" for number in (*f.matrix.flat, *f.offset, share))
        for f, share in zip(system.maps, system.probabilities, strict=True)
    ]
    return "\n".join([f"{name} {'(3D) ' * (system.dimension == 3)}{{", *rows, "}\n"])
