"""Train the smoothing network on a folder of PNG photographs. Needs the `train` extra.

    python datasets/fit_network.py FOLDER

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

import fic
from fic.arrays import Array
from fic.code import STEP_UNIT
from fic.decode import Operator
from fic.network import GATES, KINDS, cell_kinds
from fic.ramps import ramp_blocks
from fic.simd import LANES
from fic.workers import Workers

WEIGHTS = Path(fic.__file__).parent / "tables" / "network.bin"
CROP, BATCH = 24, 16  # cells a side; crops a step
HELD_OUT = 10  # every tenth picture only measures the result


class Example(NamedTuple):
    """A ramped attractor and what it lacks, both in units of Q."""

    picture: Array
    lack: Array
    kinds: Array
    weight: float


class Network(nn.Module):
    """The arithmetic of fic/network.py."""

    def __init__(self) -> None:
        super().__init__()
        self.read = nn.Conv2d(1, LANES, 4, stride=2, bias=False)
        self.gather = nn.Conv2d(LANES, LANES, 3, padding=1, groups=LANES, bias=False)
        self.judge = nn.Conv2d(LANES, LANES, 1, bias=False)
        self.spread = nn.Conv2d(LANES, LANES, 3, padding=1, groups=LANES, bias=False)
        self.write = nn.Conv2d(LANES, 4, 1, bias=False)
        self.gates = nn.Parameter(torch.full((2 * KINDS, GATES, LANES), 0.5))
        nn.init.zeros_(self.write.weight)

    def read_weights(self) -> Tensor:
        """Each channel's weights sum to 0, so that brightness makes no difference."""
        return 2 * (self.read.weight - self.read.weight.mean((2, 3), keepdim=True))

    def forward(self, pictures: Tensor, kinds: Tensor) -> Tensor:
        chosen = torch.zeros(*kinds.shape[:3], 2 * KINDS).scatter_(3, kinds.long(), 1)
        gates = [(chosen @ self.gates[:, gate]).permute(0, 3, 1, 2) for gate in range(GATES)]
        padded = functional.pad(pictures[:, None], (1, 1, 1, 1), "replicate")
        read = functional.conv2d(padded, self.read_weights(), stride=2)
        features = functional.hardtanh(
            read.contiguous(memory_format=torch.channels_last) * gates[0]
        )
        trust = gates[1] - functional.hardtanh(self.judge(self.gather(features.abs())))
        mixed = (features * trust + self.spread(features)) * gates[2]
        return functional.pixel_shuffle(self.write(mixed), 2)[:, 0] / 4

    def export(self) -> Array:
        lanes = torch.arange(LANES)
        write = self.write.weight[:, :, 0, 0] / 4
        layers = [self.read_weights(), self.gather.weight, self.judge.weight, self.spread.weight]
        vectors = [layer.reshape(LANES, -1).T for layer in layers]
        vectors += [torch.stack([write[lanes % 4, lanes ^ swap] for swap in range(4)])]
        return torch.cat([*vectors, self.gates.reshape(-1, LANES)]).detach().numpy()


def example_of(sample: Sample) -> Example:
    code, workers = sample.code, Workers(1)
    ramped = ramp_blocks(code, Operator(code, workers).attractor(workers))
    step = code.header.step / STEP_UNIT
    lack = (sample.image - ramped) / step
    return Example(ramped / step, lack, cell_kinds(code), 1 / (float(np.mean(lack**2)) + 1e-3))


def random_batch(examples: list[Example], rng: np.random.Generator) -> list[Tensor]:
    crops = []
    for index in rng.integers(len(examples), size=BATCH):
        picture, lack, kinds, weight = examples[index]
        y, x = (rng.integers(side - CROP + 1) for side in kinds.shape[:2])
        pixels = np.s_[2 * y : 2 * (y + CROP), 2 * x : 2 * (x + CROP)]
        crops.append((picture[pixels], lack[pixels], kinds[y : y + CROP, x : x + CROP], weight))
    return [torch.from_numpy(np.array(part)) for part in zip(*crops, strict=True)]


def train(examples: list[Example], steps: int, rng: np.random.Generator) -> Network:
    network = Network().to(memory_format=torch.channels_last)
    optimiser = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99))
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 0.015, total_steps=steps, pct_start=0.05
    )
    for _ in range(steps):
        pictures, lacks, kinds, weights = random_batch(examples, rng)
        loss = (((network(pictures, kinds) - lacks) ** 2).mean((1, 2)) * weights).mean()
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.3)
        optimiser.step()
        schedule.step()
    return network


def gain_in_db(network: Network, example: Example) -> float:
    picture, kinds = (torch.from_numpy(part)[None] for part in (example.picture, example.kinds))
    left = example.lack - network(picture, kinds)[0].detach().numpy()
    return float(10 * np.log10(np.mean(example.lack**2) / np.mean(left**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--steps", type=int, default=40_000)
    options = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    samples = encode_folder(options.folder, rng)
    network = train(
        [example_of(s) for s in samples if s.source % HELD_OUT != 1], options.steps, rng
    )
    gains = [gain_in_db(network, example_of(s)) for s in samples if s.source % HELD_OUT == 1]
    print(f"{np.mean(gains):.3f} dB gained on held-out pictures")
    network.export().astype("<f4").tofile(WEIGHTS)


if __name__ == "__main__":
    main()
