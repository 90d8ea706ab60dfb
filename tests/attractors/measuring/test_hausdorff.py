"""The Hausdorff dimension and pseudo-Bernoulli measures, against closed forms and definitions."""

import itertools
import math

import numpy as np
import pytest
from commands import run
from PIL import Image
from scipy import optimize

from fic.attractors import classic, dimensions, pseudo_bernoulli_dimension
from fic.attractors.measuring.periodic import best_cycle
from fic.attractors.measuring.sponges import sponge_of
from fic.ifs_core import AffineMap, Figure, System

log = math.log
MCMULLEN = System.from_grid([[1, 0, 1], [0, 1, 0]])
MCMULLEN_DIMENSION = math.log2(2 ** log(2, 3) + 1)


def sponge(widths, cells):
    """The maps onto some cells of a grid, given its strips' widths along each axis."""
    return System(
        AffineMap(
            np.diag([axis[n] for axis, n in zip(widths, cell, strict=True)]),
            [sum(axis[:n]) for axis, n in zip(widths, cell, strict=True)],
        )
        for cell in cells
    )


def line(*maps):
    return System(AffineMap(*numbers) for numbers in maps)


def hausdorff(system):
    found = dimensions(system)["hausdorff"]
    return pytest.approx(found.value, abs=1e-8), found.status


def moran(*ratios):
    return optimize.brentq(lambda s: sum(r**s for r in ratios) - 1, 0, 9)


UNEVEN = sponge(
    [(0.6, 0.4), (0.3, 0.7), (0.5, 0.2, 0.3)],
    [(0, 0, 0), (0, 1, 1), (1, 0, 2), (1, 0, 0), (0, 0, 1)],
)


@pytest.mark.parametrize(
    ("system", "value"),
    [
        (classic("koch"), log(4, 3)),
        (classic("menger"), log(20, 3)),
        (classic("dragon"), 2),
        (classic("levy"), 2),
        (line((0.5, 0), (-0.25, 1)), math.log2((1 + 5**0.5) / 2)),
        # The digits 0, 1, 8 and 9 in base 4 tile the line, though the copies' hulls overlap.
        (line(*((0.25, digit) for digit in (0, 1, 8, 9))), 1),
        (System(AffineMap(np.eye(3) / 3, [n, n, n]) for n in (0, 2)), log(2, 3)),
        (System(AffineMap.from_lens(0.4, 0.4, 57, 57, x, 0) for x in (0, 1)), log(2, 2.5)),
    ],
)
def test_it_is_exact_under_the_open_set_condition(system, value):
    assert hausdorff(system) == (value, "exact")


@pytest.mark.parametrize(
    "system",
    [
        classic("fern"),
        classic("leaf"),
        line((0.6, 0), (0.6, 0.4)),
        line((0.5001, 0), (0.5, 0.5)),
        line((1 / 3, 0), (1 / 3, 1), (1 / 3, 3)),  # 0 then 3 is the same map as 1 then 0
        line((0.3, 0), (0.3, 0), (0.3, 1)),
        line((0.3, 0), (1e-6, 1), (1e-6, 1 + 1e-13)),
        sponge([(0.5, 0.5), (0.3, 0.7)], [(0, 0), (0, 0), (1, 1)]),
        System(AffineMap(np.diag([0.6, r]), [x, 0.7 * (1 - r)]) for x, r in [(0, 0.3), (1, 0.1)]),
        MCMULLEN.replace(placements=[AffineMap(np.diag([1, 0]))]),
    ],
)
def test_nothing_is_claimed_where_no_theorem_applies(system):
    found = dimensions(system)
    assert "hausdorff" not in found
    assert "hausdorff unknown" in repr(found)


