"""What a flat block or a split is expected to cost in bits, learned from what the coder spends.

The partition works from the leaves up, before any real context exists. So it files each decision
under a key that it can compute from the original picture, and pays the average for that key.
"""

import functools
from typing import NamedTuple

import numpy as np

from fic.codec.format import tables
from fic.codec.format.layout import MEAN_BITS
from fic.codec.format.stream import Ledger
from fic.codec.model.blocks import AREAS, SHAPES
from fic.codec.model.modes import LATEST_VERSION, Mode
from fic.support.arrays import Array, Floats, Ints
from fic.support.kernels.jit import inline

VARIATIONS = 4
RESIDUALS = 14
SPREADS = 8
_OUTCOMES = 3  # a block, or either split

_MEANS = SHAPES * VARIATIONS * VARIATIONS * _OUTCOMES
KEYS = _MEANS + AREAS * SPREADS * RESIDUALS

_PRIOR_WEIGHT = 8  # the prior counts for this many decisions


class Keys(NamedTuple):
    """The key of each node's choice, and of each block's mean."""

    nodes: Ints
    blocks: Ints


@inline
def choice_key(shape: int, above: int, left: int) -> int:
    """The key of leaving a node whole. Those of halving its height and its width follow."""
    return ((shape * VARIATIONS + above) * VARIATIONS + left) * _OUTCOMES


@inline
def mean_key(area: int, spread: int, residual: int) -> int:
    return _MEANS + (area * SPREADS + spread) * RESIDUALS + residual


@functools.cache
def prior_prices(mode: Mode) -> Floats:
    """Shared by all callers, so never changed in place."""
    return tables.load("prices", LATEST_VERSION, mode, "<f2").astype(np.float32).reshape(KEYS)


def tally(keys: Keys, ledger: Ledger) -> Array:
    """For each key, the bits spent and the number of decisions."""
    every_key = np.concatenate(keys)
    bits = np.concatenate([ledger.nodes, ledger.blocks[:, MEAN_BITS]])
    return np.array([np.bincount(every_key, weights, KEYS) for weights in (bits, None)])


def learn(prior: Floats, totals: Array) -> Floats:
    bits, decisions = totals
    prices: Array = (bits + _PRIOR_WEIGHT * prior) / (decisions + _PRIOR_WEIGHT)
    return prices.astype(np.float32)
