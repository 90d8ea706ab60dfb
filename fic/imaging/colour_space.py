"""What a picture's numbers mean to a viewer, kept as a file's notes: a profile, or a gamma."""

import struct
import zlib
from collections.abc import Mapping
from typing import Any

from fic.errors import FormatError
from fic.support.limits import MAX_NOTE_BYTES

PROFILE, GAMMA, CHROMATICITY = 1, 2, 3

# Pillow's key, the PNG chunk that the note is a copy of, and sRGB's values, which need no note.
_CHUNKS = {
    GAMMA: ("gamma", b"gAMA", (0.45455,)),
    CHROMATICITY: ("chromaticity", b"cHRM", (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)),
}
_CHUNK_UNIT = 100_000


def notes_from(info: Mapping[Any, Any]) -> dict[int, bytes]:
    """From a Pillow image's `info`. As in PNG, a profile or an sRGB mark outranks the rest."""
    if profile := info.get("icc_profile"):
        if len(profile) > MAX_NOTE_BYTES // 2:
            raise ValueError(f"its colour profile has {len(profile)} bytes, too many to keep")
        return {PROFILE: zlib.compress(profile, 9)}
    notes = {}
    for tag, (key, _, usual) in _CHUNKS.items():
        given = info.get(key, usual)
        values = given if isinstance(given, tuple) else (given,)
        if "srgb" not in info and len(values) == len(usual) and not _agree(values, usual):
            notes[tag] = b"".join(round(one * _CHUNK_UNIT).to_bytes(4, "big") for one in values)
    return notes


def info_from(notes: Mapping[int, bytes]) -> dict[str, Any]:
    """The other way. Notes that this version does not know are passed over."""
    info: dict[str, Any] = {}
    if PROFILE in notes:
        info["icc_profile"] = _inflated(notes[PROFILE])
    for tag, (key, _, usual) in _CHUNKS.items():
        if tag in notes:
            if len(notes[tag]) != 4 * len(usual):
                raise FormatError(f"the file is damaged: its {key} is malformed")
            values = [one / _CHUNK_UNIT for one in struct.unpack(f">{len(usual)}I", notes[tag])]
            info[key] = tuple(values) if len(values) > 1 else values[0]
    return info


def png_chunks(notes: Mapping[int, bytes]) -> list[tuple[bytes, bytes]]:
    return [(name, notes[tag]) for tag, (_, name, _) in _CHUNKS.items() if tag in notes]


def _agree(first: tuple[float, ...], second: tuple[float, ...]) -> bool:
    return all(abs(a - b) < 1e-3 for a, b in zip(first, second, strict=True))


def _inflated(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    try:
        profile = inflater.decompress(packed, MAX_NOTE_BYTES)
    except zlib.error:
        profile = b""
    if not inflater.eof:
        raise FormatError("the file is damaged: its colour profile is malformed")
    return profile
