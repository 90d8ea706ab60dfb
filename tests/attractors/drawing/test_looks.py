"""Colours, transparency, line width and the crop, in every renderer."""

import functools
import io
from pathlib import Path

import numpy as np
import pytest
import resvg_py
from commands import run
from PIL import Image, ImageSequence

from fic import attractors
from fic.attractors import chaos_game, classic, copier
from fic.ifs_core import System

SQUARE = System.from_grid(np.ones((2, 2)))
SEGMENT = System.from_generator([(0, 0), (0.5, 0), (1, 0)])
RED, BLUE = [255, 0, 0], [0, 0, 255]


def drawn_svg(system, steps, **options):
    data = resvg_py.svg_to_bytes(svg_string=attractors.to_svg(system, steps, **options))
    return np.asarray(Image.open(io.BytesIO(bytes(data))).convert("RGBA"))


def last(frames):
    return list(frames)[-1]


FLAT = {
    "chaos": functools.partial(chaos_game, classic("dragon")),
    "frames": lambda **look: last(attractors.chaos_frames(classic("dragon"), frames=2, **look)),
    "morph": lambda **look: last(attractors.morph_frames([classic("dragon")], **look)),
    "copier": functools.partial(copier, classic("sierpinski"), 2),
    "steps": lambda **look: last(attractors.copier_frames(classic("sierpinski"), 1, **look)),
    "picture": functools.partial(
        copier, classic("koch"), 1, start=np.pad(np.zeros((9, 9)), 5, constant_values=1)
    ),
    "bars": functools.partial(copier, classic("cantor"), 2, erase=False),
    "svg": functools.partial(drawn_svg, classic("sierpinski"), 2),
    "svg bars": functools.partial(drawn_svg, classic("cantor"), 2, erase=False),
    "julia": functools.partial(attractors.julia, -1),
    "escape": functools.partial(attractors.escape_time, -1),
}
SHADED = {
    "density": functools.partial(chaos_game, classic("dragon"), style="density"),
    "solid": functools.partial(copier, classic("tetrahedron"), 1),
}


@pytest.mark.parametrize("name", FLAT)
def test_a_transparent_picture_laid_on_a_colour_is_the_picture_on_that_colour(name):
    clear = FLAT[name](size=64, ink="red", background="transparent")
    assert (clear[0, 0, 3], clear[..., 3].max()) == (0, 255)
    assert np.abs(clear[clear[..., 3] > 30][:, :3].astype(int) - RED).max() <= 2  # no pale fringe
    cover = clear[..., 3:] / 255
    on_blue = FLAT[name](size=64, ink=(255, 0, 0), background="#00f")[..., :3]
    assert np.abs(cover * RED + (1 - cover) * BLUE - on_blue).max() < 3


@pytest.mark.parametrize("name", FLAT | SHADED)
def test_a_crop_is_tight_and_cuts_nothing_off(name):
    drawn = (FLAT | SHADED)[name](size=100, crop=True, background="none")[..., 3] > 0
    assert max(drawn.shape) == 100
    for used in (drawn.any(axis=0), drawn.any(axis=1)):
        assert max(used.argmax(), used[::-1].argmax()) <= 3
        assert not used[[0, -1]].any()


@pytest.mark.parametrize("name", SHADED)
def test_shades_are_of_the_ink(name):
    picture = SHADED[name](size=64, ink="lime", background="black")
    assert not picture[..., [0, 2]].any()
    assert len(np.unique(picture[..., 1])) > 8


@pytest.mark.parametrize(
    "draw", [chaos_game, functools.partial(copier, steps=1), functools.partial(drawn_svg, steps=1)]
)
@pytest.mark.parametrize("palette", ["red, rgb(0, 0, 255)", [(1.0, 0.0, 0.0), "0000ff"]])
def test_a_palette_colours_the_maps_in_turn(draw, palette):
    picture = draw(SQUARE, size=40, style="maps", palette=palette)
    assert [picture[y, x, :3].tolist() for x in (10, 30) for y in (30, 10)] == [RED, BLUE] * 2


def test_a_colormap_is_spread_over_the_maps_the_steps_or_the_density():
    by_map = chaos_game(SQUARE, size=40, style="maps", palette="gray")
    assert [by_map[y, x, 0] for x in (10, 30) for y in (30, 10)] == [0, 85, 170, 255]
    by_step = copier(classic("carpet"), 1, erase=False, size=40, palette="gray", background="red")
    assert [by_step[20, 20].tolist(), by_step[6, 6].tolist()] == [[0] * 3, [255] * 3]
    heavy = SQUARE.replace(probabilities=[6, 1, 1, 1])
    density = chaos_game(heavy, size=40, style="density", palette=["red", "blue"])
    assert (density[37, 2].argmax(), density[3, 36].argmax()) == (2, 0)


def test_the_usual_ink_shows_on_a_dark_background():
    assert chaos_game(SQUARE, size=20, background="black")[10, 10].min() > 200


@pytest.mark.parametrize("width", [1, 4, 15])
@pytest.mark.parametrize(
    "draw", [chaos_game, functools.partial(copier, steps=1), functools.partial(drawn_svg, steps=1)]
)
@pytest.mark.parametrize("system", [SEGMENT, System.from_grid([1, 1])])
def test_a_line_is_as_wide_as_asked(system, draw, width):
    cover = draw(system, size=64, line_width=width, background="none", crop=True)[..., 3] / 255
    assert cover[:, 20].sum() == pytest.approx(width, abs=0.3)


class TestCommand:
    @pytest.fixture(autouse=True)
    def _folder(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)

    @pytest.mark.parametrize("ending", ["png", "webp", "tif"])
    def test_it_draws_what_the_library_does(self, ending):
        flags = "--palette Set1 --background transparent --line-width 2 --crop --size 60"
        assert run("render", "fern", *flags.split(), "-o", f"a.{ending}").status == 0
        look = {"palette": "Set1", "background": "transparent", "line_width": 2, "crop": True}
        expected = chaos_game(classic("fern"), size=60, style="maps", **look)
        assert np.array_equal(Image.open(f"a.{ending}"), expected)

    def test_no_frame_of_a_transparent_gif_shows_through_the_next(self):
        flags = "--steps 2 --background transparent --ink white --size 90 -o a.gif"
        assert run("render", "carpet", *flags.split()).status == 0
        frames = [np.array(f.convert("RGBA")) for f in ImageSequence.Iterator(Image.open("a.gif"))]
        assert [(f[45, 45, 3], f[17, 17, 3]) for f in frames] == [(255, 255), (0, 255), (0, 0)]
        assert frames[2][6, 6].tolist() == [255] * 4

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ("fern --background transparent -o a.jpg", ".jpg cannot hold a transparent"),
            ("fern --background none -o a.bmp", ".bmp cannot hold a transparent"),
            ("fern --ink gren", "did you mean green"),
            ("fern --ink 300,0,0", "from 0 to 255"),
            ("fern --ink #ff000080", "translucent"),
            ("fern --palette virdis", "did you mean viridis"),
            ("fern --palette red --style set", "--style maps"),
            ("fern --ink red --style maps", "give --palette"),
            ("fern --crop --window 0,0,1,1", "--window or --crop"),
            ("fern --line-width nan", "above 0 and up to 100"),
            ("fern --line-width 50 --size 100", "size of at least 200"),
            ("menger --ink red -o a.stl", "--ink does not apply"),
            ("mandelbrot --line-width 2", "--line-width does not apply"),
        ],
    )
    def test_errors(self, arguments, message):
        outcome = run("render", *arguments.split())
        assert outcome.failed_with(message), outcome
        assert list(Path().iterdir()) == []