def test_rounded_numbers_give_an_estimate_within_the_space():
    assert hausdorff(line((0.5000004, 0), (0.5, 0.5))) == (1, "estimate")
    rounded = System(AffineMap(np.diag([0.333334, 0.5]), f.offset) for f in MCMULLEN.maps)
    found = dimensions(rounded)["hausdorff"]
    assert (found.value, found.status) == (pytest.approx(MCMULLEN_DIMENSION, abs=1e-5), "estimate")


def test_carpets():
    assert hausdorff(MCMULLEN) == (MCMULLEN_DIMENSION, "exact")
    product = sponge([(0.5, 0.3, 0.2), (0.1, 0.3, 0.6)], itertools.product([0, 2], repeat=2))
    assert hausdorff(product) == (moran(0.5, 0.2) + moran(0.1, 0.6), "exact")


def test_a_carpet_with_two_peaks_gets_the_higher():
    """Either axis may be the one that shrinks more slowly, and each gives a peak."""
    carpet = sponge(
        [(0.7, 0.1, 0.1, 0.1), (0.1, 0.1, 0.12, 0.68)], [(0, 0), (0, 1), (1, 3), (2, 3)]
    )
    tried = np.random.default_rng(0).dirichlet(np.ones(4), 100_000)
    rates = tried @ -np.log([np.diag(f.matrix) for f in carpet.maps])
    merged = (
        [[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]],
    )
    whole, x, y = (-(p * np.log(p)).sum(axis=1) for p in (tried, *(tried @ m for m in merged)))
    coarse = np.where(rates[:, 0] < rates[:, 1], x, y)
    best = (coarse / rates.min(axis=1) + (whole - coarse) / rates.max(axis=1)).max()
    assert best <= dimensions(carpet)["hausdorff"].value < best + 1e-3


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_a_sponge_with_one_matrix_follows_kenyon_and_peres(order):
    cells = np.array([(0, 0, 0), (0, 0, 2), (0, 0, 4), (0, 2, 1), (1, 1, 0), (1, 1, 3)])
    found = dimensions(sponge([[1 / n] * n for n in np.take([2, 3, 5], order)], cells[:, order]))
    value = math.log2((3 ** log(3, 5) + 1) ** log(2, 3) + (2 ** log(3, 5)) ** log(2, 3))
    assert (found["hausdorff"].value, found["hausdorff"].status) == (pytest.approx(value), "exact")
    assert found["dynamical"].value == pytest.approx(value)


def test_any_other_sponge_gets_a_lower_bound():
    widths = [(0.5, 0.3, 0.2), (0.1, 0.3, 0.6), (0.3, 0.3, 0.4)]
    product = sponge(widths, itertools.product([0, 2], repeat=3))
    value = moran(0.5, 0.2) + moran(0.1, 0.6) + moran(0.3, 0.4)
    assert hausdorff(product) == (value, "lower bound")


def test_the_periodic_search_climbs_to_the_closed_form_and_not_past_it():
    carpet = sponge_of(MCMULLEN)
    carpet.best_bernoulli = np.array([0.9, 0.05, 0.05])  # a poor place to start from
    assert MCMULLEN_DIMENSION - 1e-5 < best_cycle(carpet) < MCMULLEN_DIMENSION + 1e-12


def test_a_condensation_set_counts():
    assert hausdorff(classic("pythagoras-tree", angle=30)) == (2, "exact")
    stem = Figure("polyline", [(0, 0), (0, 1)])
    assert hausdorff(classic("cantor-dust", s=0.1).replace(condensation=stem)) == (1, "exact")
    assert hausdorff(classic("koch").replace(condensation=stem)) == (log(4, 3), "exact")
    assert hausdorff(classic("fern").replace(condensation=stem)) == (1, "lower bound")


@pytest.mark.parametrize("period", [1.001, 3, 1e6])
def test_a_constant_cycle_is_a_bernoulli_measure(period):
    weights = [5, 1, 2, 0, 3]
    found = pseudo_bernoulli_dimension(UNEVEN, [weights] * 3, period=period)
    plain = sponge_of(UNEVEN).bernoulli(np.divide(weights, 11))
    assert (found.value, found.status) == (pytest.approx(plain), "exact")


