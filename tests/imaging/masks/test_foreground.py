"""The set in a mask, a photograph or a drawing on paper."""

import io

import matplotlib
import numpy as np
import pytest
import skimage.data
import tifffile
from commands import run
from matplotlib.figure import Figure
from PIL import Image, ImageDraw
from scipy import ndimage

from fic.attractors import pictured_set
from fic.imaging.masks.foreground import foreground
from fic.imaging.reading import read_picture

_Y, _X = np.indices((256, 256))
CROPPED_GASKET = (_X & _Y) == 0
GASKET = np.pad(CROPPED_GASKET, 20)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("ground", "ink", "dtype"),
    [
        *((0, 1, dtype) for dtype in ("u1", "u2", "i4", "f4")),
        *((1, 0, "u1"), (254, 255, "u1"), (40000, 40001, "u2"), (-1, 1, "i2"), (0, 1e-9, "f8")),
    ],
)
def test_a_mask_of_any_two_levels(ground, ink, dtype):
    tifffile.imwrite("a.tif", np.where(GASKET, ink, ground).astype(dtype))
    assert np.array_equal(pictured_set("a.tif"), GASKET)
    assert run("dimension", "a.tif", "--json").facts["box"] == pytest.approx(1.585, abs=1e-3)


@pytest.mark.parametrize("place", [(0, 0), (200, 200), (295, 100)])
def test_a_stray_transparent_pixel_changes_nothing(place):
    pixels = np.dstack([255 * ~GASKET, np.full(GASKET.shape, 255)]).astype(np.uint8)
    pixels[place] = 0
    assert np.array_equal(pictured_set(pixels), GASKET)


def test_a_hot_pixel_does_not_hide_a_mask_of_0_and_1():
    pixels = GASKET.astype(np.uint8)
    pixels[20, 20] = 255
    assert np.array_equal(pictured_set(pixels), GASKET)


def test_an_alpha_channel_of_zeros_is_passed_over_with_a_warning():
    pixels = np.dstack([255 * ~GASKET, np.zeros(GASKET.shape)]).astype(np.uint8)
    with pytest.warns(UserWarning, match="wholly transparent"):
        assert np.array_equal(pictured_set(pixels), GASKET)


def test_where_either_colour_could_be_the_set_invert_is_named():
    Image.fromarray(~CROPPED_GASKET).save("a.png")
    taken, other = (run("dimension", "a.png", "--json", *more) for more in ([], ["--invert"]))
    assert taken.facts["box"] == pytest.approx(1.585, abs=1e-3)
    assert "--invert" in taken.errors
    assert other.facts["box"] > 1.9


def test_a_photograph_is_thresholded():
    coins = skimage.data.coins()
    mask = ndimage.binary_fill_holes(foreground(coins).mask)
    sizes = np.bincount(ndimage.label(mask)[0].ravel())[1:]
    assert 22 <= np.count_nonzero(sizes > 500) <= 25  # there are 24
    assert np.array_equal(foreground(coins, threshold=150).mask, coins > 150)


def test_the_mask_the_threshold_and_the_outline_on_the_command_line():
    distance = np.hypot(_X - 128, _Y - 128)
    Image.fromarray(np.uint8(distance)).save("cone.png")
    options = ("dimension", "cone.png", "--threshold", 99, "--json")
    assert run(*options, "--mask", "disc.png").facts["box"] == pytest.approx(2, abs=0.05)
    assert np.array_equal(pictured_set("disc.png"), distance < 100)
    assert run(*options, "--outline").facts["box"] == pytest.approx(1, abs=0.05)
    assert run("dimension", "cone.png", "--threshold", 300).failed_with(
        "within the picture's levels"
    )


