"""Codes to train on: a folder's pictures in every orientation, at step sizes of every kind."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fic.encode import method_for
from fic.kernels.workers import Workers
from fic.matching.prices import Keys
from fic.model.code import Code
from fic.model.samples import SAMPLE_UNIT
from fic.support.arrays import Bytes

STEPS = (7.0, 160.0)
ORIENTATIONS = 8
EFFORT_MIX = ("default",) * 6 + ("fast", "best")


class Sample(NamedTuple):
    source: int  # which picture of the folder
    image: Bytes
    code: Code
    keys: Keys


def encode_folder(folder: Path, rng: np.random.Generator, *, hybrid: bool) -> list[Sample]:
    with ThreadPoolExecutor(Workers().count) as pool:
        return list(pool.map(lambda job: _encode(*job, hybrid=hybrid), _jobs(folder, rng)))


def _jobs(folder: Path, rng: np.random.Generator) -> Iterator[tuple[int, Bytes, float, str]]:
    paths = sorted(folder.glob("*.png"))
    if not paths:
        raise SystemExit(f"no PNG files in {folder}")
    for source, path in enumerate(paths):
        grey = np.asarray(Image.open(path).convert("L"))
        for turn in range(ORIENTATIONS):
            turned = np.rot90(grey.T if turn >= 4 else grey, turn)
            height, width = (side // 8 * 8 - 8 for side in turned.shape)
            top, left = rng.integers(8, size=2)  # so that edges fall anywhere on the block grid
            image = np.array(turned[top : top + height, left : left + width], order="C")
            step = float(np.exp(rng.uniform(*np.log(STEPS))))
            yield source, image, step, str(rng.choice(EFFORT_MIX))


def _encode(source: int, image: Bytes, step: float, effort: str, *, hybrid: bool) -> Sample:
    method, efforts = method_for(hybrid=hybrid)
    encoder = method(image * np.uint16(SAMPLE_UNIT), efforts[effort], Workers(1))
    encoder.prepare(step)
    return Sample(source, image, *encoder.keyed_code(step))
