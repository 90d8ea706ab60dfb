"""From frames, one at a time, to a file.

A key frame is coded as a still picture. Any other is predicted from the frame before, as decoded:

1. Each cell of 8×8 pixels gets a source: that frame at some shift, or a flat colour.
2. Boxes are drawn around the cells that are still wrong.
3. Each box is coded as a picture: exactly, or else as the difference from its prediction.

What has not changed is in no box, so it takes no bits and little time, and never drifts.

Beside a lossy file the lossless one is written too, until it falls far behind. The smaller is kept.
"""

import contextlib
import itertools
import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from fic.codec.exact import stream as exact
from fic.codec.format import frame_table
from fic.codec.format.change_syntax import Changes, Piece, body_of, piece_of
from fic.codec.format.file_header import CHECKSUM_BYTES, FileHeader, sealed, unsealed, with_checksum
from fic.codec.format.frame_table import MAX_FRAMES, Entry, FrameTable
from fic.codec.model.changes import CELL, NO_CHANGE, SHIELDED
from fic.codec.model.parts import Region, scaled
from fic.codec.prediction.motion import moved
from fic.codec.reconstruct.predicted_frames import correct, open_pixels, without_channel_axis
from fic.codec.request import Request
from fic.encode import Encoder, compress_picture
from fic.encoder import rate
from fic.encoder.frames.boxes import bounds_of, boxes_around
from fic.encoder.frames.cells import Cells, Scene, choose_cells
from fic.encoder.novelty import surely_needs
from fic.encoder.settings import DEFAULT_QUALITY, Settings
from fic.errors import InputError
from fic.imaging import metrics
from fic.imaging.frames.sequence import Frame
from fic.imaging.picture import Picture
from fic.imaging.pixel_format import pixel_format_of
from fic.imaging.samples import PEAK, WHITE
from fic.opening import decoded
from fic.support.arrays import Array
from fic.support.kernels.workers import Workers, unwatched
from fic.support.plurals import counted

# A key frame is due when reaching a frame would take the work of decoding this many whole ones.
# However little a frame changes, it counts as the least work.
_MOST_WORK, _LEAST_WORK = 32, 1 / 8
_NEW_SCENE = 0.75  # the share of cells with a flat source, from which a key frame is better
_BOX_CELLS = 2048  # a further box must leave out this many
# Over a key frame's step size. Sources are judged more finely, since a poor one lingers.
_CORRECTION_STEP, _SOURCE_STEP = 1.2, 0.35
_TRIES, _RETRY_FACTOR = 6, 1.5  # of the step size, for a size or a PSNR
_ENTRY_BYTES = 8  # about the most that the table spends on a predicted frame
_SPOOL_BYTES = 1 << 20
# The lossless file is given up when its later frames take twice the bytes, and so many more. Its
# first frame does not count, since a still background is paid for only once.
_GRACE_BYTES = 1 << 12


class _Predicted(NamedTuple):
    body: bytes
    pixels: Array
    work: float


