"""Opening a file: by libfic if it was built, and otherwise by `fic.decode`, with the same result.

With libfic, nothing here needs more than NumPy and Pillow.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fic.codec.format import frame_table
from fic.codec.format.file_header import read_file_header
from fic.codec.native import calls, library
from fic.codec.request import Decoded, Request
from fic.imaging import metadata
from fic.support.arrays import Array
from fic.support.files import File, bytes_of, reading
from fic.support.kernels.workers import Progress, Workers, thread_count, unwatched
from fic.support.limits import DEFAULT_MAX_PIXELS


def decompress(
    data: File,
    *,
    scale: float = 1,
    region: Iterable[int] | None = None,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Array:
    """Decode a `.fic` file to an array: uint8, uint16, or the original's own type.

    Its shape is (height, width) for grey, with a last axis of 2 for grey and alpha, 3 for RGB
    and 4 for RGBA. Of a file with frames it is the first; `Frames` gives them all.

    Args:
        data: The file, as its bytes, its path or a binary file object.
        scale: The result's size over the original's. A whole scale computes the attractor on a
            grid that much finer; any other is reduced from the next whole scale up.
        region: `(left, top, right, bottom)`, as for Pillow's `crop`, in pixels of the picture at
            its scale. The result is exactly that crop. Of a large picture at a whole scale, libfic
            decodes only the parts around it.
        threads: How many to use; by default one a core. The pixels do not depend on it.
        max_pixels: The most pixels that the grids of all frames together may have.

    Raises:
        FormatError: The data is foreign, damaged, from a newer version, or over the limit.

    >>> import fic, skimage.data
    >>> data = fic.compress(skimage.data.coins())
    >>> fic.decompress(data).shape, fic.decompress(data, scale=2).shape
    ((303, 384), (606, 768))
    >>> fic.decompress(data, region=(100, 50, 164, 82)).shape
    (32, 64)
    """
    request = Request(bytes_of(data), scale, max_pixels, region)
    return request.picture_of(decoded(request, threads).pixels).values


def decoded(request: Request, threads: int | None, progress: Progress = unwatched) -> Decoded:
    if libfic := library.in_use():
        return calls.decode(libfic, request, thread_count(threads), progress)
    from fic.decode import Decoder

    with Workers(threads) as workers:
        return Decoder(request).run(workers, progress=progress)


@dataclass(frozen=True)
class Info:
    """What a file's header says. The size, channels, type and metadata are the first frame's.

    Attributes:
        width: In pixels.
        height: In pixels.
        channels: 1 for grey, 2 for grey and alpha, 3 for RGB and 4 for RGBA.
        dtype: The type of the array that `decompress` gives.
        lossless: Whether the file holds its picture's levels exactly.
        textbook: Whether the textbook coder made it.
        format_version: The version of the file format.
        metadata: Under the keys of a Pillow image's `info`: any of `icc_profile`, `gamma`,
            `chromaticity`, `dpi`, `exif` and `xmp`, and PNG's chunks `cicp`, `mdcv` and `clli`.
        frames: How many frames or pages there are.
        durations: For how many milliseconds each is shown. Pages and still pictures have 0.
        loop: How often they are played, or 0 for without end.
    """

    width: int
    height: int
    channels: int
    dtype: np.dtype[Any]
    lossless: bool
    textbook: bool
    format_version: int
    metadata: dict[str, Any]
    frames: int
    durations: tuple[float, ...]
    loop: int

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that `decompress` gives."""
        return (self.height, self.width, self.channels)[: 2 + (self.channels > 1)]


def info(data: File) -> Info:
    """Read a `.fic` file's header, and nothing more.

    The beginning of a file is enough, so damage further on is not noticed. A file object that can
    seek is put back where it stood.

    Args:
        data: The file, as its bytes, its path or a binary file object.

    Raises:
        FormatError: The data is foreign or from a newer version, or its header is damaged.

    >>> import fic, skimage.data
    >>> facts = fic.info(fic.compress(skimage.data.coins())[:20])
    >>> facts.width, facts.height, facts.channels, facts.dtype.name
    (384, 303, 1, 'uint8')
    """
    with reading(data) as read:
        header = read_file_header(read)
        table = frame_table.read(read, header)
    pixels = header.pixel_format
    return Info(
        width=header.width,
        height=header.height,
        channels=pixels.channels,
        dtype=np.dtype(pixels.units.dtype if pixels.units else pixels.dtype),
        lossless=table.lossless,
        textbook=header.textbook,
        format_version=header.version,
        metadata=metadata.info_from(header.metadata),
        frames=len(table.entries),
        durations=table.durations,
        loop=table.loop,
    )
