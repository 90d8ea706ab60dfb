"""Counting a file's blocks and bits in Python."""

import numpy as np

from fic.codec.format import layout, stream, textbook_fields
from fic.codec.format.container import PackedPlane
from fic.codec.model.blocks import COPIED, EXTENDED, FLAT, MAPPED, TYPES
from fic.codec.model.domains import CONTRASTS
from fic.codec.model.textbook_code import TextbookCode
from fic.codec.reconstruct.plane_operator import planes_of
from fic.codec.request import Request
from fic.codec.tally import Tally

_COLUMNS = {
    "means": layout.MEAN_BITS,
    "domains": layout.PLACE_BITS,
    "isometries": layout.ISOMETRY_BITS,
    "contrasts": layout.CONTRAST_BITS,
    "dct_terms": layout.COEFFICIENT_BITS,
}


def survey(request: Request) -> list[Tally]:
    return [
        _of_textbook(plane) if isinstance(plane, TextbookCode) else _of_parts(plane)
        for plane in planes_of(request)
    ]


def _of_textbook(code: TextbookCode) -> Tally:
    maps, bits = code.maps, textbook_fields.account(code)
    tally = Tally(code.shape, (bits.total() + 7) // 8)
    tally.bits.update(bits)
    places = maps["y"], maps["x"], maps["height"], maps["width"]
    types = np.where(maps["contrast"], MAPPED, FLAT)
    tally.add_blocks(*places, types, code.scheme.contrast(maps["contrast"]))
    return tally


def _of_parts(plane: PackedPlane) -> Tally:
    header, size = plane.header, sum(map(len, plane.payloads))
    tally = Tally((header.height, header.width), size, header.step_size, header.tilt)
    tally.smoothing, tally.hybrid = header.smoothing, header.has_coefficients
    for (rows, columns), part in zip(plane.regions, plane.parts, strict=True):
        code = stream.unpack(part)
        blocks, ledger = code.blocks, stream.account(code)
        y, x = rows.start + blocks["y"], columns.start + blocks["x"]
        height, width = (1 << blocks[side].astype(np.int64) for side in ("log_h", "log_w"))
        contrasts = CONTRASTS[np.abs(blocks["contrast_level"])]
        tally.add_blocks(y, x, height, width, blocks["type"], contrasts)
        tally.bits["partition"] += float(ledger.nodes.sum(dtype=np.float64))
        for name, column in _COLUMNS.items():
            tally.bits[name] += float(ledger.blocks[:, column].sum(dtype=np.float64))
        sources = np.bincount(blocks["type"], ledger.blocks[:, layout.SOURCE_BITS], TYPES)
        tally.bits["copies"] += float(sources[COPIED])
        tally.bits["extensions"] += float(sources[EXTENDED])
    return tally
