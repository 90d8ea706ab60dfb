"""fic's pixel limit in the place of Pillow's, for one thread only.

`Image.MAX_IMAGE_PIXELS` holds for the whole process, which may be a worker that runs other jobs.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from PIL import Image

from fic.support.limits import check_input_size
from fic.support.overrides import overriding

_MAX_PIXELS: ContextVar[int | None] = ContextVar("max_pixels", default=None)


@contextlib.contextmanager
def limited_to(max_pixels: int) -> Iterator[None]:
    """Pillow raises `DecompressionBombError` over this limit, and says nothing under it."""
    token = _MAX_PIXELS.set(max_pixels)
    try:
        with overriding(Image, "_decompression_bomb_check", _by_thread):
            yield
    finally:
        _MAX_PIXELS.reset(token)


def _by_thread(pillows_check: Callable[..., None]) -> Callable[..., None]:
    def check(size: tuple[int, int], *others: Any, **options: Any) -> None:
        if (max_pixels := _MAX_PIXELS.get()) is None:
            pillows_check(size, *others, **options)
            return
        try:
            check_input_size(size[1], size[0], max_pixels)
        except ValueError as error:  # which would pass for a damaged file's
            raise Image.DecompressionBombError(str(error)) from None

    return check
