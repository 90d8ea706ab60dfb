"""The boxes of which HEIF, AVIF, JPEG 2000 and JPEG XL files are made."""

import struct
from collections.abc import Iterator

from fic.imaging.metadata import cicp_info

_LIGHT_UNITS = 10_000  # of PNG's, in a cd/m²


def boxes_in(data: bytes | memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Each one's name and content. A size of 0 means all the rest, and 1 a longer field."""
    rest = memoryview(data)
    while len(rest) >= 8:
        size, start = int.from_bytes(rest[:4]) or len(rest), 8
        if size == 1:
            size, start = int.from_bytes(rest[8:16]), 16
        yield bytes(rest[4:8]), rest[start:size]
        rest = rest[max(size, start) :]


def box(data: bytes | memoryview, name: bytes) -> memoryview:
    """The content of the first of that name, or nothing."""
    return next((content for found, content in boxes_in(data) if found == name), memoryview(b""))


def hdr_info(file: bytes) -> dict[str, bytes]:
    """The HDR tags of a HEIF or AVIF file's main picture, in the form that PNG gives them."""
    info: dict[str, bytes] = {}
    for name, content in _main_properties(file):
        if name == b"colr" and bytes(content[:4]) == b"nclx":
            info |= cicp_info(*struct.unpack_from(">2H", content, 4))
        elif name == b"clli":
            levels = struct.unpack_from(">2H", content)
            info["clli"] = struct.pack(">2I", *(_LIGHT_UNITS * level for level in levels))
        elif name == b"mdcv":
            # HEIF suggests green, blue, red. PNG wants the greatest x, and then the greatest y.
            red, *others = sorted(struct.iter_unpack(">2H", content[:12]), reverse=True)
            green, blue = sorted(others, key=lambda xy: -xy[1])
            info["mdcv"] = struct.pack(">6H", *red, *green, *blue) + content[12:24]
    return info


def is_premultiplied(file: bytes) -> bool:
    """Of a HEIF or AVIF file."""
    return any(name == b"prem" for name, _ in boxes_in(box(_meta(file), b"iref")[4:]))


def _meta(file: bytes) -> memoryview:
    return box(file, b"meta")[4:]  # past its version and flags


def _main_properties(file: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """A gain map or a thumbnail has others. ISO/IEC 23008-12, 9.3 gives the layout."""
    main, holder = int.from_bytes(box(_meta(file), b"pitm")[4:]), box(_meta(file), b"iprp")
    properties, links = dict(enumerate(boxes_in(box(holder, b"ipco")), 1)), box(holder, b"ipma")
    place = 8
    while place < len(links):
        item_bytes, link_bytes = 4 if links[0] else 2, 1 + links[3] % 2
        item, start = int.from_bytes(links[place : place + item_bytes]), place + item_bytes + 1
        place = start + link_bytes * int.from_bytes(links[start - 1 : start])
        for at in range(start, place, link_bytes) if item == main else ():
            number = int.from_bytes(links[at : at + link_bytes]) % (1 << 8 * link_bytes - 1)
            if number in properties:
                yield properties[number]
