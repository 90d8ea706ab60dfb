"""`fic enlarge`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from fic.cli import batch, common, executors
from fic.cli.console import working
from fic.cli.conversions import Enlarging, report_one
from fic.support.limits import DEFAULT_MAX_PIXELS


def enlarge(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="IN...", help="Pictures, .fic files or folders, or - for a pipe."),
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", help="By default like IN-2x.png; - for a pipe; a folder for many."
        ),
    ] = None,
    scale: Annotated[float, typer.Option(help="Size against the original, from 1 to 8.")] = 2.0,
    file_format: Annotated[
        str | None,
        typer.Option("--format", metavar="ENDING", help="png, tif, webp ... where -o names none."),
    ] = None,
    keep_metadata: common.KeepMetadata = False,
    threads: common.Threads = None,
    jobs: executors.Jobs = None,
    scheduler: executors.Scheduler = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Enlarge pictures, with detail taken from reduced copies of themselves."""
    from fic.enlarging.pictures import check_scale
    from fic.imaging.saving import check_ending

    ending = f".{(file_format or 'png').lower().lstrip('.')}"
    check_ending(ending)
    check_scale(scale)
    enlarging = Enlarging(ending, scale, keep_metadata)
    if batch.is_wanted(sources, output, scheduler):
        options = batch.Options(threads, max_pixels, jobs, scheduler, force, as_json)
        batch.run(enlarging, sources, output, ending, _is_picture_or_fic, options)
        return

    source, data = sources[0], common.read_input(sources[0])
    with working("reading"), common.blaming(source):
        picture = enlarging.picture_in(data, threads, max_pixels)
    del data  # it may be as large as the picture
    if picture.units and not file_format:
        ending = ".tif"  # PNG has no signed or floating-point numbers
    if output is None and source != common.PIPE:
        output = str(Path(source).with_name(f"{Path(source).stem}-{scale:g}x{ending}"))
    output = common.choose_output(output, source, ending, force=force)
    named = Path(output).suffix.lower() or ending
    check_ending(named)
    if file_format and named != ending:
        raise ValueError(f"{output} does not end in {ending}, as --format asks")
    with working("enlarging") as progress, common.blaming(source):
        result = replace(enlarging, ending=named).of_picture(picture, threads, progress)
    common.write_output(output, result.data, force=force)
    report_one(result, source, output, as_json=as_json)


def _is_picture_or_fic(path: Path) -> bool:
    return batch.is_fic(path) or batch.is_picture(path)
