"""The colours that pictures of attractors have by default."""

import numpy as np
from numpy.typing import ArrayLike

PAPER = np.array([255, 255, 255], np.uint8)
INK = np.array([[20, 28, 48]], np.uint8)
COLOURS = np.array(
    [
        *([0, 114, 178], [230, 140, 0], [0, 150, 105], [204, 61, 61], [134, 88, 184]),
        *([70, 170, 225], [140, 92, 60], [214, 105, 165], [150, 160, 30], [96, 104, 120]),
    ],
    np.uint8,
)


def hex_code(rgb: ArrayLike) -> str:
    return f"#{np.asarray(rgb, np.uint8)[:3].tobytes().hex()}"
