"""Fuzz Python's parser behind a repaired checksum, and run every kernel at awkward sizes.

    NUMBA_BOUNDSCHECK=1 python tests/fuzz.py [ROUNDS] [SEED]

Anything but a picture or a FormatError ends it with a traceback.
"""

import contextlib
import json
import os
import sys
from collections import Counter

import numpy as np
from random_codes import mutated, random_picture_file, rewritten
from random_frames import random_frames_file

import fic
from fic.codec.format.file_header import Coding, unsealed


def fuzz(rounds, seed):
    rng, outcomes = np.random.default_rng(seed), Counter()
    for number in range(rounds):
        if number % 40 == 0:
            data = random_picture_file(rng.integers(2**32), largest=100)
            picture = fic.decompress(data)
            fic.decompress(data, scale=int(rng.integers(2, 4)))
            effort = str(rng.choice(["fast", "default", "best"]))
            quality, hybrid = int(rng.integers(1, 101)), rng.random() < 0.5
            tune = str(rng.choice(["psnr", "perceptual"]))
            target = {"lossless": True} if rng.random() < 0.15 else {"quality": quality}
            own = fic.compress(
                np.tile(picture.T, (2, 1)).T, effort=effort, hybrid=hybrid, tune=tune, **target
            )
            outcomes["round trips"] += 1
            frames = random_frames_file(rng.integers(2**32))
            moving = [np.roll(picture, (step, 2 * step), (0, 1)) for step in range(3)]
            list(fic.Frames(fic.compress_frames(moving, effort=effort, hybrid=hybrid, **target)))
        if number % 4 == 0:
            with contextlib.suppress(fic.FormatError):
                list(fic.Frames(mutated(frames, rng), max_pixels=1 << 20))
        damaged = mutated(own if number % 2 else data, rng)
        try:
            fic.decompress(damaged, max_pixels=1 << 20)
        except fic.FormatError:
            outcomes["refused"] += 1
        else:
            # Only trees that a writer could have written may get through. Pixels have many codes.
            assert unsealed(damaged)[0].coding == Coding.EXACT or rewritten(damaged) == damaged
            outcomes["valid"] += 1
    return outcomes


if __name__ == "__main__":
    os.environ["FIC_DECODER"] = "python"
    arguments = [int(argument) for argument in sys.argv[1:]]
    print(json.dumps(fuzz(*arguments, *[20_000, 0][len(arguments) :])))
