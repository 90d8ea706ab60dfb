import math
from itertools import islice

import pytest

from fic.ifs_core import Contraction


def on_the_line(function, factor, rounding=0.0):
    return Contraction(function, lambda a, b: abs(a - b), factor, rounding)


def test_the_bound_is_exact_for_a_linear_map():
    for step in islice(on_the_line(lambda x: 0.75 * x + 1, 0.75).iterate(0.0), 20):
        assert step.bound == pytest.approx(4 - step.point)


def test_it_stops_at_the_first_step_that_proves_the_tolerance():
    cosine = on_the_line(math.cos, math.sin(1))
    last = cosine.converge(0.0, tolerance=1e-6)
    assert abs(last.point - 0.7390851332151607) <= last.bound <= 1e-6
    assert all(step.bound > 1e-6 for step in islice(cosine.iterate(0.0), last.number - 1))


def test_it_ends_even_when_rounding_makes_the_steps_circle():
    rounded = on_the_line(lambda x: round(-0.9 * x), 0.9, rounding=0.5)
    last = rounded.converge(100, tolerance=5.1)
    assert last.moved > 1
    assert abs(last.point) <= last.bound <= 5.1


def test_the_collage_bound():
    assert on_the_line(lambda x: x / 2, 0.5).collage_bound(3.0) == 3.0


@pytest.mark.parametrize("factor", [1.0, -0.1, math.nan])
def test_a_factor_outside_zero_to_one_is_refused(factor):
    with pytest.raises(ValueError, match="contraction factor"):
        on_the_line(abs, factor)


def test_what_could_never_end_is_refused():
    with pytest.raises(ValueError, match="tolerance must be above"):
        on_the_line(lambda x: x / 2, 0.5, rounding=0.1).converge(1.0, tolerance=0.1)
    with pytest.raises(ValueError, match="not finite"):
        on_the_line(lambda x: x / 2, 0.5).converge(math.nan, tolerance=0.1)
