"""What each decision is expected to cost in bits, learned from what the entropy coder spends.

The partition works from the leaves up, before any real context exists. So it files each decision
under a key that it can compute from the original picture, and pays the average for that key.
"""

import functools
from typing import NamedTuple

import numpy as np

from fic import tables
from fic.format.layout import CONTRAST_BITS, ISOMETRY_BITS, MEAN_BITS, PLACE_BITS
from fic.format.stream import Ledger
from fic.kernels.jit import inline
from fic.model.blocks import AREAS, SHAPES
from fic.model.domains import CONTRAST_LEVELS, MAX_LOG_REACH
from fic.model.modes import LATEST_VERSION, Mode
from fic.support.arrays import Array, Floats, Ints

VARIATIONS = 4
RESIDUALS = 14
SPREADS = 8
RINGS = MAX_LOG_REACH + 1

_CHOICES = 0
_MEANS = _CHOICES + SHAPES * VARIATIONS * VARIATIONS * 4
_PLACES = _MEANS + AREAS * SPREADS * RESIDUALS * 2
_CONTRASTS = _PLACES + SHAPES * RINGS
KEYS = _CONTRASTS + SHAPES * CONTRAST_LEVELS
UNUSED = KEYS  # the key of a decision that a block does not make

_PRIOR_WEIGHT = 8  # the prior counts for this many decisions


class Keys(NamedTuple):
    """The key of each node's choice, and of each block's mean, place and level."""

    nodes: Ints
    blocks: Ints


MEAN_KEY, PLACE_KEY, CONTRAST_KEY = range(3)
BLOCK_KEYS = 3


@inline
def choice_key(shape: int, above: int, left: int) -> int:
    """The first of four keys, one for each choice."""
    return _CHOICES + ((shape * VARIATIONS + above) * VARIATIONS + left) * 4


@inline
def mean_key(area: int, spread: int, residual: int) -> int:
    """The first of two keys, for a flat and a mapped block."""
    return _MEANS + ((area * SPREADS + spread) * RESIDUALS + residual) * 2


@inline
def place_key(shape: int, ring: int) -> int:
    return _PLACES + shape * RINGS + ring


@inline
def contrast_key(shape: int, level: int) -> int:
    return _CONTRASTS + shape * CONTRAST_LEVELS + abs(level) - 1


@functools.cache
def prior_prices(mode: Mode) -> Floats:
    """Shared by all callers, so never changed in place."""
    return tables.load("prices", LATEST_VERSION, mode, "<f2").astype(np.float32).reshape(KEYS)


def with_dearer_maps(prices: Floats, bits: float) -> Floats:
    dearer = prices.copy()
    dearer[_PLACES:_CONTRASTS] += bits
    return dearer


def tally(keys: Keys, ledger: Ledger) -> Array:
    """For each key, the bits spent and the number of decisions."""
    spent = np.empty(keys.blocks.shape)
    spent[:, MEAN_KEY] = ledger.blocks[:, MEAN_BITS]
    spent[:, PLACE_KEY] = ledger.blocks[:, PLACE_BITS] + ledger.blocks[:, ISOMETRY_BITS]
    spent[:, CONTRAST_KEY] = ledger.blocks[:, CONTRAST_BITS]
    every_key = np.concatenate([keys.nodes, keys.blocks.ravel()])
    bits = np.concatenate([ledger.nodes, spent.ravel()])
    totals = [np.bincount(every_key, weights, KEYS + 1) for weights in (bits, None)]
    return np.array(totals)[:, :KEYS]


def learn(prior: Floats, totals: Array) -> Floats:
    bits, decisions = totals
    prices: Array = (bits + _PRIOR_WEIGHT * prior) / (decisions + _PRIOR_WEIGHT)
    return prices.astype(np.float32)
