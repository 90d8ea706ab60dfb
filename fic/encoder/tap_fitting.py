"""Choosing a plane's Wiener filter: by least squares, one tap after another while they pay."""

import numpy as np

from fic.codec.model.taps import (
    LIMITS,
    MOST_WEIGHT,
    REACH,
    TAP_COUNT,
    WEIGHT_BITS,
    Tap,
    limits_for,
)
from fic.codec.reconstruct.wiener_filter import padded, steps_in, tapped
from fic.support.arrays import Array, Floats, Ints, Samples
from fic.support.kernels.jit import kernel
from fic.support.kernels.simd import fused, load, splat, store, total
from fic.support.kernels.simd_integers import as_floats, first_lanes
from fic.support.kernels.vector_types import LANES, aligned_zeros

_MOST_TAPS = 8  # each takes time to decode
_TAP_BITS, _FILTER_BITS = 16, 16
_ROWS_APART = 5  # of those that are looked at; odd, so that they do not keep step with the blocks
_RUN = 16  # vectors whose products are summed at a time
_ROWS = TAP_COUNT + 4  # the taps, the error, and room to take four at a time


def tap_products(decoded: Samples, original: Samples, step: int) -> Array:
    """About the summed product of every two of: what each tap sees, and last the error."""
    # A narrow row takes a whole vector too, so a long, narrow picture is sampled more sparsely.
    apart = _ROWS_APART * (min(LANES // decoded.shape[1], len(decoded) >> 12) | 1)
    source, errors = padded(decoded), original[::apart].astype(np.float32)
    errors -= decoded[::apart]
    errors = np.pad(errors, ((0, 0), (0, LANES)))
    products, seen = np.zeros((_ROWS, _ROWS)), aligned_zeros((_ROWS, _RUN * LANES))
    _add_products(source, errors, apart, steps_in(source), limits_for(step), seen, products)
    products = np.triu(products[: TAP_COUNT + 1, : TAP_COUNT + 1])
    return np.asarray((products + np.triu(products, 1).T) * (len(decoded) / len(errors)))


@kernel
def _add_products(
    source: Ints,
    errors: Floats,
    apart: int,
    steps: Ints,
    limits: Ints,
    seen: Floats,
    products: Array,
) -> None:
    width, filled = errors.shape[1] - LANES, 0
    for row in range(len(errors)):
        for x in range(0, width, LANES):
            index = (row * apart + REACH) * source.shape[1] + x + REACH
            for tap in range(TAP_COUNT):
                own = tapped(source, index, steps[tap // LIMITS], limits[tap % LIMITS])
                store(seen, (tap * _RUN + filled) * LANES, as_floats(first_lanes(width - x, own)))
            store(seen, (TAP_COUNT * _RUN + filled) * LANES, load(errors[row], x))
            filled += 1
            if filled == _RUN or (row == len(errors) - 1 and x + LANES >= width):
                for first in range(TAP_COUNT + 1):
                    for second in range(first, TAP_COUNT + 1, 4):
                        a = b = c = d = splat(0)
                        for place in range(0, filled * LANES, LANES):
                            one, other = load(seen[first], place), second * _RUN * LANES + place
                            a = fused(one, load(seen, other), a)
                            b = fused(one, load(seen, other + _RUN * LANES), b)
                            c = fused(one, load(seen, other + 2 * _RUN * LANES), c)
                            d = fused(one, load(seen, other + 3 * _RUN * LANES), d)
                        for ahead, sums in enumerate((a, b, c, d)):
                            products[first, second + ahead] += total(sums)
                filled = 0


def best_taps(products: Array, bit_price: float) -> tuple[Tap, ...]:
    """A bit is worth `bit_price` of squared error, in samples. There may be none that pays."""
    left, chosen = products.copy(), list[int]()
    floors = 1e-4 * products.diagonal()[:-1] + 1  # against taps that only repeat the chosen ones
    while len(chosen) < _MOST_TAPS:
        gains = left[-1, :-1] ** 2 / (left.diagonal()[:-1] + floors)
        tap = int(gains.argmax())
        if gains[tap] < _TAP_BITS * bit_price:
            break
        chosen.append(tap)
        left -= np.outer(left[tap], left[tap]) / left[tap, tap]
    own, wanted = products[np.ix_(chosen, chosen)], products[-1, chosen]
    ideal = np.linalg.solve(own, wanted) * (1 << WEIGHT_BITS)
    weights = np.rint(ideal).clip(-MOST_WEIGHT, MOST_WEIGHT)
    shares = weights / (1 << WEIGHT_BITS)
    if shares @ (2 * wanted - own @ shares) < (_FILTER_BITS + _TAP_BITS * len(chosen)) * bit_price:
        return ()
    return tuple(
        Tap(tap, int(weight)) for tap, weight in zip(chosen, weights, strict=True) if weight
    )
