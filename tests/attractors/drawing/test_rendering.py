import io
import math
import struct
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from commands import run
from PIL import Image
from scipy import ndimage

from fic import attractors
from fic.attractors import chaos_game, classic, copier
from fic.ifs_core import AffineMap, Figure, System

INSIDE = 0.92**2  # of a picture, within its margins


def ink(picture):
    """Each pixel's coverage, in a picture of a set."""
    return (255 - picture[..., 0].astype(float)) / 235


def apart(first, second):
    """The Hausdorff distance in pixels between two pictures' sets."""
    a, b = ink(first) > 0.01, ink(second) > 0.01
    return max(
        ndimage.distance_transform_edt(~a)[b].max(), ndimage.distance_transform_edt(~b)[a].max()
    )


@pytest.mark.parametrize("name", [entry.name for entry in attractors.catalogue()])
def test_every_classic_is_framed_whole(name):
    drawn = (chaos_game(classic(name), size=100) != 255).any(axis=2)
    rows, columns = np.flatnonzero(drawn.any(axis=1)), np.flatnonzero(drawn.any(axis=0))
    assert 3 <= min(rows[0], columns[0]) <= 6
    assert 93 <= max(rows[-1], columns[-1]) <= 96


@pytest.mark.parametrize("style", ["set", "density", "maps"])
@pytest.mark.parametrize("name", ["fern", "tetrahedron"])
def test_a_seed_gives_one_picture_at_any_thread_count(name, style):
    options = {"size": 300, "style": style, "points": 3_100_000}
    first = chaos_game(classic(name), threads=1, **options)
    assert np.array_equal(first, chaos_game(classic(name), threads=3, **options))
    assert not np.array_equal(first, chaos_game(classic(name), seed=1, **options))


def test_edges_are_anti_aliased_and_solid_parts_are_solid():
    coverage = ink(chaos_game(classic("peano"), size=200))
    assert coverage.mean() == pytest.approx(INSIDE / 2, abs=0.01)
    assert coverage[60:140, 60:140].min() == 1
    assert ((coverage > 0.1) & (coverage < 0.9)).sum() > 200


def test_density_shows_the_probabilities_and_maps_have_a_colour_each():
    square = System.from_grid(np.ones((2, 2)))
    heavy_lower_left = square.replace(probabilities=[4, 1, 1, 1])
    density = chaos_game(heavy_lower_left, size=100, style="density").mean(axis=2)
    assert density[50:95, 5:50].mean() < density[5:50, 50:95].mean() - 30
    by_map = chaos_game(square, size=100, style="maps")
    assert len({tuple(by_map[y, x]) for y in (25, 75) for x in (25, 75)}) == 4


@pytest.mark.parametrize("depth", [10, 30])
def test_a_deep_zoom_is_as_sharp_as_the_whole(depth):
    system, side = classic("sierpinski-right"), 2.0**-depth
    whole = chaos_game(system, size=200, window=(0, 0, 1, 1))
    zoomed = chaos_game(system, size=200, window=(0.5, 0.25, 0.5 + side, 0.25 + side))
    assert np.abs(ink(whole) - ink(zoomed))[2:-2, 2:-2].mean() < 0.005


def test_a_zoom_shows_the_condensation_set_and_an_empty_window_is_empty():
    tree = classic("pythagoras-tree")
    assert ink(chaos_game(tree, size=50, window=(0.5, 0.5, 0.501, 0.501))).min() == 1
    assert ink(chaos_game(tree, size=50, window=(20, 20, 21, 21))).max() == 0


def test_memory_does_not_grow_with_the_points():
    peaks = []
    for points in (1_000_000, 1_000_000, 20_000_000):
        tracemalloc.start()
        chaos_game(classic("fern"), size=200, points=points, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


@pytest.mark.parametrize("steps", [0, 1, 2, 3])
def test_the_copier_keeps_the_right_area(steps):
    area = ink(copier(classic("carpet"), steps, size=400)).mean()
    assert area == pytest.approx(INSIDE * (8 / 9) ** steps, rel=0.03)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("fern", "triangle"),
        ("flower-garden", "disc"),
        ("dragon", Figure("polyline", [(0, 0), (0.3, 0.2), (0.5, 0)])),
        ("pythagoras-tree", None),
        ("koch-island", "square"),
        ("sierpinski", np.tri(20)),
        ("cantor", "line"),
    ],
)
def test_with_no_step_count_the_copier_reaches_the_attractor(name, start):
    system = classic(name)
    assert apart(copier(system, start=start, size=160), chaos_game(system, size=160)) <= 2


