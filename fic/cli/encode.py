"""`fic encode`."""

from enum import StrEnum
from typing import Annotated

import typer

from fic.cli import batch, common, executors
from fic.cli.console import working
from fic.cli.conversions import Encoding, report_one
from fic.encoder.settings import Settings
from fic.support.limits import DEFAULT_MAX_PIXELS


class Effort(StrEnum):
    FAST = "fast"
    DEFAULT = "default"
    BEST = "best"


class Tune(StrEnum):
    PSNR = "psnr"
    PERCEPTUAL = "perceptual"


def encode(
    sources: Annotated[
        list[str], typer.Argument(metavar="IN...", help="Pictures or folders, or - for a pipe.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", help="By default IN with .fic; - for a pipe; a folder for many."
        ),
    ] = None,
    quality: common.Quality = None,
    bpp: common.Bpp = None,
    psnr: common.Psnr = None,
    effort: Annotated[Effort, typer.Option(help="Time against size.")] = Effort.DEFAULT,
    hybrid: common.Hybrid = False,
    lossless: Annotated[bool, typer.Option("--lossless", help="Keep every pixel exactly.")] = False,
    tune: Annotated[Tune, typer.Option(help="Spend bits for PSNR, or for the eye.")] = Tune.PSNR,
    grey: Annotated[bool, typer.Option("--gray", "--grey", help="Turn colour to grey.")] = False,
    keep_metadata: common.KeepMetadata = False,
    threads: common.Threads = None,
    jobs: executors.Jobs = None,
    scheduler: executors.Scheduler = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Compress pictures to .fic files."""
    encoding = Encoding(
        Settings(quality, bpp, psnr, effort.value, hybrid, lossless, tune.value),
        grey,
        keep_metadata,
    )
    if batch.is_wanted(sources, output, scheduler):
        options = batch.Options(threads, max_pixels, jobs, scheduler, force, as_json)
        batch.run(encoding, sources, output, ".fic", batch.is_picture, options)
        return
    source, original = sources[0], common.read_input(sources[0])
    output = common.choose_output(output, source, ".fic", force=force)
    with working("encoding") as progress, common.blaming(source):
        picture = encoding.picture_in(original, max_pixels)
        del original  # it may be as large as the picture
        result = encoding.of_picture(picture, threads, progress)
    common.write_output(output, result.data, force=force)
    report_one(result, source, output, as_json=as_json)
