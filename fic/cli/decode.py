"""`fic decode`."""

import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli import common
from fic.cli.console import report, working
from fic.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from fic.arrays import Bytes, Floats
    from fic.ifs_core import Step

_FLAT_STARTS = {"black": 0, "grey": 128, "gray": 128, "white": 255}


def decode(
    source: Annotated[str, typer.Argument(metavar="IN", help="A .fic file, or - for a pipe.")],
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", help="By default IN with .png; - pipes a PNG."),
    ] = None,
    scale: Annotated[float, typer.Option(help="Size against the original: 0.25, 2, 4 ...")] = 1,
    start: Annotated[
        str | None,
        typer.Option(metavar="IMAGE", help="Start from a picture, or black, grey, white or noise."),
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(min=0, help="Take this many steps, from grey unless --start is given."),
    ] = None,
    threads: common.Threads = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Iterate a .fic file's maps to their attractor, and save the picture."""
    data = common.read_input(source)
    output = common.choose_output(output, source, ".png", force=force)

    from fic import images, smoothing
    from fic.maps import Maps, plan_scale

    format_name = images.format_for(Path(output).suffix or ".png")
    with working("decoding") as progress:
        began = time.perf_counter()
        with common.blaming(source):
            grid, shape = plan_scale(data, scale, max_pixels)
            maps = Maps(data, threads=threads, max_pixels=max_pixels)
        first = None
        if start is not None or iterations is not None:
            first = _start_picture(start, (maps.shape[0] * grid, maps.shape[1] * grid), max_pixels)
        if first is not None and iterations == 0:
            pixels, steps, bound = first, 0, maps.collage_bound(first)
        else:
            last = _follow(maps.iterate(first, scale=grid), iterations, progress)
            pixels, steps, bound = maps.finish(last.point), last.number, last.bound
        pixels = smoothing.resize(pixels, shape)
        seconds = time.perf_counter() - began
    common.write_output(output, images.picture_bytes(pixels, format_name), force=force)

    facts = {"input": source, "output": output, "width": shape[1], "height": shape[0]}
    facts |= {"iterations": steps, "bound": bound, "seconds": seconds}
    line = (
        f"{output}: {shape[1]}x{shape[0]}, {steps} iteration{'s' * (steps != 1)}, "
        f"proven within {math.ceil(bound * 100) / 100:.2f} grey levels of the attractor, "
        f"{seconds:.2f} s"
    )
    report(facts, [line], as_json=as_json, aside=output == common.PIPE)


def _follow(
    steps: "Iterator[Step[Floats]]", count: int | None, progress: Callable[[float], None]
) -> "Step[Floats]":
    """Take `count` steps, or as many as it takes for the bound to meet the tolerance."""
    from fic.decode import TOLERANCE

    step, done = next(steps), 0.0
    first_bound = step.bound
    while step.number < count if count else step.bound > TOLERANCE:
        step = next(steps)
        if count:
            share = step.number / count
        else:
            share = min(math.log(first_bound / step.bound) / math.log(first_bound / TOLERANCE), 1)
        progress(share - done)
        done = share
    return step


def _start_picture(name: str | None, shape: tuple[int, int], max_pixels: int) -> "Bytes":
    import numpy as np

    from fic.smoothing import resize

    if name is None or (name in _FLAT_STARTS and not Path(name).is_file()):
        return np.full(shape, _FLAT_STARTS[name or "grey"], np.uint8)
    if name == "noise" and not Path(name).is_file():
        return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    return resize(common.read_picture(name, common.read_input(name), max_pixels), shape)
