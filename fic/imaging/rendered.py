"""Pictures and animations that fic has drawn, as the bytes of a file."""

import io
from collections.abc import Iterable

from PIL import Image

from fic.support.arrays import Bytes

_LOSSLESS = {"WEBP": {"lossless": True}}


def format_for(suffix: str) -> str:
    """Pillow's name for the format that a file name's ending asks for."""
    if suffix.lower() == ".png":  # spares loading every plugin
        return "PNG"
    name = Image.registered_extensions().get(suffix.lower())
    if name not in Image.SAVE:
        raise ValueError(f"cannot write a picture ending in {suffix!r}; use .png, .tif or .pgm")
    return name


def picture_bytes(pixels: Bytes, format_name: str) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, format_name, **_LOSSLESS.get(format_name, {}))
    return buffer.getvalue()


def to_gif(frames: Iterable[Bytes], *, seconds: float = 0.1, pause: float = 0.0) -> bytes:
    """A looping GIF that shows each frame for `seconds`, and the last for `pause` longer."""
    images = [Image.fromarray(frame) for frame in frames]
    if not images:
        raise ValueError("a GIF needs at least one frame")
    durations = [1000 * seconds] * (len(images) - 1) + [1000 * (seconds + pause)]
    buffer = io.BytesIO()
    images[0].save(
        buffer, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
    )
    return buffer.getvalue()
