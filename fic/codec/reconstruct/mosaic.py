"""A plane's picture, put together from its parts'."""

import threading

import numpy as np

from fic.codec.model.parts import Region
from fic.support.arrays import Floats


class Mosaic:
    """It takes no memory until a piece is put in, so a damaged file's claim costs nothing."""

    picture: Floats

    def __init__(self, height: int, width: int) -> None:
        self._shape, self._lock = (height, width), threading.Lock()

    def put(self, region: Region, piece: Floats) -> None:
        if piece.shape == self._shape:
            self.picture = piece
            return
        with self._lock:
            if not hasattr(self, "picture"):
                self.picture = np.empty(self._shape, np.float32)
        self.picture[region] = piece
