"""Values far below the solution's largest are right or zero, whatever else is asked for; against exp."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.solving.accuracy import cost


def assert_right(values, rate, points, zero_below=0):
    """A value below `zero_below` may be given as 0, which is right to the digits of the largest."""
    for value, x in zip(values, points):
        truth = mp.exp(-rate * mp.mpmathify(x))
        assert abs(value / truth - 1) < 5e-15 or (value == 0 and truth < zero_below)


def test_many_points_at_once():
    points = [sp.Rational(k, 100) for k in range(101)]
    assert_right(fc.solve("y' = -500 y, y(0) = 1").evalf(points), 500, points, zero_below=1e-120)
    places = np.linspace(0, 1, 101)
    assert_right(fc.solve("y' = -700 y, y(0) = 1")(places), 700, places, zero_below=1e-95)


def test_one_point_after_another():
    solution, points = fc.solve("y' = -300 y, y(0) = 1"), [sp.Rational(k, 100) for k in range(1, 101, 3)]
    assert_right([solution.evalf(x) for x in points], 300, points)


@pytest.mark.parametrize("right", ["sqrt(t)", "sin(t)"])
def test_a_solution_that_starts_at_zero_gives_the_float_zero(right):
    assert fc.solve(f"y = {right} + int(y(s)/sqrt(t-s), s=0..t)")(0.0) == 0


def test_digits_past_the_limit_on_work_are_not_made_up(monkeypatch):
    solution = fc.solve("y' = -10^9 (y - cos t) - sin t, y(0) = 1 + 10^(-25)")
    monkeypatch.setattr(cost, "MOST_WORK", 1e5)
    with pytest.raises(fc.Inaccurate, match=r"0\.54030230586813971740"):
        solution.evalf(1, digits=40)


def test_a_value_that_cannot_be_refined_shows_its_sure_digits_only(monkeypatch):
    solution = fc.solve("y' = -10^9 (y - 1 + t) - 1, y(0) = 1 + 10^(-25)")
    monkeypatch.setattr(cost, "MOST_WORK", 1e5)
    value = solution.evalf("1 - 10^(-18)/3")
    shown = mp.nstr(value, 15)
    assert shown.startswith("3.33") and set(shown.partition("e")[0]) == {"3", "."}
