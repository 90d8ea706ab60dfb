"""What a JPEG XL code stream says of its picture (ISO/IEC 18181-1), which no library here tells."""

from typing import NamedTuple

ALPHA = 0  # the kinds of extra channel
_SPOT_COLOUR, _SENSOR = 2, 5

_ASPECTS = [(1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)]
_NAMED = (0, 1, (2, 4), (18, 6))  # how any named value is stored
_GREY = 1
_SIGNATURE_BITS = 16
_TWELVE_BITS = 2  # the choice that says so


class Header(NamedTuple):
    height: int
    width: int
    animated: bool = False
    depth: int = 8
    depth_place: int = 0  # the bit at which the choice of depth stands
    extras: tuple[int, ...] = ()
    premultiplied: bool = False
    grey: bool = False
    linear: bool = False  # a lossy file with a profile, which libjxl gives as linear sRGB


class _Bits:
    def __init__(self, stream: bytes) -> None:
        self._stream, self.place = stream, _SIGNATURE_BITS

    def take(self, count: int) -> int:
        start, skipped = divmod(self.place, 8)
        self.place += count
        if self.place > 8 * len(self._stream):
            raise OSError("it ends within its header")
        piece = self._stream[start : start + count // 8 + 2]
        return (int.from_bytes(piece, "little") >> skipped) % (1 << count)

    def choose(self, *choices: int | tuple[int, int]) -> int:
        """Two bits choose a constant, or an offset and a number of bits to add to it."""
        choice = choices[self.take(2)]
        return choice if isinstance(choice, int) else choice[0] + self.take(choice[1])


def header_of(stream: bytes) -> Header:
    bits, animated = _Bits(stream), False
    size = _size(bits)
    if bits.take(1):  # all is as by default
        return Header(*size)
    if bits.take(1):
        bits.take(3)  # the orientation
        if bits.take(1):
            _size(bits)  # to be shown at
        if bits.take(1):
            _pass_preview(bits)
        if animated := bool(bits.take(1)):
            bits.choose(100, 1000, (1, 10), (1, 30))
            bits.choose(1, 1001, (1, 8), (1, 10))
            bits.choose(0, (0, 3), (0, 16), (0, 32))
            bits.take(1)
    place, depth = bits.place + 1, _depth(bits)
    bits.take(1)
    extras = [_extra_channel(bits) for _ in range(bits.choose(0, 1, (2, 4), (1, 12)))]
    kinds = tuple(kind for kind, _ in extras)
    premultiplied = ALPHA in kinds and extras[kinds.index(ALPHA)][1]
    lossy, is_srgb = bits.take(1), bits.take(1)
    has_profile = not is_srgb and bits.take(1)
    grey = not is_srgb and bits.choose(*_NAMED) == _GREY
    linear = bool(lossy and has_profile)
    return Header(*size, animated, depth, place, kinds, premultiplied, grey, linear)


def deepened(stream: bytes, header: Header) -> tuple[bytes, int]:
    """A lossy file's depth only says what to round to. This asks for 12 bits, not 8 or 10."""
    start, skipped = divmod(header.depth_place, 8)
    pair = int.from_bytes(stream[start : start + 2], "little")
    if header.depth not in (8, 10) or (pair >> skipped) % 4 >= _TWELVE_BITS:
        return stream, header.depth
    pair = pair & ~(3 << skipped) | _TWELVE_BITS << skipped
    return stream[:start] + pair.to_bytes(2, "little") + stream[start + 2 :], 12


def _size(bits: _Bits) -> tuple[int, int]:
    def side() -> int:
        return 8 * (bits.take(5) + 1) if small else bits.choose((1, 9), (1, 13), (1, 18), (1, 30))

    small = bits.take(1)
    height, aspect = side(), bits.take(3)
    across, down = _ASPECTS[aspect - 1]
    return height, height * across // down if aspect else side()


def _pass_preview(bits: _Bits) -> None:
    sides = (16, 32, (1, 5), (33, 9)) if bits.take(1) else ((1, 6), (65, 8), (321, 10), (1345, 12))
    bits.choose(*sides)
    if not bits.take(3):
        bits.choose(*sides)


def _depth(bits: _Bits) -> int:
    if not bits.take(1):
        return bits.choose(8, 10, 12, (1, 6))
    depth = bits.choose(32, 16, 24, (1, 6))
    bits.take(4)  # of them for the exponent
    return depth


def _extra_channel(bits: _Bits) -> tuple[int, bool]:
    """Its kind, and whether the colours are multiplied by it."""
    if bits.take(1):
        return ALPHA, False
    kind = bits.choose(*_NAMED)
    _depth(bits)
    bits.choose(0, 3, 4, (1, 3))  # its coarseness
    bits.take(8 * bits.choose(0, (0, 4), (16, 5), (48, 10)))  # its name
    if kind == _SPOT_COLOUR:
        bits.take(64)
    elif kind == _SENSOR:
        bits.choose(1, (0, 2), (3, 4), (19, 8))
    return kind, kind == ALPHA and bool(bits.take(1))
