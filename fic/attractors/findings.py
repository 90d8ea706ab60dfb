"""Dimensions as results: each with how far it can be trusted, and how they are shown."""

from dataclasses import dataclass

from fic.support import display

EXACT, UPPER_BOUND, LOWER_BOUND, ESTIMATE = "exact", "upper bound", "lower bound", "estimate"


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

    space: int = 0
    unknown: str = ""

    def rows(self) -> list[tuple[str, str, str, str]]:
        """Name, value, status and note. A formula's value above the space's is not given as one."""
        rows = [("hausdorff", "", "unknown", self.unknown)] * bool(self.unknown)
        for name, one in self.items():
            over = 0 < self.space < round(one.value, 4)
            value = f"over {self.space}" if over else f"{one.value:.4f}"
            rows.append((name, value, one.status, one.note))
        return rows

    def __repr__(self) -> str:
        facts = [
            f"{name} {f'{v} ({status})' if v else status}" for name, v, status, _ in self.rows()
        ]
        return f"<Dimensions: {', '.join(facts) or 'none'}>"

    def _repr_html_(self) -> str:
        return display.table(self.rows(), ("dimension", "value", "status", "why"))
