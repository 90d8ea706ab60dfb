"""The trained tables. Hybrid codes have their own of each; training/ has the scripts."""

import functools
from importlib import resources

import numpy as np

from fic.support.arrays import Array


def file_name(table: str, hybrid: bool) -> str:
    return f"{'hybrid_' * hybrid}{table}.bin"


@functools.cache
def load(table: str, hybrid: bool, dtype: str) -> Array:
    stored = resources.files(__name__).joinpath(file_name(table, hybrid)).read_bytes()
    return np.frombuffer(stored, dtype)
