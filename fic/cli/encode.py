"""`fic encode`."""

import math
import time
from enum import StrEnum
from typing import Annotated

import typer

from fic.cli import common
from fic.cli.console import report, working
from fic.limits import DEFAULT_MAX_PIXELS


class Effort(StrEnum):
    FAST = "fast"
    DEFAULT = "default"
    BEST = "best"


def encode(
    source: Annotated[str, typer.Argument(metavar="IN", help="A picture, or - for a pipe.")],
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="By default IN with .fic; - for a pipe.")
    ] = None,
    quality: common.Quality = None,
    bpp: common.Bpp = None,
    psnr: common.Psnr = None,
    effort: Annotated[Effort, typer.Option(help="Time against size.")] = Effort.DEFAULT,
    threads: common.Threads = None,
    max_pixels: common.MaxPixels = DEFAULT_MAX_PIXELS,
    force: common.Force = False,
    as_json: common.Json = False,
) -> None:
    """Compress a picture to a .fic file."""
    original = common.read_input(source)
    output = common.choose_output(output, source, ".fic", force=force)
    image = common.read_picture(source, original, max_pixels)

    from fic import metrics
    from fic.compression import compress_watched

    with working("encoding") as progress:
        start = time.perf_counter()
        data, decoded = compress_watched(image, quality, bpp, psnr, effort.value, threads, progress)
        seconds = time.perf_counter() - start
        reached = metrics.psnr(decoded, image)
    common.write_output(output, data, force=force)

    rate, ratio = 8 * len(data) / image.size, image.size / len(data)
    facts = {"input": source, "output": output, "width": image.shape[1], "height": image.shape[0]}
    facts |= {
        "bytes": len(data),
        "bpp": rate,
        "ratio": ratio,
        "psnr": reached if reached < math.inf else None,
        "seconds": seconds,
    }
    fidelity = "PSNR infinite (exact)" if reached == math.inf else f"PSNR {reached:.2f} dB"
    line = f"{len(data)} bytes, {rate:.3f} bpp, ratio {ratio:.1f}:1, {fidelity}, {seconds:.2f} s"
    report(facts, [f"{output}: {line}"], as_json=as_json, aside=output == common.PIPE)
