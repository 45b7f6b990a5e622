"""A name with two meanings: answers, also as text, against integrals done by hand or by quadrature."""

import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc

R = sp.Rational


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("y(t) = t + int(t y(t), t=0..1)", lambda t: t + R(2, 3)),
        (r"f(x) = x^2 + x \int_0^1 f(x) dx", lambda x: x**2 + 2 * x / 3),
        (r"y(x) = exp(x) + \int_0^1 x y(x) dx", lambda x: sp.exp(x) + 2),
        ("y(t) = t + int(y(t), t=1..3)/4", lambda t: t + 2),
        ("u(x) = 1 + int(log(x t) u(t), t=0..1)", lambda x: 1 + sp.log(x) / 2),
    ],
)
def test_closed_forms(text, truth):
    equation = fc.equation(text)
    assert sp.expand(fc.closed_form(equation) - truth(equation.variable)) == 0


def test_verdicts_and_series_where_the_integral_reuses_the_variable():
    assert fc.check("y(t) = t - 1/2 + int(y(t), t=0..1)").verdict == "not-unique"
    assert fc.check("y(t) = 1 + 2 t int(y(t), t=0..1)").verdict == "no-solution"
    assert fc.check("y(t) = 1 + k t int(y(t), t=0..1)").eigenvalues == (2,)
    assert fc.series("y(t) = t + int(t y(t), t=0..1)", 3).expr == fc.t + R(2, 3)


@pytest.mark.parametrize(
    ("text", "values", "truth"),
    [
        ("y'' = f(t) + int(y(s), s=0..1), y(0) = 0, y'(0) = 0", {"t": R(1, 2)}, R(3, 20)),
        ("y'' = f(t) + int(y(s), s=1..2), y(1) = 0, y'(1) = 0", {"t": R(3, 2)}, R(3, 20)),
        ("y' = s y + f(t), y(0) = r", {"t": 1, "s": 2, "r": 3}, R(7, 2) * sp.exp(2) - R(1, 2)),
        (
            "u(x) = f(x) + s int(u(t), t=0..x) + int(u(t), t=0..1)",
            {"x": 0, "s": 2},
            2 / (3 - sp.exp(2)),
        ),
    ],
)
def test_a_formula_read_back_from_its_text_with_f_as_one(text, values, truth):
    read = sp.sympify(str(fc.closed_form(text))).replace(sp.Function("f"), lambda _: sp.S.One)
    value = read.subs({sp.Symbol(name): x for name, x in values.items()}).doit()
    assert abs(sp.N(value - truth, 20)) < 1e-15


def by_quadrature(formula):
    """The value of a formula without free symbols; each integral binds its variable as its text says."""
    if not isinstance(formula, sp.Integral):
        return formula.func(*map(by_quadrature, formula.args)) if formula.has(sp.Integral) else formula
    *inner, (variable, *ends) = formula.limits
    body = sp.Integral(formula.function, *inner) if inner else formula.function
    value = mp.quad(
        lambda x: by_quadrature(body.subs(variable, x)).n(), ends, method="gauss-legendre", maxdegree=2
    )
    return sp.Float(value)


@pytest.mark.slow
def test_nested_integrals_of_given_data_keep_their_own_variables():
    read = sp.sympify(str(fc.closed_form("y = 1/(1+t) + int(y(s), s=0..t) + int(y(s), s=0..1)")))
    with mp.workdps(15):
        # The integral c of y meets c = int(exp(1 - s) (1/(1 + s) + c), s=0..1).
        c = mp.quad(lambda s: mp.exp(1 - s) / (1 + s), [0, 1]) / (2 - mp.e)
        assert abs(by_quadrature(read.subs("t", 0)) - (1 + c)) < 1e-7


@pytest.mark.slow
def test_a_formula_too_large_to_build_leaves_the_verdict_to_the_proof():
    text = "2y + int(sin(s + t) y'(s), s=1..2) + int((s + t) y'(s), s=3/2..2) = cos(2t)"
    assert fc.check(text).verdict == "unique"


def test_a_sum_over_roots_is_not_called_divergent():
    assert fc.closed_form("y' = 1 + y + int(abs(t-s) y(s), s=0..1), y(0) = 1") is None


@pytest.mark.parametrize(
    "text",
    [
        r"y(t) = 1 + \int_0^t \int_0^s y(t) dt ds",
        "y(t) = 1 + int(int(y(s), s=0..s), s=0..t)",
        "int(int(y(t), t=0..s), s=0..t) = cosh(t) - 1",
    ],
)
def test_a_repeated_integral_may_reuse_a_name(text):
    assert abs(fc.solve(text).evalf(1) - mp.cosh(1)) < 1e-14


def test_a_parameter_named_s_stays_free_in_a_backward_formula():
    read = sp.sympify(str(fc.closed_form("y'(x) = exp(s x^2) + int(y(t), t=x..1), y(0) = 0")))
    assert abs(by_quadrature(read.subs({"s": sp.Rational(1, 2), "x": 0}))) < 1e-6
    assert abs(by_quadrature(read.subs({"s": sp.Rational(1, 2), "x": 1}))) > 1


def test_a_derivative_of_a_general_function_on_a_range_away_from_zero():
    equation = fc.equation("y(x) = f'(x) + int(t y(t), t=1..2) + int(y(t), t=1..x)")
    x = equation.variable
    y = fc.closed_form(equation).replace(sp.Function("f"), lambda z: z**2).doit()
    y = sp.lambdify(x, y, "mpmath")
    residual = y(1.5) - 3 - mp.quad(lambda t: t * y(t), [1, 2]) - mp.quad(y, [1, 1.5])
    assert abs(residual) < 1e-10


def test_a_series_with_fredholm_terms_claims_no_recurrence():
    assert fc.series("y(x) = 1 + int(x t y(t), t=0..1)").recurrence is None


@pytest.mark.parametrize(
    "text",
    [
        r"\Sigma(R) = 2\int_R^1 \frac{\rho(r) r\,dr}{\sqrt{r^2-R^2}}, \Sigma(R) = 1-R^2",
        r"2\int_b^1 \frac{n(r) r\,dr}{\sqrt{r^2-b^2}} = 1-b^2",
        r"2\int_y^{r_0} \frac{n(r) r\,dr}{\sqrt{r^2-y^2}} = 1-y^2, r_0 = 1",
    ],
)
def test_the_abel_transform_in_a_physicists_letters(text):
    assert abs(fc.solve(text).evalf("3/5") - 8 / (5 * mp.pi)) < 1e-14


@pytest.mark.slow
def test_a_backward_kernel_with_reciprocals():
    """In u = 1/x - 1/2 this is Abel's equation for y x**2."""
    value = fc.solve("int(y(t)/sqrt(1/x - 1/t), t=x..2) = 1, x in [1, 2]").evalf("3/2")
    assert abs(value - 4 * mp.sqrt(6) / (9 * mp.pi)) < 1e-14


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("y(t) = 1 + int(y(s)/(I s - 1 - I), s=0..t), t in [0, 2]", mp.exp(-mp.pi / 2)),
        ("y(t) = 1 + int(y(s)/(I s - 1), s=-2..t), t in [-2, 2]", mp.exp(-2 * mp.atan(2))),
    ],
)
def test_a_complex_formula_stays_off_the_logarithms_cut(text, truth):
    equation = fc.equation(text)
    assert abs(complex(fc.closed_form(equation).subs(equation.variable, 2).n(8)) - truth) < 1e-6
