"""From a plane's attractor to its finished samples. None of this feeds back into the iteration."""

import numpy as np

from fic.codec.model.code import Code, PlaneHeader
from fic.codec.model.modes import Smoothing
from fic.codec.model.parts import Region, shape_of
from fic.codec.model.taps import REACH
from fic.codec.reconstruct import deep_network, gated_network, network, wiener_filter
from fic.codec.reconstruct.cell_classes import cell_classes, cells_in
from fic.codec.reconstruct.mosaic import Mosaic
from fic.codec.reconstruct.ramps import close_seams, ramp_blocks, ramped_blocks
from fic.codec.reconstruct.rounding import to_sample
from fic.codec.reconstruct.windows import Window, windows_of
from fic.imaging import channels
from fic.imaging.pixel_format import PixelFormat, Role
from fic.imaging.resizing import averaged, resized
from fic.imaging.samples import PEAK, SAMPLE_UNIT, WHITE
from fic.support.arrays import Array, Bytes, Floats, Samples
from fic.support.kernels.jit import kernel
from fic.support.kernels.workers import Workers


class Smoother:
    """Is told each part's code, keeps the little that it needs of it, and finishes the plane."""

    def __init__(self, header: PlaneHeader) -> None:
        self._header, self._blocks = header, dict[tuple[int, int], Array]()  # by the part's corner
        self._classes = Mosaic((header.height + 1) // 2, (header.width + 1) // 2)

    def add(self, region: Region, code: Code) -> None:
        if self._header.smoothing:
            whole = shape_of(region) == (self._header.height, self._header.width)
            corner = region[0].start, region[1].start
            self._blocks[corner] = code.blocks if whole else ramped_blocks(code)
        if self._header.smoothing in (Smoothing.LIGHT, Smoothing.DEEP):
            self._classes.put(cells_in(region), cell_classes(code))

    def finish(self, attractor: Floats, scale: int, workers: Workers) -> Samples:
        """The plane as the file means it: smoothed, if its header says so, and rounded.

        The attractor, which is `scale` times the plane's size, is used up.
        """
        if not self._header.smoothing:
            return as_samples(attractor)
        if self._header.role != Role.ALPHA:
            return self._smoothed(attractor, scale, workers)
        clear, opaque = attractor == 0, attractor == PEAK
        samples = self._smoothed(attractor, scale, workers)
        samples[clear], samples[opaque] = 0, WHITE
        return samples

    def _smoothed(self, picture: Floats, scale: int, workers: Workers) -> Samples:
        """In an enlargement, keep the attractor's detail between the code's own pixels.

        The networks know only the code's grid. So they run there, and their result is put back.
        """
        if scale == 1:
            self.ramp(picture, 1, workers)
            return self._filtered(picture, workers)
        coarse = self._smoothed(averaged(picture, scale), 1, workers) / np.float32(SAMPLE_UNIT)
        self.ramp(picture, scale, workers)
        if self._header.version == 1:
            close_seams(self._blocks[0, 0], picture, scale)
        else:
            _soften(picture, scale)
        for _ in range(2 if self._header.version == 1 else 3):  # softening leaves more to mend
            picture += resized(coarse - averaged(picture, scale), picture.shape)
        return as_samples(picture)

    def ramp(self, picture: Floats, scale: int, workers: Workers) -> None:
        """The parts take turns as on a chessboard, since a ramp reads the part beside its own."""
        rows, columns = (sorted(set(axis)) for axis in zip(*self._blocks, strict=True))
        places = list(np.ndindex(len(rows), len(columns)))
        for turn in range(2):
            workers.map(
                lambda corner: ramp_blocks(
                    self._header, self._blocks[corner], corner, picture, scale
                ),
                [(rows[y], columns[x]) for y, x in places if (y + x) % 2 == turn],
            )

    def _filtered(self, picture: Floats, workers: Workers) -> Samples:
        first = gated_network if self._header.is_gated else network
        deep = self._header.smoothing == Smoothing.DEEP
        margin = first.MARGIN + deep_network.margin_for(self._header.mode) * deep
        margin += REACH * bool(self._header.taps)
        windows = list(windows_of(picture.shape, margin, workers.count))

        def filtered(window: Window) -> Samples:
            source = np.ascontiguousarray(picture[window.framed])
            if self._header.smoothing == Smoothing.RAMPS:
                samples = as_samples(source)
            else:
                classes = np.ascontiguousarray(self._classes.picture[cells_in(window.framed)])
                samples = first.filtered(self._header, source, classes)
                if deep:
                    deep_network.refine(self._header, source, classes, samples)
            if self._header.taps:
                wiener_filter.refine(self._header, samples)
            return samples[window.inside]

        if len(windows) == 1:
            return filtered(windows[0])
        result = np.empty(picture.shape, np.uint16)
        workers.map(lambda window: np.copyto(result[window.region], filtered(window)), windows)
        return result


def _soften(picture: Floats, scale: int) -> None:
    """Average over one of the code's own pixels, since copies have steps anywhere inside them."""
    from scipy import ndimage

    taps = np.convolve(np.ones(scale), np.ones(2 - scale % 2))
    for axis in range(2):
        ndimage.convolve1d(picture, taps / taps.sum(), axis, picture, mode="nearest")


def as_samples(picture: Floats) -> Samples:
    samples = np.empty(picture.shape, np.uint16)
    _round(picture.ravel(), samples.ravel())
    return samples


def as_grey(samples: Samples) -> Bytes:
    return channels.merge([samples], PixelFormat())


def rounded(picture: Floats) -> Bytes:
    return as_grey(as_samples(picture))


@kernel
def _round(picture: Floats, samples: Samples) -> None:
    for index in range(len(samples)):
        samples[index] = to_sample(picture[index])
