import math

import numpy as np
import pytest
from commands import run
from PIL import Image

from fic.attractors import box_count, chaos_game, classic, dimensions, pictured_set
from fic.ifs_core import AffineMap, System

SELF_SIMILAR = {"sierpinski": 1.5850, "carpet": 1.8928, "koch": 1.2619, "cross": 1.4650}


def values(system):
    return {name: found.value for name, found in dimensions(system).items()}


@pytest.mark.parametrize(
    ("name", "parameters", "published"),
    [
        *((name, {}, value) for name, value in SELF_SIMILAR.items()),
        ("cantor", {}, 0.6309),
        ("cantor-dust", {}, 1.513),
        ("koch-two", {}, 1.2619),
        ("koch-square", {}, 1.4650),
        ("three-halves", {}, 1.5),
        ("half-square", {}, 2),
        ("peano", {}, 2),
        ("short-curve", {}, 1),
        ("pentagon", {}, 1.62),
        ("continent", {}, 1.4311),
        ("menger", {}, 2.7268),
        ("tetrahedron", {}, 2),
        ("snowflake-3d", {}, 1.7712),
        ("snowflake-3d-uneven", {}, 1.5850),
    ],
)
def test_published_similarity_dimensions_are_found_exact(name, parameters, published):
    found = dimensions(classic(name, **parameters))
    for kind in ("similarity", "affinity"):
        assert (found[kind].value, found[kind].status) == (
            pytest.approx(published, abs=5e-4),
            "exact",
        )


@pytest.mark.parametrize(
    ("system", "published"),
    [
        (classic("dragon"), 2),
        (classic("continent", t=1.2440), 2),
        (classic("fern"), 2.02),
        (System([AffineMap(0.6, 0), AffineMap(0.6, 0.4)]), 1.357),
        (System([AffineMap(0.5, 0), AffineMap(0.5, 0)]), 1),
    ],
)
def test_where_copies_may_overlap_it_is_only_a_bound(system, published):
    found = dimensions(system)["similarity"]
    assert (found.value, found.status) == (pytest.approx(published, abs=3e-3), "upper bound")


def test_the_affinity_dimension_is_the_useful_bound():
    assert box_count(classic("fern")).dimension < values(classic("fern"))["affinity"] < 1.9
    assert values(classic("antenna"))["affinity"] <= 1.465
    assert "similarity" not in values(classic("flower-garden"))


@pytest.mark.parametrize("turned", [False, True])
def test_mcmullen_s_carpet(turned):
    grid = np.array([[1, 0, 1], [0, 1, 0]])
    found = values(System.from_grid(grid.T if turned else grid))
    assert found["bedford_mcmullen"] == pytest.approx(1.3497, abs=1e-4)
    assert found["dynamical"] == pytest.approx(found["bedford_mcmullen"], abs=1e-6)
    assert [found["bedford_mcmullen_box"], found["affinity"]] == pytest.approx(
        [1.3691] * 2, abs=1e-4
    )


def test_the_temple_window_is_counted_along_its_coarser_axis():
    expected = math.log(sum(t ** math.log(4, 5) for t in (5, 4, 2, 2)), 4)
    assert values(classic("temple-window"))["bedford_mcmullen"] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["sierpinski", "sierpinski-right"])
def test_a_bernoulli_measure(name):
    system = classic(name).replace(probabilities=[0.5, 0.25, 0.25])
    assert values(system)["measure"] == pytest.approx(1.5)


def test_the_dynamical_dimension_of_menger_s_sponge():
    assert values(classic("menger"))["dynamical"] == pytest.approx(2.7268, abs=1e-4)


@pytest.mark.parametrize("name", [*SELF_SIMILAR, "square"])
def test_box_counting_a_system_and_its_picture(name):
    system = System.from_grid(np.ones((2, 2))) if name == "square" else classic(name)
    truth = pytest.approx(SELF_SIMILAR.get(name, 2), abs=0.03)
    assert box_count(system).dimension == truth
    assert box_count(pictured_set(chaos_game(system))).dimension == truth


@pytest.mark.parametrize(("margin", "ink"), [(0, 0), (30, 0), (30, 255)])
def test_a_carpet_is_found_with_or_without_a_margin_in_either_colour(margin, ink):
    carpet = np.ones((1, 1), bool)
    for _ in range(5):
        carpet = np.kron(carpet, [[1, 1, 1], [1, 0, 1], [1, 1, 1]])
    picture = np.where(np.pad(carpet, margin), ink, 255 - ink).astype(np.uint8)
    assert box_count(pictured_set(picture)).dimension == pytest.approx(1.8928, abs=1e-4)


def test_the_command(tmp_path):
    facts = run("dimension", "cantor", "--json", "--plot", tmp_path / "plot.png").facts
    assert facts["similarity"] == pytest.approx(facts["box"], abs=0.03)
    assert (facts["status"]["box"], facts["status"]["similarity"]) == ("estimate", "exact")
    assert facts["bedford_mcmullen"] is None
    assert Image.open(tmp_path / "plot.png").width > 500

    Image.new("L", (200, 200), "black").save(tmp_path / "$a_b_c$.png")
    facts = run("dimension", tmp_path / "$a_b_c$.png", "--json", "--plot", tmp_path / "p.svg").facts
    assert (facts["box"], facts["similarity"]) == (pytest.approx(2), None)
    Image.new("L", (200, 200), "white").save(tmp_path / "blank.png")
    assert run("dimension", tmp_path / "blank.png").failed_with("blank")
    for command in ("dimension", "list"):
        assert run(command, "-").failed_with("standard input: it is empty")


@pytest.mark.parametrize(("name", "copies"), [("sierpinski-right", 3), ("cross", 5)])
def test_a_set_built_on_a_grid_is_counted_exactly(name, copies):
    assert box_count(classic(name)).counts[:5].tolist() == [copies**n for n in range(1, 6)]
