"""Making bytes small, and making them text. module/packing.js and viewer/embedded.js undo it."""

import base64
import zlib

_LINE = 900  # mail allows 998 characters
# Python's 85 digits, less the two that mean something in HTML.
_FOR_HTML = bytes.maketrans(b"<&", b"[]")


def packed(data: bytes, stride: int = 1) -> bytes:
    """The stride, and then a zlib stream of the bytes at each place in a record of that size.

    Such planes of a table have runs, but hardly any other repeats.
    """
    deflater = zlib.compressobj(9, strategy=zlib.Z_RLE if stride > 1 else zlib.Z_DEFAULT_STRATEGY)
    planes = [
        deflater.compress(data[place::stride]) + deflater.flush(zlib.Z_BLOCK)
        for place in range(stride)
    ]
    return b"".join([bytes([stride]), *planes, deflater.flush()])


def as_text(data: bytes) -> str:
    """Five characters for four bytes, in lines."""
    text = base64.b85encode(data).translate(_FOR_HTML).decode()
    return "\n".join(text[start : start + _LINE] for start in range(0, len(text), _LINE))
