"""The libraries that only some formats need. They are imported late, and named if missing."""

import importlib
from typing import Any

from fic.errors import InputError

_IN_THE_EXTRA = {
    "astropy.io.fits": "astropy",
    "pillow_heif": "pillow-heif",
    "pillow_jxl": "pillow-jxl-plugin",
    "pydicom": "pydicom",
}


def library(module: str, purpose: str) -> Any:
    """`purpose` begins the error, as in "reading TIFF"."""
    try:
        return importlib.import_module(module)
    except ImportError:
        remedy = (
            f"fic's formats extra, for {_IN_THE_EXTRA[module]}; in fic's folder, run "
            "pip install '.[formats]'"
            if module in _IN_THE_EXTRA
            else f"the {module} package; run pip install {module}"
        )
        raise InputError(f"{purpose} needs {remedy}") from None
