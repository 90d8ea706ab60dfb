"""The body of a grid, a quadtree or a list: runs of fixed fields, as in docs/textbook.md."""

import math
import struct
from collections import Counter
from collections.abc import Sequence

import numpy as np

from fic.codec.format.file_header import FileHeader, sealed
from fic.codec.format.textbook.coder import require
from fic.codec.model.textbook_code import (
    ISOMETRY_COUNTS,
    MAP,
    MAX_BITS,
    MAX_BLOCK,
    MIN_BITS,
    Scheme,
    TextbookCode,
    bits_for,
    domain_sides,
    is_tiling,
    quadtree,
)
from fic.support.arrays import Array
from fic.support.plurals import counted

_SCHEME_LAYOUT = struct.Struct(">HHHBBB")
_COUNT_BITS = 32

# A run of fields of one length: what they are counted as, their values, and that length.
Run = tuple[str, Array, int]


def write(codes: Sequence[TextbookCode]) -> bytes:
    pieces = [_SCHEME_LAYOUT.pack(*codes[0].scheme[:6])]
    for code in codes:
        bits = [_digits(values, length) for _, values, length in _runs(code)]
        pieces.append(np.packbits(np.concatenate(bits)).tobytes())
    return b"".join(pieces)


def overhead(file_header: FileHeader) -> int:
    """The bytes of a file that are in none of its planes."""
    return len(sealed(file_header._replace(textbook=True), bytes(_SCHEME_LAYOUT.size)))


def account(code: TextbookCode) -> Counter[str]:
    """A plane's bits, by what they are spent on."""
    bits = Counter(dict.fromkeys(("partition", "contrasts", "offsets", "domains", "isometries"), 0))
    for name, values, length in _runs(code):
        bits[name] += len(values) * length
    return bits


def _digits(values: Array, length: int) -> Array:
    digits = np.unpackbits(values.astype(">u8").view(np.uint8).reshape(-1, 8), axis=1)
    return digits[:, 64 - length :].ravel()


def _runs(code: TextbookCode) -> list[Run]:
    return _list_runs(code) if code.scheme.partition == "list" else _tree_runs(code)


