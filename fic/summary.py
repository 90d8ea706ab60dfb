"""What is in a `.fic` file, and where its bits went."""

from collections import Counter
from typing import Any

import numpy as np

from fic.format import container, stream
from fic.format.layout import COEFFICIENT_BITS, CONTRAST_BITS, ISOMETRY_BITS, MEAN_BITS, PLACE_BITS
from fic.imaging.colour_space import PROFILE
from fic.model.blocks import MAPPED
from fic.model.code import Code, contraction_factor
from fic.model.modes import Mode
from fic.support.limits import check_pixel_limit

_PARTS = {
    "means": MEAN_BITS,
    "domains": PLACE_BITS,
    "isometries": ISOMETRY_BITS,
    "contrasts": CONTRAST_BITS,
    "dct_terms": COEFFICIENT_BITS,
}


def summarise(data: bytes, max_pixels: int) -> dict[str, Any]:
    """Counts and bits are of all planes together. Each plane's own are under `planes`."""
    file_header, packed = container.unwrap(data)
    check_pixel_limit(file_header.height, file_header.width, max_pixels)
    planes = [_plane(stream.unpack(plane), len(plane.payload)) for plane in packed]
    shapes: Counter[str] = Counter()
    bits: Counter[str] = Counter()
    for plane in planes:
        shapes.update(plane["block_shapes"])
        bits.update(plane["bits"])
    return {
        "format_version": file_header.version,
        "width": file_header.width,
        "height": file_header.height,
        "kind": str(file_header.pixel_format),
        "range": [file_header.pixel_format.low, file_header.pixel_format.high],
        "icc_profile": PROFILE in file_header.metadata,
        "hybrid": any(plane.header.mode == Mode.HYBRID for plane in packed),
        "bytes": len(data),
        "bpp": 8 * len(data) / (file_header.height * file_header.width),
        "blocks": sum(plane["blocks"] for plane in planes),
        "mapped_blocks": sum(plane["mapped_blocks"] for plane in planes),
        "mapped_area": sum(plane["mapped_area"] for plane in planes) / len(planes),
        "dct_share": bits["dct_terms"] / (8 * len(data)),
        "block_shapes": dict(shapes.most_common()),
        "contraction_factor": max(plane["contraction_factor"] for plane in planes),
        "bits": {**bits, "container": 8 * len(data) - bits.total()},
        "planes": planes,
    }


def _plane(code: Code, size: int) -> dict[str, Any]:
    header, blocks, ledger = code.header, code.blocks, stream.account(code)
    mapped, spent = blocks["type"] == MAPPED, ledger.blocks.sum(axis=0, dtype=np.float64)
    heights, widths = (1 << blocks[side].astype(np.int64) for side in ("log_h", "log_w"))
    shapes = Counter(zip(widths.tolist(), heights.tolist(), strict=True))
    bits = {"partition": round(float(ledger.nodes.sum(dtype=np.float64)))}
    return {
        "role": str(header.role),
        "bytes": size,
        "step": header.step_size,
        "smoothing": header.smoothing,
        "blocks": len(blocks),
        "mapped_blocks": int(mapped.sum()),
        "mapped_area": float((heights * widths)[mapped].sum() / (header.height * header.width)),
        "block_shapes": {f"{wide}x{tall}": count for (wide, tall), count in shapes.most_common()},
        "contraction_factor": contraction_factor(code),
        "bits": bits | {part: round(float(spent[column])) for part, column in _PARTS.items()},
    }
