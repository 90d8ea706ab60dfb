"""`fic decode`."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fic.cli import batch, common, executors
from fic.cli.console import report, working
from fic.cli.conversions import Decoding, report_one
from fic.support.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from fic.explain import Trace
    from fic.support.arrays import Bytes

_FLAT_STARTS = {"black": 0, "grey": 128, "gray": 128, "white": 255}
_MOST_LINES = 32


def decode(
    sources: Annotated[
        list[str], typer.Argument(metavar="IN...", help=".fic files or folders, or - for a pipe.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", help="By default IN with .png; - for a pipe; a folder for many."
        ),
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", metavar="ENDING", help="png, tif, webp ... where -o names none."),
    ] = None,
    scale: Annotated[float, typer.Option(help="Size against the original: 0.25, 2, 4 ...")] = 1.0,
    region: Annotated[
        str | None,
        typer.Option(metavar="LEFT,TOP,RIGHT,BOTTOM", help="Only this part of the scaled picture."),
    ] = None,
    frame: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Only this frame or page, from 0.")
    ] = None,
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
    jobs: executors.Jobs = None,
    scheduler: executors.Scheduler = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Iterate .fic files' maps to their attractors, and save the pictures."""
    from fic.codec.request import Request, check_scale
    from fic.imaging.saving import check_ending

    ending = f".{(file_format or 'png').lower().lstrip('.')}"
    check_ending(ending)
    check_scale(scale)
    watched = start is not None or iterations is not None or animate is not None
    box = None if region is None else _box_in(region)
    if watched and box:
        raise ValueError(
            "--start, --iterations and --animate show the whole picture, not a --region"
        )
    if watched and frame:
        raise ValueError("--start, --iterations and --animate show only the first frame")
    if batch.is_wanted(sources, output, scheduler):
        if watched:
            raise ValueError("--start, --iterations and --animate are for one file at a time")
        options = batch.Options(threads, max_pixels, jobs, scheduler, force, as_json)
        batch.run(
            Decoding(ending, scale, box, frame=frame),
            sources,
            output,
            ending,
            batch.is_fic,
            options,
        )
        return

    source, data = sources[0], common.read_input(sources[0])
    with common.blaming(source):
        request = Request(data, scale, max_pixels, box)
    wanted = request.table.entries[frame or 0 : None if frame is None else frame + 1]
    headers = [one.header for one in wanted]
    if not file_format and any(
        one.pixel_format.units or one[:2] != headers[0][:2] for one in headers
    ):
        ending = ".tif"  # PNG has no signed or floating-point numbers, and only one size
    if animate is not None:
        animate = common.choose_output(animate, source, ".gif", force=force)
        common.check_distinct(output, animate)
        if Path(animate).suffix.lower() not in ("", ".gif"):
            raise ValueError(f"{animate} must end in .gif")
    if output is not None or animate is None:
        output = common.choose_output(output, source, ending, force=force)
    named = Path(output or "").suffix.lower() or ending
    check_ending(named)
    if file_format and named != ending:
        raise ValueError(f"{output} does not end in {ending}, as --format asks")

    first = _start_picture(start, request.grid_shape, max_pixels) if watched else None
    with working("decoding") as progress, common.blaming(source):
        decoding = Decoding(named, scale, box, first, iterations, frame)
        result = decoding(data, threads, max_pixels, progress)
        if watched:
            from fic.explain import animation, trace

            count = result.facts["iterations"] or iterations  # an exact file has needed none
            readings = trace(data, first, steps=count, scale=scale, max_pixels=max_pixels)
            result.facts["steps"] = [
                one._asdict() | {"psnr": one.psnr if one.psnr < math.inf else None}
                for one in readings
            ]
        if animate:
            gif = animation(data, first, steps=iterations, scale=scale, max_pixels=max_pixels)
    if animate:
        common.write_output(animate, gif, force=force)
    if output:
        common.write_output(output, result.data, force=force)
    else:
        result = result._replace(warnings=[])
    report_one(result, source, output, as_json=as_json, gif=animate)
    if watched and not as_json:
        report(None, _table_of(readings), as_json=False, aside=common.PIPE in (output, animate))


def _box_in(region: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\s*-?[0-9]{1,18}\s*(,\s*-?[0-9]{1,18}\s*){3}", region):
        raise ValueError(
            "--region takes four whole numbers, LEFT,TOP,RIGHT,BOTTOM, such as "
            f"0,0,256,256; got {region}"
        )
    return tuple(map(int, region.split(",")))


def _table_of(readings: Trace) -> list[str]:
    """Of a long run, only the first steps and the last."""
    lines = repr(readings).splitlines()
    lines = lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 2], " ...", lines[-1]]
    return [*lines, "Distances are in grey levels. They and the PSNR are against the attractor."]


def _start_picture(name: str | None, shape: tuple[int, int], max_pixels: int) -> Bytes:
    import numpy as np

    if name is None or (name in _FLAT_STARTS and not Path(name).is_file()):
        return np.full(shape, _FLAT_STARTS[name or "grey"], np.uint8)
    if name == "noise" and not Path(name).is_file():
        return np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    return (
        common.warned_picture(name, common.read_input(name), max_pixels)
        .narrowed()
        .flattened()
        .pixels
    )
