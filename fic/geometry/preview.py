"""A quick picture of an attractor in plain NumPy, so that showing a system compiles nothing."""

import io
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fic.geometry.affine import carried, frozen_numbers
from fic.geometry.figure import Figure
from fic.support import display
from fic.support.arrays import Array, Bytes
from fic.support.colours import COLOURS, hex_code

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_VIEW = (20.0, 20.0)

_WALKERS = 4096
_POINTS_A_PIXEL = 6
_CONDENSATION_SHARE = 0.2
_STRAYS = 0.002  # the share of an unbounded measure left out at each side


class Preview(NamedTuple):
    """RGBA pixels, and their left, right, bottom and top in the system's coordinates."""

    pixels: Bytes
    edges: tuple[float, float, float, float]
    dimension: int

    def html(self, maps: int) -> str:
        """The picture, over a key to the colours of the first `maps` maps."""
        from PIL import Image

        file = io.BytesIO()
        Image.fromarray(self.pixels).save(file, "PNG")
        key = " ".join(
            f'<span style="color: {hex_code(rgb)}">■</span>&nbsp;{number}'
            for number, rgb in enumerate(COLOURS[:maps])
        )
        picture = display.picture(file.getvalue(), "The attractor, with a colour for each map")
        return f"{picture}<div>{key}</div>"

    def plot(self, ax: Axes | None) -> Axes:
        ax = axes_or_new(ax)
        ax.imshow(self.pixels, extent=self.edges, origin="upper")
        if self.dimension == 1:
            ax.set_yticks([])
        elif self.dimension > 2:  # the picture's axes are not the system's
            ax.set_axis_off()
        return ax


def axes_or_new(ax: Axes | None, inches: tuple[float, float] | None = None) -> Axes:
    """New axes come from pyplot, so that a notebook or `plt.show()` shows them."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=inches, layout="constrained").add_subplot()


def screen_axes(dimension: int, view: ArrayLike) -> Array:
    """Right, up, and towards the eye. In space, z is up; further dimensions are left out."""
    axes = np.eye(3, dimension)
    if dimension >= 3:
        angles = np.radians(frozen_numbers(view, "a view"))
        if angles.shape != (2,):
            raise ValueError("a view is an azimuth and an elevation, in degrees")
        (cos_a, cos_e), (sin_a, sin_e) = np.cos(angles), np.sin(angles)
        axes[:, :3] = [
            [cos_a, sin_a, 0],
            [-sin_a * sin_e, cos_a * sin_e, cos_e],
            [sin_a * cos_e, -cos_a * cos_e, sin_e],
        ]
    return axes


def chaos_sample(
    maps: Array, weights: Array, condensation: Figure | None, rate: float, size: int
) -> tuple[Array, Array]:
    """Enough points for a picture of `size` pixels a side, and the map that made each.

    A typical step shrinks distances by `rate`.
    """
    rng, dimension = np.random.default_rng(0), maps.shape[1] - 1
    shares = np.append(weights / weights.sum(), 0)
    if condensation:
        shares = np.append(shares[:-1] * (1 - _CONDENSATION_SHARE), _CONDENSATION_SHARE)
        condensed = condensation.sample(condensation.size / (size if dimension < 3 else size / 3))
    settling = int(min(20 + 20 / -math.log(min(max(rate, 1e-9), 0.999)), 2000))
    pixels = size if dimension == 1 else size**2 * (3 if dimension > 2 else 1)
    steps = settling + _POINTS_A_PIXEL * pixels // _WALKERS + 4
    points, kept, labels = np.zeros((_WALKERS, dimension)), [], []
    for step in range(steps):
        chosen = rng.choice(len(shares), _WALKERS, p=shares)
        taken = maps[chosen % len(maps), :-1]
        points = np.einsum("wij,wj->wi", taken[..., :-1], points) + taken[..., -1]
        points = points.clip(-1e100, 1e100)
        if condensation:
            points[chosen == len(maps)] = rng.choice(condensed, (chosen == len(maps)).sum())
        if step >= settling:
            kept.append(points)
            labels.append(chosen)
    return np.concatenate(kept), np.concatenate(labels)


def preview(points: Array, labels: Array, placements: Array, size: int, bounded: bool) -> Preview:
    """The points' images under the placements, with a colour for each label."""
    dimension = points.shape[1]
    seen = np.concatenate(list(carried(placements, points)))
    seen = seen @ screen_axes(dimension, DEFAULT_VIEW).T
    strays = 0 if bounded else _STRAYS
    low, high = np.quantile(seen, [strays, 1 - strays], axis=0)
    span = max(float((high - low)[:2].max()), 1e-9 * float(np.abs(high).max())) or 1.0
    pixel = span / (size - 8)
    sides = np.maximum(np.ceil((high - low)[:2] / pixel).astype(int) + 8, size // 12)
    corner = (low + high)[:2] / 2 - sides * pixel / 2

    places = np.floor((seen[:, :2] - corner) / pixel)
    inside = ((places >= 0) & (places < sides)).all(axis=1)
    (x, y), labels = places[inside].astype(int).T, np.tile(labels, len(placements))[inside]
    pixels = np.zeros((sides[1], sides[0], 4), np.uint8)
    if dimension >= 3:
        nearness, nearest = (seen[inside, 2] - low[2]) / pixel, np.zeros(pixels.shape[:2])
        np.maximum.at(nearest, (y, x), nearness)
        in_front = nearness >= nearest[y, x]
        x, y, labels = x[in_front], y[in_front], labels[in_front]
    rows = slice(None) if dimension == 1 else y
    pixels[rows, x, :3], pixels[rows, x, 3] = COLOURS[labels % len(COLOURS)], 255
    if dimension >= 3:
        pixels[..., :3] = (pixels[..., :3] * 0.75 + 63) * _light(nearest, size)[..., None]
    (left, bottom), (right, top) = corner.tolist(), (corner + sides * pixel).tolist()
    return Preview(pixels[::-1], (left, right, bottom, top), dimension)


def _light(nearness: Array, size: int) -> Array:
    """From 0 to 1: what lies deeper than its surroundings is darker."""
    from scipy import ndimage

    surface = ndimage.grey_closing(nearness, 2)  # fills the gaps between random points
    sunk = np.maximum(ndimage.uniform_filter(surface, size // 12) - surface, 0)
    return np.asarray(0.3 + 0.7 * np.exp(-sunk / (size / 30)))
