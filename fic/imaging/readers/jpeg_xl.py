"""JPEG XL. Pillow's plugin has the profile but narrows the samples; imagecodecs has only those."""

import re
from typing import Any

import numpy as np

from fic.imaging.libraries import library
from fic.imaging.picture import Picture, Untagged
from fic.imaging.readers import by_pillow
from fic.imaging.readers.alpha import straight
from fic.imaging.readers.boxes import boxes_in
from fic.imaging.readers.deep import stretched
from fic.imaging.readers.jpeg_xl_header import ALPHA, Header, deepened, header_of
from fic.imaging.readers.upright import upright
from fic.imaging.samples import PEAK, WHITE
from fic.support.arrays import Array
from fic.support.limits import MAX_CHUNK_BYTES, check_input_size

_SIGNATURE = b"\xff\x0a"
_STREAM = (b"jxlc", b"jxlp")
_KEYS = {b"Exif": "exif", b"xml ": "xmp"}
_TIFF_HEADER = re.compile(rb"II\*\0|MM\0\*")


def read(data: bytes, max_pixels: int) -> Picture:
    """The libraries turn the picture upright."""
    codecs = library("imagecodecs", "reading JPEG XL")
    decoder = library("pillow_jxl", "reading JPEG XL").Decoder()
    boxes = [(b"jxlc", memoryview(data))] if data.startswith(_SIGNATURE) else list(boxes_in(data))
    stream = b"".join(one[4 * (name == b"jxlp") :] for name, one in boxes if name in _STREAM)
    if not stream.startswith(_SIGNATURE):
        raise OSError("it has no code stream")
    header = header_of(stream)
    check_input_size(header.height, header.width, max_pixels)
    is_jpeg, _, jpeg, profile, _ = decoder(data)
    if is_jpeg:
        return by_pillow.read(bytes(jpeg), max_pixels)
    stream, depth = deepened(stream, header) if header.linear else (stream, header.depth)
    values = np.asarray(codecs.jpegxl_decode(stream, index=0))
    losses = ["only one of its frames is kept"]
    losses *= header.animated and _has_second_frame(codecs, stream, values)
    if header.extras not in ((), (ALPHA,)):
        losses.append("its extra channels, such as depth or inks, are left out")
        values = _without_extras(values, header)
    if depth == 1 and values.ndim == 2:
        values = values > 0
    if values.dtype.kind == "u" and depth not in (8, 16):
        values = stretched(values, 2 ** min(depth, 16) - 1)
    if header.linear and values.dtype.kind == "u":
        values, profile = _as_srgb(values, header), None
        losses.append("its colours are converted to sRGB, and its own profile is left out")
    if header.premultiplied and values.shape[2:] in [(2,), (4,)]:
        values = straight(values, losses)
    return upright(values, {"icc_profile": profile} | _info(codecs, boxes, losses), losses)


def _without_extras(values: Array, header: Header) -> Array:
    """All extra channels follow the colours, in the header's order. The first alpha is kept."""
    kept = list(range(1 if header.grey else 3))
    if ALPHA in header.extras:
        kept.append(len(kept) + header.extras.index(ALPHA))
    return values[..., kept] if len(kept) > 1 else values[..., 0]


def _has_second_frame(codecs: Any, stream: bytes, first: Array) -> bool:
    try:
        return not np.array_equal(codecs.jpegxl_decode(stream, index=1), first)
    except IndexError:
        return False


def _as_srgb(linear: Array, header: Header) -> Array:
    """In the file's own depth, at which linear light would leave few dark levels."""
    light = np.linspace(0, 1, np.iinfo(linear.dtype).max + 1)
    curve = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    white, dtype = (PEAK, np.uint8) if header.depth <= 8 else (WHITE, np.uint16)
    values: Array = np.rint(white * curve).astype(dtype)[linear]
    if ALPHA in header.extras:
        values[..., -1] = np.rint(white * light).astype(dtype)[linear[..., -1]]
    return values


def _info(codecs: Any, boxes: list[tuple[bytes, memoryview]], losses: list[str]) -> dict[str, Any]:
    info: dict[str, Any] = {}
    for name, content in boxes:
        packed = name == b"brob"
        name, data = (bytes(content[:4]), content[4:]) if packed else (name, content)
        if name == b"jhgm":
            losses.append("its HDR gain map is left out")
        elif name in _KEYS:
            try:
                whole = codecs.brotli_decode(data, out=MAX_CHUNK_BYTES // 2) if packed else data
                info.setdefault(_KEYS[name], bytes(whole))
            except RuntimeError:
                losses.append(Untagged(f"its {_KEYS[name].upper()} cannot be unpacked"))
    if found := _TIFF_HEADER.search(info.get("exif", b"")):  # some writers put no offset before it
        info["exif"] = info["exif"][found.start() :]
    return info