def photographed(ruling, desk):
    """A generated photograph of a pencil loop, and where the pencil is."""
    turn = np.linspace(0, 2 * np.pi, 200)
    loop = (170 + 50 * np.sin(3 * turn)) * np.exp(1j * turn) + (430 + 310j)
    drawing = Image.new("1", (800, 600))
    ImageDraw.Draw(drawing).line(list(zip(loop.real, loop.imag, strict=True)), 1, 4)
    (y, x), pencil = np.indices((600, 800)), np.array(drawing, np.uint8) > 0
    printed = np.zeros(x.shape, bool)
    for across in (y + 0.04 * x, x - 0.04 * y)[:ruling]:
        printed |= across % 29 < 1.8
    tones = (230 - 0.05 * x - 0.03 * y) * (1 - 0.25 * printed) * (1 - 0.55 * pencil)
    if desk:
        tones[(x - 0.04 * y < 70) | (y + 0.04 * x > 585)] = 70
    tones = ndimage.gaussian_filter(tones, 0.7) + np.random.default_rng(1).normal(0, 3, x.shape)
    file = io.BytesIO()
    Image.fromarray(tones.clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=80)
    return read_picture(file.getvalue()), pencil


@pytest.mark.parametrize("desk", [False, True], ids=["paper alone", "with a desk"])
@pytest.mark.parametrize("ruling", [0, 1, 2], ids=["plain", "ruled", "squared"])
def test_pencil_on_paper_gives_the_drawing(ruling, desk):
    picture, pencil = photographed(ruling, desk)
    mask = foreground(picture).mask
    assert ndimage.binary_dilation(pencil, iterations=3)[mask].mean() > 0.99
    assert ndimage.binary_dilation(mask, iterations=2)[pencil].mean() > 0.99


def test_a_filled_shape_on_a_sheet_with_desk_all_round():
    y, x = np.indices((600, 800))
    disc, sheet = np.hypot(x - 400, y - 300) < 170, (abs(x - 400) < 320) & (abs(y - 300) < 240)
    tones = np.where(sheet, (230 - 0.04 * x) * (1 - 0.6 * disc), 70)
    tones += np.random.default_rng(1).normal(0, 3, x.shape)
    assert np.mean(foreground(tones.astype(np.uint8)).mask != disc) < 0.005


def drawn(*parts, ground="white", quality=None):
    """A generated picture of ellipses, each with its colour and its box, and where they are."""
    picture, covered = Image.new("RGB", (480, 360), ground), Image.new("L", (480, 360))
    for colour, box in parts:
        ImageDraw.Draw(picture).ellipse(box, colour)
        ImageDraw.Draw(covered).ellipse(box, 255)
    file = io.BytesIO()
    picture.reduce(2).save(file, "JPEG" if quality else "PNG", quality=quality)
    return file, np.asarray(covered.reduce(2)) > 127


def differs_only_at_edges(mask, expected):
    sure, possible = ndimage.minimum_filter(expected, 5), ndimage.maximum_filter(expected, 5)
    return mask[sure].mean() > 0.998 and possible[mask].mean() > 0.995


BODY, APART, BESIDE = (40, 80, 300, 330), (360, 20, 450, 110), (220, 120, 440, 300)


@pytest.mark.parametrize("quality", [None, 80])
@pytest.mark.parametrize("place", [APART, BESIDE], ids=["apart", "touching"])
@pytest.mark.parametrize(
    ("ground", "ink", "pale"),
    [
        *(("white", "green", pale) for pale in ("yellow", "lightyellow", "#eeeeee")),
        ("gray", "black", "white"),
        ("black", "white", "navy"),
        ("#c86464", "black", "#64c864"),
    ],
)
def test_whatever_differs_from_a_plain_background_is_the_shape(ground, ink, pale, place, quality):
    file, expected = drawn((pale, place), (ink, BODY), ground=ground, quality=quality)
    assert differs_only_at_edges(pictured_set(file), expected)


