"""A picture's lossless file, as it is asked for, or as the rival of a lossy one."""

import contextlib
import math
from dataclasses import replace

from fic.codec.exact import stream
from fic.codec.format.file_header import FileHeader, sealed
from fic.encoder.novelty import surely_needs
from fic.imaging.picture import Picture
from fic.imaging.pixel_format import pixel_format_of
from fic.support.kernels.workers import Progress, Workers, unwatched


class ExactFile:
    """It is made at most once."""

    def __init__(self, picture: Picture, effort: str, workers: Workers) -> None:
        self._picture, self._fast, self._workers = picture, effort == "fast", workers
        self._data = b""

    def whole(self, progress: Progress = unwatched) -> bytes:
        self._data = self._data or self._written(self._workers, progress, math.inf)
        return self._data

    def or_smaller(self, lossy: bytes) -> bytes:
        """The attempt has workers of its own, since giving up ends them."""
        if not (self._data or surely_needs(self._picture.pixels, len(lossy))):
            with contextlib.suppress(stream.TooLargeError), Workers(self._workers.count) as workers:
                self._data = self._written(workers, unwatched, len(lossy))
        return min(lossy, self._data or lossy, key=len)

    def _written(self, workers: Workers, progress: Progress, most_bytes: float) -> bytes:
        pixels, units = self._picture.pixels, self._picture.units
        pixel_format = replace(pixel_format_of(pixels), lossless=True, units=units)
        header = FileHeader(pixels.shape[0], pixels.shape[1], pixel_format, self._picture.metadata)
        return sealed(
            *stream.write(
                pixels, header, workers, fast=self._fast, most_bytes=most_bytes, progress=progress
            )
        )
