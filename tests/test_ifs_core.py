import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import directed_hausdorff

from fic.attractors import chaos_points, classic
from fic.ifs_core import AffineMap, Figure, System, hausdorff_distance

plane_maps = st.lists(st.floats(-2, 2), min_size=6, max_size=6).map(
    lambda n: AffineMap([n[:2], n[2:4]], n[4:])
)
SQUARE = Figure("polygon", [(0, 0), (1, 0), (1, 1), (0, 1)]).sample(1 / 40)


@given(plane_maps)
def test_a_map_survives_its_lens_and_its_three_points(f):
    triangle = [(0, 0), (2, 1), (-1, 3)]
    for again in (AffineMap.from_lens(*f.to_lens()), AffineMap.from_points(triangle, f(triangle))):
        assert again(SQUARE[:50]) == pytest.approx(f(SQUARE[:50]), abs=1e-9)


def test_a_simple_lens_mirrors_then_turns_then_shifts():
    f = AffineMap.from_lens(0.5, -0.5, 90, 90, 1, 2)
    assert f([[2, 0], [0, 2]]).tolist() == [[1, 3], [2, 2]]
    assert f.to_lens() == (0.5, -0.5, 90, 90, 1, 2)
    assert f.is_similarity


@given(plane_maps, plane_maps)
def test_composition_and_the_contraction_factor(f, g):
    assert (f @ g)([1, 2]) == pytest.approx(f(g([1, 2])))
    angles = np.linspace(0, np.pi, 2000)
    stretches = np.linalg.norm(
        f(np.column_stack([np.cos(angles), np.sin(angles)])) - f.offset, axis=1
    )
    assert f.contraction_factor == pytest.approx(stretches.max(), abs=1e-5)


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_any_dimension(size):
    system = System.from_grid(np.ones([2] * size))
    assert (system.dimension, len(system.maps)) == (size, 2**size)
    assert all(f(f.fixed_point) == pytest.approx(f.fixed_point) for f in system.maps)
    assert chaos_points(system, 50_000).mean(axis=0) == pytest.approx(0.5, abs=0.02)


def test_a_grid_reads_as_it_is_printed():
    (top_right,) = System.from_grid([[0, 0, 1], [0, 0, 0]]).maps
    assert top_right([[0, 0], [1, 1]]) == pytest.approx(np.array([[2 / 3, 0.5], [1, 1]]))


def test_a_generator_s_copies_can_be_mirrored_and_reversed():
    tent = [(0, 0), (1, 1), (2, 0)]
    for options, tip in [({}, (0, 1)), ({"mirrored": [0]}, (1, 0)), ({"reversed": [0]}, (1, 0))]:
        first = System.from_generator(tent, **options).maps[0]
        assert first(tent[1]) == pytest.approx(tip)
        assert first(tent[0]) == pytest.approx(tent[1 if "reversed" in options else 0])


def test_hausdorff_distance_agrees_with_scipy():
    a, b = np.random.default_rng(0).normal(size=(2, 300, 3))
    expected = max(directed_hausdorff(a, b)[0], directed_hausdorff(b, a)[0])
    assert hausdorff_distance(a, b) == hausdorff_distance(b, a) == pytest.approx(expected)


def test_the_published_bound_for_the_right_triangle():
    system = classic("sierpinski-right")
    assert hausdorff_distance(SQUARE, system.hutchinson(SQUARE)) == pytest.approx(0.5)
    assert [system.a_priori_bound(SQUARE, m) for m in (0, 3)] == pytest.approx([1, 1 / 8])


@pytest.mark.parametrize("name", ["sierpinski", "fern", "flower-garden", "pythagoras-tree"])
def test_the_bounds_hold(name):
    system, points = classic(name), SQUARE[::40]
    attractor, start = chaos_points(system, 20_000), points
    assert hausdorff_distance(start, attractor) <= system.collage_bound(start)
    for steps in range(1, 3):
        points = system.hutchinson(points)
        assert hausdorff_distance(points, attractor) <= system.a_priori_bound(start, steps)


def test_an_address_names_a_point():
    cantor = classic("cantor")
    assert cantor.point([0, 1]) == pytest.approx(1 / 4)
    assert cantor.point([1, 0], repeating=[0]) == pytest.approx(2 / 3)


def test_systems_compose():
    twice = classic("koch-two") @ classic("koch-two")
    for ours, theirs in zip(twice.maps, classic("koch").maps, strict=True):
        assert ours(SQUARE[:90]) == pytest.approx(theirs(SQUARE[:90]))


def scalings(factors, probabilities=None):
    return System([AffineMap(factor, 1) for factor in factors], probabilities)


@pytest.mark.parametrize(
    ("system", "kind"),
    [
        (classic("fern"), "contractive"),
        (classic("flower-garden"), "contractive when iterated"),
        (scalings([0.2, 2], [0.5, 0.5]), "contractive on average"),
        (scalings([0.7, -1], [0.0001, 0.9999]), "contractive on average"),
        (scalings([0.2, 2], [0.1, 0.9]), "divergent"),
        (scalings([1, -1]), "divergent"),
        # Each map alone contracts when iterated, and yet their product does not.
        (
            System([AffineMap([[0, 2], [0.1, 0]]), AffineMap([[0, 0.1], [2, 0]])]),
            "contractive on average",
        ),
    ],
)
def test_the_four_kinds(system, kind):
    assert system.stability.kind == kind
    assert system.stability.has_attractor == (kind in ("contractive", "contractive when iterated"))


def test_the_rate_of_a_system_that_contracts_when_iterated_holds_for_long_products():
    system = power = classic("flower-garden")
    for length in range(1, 7):
        stability = system.stability
        assert power.contraction_factor <= stability.constant * stability.rate**length + 1e-12
        power = power @ system


def test_the_chaos_game_follows_the_probabilities():
    points = chaos_points(classic("cantor").replace(probabilities=[1, 4]), 200_000)
    assert (points > 0.5).mean() == pytest.approx(0.8, abs=0.005)


def test_a_flattened_map_keeps_a_share_of_the_default_probabilities():
    assert System(classic("fern").maps).probabilities.min() > 0.001


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AffineMap([[1, 2]], [0]), "n×n"),
        (lambda: AffineMap(math.nan), "finite"),
        (lambda: AffineMap(1, 1).fixed_point, "no single fixed point"),
        (lambda: AffineMap.from_points([(0, 0), (1, 1), (2, 2)], SQUARE[:3]), "one line"),
        (lambda: System([]), "at least one map"),
        (lambda: System([AffineMap(0.5), AffineMap(np.eye(2))]), "one dimension"),
        (lambda: scalings([0.5, 0.5], [1, -1]), "none negative"),
        (lambda: scalings([2]).collage_bound([0]), "divergent"),
        (lambda: System.from_generator([(0, 0), (1, 0)], mirrored=[1]), "numbered 0 to 0"),
        (lambda: classic("koch").point([4]), "digits from 0 to 3"),
        (lambda: Figure("blob", [(0, 0)]), "kind"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
