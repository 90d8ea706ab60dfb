"""What a file says of its picture besides the pixels, kept as chunks by tag.

`info` is the same in the form of a Pillow image's `info`, with further keys for HDR colour.
"""

import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

from fic.errors import FormatError, InputError
from fic.support.limits import MAX_CHUNK_BYTES

PROFILE, GAMMA, CHROMATICITY, CICP, MASTERING, LIGHT_LEVELS, RESOLUTION, EXIF, XMP = range(1, 10)
ONE_BIT = 10  # an empty chunk: the original had only black and white, as one bit
STACK = 11  # lines of an ImageJ description, which say how the frames are arranged
HDR_TAGS = (CICP, MASTERING, LIGHT_LEVELS)
PRIVATE_TAGS = (EXIF, XMP)  # they may tell who took a picture, and where

# The chunks that are copies of PNG's.
PNG_NAMES = {
    GAMMA: b"gAMA",
    CHROMATICITY: b"cHRM",
    CICP: b"cICP",
    MASTERING: b"mDCV",
    LIGHT_LEVELS: b"cLLI",
}
HDR_KEYS = {CICP: "cicp", MASTERING: "mdcv", LIGHT_LEVELS: "clli"}
EXIF_PREFIX = b"Exif\0\0"

_DEFLATED = {PROFILE: "icc_profile", EXIF: "exif", XMP: "xmp"}
# With sRGB's values, which need no chunk.
_FRACTIONS = {
    GAMMA: ("gamma", (0.45455,)),
    CHROMATICITY: ("chromaticity", (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)),
}
_FRACTION_UNIT = 100_000
_DOTS = struct.Struct(">2f")
_DOT_PER_METRE = 0.0254  # per inch


def metadata_from(info: Mapping[Any, Any]) -> dict[int, bytes]:
    """As in PNG, a profile or an sRGB mark outranks gamma and chromaticity."""
    metadata = {tag: info[key] for tag, key in HDR_KEYS.items() if info.get(key)}
    for tag, key in _DEFLATED.items():
        if given := info.get(key):
            data = given.encode() if isinstance(given, str) else bytes(given)
            if len(data) > MAX_CHUNK_BYTES // 2:
                raise InputError(f"its {key} has {len(data)} bytes, too many to keep")
            metadata[tag] = zlib.compress(data.removeprefix(EXIF_PREFIX), 9)
    for tag, (key, usual) in _FRACTIONS.items():
        given = info.get(key, usual)
        values = given if isinstance(given, tuple) else (given,)
        outranked = "srgb" in info or PROFILE in metadata
        if not outranked and len(values) == len(usual) and not _agree(values, usual):
            numbers = (round(one * _FRACTION_UNIT) for one in values)
            metadata[tag] = b"".join(number.to_bytes(4, "big") for number in numbers)
    dots = [float(one) for one in info.get("dpi") or ()]
    if len(dots) == 2 and _are_dots(dots):
        # PNG and BMP count whole dots per metre, in which 300 per inch is 299.9994.
        whole = (round(one) if abs(one - round(one)) < _DOT_PER_METRE / 2 else one for one in dots)
        metadata[RESOLUTION] = _DOTS.pack(*whole)
    return metadata


def info_from(metadata: Mapping[int, bytes]) -> dict[str, Any]:
    """The other way. Chunks that this version does not know are passed over."""
    info: dict[str, Any] = {key: metadata[tag] for tag, key in HDR_KEYS.items() if tag in metadata}
    for tag, key in _DEFLATED.items():
        if tag in metadata:
            info[key] = EXIF_PREFIX * (tag == EXIF) + _inflated(metadata[tag], key)
    for tag, (key, usual) in _FRACTIONS.items():
        if tag in metadata:
            numbers = _unpacked(f">{len(usual)}I", metadata[tag], key)
            values = tuple(number / _FRACTION_UNIT for number in numbers)
            info[key] = values if len(values) > 1 else values[0]
    if RESOLUTION in metadata:
        info["dpi"] = _unpacked(_DOTS.format, metadata[RESOLUTION], "resolution")
        if not _are_dots(info["dpi"]):
            raise FormatError("the file is damaged: its resolution is malformed")
    return info


def at_scale(metadata: Mapping[int, bytes], scale: float) -> dict[int, bytes]:
    """For the picture with `scale` times as many pixels along the same length."""
    dots = info_from({tag: metadata[tag] for tag in metadata.keys() & {RESOLUTION}}).get("dpi", ())
    kept = without(metadata, RESOLUTION, *[ONE_BIT] * (scale != 1))
    return kept | metadata_from({"dpi": [scale * one for one in dots]})


def without(metadata: Mapping[int, bytes], *tags: int) -> dict[int, bytes]:
    return {tag: chunk for tag, chunk in metadata.items() if tag not in tags}


def cicp_info(primaries: int, transfer: int) -> dict[str, bytes]:
    """From the code points of ITU-T H.273. Those of ordinary pictures need no tag."""
    ordinary = primaries in (1, 2) and transfer in (1, 2, 6, 13)
    unknown = max(primaries, transfer) > 255
    return {} if ordinary or unknown else {"cicp": bytes([primaries, transfer, 0, 1])}


def _are_dots(dots: list[float]) -> bool:
    return all(math.isfinite(one) and 0.1 < one < 1e30 for one in dots)


def _agree(first: tuple[float, ...], second: tuple[float, ...]) -> bool:
    return all(abs(a - b) < 1e-3 for a, b in zip(first, second, strict=True))


def _unpacked(layout: str, chunk: bytes, name: str) -> tuple[Any, ...]:
    if len(chunk) != struct.calcsize(layout):
        raise FormatError(f"the file is damaged: its {name} is malformed")
    return struct.unpack(layout, chunk)


def _inflated(packed: bytes, name: str) -> bytes:
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(packed, MAX_CHUNK_BYTES)
    except zlib.error:
        data = b""
    if not inflater.eof:
        raise FormatError(f"the file is damaged: its {name} is malformed")
    return data
