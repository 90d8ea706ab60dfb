"""Train the smoothing network on a folder of PNG photographs. Needs the `train` extra.

    python training/fit_network.py FOLDER [--mode hybrid]

The weights are part of the format: changing them changes how every existing file decodes.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from corpus import Sample, encode_folder
from torch import Tensor, nn
from torch.nn import functional

from fic import tables
from fic.decoder.network import CLASS_BASE, CLASSES, GATES, cell_classes
from fic.decoder.operator import Operator
from fic.decoder.ramps import ramp_blocks
from fic.kernels.vector_types import LANES
from fic.kernels.workers import Workers
from fic.model.modes import LATEST_VERSION, Mode
from fic.support.arrays import Array

CROP, BATCH = 24, 16  # cells a side; crops a step
HELD_OUT = 10  # every tenth picture only measures the result


class Example(NamedTuple):
    """A ramped attractor and what it lacks, both in units of Q."""

    picture: Array
    lack: Array
    classes: Array
    weight: float


class Network(nn.Module):
    """The arithmetic of fic/decoder/network.py. Each layer is a stack of vectors of 16 channels."""

    def __init__(self) -> None:
        super().__init__()
        self.read = nn.Parameter(torch.randn(16, LANES) * 0.15)
        self.gather = nn.Parameter(torch.randn(5, LANES) * 0.2)
        self.judge = nn.Parameter(torch.randn(4, LANES) * 0.15)
        self.spread = nn.Parameter(torch.randn(4, LANES) * 0.2)
        self.write = nn.Parameter(torch.zeros(4, LANES))
        self.gates = nn.Parameter(torch.full((2 * CLASSES, GATES, LANES), 0.5))

    def read_weights(self) -> Tensor:
        """Each channel's weights sum to 0, so that brightness makes no difference."""
        return 2 * (self.read - self.read.mean(0))

    def forward(self, pictures: Tensor, classes: Tensor) -> Tensor:
        both = torch.stack([classes.long() // CLASS_BASE, CLASSES + classes.long() % CLASS_BASE], 3)
        chosen = torch.zeros(*classes.shape, 2 * CLASSES).scatter_(3, both, 1)
        gates = [(chosen @ self.gates[:, gate]).permute(0, 3, 1, 2) for gate in range(GATES)]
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


def example_of(sample: Sample) -> Example:
    code = sample.code
    ramped = Operator(code).attractor(Workers(1)).point
    ramp_blocks(code, ramped)
    step = code.header.step_size
    lack = (sample.image - ramped) / step
    return Example(ramped / step, lack, cell_classes(code), 1 / (float(np.mean(lack**2)) + 1e-3))


def random_batch(examples: list[Example], rng: np.random.Generator) -> list[Tensor]:
    crops = []
    for index in rng.integers(len(examples), size=BATCH):
        picture, lack, classes, weight = examples[index]
        y, x = (rng.integers(side - CROP + 1) for side in classes.shape)
        pixels = np.s_[2 * y : 2 * (y + CROP), 2 * x : 2 * (x + CROP)]
        crops.append((picture[pixels], lack[pixels], classes[y : y + CROP, x : x + CROP], weight))
    return [torch.from_numpy(np.array(part)) for part in zip(*crops, strict=True)]


def train(examples: list[Example], steps: int, rng: np.random.Generator) -> Network:
    network = Network()
    optimiser = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99))
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 0.015, total_steps=steps, pct_start=0.05
    )
    for _ in range(steps):
        pictures, lacks, classes, weights = random_batch(examples, rng)
        loss = (((network(pictures, classes) - lacks) ** 2).mean((1, 2)) * weights).mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.3)
        optimiser.step()
        schedule.step()
    return network


def gain_in_db(network: Network, example: Example) -> float:
    picture, classes = (torch.from_numpy(part)[None] for part in (example.picture, example.classes))
    left = example.lack - network(picture, classes)[0].detach().numpy()
    return float(10 * np.log10(np.mean(example.lack**2) / np.mean(left**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=40_000)
    parser.add_argument("--mode", type=Mode, default=Mode.FRACTAL)
    options = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    samples = encode_folder(options.folder, rng, options.mode)
    network = train(
        [example_of(s) for s in samples if s.source % HELD_OUT != 1], options.steps, rng
    )
    gains = [gain_in_db(network, example_of(s)) for s in samples if s.source % HELD_OUT == 1]
    print(f"{np.mean(gains):.3f} dB gained on held-out pictures")
    network.export().astype("<f4").tofile(tables.path_of("network", LATEST_VERSION, options.mode))


if __name__ == "__main__":
    main()
