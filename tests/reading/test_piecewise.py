"""Piecewise data and histories: each spelling means what it says, or is refused."""

import pytest
import sympy as sp

import fctau_sym as fc

R = sp.Rational
POINTS = [R(k, 8) for k in range(1, 16, 2)]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("Heaviside(1 - t)", lambda x: x < 1),
        (r"\theta(t - 1)", lambda x: x > 1),
        ("UnitStep[t - 1/2] - HeavisideTheta[2t - 3]", lambda x: 0.5 < x < 1.5),
        ("8*(t <= 1) + t.*(t > 3/2)", lambda x: 8 * (x < 1) + x * (x > 1.5)),
        ("(1/2 < t & t < 1)", lambda x: 0.5 < x < 1),
        ("((t < 1/2) | (t > 1))", lambda x: not 0.5 < x < 1),
        (
            "Piecewise((t, And(t > 1/2, t < 1)), (2, t > 3/2), (5, True))",
            lambda x: x if 0.5 < x < 1 else 2 if x > 1.5 else 5,
        ),
        ("Piecewise[{{t, t < 1/2 || t > 3/2}}]", lambda x: x * (not 0.5 < x < 1.5)),
        ("piecewise(t < 1, t, t < 3/2, 2, 7)", lambda x: x if x < 1 else 2 if x < 1.5 else 7),
        (
            r"\begin{cases} t, & 0 \le t < 1 \\ 2 - t & \text{if } t \in [1, 3/2) \\ "
            r"0, & \text{otherwise}. \end{cases}",
            lambda x: x if x < 1 else (2 - x) * (x < 1.5),
        ),
        (
            r"2\left\{\begin{array}{ll} 1 + t, & t < 1 \\ -1, & t \geq 1 \end{array}\right.",
            lambda x: 2 + 2 * x if x < 1 else -2,
        ),
        ("sign(sin(pi t)) max(t^2, 2, 3 - 4t)", lambda x: (1 if x < 1 else -1) * max(x**2, 2, 3 - 4 * x)),
        ("floor(3t) - floor(-t^2)", lambda x: 3 * x // 1 - -(x**2) // 1),
        ("abs(abs(t - 1) - 1/2) + (exp(t) > 2)", lambda x: abs(abs(x - 1) - 0.5) + (x > 0.7)),
    ],
)
def test_piecewise_data_has_its_values_and_reads_back(text, meant):
    equation = fc.equation(f"y(t) = {text}", interval=(0, 2))
    formula = fc.closed_form(equation)
    assert [sp.expand(formula.subs(fc.t, x)) for x in POINTS] == [R(meant(float(x)) * 1) for x in POINTS]
    assert fc.equation(repr(equation)).system.residuals == equation.system.residuals


@pytest.mark.parametrize(
    ("text", "conditions"),
    [
        ("y' = -y(t-1), y(t) = cos t for t <= 0, t in [0, 2]", []),
        ("y' = -y(t-d), d = 1, 0 <= t <= 2", ["y(s) = cos(s), 0 >= s"]),
        ("NDSolve[{y'[t] == -y[t - 1], y[t /; t <= 0] == Cos[t]}, y, {t, -1, 2}]", []),
        (r"\begin{cases} y'(t) = -y(t-1), & t \in [0,2] \\ y(t) = \cos t, & t \in [-1,0] \end{cases}", []),
    ],
)
def test_a_history_gives_the_past_and_the_start(text, conditions):
    equation = fc.equation(text, conditions)
    assert abs(fc.solve(equation).evalf("1/2") - (1 + sp.sin(0.5) - sp.sin(1.0))) < 1e-14
    assert repr(fc.equation(repr(equation))) == repr(equation)


def test_a_definition_before_the_interval_is_no_history():
    assert fc.solve("y' = p'(t) + p(t-1), y(0) = 0, p(t) = 2t, t in [0, 2]").expr == fc.t**2


@pytest.mark.parametrize(
    "text",
    [
        r"\begin{cases} & y' = y, \\ & y(0) = 1 \end{cases}",
        "DSolve[{y'[t] == y[t], t > 0 && y[0] == 1}, y, t]",
    ],
)
def test_rows_of_equations_are_no_cases(text):
    assert fc.closed_form(text) == sp.exp(fc.t)


def test_steps_outside_the_interval_leave_an_ordinary_equation():
    assert (
        fc.derive("y' = Heaviside(t - 5) + min(2t, 3) + abs(t - 1), y(0) = 0", 2).solution.expr
        == fc.t**2 / 2 + fc.t
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y' = -y(t - 1)", "needs a history"),
        ("y' = -y(t + 1), y(t) = 1 for t <= 0", "advance"),
        ("y' = -y(t - d), y(t) = 1 for t <= 0", "delay has a symbol"),
        ("y' = -y(t - 2), y(t) = 1 for -1 <= t <= 0", "reads it from -2"),
        ("y' = -y(t - 1), y(t) = 1 for t <= 0, t in [1, 2]", "must start there"),
        ("y' = -y(t - 1), y(t) = 1, t in [0, 5]", "range or the interval"),
        ("y' = f'(t), f(t) = (t > 1/2)", "impulse"),
        ("y' = -y(t - 1), y(t) = phi(t) for t <= 0", "'phi' is not known"),
        ("y' = -y + 8 (t <= 1)", "factor or a remark"),
        ("y' = ~(t <= 1/2)", "negation"),
        ("y' = (0 < t > 1/2)", "not understood"),
        ("y' = Piecewise((1, t < 1/2))", "no value"),
        ("y' = Heaviside(t - a)", "depend on a"),
        ("y' = Piecewise((1, y < 1), (0, True))", "condition depends"),
        ("y' = diff(Heaviside(t - 1/2), t)", "derivative"),
        ("y = 1 + ∫ Heaviside(t s - 1/2) y", "cannot be found exactly"),
        ("y' = y(t - 1), y(t) = Heaviside(t) for t <= 0", "conventions differ"),
        ("y'' = y(t - 1), y(t) = t UnitStep(t) for t <= 0", "y' changes from 0 to 1"),
        ("y' = y(t - 1), y(t) = 1/t for t < 0", "no finite limit"),
        ("y' = y(2t - 3), y(t) = 1 for t <= 0, t in [0, 4]", "catches up with t at t = 3"),
        ("y' = y(2t), y(t) = 1 for t <= 0", "outside the past"),
        ("y' = y(t/2), y(t) = 1 for t <= 0", "No delay reads"),
        ("y' = y, y(0) = 1, 0 <= t <= oo", "infinite intervals"),
        (r"y' = y, y(0) = 1, t \in [0, \infty)", "infinite intervals"),
    ],
)
def test_what_is_not_read_is_refused_by_name(text, words):
    with pytest.raises(fc.FctauError, match=words):
        fc.equation(text)