def test_the_copier_copies_a_picture_upright_and_in_colour():
    picture = np.zeros((10, 10, 3), np.uint8)
    picture[:5, :, 0] = picture[5:, :, 2] = 200
    result = copier(System.from_grid(np.ones((2, 2))), 1, start=picture, size=100)
    assert [result[y, 30].tolist() for y in (15, 38, 60, 85)] == [[200, 0, 0], [0, 0, 200]] * 2


@pytest.mark.parametrize("steps", [2, 3])
def test_the_copier_leaves_no_seams_in_solid_copies(steps):
    coverage = ink(copier(classic("sierpinski"), steps, start="disc", size=240))
    assert coverage[ndimage.binary_erosion(coverage > 0.2, iterations=4)].min() == 1


def test_not_erasing_keeps_the_earlier_steps():
    kept, erased = (copier(classic("carpet"), 2, erase=erase, size=90) for erase in (False, True))
    assert (erased[45, 45] == 255).all()
    assert (kept[45, 45] != 255).any()


def test_a_solid_is_shaded_and_can_be_seen_from_elsewhere():
    cube = copier(classic("menger"), 0, size=120, view=(30, 25))[..., 0]
    assert len({cube[y, x] // 8 for y, x in [(20, 60), (70, 35), (70, 95)]}) == 3
    front = copier(classic("menger"), 1, size=120, view=(0, 0))
    assert (front[60, 60] == 255).all()
    assert (front[20, 20] != 255).any()


def test_a_divergent_system_says_so_but_can_take_a_few_steps():
    system = System([AffineMap(2 * np.eye(2)), AffineMap(1.5 * np.eye(2), [1, 0])])
    for draw in (chaos_game, copier, attractors.box_count):
        with pytest.raises(ValueError, match="diverges"):
            draw(system)
    assert ink(copier(system, 3, size=50)).any()


def test_svg_has_a_path_for_each_copy_and_keeps_the_name_as_text():
    system = classic("pythagoras-tree").replace(name="</title><script>")
    root = ElementTree.fromstring(attractors.to_svg(system, 3))
    assert root.find("{*}title").text == "</title><script>"
    assert len(root.findall("{*}path")) == 1 + 2 + 4 + 8
    with pytest.raises(ValueError, match="steps must be from 0 to"):
        attractors.to_svg(system, 60)


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_mesh_has_the_sponge_s_volume_with_faces_outwards(mirror):
    flip = AffineMap(np.diag([mirror, 1, 1]), [mirror < 0, 0, 0])
    sponge = System([classic("menger").maps[0] @ flip, *classic("menger").maps[1:]])
    data = attractors.to_stl(sponge, 2)
    facets = np.frombuffer(data, [("vectors", "<f4", (4, 3)), ("", "<u2")], offset=84)["vectors"]
    assert len(facets) == struct.unpack_from("<I", data, 80)[0] == 400 * 12
    assert np.linalg.det(facets[:, 1:]).sum() / 6 == pytest.approx((20 / 27) ** 2, rel=1e-4)


def test_openscad_keeps_the_name_in_its_comment():
    text = attractors.to_openscad(classic("tetrahedron").replace(name="a\ncube();"), 3)
    assert text.splitlines()[:2] == ["// acube();", "depth = 3;"]


def test_the_julia_set_is_the_edge_of_the_escape_time_picture():
    filled = attractors.escape_time(-1, size=200).sum(axis=2) < 70
    edge = np.where(filled & ~ndimage.binary_erosion(filled), 0, 255)[..., None]
    assert apart(attractors.julia(-1, size=200), edge) < 6
    y, x = np.nonzero(ink(attractors.julia(0, size=200)) > 0.2)
    assert np.hypot(y - 99.5, x - 99.5) == pytest.approx(92, abs=1)


def test_the_mandelbrot_set_has_its_known_area():
    inside = attractors.escape_time(size=300, window=(-2, -1.5, 1, 1.5)).sum(axis=2) < 150
    assert 9 * inside.mean() == pytest.approx(1.5066, abs=0.06)


class TestCommand:
    @pytest.fixture(autouse=True)
    def _folder(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        Path("some.IFS").write_text(
            "good { .5 0 0 .5 0 0 .5  .5 0 0 .5 1 1 .5 }\nbad { 1 x }\nwild { 2 0 0 2 1 0 1 }"
        )

    def test_it_draws_what_the_library_does(self):
        arguments = "render pentagon -p t=9/10 --size 80 --style maps --seed 3 --window -1,0,1,1"
        assert run(*arguments.split()).status == 0
        system = classic("pentagon", t=0.9)
        expected = chaos_game(system, size=80, style="maps", seed=3, window=(-1, 0, 1, 1))
        assert np.array_equal(Image.open("pentagon.png"), expected)

    @pytest.mark.parametrize(
        ("arguments", "frames"),
        [
            ("koch --steps 3", 4),
            ("sierpinski --frames 5 --points 3000", 5),
            ("grass -p phi=-10:10 --frames 4", 6),
        ],
    )
    def test_animations(self, arguments, frames):
        assert run("render", *arguments.split(), "--size", 100, "-o", "a.gif").status == 0
        assert Image.open("a.gif").n_frames == frames

    @pytest.mark.parametrize(
        ("arguments", "begins"),
        [
            ("some.IFS -e GOOD -o a.png", b"\x89PNG"),
            ("julia -p c=-0.8+0.156i --method escape --size 40 -o a.png", b"\x89PNG"),
            ("cantor --no-erase -o a.svg", b"<svg"),
            ("menger --depth 1 -o a.STL", b"fic"),
            ("menger -o a.scad", b"// menger"),
            ("fern -o a.ifs", b"fern {"),
            ("pythagoras-tree -o a.toml", b"[[system]]"),
        ],
    )
    def test_the_ending_chooses_the_output(self, arguments, begins):
        assert run("render", *arguments.split()).status == 0
        assert Path(arguments.split()[-1]).read_bytes().startswith(begins)

    def test_a_polyline_and_a_picture_as_the_start(self):
        Image.new("RGB", (9, 9), "red").save("red.png")
        for start in ("0,0 1/2,1 1,0", "red.png"):
            data = run(
                "render", "koch", "--start", start, "--steps", 1, "--size", 60, "-o", "-"
            ).data
            red = (np.asarray(Image.open(io.BytesIO(data))) == [255, 0, 0]).all(axis=2)
            assert red.any() == (start == "red.png")

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ("fren", "did you mean fern"),
            ("mandelbort", "did you mean mandelbrot"),
            ("missing.ifs", "No such file"),
            ("some.IFS -e bad", "line 2: 'x' is not a number"),
            ("some.IFS -e wild", "wild diverges"),
            ("some.IFS -e goo", "did you mean good"),
            ("fern -p t=1", "no parameter 't'"),
            ("grass -p phi=0:9", ".gif"),
            ("fern --steps 3 --seed 1", "--seed does not apply to the copier"),
            ("fern --window 1,1,0,0", "left < right"),
            ("fern --size 1000000", "size must be"),
            ("fern --points 10000000001", "10000000000"),
            (f"grass -p phi=0:9 -o a.gif --points {10**30}", "10000000000"),
            ("fern --probabilities 1,2", "give 4 probabilities"),
            ("fern --start sqare", "did you mean square"),
            ("fern -o a.stl", "3 dimensions"),
            ("menger --depth 9 -o a.stl", "from 0 to 4"),
            ("julia -p c=much", "written like"),
        ],
    )
    def test_errors(self, arguments, message):
        outcome = run("render", *arguments.split())
        assert outcome.failed_with(message), outcome
        assert [path.name for path in Path().iterdir()] == ["some.IFS"]

    def test_list(self):
        rows = {row["name"]: row for row in run("list", "--json").facts}
        assert (rows["menger"]["dimension"], rows["menger"]["maps"]) == (3, 20)
        assert math.isclose(rows["fern"]["contraction_factor"], 0.851, abs_tol=1e-3)
        assert "c" in rows["julia"]["parameters"]
        good, bad, wild = run("list", "some.IFS", "--json").facts
        assert (good["kind"], wild["kind"], bad["kind"]) == ("contractive", "divergent", None)
        assert "bad   cannot be read: line 2" in run("list", "some.IFS").text
