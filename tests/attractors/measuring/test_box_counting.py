"""Box counting of drawn pictures: a pen stroke is no fractal."""

import numpy as np
import pytest
from commands import run
from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from fic.attractors import box_count


def drawn(shape, side, pen, seed=0):
    """A generated line, ring, disc or triangle, at a random slant."""
    image = Image.new("L", (side, side))
    draw, rng = ImageDraw.Draw(image), np.random.default_rng([seed, side, pen])
    radius, turn = side * rng.uniform(0.35, 0.46), rng.uniform(0, 2 * np.pi)

    def corners(count):
        places = radius * np.exp(1j * (turn + 2 * np.pi * np.arange(count) / count))
        return list(zip(side / 2 + places.real, side / 2 + places.imag, strict=True))

    if shape == "line":
        draw.line(corners(2), 255, pen)
    elif shape == "triangle":
        draw.polygon(corners(3), 255)
    else:
        draw.circle((side / 2, side / 2), radius, 255 if shape == "disc" else None, 255, pen)
    return np.asarray(image) > 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("side", [256, 600])
@pytest.mark.parametrize(
    ("shape", "pen", "truth"),
    [
        *((shape, pen, 1) for shape in ("line", "ring") for pen in (1, 4, 5, 9)),
        *(("disc", 1, 2), ("triangle", 1, 2)),
    ],
)
def test_ordinary_shapes_have_whole_dimensions(shape, side, pen, truth):
    assert box_count(drawn(shape, side, pen)).dimension == pytest.approx(truth, abs=0.05)


def test_the_range_can_be_set():
    ring = drawn("ring", 600, 6)
    fine, coarse = (box_count(ring, box_range=sides) for sides in [(1, 3), (10, 60)])
    assert fine.dimension > 1.6 > 1.3 > coarse.dimension  # the finest boxes see the ink's area
    assert 10 <= coarse.box_range[0] < coarse.box_range[1] <= 60
    with pytest.raises(ValueError, match="their sides run from"):
        box_count(ring, box_range=(5000, 6000))


def test_counts_that_bend_throughout_are_warned_of():
    scattered = np.random.default_rng(0).random((200, 200)) < 0.01
    with pytest.warns(UserWarning, match="no straight stretch"):
        bent = box_count(scattered, box_range=(1, 50))
    assert bent.uncertainty > 5 * box_count(drawn("ring", 600, 4)).uncertainty


def test_the_command_reports_the_counts_the_range_and_the_uncertainty(tmp_path):
    Image.fromarray(~drawn("ring", 256, 1)).save(tmp_path / "ring.png")
    facts = run("dimension", tmp_path / "ring.png", "--box-range", "4,32", "--json").facts
    sides, counts = np.array([facts["box_sides"], facts["box_counts"]])
    used = (facts["box_range"][0] <= sides) & (sides <= facts["box_range"][1])
    assert facts["box"] == pytest.approx(
        -np.polyfit(np.log(sides[used]), np.log(counts[used]), 1)[0]
    )
    assert 0 < facts["box_uncertainty"] < 0.1
    assert "boxes met" in run("dimension", tmp_path / "ring.png").text


def test_a_count_shows_itself_and_draws_on_axes():
    count, axes = box_count(drawn("ring", 256, 1)), Figure().subplots()
    assert count.plot(ax=axes) is axes
    assert f"slope {count.dimension:.3f}" in axes.get_legend().get_texts()[0].get_text()
    assert count.plot().startswith(b"\x89PNG")
    assert "<img" in count._repr_html_()
    assert f"{count.dimension:.3f}" in repr(count)
    assert len(repr(count)) < 100
