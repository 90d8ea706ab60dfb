"""The newer formats of phones and browsers: HEIF and JPEG XL. Their libraries turn them upright."""

import io
import math

import numpy as np

from fic.imaging.libraries import library
from fic.imaging.metadata import cicp_info
from fic.imaging.picture import Picture
from fic.imaging.readers import by_pillow
from fic.imaging.readers.deep import stretched
from fic.imaging.readers.upright import upright
from fic.support.arrays import Array
from fic.support.limits import check_input_size

_ASPECTS = [(1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)]


def read_heif(data: bytes, max_pixels: int) -> Picture:
    pillow_heif = library("pillow_heif", "reading HEIC")
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False)
    check_input_size(file.size[1], file.size[0], max_pixels)
    info, losses = dict(file.info), [f"only the main one of its {len(file)} pictures is kept"]
    losses *= len(file) > 1
    if info.get("depth_images") or info.get("aux"):
        losses.append("its depth or HDR gain maps are left out")
    if (tags := info.get("nclx_profile")) and not info.get("icc_profile"):
        info |= cicp_info(tags["color_primaries"], tags["transfer_characteristics"])
    return upright(np.asarray(file)[:, : file.size[0]], info, losses)


def read_jpeg_xl(data: bytes, max_pixels: int) -> Picture:
    """Pillow's plugin has the metadata but narrows the samples; imagecodecs has only those."""
    imagecodecs = library("imagecodecs", "reading JPEG XL")
    decoder = library("pillow_jxl", "reading JPEG XL").Decoder()
    height, width, may_move = _jpeg_xl_header(data)
    check_input_size(height, width, max_pixels)
    is_jpeg, facts, narrow, profile, boxes = decoder(data)
    if is_jpeg:
        return by_pillow.read(bytes(narrow), max_pixels)
    values = np.asarray(imagecodecs.jpegxl_decode(data, index=0))
    losses = ["only one of its frames is kept"] * (may_move and _has_second_frame(data, values))
    if values.dtype == np.uint16 and values.any():  # their depth shows only beside the plugin's
        others = np.frombuffer(narrow, np.uint16 if facts.mode == "I;16" else np.uint8)
        white = int(values.max()) * (256**others.itemsize - 1) / max(int(others.max()), 1)
        depth = min(max(round(math.log2(white)), int(values.max()).bit_length()), 16)
        values = stretched(values, 2**depth - 1)
    stored = {bytes(box.box_type): bytes(box.data) for box in boxes}
    info = {
        "icc_profile": profile,
        "exif": stored.get(b"Exif", b"")[4:],
        "xmp": stored.get(b"xml "),
    }
    return upright(values, info, losses)


def _has_second_frame(data: bytes, first: Array) -> bool:
    """Asked for a frame past the last, some versions give the last, and others an error."""
    import imagecodecs

    try:
        return not np.array_equal(imagecodecs.jpegxl_decode(data, index=1), first)
    except (IndexError, RuntimeError):
        return False


def _jpeg_xl_header(data: bytes) -> tuple[int, int, bool]:
    """Height, width, and whether it may be animated, which neither library tells beforehand."""
    place = 0
    while data[place : place + 2] != b"\xff\x0a":
        size, name = int.from_bytes(data[place : place + 4], "big"), data[place + 4 : place + 8]
        if place >= len(data):
            raise OSError("it has no code stream")
        head = 16 if size == 1 else 8
        place += {b"jxlc": head, b"jxlp": head + 4}.get(name, max(size, 8))
    bits = int.from_bytes(data[place + 2 : place + 14], "little")

    def take(count: int) -> int:
        nonlocal bits
        bits, value = divmod(bits, 1 << count)
        return value

    def side() -> int:
        return 8 * (take(5) + 1) if small else take((9, 13, 18, 30)[take(2)]) + 1

    small = take(1)
    height, aspect = side(), take(3)
    width = height * _ASPECTS[aspect - 1][0] // _ASPECTS[aspect - 1][1] if aspect else side()
    return height, width, not take(1) and bool(take(1))  # `all_default`, then `extra_fields`
