"""Encodes a whole picture: every tile of every plane, under one step size."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from fic.encoder.passes import Effort, Encoder, polish
from fic.encoder.tiles import joined, tiles_of
from fic.format import container, stream
from fic.format.container import Packed
from fic.imaging import channels
from fic.kernels.workers import Progress, Workers, unwatched
from fic.model.code import Code
from fic.model.pixel_format import Role, pixel_format_of
from fic.support.arrays import Array, Samples

Result = TypeVar("Result")

# Three planes' errors add up. This keeps a quality's PSNR about the same as in grey.
_COLOUR_STEP = 0.8


class Encoded(NamedTuple):
    """A file, and the picture that it decodes to."""

    data: bytes
    decoded: Array


class PictureEncoder:
    def __init__(
        self,
        pixels: Array,
        metadata: Mapping[int, bytes],
        effort: Effort,
        workers: Workers,
        method: type[Encoder] = Encoder,
    ) -> None:
        self.pixels, self.pixel_format, self._workers = pixels, pixel_format_of(pixels), workers
        height, width = pixels.shape[:2]
        self._file_header = container.FileHeader(height, width, self.pixel_format, metadata)
        self._planes, self._tiles = (
            channels.split(pixels, self.pixel_format),
            tiles_of(height, width),
        )
        self._share = 1 / (len(self._planes) * len(self._tiles))  # of all work, for an encoder
        self._factors = [
            _COLOUR_STEP * one for one in channels.COLOUR_STEPS if self.pixel_format.colour
        ]
        self._factors += [1.0] * (self.pixel_format.channels - len(self._factors))
        # Alpha needs flat blocks along its edges, where DCT coefficients would only ring.
        self._encoders = [
            [
                (Encoder if role == Role.ALPHA else method)(plane[at], effort, workers, role, depth)
                for at in self._tiles
            ]
            for plane, (role, depth) in zip(self._planes, self.pixel_format.planes, strict=True)
        ]

    @property
    def share_in_use(self) -> float:
        """How much of a 16-bit picture's range matters: hot pixels must not coarsen the rest."""
        if not self.pixel_format.deep:
            return 1.0
        shades = self.pixels[..., :-1] if self.pixel_format.alpha else self.pixels
        low, high = np.quantile(shades, (0.001, 0.999))
        return float(np.clip(2 * (high - low) / self.pixel_format.span, 1 / 32, 1))

    def prepare(self, step: float, progress: Progress = unwatched) -> None:
        """Find the maps and prices for step sizes near Q = `step`."""

        def prepare(encoder: Encoder, own_step: float) -> None:
            encoder.prepare(own_step, lambda part: progress(self._share * part))

        self._each_plane(partial(self._each_tile, prepare, step))

    def codes(
        self, step: float, lambda_scale: float = 0.0, progress: Progress = unwatched
    ) -> list[Code]:
        """Each plane's best code, unsmoothed. See `Encoder.code`."""

        def code(encoder: Encoder, own_step: float) -> Code:
            made = encoder.code(own_step, lambda_scale)
            progress(self._share)
            return made

        return self._joined(code, step)

    def only_codes(self, step: float, progress: Progress) -> list[Code]:
        """`prepare` and `codes` in one, forgetting each tile's search as soon as it has served."""

        def code(encoder: Encoder, own_step: float) -> Code:
            passing = copy.copy(encoder)
            passing.prepare(own_step, lambda part: progress(0.85 * self._share * part))
            made = passing.code(own_step)
            progress(0.15 * self._share)
            return made

        return self._joined(code, step)

    def _joined(self, job: Callable[[Encoder, float], Code], step: float) -> list[Code]:
        return self._each_plane(
            lambda plane: joined(self._tiles, self._each_tile(job, step, plane))
        )

    def unsmoothed(self, codes: Sequence[Code]) -> bytes:
        """A file of the finished one's size, made more quickly."""
        return container.wrap(self._file_header, self._workers.map(stream.pack, codes))

    def reopened(self, data: bytes) -> Encoded:
        """Finish a file that was written with or without smoothing."""
        planes = container.unwrap(data)[1]
        plain = [one._replace(header=replace(one.header, smoothing=False)) for one in planes]
        return self.finish(self._workers.map(stream.unpack, plain), plain)

    def finish(self, codes: Sequence[Code], planes: Sequence[Packed] | None = None) -> Encoded:
        """`planes` are the codes, if they are already packed."""
        # Whether smoothing helps changes only a header, so the payload need not wait to know.
        polished, packed = self._workers.run(
            partial(self._each_plane, partial(self._polish, codes)),
            lambda: planes or self._workers.map(stream.pack, codes),
        )
        pairs = zip(polished, packed, strict=True)
        planes = [plane._replace(header=code.header) for (code, _), plane in pairs]
        decoded = channels.merge([samples for _, samples in polished], self.pixel_format)
        return Encoded(container.wrap(self._file_header, planes), decoded)

    def _polish(self, codes: Sequence[Code], plane: int) -> tuple[Code, Samples]:
        return polish(codes[plane], self._planes[plane], self._workers)

    def _each_plane(self, job: Callable[[int], Result]) -> list[Result]:
        """A large picture keeps every thread busy with one plane, and needs less memory so."""
        planes = range(len(self._planes))
        return list(map(job, planes)) if len(self._tiles) > 4 else self._workers.map(job, planes)

    def _each_tile(
        self, job: Callable[[Encoder, float], Result], step: float, plane: int
    ) -> list[Result]:
        def run(encoder: Encoder) -> Result:
            result = job(encoder, step * self._factors[plane])
            if len(self._tiles) > 1:
                encoder.rest()
            return result

        return self._workers.map(run, self._encoders[plane])