@pytest.mark.parametrize("period", [1.5, 4, 100])
def test_a_coin_that_is_tossed_only_half_of_each_period(period):
    found = pseudo_bernoulli_dimension(classic("cantor"), [[1, 1], [1, 0]], period=period)
    assert found.value == pytest.approx(log(2, 3) / (1 + period**0.5))


@pytest.mark.parametrize("seed", range(3))
def test_the_formula_against_its_definition_summed_step_by_step(seed):
    rows, period = np.random.default_rng(seed).dirichlet(np.full(5, 0.5), 3), 5
    turn = (np.log(np.arange(400_000) + 0.5) / log(period) % 1 * 3).astype(int)
    shrunk = np.cumsum((rows @ -np.log([np.diag(f.matrix) for f in UNEVEN.maps]))[turn], axis=0)
    steps = np.vstack([np.zeros(3), np.cumsum(np.eye(3)[turn], axis=0)])
    offsets = np.array([f.offset for f in UNEVEN.maps])

    def entropies(axes):
        same = (offsets[:, None, axes] == offsets[:, axes]).all(axis=2)
        return -(rows * np.log(rows @ same)).sum(axis=1)

    def delta(scale):
        depths = np.array([np.searchsorted(axis, scale) for axis in by_axis])
        spans = itertools.pairwise([0, *sorted(depths)])
        return sum((steps[b] - steps[a]) @ entropies(depths >= b) for a, b in spans) / scale

    by_axis = shrunk.T.copy()
    least = min(map(delta, np.geomspace(25_000, 25_000 * period, 1000)))
    found = pseudo_bernoulli_dimension(UNEVEN, rows, period=period).value
    assert found == pytest.approx(least, abs=3e-4)


class TestCommand:
    @pytest.fixture(autouse=True)
    def _few_points(self, monkeypatch):
        monkeypatch.setattr("fic.attractors.measuring.grid_cells._POINTS", 1 << 20)

    def test_a_pseudo_bernoulli_measure(self):
        cycle = ("--probabilities", "1,1; 1,0", "--period", 4)
        facts = run("dimension", "cantor", *cycle, "--json").facts
        assert facts["pseudo_bernoulli"] == pytest.approx(log(2, 3) / 3)
        assert (facts["hausdorff"], facts["measure"]) == (pytest.approx(log(2, 3)), None)
        assert facts["status"]["hausdorff"] == "exact"

    def test_no_dimension_above_the_plane_s_is_shown(self):
        facts = run("dimension", "fern", "--json").facts
        assert (facts["hausdorff"], facts["similarity"]) == (None, pytest.approx(2.02, abs=3e-3))
        assert facts["notes"]["hausdorff"].startswith("unknown")
        rows = dict(row.split(None, 1) for row in run("dimension", "fern").text.splitlines())
        assert rows["hausdorff"].startswith("unknown")
        assert rows["similarity"].startswith("over 2")

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ("cantor --probabilities 1,1;1,0", "need a --period"),
            ("cantor --period 2", "needs rows"),
            ("cantor --period 1 --probabilities 1,1;1,0", "period must be"),
            ("cantor --period 2 --probabilities 1,1;0,0", "not all 0"),
            ("cantor --period 2 --probabilities 1,1;1", "equal length"),
            ("koch --period 2 --probabilities 1,1,1,1", "koch is no Barański sponge"),
        ],
    )
    def test_errors(self, arguments, message):
        assert run("dimension", *arguments.split()).failed_with(message)

    def test_the_pixel_limit(self, tmp_path):
        Image.new("L", (200, 200), "black").save(path := tmp_path / "a.png")
        assert run("dimension", path, "--max-pixels", 39_999).failed_with("raise --max-pixels")
        assert run("dimension", path, "--max-pixels", 40_000).status == 0
