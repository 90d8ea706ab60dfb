"""Runs the syntax over a whole code, as writer, reader or accountant."""

from typing import NamedTuple

import numpy as np

from fic.arrays import Array, Choices, Floats, Ints
from fic.code import AREAS, BLOCK, Code, Header
from fic.errors import FormatError
from fic.format import range_coder
from fic.format.container import unwrap, wrap
from fic.format.layout import LEDGER_COLUMNS, layout_of
from fic.format.model import RATE, Coder, prior_weights
from fic.format.neighbours import empty_frontier
from fic.format.tree_syntax import CURSOR, Trees, code_trees
from fic.limits import DEFAULT_MAX_PIXELS, check_pixel_limit
from fic.tree import MAX_LEAVES, MAX_NODES

# Kernels return this often, so that Ctrl-C is heard and a short payload is noticed early.
_ROOTS_AT_ONCE = 128

# A flag costs under 2 bytes; a block has under 48 of them, and a node under 3.
_MAX_BLOCK_BYTES, _MAX_NODE_BYTES = 96, 6


class Ledger(NamedTuple):
    """The bits that each node's choice took, and each block's parts (see `layout` for columns)."""

    nodes: Floats
    blocks: Floats


def write(code: Code) -> bytes:
    return wrap(code.header, payload_of(code))


def payload_of(code: Code) -> bytes:
    return _write(code, _ledger(0, 0), prior_weights(), RATE)


def account(code: Code, weights: Ints | None = None, rate: int = RATE) -> Ledger:
    """Where writing a code spends its bits. Given `weights` learn in place: that fits priors."""
    ledger = _ledger(len(code.tree), len(code.blocks))
    _write(code, ledger, prior_weights() if weights is None else weights, rate)
    return ledger


def read(data: bytes, max_pixels: int = DEFAULT_MAX_PIXELS) -> Code:
    header, stored = unwrap(data)
    check_pixel_limit(header.height, header.width, max_pixels)
    payload = np.frombuffer(bytearray(stored), np.uint8)
    coder = Coder(range_coder.start_reading(payload), payload, prior_weights(), RATE)
    tree = np.zeros(MAX_NODES + 4 * len(payload), np.int8)
    blocks = np.zeros(MAX_LEAVES + 2 * len(payload), BLOCK)
    code = _run(coder, header, tree, blocks, _ledger(0, 0))
    if not range_coder.read_to_the_end(coder.interval, payload):
        raise FormatError("the file is damaged: its maps do not end where its data does")
    return code


def _ledger(nodes: int, blocks: int) -> Ledger:
    return Ledger(np.zeros(nodes, np.float32), np.zeros((blocks, LEDGER_COLUMNS), np.float32))


def _write(code: Code, ledger: Ledger, weights: Ints, rate: int) -> bytes:
    room = _MAX_BLOCK_BYTES * len(code.blocks) + _MAX_NODE_BYTES * len(code.tree)
    coder = Coder(range_coder.start_writing(), np.empty(room, np.uint8), weights, rate)
    _run(coder, code.header, code.tree, code.blocks, ledger)
    return range_coder.finish_writing(coder.interval, coder.payload)


def _run(coder: Coder, header: Header, tree: Choices, blocks: Array, ledger: Ledger) -> Code:
    layout, frontier = layout_of(header), empty_frontier(header)
    cursor, path = np.zeros(1, CURSOR)[0], np.zeros(AREAS, np.int8)
    while cursor["root"] < header.root_count:
        stop = min(int(cursor["root"]) + _ROOTS_AT_ONCE, header.root_count)
        trees = Trees(cursor, tree, blocks, ledger.nodes, ledger.blocks, path)
        valid = code_trees(coder, layout, frontier, trees, stop)
        if range_coder.ran_out(coder.interval, coder.payload):
            raise FormatError("the file is damaged or truncated: its data ends before its maps do")
        if not valid:
            raise FormatError("the file is damaged: a block's mean or domain is out of range")
        if cursor["root"] < stop:
            tree, blocks = _doubled(tree), _doubled(blocks)
    return Code(header, tree[: cursor["node"]], blocks[: cursor["block"]])


def _doubled(array: Array) -> Array:
    longer = np.zeros(2 * len(array), array.dtype)
    longer[: len(array)] = array
    return longer
