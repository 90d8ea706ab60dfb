"""Train the deep smoothing network on codes that corpus.py has made. Needs the `train` extra.

    python training/fit_deep_network.py CORPUS... [--steps N]

It adds to the first network, so train that before. The weights are part of the format.
"""

import numpy as np
import torch
from corpus import Sample
from networks import Example, by_class, example_of, fit, ramped_attractor
from torch import Tensor, nn
from torch.nn import functional

from fic.codec.format import tables
from fic.codec.model.modes import LATEST_VERSION, Mode
from fic.codec.reconstruct import network as first_network
from fic.codec.reconstruct.cell_classes import CLASSES, cell_classes
from fic.codec.reconstruct.deep_network import INPUTS, LAYERS, MOST, VALUE_BITS, WEIGHT_BITS
from fic.imaging.samples import PEAK, SAMPLE_UNIT
from fic.support.arrays import Array
from fic.support.kernels.vector_types import LANES

TOP = MOST / (1 << VALUE_BITS)


class DeepNetwork(nn.Module):
    """The arithmetic of fic/codec/reconstruct/deep_network.py, in floats."""

    def __init__(self, mode: Mode) -> None:
        super().__init__()
        sizes = [INPUTS] + [LANES] * (LAYERS - 1)
        self.layers = nn.ModuleList(
            nn.Conv2d(size, LANES, 3, padding=1, bias=False) for size in sizes
        )
        self.biases = nn.Parameter(torch.zeros(2 * CLASSES, LAYERS * LANES))
        self.write = nn.Conv2d(LANES, 4, 1, bias=False)
        with torch.no_grad():
            self.write.weight.zero_()
            self.layers[0].weight *= 2
            for layer in self.layers[1:]:  # each begins by passing its input on
                layer.weight[:, :, 1, 1] += torch.eye(LANES)
        self.to(memory_format=torch.channels_last)

    def forward(self, pictures: Tensor, classes: Tensor) -> Tensor:
        values = functional.pixel_unshuffle(pictures, 2).contiguous(
            memory_format=torch.channels_last
        )
        for layer, bias in zip(
            self.layers, by_class(self.biases / 4, classes).split(LANES, 1), strict=True
        ):
            values = functional.relu(layer(values) + bias)
        return functional.pixel_shuffle(self.write(values), 2)[:, 0] / 4

    def export(self) -> Array:
        def pairs(weight: Tensor) -> Array:
            """By tap, pair of inputs and output."""
            padded = np.zeros((LANES, LANES, *weight.shape[2:]))
            padded[: len(weight), : weight.shape[1]] = weight.detach().numpy() * (1 << WEIGHT_BITS)
            if abs(padded).max() >= 1 << 15 or abs(padded).sum((1, 2, 3)).max() * MOST >= 1 << 30:
                raise SystemExit("the weights could overflow")
            by_pair = np.rint(padded).reshape(LANES, LANES // 2, 2, -1).transpose(3, 1, 0, 2)
            return np.ascontiguousarray(by_pair, "<i2").view("<i4").ravel()

        biases = self.biases.detach().numpy() / 4 * (1 << (WEIGHT_BITS + VALUE_BITS))
        biases = np.rint(biases + (1 << WEIGHT_BITS) / 4).astype("<i4")  # the two make shifts round
        parts = []
        for layer, bias in zip(self.layers, np.split(biases, LAYERS, 1), strict=True):
            parts += [bias.ravel(), pairs(layer.weight)]
        return np.concatenate([*parts, pairs(self.write.weight / 4)])


def make_example(sample: Sample) -> Example:
    header, ramped = sample.code.header, ramped_attractor(sample)
    made = first_network.filtered(
        first_network.weights_for(header), ramped, cell_classes(sample.code)
    )
    made = made / np.float32(SAMPLE_UNIT)
    steps = [np.diff(made, axis=axis, append=made.take([-1], axis)) for axis in (1, 0)]
    inputs = np.stack([*steps, made - ramped.clip(0, PEAK)]) / header.step_size
    return example_of(sample, inputs.clip(-TOP, TOP).astype(np.float16), made)


if __name__ == "__main__":
    mode, network = fit(DeepNetwork, make_example, __doc__, rate=0.003)
    network.export().tofile(tables.path_of("deep_network", LATEST_VERSION, mode))
