"""Animated GIF. Pillow's writer would merge equal frames, and change colours that need not be."""

import itertools
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import GifImagePlugin, Image

from fic.imaging.frames.sequence import Reel, as_rgba, box_around
from fic.imaging.samples import PEAK
from fic.support.arrays import Array

_KEEP, _CLEAR = 1, 2  # what becomes of a frame's area after it has been shown
_COLOURS, _MOST = 256, 65535


def loop_in(info: Mapping[Any, Any]) -> int:
    """A GIF counts the repeats after the first play, and has no count if it plays once."""
    return 1 if "loop" not in info else info["loop"] and int(info["loop"]) + 1


def write(reel: Reel, losses: list[str]) -> bytes:
    pieces: list[bytes] = []
    shown, elapsed, ticks_so_far = None, 0.0, 0
    frames = ((_with_one_bit_alpha(one.picture.pixels, losses), one) for one in reel.frames)
    for this, following in itertools.pairwise(itertools.chain(frames, [None])):
        assert this is not None
        rgba, (picture, duration) = this
        if not pieces:
            pieces.append(_beginning(rgba, reel.loop, losses))
        opaque = rgba[..., 3] > 0
        drawn = opaque if shown is None else opaque & (rgba != shown).any(axis=2)
        # A pixel can turn transparent only by clearing the frame before.
        clears = following is not None and bool((following[0][..., 3] < rgba[..., 3]).any())
        box = box_around(np.ones_like(drawn) if clears or shown is None else drawn)
        declares = picture.has_alpha and (clears or shown is None)
        image, options = _indexed(rgba[box], drawn[box], declares, losses)
        elapsed += duration
        ticks = min(round(elapsed / 10) - ticks_so_far, _MOST)
        losses += ["durations are rounded"] * (10 * ticks != duration)
        options |= {"duration": 10 * ticks, "disposal": _CLEAR if clears else _KEEP}
        corner = box[1].start, box[0].start
        pieces += GifImagePlugin.getdata(image, corner, include_color_table=True, **options)
        shown, ticks_so_far = None if clears else rgba, ticks_so_far + ticks
    return b"".join([*pieces, b";"])


def _with_one_bit_alpha(pixels: Array, losses: list[str]) -> Array:
    rgba = as_rgba(pixels)
    if (rgba[..., 3] % PEAK).any():
        losses.append("each pixel becomes opaque or fully transparent")
        rgba[..., 3] = PEAK * (rgba[..., 3] > PEAK // 2)
    return rgba


def _beginning(rgba: Array, loop: int, losses: list[str]) -> bytes:
    screen = b"GIF89a" + struct.pack("<HHBBB6x", *rgba.shape[1::-1], 0xF0, 0, 0)
    losses += [f"it is repeated only {_MOST} times"] * (loop - 1 > _MOST)
    repeats = struct.pack("<H", min(max(loop - 1, 0), _MOST))
    return screen + (b"!\xff\x0bNETSCAPE2.0\x03\x01" + repeats + b"\0") * (loop != 1)


def _indexed(
    rgba: Array, drawn: Array, transparent: bool, losses: list[str]
) -> tuple[Image.Image, dict[str, int]]:
    """Pixels that are not `drawn` get the `transparent` index, which is also had on demand."""

    def palette_of(where: Array) -> tuple[Array, Array]:
        colours, indices = np.unique(rgba[where].view("<u4"), return_inverse=True)
        return colours.view(np.uint8).reshape(-1, 4)[:, :3], indices.ravel()

    palette, indices = palette_of(drawn)
    no_room, everywhere = len(palette) == _COLOURS and rgba[..., 3].all(), np.ones_like(drawn)
    if no_room and len((whole := palette_of(everywhere))[0]) == _COLOURS:
        (palette, indices), drawn, transparent = whole, everywhere, False
    transparent = transparent or not drawn.all()
    if len(palette) + transparent > _COLOURS:
        losses.append("colours are reduced to 256")
        few = Image.fromarray(rgba[drawn][None, :, :3]).quantize(_COLOURS - transparent)
        palette = np.array(few.getpalette(), np.uint8).reshape(-1, 3)[: _COLOURS - transparent]
        indices = np.asarray(few)[0]
    pixels = np.full(drawn.shape, len(palette) % _COLOURS, np.uint8)
    pixels[drawn] = indices
    image, unseen = (
        Image.fromarray(pixels),
        rgba[np.unravel_index(rgba[..., 3].argmin(), drawn.shape)],
    )
    image.putpalette(palette.tobytes() + unseen[:3].tobytes() * transparent)
    return image, {"transparency": len(palette)} if transparent else {}
