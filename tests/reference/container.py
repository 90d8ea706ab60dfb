"""From a file to its planes, their parts and their payloads."""

import io
import struct
from itertools import pairwise, product
from types import SimpleNamespace


def cuts(length, count):
    roots = -(-length // 64)
    return list(pairwise(min(roots * k // count * 64, length) for k in range(count + 1)))


def depths_of(file):
    span = max(file.high - file.low, 1)
    if file.lossless:
        depths = [one if one < 32768 else 65535 for one in (span, 2 * span, 2 * span)]
    else:
        depths = [(8 if file.eye else 3) * span, 2 * span, 4 * span] if file.colour else [span]
    roles = ["luma", "chroma", "chroma"] if file.colour else ["grey"]
    return list(zip(roles, depths, strict=False)) + [("alpha", file.opaque)] * file.alpha


def open_file(data):
    version, source = data[4], io.BytesIO(data[5:-4])

    def number():
        digits = source.read(1)
        while digits[-1] >= 128:
            digits += source.read(1)
        return sum((digit % 128) << (7 * n) for n, digit in enumerate(digits))

    flags, width, height = source.read(1)[0], number(), number()
    file = SimpleNamespace(colour=flags & 1, alpha=(flags >> 1) & 1, lossless=flags & 16, planes=[])
    file.eye = flags & 32
    file.low, file.high, file.opaque = (number(), number(), 65535) if flags & 4 else (0, 255, 255)
    file.units = struct.unpack(">Bdd", source.read(17)) if flags & 64 else None
    for _ in range(source.read(1)[0] if flags & 8 else 0):
        source.read(1)
        source.read(number())
    rows, columns = (number(), number()) if version == 2 else (1, 1)
    places = list(product(enumerate(cuts(height, rows)), enumerate(cuts(width, columns))))
    to_come = len(places) * len(depths_of(file))
    for role, depth in depths_of(file):
        step, flags = number(), source.read(1)[0]
        plane = SimpleNamespace(version=version, role=role, depth=depth, step=step, parts=[])
        plane.reach, plane.hybrid, plane.smoothing = flags >> 4, flags & 2, flags & 5
        plane.tilt = source.read(1)[0] if flags & 8 else 0
        plane.H, plane.W, plane.lossless = height, width, file.lossless
        for (row, (top, bottom)), (column, (left, right)) in places:
            to_come -= 1
            part = {"top": top, "left": left, "H": bottom - top, "W": right - left}
            part |= {
                "turn": (row + column) % 2,
                "payload": source.read(number() if to_come else -1),
            }
            plane.parts.append(part)
        file.planes.append(plane)
    return file
