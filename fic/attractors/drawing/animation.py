"""Frames as a GIF, with or without a transparent background."""

import io
from collections.abc import Iterable

import numpy as np
from PIL import Image

from fic.imaging import saving
from fic.support.arrays import Bytes

_CLEAR = 255  # the palette's entry for the background
_FAINTEST = 32  # a lone point covers a quarter of its pixel, and must not vanish


def to_gif(frames: Iterable[Bytes], *, seconds: float = 0.1, pause: float = 0.0) -> bytes:
    """A looping GIF that shows each frame for `seconds`, and the last for `pause` longer.

    A GIF's pixel is either clear or opaque, so RGBA frames lose their smooth edges.
    """
    frames = list(frames)
    if not any(frame.shape[2:] == (4,) for frame in frames):
        return saving.to_gif(frames, seconds=seconds, pause=pause)
    first, *rest = map(_indexed, frames)
    file = io.BytesIO()
    first.save(
        file,
        "GIF",
        save_all=True,
        append_images=rest,
        duration=[1000 * seconds] * len(rest) + [1000 * (seconds + pause)],
        loop=0,
        transparency=_CLEAR,
        disposal=2,  # or else each frame would show through the next
        optimize=False,
    )
    return file.getvalue()


def _indexed(frame: Bytes) -> Image.Image:
    image = Image.fromarray(frame).convert("RGBA")
    indexed = image.convert("RGB").quantize(_CLEAR)
    colours = indexed.getpalette() or []
    indexed.putpalette(colours + [255] * (768 - len(colours)))
    indexed.paste(_CLEAR, mask=Image.fromarray(np.asarray(image)[..., 3] < _FAINTEST))
    indexed.info["transparency"] = _CLEAR
    return indexed
