import mpmath as mp
import pytest
import sympy as sp
from manufactured import ABEL, REFERENCE_CASES, reference_equation
from oracles import value

import fctau_sym as fc
from fctau_sym import t

R = sp.Rational
WITHOUT_FORMULA = (
    "mixed-kernel",
    "sine-coefficient",
    "abel-two-orders",
    "abel-dense",
    "non-convolution",
    "pantograph",
    "delayed-integral",
)


@pytest.mark.parametrize("case", REFERENCE_CASES, ids=lambda case: case["id"])
def test_closed_forms_have_the_reference_values(case):
    equation = reference_equation(case)
    form = fc.closed_form(equation)
    assert (form is None) == (case["id"] in WITHOUT_FORMULA)
    for point, truth in case["values"].items() if form is not None else ():
        assert abs(value(form, point, equation.variable) - value(truth, 0)) < 1e-30


@pytest.mark.parametrize(
    ("text", "form"),
    [
        (ABEL, sp.exp(sp.pi * t) * sp.erfc(sp.sqrt(sp.pi * t))),
        ("D^(1/2) y = -k y, y(0) = 1", "exp(k**2*t)*erfc(k*sqrt(t))"),
        ("D^(2/3) y = -k y, y(0) = a", "a*MittagLeffler(2/3, 1, -k*t**(2/3))"),
        ("D^(1/2) y = -t y, y(0) = 1", fc.KilbasSaigo(R(1, 2), 3, 2, -(t ** R(3, 2)))),
        ("t y'' + y' + t y = 0, y(0) = 1", sp.besselj(0, t)),
        ("y'' + w^2 y = 0, y(0) = 0, y'(0) = 1", "sin(w*t)/w"),
        ("y'' + y = cos t, y(0) = 0, y'(0) = 0", t * sp.sin(t) / 2),
        ("y'' + y = 0, y(0) = 0, y(1) = 1", sp.sin(t) / sp.sin(1)),
        ("t y'' + (1 - t) y' + 3y = 0, y(0) = 1", sp.laguerre(3, t)),
        ("t y = t^2 + 2∫y, y(1) = 0", 2 * t * sp.log(t)),
        ("∫ y = tan t", 1 + sp.tan(t) ** 2),
    ],
)
def test_closed_forms_are_short(text, form):
    expected = sp.sympify(form, {"t": t, "MittagLeffler": fc.MittagLeffler})
    assert sp.simplify(fc.closed_form(text) - expected) == 0


@pytest.mark.parametrize(
    "text",
    [
        "y'' = -t y, y(0) = 1, y'(0) = 2",
        "D^(3/2) y = t^(1/3) - 2y, y(0) = 1, y'(0) = -1",
        "D^(1/3) y = 1 + sqrt(t) y, y(0) = 2",
        "y' + 2 D^(1/2) y + y = 1, y(0) = 0",
        "y'''' + 2y'' + y = e^t, y(0) = 1, y'(0) = 0, y''(0) = 0, y'''(0) = 1",
        "y''' + y' + y = 0, y(0) = 1, y'(0) = 0, y''(0) = 0",
        "y = sin(t + 1) + ∫ (t-s) e^(2(t-s)) y",
        "t y = t + ∫ (1/2 + s) y",
        "t^(1/2) y = t + ∫ s y/sqrt(t-s)",
        "∫ y/(t-s)^(1/3) = sin t",
        "∫ y/sqrt(t^2 - s^2) = cos t",
        "∫ sqrt(t-s) s y = t^3/(1 + t)",
    ],
)
def test_a_closed_form_agrees_with_the_tau_method(text):
    assert mp.almosteq(
        value(fc.closed_form(text), "3/5", digits=20), fc.solve(text, digits=20).evalf("3/5"), 1e-18
    )


def test_none_found_is_none():
    assert fc.closed_form("y = 1 + ∫ y/((1 + t + s) sqrt(t-s))") is None


def test_the_series_of_abels_equation_and_its_recurrence():
    series = fc.series(ABEL, terms=6)

    def coefficient(p):
        return (-sp.sqrt(sp.pi)) ** (2 * p) / sp.gamma(p + 1)

    assert series - sum(coefficient(R(k, 2)) * t ** R(k, 2) for k in range(6)) == 0
    assert sp.sympify(series) == series.expr
    assert not series.is_complete
    left = series.recurrence.lhs.replace(sp.Function("c"), coefficient)
    assert abs(left.subs(sp.Symbol("p"), R(7, 2)).evalf(30, chop=True)) < 1e-25


@pytest.mark.parametrize(
    ("text", "terms", "expected"),
    [
        ("y = t - ∫ (t-s) y", 3, t - t**3 / 6 + t**5 / 120),
        ("y = e^t + ∫ e^(t-s) y", 3, 1 + 2 * t + 2 * t**2),
        ("y = log(t) + ∫ y", 2, sp.log(t) + t * sp.log(t) - t),
        ("t y = t^2 + 2∫y", 5, 2 * t * sp.log(t) + sp.Symbol("C1") * t),
        ("y' = y, y(1) = e", 3, 1 + t + t**2 / 2),
        ("y(t) = 1 - int(y(s), s=1..t)", 3, 2 - t + (t - 1) ** 2 / 2),
    ],
)
def test_series(text, terms, expected):
    assert sp.expand(fc.series(text, terms).expr - expected) == 0
