"""Signed, wide and floating-point numbers as 16-bit levels, and back."""

import numpy as np

from fic.errors import InputError
from fic.imaging.pixel_format import Units
from fic.imaging.samples import WHITE
from fic.support.arrays import Array
from fic.support.kernels.workers import spans

_AT_ONCE = 1 << 20
_FEWEST_LEVELS = 16  # for all that lies between the two extremes
_LARGEST_WHOLE = 2**53  # float64 holds every whole number up to this


def check_finite(values: Array) -> tuple[float, float]:
    """The least and the greatest value."""
    low, high = float(values.min()), float(values.max())
    if not np.isfinite(high - low):
        bad = np.count_nonzero(~np.isfinite(values))
        raise InputError(
            f"{bad} of its samples {'is' if bad == 1 else 'are'} NaN or infinite, which fic cannot "
            "store; replace them with a number first, as numpy.nan_to_num does"
            if bad
            else "its values are too far apart to be stored; scale them first"
        )
    return low, high


def levels_of(values: Array, *, alpha: bool) -> tuple[Array, Units, bool]:
    """The levels, their units, and whether they give every value back exactly.

    Whole numbers that span at most 65,536 get a level each. Anything else is cut into that many
    even levels, from its least value to its greatest. Alpha has its own, from 0 to 1 in floats.
    """
    dtype = values.dtype.newbyteorder("=")
    shades = values[..., :-1] if alpha else values
    low, high = check_finite(shades)
    if dtype.kind != "f" and max(-low, high) > _LARGEST_WHOLE:
        raise InputError("its whole numbers pass 2⁵³, which fic cannot store; scale them first")
    whole = high - low <= WHITE and (dtype.kind != "f" or bool((shades == np.rint(shades)).all()))
    step = 1.0 if whole or high == low else (high - low) / WHITE
    units = Units(dtype.name if dtype.itemsize <= 8 else "float64", low, step)
    if alpha and not 0 <= values[..., -1].min() <= values[..., -1].max() <= units.opaque:
        raise InputError(f"its last channel is alpha, and so must lie from 0 to {units.opaque}")
    levels, exact = np.empty(values.shape, np.uint16), True
    for rows in _bands(values):
        band = (values[rows].astype(np.float64) - low) / step
        if alpha:
            band[..., -1] = values[rows][..., -1].astype(np.float64) * (WHITE / units.opaque)
        levels[rows] = np.rint(band)
        exact = exact and np.array_equal(values_of(levels[rows], units), values[rows])
    if not whole:
        _check_no_marker(shades, low, high, step)
    return levels, units, exact


def values_of(levels: Array, units: Units | None) -> Array:
    if units is None:
        return levels
    values = np.empty(levels.shape, units.dtype)
    limits = np.finfo(values.dtype) if values.dtype.kind == "f" else np.iinfo(values.dtype)
    for rows in _bands(levels):
        band = levels[rows] * units.step + units.offset
        if levels.shape[2:] in [(2,), (4,)]:
            band[..., -1] = levels[rows][..., -1] * (units.opaque / WHITE)
        band = band if values.dtype.kind == "f" else np.rint(band)
        over = band >= float(limits.max)  # as a float, a 64-bit limit is itself out of range
        values[rows] = np.where(over, 0, band).clip(float(limits.min))
        values[rows][over] = limits.max
    return values


def _bands(pixels: Array) -> list[slice]:
    rows = max(_AT_ONCE * len(pixels) // pixels.size, 1)
    return [slice(*span) for span in spans(len(pixels), rows)]


def _check_no_marker(values: Array, low: float, high: float, step: float) -> None:
    """Height maps mark their gaps with a huge number, beside which all heights would be one."""
    between = values[(low < values) & (values < high)]
    if between.size and 0 < float(between.max()) - float(between.min()) < _FEWEST_LEVELS * step:
        marker = low if float(between[0]) - low > high - float(between[0]) else high
        raise InputError(
            f"the value {marker:g} lies so far from the others that 16 bits could not tell those "
            "apart; if it marks missing data, replace it with a nearer number first"
        )
