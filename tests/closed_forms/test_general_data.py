"""Formulas for a general right side, held to solutions that are chosen first."""

import random

import mpmath
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.closed_forms.integration import antiderivative, from_zero
from fctau_sym.solutions.closed_form import formula_of
from fctau_sym.solutions.general_data import holds

f, k = sp.Function("f"), sp.Symbol("k")
POINT = sp.Rational(3, 4)


def value_for(formula, data, values=None):
    """With s = t sin² θ, quadrature meets no singular end."""
    given = formula.subs(values or {}).replace(f, sp.Lambda(t, data)).doit(integrals=False)
    given = given.replace(lambda x: isinstance(x, (sp.Derivative, sp.Subs)), lambda x: x.doit())

    def quadrature(integral):
        integrand = sp.lambdify(s, integral.function.subs(t, POINT), "mpmath")
        with mpmath.workdps(40):
            return mpmath.quad(
                lambda x: integrand(0.75 * mpmath.sin(x) ** 2) * 0.75 * mpmath.sin(2 * x),
                [0, mpmath.pi / 2],
                method="gauss-legendre",
                maxdegree=4,
            )

    return float(
        given.xreplace({x: sp.Float(quadrature(x), 30) for x in given.atoms(sp.Integral)}).subs(t, POINT)
    )


@pytest.mark.parametrize(
    ("local", "kernel"),
    [
        (1, t - s),
        (2, t * s),
        (1 + t, -1),
        (1, 1 / sp.sqrt(t - s)),
        (t, sp.Rational(1, 2)),
        (t**2, 6 * t - 2 * s),
        (0, 1 / sp.sqrt(t - s)),
        (0, sp.sqrt(t - s)),
        (0, 1 + t + s),
        (0, t**2 - s**2),
        (0, 1 + t - s),
    ],
)
def test_the_formula_gives_back_the_solution_that_made_the_right_side(local, kernel):
    generator = random.Random(str(kernel))
    solution = sum(generator.randint(1, 9) * t**n for n in range(3))
    y, u = sp.Function("y"), sp.Symbol("u", positive=True)
    integrand = sp.expand((kernel * solution.subs(t, s)).subs(s, t - u))
    data = sp.expand(local * solution + sp.integrate(integrand, (u, 0, t)))
    formula = fc.closed_form(sp.Eq(local * y(t) + sp.Integral(kernel * y(s), (s, 0, t)), f(t)))
    assert value_for(formula, data) == pytest.approx(float(solution.subs(t, POINT)), rel=1e-9)


@pytest.mark.parametrize(
    ("equation", "data", "solution"),
    [
        ("y'' + y = f(t), y(0) = 1, y'(0) = 1", 2 * sp.exp(t), sp.exp(t)),
        ("y' + t y = f(t), y(0) = 1", t + 1 + t**2, 1 + t),
        ("y' = f(t) - int(y(s), s=0..t), y(0) = 1", t, sp.S.One),
        ("y'' = t y + f(t), y(0) = 0, y'(0) = 0", 2 - t**3, t**2),
        ("D^(1/2) y + y = f(t), y(0) = 1", 2 * sp.sqrt(t / sp.pi) + 1 + t, 1 + t),
        ("int(y(s)/sqrt(t^2 - s^2), s=0..t) = f(t)", sp.pi / 2 + t, 1 + t),
        ("int(besselj(0, t - s)*y(s), s=0..t) = f(t)", sp.sin(t), sp.besselj(0, t)),
    ],
)
def test_a_known_pair_meets_the_formula(equation, data, solution):
    assert value_for(fc.closed_form(equation), data) == pytest.approx(float(solution.subs(t, POINT)))


def test_abels_formula_keeps_its_exponent_a_symbol():
    formula = formula_of(fc.equation("int(y(s)/(t-s)^a, s=0..t) = f(t)"))
    assert formula.assumptions == ("0 < a < 1",)
    assert value_for(formula.expr, 4 * t ** sp.Rational(3, 2) / 3, {"a": sp.S.Half}) == pytest.approx(0.75)


