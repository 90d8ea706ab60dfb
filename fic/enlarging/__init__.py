"""Enlarging a picture by its own self-similarity. docs/enlarge.md tells how.

`pictures` takes a picture apart into tiles and planes, and `doubling` holds the algorithm.
"""

import warnings

from fic.enlarging.pictures import check_scale, enlarged, original_of
from fic.errors import LossWarning
from fic.imaging.reading import Source
from fic.support.arrays import Array
from fic.support.kernels.workers import Workers
from fic.support.limits import DEFAULT_MAX_PIXELS

__all__ = ["enlarge"]


def enlarge(
    image: Source,
    scale: float,
    *,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Array:
    """Enlarge a picture, with detail taken from reduced copies of itself.

    The result has the picture's channels and type of number; booleans become uint8.

    Args:
        image: Whatever `fic.compress` takes, or a `.fic` file. It is not changed.
        scale: From 1 to 8. The result's sides are rounded to whole pixels.
        threads: How many to use; by default one a core. The pixels do not depend on it.
        max_pixels: A larger result is refused.

    Warns:
        LossWarning: Something of the picture is not kept, such as further frames.

    >>> import fic, skimage.data
    >>> fic.enlarge(skimage.data.astronaut()[:40, :60], 2.5).shape
    (100, 150, 3)
    """
    check_scale(scale)
    with Workers(threads) as workers:
        picture = original_of(image, scale, max_pixels, workers)
        if picture.warning:
            warnings.warn(picture.warning, LossWarning, stacklevel=2)
        return enlarged(picture, scale, workers).values
