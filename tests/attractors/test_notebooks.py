"""What systems, fits and dimensions show in a notebook and on Matplotlib axes."""

import base64
import io
import re

import matplotlib.figure
import numpy as np
import pytest
from PIL import Image

from fic.attractors import classic, dimensions
from fic.collage import Collage
from fic.ifs_core import AffineMap, Figure, Step, System
from fic.support.colours import COLOURS


def picture_in(page):
    data = base64.b64decode(re.search(r'base64,([^"]+)', page)[1])
    return np.asarray(Image.open(io.BytesIO(data)))


def colour_at(ax, x, y):
    """What the drawn figure shows at a point of the axes' own coordinates."""
    file = io.BytesIO()
    ax.figure.savefig(file, format="png")
    column, row = ax.transData.transform((x, y)).astype(int)
    return np.asarray(Image.open(file))[-1 - row, column, :3].astype(int)


@pytest.fixture
def ax():
    return matplotlib.figure.Figure(figsize=(3, 3)).add_subplot()


@pytest.fixture(scope="module")
def ring():
    """A square with a hole, and two copies that overlap between x = 0.4 and 0.6."""
    mask = np.ones((60, 60), bool)
    mask[10:20, 10:20] = False
    maps = [AffineMap(0.6 * np.eye(2), [x, 0]) for x in (0, 0.4)]
    return Collage(System(maps), mask, "solid", 0.4, 1.0, 0.01, 1 / 256)


def test_reprs_are_one_short_line():
    assert repr(classic("fern")) == "<System 'fern': 4 maps in the plane, contractive, c = 0.8509>"
    step = Step(3, np.zeros((512, 512), np.float32), 1 / 3, 2.0)
    assert repr(step) == "Step(number=3, point=<512×512 array of float32>, moved=0.333333, bound=2)"
    assert repr(Figure("points", np.eye(40, 2))) == "<Figure: points, 40 vertices in the plane>"
    assert repr(AffineMap(np.eye(30) / 2)) == "<AffineMap in 30 dimensions, factor 0.5>"
    assert eval(repr(classic("koch").maps[1])) == classic("koch").maps[1]
    assert "similarity 1.5850 (exact)" in repr(dimensions(classic("sierpinski")))


def test_a_system_shows_its_attractor_upright_and_its_maps():
    page = classic("sierpinski-right").replace(name="<b>$x$")._repr_html_()
    assert "(x, y) ↦ (0.5x + 0.5, 0.5y)" in page
    assert "&lt;b&gt;" in page
    pixels = picture_in(page)
    half = len(pixels) // 2
    assert not pixels[: half - 2, half + 2 :, 3].any()
    upper = pixels[: half - 2][pixels[: half - 2, :, 3] > 0]
    assert np.unique(upper[:, :3], axis=0).tolist() == [COLOURS[2].tolist()]


@pytest.mark.parametrize("name", ["cantor", "menger", "koch-island", "pythagoras-tree"])
def test_every_sort_of_system_has_a_picture(name):
    assert 0.01 < (picture_in(classic(name)._repr_html_())[..., 3] > 0).mean() < 0.9


def test_a_divergent_system_has_a_table_but_no_picture(ax):
    system = System([AffineMap(2, 1)])
    assert "x ↦ 2x + 1" in system._repr_html_()
    assert "<img" not in system._repr_html_()
    with pytest.raises(ValueError, match="diverges"):
        system.plot(ax)


def test_a_system_is_plotted_in_its_own_coordinates(ax):
    assert classic("carpet").plot(ax) is ax
    assert colour_at(ax, 0.5, 0.5).tolist() == [255, 255, 255]
    assert [*ax.get_xlim(), *ax.get_ylim()] == pytest.approx([0, 1, 0, 1], abs=0.02)


def test_copies_are_translucent_and_keep_their_holes(ring, ax):
    assert ring.plot(ax, panel="collage") is ax
    first, both, second = (colour_at(ax, x, 0.1) for x in (0.2, 0.5, 0.8))
    assert min(np.abs(both - first).max(), np.abs(both - second).max()) > 25
    assert colour_at(ax, 0.15, 0.45).tolist() == colour_at(ax, 0.8, 0.8).tolist()
    assert colour_at(ax, 0.25, 0.75).tolist() == [255, 255, 255]


def test_a_collage_shows_four_panels(ring, ax):
    titles = [panel.get_title().split()[0] for panel in ring.plot(ax).child_axes]
    assert titles == ["Shape", "Collage", "Attractor", "Difference:"]
    assert picture_in(ring._repr_html_()).shape[1] > 1000
    assert repr(ring).startswith("<Collage of 2 maps, read as solid: c = 0.600")
    with pytest.raises(ValueError, match="panel must be one of"):
        ring.plot(ax, panel="copies")
