"""From a picture to the bytes of a file.

1. The picture is split into planes, and a large plane into tiles.
2. `fic.search` finds domains for every block that a tile's tree could use.
3. `fic.partition` chooses the tree and the maps with the least error + λ · bits.
4. The codes are range-coded, and wrapped in the container.

For a size or a PSNR, rate control repeats these stages until it has found the step size Q.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from fic.encoder import rate, regular
from fic.encoder.efforts import effort_for
from fic.encoder.passes import Plan, Tile, best_code, flat_plan, polish, searched_plan
from fic.encoder.settings import DEFAULT_QUALITY, Settings, step_for_quality
from fic.encoder.stages import Encoded, Plans
from fic.encoder.tiles import joined, tiles_of
from fic.errors import LossWarning, TargetWarning
from fic.format import container, stream
from fic.format.container import Packed
from fic.imaging import channels, metrics
from fic.imaging.picture import Picture, from_array
from fic.imaging.reading import from_pillow
from fic.kernels.workers import Progress, Workers, portion, unwatched
from fic.matching.prices import prior_prices
from fic.model.code import Code, PlaneHeader
from fic.model.modes import Mode
from fic.model.pixel_format import Role, pixel_format_of
from fic.support.arrays import Array, Samples
from fic.support.limits import DEFAULT_MAX_PIXELS

Result = TypeVar("Result")

# Three planes' errors add up. This keeps a quality's PSNR about the same as in grey.
_COLOUR_STEP = 0.8


def compress(
    image: ArrayLike | Image.Image,
    *,
    quality: float | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    effort: str = "default",
    hybrid: bool = False,
    threads: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> bytes:
    """Compress a picture to the bytes of a `.fic` file.

    Args:
        image: An array of shape (height, width), or with a last axis of grey and alpha, RGB or
            RGBA; uint8, uint16, bool, or float from 0 to 1. Or a Pillow image, which is turned
            upright and keeps its colour profile. It is not changed.
        quality: From 1 to 100. With no target at all it is 50, about 34 dB on photographs.
        bpp: The file's size in bits per pixel: never exceeded, and met within 3%.
        psnr: The decoded picture's PSNR in dB: reached, and passed by at most 0.2 dB.
        effort: "fast", "default" or "best".
        hybrid: Let blocks carry DCT coefficients: smaller files, but not a purely fractal code.
        threads: How many to use; by default one a core. The bytes do not depend on it.
        max_pixels: A larger picture is refused.

    Warns:
        TargetWarning: The target cannot be met, and the nearest file is returned.
        LossWarning: Something of a Pillow image is not kept, such as further frames.

    >>> import fic, skimage.data
    >>> photo = skimage.data.camera()
    >>> data = fic.compress(photo, bpp=0.25)
    >>> 8 * len(data) / photo.size <= 0.25
    True
    """
    settings = Settings(quality, bpp, psnr, effort, hybrid)
    if isinstance(image, Image.Image):
        picture = from_pillow(image, max_pixels)
    else:
        picture = from_array(image, max_pixels)
    if picture.warning:
        warnings.warn(picture.warning, LossWarning, stacklevel=2)
    result = compress_picture(picture, settings, threads)
    if result.miss:
        warnings.warn(result.miss, TargetWarning, stacklevel=2)
    return result.data


class Compressed(NamedTuple):
    """A file, the picture that it decodes to, and how it misses its target, if it does."""

    data: bytes
    decoded: Array
    miss: str | None


def compress_picture(
    picture: Picture, settings: Settings, threads: int | None, progress: Progress = unwatched
) -> Compressed:
    met, coding = True, portion(progress, 0.95)
    with Workers(threads) as workers:
        encoder = Encoder(picture, settings, workers)
        quality = DEFAULT_QUALITY if settings.quality is None else float(settings.quality)
        if target := rate.target_of(settings):
            trial = rate.meet(encoder, target, coding)
            (data, decoded), met = encoder.rewrite(trial.data), trial.met
        elif regular.is_regular(picture.pixels):
            options = regular.options_of(encoder, encoder.flat_plans(), coding)
            data, decoded = encoder.write(regular.at_quality(options, quality))
        else:
            data, decoded = encoder.write(encoder.codes_at(encoder.step_for(quality), coding))
    progress(0.05)
    if met:
        return Compressed(data, decoded, None)
    wanted = f"{settings.bpp:g} bpp" if settings.psnr is None else f"{settings.psnr:g} dB"
    bpp, psnr = 8 * len(data) / math.prod(decoded.shape[:2]), metrics.psnr(decoded, picture.pixels)
    nearest = f"the nearest file has {bpp:.4g} bpp at {psnr:.2f} dB"
    return Compressed(data, decoded, f"{wanted} cannot be met for this picture; {nearest}")


class Encoder:
    """The stages, in order, over every tile of every plane. None of them changes the encoder."""

    def __init__(self, picture: Picture, settings: Settings, workers: Workers) -> None:
        self.pixels, self._workers = picture.pixels, workers
        self.pixel_format = pixel_format = pixel_format_of(picture.pixels)
        height, width = picture.pixels.shape[:2]
        self._file_header = container.FileHeader(height, width, pixel_format, picture.metadata)
        self._planes = channels.split(picture.pixels, pixel_format)
        self._regions, self._settings = tiles_of(height, width), settings
        self._share = 1 / (len(self._planes) * len(self._regions))  # of all work, for a tile
        self._factors = [_COLOUR_STEP * one for one in channels.COLOUR_STEPS if pixel_format.colour]
        self._factors += [1.0] * (pixel_format.channels - len(self._factors))

    def step_for(self, quality: float) -> float:
        """In 16 bits only the range in use counts: hot pixels must not coarsen the rest."""
        if not self.pixel_format.deep:
            return step_for_quality(quality)
        shades = self.pixels[..., :-1] if self.pixel_format.alpha else self.pixels
        low, high = np.quantile(shades, (0.001, 0.999))
        in_use = np.clip(2 * (high - low) / self.pixel_format.span, 1 / 32, 1)
        return step_for_quality(quality) * float(in_use)

    def flat_plans(self) -> Plans:
        return self._each_plane(
            lambda plane: self._each_tile(plane, lambda tile, _: flat_plan(tile))
        )

    def search(self, before: Plans, step: float, progress: Progress) -> Plans:
        """Find the maps and prices for step sizes near Q = `step`."""

        def plan(plane: int, tile: Tile, number: int) -> Plan:
            prices, own_step = before[plane][number].prices, step * self._factors[plane]
            advance = portion(progress, self._share)
            return searched_plan(tile, prices, own_step, self._workers, advance)

        return self._each_plane(lambda plane: self._each_tile(plane, partial(plan, plane)))

    def partition(
        self, plans: Plans, step: float, lambda_scale: float, progress: Progress
    ) -> list[Code]:
        """Each plane's best code, unsmoothed."""

        def code(plane: int, tile: Tile, number: int) -> Code:
            own_step = step * self._factors[plane]
            made, _ = best_code(tile, plans[plane][number], own_step, self._workers, lambda_scale)
            progress(self._share)
            return made

        return self._joined(code)

    def codes_at(self, step: float, progress: Progress) -> list[Code]:
        """`search` and `partition` in one, forgetting each tile's plan as soon as it has served."""

        def code(plane: int, tile: Tile, _: int) -> Code:
            prices, own_step = prior_prices(tile.header.mode), step * self._factors[plane]
            advance = portion(progress, 0.85 * self._share)
            plan = searched_plan(tile, prices, own_step, self._workers, advance)
            progress(0.15 * self._share)
            return best_code(tile, plan, own_step, self._workers)[0]

        return self._joined(code)

    def write_unsmoothed(self, codes: Sequence[Code]) -> bytes:
        """A file of the finished one's size, made more quickly."""
        return container.wrap(self._file_header, self._workers.map(stream.pack, codes))

    def write(self, codes: Sequence[Code], planes: Sequence[Packed] | None = None) -> Encoded:
        """Turn smoothing on where it helps. `planes` are the codes, if they are already packed."""

        def polished(plane: int) -> tuple[Code, Samples]:
            return polish(codes[plane], self._planes[plane], self._workers)

        # Whether smoothing helps changes only a header, so the payload need not wait to know.
        finished, packed = self._workers.run(
            partial(self._each_plane, polished),
            lambda: planes or self._workers.map(stream.pack, codes),
        )
        pairs = zip(finished, packed, strict=True)
        planes = [plane._replace(header=code.header) for (code, _), plane in pairs]
        decoded = channels.merge([samples for _, samples in finished], self.pixel_format)
        return Encoded(container.wrap(self._file_header, planes), decoded)

    def rewrite(self, data: bytes) -> Encoded:
        """Finish a file that was written with or without smoothing."""
        planes = container.unwrap(data)[1]
        plain = [one._replace(header=replace(one.header, smoothing=False)) for one in planes]
        return self.write(self._workers.map(stream.unpack, plain), plain)

    def _joined(self, job: Callable[[int, Tile, int], Code]) -> list[Code]:
        return self._each_plane(
            lambda plane: joined(self._regions, self._each_tile(plane, partial(job, plane)))
        )

    def _each_plane(self, job: Callable[[int], Result]) -> list[Result]:
        """A large picture keeps every thread busy with one plane, and needs less memory so."""
        planes = range(len(self._planes))
        return list(map(job, planes)) if len(self._regions) > 4 else self._workers.map(job, planes)

    def _each_tile(self, plane: int, job: Callable[[Tile, int], Result]) -> list[Result]:
        (role, depth), effort = self.pixel_format.planes[plane], effort_for(self._settings)
        # Alpha needs flat blocks along its edges, where DCT coefficients would only ring.
        mode = Mode.FRACTAL if role == Role.ALPHA else self._settings.mode

        def run(number: int) -> Result:
            samples = self._planes[plane][self._regions[number]]
            height, width = samples.shape
            header = PlaneHeader(height, width, 1, effort.scope.log_reach, False, mode, role, depth)
            return job(Tile(samples, header, effort), number)

        return self._workers.map(run, range(len(self._regions)))
