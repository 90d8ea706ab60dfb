"""A plane system's dimensions as the copier tab states them: never above 2, and with the reason."""

from typing import Any

from fic import attractors
from fic.attractors.dimension import EXACT, LOWER_BOUND, UPPER_BOUND, Dimension
from fic.ifs_core import System

PLANE = 2.0
_OF_THE_ATTRACTOR = ("hausdorff", "bedford_mcmullen", "similarity", "affinity", "dynamical")


def stated(system: System) -> dict[str, Any]:
    """Rows of a term and its value, and a sentence on what is proven."""
    found = attractors.dimensions(system)
    if not found:
        return {"dimensions": [], "reason": ""}
    known = [found[name] for name in _OF_THE_ATTRACTOR if name in found]
    rows = [("Hausdorff dimension", _between(known))]
    similar = "similarity" in found and all(f.is_similarity for f in system.maps)
    if not similar:
        rows.append(("Affinity dimension", f"{min(found['affinity'].value, PLANE):.3f}"))
    elif found["similarity"].value < PLANE + 1e-4:
        rows.append(("Similarity dimension", f"{found['similarity'].value:.3f}"))
    if "bedford_mcmullen_box" in found:
        rows.append(("Box dimension", f"{found['bedford_mcmullen_box'].value:.3f}"))
    return {"dimensions": rows, "reason": _reason(found, known, similar)}


def _between(known: list[Dimension]) -> str:
    if exact := [one.value for one in known if one.status == EXACT]:
        return f"{min(exact[0], PLANE):.3f}"
    high = min([PLANE, *(one.value for one in known if one.status == UPPER_BOUND)])
    low = min(max([0, *(one.value for one in known if one.status == LOWER_BOUND)]), high)
    if high - low < 5e-4:
        return f"{high:.3f}"
    return f"{low:.3f} to {high:.3f}" if low else f"at most {high:.3f}"


def _reason(found: dict[str, Dimension], known: list[Dimension], similar: bool) -> str:
    if similar and found["similarity"].status == EXACT:
        return "The lenses are similarities and their copies do not overlap, so the two are equal."
    if similar and found["similarity"].value >= PLANE + 1e-4:
        return (
            "The copies overlap, so the formula for the similarity dimension gives too much. "
            "No set in the plane has a dimension above 2."
        )
    if any(one.status == EXACT for one in known):
        return "The copies lie in rows and columns, so a theorem on carpets gives the exact value."
    if similar:
        return "The copies may overlap, so the similarity dimension is only an upper bound."
    return (
        "Not every lens is a contracting similarity, so the affinity dimension is only an upper "
        "bound."
    )
