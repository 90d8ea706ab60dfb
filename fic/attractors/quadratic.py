"""The sets of z² + c: Julia sets as attractors of ±√(z − c), and escape-time pictures."""

import cmath
import math

import numpy as np

from fic.attractors.camera import DEFAULT_SIZE, Camera, Window, aim
from fic.attractors.canvas import Canvas, palette_for
from fic.geometry.figure import corners
from fic.kernels.jit import kernel
from fic.kernels.workers import Workers, spans
from fic.support.arrays import Array, Bytes

RABBIT = -0.123 + 0.745j

_VISITS = 40  # a branch is dropped when its cell has been met this often
_BAILOUT = 1e4
_RAMP = np.array([[250, 250, 255], [120, 180, 235], [20, 70, 160], [240, 150, 50], [255, 240, 200]])


def _camera(c: complex, size: int, window: Window | None) -> Camera:
    if not abs(c) < 1e6:
        raise ValueError(f"c must be a complex number under a million in size; got {c}")
    radius = 0.5 + math.sqrt(0.25 + abs(c))  # no point of the set lies farther out
    return aim(corners(np.full(2, -radius), np.full(2, radius)), size, window)


def julia(c: complex = RABBIT, *, size: int = DEFAULT_SIZE, style: str = "set") -> Bytes:
    """The Julia set, drawn by the two inverse branches; style "maps" gives each a colour.

    Random choices would seldom reach its inner parts, so every branch is followed until it only
    meets cells that are already drawn.
    """
    if style == "density":
        raise ValueError("a Julia set is drawn as a set or by maps")
    canvas = Canvas(_camera(c, size, None), 2 if size <= 2048 else 1)
    visits = np.zeros(canvas.grid.cells.shape, np.uint8)
    _follow_branches(
        complex(c), canvas.matrix, np.empty(1 << 20, complex), visits, canvas.grid.cells
    )
    return canvas.picture(palette_for(style, 2))


def escape_time(
    c: complex | None = None,
    *,
    size: int = DEFAULT_SIZE,
    window: Window | None = None,
    iterations: int = 500,
    threads: int | None = None,
) -> Bytes:
    """The filled Julia set of c or, with no c, the Mandelbrot set, by how fast orbits leave."""
    if iterations < 1:
        raise ValueError(f"iterations must be 1 or more; got {iterations}")
    camera = _camera(c or 0, size, window or ((-2.2, -1.45, 0.7, 1.45) if c is None else None))
    columns, rows = ((np.arange(2 * n) + 0.5) / 2 for n in (camera.width, camera.height))
    xs = (columns - camera.matrix[0, 2]) / camera.matrix[0, 0]
    ys = (rows - camera.matrix[1, 2]) / camera.matrix[1, 1]
    picture = np.empty((camera.height, camera.width, 3), np.uint8)

    def draw(span: tuple[int, int]) -> None:
        times = np.empty((2 * (span[1] - span[0]), len(xs)))
        _escape(xs, ys[2 * span[0] :], c is None, complex(c or 0), iterations, times)
        phase = np.log1p(np.maximum(times, 0)) * 1.15 - 0.9
        stops = np.arange(len(_RAMP))
        channels = [np.interp(phase, stops, ramp, period=len(_RAMP)) for ramp in _RAMP.T]
        colours = np.where(times[..., None] < 0, [12, 14, 28], np.stack(channels, axis=2))
        picture[slice(*span)] = colours.reshape(-1, 2, camera.width, 2, 3).mean(axis=(1, 3))

    with Workers(threads) as workers:
        workers.map(draw, spans(camera.height, 16))
    return picture


@kernel
def _follow_branches(c: complex, matrix: Array, stack: Array, visits: Bytes, cells: Bytes) -> None:
    """Inverse iteration, depth first, giving up a branch where its pixel is well visited."""
    stack[0], waiting = 0.5 + cmath.sqrt(0.25 - c), 1  # the fixed point that repels
    while waiting:
        waiting -= 1
        root = cmath.sqrt(stack[waiting] - c)
        for label, z in enumerate((root, -root)):
            x, y = matrix[0, 0] * z.real + matrix[0, 2], matrix[1, 1] * z.imag + matrix[1, 2]
            if 0 <= x < cells.shape[1] and 0 <= y < cells.shape[0] and waiting < len(stack):
                cells[int(y), int(x)] = label + 1
                if visits[int(y), int(x)] < _VISITS:
                    visits[int(y), int(x)] += 1
                    stack[waiting], waiting = z, waiting + 1


@kernel
def _escape(xs: Array, ys: Array, mandelbrot: bool, c: complex, most: int, times: Array) -> None:
    """The smooth number of steps after which each orbit leaves, or -1."""
    for row in range(len(times)):
        for column, x in enumerate(xs):
            z = complex(x, ys[row])
            added, times[row, column] = z if mandelbrot else c, -1
            for step in range(most):
                z = z * z + added
                square = z.real * z.real + z.imag * z.imag
                if square > _BAILOUT:
                    overshoot = math.log2(math.log(square) / math.log(_BAILOUT))
                    times[row, column] = max(step + 1 - overshoot, 0)
                    break
