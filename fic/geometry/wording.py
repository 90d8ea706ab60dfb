"""Short texts for maps and arrays, as a `repr` or a notebook's table shows them."""

import reprlib

import numpy as np

from fic.support.arrays import Array

_MOST_NUMBERS = 12


class _Brief(reprlib.Repr):
    def repr1(self, x: object, level: int) -> str:
        if isinstance(x, np.ndarray):
            if x.size > _MOST_NUMBERS:
                return f"<{'×'.join(map(str, x.shape))} array of {x.dtype}>"
            return " ".join(repr(x).split())
        return super().repr1(x, level)


def brief(value: object) -> str:
    """A `repr` on one line, in which a large array gives only its shape and type."""
    shortener = _Brief()
    shortener.maxother = 80
    return shortener.repr(value)


def space(dimension: int) -> str:
    names = {1: "on the line", 2: "in the plane", 3: "in space"}
    return names.get(dimension, f"in {dimension} dimensions")


def formula(matrix: Array, offset: Array) -> str:
    """An affine map as a textbook writes it, to four digits.

    >>> formula(np.array([[0.5, 0], [-1, 0.25]]), np.array([0, -2]))
    '(x, y) ↦ (0.5x, −x + 0.25y − 2)'
    """
    if len(offset) > 3:
        return f"x ↦ Ax + b {space(len(offset))}"
    names, sums = "xyz"[: len(offset)], []
    for row, shift in zip(matrix, offset, strict=True):
        terms = [(a, name) for a, name in zip(row, names, strict=True) if abs(a) > 1e-14]
        terms += [(shift, "")] * bool(abs(shift) > 1e-14 * np.abs(offset).max())
        text = "".join(_term(a, name) for a, name in terms) or " + 0"
        sums.append("−" * text.startswith(" −") + text[3:])
    before, after = ", ".join(names), ", ".join(sums)
    return f"{before} ↦ {after}" if len(offset) == 1 else f"({before}) ↦ ({after})"


def _term(factor: float, name: str) -> str:
    digits = f"{abs(factor):.4g}"
    return f" {'−' if factor < 0 else '+'} {'' if name and digits == '1' else digits}{name}"
