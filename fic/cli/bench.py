"""`fic bench`."""

import contextlib
import json
import runpy
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fic.cli import common, executors
from fic.cli.console import report, say, working
from fic.support.limits import DEFAULT_MAX_PIXELS
from fic.support.scripts import forgetting_neighbours, importing_beside

if TYPE_CHECKING:
    from fic.bench import Codec
    from fic.support.arrays import Bytes


def bench(
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="DIR", help="For results; a rerun goes on there."),
    ],
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[IMAGES|FOLDER]", help="By default, five sample photographs."),
    ] = None,
    codecs: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Only these, such as fic-default,avif.")
    ] = None,
    adapter: Annotated[
        list[str] | None, typer.Option(metavar="FILE.py", help="Run it, and add its Codec objects.")
    ] = None,
    anchor: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare with this codec of the run.")
    ] = None,
    colour: Annotated[
        bool, typer.Option("--colour", "--color", help="Measure in colour, by RGB PSNR.")
    ] = False,
    hybrid: Annotated[
        bool, typer.Option("--hybrid", help="Add hybrid mode, with and without maps.")
    ] = False,
    lossless: Annotated[
        bool, typer.Option("--lossless", help="Compare lossless codecs, by size and time.")
    ] = False,
    textbook: Annotated[
        bool,
        typer.Option("--textbook", help="Add the textbook coder, with each partition and search."),
    ] = False,
    perceptual: Annotated[
        bool,
        typer.Option("--perceptual", help="Measure SSIMULACRA 2 too, and fic tuned for the eye."),
    ] = False,
    published: Annotated[
        str | None, typer.Option(metavar="FILE.json", help="Curves to lay over the plot.")
    ] = None,
    jobs: executors.Jobs = None,
    scheduler: executors.Scheduler = None,
    as_json: common.Json = False,
) -> None:
    """Measure fic beside JPEG, JPEG 2000, WebP, AVIF and JPEG XL."""
    from fic.bench import reports, run, sample_images, standard_codecs, typesetting
    from fic.bench.codecs import HYBRID_NAMES, LOSSLESS_NAMES, NAMES, TEXTBOOK_NAMES

    images = _read_images(sources, colour=colour) if sources else sample_images(colour=colour)
    curves = _curves_in(published) if published else None
    names = [*NAMES] * (not lossless) if codecs is None else codecs.replace(",", " ").split()
    added = [*HYBRID_NAMES] * hybrid + [*TEXTBOOK_NAMES] * textbook + [*LOSSLESS_NAMES] * lossless
    if perceptual and codecs is None:
        added += ["fic-perceptual", *["fic-hybrid-perceptual"] * hybrid]
    chosen = standard_codecs(names + [name for name in added if name not in names])
    with contextlib.ExitStack() as stack:
        for path in adapter or []:
            stack.enter_context(importing_beside(path))  # an adapter may import as late as it likes
            chosen += _adapters_in(path)
        executor, _ = stack.enter_context(executors.executor_for(scheduler, jobs))
        progress = stack.enter_context(working("measuring"))
        measures = partial(run, anchor=anchor, perceptual=perceptual, published=curves)
        results = measures(output, images, codecs=chosen, executor=executor, progress=progress)
    lines = typesetting.as_lines(reports.tables_of(results))
    lines.append(f"The rest is in {output}")
    report(results["summary"] | results["lossless"], lines, as_json=as_json, warned=False)
    if results["failures"]:
        raise typer.Exit(1)


def _read_images(sources: list[str], *, colour: bool) -> dict[str, Bytes]:
    """By file name, or by path if names collide. A folder's other files are passed over."""
    import numpy as np
    from PIL import Image

    from fic.imaging.reading import NotAPictureError

    images, losses, mode = {}, set(), "RGB" if colour else "L"
    for source in map(Path, sources):
        for path in sorted(filter(Path.is_file, source.iterdir())) if source.is_dir() else [source]:
            try:
                data = path.read_bytes()
                picture = common.plain_picture(str(path), data, DEFAULT_MAX_PIXELS, colour=colour)
                images[path] = np.array(Image.fromarray(picture.pixels).convert(mode))
                losses |= set(picture.losses)
            except ValueError as error:
                if path == source or not isinstance(error.__cause__, NotAPictureError):
                    raise
                say(f"passing over {path}, which is not a picture")
    for loss in sorted(losses):
        say(f"warning: for the benchmark, {loss}")
    unique = len({path.name for path in images}) == len(images)
    return {path.name if unique else str(path): image for path, image in images.items()}


def _adapters_in(path: str) -> list[Codec]:
    from fic.bench import Codec

    try:
        with forgetting_neighbours(path):
            names = runpy.run_path(path)
    except Exception as error:
        raise ValueError(f"{path} failed: {type(error).__name__}: {error}") from error
    if found := [value for value in names.values() if isinstance(value, Codec)]:
        return found
    raise ValueError(f"{path} defines no fic.bench.Codec")


def _curves_in(path: str) -> dict[str, Any]:
    from fic.bench.published import checked

    with common.blaming(path):
        try:
            return checked(json.loads(common.read_input(path)))
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
            raise ValueError(f"published curves must be JSON: {error}") from error
