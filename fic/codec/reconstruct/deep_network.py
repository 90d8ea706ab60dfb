"""The second filter, which a file may ask for: a small convolutional network in 16-bit integers.

It works on 2×2 cells with 16 channels each. It sees what the first network made and changed, and
adds to that. docs/format.md gives the arithmetic; training/fit_deep_network.py trains the weights.
"""

import numpy as np

from fic.codec.format import tables
from fic.codec.model.code import STEP_UNIT, PlaneHeader
from fic.codec.reconstruct.cell_classes import CLASS_BASE, CLASSES
from fic.codec.reconstruct.network import to_sample
from fic.imaging.samples import SAMPLE_UNIT, WHITE
from fic.support.arrays import Array, Floats, Ints, Samples
from fic.support.kernels.integers import at, clamp, int64
from fic.support.kernels.jit import inline, kernel
from fic.support.kernels.simd import item
from fic.support.kernels.simd_integers import (
    Lanes,
    lane,
    limited,
    load,
    pair_products,
    splat,
    store_pairs,
)
from fic.support.kernels.vector_types import LANES, aligned_zeros

LAYERS = 4
MARGIN = 2 * (LAYERS + 1)  # how many pixels away a change can come from

VALUE_BITS, WEIGHT_BITS = 8, 11  # after the binary point; values are in units of Q
MOST = 4095  # of a value
INPUTS = 12

_PAIRS = LANES // 2  # two channels share an int32
_AT_ONCE = 8  # cells

# Where a layer's groups of weights begin, in vectors. Biases are int32s, and the rest pairs.
_BIASES, _TAPS, _LAYER = 0, 2 * CLASSES, 2 * CLASSES + 9 * _PAIRS
_WRITE = LAYERS * _LAYER


def refine(header: PlaneHeader, ramped: Floats, classes: Floats, samples: Samples) -> None:
    """Change, in place, the samples that the first network has made of a ramped attractor."""
    weights = aligned_zeros((_WRITE + _PAIRS, LANES), np.int32)
    weights.ravel()[:] = tables.load("deep_network", header.version, header.mode, "<i4")
    # Three rows of cells for the inputs and for each layer, in turn, each between empty cells.
    rows = aligned_zeros((LAYERS + 1, 3, (classes.shape[1] + 2 * _AT_ONCE) * _PAIRS), np.int32)
    _refine(weights, header.step, ramped, classes, rows, rows.view(np.int16), samples)


@kernel
def _refine(
    weights: Ints,
    step: int,
    ramped: Floats,
    classes: Floats,
    rows: Ints,
    values: Array,
    samples: Samples,
) -> None:
    """Each layer follows one row of cells behind the layer that it reads."""
    gain = (STEP_UNIT << (VALUE_BITS + 16)) // (SAMPLE_UNIT * step)
    for turn in range(len(classes) + LAYERS):
        for layer in range(LAYERS + 1):
            row = turn - layer
            if not 0 <= row < len(classes):
                rows[layer, row % 3].fill(0)
            elif layer == 0:
                _read_inputs(ramped, samples, row, gain, values[0, row % 3])
            else:
                pairs = INPUTS // 2 if layer == 1 else _PAIRS
                own = weights[(layer - 1) * _LAYER : layer * _LAYER]
                _convolve(own, pairs, rows[layer - 1], row, classes[row], rows[layer, row % 3])
        if turn >= LAYERS:
            _add_changes(
                weights[_WRITE:], step, rows[LAYERS, (turn - LAYERS) % 3], turn - LAYERS, samples
            )


@inline
def _value(difference: int, gain: int) -> int:
    return clamp((difference * gain + (1 << 15)) >> 16, -MOST, MOST)


@inline
def _read_inputs(ramped: Floats, samples: Samples, row: int, gain: int, values: Array) -> None:
    """For each pixel of a cell: the steps to the right and down, and the first network's change."""
    height, width = samples.shape
    for down in range(2):
        y = min(2 * row + down, height - 1)
        line, below, before = samples[y], samples[min(y + 1, height - 1)], ramped[y]
        for column in range(width + width % 2):
            x, place = min(column, width - 1), (column // 2 + 1) * LANES + 2 * down + column % 2
            own = int64(item(line, x))
            values[at(place)] = _value(item(line, min(x + 1, width - 1)) - own, gain)
            values[at(place + 4)] = _value(item(below, x) - own, gain)
            values[at(place + 8)] = _value(own - int(to_sample(item(before, x))), gain)


@inline
def _bias(weights: Ints, classes: Floats, cell: int) -> Lanes:
    cell_class = int(item(classes, min(cell, len(classes) - 1)))
    along_y, along_x = cell_class // CLASS_BASE, CLASSES + cell_class % CLASS_BASE
    return load(weights, (_BIASES + along_y) * LANES) + load(weights, (_BIASES + along_x) * LANES)


@inline
def _convolve(
    weights: Ints, pairs: int, rows: Ints, row: int, classes: Floats, result: Ints
) -> None:
    """A 3×3 convolution and a rectifier, for eight cells at a time, to load each weight once."""
    for cell in range(0, len(classes), _AT_ONCE):
        a, b = _bias(weights, classes, cell), _bias(weights, classes, cell + 1)
        c, d = _bias(weights, classes, cell + 2), _bias(weights, classes, cell + 3)
        e, f = _bias(weights, classes, cell + 4), _bias(weights, classes, cell + 5)
        g, h = _bias(weights, classes, cell + 6), _bias(weights, classes, cell + 7)
        for down in range(3):
            line = ((row + down + 2) % 3) * rows.shape[1] + cell * _PAIRS
            for across in range(3):
                for pair in range(pairs):
                    taps = load(weights, (_TAPS + (3 * down + across) * _PAIRS + pair) * LANES)
                    first = line + across * _PAIRS + pair
                    a = a + pair_products(taps, rows.flat[first])
                    b = b + pair_products(taps, rows.flat[first + _PAIRS])
                    c = c + pair_products(taps, rows.flat[first + 2 * _PAIRS])
                    d = d + pair_products(taps, rows.flat[first + 3 * _PAIRS])
                    e = e + pair_products(taps, rows.flat[first + 4 * _PAIRS])
                    f = f + pair_products(taps, rows.flat[first + 5 * _PAIRS])
                    g = g + pair_products(taps, rows.flat[first + 6 * _PAIRS])
                    h = h + pair_products(taps, rows.flat[first + 7 * _PAIRS])
        for ahead, sums in enumerate((a, b, c, d, e, f, g, h)):
            store_pairs(result, (cell + 1 + ahead) * _PAIRS, limited(sums >> WEIGHT_BITS, 0, MOST))
    store_pairs(result, (len(classes) + 1) * _PAIRS, splat(0))


@inline
def _add_changes(weights: Ints, step: int, cells: Ints, row: int, samples: Samples) -> None:
    height, width = samples.shape
    for cell in range((width + 1) // 2):
        sums = splat(0)
        for pair in range(_PAIRS):
            sums = sums + pair_products(
                load(weights, pair * LANES), cells[at((cell + 1) * _PAIRS + pair)]
            )
        for pixel in range(4):
            y, x = 2 * row + (pixel >> 1), 2 * cell + (pixel & 1)
            if y < height and x < width:
                change = ((lane(sums, pixel) >> 7) * step * SAMPLE_UNIT + (1 << 23)) >> 24
                samples[at(y), at(x)] = clamp(samples[at(y), at(x)] + change, 0, WHITE)