def test_a_shaded_shape_and_a_translucent_one_are_taken_whole():
    disc = np.hypot(_X - 128, _Y - 128) < 100
    shaded = np.where(disc, _X + 10, 255).astype(np.uint8)
    assert differs_only_at_edges(pictured_set(shaded), disc)
    clear = np.dstack([0 * shaded, disc * np.where(_X < 128, 255, 60)]).astype(np.uint8)
    assert differs_only_at_edges(pictured_set(clear), disc)


def test_what_is_left_out_is_warned_of():
    file, expected = drawn(("#fafafa", APART), ("green", BODY))[0], drawn(("green", BODY))[1]
    with pytest.warns(UserWarning, match="faint or outlying part"):
        assert differs_only_at_edges(pictured_set(file), expected)
    shadow = ndimage.gaussian_filter(np.roll(expected, 14, 1) * 70.0, 6)
    with pytest.warns(UserWarning, match="left out as a shadow"):
        mask = pictured_set(np.where(expected, 0, 255 - shadow).astype(np.uint8))
    assert differs_only_at_edges(mask, expected)


def plotted(**settings):
    """The gasket as Matplotlib plots it."""
    file = io.BytesIO()
    with matplotlib.rc_context({key.replace("_", "."): one for key, one in settings.items()}):
        figure = Figure(figsize=(4, 3))
        figure.subplots().plot(*np.nonzero(CROPPED_GASKET), "k,")
        figure.savefig(file, format=settings.get("savefig_format", "png"))
    return file.getvalue()


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({}, "a frame or axes"),
        ({"savefig_format": "svg"}, "a frame or axes"),
        ({"axes_spines_top": False, "axes_spines_right": False}, "a frame or axes"),
        ({"axes_xmargin": 0, "axes_ymargin": 0}, "a frame or axes"),
        ({"axes_facecolor": "0.9", "axes_linewidth": 0}, "a pale panel"),
    ],
)
def test_a_plot_s_frame_axes_and_panel_are_warned_of(settings, warning):
    facts = run("dimension", "-", "--json", stdin=plotted(**settings)).facts
    assert facts["box"] < 1.7
    assert any(warning in one for one in facts["warnings"])


@pytest.mark.parametrize("width", [1, 20])
def test_a_frame_at_the_picture_s_edge_is_left_out(width):
    with pytest.warns(UserWarning, match="as a frame or a desk"):
        mask = pictured_set(np.pad(np.uint8(255) * ~GASKET, width))
    assert np.array_equal(mask, np.pad(GASKET, width))


def test_a_shape_of_straight_lines_is_no_frame():
    house = Image.new("L", (300, 300), 255)
    pen = ImageDraw.Draw(house)
    pen.line([(50, 140), (150, 20), (250, 140), (50, 140), (50, 280), (250, 280), (250, 140)], 0, 2)
    pen.rectangle((80, 170, 120, 210), None, 0, 2)
    assert foreground(house).notes == ()


_ROWS, _COLUMNS = np.indices((240, 320))
_SHEETS = {
    "one edge": _COLUMNS + 0.05 * _ROWS > 40,
    "a corner": _COLUMNS + _ROWS > 70,
    "all round": (abs(_COLUMNS - 160 + 0.05 * _ROWS) < 130) & (abs(_ROWS - 120) < 105),
}


@pytest.mark.parametrize("sheet", _SHEETS)
@pytest.mark.parametrize("ink", [(40, 40, 40), (235, 215, 70), (150, 190, 220), (170, 170, 170)])
def test_a_photograph_of_a_filled_shape_with_some_desk(sheet, ink):
    shape = np.hypot(_COLUMNS - 165, _ROWS - 120) < 80
    scene = np.where(_SHEETS[sheet][..., None], (235, 230, 220), (130, 90, 50))
    scene = np.where(shape[..., None], ink, scene) * (1 - _COLUMNS[..., None] / 2000)
    scene = ndimage.gaussian_filter(scene, (0.7, 0.7, 0))
    scene += np.random.default_rng(1).normal(0, 3, scene.shape)
    assert differs_only_at_edges(pictured_set(scene.clip(0, 255).astype(np.uint8)), shape)
