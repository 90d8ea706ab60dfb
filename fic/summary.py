"""What is in a `.fic` file, and where its bits went."""

from collections import Counter
from typing import Any

import numpy as np

from fic.code import STEP_UNIT, contraction_factor
from fic.format import stream
from fic.format.container import VERSION
from fic.format.layout import LEVEL_BITS, MEAN_BITS, PLACE_BITS, TURN_BITS


def summarise(data: bytes, max_pixels: int) -> dict[str, Any]:
    code = stream.read(data, max_pixels)
    header, blocks, ledger = code.header, code.blocks, stream.account(code)
    pixels, mapped = header.height * header.width, blocks["level"] != 0
    heights, widths = (1 << blocks[side].astype(np.int64) for side in ("log_h", "log_w"))
    spent = ledger.blocks.sum(axis=0, dtype=np.float64)
    bits = {
        "partition": round(float(ledger.nodes.sum(dtype=np.float64))),
        "means": round(float(spent[MEAN_BITS])),
        "domains": round(float(spent[PLACE_BITS])),
        "isometries": round(float(spent[TURN_BITS])),
        "contrasts": round(float(spent[LEVEL_BITS])),
    }
    shapes = Counter(zip(widths.tolist(), heights.tolist(), strict=True))
    return {
        "format_version": VERSION,
        "width": header.width,
        "height": header.height,
        "bytes": len(data),
        "bpp": 8 * len(data) / pixels,
        "step": header.step / STEP_UNIT,
        "smoothing": header.smoothing,
        "blocks": len(blocks),
        "mapped_blocks": int(mapped.sum()),
        "mapped_area": float((heights * widths)[mapped].sum() / pixels),
        "block_shapes": {f"{wide}x{tall}": count for (wide, tall), count in shapes.most_common()},
        "contraction_factor": contraction_factor(code),
        "bits": bits | {"container": 8 * len(data) - sum(bits.values())},
    }
