"""What a picture's numbers mean to a viewer, kept as metadata chunks: a profile, or a gamma."""

import struct
import zlib
from collections.abc import Mapping
from typing import Any

from fic.errors import FormatError
from fic.support.limits import MAX_CHUNK_BYTES

PROFILE, GAMMA, CHROMATICITY = 1, 2, 3

# Pillow's key, the PNG chunk that fic's is a copy of, and sRGB's values, which need no chunk.
_CHUNKS = {
    GAMMA: ("gamma", b"gAMA", (0.45455,)),
    CHROMATICITY: ("chromaticity", b"cHRM", (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)),
}
_CHUNK_UNIT = 100_000


def metadata_from(info: Mapping[Any, Any]) -> dict[int, bytes]:
    """From a Pillow image's `info`. As in PNG, a profile or an sRGB mark outranks the rest."""
    if profile := info.get("icc_profile"):
        if len(profile) > MAX_CHUNK_BYTES // 2:
            raise ValueError(f"its colour profile has {len(profile)} bytes, too many to keep")
        return {PROFILE: zlib.compress(profile, 9)}
    metadata = {}
    for tag, (key, _, usual) in _CHUNKS.items():
        given = info.get(key, usual)
        values = given if isinstance(given, tuple) else (given,)
        if "srgb" not in info and len(values) == len(usual) and not _agree(values, usual):
            metadata[tag] = b"".join(round(one * _CHUNK_UNIT).to_bytes(4, "big") for one in values)
    return metadata


def info_from(metadata: Mapping[int, bytes]) -> dict[str, Any]:
    """The other way. Chunks that this version does not know are passed over."""
    info: dict[str, Any] = {}
    if PROFILE in metadata:
        info["icc_profile"] = _inflated(metadata[PROFILE])
    for tag, (key, _, usual) in _CHUNKS.items():
        if tag in metadata:
            if len(metadata[tag]) != 4 * len(usual):
                raise FormatError(f"the file is damaged: its {key} is malformed")
            values = [one / _CHUNK_UNIT for one in struct.unpack(f">{len(usual)}I", metadata[tag])]
            info[key] = tuple(values) if len(values) > 1 else values[0]
    return info


def png_chunks(metadata: Mapping[int, bytes]) -> list[tuple[bytes, bytes]]:
    return [(name, metadata[tag]) for tag, (_, name, _) in _CHUNKS.items() if tag in metadata]


def _agree(first: tuple[float, ...], second: tuple[float, ...]) -> bool:
    return all(abs(a - b) < 1e-3 for a, b in zip(first, second, strict=True))


def _inflated(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        profile = inflater.decompress(packed, MAX_CHUNK_BYTES)
    except zlib.error:
        profile = b""
    if not inflater.eof:
        raise FormatError("the file is damaged: its colour profile is malformed")
    return profile
