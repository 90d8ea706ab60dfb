"""The way in for frames: a file of many, a Pillow image of many, or any series of pictures."""

import contextlib
import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from fic.imaging import png_chunks
from fic.imaging.frames import apng, avif, gif, stacks, webp
from fic.imaging.frames.sequence import Frame, Reel, channels_in_use, check_total_size
from fic.imaging.picture import Picture
from fic.imaging.pixel_limit import limited_to
from fic.imaging.readers import by_pillow, signatures
from fic.imaging.readers.boxes import box
from fic.imaging.readers.pillow_images import further_frames, orientation_of
from fic.imaging.readers.signatures import blaming_the_file
from fic.support.limits import check_input_size


def reel_in(data: bytes, max_pixels: int) -> Reel | None:
    """None for a file with one frame, and for a format whose further frames fic does not read."""
    name = signatures.format_of(data)
    with _reading(max_pixels):
        if name == "TIFF":
            reel = stacks.read(data, max_pixels)
        else:
            reel = _animation_in(data, max_pixels) if _may_be_animated(data) else None
    return reel and reel._replace(frames=_guarded(reel.frames, max_pixels))


def _may_be_animated(data: bytes) -> bool:
    """So that a still picture is not opened twice, with every warning of Pillow's twice."""
    if data.startswith(png_chunks.SIGNATURE):
        return png_chunks.is_animated(data)
    if data[4:8] == b"ftyp":
        return signatures.format_of(data) == "AVIF" and bool(box(data, b"moov"))
    is_webp = data[8:16] == b"WEBPVP8X" and data[20:21] != b""
    return data.startswith(b"GIF8") or (is_webp and bool(data[20] & webp.ANIMATED))


def _animation_in(data: bytes, max_pixels: int) -> Reel | None:
    try:
        image = Image.open(io.BytesIO(data))
    except UnidentifiedImageError:
        return None
    if (count := getattr(image, "n_frames", 1)) < 2:
        return None
    check_input_size(image.height, image.width, max_pixels)
    check_total_size(count * image.height * image.width, count, max_pixels)
    if image.format == "PNG":
        return apng.read(data, max_pixels, orientation_of(image))
    loop = 1 if (said := loop_of(image)) is None else said
    frames = frames_of(image, lambda one: by_pillow.picture_in(one, data, max_pixels))
    return Reel(frames, count, avif.loop_in(data) if image.format == "AVIF" else loop)


def loop_of(image: Image.Image) -> int | None:
    """None if a Pillow image does not say."""
    if image.format == "GIF" and getattr(image, "is_animated", False):
        return gif.loop_in(image.info)
    return image.info.get("loop") if getattr(image, "is_animated", False) else None


def frames_of(image: Image.Image, picture_of: Callable[[Any], Picture]) -> Iterator[Frame]:
    """Of a Pillow image, which is then put back at the frame where it stood."""
    count, place = getattr(image, "n_frames", 1), image.tell()

    def shown() -> Iterator[Image.Image]:
        for number in range(bool(image.info.get("default_image")) and count > 1, count):
            image.seek(number)
            yield image

    def rgba() -> Any:
        return np.asarray(image.convert("RGBA"))

    try:
        is_gif = image.format == "GIF" and count > 1  # whose mode changes from frame to frame
        channels = channels_in_use(rgba() for _ in shown()) if is_gif else None
        for _ in shown():
            picture = Picture(channels.of(rgba())) if channels else picture_of(image)
            losses = tuple(one for one in picture.losses if one not in further_frames(image))
            yield Frame(picture.losing(losses=losses), image.info.get("duration") or 0)
    finally:
        with contextlib.suppress(OSError, ValueError, EOFError):  # it may be damaged, or closed
            image.seek(place)


@contextlib.contextmanager
def _reading(max_pixels: int) -> Iterator[None]:
    with blaming_the_file(), limited_to(max_pixels):
        yield


def _guarded(frames: Iterable[Frame], max_pixels: int) -> Iterator[Frame]:
    """The guard must not stand while the caller has the turn."""
    frames = iter(frames)
    while True:
        with _reading(max_pixels):
            frame = next(frames, None)
        if frame is None:
            return
        yield frame
