"""What a history says about the start, and the arguments that read it. The values are from the method of steps."""

import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc

R = sp.Rational


@pytest.mark.parametrize(
    ("history", "value"),
    [
        ("y[t /; t <= 0] == UnitStep[t]", 2),
        ("y(t) = Piecewise((0, t < 0), (1, True)) for t <= 0", 2),
        ("y(t) = Piecewise((1, Eq(t, 0)), (0, True)), t in [-1, 0]", 2),
        (r"y(t) = \begin{cases} 0 & t < 0 \\ 1 & t = 0 \end{cases}, 0 \ge t", 2),
        ("y(t) = Heaviside(t) for t <= 0, y(0) = 1", 2),
        ("y(t) = UnitStep(t) for t < 0", 0),
        ("y(t) = UnitStep(t), t in [-1, 0)", 0),
        ("y(t) = Piecewise((1, t < 0)) for t <= 0", R(7, 2)),
    ],
)
def test_the_start_is_the_historys_own_value(history, value):
    equation = fc.equation(f"y' = y(t - 1), {history}", interval=(0, 2))
    assert fc.solve(equation).expr.subs(fc.t, 2) == value
    assert fc.equation(repr(equation)).conditions == equation.conditions


@pytest.mark.parametrize(
    ("history", "start", "meant"),
    [
        ("sin(t)/t", 1, lambda x: mp.sin(x) / x),
        ("(1 - cos(t))/t^2", 0.5, lambda x: 2 * (mp.sin(x / 2) / x) ** 2),
        ("t/(exp(t) - 1)", 1, lambda x: x / mp.expm1(x)),
        ("log(1 - t)/t", -1, lambda x: mp.log1p(-x) / x),
    ],
)
def test_a_history_with_a_removable_pole_at_its_end(history, start, meant):
    solution = fc.solve(f"y' = y(t - 1), y(t) = {history} for t < 0")
    assert solution.equation.conditions[0].value == R(start)
    assert abs(solution.evalf(1) - start - mp.quad(meant, [-1, 0])) < 1e-14


@pytest.mark.parametrize(
    ("text", "place", "value"),
    [
        ("y = t + y(t - 1)/2, y(t) = 1 for t < 0, t in [0, 3]", "5/2", 3.5),
        ("y = 1 + int(y(s), s=0..t), y(t) = t for t <= 1", 2, 1.5 * mp.e),
        ("y = int(y(s)^2, s=-1..t), y(t) = t for t <= 0", 1, 0.5),
        ("y = int(y(s), s=-2..t-1), y(t) = (t > -3/2) for t <= 0, t in [0, 2]", "3/2", 1.875),
        ("y' = y(-t), y(t) = 1 + t for t <= 0", 1, 1.5),
        ("y = y(-t) + ∫y, y(t) = 1 + (t >= -1) for t <= 0", 1, 2 * mp.e - 1),
        ("y' = y(2t - 3), y(t) = 1 for t <= 0, t in [0, 5/2]", "5/2", 217 / 48),
        ("y' = y(2t - 3), y(t) = exp(t) for t <= 0, t in [0, 2]", 2, 2 + 1 / (8 * mp.e) - 7 / (8 * mp.e**3)),
    ],
)
def test_arguments_that_read_the_history(text, place, value):
    assert abs(fc.solve(text).evalf(place) - value) < 1e-14
