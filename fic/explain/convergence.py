"""Banach's iteration, watched: as an animation, as snapshots, and as a chart."""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fic.decode import Decoder
from fic.decoder.operator import TOLERANCE
from fic.decoder.smoothing import rounded
from fic.ifs_core import Step
from fic.imaging.picture import Picture, from_array
from fic.imaging.resizing import resized
from fic.imaging.saving import to_gif
from fic.kernels.workers import Workers
from fic.maps import Maps
from fic.support.arrays import Array, Bytes, Floats
from fic.support.limits import DEFAULT_MAX_PIXELS

SHOWN_STEPS = (0, 1, 2, 3, 5, 8)


class Run(NamedTuple):
    """An iteration up to the proof: some of its pictures, and each step's distance and bound."""

    name: str
    pictures: list[Bytes]
    distances: list[float]
    bounds: list[float]


def until_proven(steps: Iterator[Step[Floats]], least: int = 0) -> Iterator[Step[Floats]]:
    for step in steps:
        yield step
        if step.bound <= TOLERANCE and step.number >= least:
            return


def animation(
    data: bytes,
    start: ArrayLike | None = None,
    *,
    steps: int | None = None,
    scale: float = 1,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> bytes:
    """A GIF of a `.fic` file's iteration from a picture, by default grey, to the finished result.

    It runs for `steps`, or until the bound is met. `start` is a grey level or a picture, which is
    stretched to fit. `scale` is as for `fic.decompress`.
    """
    start = 128 if start is None else start
    first = from_array(np.atleast_2d(start), max_pixels).flattened().narrowed().pixels
    with Workers() as workers:
        pictures = Decoder(data, scale, max_pixels).frames(workers, first, steps)
        frames = [Picture(pixels).flattened().narrowed().pixels for pixels in pictures]
    return to_gif(frames, seconds=min(0.35, 8 / len(frames)), pause=1.5)


def run_from(maps: Maps, name: str, start: Array, truth: Floats, shape: tuple[int, int]) -> Run:
    run = Run(name, [resized(start, shape)], [], [])
    for step in until_proven(maps.iterate(start), SHOWN_STEPS[-1]):
        run.distances.append(float(np.abs(step.point - truth).max()))
        run.bounds.append(step.bound)
        if step.number in SHOWN_STEPS:
            run.pictures.append(resized(rounded(step.point), shape))
    return run


def chart(runs: list[Run]) -> bytes:
    """Each run's measured distance beside its bound, as SVG."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for run, colour in zip(runs, ("#0072b2", "#e68c00", "#009669"), strict=True):
        steps = np.arange(len(run.bounds)) + 1
        axes.semilogy(steps, run.bounds, "--", color=colour, label=f"bound, from {run.name}")
        axes.semilogy(
            steps, run.distances, "o-", color=colour, ms=3, label=f"measured, from {run.name}"
        )
    axes.axhline(TOLERANCE, color="0.4", lw=0.8)
    axes.set(xlabel="step", ylabel="largest difference, in grey levels", ylim=(0.01, 5000))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(fontsize=9)
    axes.grid(alpha=0.25)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
