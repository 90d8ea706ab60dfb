"""Choosing the smoothing and the taps that bring a plane's codes nearest to the original."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fic.codec.model.code import Code, Packed, PlaneHeader, Sketch
from fic.codec.model.modes import Smoothing
from fic.codec.reconstruct.operator import Operator
from fic.codec.reconstruct.smoothing import Smoother, as_samples
from fic.encoder.closed_loop import Outcome
from fic.encoder.efforts import Effort, bit_price
from fic.encoder.tap_fitting import best_taps, tap_products
from fic.imaging.metrics import plane_error
from fic.imaging.samples import SAMPLE_UNIT
from fic.support.arrays import Array, Samples
from fic.support.kernels.workers import Workers


class Coded(NamedTuple):
    """A part as it is stored, and its squared error under each smoothing that it may get.

    Under some, it also has the `tap_products` from which a Wiener filter is fitted.
    """

    packed: Packed
    errors: dict[Smoothing, int]
    tap_products: dict[Smoothing, Array]


def measured(original: Samples, effort: Effort, outcome: Outcome, workers: Workers) -> Coded:
    (code, sketch, packed), header = outcome, outcome.code.header
    if not effort.smoothings:
        return Coded(packed, {Smoothing.NONE: 0}, {})
    pictures = decodings(code, sketch, effort.smoothings, workers)
    errors = {one: plane_error(pictures[one], original, header.depth) for one in pictures}
    # Least squares would blur what a picture that is tuned for the eye has kept.
    tapped = effort.smoothings if effort.taps and not header.tilt else ()
    products = {one: tap_products(pictures[one], original, header.step) for one in tapped}
    return Coded(packed, errors, products)


def with_best_smoothing(parts: list[Coded]) -> PlaneHeader:
    """The first part's header, with the smoothing and the taps that suit all parts best."""

    def error(smoothing: Smoothing) -> int:
        return sum(part.errors[smoothing] for part in parts)

    header = replace(parts[0].packed.header, smoothing=min(parts[0].errors, key=error))
    if header.smoothing not in parts[0].tap_products:
        return header
    products = np.sum([part.tap_products[header.smoothing] for part in parts], 0)
    price = bit_price(header, header.step_size) * SAMPLE_UNIT**2
    return replace(header, taps=best_taps(products, price))


def decodings(
    code: Code, sketch: Sketch | None, smoothings: Iterable[Smoothing], workers: Workers
) -> dict[Smoothing, Samples]:
    """What a code decodes to, on its own: without smoothing, and under each of those."""
    attractor = Operator(code, sketch, once=True).attractor(workers).point
    pictures = {Smoothing.NONE: as_samples(attractor)}
    for smoothing in smoothings:
        smoother = Smoother(replace(code.header, smoothing=smoothing))
        smoother.add(np.s_[0 : code.header.height, 0 : code.header.width], code)
        pictures[smoothing] = smoother.finish(attractor.copy(), 1, workers)
    return pictures
