"""`fic bench`."""

import contextlib
import runpy
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fic.cli import common
from fic.cli.console import report, say, working
from fic.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from fic.arrays import Bytes
    from fic.bench import Codec

_ANCHORS = ("jpeg", "jpeg2000", "avif")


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
    jobs: Annotated[int | None, typer.Option(min=1, help="Local jobs at once; one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: common.Json = False,
) -> None:
    """Measure fic beside JPEG, JPEG 2000, WebP, AVIF and JPEG XL, in grey."""
    from fic.bench import run, standard_codecs

    images = _read_images(sources) if sources else None
    chosen = (
        standard_codecs() if codecs is None else standard_codecs(codecs.replace(",", " ").split())
    )
    chosen += [codec for path in adapter or [] for codec in _adapters_in(path)]
    with _executor(scheduler, jobs) as executor, working("measuring") as progress:
        results = run(output, images, codecs=chosen, executor=executor, progress=progress)
    report(
        results["summary"],
        [*_table(results["summary"]), f"The rest is in {output}"],
        as_json=as_json,
    )
    if results["failures"]:
        raise typer.Exit(1)


def _read_images(sources: list[str]) -> "dict[str, Bytes]":
    """By file name, or by path if names collide. A folder's other files are passed over."""
    from fic.images import NotAPictureError

    images, losses = {}, set()
    for source in map(Path, sources):
        for path in sorted(filter(Path.is_file, source.iterdir())) if source.is_dir() else [source]:
            try:
                with warnings.catch_warnings(record=True) as caught:
                    images[path] = common.read_picture(
                        str(path), path.read_bytes(), DEFAULT_MAX_PIXELS
                    )
                losses |= {str(warning.message) for warning in caught}
            except ValueError as error:
                if path == source or not isinstance(error.__cause__, NotAPictureError):
                    raise
                say(f"passing over {path}, which is not a picture")
    for loss in sorted(losses):
        say(f"warning: pictures were {loss}")
    unique = len({path.name for path in images}) == len(images)
    return {path.name if unique else str(path): image for path, image in images.items()}


def _adapters_in(path: str) -> "list[Codec]":
    from fic.bench import Codec

    try:
        names = runpy.run_path(path)
    except Exception as error:
        raise ValueError(f"{path} failed: {type(error).__name__}: {error}") from error
    if found := [value for value in names.values() if isinstance(value, Codec)]:
        return found
    raise ValueError(f"{path} defines no fic.bench.Codec")


@contextlib.contextmanager
def _executor(scheduler: str | None, jobs: int | None) -> Iterator[Executor]:
    from fic.workers import Workers

    if scheduler is None:
        with ThreadPoolExecutor(Workers(jobs).count) as local:
            yield local
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install ".[cluster]" in a clone') from None
    with Client(scheduler, timeout=10, set_as_default=False) as client:
        yield client.get_executor(pure=False)


def _table(summary: dict[str, Any]) -> list[str]:
    anchors = [anchor for anchor in _ANCHORS if anchor in summary] or list(summary)[:1]
    rows = [["", *(f"size vs {anchor}" for anchor in anchors), "encode ms", "decode ms"]]
    for codec, row in summary.items():
        rates = [row["bd_rate"][anchor] for anchor in anchors]
        times = [f"{1000 * row[key]:.1f}" for key in ("encode_s", "decode_s")]
        rows.append([codec, *("-" if rate is None else f"{rate:+.1f}%" for rate in rates), *times])
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    return [row[0].ljust(widths[0]) + "".join(map(str.rjust, row[1:], widths[1:])) for row in rows]
