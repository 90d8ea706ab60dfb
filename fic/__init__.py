"""fic, a fractal image codec built on the collage theorem.

The names here, and those of its public modules, are listed in docs/library.md. They load
on first use, since importing Numba takes a moment.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fic import errors
from fic.errors import FormatError, LossWarning, TargetWarning

if TYPE_CHECKING:
    from fic.codec.maps import Maps
    from fic.compressing import compress, compress_frames
    from fic.enlarging import enlarge
    from fic.opening import Info, decompress, info
    from fic.playing import Frames

__all__ = [
    "FormatError",
    "Frames",
    "Info",
    "LossWarning",
    "Maps",
    "TargetWarning",
    "compress",
    "compress_frames",
    "decompress",
    "enlarge",
    "info",
]
__version__ = "1.2.0"

_HOMES = {
    "compress": "fic.compressing",
    "compress_frames": "fic.compressing",
    "Frames": "fic.playing",
    "decompress": "fic.opening",
    "info": "fic.opening",
    "Info": "fic.opening",
    "enlarge": "fic.enlarging",
    "Maps": "fic.codec.maps",
}


def __getattr__(name: str) -> Any:
    try:
        if name in _HOMES:
            return getattr(importlib.import_module(_HOMES[name]), name)
        if name in ("attractors", "bench", "collage", "explain", "ifs_core", "textbook"):
            return importlib.import_module(f"fic.{name}")
    except ModuleNotFoundError as error:
        error.add_note(f"fic.{name}: {errors.missing_package(error)}")
        raise
    raise AttributeError(f"module 'fic' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
