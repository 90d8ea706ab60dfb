"""What `fic encode`, `decode` and `enlarge` do to one file. They take bytes, to run anywhere."""

import math
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from fic.cli.common import PIPE, picture_in
from fic.cli.console import in_flags, report, say
from fic.cli.executors import executor_for
from fic.encoder.settings import Settings
from fic.support.kernels.workers import Progress, Workers, portion, unwatched

if TYPE_CHECKING:
    from fic.codec.request import Decoded, Request
    from fic.imaging.picture import Picture
    from fic.support.arrays import Bytes


class Converted(NamedTuple):
    """The new file, with its report as facts and as a line."""

    data: bytes
    facts: dict[str, Any]
    line: str
    warnings: list[str]


class Conversion(Protocol):
    """Its `repr` names all that decides the result."""

    def __call__(
        self, data: bytes, threads: int | None, max_pixels: int, progress: Progress = unwatched
    ) -> Converted: ...


@dataclass(frozen=True)
class Encoding:
    settings: Settings
    grey: bool
    keep_metadata: bool = False

    def __call__(
        self, data: bytes, threads: int | None, max_pixels: int, progress: Progress = unwatched
    ) -> Converted:
        result = self.of_frames(data, threads, max_pixels, progress)
        result = result or self.of_picture(self.picture_in(data, max_pixels), threads, progress)
        return against_input(result, len(data))

    def of_frames(
        self, data: bytes, threads: int | None, max_pixels: int, progress: Progress
    ) -> Converted | None:
        """None if the input has only one."""
        from fic.cli.frames import encoded_frames
        from fic.imaging.frames.reading import reel_in

        if not (reel := reel_in(data, max_pixels)):
            return None
        frames = (one._replace(picture=self._prepared(one.picture)) for one in reel.frames)
        return Converted(
            *encoded_frames(reel._replace(frames=frames), self.settings, threads, progress)
        )

    def picture_in(self, data: bytes, max_pixels: int) -> Picture:
        return self._prepared(picture_in(data, max_pixels))

    def _prepared(self, picture: Picture) -> Picture:
        if not self.keep_metadata:
            picture = picture.anonymous(saying_so=self.settings.lossless)
        return picture.greyed(on_purpose=True) if self.grey else picture

    def of_picture(self, picture: Picture, threads: int | None, progress: Progress) -> Converted:
        from fic.encode import compress_picture

        began = time.perf_counter()
        file, miss = compress_picture(picture, self.settings, threads, progress)
        return encoded(picture, file, miss, time.perf_counter() - began, threads)


def encoded(
    picture: Picture, file: bytes, miss: str | None, seconds: float, threads: int | None
) -> Converted:
    """A picture's file, with its PSNR as measured by decoding it."""
    import numpy as np

    from fic import opening
    from fic.codec.request import Request
    from fic.imaging import metrics

    decoded = opening.decoded(Request(file, 1, picture.pixels.size), threads).pixels
    psnr = metrics.psnr(decoded, picture.pixels)
    own_size = np.dtype(picture.units.dtype if picture.units else decoded.dtype).itemsize
    ratio, (facts, line) = decoded.size * own_size / len(file), size_of(file, *decoded.shape[:2])
    facts |= {"ratio": ratio, "psnr": psnr if psnr < math.inf else None, "seconds": seconds}
    facts["exact"] = psnr == math.inf and picture.is_untouched
    if psnr < math.inf:
        fidelity = f"PSNR {psnr:.2f} dB"
    elif facts["exact"]:
        fidelity = "PSNR infinite (exact)"
    elif replace(picture, exact=True).is_untouched:
        fidelity = "PSNR infinite (but for the rounding to levels)"
    else:
        fidelity = "PSNR infinite (but for what reading changed or left out)"
    line += f", ratio {ratio:.1f}:1 to raw pixels, {fidelity}, {seconds:.2f} s"
    return Converted(file, facts, line, [one for one in (picture.warning, miss) if one])


def against_input(result: Converted, size: int) -> Converted:
    """The input is often compressed already, so the ratio to raw pixels says nothing of a gain."""
    own, warnings = f"{len(result.data)} bytes", result.warnings
    if len(result.data) > size:
        warnings = [*warnings, f"the output is larger than the input: {own} against {size}"]
    line = result.line.replace(own, sizes(len(result.data), size), 1)
    return Converted(result.data, result.facts | {"input_bytes": size}, line, warnings)


def sizes(output_bytes: int, input_bytes: int) -> str:
    share = 100 * output_bytes / max(input_bytes, 1)
    return f"{output_bytes} bytes ({share:.1f}% of the input's {input_bytes})"


def size_of(file: bytes, height: int, width: int) -> tuple[dict[str, Any], str]:
    bpp = 8 * len(file) / (height * width)
    facts = {"width": width, "height": height, "bytes": len(file), "bpp": bpp}
    return facts, f"{len(file)} bytes, {bpp:.3f} bpp"


