"""Runs the syntax over a whole code, as writer, reader or accountant."""

from typing import NamedTuple

import numpy as np

from fic.errors import FormatError
from fic.format import range_coder
from fic.format.coefficient_syntax import start_coefficients
from fic.format.container import Packed
from fic.format.entropy_model import RATE, Coder, prior_weights
from fic.format.layout import LEDGER_COLUMNS, layout_of
from fic.format.neighbours import empty_frontier
from fic.format.tree_syntax import CURSOR, Trees, code_trees
from fic.model.blocks import AREAS, BLOCK
from fic.model.code import Code, PlaneHeader
from fic.model.coefficients import COEFFICIENT
from fic.model.tree import MAX_LEAVES, MAX_NODES
from fic.support.arrays import Array, Floats, Ints

# Kernels return this often, so that Ctrl-C is heard and a short payload is noticed early.
_ROOTS_AT_ONCE = 128

# A flag costs under 2 bytes and a symbol under 3, and a large number has under 24 flags.
_MAX_BLOCK_BYTES, _MAX_NODE_BYTES, _MAX_COEFFICIENT_BYTES, _MAX_PLACE_BYTES = 80, 6, 64, 2


class Ledger(NamedTuple):
    """The bits that each node's choice took, and each block's parts (see `layout` for columns)."""

    nodes: Floats
    blocks: Floats


def pack(code: Code) -> Packed:
    return Packed(code.header, _write(code, _ledger(0, 0), _priors(code.header), RATE))


def account(code: Code, weights: Ints | None = None, rate: int = RATE) -> Ledger:
    """Where writing a code spends its bits. Given `weights` learn in place: that fits priors."""
    ledger = _ledger(len(code.tree), len(code.blocks))
    _write(code, ledger, _priors(code.header) if weights is None else weights, rate)
    return ledger


def unpack(plane: Packed) -> Code:
    """Read a plane, whose size the caller has checked against the pixel limit."""
    header, payload = plane.header, np.frombuffer(bytearray(plane.payload), np.uint8)
    coder = Coder(range_coder.start_reading(payload), payload, _priors(header), RATE)
    tree = np.zeros(MAX_NODES + 4 * len(payload), np.int8)
    blocks = np.zeros(MAX_LEAVES + 2 * len(payload), BLOCK)
    coefficients = np.zeros((MAX_LEAVES + 2 * len(payload)) * header.has_coefficients, COEFFICIENT)
    code = _run(coder, Code(header, tree, blocks, coefficients), _ledger(0, 0))
    if not range_coder.read_to_the_end(coder.interval, payload):
        raise FormatError("the file is damaged: its maps do not end where its data does")
    return code


def _priors(header: PlaneHeader) -> Ints:
    return prior_weights(header.version, header.mode)


def _ledger(nodes: int, blocks: int) -> Ledger:
    return Ledger(np.zeros(nodes, np.float32), np.zeros((blocks, LEDGER_COLUMNS), np.float32))


def _write(code: Code, ledger: Ledger, weights: Ints, rate: int) -> bytes:
    room = _MAX_BLOCK_BYTES * len(code.blocks) + _MAX_NODE_BYTES * len(code.tree)
    if code.header.has_coefficients:
        places = code.header.height * code.header.width
        room += _MAX_COEFFICIENT_BYTES * len(code.coefficients) + _MAX_PLACE_BYTES * places
    coder = Coder(range_coder.start_writing(), np.empty(room, np.uint8), weights, rate)
    _run(coder, code, ledger)
    return range_coder.finish_writing(coder.interval, coder.payload)


def _run(coder: Coder, code: Code, ledger: Ledger) -> Code:
    """For a reader, the code's arrays are room to begin with."""
    header, tree, blocks, listed = code.header, code.tree, code.blocks, code.coefficients
    layout, frontier = layout_of(header), empty_frontier(header)
    coefficients = start_coefficients(header, listed) if header.has_coefficients else None
    cursor, path = np.zeros(1, CURSOR)[0], np.zeros(AREAS, np.int8)
    while cursor["root"] < header.root_count:
        stop = min(int(cursor["root"]) + _ROOTS_AT_ONCE, header.root_count)
        trees = Trees(cursor, tree, blocks, ledger.nodes, ledger.blocks, path)
        valid = code_trees(coder, layout, frontier, trees, coefficients, stop)
        if range_coder.ran_out(coder.interval, coder.payload):
            raise FormatError("the file is damaged or truncated: its data ends before its maps do")
        if not valid:
            raise FormatError(
                "the file is damaged: a block's mean, domain or coefficient is out of range"
            )
        if cursor["root"] < stop:
            tree = _with_room(tree, cursor["node"] + MAX_NODES)
            blocks = _with_room(blocks, cursor["block"] + MAX_LEAVES)
            if coefficients is not None:
                listed = _with_room(listed, cursor["coefficient"] + MAX_LEAVES)
                coefficients = coefficients._replace(listed=listed)
    return Code(
        header, tree[: cursor["node"]], blocks[: cursor["block"]], listed[: cursor["coefficient"]]
    )


def _with_room(array: Array, needed: int) -> Array:
    if needed <= len(array):
        return array
    longer = np.zeros(2 * len(array), array.dtype)
    longer[: len(array)] = array
    return longer
