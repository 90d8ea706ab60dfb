"""The pictures of a code's blocks: the partition, and single maps."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from fic.decoder.painting import shrink
from fic.decoder.smoothing import rounded
from fic.model.blocks import Block
from fic.model.domains import FLIP_X, FLIP_Y, TRANSPOSE
from fic.support.arrays import Array, Bytes, Floats

COLOURS = ("#e6550d", "#1f9d55", "#b03ad1", "#0a84ff")
_MAPPED_LINE, _FLAT_LINE = (255, 150, 0), (40, 130, 255)

Region = tuple[slice, slice]


class Example(NamedTuple):
    """One map: its domain, what it makes of that, and the block that this stands for."""

    block: Block
    colour: str
    turn: str
    domain: Bytes
    made: Bytes
    wanted: Bytes


def busiest_region(blocks: Array, shape: tuple[int, int], height: int, width: int) -> Region:
    """The part of that size with the most maps."""
    mapped = blocks[blocks["s"] != 0]
    height, width = min(height, shape[0]), min(width, shape[1])
    tops, lefts = (
        np.linspace(0, room, 16).astype(int) for room in np.subtract(shape, (height, width))
    )
    in_rows = (tops[:, None] <= mapped["y"]) & (mapped["y"] < tops[:, None] + height)
    in_columns = (lefts[:, None] <= mapped["x"]) & (mapped["x"] < lefts[:, None] + width)
    row, column = divmod(int((in_rows.astype(np.float32) @ in_columns.T).argmax()), len(lefts))
    return np.s_[tops[row] : tops[row] + height, lefts[column] : lefts[column] + width]


def within(blocks: Array, region: Region) -> Array:
    rows, columns = region
    inside = (rows.start <= blocks["y"]) & (blocks["y"] + blocks["height"] <= rows.stop)
    inside &= (columns.start <= blocks["x"]) & (blocks["x"] + blocks["width"] <= columns.stop)
    return np.asarray(blocks[inside])


def partition(picture: Bytes, blocks: Array, region: Region) -> Bytes:
    """The region three times enlarged, with the blocks' top and left edges."""
    large = np.repeat(picture[region].repeat(3, 0).repeat(3, 1)[..., None], 3, axis=2)
    lines = large.copy()
    for y, x, height, width, s in within(blocks, region)[
        ["y", "x", "height", "width", "s"]
    ].tolist():
        top, left = 3 * (y - region[0].start), 3 * (x - region[1].start)
        colour = _MAPPED_LINE if s else _FLAT_LINE
        lines[top, left : left + 3 * width] = lines[top : top + 3 * height, left] = colour
    return np.asarray((0.4 * large + 0.6 * lines).round(), np.uint8)


def examples(picture: Floats, blocks: Array) -> list[Example]:
    """A few large maps with much contrast to show, well apart."""
    mapped = blocks[blocks["s"] != 0]
    sizes = np.minimum(np.minimum(mapped["height"], mapped["width"]), 16) ** 2 * np.abs(mapped["s"])
    mapped = mapped[np.argsort(-sizes, kind="stable")[:300]]
    ranked = sorted(
        mapped, key=lambda block: -picture[_range(block)].std() * block["height"] ** 0.3
    )
    chosen: list[Block] = []
    for block in ranked:
        apart = (abs(block["y"] - c["y"]) + abs(block["x"] - c["x"]) for c in chosen)
        if len(chosen) < len(COLOURS) and min(apart, default=np.inf) > max(picture.shape) / 6:
            chosen.append(block)
    return [
        _example(picture, block, colour) for block, colour in zip(chosen, COLOURS, strict=False)
    ]


def _range(block: Block) -> Region:
    y, x, height, width = block[["y", "x", "height", "width"]].item()
    return np.s_[y : y + height, x : x + width]


def _domain(block: Block) -> Region:
    y, x, height, width = block[["domain_y", "domain_x", "domain_height", "domain_width"]].item()
    return np.s_[y : y + height, x : x + width]


def _example(picture: Floats, block: Block, colour: str) -> Example:
    domain = np.array(picture[_domain(block)])
    pattern = shrink(domain)
    words: list[str] = []
    for bit, word, turn in (
        (TRANSPOSE, "transposed", np.transpose),
        (FLIP_Y, "flipped top to bottom", np.flipud),
        (FLIP_X, "flipped left to right", np.fliplr),
    ):
        if block["isometry"] & bit:
            pattern, words = turn(pattern), [*words, word]
    parts = (domain, block["s"] * pattern + block["o"], picture[_range(block)])
    source, made, wanted = (rounded(np.array(part, order="C")) for part in parts)
    return Example(block, colour, ", ".join(words) or "not turned", source, made, wanted)


def located(picture: Bytes, shown: list[Example], scale: float) -> Bytes:
    """The picture, which is at that scale, with each example's block and domain marked."""
    image = Image.fromarray(picture).convert("RGB")
    pen = ImageDraw.Draw(image)
    for example in shown:
        boxes = [
            scale * np.array([columns.start, rows.start, columns.stop, rows.stop])
            for rows, columns in (_domain(example.block), _range(example.block))
        ]
        pen.line([tuple((box[:2] + box[2:]) / 2) for box in boxes], example.colour)
        for box, width in zip(boxes, (1, 3), strict=True):
            pen.rectangle(box.tolist(), outline=example.colour, width=width)
    return np.array(image)
