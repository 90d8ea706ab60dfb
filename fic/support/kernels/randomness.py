"""Random numbers for kernels, with the state as an argument."""

import numpy as np

from fic.support.kernels.jit import inline


@inline
def scramble(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """One step of the SplitMix64 generator: the new state, and 64 random bits."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ (bits >> np.uint64(31))
