"""The Bjøntegaard delta rate."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator


def bd_rate(
    curve: ArrayLike, anchor: ArrayLike, *, span: tuple[float, float] = (-math.inf, math.inf)
) -> float | None:
    """By how many percent, on average, a curve's files exceed the anchor's at equal quality.

    Each is rows of (rate, PSNR or another measure), interpolated by piecewise cubics. The average
    is over the quality that both cover within `span`; if there is none, the result is None.

    >>> round(bd_rate([(1, 30), (2, 33)], [(2, 30), (4, 33)]))
    -50
    """
    splines = []
    for points in (curve, anchor):
        rows = np.array(points, float).reshape(-1, 2)
        rows = rows[np.isfinite(rows).all(axis=1)]
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        psnr, first = np.unique(rows[:, 1], return_index=True)
        if len(psnr) < 2:
            return None
        splines.append(PchipInterpolator(psnr, np.log(rows[first, 0])))
    low = max(span[0], *(spline.x[0] for spline in splines))
    high = min(span[1], *(spline.x[-1] for spline in splines))
    if low >= high:
        return None
    ours, theirs = (spline.integrate(low, high) for spline in splines)
    return 100 * math.expm1((ours - theirs) / (high - low))
