"""`fic decode`."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli import common
from fic.cli.console import report, working
from fic.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from fic.arrays import Bytes, Floats
    from fic.ifs_core import Contraction, Step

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
    animate: Annotated[
        str | None,
        typer.Option(metavar="OUT.gif", help="Save the steps as a GIF; the picture then needs -o."),
    ] = None,
    threads: common.Threads = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Iterate a .fic file's maps to their attractor, and save the picture."""
    data = common.read_input(source)
    if animate is not None:
        animate = common.choose_output(animate, source, ".gif", force=force)
        common.check_distinct(output, animate)
        if Path(animate).suffix.lower() not in ("", ".gif"):
            raise ValueError(f"{animate} must end in .gif")
    if output is not None or animate is None:
        output = common.choose_output(output, source, ".png", force=force)

    from fic import images, smoothing
    from fic.decode import Operator
    from fic.format import stream
    from fic.maps import plan_scale
    from fic.workers import Workers

    format_name = images.format_for(Path(output or "").suffix or ".png")
    with working("decoding") as progress, Workers(threads) as workers:
        began = time.perf_counter()
        with common.blaming(source):
            grid, shape = plan_scale(data, scale, max_pixels)
            code = stream.read(data, max_pixels)
        first = None
        if start is not None or iterations is not None or animate:
            grid_shape = (code.header.height * grid, code.header.width * grid)
            first = _start_picture(start, grid_shape, max_pixels).astype("float32")
        operator = Operator(code)
        if first is None or iterations is None:
            last = operator.attractor(workers, grid, first, watch=_bound_watcher(progress))
        else:
            last = _take_steps(operator.contraction(workers, grid), first, iterations, progress)
        steps, bound = last.number, last.bound
        if steps:
            pixels = smoothing.finish(code, last.point, grid, workers)
        else:
            pixels = smoothing.rounded(last.point)
        pixels = smoothing.resize(pixels, shape)
        seconds = time.perf_counter() - began
        if animate:
            from fic.explain import animation

            gif = animation(data, first, steps=iterations, shape=shape, max_pixels=max_pixels)
            common.write_output(animate, gif, force=force)
    if output:
        common.write_output(output, images.picture_bytes(pixels, format_name), force=force)

    facts: dict[str, object] = {
        "input": source,
        "output": output,
        "width": shape[1],
        "height": shape[0],
    }
    facts |= {"iterations": steps, "bound": bound, "seconds": seconds}
    line = (
        f"{output or animate}: {shape[1]}x{shape[0]}, {steps} iteration{'s' * (steps != 1)}, "
        f"proven within {math.ceil(bound * 100) / 100:.2f} grey levels of the attractor, "
        f"{seconds:.2f} s"
    )
    report(facts, [line], as_json=as_json, aside=common.PIPE in (output, animate))


def _take_steps(
    contraction: "Contraction[Floats]",
    start: "Floats",
    count: int,
    progress: Callable[[float], None],
) -> "Step[Floats]":
    from fic.ifs_core import Step

    if count == 0:
        return Step(0, start, 0.0, contraction.collage_bound(start))
    steps = contraction.iterate(start)
    for _ in range(count - 1):
        next(steps)
        progress(1 / count)
    return next(steps)


def _bound_watcher(progress: Callable[[float], None]) -> "Callable[[Step[Floats]], None]":
    """Show progress as the bound falls, by orders of magnitude, from its worst to the tolerance."""
    from fic.decode import TOLERANCE

    worst, done = 4096, 0.0

    def watch(step: "Step[Floats]") -> None:
        nonlocal done
        share = math.log(worst / max(step.bound, TOLERANCE)) / math.log(worst / TOLERANCE)
        progress(share - done)
        done = share

    return watch


def _start_picture(name: str | None, shape: tuple[int, int], max_pixels: int) -> "Bytes":
    import numpy as np

    from fic.smoothing import resize

    if name is None or (name in _FLAT_STARTS and not Path(name).is_file()):
        return np.full(shape, _FLAT_STARTS[name or "grey"], np.uint8)
    if name == "noise" and not Path(name).is_file():
        return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    return resize(common.read_picture(name, common.read_input(name), max_pixels), shape)
