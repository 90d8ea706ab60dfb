"""From a picture to the bytes of a file.

1. The picture is split into planes, and a large plane into parts.
2. `fic.search` finds 2:1 domains, and `fic.codec.matching.copy_search` sources of the same size,
   for every block that a part's tree could use.
3. `fic.partition` finds the trees with the least error + λ · bits, at expected prices.
4. Near those trees, the blocks are chosen in coding order from the pixels really decoded, and
   range-coded as they come. Chroma may follow the planes that are coded before it.
5. Each plane gets the smoothing and the taps that help it most, and all are wrapped up.

For a size or a PSNR, rate control repeats these stages until it has found the step size Q.
A lossless file takes none of them: `fic.codec.exact` writes it pixel by pixel. It takes the
place of a lossy file that would be larger.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fic.codec.format import container, stream
from fic.codec.format.container import PackedPlane
from fic.codec.format.file_header import FileHeader
from fic.codec.model.changes import NO_CHANGE
from fic.codec.model.code import Code, PlaneHeader, stacked
from fic.codec.model.modes import LATEST_VERSION, Mode, Smoothing
from fic.codec.model.parts import part_counts
from fic.codec.request import Request
from fic.encoder import perception, rate, regular
from fic.encoder.closed_loop import Outcome
from fic.encoder.efforts import EFFORTS, effort_for
from fic.encoder.exact_file import ExactFile
from fic.encoder.finishing import Coded, measured, with_best_smoothing
from fic.encoder.passes import Part, Plan, chosen, flat_code, planned
from fic.encoder.settings import DEFAULT_QUALITY, Settings, step_for_quality
from fic.encoder.softness import softness_for
from fic.encoder.stages import Draft, Plans
from fic.encoder.writing import legible_step
from fic.imaging import channels, metrics
from fic.imaging.picture import Picture, Wanted
from fic.imaging.pixel_format import PixelFormat, Role, pixel_format_of
from fic.imaging.samples import PEAK
from fic.opening import decoded
from fic.support.arrays import Array, Floats, Samples
from fic.support.kernels.notices import Work, expect
from fic.support.kernels.workers import Progress, Workers, portion, unwatched

# Three planes' errors add up. This keeps a quality's PSNR about the same as in grey.
_COLOUR_STEP = 0.8

_STRIP, _LEAST_SAMPLED = 32, 1 << 17  # rows; pixels
_MOST_SMALL = 1 << 21  # samples, up to which a picture's tables are kept


class Compressed(NamedTuple):
    """A file, and how it misses its target, if it does."""

    data: bytes
    miss: str | None = None


def compress_picture(
    picture: Picture, settings: Settings, threads: int | None, progress: Progress = unwatched
) -> Compressed:
    with Workers(threads) as workers:
        exact = ExactFile(picture, settings.effort, workers)
        if settings.lossless:
            return Compressed(exact.whole(progress), _inexact(picture))
        encoder = Encoder(picture, settings, workers)
        quality = DEFAULT_QUALITY if settings.quality is None else float(settings.quality)
        met = True
        if target := rate.target_of(settings):
            data, _, _, met = rate.meet(
                encoder, target, exact.whole, progress, exact_if_smaller=settings.exact_if_smaller
            )
        elif regular.is_regular(picture.pixels):
            data = regular.at_quality(regular.options_of(encoder, progress), quality)
        else:
            data = encoder.write(None, encoder.step_for(quality), 0, progress)
        if settings.exact_if_smaller:
            shorter = exact.or_smaller(data)
            if target and not met and not target.judge(encoder, data).allowed:
                met = target.judge(encoder, shorter).allowed
            data = shorter
        return Compressed(data, None if met else _miss(encoder, settings, data))


def _inexact(picture: Picture) -> str | None:
    """The picture's losses have a warning of their own."""
    changes: list[str] = [one for one in picture.changes if not isinstance(one, Wanted)]
    if not picture.exact:
        step = picture.units.step if picture.units else 1 / PEAK
        changes.append(f"the picture's values are rounded to steps of {step:.3g}")
    return f"the file is not wholly lossless: {'; '.join(changes)}" if changes else None


