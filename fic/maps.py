"""`fic.Maps`: a plane of a file, opened as its maps."""

import functools
import numbers
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from fic.decoder import smoothing
from fic.decoder.operator import Operator
from fic.format import stream
from fic.format.container import unwrap
from fic.ifs_core import Step
from fic.kernels.workers import Workers
from fic.model.blocks import MAPPED
from fic.model.domains import CONTRASTS, TRANSPOSE
from fic.model.samples import PEAK
from fic.support.arrays import Array, Bytes, Floats
from fic.support.limits import DEFAULT_MAX_PIXELS, check_pixel_limit

_WHOLE_FIELDS = (
    *("y", "x", "height", "width"),
    *("domain_y", "domain_x", "domain_height", "domain_width", "isometry"),
)
_MAP = np.dtype(
    [(name, np.int32) for name in _WHOLE_FIELDS]
    + [(name, np.float32) for name in ("s", "o", "mean")]
)


class Maps:
    """One plane of a `.fic` file, opened as the contraction that it is.

    Plane 0 is grey or luma. In colour, 1 and 2 are chroma. Alpha comes last.

    Pictures here are float32 arrays with samples from 0 to 255. Their shape is `shape` or a whole
    multiple of it, since the maps have no resolution. Distances are the largest difference at any
    pixel. `threads` and `max_pixels` are as for `decompress`.

    >>> import fic, skimage.data
    >>> maps = fic.Maps(fic.compress(skimage.data.coins()))
    >>> maps.contraction_factor
    0.9375
    >>> for step in maps.iterate(start=0):
    ...     if step.bound < 0.5:
    ...         break
    >>> bool(abs(step.point - maps.attractor(tolerance=0.01)).max() < 0.5)
    True
    """

    def __init__(
        self,
        data: bytes,
        *,
        plane: int = 0,
        threads: int | None = None,
        max_pixels: int = DEFAULT_MAX_PIXELS,
    ) -> None:
        self._threads, self._max_pixels = Workers(threads).count, max_pixels
        file_header, planes = unwrap(data)
        if plane not in range(len(planes)):
            raise ValueError(
                f"{file_header.pixel_format} has planes 0 to {len(planes) - 1}; got {plane!r}"
            )
        check_pixel_limit(file_header.height, file_header.width, max_pixels)
        self._code = stream.unpack(planes[plane])
        self._operator = Operator(self._code)

    @property
    def shape(self) -> tuple[int, int]:
        """The original's height and width."""
        return self._code.header.height, self._code.header.width

    @property
    def contraction_factor(self) -> float:
        """c, the largest |s| of any block. It is below 1 in every file."""
        return self._operator.factor

    @functools.cached_property
    def blocks(self) -> Array:
        """One record a map, read-only; together the range blocks tile the picture.

        `y, x, height, width` place the range block, and `domain_y, domain_x, domain_height,
        domain_width` its domain, in pixels. The domain is shrunk 2:1, transposed if `isometry & 4`,
        flipped top to bottom if `isometry & 2` and left to right if `isometry & 1`, multiplied by
        `s`, and added to `o`. `mean` is the block's stored mean. A flat block has s = 0 and an
        empty domain.
        """
        stored = self._code.blocks
        blocks = np.zeros(len(stored), _MAP)
        mapped, transposed = stored["type"] == MAPPED, stored["isometry"] & TRANSPOSE != 0
        tall, wide = (1 << stored[side].astype(np.int32) for side in ("log_h", "log_w"))
        blocks["y"], blocks["x"], blocks["isometry"] = stored["y"], stored["x"], stored["isometry"]
        blocks["height"] = np.minimum(tall, self.shape[0] - stored["y"])
        blocks["width"] = np.minimum(wide, self.shape[1] - stored["x"])
        tall, wide = np.where(transposed, (wide, tall), (tall, wide)) * mapped
        blocks["domain_y"] = stored["domain_row"] * tall
        blocks["domain_x"] = stored["domain_column"] * wide
        blocks["domain_height"], blocks["domain_width"] = 2 * tall, 2 * wide
        blocks["s"] = (
            np.sign(stored["contrast_level"]) * CONTRASTS[np.abs(stored["contrast_level"])]
        )
        blocks["o"] = blocks["mean"] = self._operator.means
        blocks["o"][self._operator.maps["number"]] = self._operator.maps["offset"]
        blocks.flags.writeable = False
        return blocks

    def apply(self, image: ArrayLike) -> Floats:
        """Apply every map once. Given the original, this makes the collage."""
        picture, scale = self._picture(image)
        with Workers(self._threads) as workers:
            return self._operator.contraction(workers, scale).apply(picture)

    def iterate(self, start: ArrayLike | None = None, *, scale: int = 1) -> Iterator[Step[Floats]]:
        """Banach's iteration, without end: each step's `point`, `moved` and proven `bound`.

        `start` is a picture, a grey level, or None for the decoder's own warm start. A picture
        brings its own scale.
        """
        picture, scale = self._start(start, scale)

        def steps() -> Iterator[Step[Floats]]:
            with Workers(self._threads) as workers:
                first = self._operator.start(workers, scale) if picture is None else picture
                yield from self._operator.contraction(workers, scale).iterate(first)

        return steps()

    def attractor(
        self, start: ArrayLike | None = None, *, scale: int = 1, tolerance: float | None = None
    ) -> Floats:
        """Iterate until every pixel is proven to be within `tolerance` of the attractor.

        By default that is the decoder's own: half a grey level, or less in a very fine code.
        """
        picture, scale = self._start(start, scale)
        with Workers(self._threads) as workers:
            return self._operator.attractor(workers, scale, picture, tolerance).point

    def collage_bound(self, image: ArrayLike) -> float:
        """The collage theorem's bound on how far a picture is from the attractor."""
        picture, scale = self._picture(image)
        with Workers(self._threads) as workers:
            return self._operator.contraction(workers, scale).collage_bound(picture)

    def finish(self, image: ArrayLike) -> Bytes:
        """Smooth a picture and round it to uint8, as `decompress` does with 8-bit grey."""
        picture, scale = self._picture(image)
        with Workers(self._threads) as workers:
            return smoothing.as_grey(smoothing.finish(self._code, picture.copy(), scale, workers))

    def _start(self, start: ArrayLike | None, scale: int) -> tuple[Floats | None, int]:
        if not isinstance(scale, numbers.Integral) or int(scale) < 1:
            raise ValueError(f"scale must be a whole number from 1 up; got {scale!r}")
        scale = int(scale)
        shape = (self.shape[0] * scale, self.shape[1] * scale)
        check_pixel_limit(*shape, self._max_pixels)
        if start is None:
            return None, scale
        picture, own_scale = self._picture(
            start if np.ndim(start) else np.broadcast_to(start, shape)
        )
        if scale not in (1, own_scale):
            raise ValueError(f"at scale {scale} start must have shape {shape}; got {picture.shape}")
        return picture, own_scale

    def _picture(self, image: ArrayLike) -> tuple[Floats, int]:
        shape = np.shape(image)
        scale = shape[0] // self.shape[0] if shape else 0
        if scale < 1 or shape != (self.shape[0] * scale, self.shape[1] * scale):
            raise ValueError(
                f"the picture must have shape {self.shape} or a whole multiple of it; got {shape}"
            )
        picture: Floats = np.require(image, np.float32, ["C", "W", "A", "E"])
        if not 0 <= picture.min() <= picture.max() <= PEAK:
            raise ValueError(f"the picture's samples must lie from 0 to {PEAK}; clip it first")
        return picture, scale
