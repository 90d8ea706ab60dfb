"""A plane's maps as tables in pixels, as `fic.Maps` shows them."""

from typing import NamedTuple

import numpy as np

from fic.codec.model.blocks import COPIED, EXTENDED, FLAT, MAPPED
from fic.codec.model.constants import TRANSPOSE, TYPE_NAMES
from fic.codec.model.copies import (
    BLEND,
    COPY_CONTRASTS,
    HALF_BOTH,
    HALF_DOWN,
    HALF_RIGHT,
    LEFTWARD,
    PLAIN,
    SOFT,
    shift_parts,
)
from fic.codec.model.domains import CONTRASTS
from fic.codec.model.textbook_code import domain_sides
from fic.codec.reconstruct.operator import Operator
from fic.codec.reconstruct.plane_operator import PlaneOperator
from fic.codec.reconstruct.textbook_operator import TextbookOperator
from fic.support.arrays import Array
from fic.support.kernels.workers import Workers

_RANGE = [(name, np.int32) for name in ("y", "x", "height", "width")]
_DOMAIN = [(f"domain_{name}", np.int32) for name, _ in _RANGE]
_FIT = [("s", np.float32), ("o", np.float32)]
_BLOCK = np.dtype([*_RANGE, *_DOMAIN, ("isometry", np.int32), *_FIT, ("mean", np.float32)])
_SOURCE = [("source_y", np.float64), ("source_x", np.float64), ("soft", np.bool_)]
_COPY = np.dtype([("block", np.int64), *_RANGE, *_SOURCE, *_FIT])
_EXTENSION = np.dtype([("block", np.int64), *_RANGE, ("angle", np.float32), _SOURCE[-1], *_FIT])


class Listing(NamedTuple):
    blocks: Array
    types: Array
    copies: Array
    extensions: Array


def listing_of(plane: PlaneOperator | TextbookOperator) -> Listing:
    """The tables, read-only."""
    listing = _of_textbook(plane) if isinstance(plane, TextbookOperator) else _of_parts(plane)
    for table in listing:
        table.flags.writeable = False
    return listing


def _of_textbook(plane: TextbookOperator) -> Listing:
    blocks, mapped = np.zeros(len(plane.maps), _BLOCK), plane.s != 0
    for name in ("y", "x", "height", "width", "domain_y", "domain_x", "isometry"):
        blocks[name] = plane.maps[name]
    blocks["domain_height"], blocks["domain_width"] = domain_sides(plane.maps) * mapped[None]
    blocks["s"], blocks["o"] = plane.s, plane.o
    blocks["mean"] = _means_in(plane.attractor(Workers(1), 1, None, None), blocks)
    types = np.array(TYPE_NAMES)[np.where(mapped, MAPPED, FLAT)]
    return Listing(blocks, types, np.zeros(0, _COPY), np.zeros(0, _EXTENSION))


def _of_parts(plane: PlaneOperator) -> Listing:
    pieces, count = [], 0
    for (rows, columns), operator in plane.parts:
        piece = _listed(operator)
        blocks, _, copies, extensions = piece
        for axis, start in (("y", rows.start), ("x", columns.start)):
            for table in (blocks, copies, extensions):
                table[axis] += start
            blocks[f"domain_{axis}"][blocks["s"] != 0] += start
            copies[f"source_{axis}"] += start
        copies["block"] += count
        extensions["block"] += count
        pieces.append(piece)
        count += len(blocks)
    return Listing(*(np.concatenate(tables) for tables in zip(*pieces, strict=True)))


def _listed(operator: Operator) -> Listing:
    stored, blocks = operator.code.blocks, _blocks(operator)
    copies = _same_size(operator, blocks, COPIED, _COPY)
    own = stored[copies["block"]]
    down, across = shift_parts(own["shift"])
    copies["source_y"] = own["y"] + down + 0.5 * np.isin(own["blur"], (HALF_DOWN, HALF_BOTH))
    copies["source_x"] = own["x"] + across + 0.5 * np.isin(own["blur"], (HALF_RIGHT, HALF_BOTH))
    extensions = _same_size(operator, blocks, EXTENDED, _EXTENSION)
    directions = stored["direction"][extensions["block"]]
    angles = 180 - (directions - LEFTWARD) * (180 / 32)
    extensions["angle"] = np.where(directions == BLEND, np.nan, angles)
    return Listing(blocks, np.array(TYPE_NAMES)[stored["type"]], copies, extensions)


def _blocks(operator: Operator) -> Array:
    stored, header = operator.code.blocks, operator.code.header
    blocks = np.zeros(len(stored), _BLOCK)
    mapped, transposed = stored["type"] == MAPPED, stored["isometry"] & TRANSPOSE != 0
    tall, wide = (1 << stored[side].astype(np.int32) for side in ("log_h", "log_w"))
    blocks["y"], blocks["x"], blocks["isometry"] = stored["y"], stored["x"], stored["isometry"]
    blocks["height"] = np.minimum(tall, header.height - stored["y"])
    blocks["width"] = np.minimum(wide, header.width - stored["x"])
    tall, wide = np.where(transposed, (wide, tall), (tall, wide)) * mapped
    blocks["domain_y"] = stored["domain_row"] * tall
    blocks["domain_x"] = stored["domain_column"] * wide
    blocks["domain_height"], blocks["domain_width"] = 2 * tall, 2 * wide
    blocks["s"] = np.sign(stored["contrast_level"]) * CONTRASTS[np.abs(stored["contrast_level"])]
    blocks["mean"] = operator.means
    meanless = (stored["type"] >= COPIED) & (stored["fit"] == PLAIN)
    if meanless.any():
        blocks["mean"][meanless] = _means_in(operator.attractor(Workers(1)).point, blocks[meanless])
    blocks["o"] = blocks["mean"]
    blocks["o"][operator.numbers[operator.maps["number"]]] = operator.maps["offset"]
    return blocks


def _means_in(picture: Array, blocks: Array) -> Array:
    sums = np.pad(picture, (1, 0)).cumsum(0, np.float64).cumsum(1)
    top, left = blocks["y"], blocks["x"]
    bottom, right = top + blocks["height"], left + blocks["width"]
    totals = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
    return np.asarray(totals / (blocks["height"] * blocks["width"]))


def _same_size(operator: Operator, blocks: Array, block_type: int, dtype: np.dtype) -> Array:
    """A table of one family, with the fields that both have."""
    numbers = np.flatnonzero(operator.code.blocks["type"] == block_type)
    stored, table = operator.code.blocks[numbers], np.zeros(len(numbers), dtype)
    for name, _ in _RANGE:
        table[name] = blocks[name][numbers]
    table["block"], table["soft"] = numbers, stored["blur"] == SOFT
    if len(numbers):
        table["s"] = COPY_CONTRASTS[stored["fit"]]
        table["o"] = operator.copy_offsets[np.searchsorted(operator.numbers, numbers)]
    return table