class Encoder:
    """The stages, in order, over every part of every plane.

    With a `reach`, the picture is a frame's correction, whose levels lie that near `NO_CHANGE`.
    A sample of a picture has the same range of levels as the whole, which it is `like`.
    """

    def __init__(
        self,
        picture: Picture,
        settings: Settings,
        workers: Workers,
        *,
        reach: int = 0,
        like: PixelFormat | None = None,
    ) -> None:
        self.pixels, self._settings, self._workers = picture.pixels, settings, workers
        self.effort = EFFORTS[settings.mode][settings.effort]
        plain, for_the_eye = like or pixel_format_of(self.pixels), settings.tune == "perceptual"
        expect(Work.COLOUR_ENCODING if plain.colour else Work.GREY_ENCODING)
        if reach:
            plain = replace(plain, low=NO_CHANGE - reach, high=NO_CHANGE + reach)
        self._eyes = perception.EYES[: 1 + 2 * plain.colour] * for_the_eye
        self.pixel_format = replace(
            plain,
            units=picture.units,
            eye_axes=for_the_eye and plain.colour,
        )
        size = self.pixels.shape[0], self.pixels.shape[1]
        self._file_header = FileHeader(
            *size, self.pixel_format, picture.metadata, LATEST_VERSION, part_counts(*size)
        )._replace(centred=bool(reach))
        self._regions = self._file_header.regions
        self._share = 1 / (self.pixel_format.channels * len(self._regions))  # of all work
        self._only_parts: list[Part] = []  # those of a picture of one region, once they are made

    def step_for(self, quality: float) -> float:
        """In 16 bits only the range in use counts: hot pixels must not coarsen the rest."""
        step = legible_step(step_for_quality(quality), self._greys()) * self.effort.coarseness
        if not self.pixel_format.deep:
            return step
        shades = self.pixels[..., :-1] if self.pixel_format.alpha else self.pixels
        low, high = np.quantile(shades, (0.001, 0.999))
        in_use = np.clip(2 * (high - low) / self.pixel_format.span, 1 / 32, 1)
        return step * float(in_use)

    @cached_property
    def _softness(self) -> int:
        return softness_for(self.pixels, self.pixel_format) if self.pixel_format.colour else 0

    def _greys(self) -> Iterator[Samples]:
        """Each part's grey, or its green."""
        grey = replace(self.pixel_format, colour=False, alpha=False, eye_axes=False)
        for region in self._regions:
            shade = np.atleast_3d(self.pixels[region])[..., int(self.pixel_format.colour)]
            yield channels.split(shade, grey)[0]

    def sample(self) -> Encoder:
        """An encoder of every fourth strip of the picture, if that is large enough to tell much."""
        axis = int(self.pixels.shape[1] > 8 * self.pixels.shape[0])
        places = np.arange(self.pixels.shape[axis])
        if math.prod(self.pixels.shape[:2]) < _LEAST_SAMPLED:
            return self
        strips = self.pixels.compress(places // _STRIP % 4 == 1, axis)
        return Encoder(Picture(strips), self._settings, self._workers, like=self.pixel_format)

    def draft(self, step: float) -> Draft:
        def code(part: Part, plane: int, _: int) -> Code:
            return flat_code(part, step * self._factor(plane), self._workers)

        def packed(flat: Code) -> Coded:
            return Coded(stream.pack(flat), {Smoothing.LIGHT: 0}, {})

        flats = self._each_part(code)
        coded = [self._workers.map(packed, parts) for parts in flats]
        return Draft(step, self._wrapped(self._file_header, coded), flats)

    def search(self, draft: Draft, progress: Progress) -> Plans:
        """Find the maps for step sizes near the draft's."""
        advance = portion(progress, self._share)

        def plan(part: Part, plane: int, number: int) -> Plan:
            step, flat = draft.step * self._factor(plane), draft.flats[plane][number]
            return planned(part, step, self._workers, advance, flat)

        return self._each_part(plan)

    def write(
        self,
        plans: Plans | None,
        step: float,
        lambda_scale: float,
        progress: Progress,
        *,
        hasty: bool = False,
    ) -> bytes:
        """The best file at Q = `step`. Without plans, each part's is made and then forgotten."""
        workers, advance = self._workers, portion(progress, self._share / (1 if plans else 2))
        header = self._file_header._replace(guided=self.pixel_format.colour)
        steps = [step * self._factor(plane) for plane in range(self.pixel_format.channels)]

        def in_region(parts: list[Part], number: int) -> list[Coded]:
            def plan_of(plane: int) -> Plan:
                if plans:
                    return plans[plane][number]
                return planned(parts[plane], steps[plane], workers, advance)

            def finish(plane: int) -> Coded:
                return measured(parts[plane].samples, parts[plane].effort, outcomes[plane], workers)

            outcomes, guides = list[Outcome](), list[Floats]()
            for plane, plan in enumerate(workers.map(plan_of, range(len(parts)))):
                part, own = parts[plane], stacked(guides[: header.guides_of(plane)])
                part = part._replace(effort=part.effort.hasty()) if hasty else part
                outcomes.append(
                    chosen(part, plan, steps[plane], workers, own, lambda_scale, advance)
                )
                if header.guides_of(plane + 1):
                    guides.append(outcomes[-1].guide())
            return workers.map(finish, range(len(parts)))

        return self._wrapped(header, self._each_region(in_region))

    def decode(self, data: bytes) -> Array:
        return decoded(Request(data, 1, self.pixels.size), self._workers.count).pixels

    def _wrapped(self, file_header: FileHeader, coded: list[list[Coded]]) -> bytes:
        planes = []
        for parts in coded:
            header = replace(
                with_best_smoothing(parts), height=file_header.height, width=file_header.width
            )
            planes.append(PackedPlane(header, self._regions, [one.packed.payload for one in parts]))
        return container.wrap(file_header, planes)

    def _each_part[Result](self, job: Callable[[Part, int, int], Result]) -> list[list[Result]]:
        """Run a job on each part, given its plane and its number. The results are by plane."""

        def in_region(parts: list[Part], number: int) -> list[Result]:
            return self._workers.map(
                lambda plane: job(parts[plane], plane, number), range(len(parts))
            )

        return self._each_region(in_region)

    def _each_region[Result](
        self, job: Callable[[list[Part], int], list[Result]]
    ) -> list[list[Result]]:
        """Run a job on each region's parts, given its number. The results are by plane."""
        if len(self._regions) == 1:
            self._only_parts = self._only_parts or self._parts_in(0)
        by_region = self._workers.map(
            lambda number: job(self._only_parts or self._parts_in(number), number),
            range(len(self._regions)),
        )
        return [list(parts) for parts in zip(*by_region, strict=True)]

    def _parts_in(self, number: int) -> list[Part]:
        planes = channels.split(self.pixels[self._regions[number]], self.pixel_format)
        return [self._part(samples, plane) for plane, samples in enumerate(planes)]

    def _part(self, samples: Samples, plane: int) -> Part:
        (role, depth), mode = self._file_header.planes[plane], self._settings.mode
        if role == Role.ALPHA and mode == Mode.HYBRID:
            mode = Mode.FRACTAL  # alpha needs flat blocks along its edges, where cosines would ring
        effort, (height, width) = effort_for(self._settings, mode, role), samples.shape
        reach, eye = effort.scope.log_reach, self._eyes[plane] if plane < len(self._eyes) else None
        header = replace(
            PlaneHeader(height, width, 1, reach, Smoothing.NONE, mode, role, depth),
            tilt=eye.tilt if eye else 0,
            softness=0 if plane else self._softness,
        )
        small = len(self._regions) == 1 and self.pixels.size <= _MOST_SMALL
        return Part.of(samples, header, effort, eye, small=small)

    def _factor(self, plane: int) -> float:
        """A plane's step size over the picture's."""
        if plane < len(self._eyes):
            return self._eyes[plane].step
        is_colour = self.pixel_format.colour and plane < len(channels.COLOUR_STEPS)
        return _COLOUR_STEP * channels.COLOUR_STEPS[plane] if is_colour else 1.0


def _miss(encoder: Encoder, settings: Settings, data: bytes) -> str:
    wanted = f"{settings.bpp:g} bpp" if settings.psnr is None else f"{settings.psnr:g} dB"
    bpp = 8 * len(data) / math.prod(encoder.pixels.shape[:2])
    psnr = metrics.psnr(encoder.decode(data), encoder.pixels)
    nearest = f"the nearest file has {bpp:.4g} bpp at {psnr:.2f} dB"
    return f"{wanted} cannot be met for this picture; {nearest}"
