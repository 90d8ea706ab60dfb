"""Dimensions as results: each with how far it can be trusted, and how they are shown."""

from dataclasses import dataclass

from fic.geometry.wording import space
from fic.support import display

EXACT, UPPER_BOUND, LOWER_BOUND, ESTIMATE = "exact", "upper bound", "lower bound", "estimate"

# Errors against the attractor's size: those of floating point, and of numbers cut to six digits.
ARITHMETIC, ROUNDED = 1e-10, 1e-5


@dataclass(frozen=True)
class Dimension:
    """A value; its status: "exact", "upper bound", "lower bound" or "estimate"; and why."""

    value: float
    status: str
    note: str

    def _repr_html_(self) -> str:
        return display.table([(f"{self.value:.4f}", self.status, self.note)])


class Dimensions(dict[str, Dimension]):
    """A system's dimensions by name, which show themselves as a table.

    Attributes:
        space: The dimension of the space that the system acts on.
        unknown: Why there is no "hausdorff" among them, where there is none.
    """

    def __init__(self, found: dict[str, Dimension], space: int, unknown: str = "") -> None:
        super().__init__(found)
        self.space, self.unknown = space, unknown

    def rows(self) -> list[tuple[str, str, str, str]]:
        """Name, value, status and note. No value above the space's own is given as a dimension."""
        rows = [("hausdorff", "", "unknown", self.unknown)] * bool(self.unknown)
        for name, one in self.items():
            value, note = f"{one.value:.4f}", one.note
            if self.space < round(one.value, 4):
                note = f"the formula gives {value}, which says nothing of a set {space(self.space)}"
                value = f"over {self.space}"
            rows.append((name, value, one.status, note))
        return rows

    def __repr__(self) -> str:
        facts = [
            f"{name} {f'{v} ({status})' if v else status}" for name, v, status, _ in self.rows()
        ]
        return f"<Dimensions: {', '.join(facts) or 'none'}>"

    def _repr_html_(self) -> str:
        return display.table(self.rows(), ("dimension", "value", "status", "why"))
