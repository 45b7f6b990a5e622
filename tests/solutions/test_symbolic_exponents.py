"""Answers with symbols in exponents are held to the numerical solver, at values that meet their assumptions."""

import random

import mpmath as mp
import pytest
import sympy as sp
from oracles import value

import fctau_sym as fc

R = sp.Rational
a, b, k = sp.symbols("a b k")
WITH_CLOSED_FORM = [
    "D^a y = -k y, y(0) = 1",
    "D^a y = t^b - k y, y(0) = 2",
    "D^a y = k t^b y, y(0) = 1",
    "D^a y = -y, y(1) = 1",
    "y' = t^b y, y(0) = 1",
    "y = 1 + k ∫ y/(t-s)^a",
    "∫ y/(t-s)^a = t^b",
    "∫ y/(t-s)^a = sin t",
    "t y = t^(b+1) + k ∫ y",
    "t^(a+b) y = t^(a+2b) + k/4 ∫ (t-s)^(a-1) s^b y",
]
ON_ONE_LATTICE = ["D^a y = -k y, y(0) = 1", "y = 1 + k ∫ y/(t-s)^a", "y = t^a + ∫ (t-s)^(a-1) (1 + k s^a) y"]


def some_values(text):
    pick = random.Random(text).choice
    return {
        a: pick([R(1, 2), R(1, 3), R(3, 4)]),
        b: pick([1, R(3, 2), R(4, 5)]),
        k: pick([R(1, 4), R(-2, 3)]),
    }


@pytest.mark.parametrize("text", WITH_CLOSED_FORM)
def test_a_closed_form_with_symbols_has_the_solvers_values(text):
    values = some_values(text)
    truth = fc.solve(fc.equation(text, parameters=values), digits=20).evalf("3/5")
    assert mp.almosteq(value(fc.closed_form(text).subs(values), "3/5", digits=22), truth, 1e-18)


@pytest.mark.parametrize(
    "text", ["y = 1 + k ∫ y/(t-s)^a", "D^a y + D^(a/3) y = t^b - y, y(0) = 1", "y = e^t + ∫ (t-s)^(a-1) y"]
)
def test_a_series_with_symbols_has_the_solvers_values_near_the_left_end(text):
    values, near = some_values(text) | {a: R(1, 2)}, R(1, 10**12)
    truth = fc.solve(fc.equation(text, parameters=values), digits=30).evalf(near)
    assert mp.almosteq(value(fc.series(text, 12).expr.subs(values), near), truth, 1e-16)


@pytest.mark.parametrize("order", [R(1, 2), R(2, 3), R(3, 7)])
@pytest.mark.parametrize("text", ON_ONE_LATTICE)
def test_values_may_be_given_before_or_after_solving(text, order):
    values, general = {a: order, k: R(2, 5)}, fc.solve(text, degree=3)
    special = fc.solve(fc.equation(text, parameters=values), degree=3, alpha=general.alpha.subs(values))
    assert mp.almosteq(value(general.expr.subs(values), "3/5"), special.evalf("3/5", 35), 1e-30)


def test_fc_polynomials_and_derivations_keep_the_symbol():
    text, values = ON_ONE_LATTICE[1], {a: R(1, 2), k: 1}
    special = fc.canonical(fc.equation(text, parameters=values), 3).psi
    assert sp.simplify(fc.canonical(text, 3).psi.subs(values) - special) == 0
    assert fc.derive(text, 2)["residual"] == 0


@pytest.mark.parametrize(
    ("text", "assumptions"),
    [
        ("D^a y = -k y, y(0) = 1", ("0 < a <= 1",)),
        ("D^a y = -k y, y(0) = 1, y'(0) = 0", ("1 < a <= 2",)),
        ("∫ y/(t-s)^a = t^b", ("0 < a < 1", "0 < a + b")),
        ("D^a y + D^b y = -y, y(0) = 1", ("0 < a <= 1", "0 < b <= 1", "b < a")),
        ("y' = t^b, y(0) = 1", ("-1 < b",)),
        ("y'' = t^b y, y(0) = 1, y'(0) = 0", ("-1 < b",)),
        ("D^(2a) y + D^a y = 1, y(0) = 0", ("0 < a <= 1/2",)),
        ("y' = k y, y(0) = 1", ()),
    ],
)
def test_an_answer_lists_its_assumptions(text, assumptions):
    assert fc.series(text, 2).assumptions == assumptions


@pytest.mark.parametrize("text", ["D^a y + D^b y = -y, y(0) = 1", "D^a y = t - y, y(0) = 1"])
def test_a_lattice_that_depends_on_how_symbols_compare_asks_for_values(text):
    with pytest.raises(fc.Unsupported, match="depends on a"):
        fc.solve(text, degree=3)


def test_the_papers_equation_has_its_indicial_function_with_beta_and_gamma_as_symbols():
    diagnosis = fc.check(fc.ThirdKind("b", "a", 1, "k"))
    assert sp.simplify(diagnosis.indicial(2) - (1 - k * sp.beta(a, 3 - a + b))) == 0
    assert (diagnosis.beta, diagnosis.gamma, diagnosis.H00) == (b, a, k)
    image = fc.check("t^b y = t^b + ∫ (t-s)^(a-1) s^(b-a) (k + s) y").action(2)
    expected = fc.t**2 * (1 - k * sp.beta(a, 3 - a + b) - fc.t * sp.beta(a, 4 - a + b))
    assert sp.simplify(image - expected) == 0


def test_closed_forms_are_written_as_a_person_would():
    assert fc.closed_form("y'' = y, y(0) = 1, y'(0) = 0") == sp.cosh(fc.t)
    cubic = fc.closed_form("y''' + y' + y = 0, y(0) = 1, y'(0) = 0, y''(0) = 0")
    assert isinstance(cubic, sp.RootSum)
    truth = mp.odefun(lambda _, v: [v[1], v[2], -v[1] - v[0]], 0, [1, 0, 0], tol=1e-20)(0.5)[0]
    assert mp.almosteq(value(cubic, "1/2", digits=25), truth, 1e-18)


def test_a_solution_that_is_not_unique_is_shown_with_its_constants():
    with pytest.raises(fc.NotUnique, match=r"y\(t\) = C1\*cosh\(t\), for any C1"):
        fc.solve("y' = int(y(s), s=0..t)")


@pytest.mark.parametrize("data", ["besselj(a, t)", "exp(t^a)", "1/(1 + t^a)"])
def test_a_symbolic_power_inside_a_function_is_refused(data):
    with pytest.raises(fc.Unsupported, match="give a value"):
        fc.series(f"y = {data} + ∫ y")
