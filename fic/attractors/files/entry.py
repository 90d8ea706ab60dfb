"""One entry of a file of systems."""

from dataclasses import dataclass

from fic.ifs_core import System


@dataclass(frozen=True)
class Entry:
    """An entry's name and first line, with its system or else what is wrong with it.

    `warning` tells of a reading that may not be the one meant.
    """

    name: str
    line: int
    system: System | None = None
    error: str | None = None
    warning: str | None = None
