"""Large working arrays that one plane hands on to the next: fresh memory is slow at first touch."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from fic.support.arrays import Floats

Allocator = Callable[[tuple[int, ...]], Floats]


def fresh(shape: tuple[int, ...]) -> Floats:
    return np.empty(shape, np.float32)


class BufferPool:
    def __init__(self) -> None:
        self._free: dict[tuple[int, ...], list[Floats]] = defaultdict(list)

    @contextlib.contextmanager
    def lending(self) -> Iterator[Allocator]:
        """An allocator whose arrays come back at the end. Threads may borrow at once."""
        lent: list[Floats] = []

        def borrow(shape: tuple[int, ...]) -> Floats:
            try:
                array = self._free[shape].pop()
            except IndexError:
                array = fresh(shape)
            lent.append(array)
            return array

        yield borrow
        for array in lent:
            self._free[array.shape].append(array)
