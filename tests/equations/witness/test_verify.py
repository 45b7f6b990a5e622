import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fctau_sym as fc

ABEL = "y = 1 - int(y(s)/sqrt(t-s), s=0..t)"
DELAY = "y' = y(t-1), y(t) = 1 for t <= 0"


@pytest.mark.parametrize(
    ("text", "solution", "verdict"),
    [
        (ABEL, "exp(pi t) erfc(sqrt(pi t))", "exact"),
        (ABEL, "exp(pi t) erfc(sqrt(t))", "fails"),
        ("t y = 6/7 t^(7/2) + int(y(s)/2, s=0..t)", "y(t) = t^(5/2)", "exact"),
        ("u' = v, v' = -u, u(0) = 0, v(0) = 1", "sin t, cos t", "exact"),
        ("u' = v, v' = -u, u(0) = 0, v(0) = 1", "2 sin t, 2 cos t", "fails"),
        ("y' = y, y(0) = 1", "exp(t) + t^2/10^40", "fails"),
        # Symbols.
        ("y'' + w^2 y = 0", "A sin(w t) + B cos(w t)", "exact"),
        ("y'' + w^2 y = 0", "A sin(w t) + B cos(t)", "fails"),
        ("y'' + w^2 y = 0, w = 2", "sin(w t)", "exact"),
        ("y' = y^2", "1/(C - t)", "exact"),
        ("int(y(s)/(t-s)^a, s=0..t) = t^b", "t^(a+b-1) gamma(b+1)/(gamma(1-a) gamma(a+b))", "exact"),
        ("D^a y = gamma(3) t^(2-a)/gamma(3-a), y(0) = 0, y'(0) = 1", "t + t^2", "exact"),
        ("D^a y = gamma(3) t^(2-a)/gamma(3-a), y(0) = 0", "t + t^2", "fails"),
        ("y' = y + f(t), y(0) = 0", "exp(t) int(exp(-s) f(s), s=0..t)", "exact"),
        # Not unique, or not solved.
        ("y' = 2 sqrt(y), y(0) = 0", "t^2", "exact"),
        ("y' = 2 sqrt(y), y(0) = 0", "max(t - 1/2, 0)^2", "numeric"),
        ("y = 3t/4 + int(t s y(s)^2, s=0..1)", "t", "exact"),
        ("int(exp(t s) y(s), s=0..1) = (exp(t+1) - 1)/(t+1)", "exp(t)", "exact"),
        ("y = exp(-t)/2 + int(exp(-t-s) y(s), s=0..oo)", "exp(-t)", "numeric"),
        ("int(log(t-s) y(s), s=0..t) = t log(t) - t", "1", "numeric"),
        ("y' = -y(t - pi/2)", "sin t", "exact"),
        # Right in a part of the interval only.
        ("y' = 2 sqrt(y), y(0) = 1/4", "(t - 1/2)^2", "fails"),
        ("y' = y^2, y(0) = 1, t in [0, 2]", "1/(1 - t)", "fails"),
        ("y' = I, y(0) = 0, t in [0, 4]", "log(exp(I t))", "fails"),
        ("y' = 1, y(0) = 0, t in [0, 2]", "atan(tan(t))", "fails"),
        ("y' = 0, y(0) = -1", "sign(cos(1/2) - cos(t))", "fails"),
        (DELAY, "2 + t", "fails"),
        (f"{DELAY}, t in [0, 2]", "1 + t", "fails"),
        (f"{DELAY}, t in [0, 2]", "1 + t + Heaviside(t-1) (t-1)^2/2", "exact"),
        ("y' = sqrt(1 - y^2), y(0) = 0, t in [0, 1.6]", "sin t", "fails"),
        ("y' = 1/t, y(1) = 0, t in [-1, 1]", "log(abs(t))", "fails"),
        ("y' = 1/(2 + cos t), y(0) = a, t in [0, 6]", "a + 2/sqrt(3) atan(tan(t/2)/sqrt(3))", "fails"),
        ("y'' = -y(t-1), y(t) = 1 for t <= 0, y(0) = 1", "1 + 5t - t^2/2", "fails"),
        ("S' = R(t-1), R' = 0, R(t) = 1 for t <= 0, S(0) = R(0)", "2 + t, 2", "fails"),
        ("y' = 0, y(0) = k", "k*(1 - 2t)/sqrt(4t^2 - 4t + 1)", "fails"),
        # The range of an order.
        ("y'' + D^a y = t^(1-a)/gamma(2-a), y(0) = 0, y'(0) = 1", "t", "exact"),
        ("y'' + D^a y = 0, y(0) = 0, y'(0) = 1", "t", "exact"),
        ("D^(2a) y = 0, y(0) = 0, y'(0) = 1", "t", "exact"),
        ("D^a y = 0, y(0) = 0, y(1) = 1", "t", "exact"),
        ("D^a y = 0, y(0) = 0", "t^(a-1)", "fails"),
        ("y = t^(b-2) + int(y(s), s=0..t)", "t^(b-2) hyper([1], [b-1], t)", "exact"),
        # Peaks.
        ("y = 1 + int(exp(-(s-30)^2) y(s), s=0..oo)", "1", "fails"),
        ("y = 1 + int(exp(-100000 (s-1/3)^2) y(s), s=0..t)", "1", "fails"),
        ("int(exp(-(s-100)^2) y(s), s=-oo..oo) = sqrt(pi) y(t)", "1", "numeric"),
        # The problem's names and conventions.
        (r"y' = \lambda y, y(0) = 1", "exp(λ t)", "exact"),
        ("dsolve({diff(y(t),t) = gamma*y(t), y(0) = 1})", "exp(gamma*t)", "exact"),
        ("y'' + y' = 0", "e^x", "fails"),
        ("int(y(s), s=0..t) = f(t)", "f'(t)", "exact"),
        # A primitive does not make an integral converge.
        ("y = 1/(t-1/2)^2 + 2 + 1/(t-1/2) + int(y(s), s=0..t)", "1/(t-1/2)^2", "unknown"),
    ],
)
def test_the_verdict(text, solution, verdict):
    found = fc.verify(text, solution)
    assert found.verdict == verdict, found.reason


