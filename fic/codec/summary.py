"""What is in a `.fic` file, and where its bits went."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from fic.codec.format import layout, stream, textbook_fields
from fic.codec.format.container import Packed, PackedPlane
from fic.codec.model.blocks import COPIED, EXTENDED, FLAT, TYPE_NAMES, TYPES
from fic.codec.model.domains import CONTRASTS
from fic.codec.model.modes import Mode, Smoothing
from fic.codec.model.textbook_code import TextbookCode, cropped
from fic.codec.reconstruct.plane_operator import open_planes
from fic.imaging import metadata
from fic.imaging.pixel_format import Role
from fic.support.limits import check_pixel_limit

_COLUMNS = {
    "means": layout.MEAN_BITS,
    "domains": layout.PLACE_BITS,
    "isometries": layout.ISOMETRY_BITS,
    "contrasts": layout.CONTRAST_BITS,
    "dct_terms": layout.COEFFICIENT_BITS,
}
_FAMILIES = {TYPE_NAMES[number]: number for number in range(TYPES) if number != FLAT}


def summarise(data: bytes, max_pixels: int) -> dict[str, Any]:
    """Counts and bits are of all planes together. Each plane's own are under `planes`."""
    file_header, packed = open_planes(data)
    check_pixel_limit(file_header.height, file_header.width, max_pixels)
    planes = [
        _textbook_plane(plane, role) if isinstance(plane, TextbookCode) else _plane(plane)
        for plane, (role, _) in zip(packed, file_header.pixel_format.planes, strict=True)
    ]
    headers = [plane.header for plane in packed if isinstance(plane, PackedPlane)]
    shapes: Counter[str] = Counter()
    bits: Counter[str] = Counter()
    for plane in planes:
        shapes.update(plane["block_shapes"])
        bits.update(plane["bits"])
    chunks, units = file_header.metadata, file_header.pixel_format.units
    levels = [file_header.pixel_format.low, file_header.pixel_format.high]
    families: dict[str, float] = {}
    for name in _FAMILIES:
        families[f"{name}_blocks"] = sum(plane[f"{name}_blocks"] for plane in planes)
        families[f"{name}_area"] = sum(plane[f"{name}_area"] for plane in planes) / len(planes)
    return {
        "format_version": file_header.version,
        "width": file_header.width,
        "height": file_header.height,
        "kind": str(file_header.pixel_format),
        "range": [units.offset + units.step * level for level in levels] if units else levels,
        "icc_profile": metadata.PROFILE in chunks,
        "hdr": metadata.CICP in chunks,
        "dpi": metadata.info_from(metadata.without(chunks, metadata.PROFILE)).get("dpi"),
        "exif": metadata.EXIF in chunks,
        "xmp": metadata.XMP in chunks,
        "hybrid": any(header.mode == Mode.HYBRID for header in headers),
        "lossless": file_header.pixel_format.lossless,
        "tune": "perceptual" if planes[0]["tilt"] else "psnr",
        "textbook": _scheme(packed[0]) if isinstance(packed[0], TextbookCode) else None,
        "parts": len(file_header.regions),
        "bytes": len(data),
        "bpp": 8 * len(data) / (file_header.height * file_header.width),
        "blocks": sum(plane["blocks"] for plane in planes),
        **families,
        "dct_share": bits["dct_terms"] / (8 * len(data)),
        "block_shapes": dict(shapes.most_common()),
        "contraction_factor": max(plane["contraction_factor"] for plane in planes),
        "bits": {**bits, "container": 8 * len(data) - bits.total()},
        "planes": planes,
    }


def _scheme(code: TextbookCode) -> dict[str, Any]:
    return {"partition": code.scheme.partition, **code.scheme._asdict()}


def _textbook_plane(code: TextbookCode, role: Role) -> dict[str, Any]:
    """With the keys of any other plane. It has no step size, and offsets in place of means."""
    maps, bits = cropped(code), textbook_fields.account(code)
    mapped = maps[maps["contrast"] != 0]
    shapes = Counter(f"{w}x{h}" for w, h in code.maps[["width", "height"]].tolist())
    return {
        "role": str(role),
        "bytes": (bits.total() + 7) // 8,
        "step": None,
        "tilt": 0,
        "smoothing": False,
        "deep_smoothing": False,
        "blocks": len(maps),
        **{f"{name}_{measure}": 0 for name in _FAMILIES for measure in ("blocks", "area")},
        "mapped_blocks": len(mapped),
        "mapped_area": int((mapped["height"] * mapped["width"]).sum()) / math.prod(code.shape),
        "block_shapes": dict(shapes.most_common()),
        "contraction_factor": float(abs(code.scheme.contrast(maps["contrast"])).max()),
        "bits": {**bits, **{name: bits[name] for name in (*_COLUMNS, "copies", "extensions")}},
    }


def _plane(plane: PackedPlane) -> dict[str, Any]:
    header, tally = plane.header, _Tally()
    for part in plane.parts:
        tally.add(part)
    families: dict[str, float] = {}
    for name, number in _FAMILIES.items():
        families[f"{name}_blocks"] = int(tally.counts[number])
        families[f"{name}_area"] = float(tally.areas[number] / (header.height * header.width))
    return {
        "role": str(header.role),
        "bytes": sum(map(len, plane.payloads)),
        "step": header.step_size,
        "tilt": header.tilt,
        "smoothing": header.smoothing != Smoothing.NONE,
        "deep_smoothing": header.smoothing == Smoothing.DEEP,
        "blocks": int(tally.counts.sum()),
        **families,
        "block_shapes": {f"{w}x{h}": count for (w, h), count in tally.shapes.most_common()},
        "contraction_factor": tally.factor,
        "bits": {name: round(bits) for name, bits in tally.bits.items()},
    }


class _Tally:
    """Sums over a plane's parts. `counts` and `areas` are by type of block."""

    def __init__(self) -> None:
        self.counts, self.areas = np.zeros((2, TYPES))
        self.shapes: Counter[tuple[int, int]] = Counter()
        self.bits: dict[str, float] = defaultdict(float)
        self.factor = 0.0

    def add(self, part: Packed) -> None:
        code = stream.unpack(part)
        blocks, ledger = code.blocks, stream.account(code)
        heights, widths = (1 << blocks[side].astype(np.int64) for side in ("log_h", "log_w"))
        self.counts += np.bincount(blocks["type"], minlength=TYPES)
        self.areas += np.bincount(blocks["type"], heights * widths, TYPES)
        self.shapes.update(zip(widths.tolist(), heights.tolist(), strict=True))
        self.factor = max(self.factor, float(CONTRASTS[np.abs(blocks["contrast_level"]).max()]))
        self.bits["partition"] += float(ledger.nodes.sum(dtype=np.float64))
        for name, column in _COLUMNS.items():
            self.bits[name] += float(ledger.blocks[:, column].sum(dtype=np.float64))
        sources = np.bincount(blocks["type"], ledger.blocks[:, layout.SOURCE_BITS], TYPES)
        self.bits["copies"] += float(sources[COPIED])
        self.bits["extensions"] += float(sources[EXTENDED])
