"""Codes to train on: a folder's pictures in every orientation, at step sizes of every kind."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fic.encoder.efforts import EFFORTS
from fic.encoder.passes import Tile, best_code, searched_plan
from fic.kernels.workers import Workers
from fic.matching.prices import Keys, prior_prices
from fic.model.code import Code, PlaneHeader
from fic.model.modes import Mode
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


def encode_folder(folder: Path, rng: np.random.Generator, mode: Mode) -> list[Sample]:
    with ThreadPoolExecutor(Workers().count) as pool:
        return list(pool.map(lambda job: _encode(*job, mode), _jobs(folder, rng)))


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


def _encode(source: int, image: Bytes, step: float, effort: str, mode: Mode) -> Sample:
    chosen, workers = EFFORTS[mode][effort], Workers(1)
    header = PlaneHeader(*image.shape, 1, chosen.scope.log_reach, False, mode)
    tile = Tile(image * np.uint16(SAMPLE_UNIT), header, chosen)
    plan = searched_plan(tile, prior_prices(mode), step, workers)
    return Sample(source, image, *best_code(tile, plan, step, workers))