@dataclass(frozen=True)
class Decoding:
    ending: str
    scale: float
    region: tuple[int, ...] | None = None
    start: Bytes | None = None
    steps: int | None = None
    frame: int | None = None

    def __call__(
        self, data: bytes, threads: int | None, max_pixels: int, progress: Progress = unwatched
    ) -> Converted:
        from fic.codec.request import Request
        from fic.imaging.saving import check_size
        from fic.support.plurals import counted

        began, request = time.perf_counter(), Request(data, self.scale, max_pixels, self.region)
        left_out = self._left_out(request)
        if self.frame or (len(request.table.entries) > 1 and self.frame is None and not left_out):
            from fic.cli.frames import decoded_frames

            view = self.scale, self.region, threads, max_pixels
            return Converted(*decoded_frames(request, self.frame, self.ending, view, progress))
        check_size(request.region.shape, self.ending)
        pixels, steps, bound = self._decoded(request, threads, portion(progress, 0.6))
        seconds, (height, width) = time.perf_counter() - began, request.region.shape
        file, warning = _saved(request.picture_of(pixels), self.ending)
        progress(0.4)
        facts = {"width": width, "height": height, "iterations": steps, "bound": bound}
        how = (
            f"{counted(steps, 'iteration')}, proven within "
            f"{math.ceil(bound * 100) / 100:.2f} grey levels of the attractor"
        )
        how = how if steps or bound else "exact, with no iteration"
        line = f"{width}x{height}, {how}, {seconds:.2f} s"
        warnings = [one for one in (left_out, warning) if one]
        return Converted(file, facts | {"seconds": seconds}, line, warnings)

    def _left_out(self, request: Request) -> str | None:
        """Why the frames after the first cannot be written, if they are wanted and cannot."""
        if self.frame is not None or (count := len(request.table.entries)) == 1:
            return None
        from fic.cli.frames import obstacle_for

        if self.start is not None:
            return f"the steps are those of the first of {count} frames; the others are left out"
        reason = obstacle_for(request, self.ending, self.scale, self.region)
        advice = "a .tif file holds them all, and --frame picks another"
        return reason and f"{reason}, so only the first of {count} frames is written; {advice}"

    def _decoded(self, request: Request, threads: int | None, progress: Progress) -> Decoded:
        if self.start is None:
            from fic.opening import decoded

            return decoded(request, threads, progress)
        from fic.decode import Decoder

        with Workers(threads) as workers:
            return Decoder(request).run(workers, self.start, self.steps, progress)


@dataclass(frozen=True)
class Enlarging:
    ending: str
    scale: float
    keep_metadata: bool

    def __call__(
        self, data: bytes, threads: int | None, max_pixels: int, progress: Progress = unwatched
    ) -> Converted:
        return self.of_picture(self.picture_in(data, threads, max_pixels), threads, progress)

    def picture_in(self, data: bytes, threads: int | None, max_pixels: int) -> Picture:
        from fic.enlarging.pictures import original_of

        with Workers(threads) as workers:
            picture = original_of(data, self.scale, max_pixels, workers)
        return picture if self.keep_metadata else picture.anonymous()

    def of_picture(self, picture: Picture, threads: int | None, progress: Progress) -> Converted:
        from fic.enlarging.pictures import enlarged, shape_at
        from fic.imaging.saving import check_size

        check_size(shape_at(picture.pixels.shape, self.scale), self.ending)
        began = time.perf_counter()
        with Workers(threads) as workers:
            large = enlarged(picture, self.scale, workers, portion(progress, 0.9))
        seconds, (height, width) = time.perf_counter() - began, large.pixels.shape[:2]
        file, warning = _saved(replace(large, losses=()), self.ending)
        progress(0.1)
        facts = {"width": width, "height": height, "seconds": seconds}
        line = f"{width}x{height}, {seconds:.2f} s"
        return Converted(file, facts, line, [one for one in (picture.warning, warning) if one])


def _saved(picture: Picture, ending: str) -> tuple[bytes, str | None]:
    from fic.imaging.saving import save

    # Pillow can stay in C for half a minute, where Ctrl-C would not be heard.
    with executor_for(None, 1) as (aside, _):
        saved: tuple[bytes, str | None] = aside.submit(save, picture, ending).result()
    return saved


def report_one(
    result: Converted, source: str, output: str | None, *, as_json: bool, gif: str | None = None
) -> None:
    for warning in result.warnings:
        say(f"warning: {in_flags(warning)}")
    facts = {"input": source, "output": output, **result.facts}
    report(facts, [f"{output or gif}: {result.line}"], as_json=as_json, aside=PIPE in (output, gif))
