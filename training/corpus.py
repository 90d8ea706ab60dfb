"""Make codes to train on: crops of some folders' pictures, turned about, at all sorts of step size.

    python training/corpus.py CORPUS FOLDER... [--mode MODE] [--count N] [--chroma SHARE] ...

They are encoded with the tables that are in place. A folder may be named twice, to count double.
"""

import argparse
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fic.codec.matching.flat_prices import keys_of
from fic.codec.matching.prices import Keys
from fic.codec.model.code import Code, PlaneHeader, stacked
from fic.codec.model.modes import Mode, Smoothing
from fic.encoder import passes
from fic.encoder.efforts import effort_for
from fic.encoder.settings import Settings
from fic.encoder.softness import softness_for
from fic.imaging import channels
from fic.imaging.pixel_format import PixelFormat
from fic.support.arrays import Array, Floats, Samples
from fic.support.kernels.workers import Workers

STEPS = (7.0, 160.0)


class Sample(NamedTuple):
    source: int  # which picture
    samples: Samples
    code: Code
    flat: Code  # of flat blocks alone, from which the partition's prices are learned
    keys: Keys


def load(paths: list[Path]) -> list[Sample]:
    return [Sample(*fields) for path in paths for fields in pickle.loads(path.read_bytes())]


def with_rules(pixels: Array, rng: np.random.Generator) -> Array:
    """Thin lines along some edges, as a scan or a window has, and now and then across."""
    ruled = pixels.copy()
    for turns in range(4):
        if rng.random() < 0.4:
            first = rng.integers(len(np.rot90(ruled, turns))) * (rng.random() < 0.2)
            level = rng.choice([0, 255, rng.integers(256)])
            np.rot90(ruled, turns)[first : first + rng.choice([1, 1, 2, 3])] = level
    return ruled


def sample_of(source: int, path: Path, options: argparse.Namespace, seed: int) -> Sample:
    rng, mode = np.random.default_rng([options.seed, seed]), options.mode
    pixels = np.asarray(Image.open(path).convert("RGB"))
    if "screen" not in str(path.parent):  # text has an up and a left
        pixels = np.rot90(
            pixels[::-1] if rng.random() < 0.5 else pixels, rng.choice([0, 0, 1, 2, 2])
        )
    sides = np.minimum(np.array(pixels.shape[:2]) // 8 * 8 - 8, options.side)
    top, left = rng.integers(pixels.shape[:2] - sides + 1)
    pixels = pixels[top : top + sides[0], left : left + sides[1]]
    pixels = with_rules(pixels, rng) if options.ruled else pixels

    colour = rng.random() < options.chroma
    pixel_format = PixelFormat(colour)
    plane = int(rng.integers(1, 3)) if colour else 0
    pixels = pixels if colour else np.asarray(Image.fromarray(pixels).convert("L"))
    step, workers = float(np.exp(rng.uniform(*np.log(STEPS)))) * (0.8 if colour else 1), Workers(1)

    guides: list[Floats] = []
    for samples, (role, depth) in zip(
        channels.split(pixels, pixel_format)[: plane + 1], pixel_format.planes, strict=False
    ):
        effort = effort_for(Settings(effort=options.effort), mode, role)
        header = PlaneHeader(
            *samples.shape, 1, effort.scope.log_reach, Smoothing.NONE, mode, role, depth
        )
        if colour and not guides:
            header = replace(header, softness=softness_for(pixels, pixel_format))
        part = passes.Part.of(samples, header, effort, None, small=True)
        own = step * channels.COLOUR_STEPS[len(guides)]
        plan = passes.planned(part, own, workers)
        outcome = passes.chosen(part, plan, own, workers, stacked(guides))
        guides.append(outcome.guide())
    flat = passes.flat_code(part, own, workers)
    return Sample(source, samples, outcome.code, flat, keys_of(part.original.tables().ranges, flat))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--mode", type=Mode, default=Mode.FRACTAL)
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--chroma", type=float, default=0.15, help="the share of chroma planes")
    parser.add_argument("--effort", default="default")
    parser.add_argument("--side", type=int, default=320, help="of the crops")
    parser.add_argument("--ruled", action="store_true", help="draw lines along their edges")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    paths = [path for folder in options.folders for path in sorted(folder.glob("*.png"))]
    if not paths:
        parser.error("there are no PNG files in those folders")

    def make(number: int) -> tuple:
        path = paths[number % len(paths)]
        return tuple(sample_of(paths.index(path), path, options, number))

    with ThreadPoolExecutor(Workers(options.threads).count) as pool:
        options.corpus.write_bytes(pickle.dumps(list(pool.map(make, range(options.count)))))


if __name__ == "__main__":
    main()
