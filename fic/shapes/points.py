"""A list of points, as a CSV file, JSON or one line of text has them."""

import re

import numpy as np

from fic.support.arrays import Array
from fic.support.text import parse_number

_NUMERIC = re.compile(r"[-+−]?\.?\d")
_NUMBER_IN_BRACKETS = re.compile(r"\(\s*[\d.]+\s*\)")


def parse_points(text: str) -> Array:
    """Pairs of numbers. Headings are passed over; one that names x and y says which columns."""
    rows = _rows(text)
    heading: list[str] = []
    while rows and not any(_NUMERIC.match(word) for word in rows[0][1]):
        heading = [word.lower() for word in rows.pop(0)[1]]
    named = [heading.index(axis) for axis in "xy"] if {"x", "y"} <= set(heading) else None
    values: list[float] = []
    for number, words in rows:
        if (len(words) <= max(named)) if named else (len(words) % 2 and "[" not in text):
            raise ValueError(f"line {number}: a point is two numbers, x and y; got {len(words)}")
        try:
            values += map(parse_number, [words[column] for column in named] if named else words)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if len(values) < 4 or len(values) % 2:
        raise ValueError("it is not a picture, an SVG drawing or a list of x, y points")
    return np.reshape(values, (-1, 2))


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The words of each line that has any, with the line's number."""
    lines = {}
    for number, line in enumerate(text.split("\n"), 1):
        line = re.sub(r"(^|\s)#(\s.*|$)|^#.*[a-z].*", "", line)
        if found := _NUMBER_IN_BRACKETS.search(line):
            raise ValueError(f"line {number}: if {found[0]} is negative, write it with a minus")
        if words := re.sub(r"[][()\"']", " ", line).strip(",; \t"):
            lines[number] = words
    # Columns parted by semicolons or tabs are a spreadsheet's, whose commas are decimal.
    parted = [
        bool(re.search(r"[^,][;\t]", line)) for line in lines.values() if _NUMERIC.match(line)
    ]
    comma = "." if len(parted) > 2 and all(parted) else " "
    return [
        (number, re.findall(r"[^\s;]+", line.replace(",", comma))) for number, line in lines.items()
    ]
