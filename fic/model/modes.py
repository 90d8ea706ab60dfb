"""The versions of the format, and the modes in which a plane can be coded."""

from enum import StrEnum

LATEST_VERSION = 1


class Mode(StrEnum):
    FRACTAL = "fractal"
    HYBRID = "hybrid"  # blocks may add DCT coefficients
