"""Colours that a file has multiplied by their alpha, which fic keeps apart."""

import numpy as np

from fic.imaging.picture import Recast
from fic.support.arrays import Array

DIVIDED = Recast("its premultiplied alpha is divided out")


def straight(values: Array, losses: list[str]) -> Array:
    """Alpha is the last channel. What this changes is added to `losses`."""
    shades, alpha = values[..., :-1], values[..., -1:]
    floating = values.dtype.kind == "f"
    white = 1 if floating else np.iinfo(values.dtype).max
    if (alpha == white).all():
        return values
    plain = np.divide(shades * float(white), alpha, np.zeros(shades.shape), where=alpha > 0)
    if np.any((shades != 0) & (alpha <= 0) if floating else shades > alpha):
        losses.append("its alpha is premultiplied, and colours brighter than it allows are cut off")
    else:
        losses.append(DIVIDED)
    if not floating:  # 8 bits are rounded down, as Pillow does
        plain = (np.rint(plain) if values.itemsize > 1 else plain).clip(0, white)
    return np.concatenate([plain.astype(values.dtype), alpha], axis=2)
