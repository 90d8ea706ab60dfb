"""Covering the cells that need mending with a few rectangles."""

import numpy as np

from fic.codec.model.parts import Region
from fic.support.arrays import Array


def bounds_of(marked: Array) -> Region:
    """Of cells of which some are marked."""
    rows, columns = (np.flatnonzero(marked.any(axis=axis)) for axis in (1, 0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def boxes_around(marked: Array, least_saving: int) -> list[Region]:
    """They do not overlap. A box is cut in two wherever that leaves out so many more cells."""
    boxes, waiting = [], [bounds_of(marked)] if marked.any() else []
    while waiting:
        rows, columns = box = waiting.pop()
        inside = marked[box]
        (by_rows, row), (by_columns, column) = _best_cut(inside), _best_cut(inside.T)
        if inside.size - min(by_rows, by_columns) < least_saving:
            boxes.append(box)
        elif by_rows <= by_columns:
            waiting += [_shrunk(marked, half, columns) for half in _halves(rows, row)]
        else:
            waiting += [_shrunk(marked, rows, half) for half in _halves(columns, column)]
    return boxes


def _best_cut(marked: Array) -> tuple[int, int]:
    """The least area of the bounds of the marks above and below a row, and that row."""
    if len(marked) < 2:
        return marked.size, 0
    areas = _areas_so_far(marked)[:-1] + _areas_so_far(marked[::-1])[-2::-1]
    return int(areas.min()), int(areas.argmin()) + 1


def _areas_so_far(marked: Array) -> Array:
    """The first row has a mark."""
    filled, width = marked.any(axis=1), marked.shape[1]
    lefts = np.minimum.accumulate(np.where(filled, marked.argmax(axis=1), width))
    rights = np.maximum.accumulate(np.where(filled, width - marked[:, ::-1].argmax(axis=1), 0))
    heights = np.maximum.accumulate(np.where(filled, np.arange(len(marked)) + 1, 0))
    return np.asarray(heights * (rights - lefts))


def _halves(span: slice, cut: int) -> tuple[slice, slice]:
    return slice(span.start + cut, span.stop), slice(span.start, span.start + cut)


def _shrunk(marked: Array, rows: slice, columns: slice) -> Region:
    down, across = bounds_of(marked[rows, columns])
    return (
        slice(rows.start + down.start, rows.start + down.stop),
        slice(columns.start + across.start, columns.start + across.stop),
    )