def test_the_first_kind_lists_the_values_that_must_vanish():
    formula = formula_of(fc.equation("int(sin(k*(t-s))*y(s), s=0..t) = f(t)"))
    assert formula == (k * f(t) + f(t).diff(t, 2) / k, ("k != 0", "f(0) = 0", "f'(0) = 0"))


def test_integrals_start_at_the_left_end_in_the_users_variables():
    x = sp.Symbol("x", positive=True)
    formula = fc.closed_form("y(x) = f(x) + int(y(t), t=1..x)")
    assert formula == f(x) + sp.Integral(f(t) * sp.exp(x - t), (t, 1, x))


def test_the_guard_refuses_a_wrong_formula_in_a_general_function():
    equation = fc.equation("y = f(t) + int(y(s), s=0..t)")
    for rate, is_right in ((1, True), (2, False)):
        form = f(t) + sp.Integral(sp.exp(rate * (t - s)) * f(s), (s, 0, t))
        assert holds(equation, form, (), {}) is is_right


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("y = f(t) + k*int(y(s), s=0..t)", k * sp.exp(k * (t - s))),
        ("2 y = 1 + int(y(s), s=0..t)", sp.exp((t - s) / 2) / 2),
        ("int((t - s)*y(s), s=0..t) + f(t) = y", sp.sinh(t - s)),
        ("t y = t + int(y(s), s=0..t)/2", 1 / (2 * sp.sqrt(t * s))),
        ("y'' + y = f(t)", sp.sin(t - s)),
        ("y'' = -y", sp.sin(t - s)),
    ],
)
def test_the_resolvent_is_the_textbook_one(equation, expected):
    assert sp.simplify(fc.resolvent(equation) - expected) == 0


@pytest.mark.parametrize(
    "equation",
    ["y = 1 + y(t/2)/2", "int(y(s), s=0..t) = f(t)", "t y = t + 2*int(y(s), s=0..t)"],
)
def test_there_is_no_resolvent_where_the_formula_does_not_hold(equation):
    assert fc.resolvent(equation) is None


def test_the_general_solution_has_the_constants_that_stay_free():
    c1 = sp.Symbol("C1")
    assert fc.closed_form("y' = int(y(s), s=0..t)", general=True) == c1 * sp.cosh(t)
    assert fc.closed_form("y'' + y = 0, y(0) = 0, y(pi) = 0", general=True) == c1 * sp.sin(t)
    with pytest.raises(fc.NotUnique, match=r"C1\*cosh\(t\), for any C1"):
        fc.closed_form("y' = int(y(s), s=0..t)")


@pytest.mark.parametrize(
    "equation", ["y'' + y = f(t), y(0) = 0, y(pi) = 0", "y = f(t) + int(y(s), s=0..t), y(0) = 1"]
)
def test_conditions_that_restrict_the_general_function_get_no_verdict(equation):
    with pytest.raises(fc.Unsupported, match="for every f"):
        fc.closed_form(equation)


@pytest.mark.parametrize("call", [fc.solve, fc.series])
def test_numbers_and_series_take_no_general_function(call):
    with pytest.raises(fc.InvalidInput, match="'f' is not known; give its formula"):
        call("y = f(t) + int(y(s), s=0..t)")


def test_a_general_coefficient_is_refused():
    with pytest.raises(fc.InvalidInput, match="Only a term without y"):
        fc.equation("y' = f(t)*y, y(0) = 1")


