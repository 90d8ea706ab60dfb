"""The formats that fic writes, and what each can hold. No other is trusted with a picture."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from fic.support.limits import MAX_SIDE


class FileFormat(NamedTuple):
    name: str  # Pillow's
    holds: str  # words; `no-` names a mode that must be widened to colour first
    options: Mapping[str, Any] = MappingProxyType({})  # with a quality, it loses detail
    longest_side: int = MAX_SIDE
    checked: bool = False  # by reading it back


_AGAIN = {"quality": 95, "subsampling": 0}
_TAGGED = "profile grey-profile resolution exif xmp"
_FOR_THE_WEB = "colour alpha profile exif xmp"
_USUAL = {
    ".png .apng": FileFormat("PNG", f"bit colour alpha deep gamma hdr {_TAGGED}"),
    ".tif .tiff": FileFormat("TIFF", f"bit colour alpha deep units {_TAGGED}"),
    ".npy": FileFormat("NPY", "colour alpha deep units"),
    ".webp": FileFormat("WEBP", _FOR_THE_WEB, {"lossless": True, "exact": True}, 16383),
    ".jpg .jpeg .jpe .jfif .mpo": FileFormat("JPEG", f"colour {_TAGGED}", _AGAIN, 65500),
    ".avif .avifs": FileFormat("AVIF", _FOR_THE_WEB, _AGAIN | {"subsampling": "4:4:4"}, 65536),
    ".bmp": FileFormat("BMP", "bit colour resolution"),
    ".gif": FileFormat("GIF", "colour", longest_side=65535),
    ".pgm": FileFormat("PPM", "deep"),
    ".ppm .pnm": FileFormat("PPM", "colour deep"),
}
_RARER = {
    ".pbm": FileFormat("PPM", "bit only-bit"),
    ".jp2 .jpf .jpx": FileFormat("JPEG2000", "colour alpha"),
    ".j2k .j2c .jpc": FileFormat("JPEG2000", "colour alpha", {"no_jp2": True}),
    ".pdf": FileFormat("PDF", "colour resolution", _AGAIN, 65500),
    ".eps .ps": FileFormat("EPS", "colour"),
    ".ico": FileFormat("ICO", "colour alpha no-L no-LA", longest_side=256),
    ".qoi": FileFormat("QOI", "colour alpha no-L no-LA"),
    ".tga .icb .vda .vst": FileFormat("TGA", "colour alpha", longest_side=65535),
    ".sgi .rgb .rgba .bw": FileFormat("SGI", "colour alpha no-LA", longest_side=65535),
    ".dds": FileFormat("DDS", "colour alpha"),
    ".dib": FileFormat("DIB", "bit colour resolution"),
    ".pcx": FileFormat("PCX", "bit colour", longest_side=65534, checked=True),
}
FORMATS = {ending: one for names, one in (_USUAL | _RARER).items() for ending in names.split()}


def format_for(ending: str) -> FileFormat:
    if ending.lower() not in FORMATS:
        usual = ", ".join(names.split()[0] for names in _USUAL)
        raise ValueError(f"cannot write a picture ending in {ending!r}; use {usual}")
    return FORMATS[ending.lower()]