def _tree_runs(code: TextbookCode) -> list[Run]:
    shape, scheme, maps = code
    maps = maps[np.lexsort((maps["x"], maps["y"]))]
    runs: list[Run] = []

    def splits(size: int, y: Array, x: Array) -> Array:
        leaves = maps[maps["height"] == size]
        split = ~np.isin(y * shape[1] + x, leaves["y"] * shape[1] + leaves["x"])
        runs.append(("partition", split, 1))
        return split

    for size, _, _ in quadtree(shape, scheme, splits):
        own, (rows, columns) = maps[maps["height"] == size], scheme.pool_shape(shape, size, size)
        mapped = own[own["contrast"] != 0]
        row, column = (mapped[name] // scheme.domain_step for name in ("domain_y", "domain_x"))
        runs += _fit_runs(own, scheme)
        runs.append(("domains", row * columns + column, bits_for(rows * columns)))
        runs.append(("isometries", mapped["isometry"], scheme.isometry_bits))
    return runs


def _list_runs(code: TextbookCode) -> list[Run]:
    shape, scheme, maps = code
    (down, across), mapped = map(bits_for, shape), maps[maps["contrast"] != 0]
    return [
        ("partition", np.array([len(maps)]), _COUNT_BITS),
        ("partition", maps["y"], down),
        ("partition", maps["x"], across),
        ("partition", maps["height"] - 1, down),
        ("partition", maps["width"] - 1, across),
        *_fit_runs(maps, scheme),
        ("domains", mapped["domain_y"], down),
        ("domains", mapped["domain_x"], across),
        ("isometries", mapped["isometry"], scheme.isometry_bits),
    ]


def _fit_runs(maps: Array, scheme: Scheme) -> list[Run]:
    return [
        ("contrasts", maps["contrast"] + (1 << scheme.contrast_bits - 1), scheme.contrast_bits),
        ("offsets", maps["offset"] + (1 << scheme.offset_bits - 1), scheme.offset_bits),
    ]


def read(body: bytes, file_header: FileHeader) -> list[TextbookCode]:
    """The planes' codes, checked. The memory needed goes by the body's size, not the picture's."""
    shape, scheme = (file_header.height, file_header.width), read_scheme(body)
    fields, codes = _Fields(body[_SCHEME_LAYOUT.size :]), []
    read_maps = _read_list if scheme.partition == "list" else _read_tree
    for _ in range(file_header.pixel_format.channels):
        codes.append(TextbookCode(shape, scheme, read_maps(fields, shape, scheme)))
        require(not fields.take(1, fields.left % 8).any(), "a plane's last bits are not zero")
    require(fields.left == 0, "it goes on after its last map")
    return codes


def read_scheme(body: bytes) -> Scheme:
    require(len(body) >= _SCHEME_LAYOUT.size, "it ends within its header")
    scheme = Scheme(*_SCHEME_LAYOUT.unpack_from(body))
    largest, smallest, step, isometries, *lengths = scheme[:6]
    if scheme.partition != "list":
        halves = 0 < smallest <= largest <= MAX_BLOCK and smallest << len(scheme.sizes) - 1
        require(halves and halves == largest, f"it has blocks from {smallest} to {largest}")
    require(step == 1 or (step > 1 and largest > 0), f"its domain step is {step}")
    require(isometries in ISOMETRY_COUNTS, f"it has {isometries} isometries")
    for length in lengths:
        require(MIN_BITS <= length <= MAX_BITS, f"it has a field of {counted(length, 'bit')}")
    return scheme


def _read_tree(fields: _Fields, shape: tuple[int, int], scheme: Scheme) -> Array:
    roots = math.prod(-(-side // scheme.max_block) for side in shape)
    fields.expect(roots * (scheme.contrast_bits + scheme.offset_bits))
    levels = []
    for size, y, x in quadtree(shape, scheme, lambda _, y, __: fields.take(len(y), 1) == 1):
        maps, (rows, columns) = (
            _read_fits(fields, len(y), scheme),
            scheme.pool_shape(shape, size, size),
        )
        maps["y"], maps["x"], maps["height"], maps["width"] = y, x, size, size
        mapped = np.flatnonzero(maps["contrast"])
        domains = fields.take(len(mapped), bits_for(rows * columns))
        require((domains < rows * columns).all(), "a domain lies outside the picture")
        maps["domain_y"][mapped] = domains // max(columns, 1) * scheme.domain_step
        maps["domain_x"][mapped] = domains % max(columns, 1) * scheme.domain_step
        maps["isometry"][mapped] = fields.take(len(mapped), scheme.isometry_bits)
        levels.append(maps)
    return np.concatenate(levels)


def _read_list(fields: _Fields, shape: tuple[int, int], scheme: Scheme) -> Array:
    count, (down, across) = int(fields.take(1, _COUNT_BITS)[0]), map(bits_for, shape)
    fields.expect(count * (2 * (down + across) + scheme.contrast_bits + scheme.offset_bits))
    y, x, height, width = (fields.take(count, length) for length in (down, across) * 2)
    maps = _read_fits(fields, count, scheme)
    maps["y"], maps["x"], maps["height"], maps["width"] = y, x, height + 1, width + 1
    require(is_tiling(maps, shape), "its blocks do not cover each pixel once")
    mapped = np.flatnonzero(maps["contrast"])
    lengths = {"domain_y": down, "domain_x": across, "isometry": scheme.isometry_bits}
    for name, length in lengths.items():
        maps[name][mapped] = fields.take(len(mapped), length)
    for name, side, room in zip(lengths, domain_sides(maps), shape, strict=False):
        require((maps[name] + side <= room)[mapped].all(), "a domain lies outside the picture")
    return maps


def _read_fits(fields: _Fields, count: int, scheme: Scheme) -> Array:
    contrasts = fields.take(count, scheme.contrast_bits) - (1 << scheme.contrast_bits - 1)
    offsets = fields.take(count, scheme.offset_bits) - (1 << scheme.offset_bits - 1)
    require((abs(contrasts) <= scheme.top_contrast).all(), "a contrast is too strong")
    require((abs(offsets) <= scheme.top_offset).all(), "an offset is out of range")
    maps = np.zeros(count, MAP)
    maps["contrast"], maps["offset"] = contrasts, offsets
    return maps


class _Fields:
    """Reads unsigned numbers, highest bit first."""

    def __init__(self, data: bytes) -> None:
        self._bytes, self._place = np.frombuffer(data, np.uint8), 0

    @property
    def left(self) -> int:
        return 8 * len(self._bytes) - self._place

    def expect(self, bits: int) -> None:
        require(bits <= self.left, "it ends before its last map")

    def take(self, count: int, length: int) -> Array:
        self.expect(count * length)
        first, skipped = divmod(self._place, 8)
        self._place += count * length
        bits = np.unpackbits(self._bytes[first : (self._place + 7) // 8])
        values = np.zeros(count, np.int64)
        for digit in bits[skipped : skipped + count * length].reshape(count, length).T:
            values = 2 * values + digit
        return values
