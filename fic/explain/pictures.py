"""The pictures of a code's blocks: the partition, and single maps."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from fic.decoder.smoothing import rounded
from fic.maps import Maps
from fic.model.blocks import Block
from fic.model.domains import FLIP_X, FLIP_Y, TRANSPOSE
from fic.model.samples import PEAK
from fic.support.arrays import Array, Bytes, Floats

COLOURS = ("#e6550d", "#1f9d55", "#b03ad1", "#0a84ff")
_LINES = {
    "flat": (40, 130, 255),
    "extended": (210, 70, 230),
    "copied": (25, 200, 90),
    "mapped": (255, 150, 0),
}
_TURNS = (
    (TRANSPOSE, "transposed"),
    (FLIP_Y, "flipped top to bottom"),
    (FLIP_X, "flipped left to right"),
)

Region = tuple[slice, slice]


class Example(NamedTuple):
    """One map: its domain, what it makes of that, and the block that this stands for."""

    block: Block
    colour: str
    source: Region  # where the domain lies
    turn: str
    domain: Bytes
    made: Bytes
    wanted: Bytes


def busiest_region(maps: Maps, height: int, width: int) -> Region:
    """The part of that size with the most 2:1 maps and copies. The former are rarer."""
    shape, counts = maps.shape, 10 * (maps.types == "mapped") + (maps.types == "copied")
    mapped = maps.blocks[counts > 0]
    height, width = min(height, shape[0]), min(width, shape[1])
    tops, lefts = (
        np.linspace(0, room, 16).astype(int) for room in np.subtract(shape, (height, width))
    )
    in_rows = (tops[:, None] <= mapped["y"]) & (mapped["y"] < tops[:, None] + height)
    in_columns = (lefts[:, None] <= mapped["x"]) & (mapped["x"] < lefts[:, None] + width)
    row, column = divmod(
        int((in_rows * np.float32(counts[counts > 0]) @ in_columns.T).argmax()), len(lefts)
    )
    return np.s_[tops[row] : tops[row] + height, lefts[column] : lefts[column] + width]


def within(blocks: Array, region: Region) -> Array:
    rows, columns = region
    inside = (rows.start <= blocks["y"]) & (blocks["y"] + blocks["height"] <= rows.stop)
    inside &= (columns.start <= blocks["x"]) & (blocks["x"] + blocks["width"] <= columns.stop)
    return np.asarray(blocks[inside])


def partition(picture: Bytes, maps: Maps, region: Region) -> Bytes:
    """The region three times enlarged, with flat blocks' top and left edges, and maps' outlines."""
    large = np.repeat(picture[region].repeat(3, 0).repeat(3, 1)[..., None], 3, axis=2)
    lines = large.copy()
    for name, colour in _LINES.items():
        blocks = within(maps.blocks[maps.types == name], region)
        for y, x, height, width in blocks[["y", "x", "height", "width"]].tolist():
            top, left = 3 * (y - region[0].start), 3 * (x - region[1].start)
            own = lines[top : top + 3 * height, left : left + 3 * width]
            own[0] = own[:, 0] = colour
            if name != "flat":
                own[-1] = own[:, -1] = colour
    return np.asarray((0.4 * large + 0.6 * lines).round(), np.uint8)


def examples(picture: Floats, maps: Maps) -> list[Example]:
    """Some 2:1 maps, as they act on a picture."""
    chosen = _telling(picture, maps.blocks[maps.types == "mapped"], len(COLOURS))
    painted = maps.apply(picture)
    return [_mapped(picture, painted, *pair) for pair in zip(chosen, COLOURS, strict=False)]


def same_size_examples(picture: Floats, painted: Floats, maps: Maps) -> list[Example]:
    """Some copies and an extension. They read what is `painted`, and stand for the picture."""
    slanting = maps.extensions[maps.extensions["angle"] % 90 > 0]
    chosen = _telling(picture, maps.copies, len(COLOURS) - 1) + _telling(picture, slanting, 1)
    return [_same_size(picture, painted, *pair) for pair in zip(chosen, COLOURS, strict=False)]


def _telling(picture: Floats, table: Array, count: int) -> list[Block]:
    """A few large maps with much contrast to show, well apart."""
    sizes = np.minimum(np.minimum(table["height"], table["width"]), 16) ** 2 * np.abs(table["s"])
    largest = table[np.argsort(-sizes, kind="stable")[:300]]
    ranked = sorted(
        largest, key=lambda block: -picture[_range(block)].std() * block["height"] ** 0.3
    )
    chosen: list[Block] = []
    for block in ranked:
        apart = (abs(block["y"] - c["y"]) + abs(block["x"] - c["x"]) for c in chosen)
        if len(chosen) < count and min(apart, default=np.inf) > max(picture.shape) / 6:
            chosen.append(block)
    return chosen


def _range(block: Block) -> Region:
    y, x, height, width = block[["y", "x", "height", "width"]].item()
    return np.s_[y : y + height, x : x + width]


def _domain(block: Block) -> Region:
    y, x, height, width = block[["domain_y", "domain_x", "domain_height", "domain_width"]].item()
    return np.s_[y : y + height, x : x + width]


def _mapped(picture: Floats, painted: Floats, block: Block, colour: str) -> Example:
    words = [word for bit, word in _TURNS if block["isometry"] & bit]
    shown = _pixels(picture[_domain(block)], painted[_range(block)], picture[_range(block)])
    return Example(block, colour, _domain(block), ", ".join(words) or "not turned", *shown)


def _pixels(*pieces: Floats) -> list[Bytes]:
    return [rounded(np.array(piece, order="C")) for piece in pieces]


def _same_size(picture: Floats, painted: Floats, block: Block, colour: str) -> Example:
    y, x, height, width = block[["y", "x", "height", "width"]].item()
    if "angle" in block.dtype.names:
        region = np.s_[y - 1 : y + height, x - 1 : x + width]
        words, domain = f"an extension, from {block['angle']:.0f}°", painted[region].copy()
        domain[1:, 1:] = PEAK
    else:
        top, left = int(block["source_y"]), int(block["source_x"])
        region = np.s_[top : top + height, left : left + width]
        halfway = (top, left) != (block["source_y"], block["source_x"])
        words, domain = "a copy" + ", moved by half a pixel" * halfway, painted[region]
    shown = _pixels(domain, painted[_range(block)], picture[_range(block)])
    return Example(block, colour, region, words + ", blurred" * bool(block["soft"]), *shown)


def located(picture: Bytes, shown: list[Example], scale: float) -> Bytes:
    """The picture, which is at that scale, with each example's block and domain marked."""
    image = Image.fromarray(picture).convert("RGB")
    pen = ImageDraw.Draw(image)
    for example in shown:
        boxes = [
            scale * np.array([columns.start, rows.start, columns.stop, rows.stop])
            for rows, columns in (example.source, _range(example.block))
        ]
        pen.line([tuple((box[:2] + box[2:]) / 2) for box in boxes], example.colour)
        for box, width in zip(boxes, (1, 3), strict=True):
            pen.rectangle(box.tolist(), outline=example.colour, width=width)
    return np.array(image)
