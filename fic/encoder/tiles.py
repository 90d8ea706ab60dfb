"""A large plane is encoded tile by tile, so that its working tables stay small and in the cache.

The file knows nothing of tiles: their codes are joined into one, which is smoothed as a whole.
"""

import dataclasses
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fic.model.blocks import BLOCK, FLAT, LOG_ROOT, MAPPED, ROOT
from fic.model.code import Code
from fic.model.domains import TRANSPOSE
from fic.support.arrays import Array

_MOST_ROOTS = 12  # along a tile's side

Region = tuple[slice, slice]


def tiles_of(height: int, width: int) -> list[Region]:
    """In raster order, of whole roots, and of about one size."""
    return [(rows, columns) for rows in _cut(height) for columns in _cut(width)]


def _cut(length: int) -> list[slice]:
    roots = -(-length // ROOT)
    count = -(-roots // _MOST_ROOTS)
    ends = [min(roots * number // count * ROOT, length) for number in range(count + 1)]
    return [slice(*pair) for pair in pairwise(ends)]


def joined(tiles: Sequence[Region], codes: Sequence[Code]) -> Code:
    """The whole plane's code. The tiles' own are used up."""
    if len(codes) == 1:
        return codes[0]
    pieces = [piece for pair in zip(tiles, codes, strict=True) for piece in _root_rows(*pair)]
    _, tree, blocks, coefficients = zip(*sorted(pieces, key=lambda piece: piece[0]), strict=True)
    height, width = (axis.stop for axis in tiles[-1])
    header = dataclasses.replace(codes[0].header, height=height, width=width)
    whole = np.concatenate([part.view(np.uint8) for part in blocks]).view(BLOCK)
    return Code(header, np.concatenate(tree), whole, np.concatenate(coefficients))


def _root_rows(tile: Region, code: Code) -> list[tuple[tuple[int, int], Array, Array, Array]]:
    """Each row of a tile's roots, moved into place: its corner, nodes, blocks and coefficients."""
    top, left = (axis.start for axis in tile)
    blocks, coefficients = code.blocks, code.coefficients
    rows = np.arange(1, -(-code.header.height // ROOT))
    block_cuts, coefficient_cuts = (
        np.searchsorted(one["y"] >> LOG_ROOT, rows) for one in (blocks, coefficients)
    )
    node_cuts = np.flatnonzero(np.isin(code.tree, (FLAT, MAPPED)))[block_cuts - 1] + 1

    mapped = np.flatnonzero(blocks["type"] == MAPPED)
    sides = blocks["log_h"][mapped].astype(np.int32), blocks["log_w"][mapped].astype(np.int32)
    tall, wide = np.where(blocks["isometry"][mapped] & TRANSPOSE, sides[::-1], sides)
    blocks["domain_row"][mapped] += top >> tall
    blocks["domain_column"][mapped] += left >> wide
    for records in (blocks, coefficients):
        records["y"] += top
        records["x"] += left
    corners = [(y, left) for y in range(top, tile[0].stop, ROOT)]
    parts = (
        np.split(code.tree, node_cuts),
        np.split(blocks, block_cuts),
        np.split(coefficients, coefficient_cuts),
    )
    return list(zip(corners, *parts, strict=True))
