"""The sets of z² + c: Julia sets as attractors of ±√(z − c), and escape-time pictures."""

import cmath
import math

import numpy as np

from fic.attractors.drawing.camera import DEFAULT_SIZE, Camera, Window, aim
from fic.attractors.drawing.canvas import Canvas
from fic.attractors.drawing.look import Colour, Look, Palette
from fic.geometry.figure import corners
from fic.support.arrays import Array, Bytes
from fic.support.kernels.jit import kernel
from fic.support.kernels.workers import Workers, spans

RABBIT = -0.123 + 0.745j

_VISITS = 40  # a branch is dropped when its cell has been met this often
_BAILOUT = 1e4
_RAMP = np.array(
    [[250, 250, 255], [120, 180, 235], [20, 70, 160], [240, 150, 50], [255, 240, 200]], np.uint8
)
_INSIDE = np.array([12, 14, 28], np.uint8)
_MANDELBROT_CORNERS = np.array([[-2, -1.123], [0.472, 1.123]])


def _camera(c: complex, size: int, window: Window | None, look: Look) -> Camera:
    if not abs(c) < 1e6:
        raise ValueError(f"c must be a complex number under a million in size; got {c}")
    radius = 0.5 + math.sqrt(0.25 + abs(c))  # no point of the set lies farther out
    reach = np.full(2, radius)
    if look.crop:  # the set is symmetric about 0, and a first drawing shows how far it reaches
        first = _drawn_branches(c, aim(corners(-reach, reach), 512), 2)
        cells = np.argwhere(first.grid.cells)[:, ::-1] + 0.5
        reach = (np.abs(cells - 512).max(axis=0) + 1) * first.camera.pixel / 2
    return aim(corners(-reach, reach), size, window, look=look)


def _drawn_branches(c: complex, camera: Camera, fineness: int) -> Canvas:
    canvas = Canvas(camera, fineness)
    visits = np.zeros(canvas.grid.cells.shape, np.uint8)
    _follow_branches(
        complex(c), canvas.matrix, np.empty(1 << 20, complex), visits, canvas.grid.cells
    )
    return canvas


def julia(
    c: complex = RABBIT,
    *,
    size: int = DEFAULT_SIZE,
    style: str = "set",
    ink: Colour | None = None,
    background: Colour | None = None,
    palette: Palette | None = None,
    line_width: float | None = None,
    crop: bool = False,
) -> Bytes:
    """The Julia set, drawn by the two inverse branches; style "maps" gives each a colour.

    Random choices would seldom reach its inner parts, so every branch is followed until it only
    meets cells that are already drawn.
    """
    if style == "density":
        raise ValueError("a Julia set is drawn as a set or by maps")
    look = Look(ink, background, palette, line_width, crop)
    colours = look.colours(style, 2, 2)
    canvas = _drawn_branches(c, _camera(c, size, None, look), 2 if size <= 2048 else 1)
    return canvas.thickened(line_width).picture(colours, look)


def escape_time(
    c: complex | None = None,
    *,
    size: int = DEFAULT_SIZE,
    window: Window | None = None,
    iterations: int = 500,
    ink: Colour | None = None,
    background: Colour | None = None,
    palette: Palette | None = None,
    crop: bool = False,
    threads: int | None = None,
) -> Bytes:
    """The filled Julia set of c or, with no c, the Mandelbrot set, by how fast orbits leave.

    `ink` is the set's colour, and `palette` that of the bands around it. A `background` takes the
    place of the bands.
    """
    if iterations < 1:
        raise ValueError(f"iterations must be 1 or more; got {iterations}")
    look = Look(ink, background, palette, crop=crop)
    inside, ramp = _escape_colours(look, banded=background is None)
    if c is not None:
        camera = _camera(c, size, window, look)
    elif crop:
        camera = aim(_MANDELBROT_CORNERS, size, window, look=look)
    else:
        camera = _camera(0, size, window or (-2.2, -1.45, 0.7, 1.45), look)
    columns, rows = ((np.arange(2 * n) + 0.5) / 2 for n in (camera.width, camera.height))
    xs = (columns - camera.matrix[0, 2]) / camera.matrix[0, 0]
    ys = (rows - camera.matrix[1, 2]) / camera.matrix[1, 1]
    picture = np.empty((camera.height, camera.width, len(inside)), np.uint8)

    def draw(span: tuple[int, int]) -> None:
        times = np.empty((2 * (span[1] - span[0]), len(xs)))
        _escape(xs, ys[2 * span[0] :], c is None, complex(c or 0), iterations, times)
        phase = np.log1p(np.maximum(times, 0)) * 1.15 - 0.9
        stops = np.arange(len(ramp)) * len(_RAMP) / len(ramp)
        channels = [np.interp(phase, stops, levels, period=len(_RAMP)) for levels in ramp.T]
        colours = np.where(times[..., None] < 0, inside, np.stack(channels, axis=2))
        samples = colours.reshape(-1, 2, camera.width, 2, len(inside))
        picture[slice(*span)] = samples.mean(axis=(1, 3))

    with Workers(threads) as workers:
        workers.map(draw, spans(camera.height, 16))
    return picture


def _escape_colours(look: Look, *, banded: bool) -> tuple[Bytes, Bytes]:
    """The set's colour, and those that repeat around it."""
    if banded:
        return _INSIDE if look.ink is None else look.ink, look.ramp(_RAMP)
    if look.palette is not None:
        raise ValueError("both colour what is around the set: give `palette=` or `background=`")
    inside = look.opaque(look.colours("set", 2, 1))[0]
    # Clear pixels have the set's colour, so that the mean along its edge has too.
    return inside, np.array([[*inside[:3], 0] if look.transparent else look.paper], np.uint8)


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
