"""Fit the entropy model's priors and the partition's prices to a folder of PNG photographs.

    python training/fit_priors.py FOLDER [--mode hybrid]

The priors are part of the format: changing them makes every existing file unreadable.
"""

import argparse
from pathlib import Path

import numpy as np
from corpus import Sample, encode_folder

from fic import tables
from fic.format import entropy_model, stream
from fic.matching import prices
from fic.model.modes import LATEST_VERSION, Mode
from fic.support.arrays import Array

RATE, EPOCHS = 20, 3


def fit_weights(samples: list[Sample], rng: np.random.Generator) -> Array:
    """By the coder's own learning rule, slowed; averaged over all but the first epoch."""
    weights = np.zeros_like(
        entropy_model.prior_weights(LATEST_VERSION, samples[0].code.header.mode)
    )
    mean = np.zeros(weights.shape)
    for epoch in range(EPOCHS):
        for index in rng.permutation(len(samples)):
            stream.account(samples[index].code, weights, RATE)
            if epoch:
                mean += weights / ((EPOCHS - 1) * len(samples))
    return np.rint(mean / (1 << entropy_model.PRIOR_SHIFT))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=2, help="of encoding and fitting in turn")
    parser.add_argument("--mode", type=Mode, default=Mode.FRACTAL)
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    samples: list[Sample] = []
    priors_file, prices_file = (
        tables.path_of(one, LATEST_VERSION, options.mode) for one in ("priors", "prices")
    )
    for _ in range(options.rounds):
        samples += encode_folder(options.folder, rng, options.mode)
        fit_weights(samples, rng).astype("<i2").tofile(priors_file)
        tables.load.cache_clear()
        totals = sum(prices.tally(sample.keys, stream.account(sample.code)) for sample in samples)
        prices.learn(prices.prior_prices(options.mode), totals).astype("<f2").tofile(prices_file)
        tables.load.cache_clear()
        size = sum(len(stream.pack(sample.code).payload) for sample in samples)
        print(f"{len(samples)} codes, {size / len(samples):.0f} bytes each")


if __name__ == "__main__":
    main()
