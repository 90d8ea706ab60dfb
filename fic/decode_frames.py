"""From the bytes of a file to each of its frames.

A key frame is a still picture. Any other is made from the frame before it, which is by then a
constant. This is the definition; libfic does the same in C.
"""

from itertools import accumulate

import numpy as np

from fic.codec.exact import stream as exact
from fic.codec.format.change_syntax import Piece, changes_in
from fic.codec.format.file_header import Coding, sealed
from fic.codec.reconstruct.predicted_frames import changed, without_channel_axis
from fic.codec.request import Request
from fic.decode import Decoder
from fic.support.arrays import Array
from fic.support.kernels.workers import Workers


class FrameDecoder:
    """Keeps the last frame that it gave, and goes on from there if it can."""

    def __init__(self, request: Request, threads: int | None) -> None:
        self._data, self._entries, self._threads = request.data, request.table.entries, threads
        sizes = [one.size for one in self._entries]
        self._starts = list(accumulate(sizes, initial=request.body_start))
        self._number: int | None = None
        self._frame: Array = np.zeros(0)

    def levels(self, number: int) -> Array:
        first = number
        while first != self._number and not self._entries[first].key:
            first -= 1
        for step in range(first + (first == self._number), number + 1):
            self._frame, self._number = self._decoded(step), step
        return without_channel_axis(self._frame)

    def close(self) -> None:
        self._number, self._frame = None, np.zeros(0)

    def _decoded(self, number: int) -> Array:
        header, key, size, _ = self._entries[number]
        body = self._data[self._starts[number] : self._starts[number] + size]
        if key:
            return np.ascontiguousarray(np.atleast_3d(self._picture(sealed(header, body))))
        return changed(self._frame, changes_in(body, header), self._piece)

    def _piece(self, piece: Piece, beneath: Array | None) -> Array:
        if piece.header.coding != Coding.EXACT:
            return self._picture(piece.file)
        with Workers(self._threads) as workers:
            previous = None if beneath is None else without_channel_axis(beneath)
            return exact.read(piece.header, piece.body, workers, previous=previous)

    def _picture(self, file: bytes) -> Array:
        with Workers(self._threads) as workers:
            return Decoder(Request(file, 1, 1 << 60)).run(workers).pixels
