"""The trained tables, by format version and mode. training/ has the scripts that make them."""

import functools
from pathlib import Path

import numpy as np

from fic.codec.model.modes import LATEST_TREES, Mode
from fic.support.arrays import Array

EXACT_PRIORS = Path(__file__).with_name("version3") / "exact_priors.bin"

_PREFIXES = {Mode.FRACTAL: "", Mode.HYBRID: "hybrid_", Mode.LOSSLESS: "lossless_"}


def path_of(table: str, version: int, mode: Mode) -> Path:
    folder = Path(__file__).with_name(f"version{min(version, LATEST_TREES)}")
    return folder / f"{_PREFIXES[mode]}{table}.bin"


@functools.cache
def load(table: str, version: int, mode: Mode, dtype: str) -> Array:
    return np.frombuffer(path_of(table, version, mode).read_bytes(), dtype)
