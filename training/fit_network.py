"""Train the first smoothing network on codes that corpus.py has made. Needs the `train` extra.

    python training/fit_network.py CORPUS... [--steps N]

It starts from the weights that are in place, and overwrites them. They are part of the format.
"""

import numpy as np
import torch
from corpus import Sample
from networks import Example, by_class, example_of, fit, ramped_attractor
from torch import Tensor, nn
from torch.nn import functional

from fic.codec.format import tables
from fic.codec.model.modes import LATEST_VERSION, Mode
from fic.codec.reconstruct.network import GATES
from fic.support.arrays import Array
from fic.support.kernels.vector_types import LANES


class Network(nn.Module):
    """As in fic/codec/reconstruct/network.py. Each layer is a stack of vectors of 16 channels."""

    def __init__(self, mode: Mode) -> None:
        super().__init__()
        stored = tables.load("network", LATEST_VERSION, mode, "<f4").reshape(-1, LANES)
        read, gather, judge, spread, write, gates = np.split(stored, [16, 21, 25, 29, 33])
        layers = read / 2, gather, judge, spread, write * 4, gates.reshape(-1, GATES * LANES)
        self.read, self.gather, self.judge, self.spread, self.write, self.gates = (
            nn.Parameter(torch.tensor(layer)) for layer in layers
        )

    def read_weights(self) -> Tensor:
        """Each channel's weights sum to 0, so that brightness makes no difference."""
        return 2 * (self.read - self.read.mean(0))

    def forward(self, pictures: Tensor, classes: Tensor) -> Tensor:
        gates = by_class(self.gates, classes).split(LANES, 1)
        padded = functional.pad(pictures[:, None], (1, 1, 1, 1), "replicate")
        read = functional.conv2d(padded, self.read_weights().T.reshape(LANES, 1, 4, 4), stride=2)
        features = functional.hardtanh(
            read.contiguous(memory_format=torch.channels_last) * gates[0]
        )
        doubt = functional.conv2d(cross(features.abs(), self.gather), group_matrix(self.judge))
        trust = gates[1] - functional.hardtanh(doubt)
        mixed = (features * trust + cross(features, self.spread)) * gates[2]
        write = group_matrix(self.write / 4).reshape(4, 4, LANES, 1, 1).sum(0)
        return functional.pixel_shuffle(functional.conv2d(mixed, write), 2)[:, 0]

    def export(self) -> Array:
        layers = [self.read_weights(), self.gather, self.judge, self.spread, self.write / 4]
        return torch.cat([*layers, self.gates.reshape(-1, LANES)]).detach().numpy()


def cross(features: Tensor, weights: Tensor) -> Tensor:
    """Weigh the cells above, left, right and below and, given a fifth vector, the cell itself."""
    taps = torch.zeros(9, LANES).index_copy(
        0, torch.tensor([1, 3, 5, 7, 4][: len(weights)]), weights
    )
    return functional.conv2d(features, taps.T.reshape(LANES, 1, 3, 3), padding=1, groups=LANES)


def group_matrix(weights: Tensor) -> Tensor:
    """The 1×1 convolution in which channel i takes `weights[k, i]` times channel i XOR k."""
    channels = torch.arange(LANES)
    sources = channels[:, None] ^ channels[:4]
    return torch.zeros(LANES, LANES).scatter(1, sources, weights.T)[:, :, None, None]


def make_example(sample: Sample) -> Example:
    ramped = ramped_attractor(sample)
    return example_of(sample, ramped / np.float32(sample.code.header.step_size), ramped)


if __name__ == "__main__":
    mode, network = fit(Network, make_example, __doc__, rate=0.005)
    network.export().astype("<f4").tofile(tables.path_of("network", LATEST_VERSION, mode))