def test_the_unknown_can_be_named():
    assert fc.closed_form(fc.equation("u(t) = v'(t)", unknown="u")) == sp.Function("v")(t).diff(t)
    with pytest.raises(fc.InvalidInput, match="The unknown w does not occur"):
        fc.equation("y' = y", unknown="w")


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("y = 1 + int(cos(u), u=0..t) + int(y(s), s=0..t)", (3 * sp.exp(t) + sp.sin(t) - sp.cos(t)) / 2),
        ("y' + y = 1 + 2t + t*(1 + 2t)*int(exp(s*(t - s))*y(s), s=0..t), y(0) = 1", sp.exp(t**2)),
        (
            "int((1 + t + s)*y(s)/sqrt(t-s), s=0..t) = 2*t*atanh(sqrt(t/(t + 1)))/sqrt(t + 1) + 2*sqrt(t)",
            1 / (1 + t),
        ),
        ("y = exp(t^2) + int(exp(t^2 - s^2)*y(s), s=0..t)", sp.exp(t**2 + t)),
        ("y = tan(t) + int(y(s), s=0..t)", sp.tan(t) + sp.Integral(sp.exp(t - s) * sp.tan(s), (s, 0, t))),
    ],
)
def test_a_given_right_side_takes_the_same_routes(equation, expected):
    assert fc.closed_form(equation) == expected


def test_a_guess_that_only_starts_like_the_solution_is_not_returned():
    form = fc.closed_form("y' = 2t*y + t^12*y(t/2), y(0) = 1")
    assert form is None


@pytest.mark.parametrize(
    "function", [s**2 * sp.cos(3 * s), s * sp.exp(s**2), 1 / (1 + s**2), 1 / (2 - s), sp.sqrt(1 + s), s**k]
)
def test_a_quick_antiderivative_differentiates_back(function):
    assert sp.simplify(antiderivative(function).diff(s) - function) == 0


def test_a_divergent_integral_is_not_given_a_value():
    assert from_zero(1 / s**2).has(sp.Integral)


@pytest.mark.parametrize("rational", [t + s**2, s / (1 + s), 1 / (2 + t - s)])
def test_a_rational_function_under_abels_kernel_is_integrated(rational):
    integrand = rational / sp.sqrt(t - s)
    expected = value_for(sp.Integral(integrand, (s, 0, t)), t)
    assert not from_zero(integrand).has(sp.Integral)
    assert float(from_zero(integrand).subs(t, POINT)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "assumption"),
    [
        ("int((t^m - s^m) y(s), s=0..t) = f(t)", "m < 2"),
        ("y(t) = f(t) + k int(t^a s^b y(s), s=0..t)", "-1 < b"),
        ("y' = f(t) + t^b, y(0) = 0", "-1 < b"),
        ("y = t^b f(t) + int(y(s)/t, s=0..t)/2", "-1 < b - 1/2"),
        ("D^a y = f(t) + t^(-b), y(0) = 1", "b < a"),
        ("int((A t + B s) y(s), s=0..t) = f(t)", "A + B != 0"),
    ],
)
def test_a_formula_says_where_it_would_fail(text, assumption):
    assert assumption in fc.assumptions(text)


@pytest.mark.parametrize("coefficient", ["2 - t", "t - 2"])
def test_the_sign_of_a_resolvent_follows_the_value_of_the_leading_coefficient(coefficient):
    assert sp.simplify(fc.resolvent(f"({coefficient}) y' = f(t), y(0) = 0") - 1 / (2 - fc.s)) == 0


def test_f_of_a_multiple_is_no_product():
    form = fc.closed_form("y(t) = f(2t) + int(y(s), s=0..t)")
    assert (
        sp.simplify(form.replace(sp.Function("f"), sp.exp).doit() - 2 * sp.exp(2 * fc.t) + sp.exp(fc.t)) == 0
    )


def test_a_condition_that_is_not_linear_in_f_gives_no_formula():
    assert fc.closed_form("int(y(s), s=0..t) = f(t) g(t)") is None


@pytest.mark.parametrize("text", ["t y = t^a + a ∫ y", "y = 1 + a int(t^(-a) s^(a-1) y(s), s=0..t)"])
def test_a_resonance_for_every_value_is_named(text):
    with pytest.raises(fc.Unsupported, match="for all values"):
        fc.closed_form(text)
