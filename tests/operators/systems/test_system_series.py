"""Series and closed forms of systems and nonlinear equations, against known solutions and substitution."""

import random
import re

import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.solving.verdicts.poles import refuse_pole

x = sp.Symbol("t", positive=True)


def plain(expression):
    return expression.xreplace(
        {y: x if y.name == "t" else sp.Symbol(y.name) for y in expression.free_symbols}
    )


def parsed(text):
    return sp.sympify(text, {"t": x})


def abel(function, order):
    """The Riemann-Liouville integral of a sum of powers."""
    terms = (term.as_coeff_exponent(x) for term in sp.Add.make_args(sp.expand(function)))
    return sp.Add(*(c * sp.gamma(p + 1) / sp.gamma(p + 1 + order) * x ** (p + order) for c, p in terms))


def test_lighthill_has_its_published_series():
    series = fc.series("y(t) = 1 - sqrt(3)/pi*int(s^(1/3)*y(s)^4/(t-s)^(2/3), s=0..t)", 4)
    values = [float(plain(term).subs(x, 1)) for term in series.terms]
    assert values == pytest.approx([1, -1.460998, 7.249416, -46.44974], rel=1e-6)
    assert series.recurrence is None and not series.is_complete


def test_a_symbolic_order_specialises_to_tanh():
    series = fc.series("D^a y = 1 - y^2, y(0) = 0", 4)
    assert series.assumptions == ("0 < a <= 1",)
    assert plain(series.expr).subs("a", 1) == sp.tanh(x).series(x, 0, 8).removeO()


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("y' = I*y^2, y(0) = c", "c/(1 - I*c*t)"),
        ("int(exp(y(s))/sqrt(t-s), s=0..t) = 2*asinh(sqrt(t))/sqrt(1 + t)", "-log(1 + t)"),
        ("y(t) = sin(t)/2 + int(y(t-s)*y(s)/2, s=0..t)", "t/2 - t**3/16 + t**5/384 - t**7/18432"),
        ("y' = cos(y), y(0) = 0", "atan(sinh(t))"),
        ("y' = 1/y, y(0) = 1", "sqrt(1 + 2*t)"),
    ],
)
def test_series_is_that_of_the_known_solution(text, solution):
    found = plain(fc.series(text, 4).expr)
    assert sp.expand(found - parsed(solution).series(x, 0, sp.degree(found, x) + 1).removeO()) == 0


def test_a_resonant_system_has_a_logarithm_and_a_constant():
    series = fc.series("t*u(t) = t + int(v(s), s=0..t), v(t) = u(t)")
    assert series.is_complete and plain(series.expr) == parsed("Tuple(C1 + log(t), C1 + log(t))")


def test_a_condition_fixes_the_constant_of_a_family():
    text = "t*y' = y - y^2, y(0) = 0, y'(0) = 2"
    assert plain(fc.series(text, 3).expr) == (2 * x / (1 + 2 * x)).series(x, 0, 4).removeO()


@pytest.mark.parametrize("seed", range(6))
def test_a_manufactured_finite_solution_is_found(seed):
    generator = random.Random(seed)
    order = sp.Rational(generator.randint(1, 3), generator.randint(2, 4))
    u, v = (generator.randint(1, 3) - x ** sp.Rational(generator.randint(1, 4), 2) for _ in range(2))
    first, second = u - abel(u * v, order), v - abel(u**2, 1) * v
    text = (
        f"u(t) = {first} + int((t-s)^({order - 1})*u(s)*v(s), s=0..t)/gamma({order}), "
        f"v(t) = {second} + v(t)*int(u(s)^2, s=0..t)"
    )
    assert plain(fc.closed_form(text)) == (u, v)


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("y(t) = t + int(y(s)^2, s=0..t)", "tan(t)"),
        ("y' = 1 - y^2, y(0) = 0", "tanh(t)"),
        ("y' = k*y*(1 - y), y(0) = c", "c/(c + (1 - c)*exp(-k*t))"),
        ("y' = I*y^2, y(0) = 1", "1/(1 - I*t)"),
        ("y(t) = exp(-t) + int(exp(s-t)*(y(s) + exp(-y(s))), s=0..t)", "log(t + E)"),
        ("y'' + 2*y'/t + y^5 = 0, y(0) = 1, y'(0) = 0", "1/sqrt(1 + t**2/3)"),
        ("y' = 1 - 2*y(t/2)^2, y(0) = 0", "sin(t)"),
        ("y' = -sqrt(y), y(0) = 1", "(1 - t/2)**2"),
        ("y(t) = t + 1 - exp(t) + int(exp(y(s)), s=0..t)", "t"),
        ("int(y(s)*y(t-s), s=0..t) = (sin(t) - t*cos(t))/2, y'(0) = -1", "-sin(t)"),
        ("u' = u*v, v' = -v^2, u(0) = 1, v(0) = 1", "Tuple(1 + t, 1/(1 + t))"),
        ("u' = v, v' = -k^2*u, u(0) = 0, v(0) = 1", "Tuple(sin(k*t)/k, cos(k*t))"),
        ("u' = v, v' = -u, u(0) = 0, u(1) = 1", "Tuple(sin(t)/sin(1), cos(t)/sin(1))"),
        (
            "D^(1/2) u = -u, D^(1/2) v = u, u(0) = 1, v(0) = 0",
            "Tuple(exp(t)*erfc(sqrt(t)), 1 - exp(t)*erfc(sqrt(t)))",
        ),
    ],
)
def test_closed_form(text, solution):
    at = {x: sp.Rational(3, 7), sp.Symbol("k"): sp.Rational(5, 3), sp.Symbol("c"): sp.Rational(2, 9)}
    found, expected = (
        sp.flatten([each.subs(at)]) for each in (plain(fc.closed_form(text)), parsed(solution))
    )
    assert all(abs((a - b).evalf(30)) < 1e-25 for a, b in zip(found, expected, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        # (1 - 3t/2)² solves it only until it vanishes.
        "y' = -3*sqrt(y), y(0) = 1",
        # The series is that of 1/(1 + t) for 30 terms.
        "y' = -y^2 + t^30, y(0) = 1",
    ],
)
def test_a_formula_that_does_not_hold_throughout_is_not_returned(text):
    assert fc.closed_form(text) is None


@pytest.mark.parametrize(
    ("text", "interval", "time"),
    [
        ("y(t) = 1 + int(y(s)^2, s=0..t)", (0, 1), "1"),
        ("y' = 1 + y^2, y(1) = 0", (1, 3), "1 + pi/2"),
        ("y' = y^2 - 1, y(0) = 2", (0, 1), "log(3)/2"),
        ("y' = 2*y^3, y(0) = 1", (0, 1), "1/4"),
        ("y' = exp(y), y(0) = 0", (0, 2), "1"),
    ],
)
def test_a_pole_is_a_blow_up(text, interval, time):
    equation = fc.equation(text, interval=interval)
    with pytest.raises(fc.NoSolution, match=re.escape(f"blows up at t = {parsed(time)},")):
        refuse_pole(equation)
    with pytest.raises(fc.NoSolution, match="blows up"):
        fc.closed_form(equation)


def test_a_pole_past_the_interval_is_none():
    assert refuse_pole(fc.equation("y(t) = 1 + int(y(s)^2, s=0..t)", interval=(0, "99/100"))) is None
