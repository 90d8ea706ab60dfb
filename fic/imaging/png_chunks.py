"""The chunks of a PNG file that carry metadata, of which Pillow knows only some."""

import struct
import zlib
from collections.abc import Iterator, Mapping

from fic.imaging import metadata

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_AFTER_HEADER = len(SIGNATURE) + 25
_INCHES_PER_METRE = 1 / 0.0254


def chunk(name: bytes, data: bytes = b"") -> bytes:
    return struct.pack(">I4s", len(data), name) + data + struct.pack(">I", zlib.crc32(name + data))


def hdr_info(file: bytes) -> dict[str, bytes]:
    """Drafts of the standard spelt two of the names in another case."""
    keys = metadata.HDR_KEYS.values()
    return {name: data for name, data in _leading_chunks(file) if name in keys}


def is_animated(file: bytes) -> bool:
    return any(name == "actl" for name, _ in _leading_chunks(file))


def _leading_chunks(file: bytes) -> Iterator[tuple[str, bytes]]:
    place = len(SIGNATURE)
    while (name := file[place + 4 : place + 8]) not in (b"", b"IDAT"):
        end = place + 8 + int.from_bytes(file[place : place + 4], "big")
        yield name.decode("latin-1").lower(), file[place + 8 : end]
        place = end + 4


def tagged(file: bytes, chunks: Mapping[int, bytes]) -> bytes:
    """A bare PNG file with metadata put in."""
    info = metadata.info_from(chunks)
    added = [chunk(name, chunks[tag]) for tag, name in metadata.PNG_NAMES.items() if tag in chunks]
    if "icc_profile" in info:
        added.append(chunk(b"iCCP", b"ICC Profile\0\0" + chunks[metadata.PROFILE]))
    if "dpi" in info:
        per_metre = (round(dots * _INCHES_PER_METRE) for dots in info["dpi"])
        added.append(chunk(b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if "exif" in info:
        added.append(chunk(b"eXIf", info["exif"].removeprefix(metadata.EXIF_PREFIX)))
    if "xmp" in info:
        added.append(chunk(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + info["xmp"]))
    if not added:
        return file
    return b"".join([file[:_AFTER_HEADER], *added, memoryview(file)[_AFTER_HEADER:]])