def test_the_residual_is_the_left_side_less_the_right():
    found = fc.verify(fc.equation("y = 1 + int(y(s), s=0..t)"), 1 + fc.t)
    (t,) = found.residual.free_symbols
    assert sp.expand(found.residual + t**2 / 2) == 0
    assert "0.19" in found.reason


@pytest.mark.slow
def test_an_integral_inside_another_keeps_its_own_variable():
    found = fc.verify("y = f(t) + int(y(s), s=0..t)", "int((t - s) f(s), s=0..t)")
    (t,) = found.residual.free_symbols
    assert found.residual.replace(sp.Function("f"), sp.Lambda(t, 1)).doit() == t**2 / 2 - 1 - t**3 / 6


@pytest.mark.parametrize(
    ("text", "solution", "cause"),
    [
        ("y' = y", "y + 1", "without y"),
        ("u' = v, v' = u", "exp(t)", "one formula for each of u, v"),
        ("y' = y", "exp(t", "column"),
        ("y' = y, t in [1, 0]", "1", "empty"),
    ],
)
def test_bad_input_is_named(text, solution, cause):
    with pytest.raises(fc.InvalidInput, match=cause):
        fc.verify(text, solution)


def test_the_commands(fctau, tmp_path):
    code, found = fctau("verify", "y' = y, y(0) = 1", "--solution", "1 + t", "--json")
    assert (code, found["verdict"], found["residual"]) == (0, "fails", "-t")
    assert "differ" in found["reason"]
    code, printed = fctau("manufacture", "D^(1/2) y + y^2 = f(t)", "--solution", "1 + t^2")
    (path := tmp_path / "made.txt").write_text(printed)
    assert code == 0
    assert "Verdict: exact" in fctau("verify", "--file", path, "--solution", "1 + t^2")[1]


def test_a_manufactured_right_side():
    equation = fc.manufacture("D^(1/2) y + y^2 = f(t)", "1 + t^2")
    (t,) = equation.relation.rhs.free_symbols
    assert (
        sp.simplify(
            equation.relation.rhs - (1 + t**2) ** 2 - 2 * t ** sp.Rational(3, 2) / sp.gamma(sp.Rational(5, 2))
        )
        == 0
    )
    assert list(map(str, equation.conditions)) == ["y(0) = 1"]


@pytest.mark.parametrize(
    ("text", "solution", "value"),
    [
        ("D^(3/2) y + y = f(t)", "exp(t)", sp.E),
        ("u' = v + f(t), v' = -u v + g(t)", "sin t, t^2", sp.sin(1)),
        ("y' = y(t-1/2) + f(t)", "cos t", sp.cos(1)),
        ("y' = y(t-1/2) + f(t), y(t) = 1 for t <= 0", "cos t", sp.cos(1)),
        ("y'' + y = f(t), y(1) = 1", "t^3", 1),
        ("y(x) = f(x) + int(cos(x-r) y(r), r=1/2..x)", "x^2", 1),
        ("y = f(t) + int(t s y(s), s=0..1)", "exp(t)", sp.E),
        ("y'' + y = f(t)", "abs(t - 1/2)^3", 0.125),
        ("y'' + y = f(t)", "Piecewise((0, t < 1/2), ((t - 1/2)^2, True))", 0.25),
        ("y' + f(t) y = 0", "exp(t^2)", sp.E),
    ],
)
def test_a_manufactured_equation_is_pasted_back_and_solved(text, solution, value):
    found = fc.solve(repr(fc.manufacture(text, solution)), digits=12)
    assert abs((found["u"] if "u'" in text else found)(1) - value) < 1e-11


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y' = y", "needs one function to fill in"),
        ("y = int(f(s) y(s), s=0..t)", "outside all integrals"),
        ("y' = f(t)^2", "not linear"),
        ("y' = f(t), y(0) = 5", "does not fit"),
    ],
)
def test_what_cannot_be_manufactured_is_named(text, cause):
    with pytest.raises(fc.InvalidInput, match=cause):
        fc.manufacture(text, "t")


@pytest.mark.parametrize(
    ("text", "solution"), [("D^(3/2) y = f(t)", "sqrt(t)"), ("y = f(t) + int(y(s), s=0..t)", "1/t")]
)
def test_nothing_is_manufactured_from_an_integral_that_diverges(text, solution):
    with pytest.raises(fc.Unsupported):
        fc.manufacture(text, solution)


@settings(max_examples=8)
@given(
    st.sampled_from(["y", "y'", "D^(1/3) y", "D^(3/2) y"]),
    st.sampled_from(["y^2", "t y(t/2)", "int(y(s)/sqrt(t-s), s=0..t)", "int(s y(s)^2, s=0..t)"]),
    st.lists(st.integers(-3, 3), min_size=3, max_size=3),
)
def test_verify_is_the_converse_of_manufacture(left, term, weights):
    solution = "({}) + ({}) t^2 + ({}) t^(7/3)".format(*weights)
    equation = fc.manufacture(f"{left} + ({term})/10 = f(t)", solution)
    assert fc.verify(equation, solution).verdict == "exact"
    assert fc.verify(equation, f"{solution} + t^3/1000").verdict == "fails"