class FrameEncoder:
    """Holds one frame as given and as decoded. The coded frames wait in a temporary file.

    Attributes:
        latest: The last frame's levels as a decoder will give them, unless the file `is_lossless`.
    """

    def __init__(self, settings: Settings, threads: int | None, key_interval: int | None) -> None:
        self.settings, self._threads, self._key_interval = settings, threads, key_interval
        self._target = rate.target_of(settings)
        self._entries: list[Entry] = []
        self._bodies = tempfile.SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        self._before: Picture | None = None
        self._work, self._last_key, self._coarseness = 0.0, 0, 1.0
        self._losses: dict[str, None] = {}
        self._miss, self._misses = "", 0
        self._later_bytes = 0  # of all frames but the first, with one each for the table
        self._rival: FrameEncoder | None = None
        if settings.exact_if_smaller and not settings.lossless:
            exactly = Settings(effort=settings.effort, lossless=True)
            self._rival = FrameEncoder(exactly, threads, key_interval)
        self.latest: Array = np.zeros(0)

    def __enter__(self) -> FrameEncoder:
        return self

    def __exit__(self, *_: object) -> None:
        self._bodies.close()
        self._give_up_rival()

    @property
    def warning(self) -> str | None:
        """One sentence that names the losses of all frames."""
        return "; ".join(self._losses) or None

    @property
    def miss(self) -> str | None:
        """How the first frame that missed its target did so."""
        if self._rival and self.is_lossless:
            area = sum(one.header.height * one.header.width for one in self._entries)
            if 8 * self._rival._size() <= (self.settings.bpp or math.inf) * area:
                return None
        others = f"; and likewise in {counted(self._misses - 1, 'more frame')}" * (self._misses > 1)
        return self._miss + others or None

    @property
    def is_lossless(self) -> bool:
        """Whether the file of the frames so far is the lossless one."""
        if self._rival and self._later_bytes:
            return self._rival._size() <= self._size()
        return self.settings.lossless

    def add(self, frame: Frame) -> None:
        picture, number = frame.picture, len(self._entries)
        if number == MAX_FRAMES:
            raise InputError(f"a file holds at most {MAX_FRAMES} frames")
        if predicted := self._may_predict(picture) and self._predicted(picture):
            header, body = self._entries[-1].header, predicted.body
            self.latest, self._work = predicted.pixels, self._work + predicted.work
        else:
            file, miss = compress_picture(picture, self.settings, self._threads)
            (header, body), self._work, self._last_key = unsealed(file), 0, number
            self.latest = picture.pixels.copy() if self.settings.lossless else self._decoded(file)
            self._miss = self._miss or (f"in frame {number}, {miss}" if miss else "")
            self._misses += bool(miss)
        self._losses |= dict.fromkeys(picture.losses)
        self._entries.append(Entry(header, not predicted, len(body), round(1000 * frame.duration)))
        self._bodies.write(body)
        if number:
            self._later_bytes += len(body) + 1
            self._race(frame)
        # The caller may paint the next frame in the same array.
        self._before = picture.losing(pixels=picture.pixels.copy())

    def file(self, loop: int | None) -> Iterator[bytes]:
        """In pieces. Unless told, frames with durations loop without end."""
        if not self._entries:
            raise InputError("there are no frames; a file needs at least one")
        if self._rival and self.is_lossless:
            return self._rival.file(loop)
        beginning = self._beginning(loop)
        return with_checksum(itertools.chain([beginning], _pieces_of(self._bodies)))

    def _size(self) -> int:
        return len(self._beginning(None)) + sum(one.size for one in self._entries) + CHECKSUM_BYTES

    def _beginning(self, loop: int | None) -> bytes:
        loop = int(not any(one.microseconds for one in self._entries)) if loop is None else loop
        still = len(self._entries) == 1 and self._entries[0].header.pixel_format.lossless
        table = FrameTable(self._entries, self.settings.lossless or still, loop)
        return frame_table.file_beginning(table)

    def _race(self, frame: Frame) -> None:
        """Give the rival a later frame. The first waits until now, since a film needs neither."""
        if not (rival := self._rival) or not (before := self._before):
            return
        pixels, allowed = frame.picture.pixels, 2 * self._later_bytes + _GRACE_BYTES
        is_new = (
            pixels.shape != before.pixels.shape or (pixels != before.pixels).mean() > _NEW_SCENE
        )
        is_hopeless = is_new and surely_needs(pixels, allowed - rival._later_bytes)
        if not is_hopeless:
            if not rival._entries:
                rival.add(Frame(before, self._entries[0].microseconds / 1000))
            rival.add(frame)
        if is_hopeless or rival._later_bytes > allowed:
            self._give_up_rival()

    def _give_up_rival(self) -> None:
        if self._rival:
            self._rival.__exit__()
        self._rival = None

    def _may_predict(self, picture: Picture) -> bool:
        def kind(one: Picture) -> object:
            return one.pixels.shape, one.pixels.dtype, one.units, one.metadata

        if self._before is None or kind(picture) != kind(self._before):
            return False
        if self.settings.lossless and picture.exact < self._before.exact:
            return False  # so that it is warned of
        if self._key_interval:
            return len(self._entries) - self._last_key < self._key_interval
        return self._work < _MOST_WORK or np.array_equal(picture.pixels, self._before.pixels)

    def _predicted(self, picture: Picture) -> _Predicted | None:
        """None if a key frame would do better."""
        assert self._before is not None
        if np.array_equal(picture.pixels, self._before.pixels):
            return _Predicted(b"", self.latest, 0)
        scene = Scene(*map(_with_channels, (picture.pixels, self._before.pixels, self.latest)))
        with Workers(self._threads) as workers:
            if self.settings.lossless:
                return self._attempt(scene, 0, workers)
            encoder = Encoder(picture, self.settings, workers)
            unit = encoder.pixel_format.span / PEAK
            if self._target:
                return self._on_target(scene, self._target.first_step() * unit, workers)
            step = encoder.step_for(self.settings.quality or DEFAULT_QUALITY)
            return self._attempt(scene, step * unit, workers)

    def _on_target(self, scene: Scene, step: float, workers: Workers) -> _Predicted | None:
        """The first try that is on the right side of it. The next frame begins a little bolder."""
        bpp, psnr, area = self.settings.bpp, self.settings.psnr, math.prod(scene.target.shape[:2])
        for count in range(_TRIES):
            coarseness = self._coarseness * _RETRY_FACTOR ** (count if bpp else -count)
            if not (attempt := self._attempt(scene, step * coarseness, workers)):
                break
            if bpp and 8 * (len(attempt.body) + _ENTRY_BYTES) <= bpp * area:
                self._coarseness = max(coarseness / _RETRY_FACTOR**0.25, 1 / 8)
                return attempt
            if (
                psnr
                and metrics.psnr(attempt.pixels, scene.target.reshape(self.latest.shape)) >= psnr
            ):
                self._coarseness = min(coarseness * _RETRY_FACTOR**0.25, 1)
                return attempt
        return None

    def _attempt(self, scene: Scene, step: float, workers: Workers) -> _Predicted | None:
        """`step` is Q in the frame's own levels, or 0 for an exact frame."""
        cells = choose_cells(scene, _SOURCE_STEP * step)
        if cells.flat_share > _NEW_SCENE and cells.wrong.mean() > 1 - _NEW_SCENE:
            return None
        frame, patches = moved(scene.previous, cells.sources, cells.labels), []
        boxes = boxes_around(cells.wrong, _BOX_CELLS)
        for box in boxes:
            region = _pixels_of(box, frame)
            wanted, where = scene.target[region], open_pixels(cells.labels, region)
            if not (file := self._patch(wanted, frame[region], where, step, workers)):
                return None
            patches.append(piece_of(region, file))
        changes = Changes(cells.sources, self._map(cells, boxes if step else []), patches)
        area = sum(cells.wrong[box].size for box in boxes) + np.count_nonzero(cells.labels >> 1) / 4
        work = max(area / cells.wrong.size, _LEAST_WORK)
        return _Predicted(body_of(changes, frame.shape[2]), frame.reshape(self.latest.shape), work)

    def _patch(
        self, wanted: Array, pixels: Array, where: Array, step: float, workers: Workers
    ) -> bytes:
        """Its file, or nothing if it cannot be made. The predicted `pixels` are mended by it."""
        correction = self._correction(wanted, pixels, where, step, workers) if step else b""
        if step and not correction:
            return b""
        wanted = np.where(where[..., None], wanted, pixels)
        with contextlib.suppress(exact.TooLargeError):  # text is often smaller exactly
            file = self._exact(wanted, pixels, len(correction) or math.inf)
            if not correction or len(file) <= len(correction):
                pixels[:] = wanted
                return file
        correct(pixels, np.atleast_3d(self._decoded(correction)), where)
        return correction

    def _correction(
        self, wanted: Array, predicted: Array, where: Array, step: float, workers: Workers
    ) -> bytes:
        """The file of the difference, or nothing if that does not fit in 16 bits."""
        shades, white = 1 + 2 * (wanted.shape[2] > 2), np.iinfo(wanted.dtype).max
        levels = (wanted[..., :shades].astype(np.int32) - predicted[..., :shades]) * where[
            ..., None
        ]
        reach = max(int(np.abs(levels).max()), math.ceil(step), PEAK)
        if reach >= NO_CHANGE:
            return b""
        levels += NO_CHANGE
        if (wanted[..., shades:] != predicted[..., shades:])[where].any():
            levels = np.dstack([levels, wanted[..., shades:] * np.int32(WHITE // white)])
        picture = Picture(without_channel_axis(levels.astype(np.uint16)))
        encoder = Encoder(picture, self.settings, workers, reach=reach)
        return encoder.write(None, _CORRECTION_STEP * step * PEAK / (2 * reach), 0, unwatched)

    def _map(self, cells: Cells, corrected: Iterable[Region]) -> Piece | None:
        """Only as much as a decoder cannot take for label 0."""
        labels, telling = cells.labels, cells.labels > SHIELDED
        for box in corrected:
            telling[box] |= labels[box] == SHIELDED
        if not telling.any():
            return None
        region = bounds_of(telling)
        shown = labels | SHIELDED if self.settings.lossless else labels
        return piece_of(region, self._exact(shown[region][..., None], None))

    def _exact(self, pixels: Array, beneath: Array | None, most_bytes: float = math.inf) -> bytes:
        pixels, fast = without_channel_axis(pixels), self.settings.effort == "fast"
        previous = None if beneath is None else without_channel_axis(beneath)
        pixel_format = replace(pixel_format_of(pixels), lossless=True)
        header = FileHeader(pixels.shape[0], pixels.shape[1], pixel_format, {})
        with Workers(self._threads) as workers:  # of its own, since giving up ends them
            written = exact.write(
                pixels, header, workers, fast=fast, previous=previous, most_bytes=most_bytes
            )
        return sealed(*written)

    def _decoded(self, file: bytes) -> Array:
        return decoded(Request(file, 1, 1 << 60), self._threads).pixels


def _pixels_of(box: Region, frame: Array) -> Region:
    rows, columns = scaled(box, CELL)
    return (
        slice(rows.start, min(rows.stop, frame.shape[0])),
        slice(columns.start, min(columns.stop, frame.shape[1])),
    )


def _with_channels(pixels: Array) -> Array:
    return np.require(pixels, None, ["C", "W"]).reshape(*pixels.shape[:2], -1)


def _pieces_of(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while piece := file.read(_SPOOL_BYTES):
        yield piece
