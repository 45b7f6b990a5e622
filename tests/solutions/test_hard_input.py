"""Equations on which a shortcut gives a wrong answer. Each right value comes from mpmath or from a formula."""

import mpmath as mp
import pytest
import sympy as sp
from oracles import as_function, residual, value

import fctau_sym as fc


@pytest.mark.parametrize(
    "text",
    [
        "y' = 400 (3t^2 - 1) y, y(0) = 1",
        "y = 1 + 1200∫ (3s^2 - 1) y",
    ],
)
def test_a_solution_that_falls_far_and_rises_again_comes_back_to_one(text):
    assert mp.almosteq(fc.solve(text, digits=8).evalf(1), 1, 1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "t^(1/3) e^(-t) y = t^(1/3) + (1/8 + t/3) ∫ y/(t-s)^(2/3), t in [0, 2]",
        "y' = 10^7 (3t^2 - 1) y, y(0) = 1",
        "y' = (40000 (3t^2 - 1) + 10^5 I) y, y(0) = 1",
        "y'' - 80000 (3t^2 - 1) y' + 10^10 y = 0, y(0) = 1, y'(0) = 0",
    ],
)
@pytest.mark.numerical
def test_an_amplification_out_of_reach_is_named(text):
    with pytest.raises(fc.Inaccurate, match="amplify"):
        fc.solve(text)


def test_a_low_degree_does_not_claim_a_small_error_where_residuals_are_amplified():
    solution = fc.solve("y' = 900 (3t^2 - 1) y, y(0) = 1", degree=200)
    assert solution.error.kind == "proved"
    assert solution.error.bound >= abs(solution.evalf(1) - 1) > 0.5


@pytest.mark.parametrize(
    "data",
    ["abs(1 + sqrt(t-2))", "sqrt(-1 - (-1)^(1/3) t)", "log(-1 - asin(2) t)", "abs(t - 3 + log(-1 - t))"],
)
def test_complex_data_without_an_i_is_not_taken_for_real(data):
    equation = fc.equation(f"y(t) = {data}")
    with pytest.raises(fc.Unsupported, match="complex function" if "abs" in data else "complex argument"):
        fc.solve(equation)


@pytest.mark.parametrize(
    "data", ["1/(-1 - (-1)^(1/3) t)", "1 + I (t - EulerGamma)", "cos(asin(2) + t)", "sqrt(t - 2)"]
)
def test_complex_data_keeps_its_imaginary_part(data):
    equation = fc.equation(f"y(t) = {data}")
    assert mp.almosteq(fc.solve(equation).evalf("1/2"), value(equation.right, "1/2"), 1e-14)


@pytest.mark.parametrize(
    "kernel",
    [
        "sin(t s)/s",
        "(e^t - e^s)/(t - s)",
        "(1 - cos(t s))/s^2",
        "(t^3 - s^3)/(t - s)",
        "(sin t - sin s)/(t - s)^(3/2)",
        "log(1 + t s/4)/(t s)",
        "1/sqrt(e^t - e^s)",
        "sin(s (t - s))/(s (t - s))",
    ],
)
def test_a_removable_singularity_of_a_kernel_is_removed(kernel):
    solution = fc.solve(f"y(t) = 1 + int(({kernel}) y(s), s=0..t)", digits=16)
    assert solution.error.kind == "proved"
    function, k = (
        as_function(solution, 16),
        sp.lambdify((fc.t, fc.s), -solution.equation.terms[1].factor, "mpmath"),
    )
    if not solution.equation.terms[1].is_integral:
        k = sp.lambdify((fc.t, fc.s), -solution.equation.terms[0].factor, "mpmath")
    x = mp.mpf(7) / 10
    nodes = mp.calculus.quadrature.GaussLegendre(mp.mp).get_nodes(0, mp.pi / 2, 4, 150)
    integral = mp.fsum(
        w * x * mp.sin(2 * a) * k(x, x * mp.sin(a) ** 2) * function(x * mp.sin(a) ** 2) for a, w in nodes
    )
    assert abs(function(x) - 1 - integral) < 1e-13


def test_the_moments_of_a_kernel_with_a_removable_singularity_converge():
    solution = fc.solve("y = 1 + ∫ (1 - cos s)/s^2 y", degree=1)
    moments = {
        x: x.as_sum(20, method="midpoint") for x in solution.expr.atoms(sp.Integral) if len(x.limits) == 1
    }
    assert abs(value(solution.expr.xreplace(moments), "1/2", digits=8) - solution.evalf("1/2")) < 1e-3


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        (
            "y' = -200 y + 1/(1+t), y(1) = 1",
            lambda: mp.exp(100) - mp.quad(lambda x: mp.exp(200 * x - 100) / (1 + x), mp.linspace(0.5, 1, 9)),
        ),
        ("y' = exp(-10^4 (t-0.4)^2), y(0) = 0", lambda: mp.sqrt(mp.pi) / 200 * (mp.erf(10) + mp.erf(40))),
        ("y'' + y = 0, y(0) = 0, y(pi + 10^-70) = 1", lambda: -mp.sin(0.5) * mp.mpf(10) ** 70),
    ],
)
def test_what_is_small_is_not_zero(text, truth):
    assert mp.almosteq(fc.solve(text).evalf("1/2"), truth(), 1e-14)


def test_zeros_of_the_indicial_function_count_once_whatever_the_coefficients():
    assert fc.check("t y''' + sqrt(2) y'' = 1").zeros == (0, 2 - sp.sqrt(2), 1)
    solution = fc.solve("t y''' + sqrt(2) y'' = 1, y(0) = 0, y(1) = 1, y(2) = 0")
    p = 2 - mp.sqrt(2)
    a, b = mp.lu_solve([[1, 1], [2, 2**p]], [1 - 1 / mp.sqrt(8), -mp.sqrt(2)])
    assert mp.almosteq(solution.evalf("1/2"), 1 / mp.sqrt(128) + a / 2 + b / 2**p, 1e-14)


def test_a_resonance_is_seen_in_any_spelling():
    solution = fc.solve("t y' - (1 + sqrt(2)) y = t^sqrt(3 + 2 sqrt(2)), y(1) = 0")
    assert mp.almosteq(solution.evalf("1/2"), mp.log(0.5) / 2 ** (1 + mp.sqrt(2)), 1e-14)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("y' = y'(t/4)/2 + 1/sqrt(t), y(0) = 0", "not-unique"),
        ("y' = y'(t/4)/2 + t^(-1/4), y(0) = 0", "unique"),
        ("y = 1 + 2 y(t/2)", "not-unique"),
        ("y'' + y = 1/(1+t), y(0) = 0, y(pi) = 1", "no-solution"),
        ("y' = y, y(0) = 1, y(1) = e + 10^-200", "no-solution"),
        ("y' = -1/t^2, y(1) = 1", "unknown"),
        ("y = 1/t + ∫ s y", "unknown"),
        ("∫ y = a + t", "unknown"),
        ("y = 1 + ∫ sin(t sqrt(s))/s y", "unknown"),
        ("y = 1 + ∫ y/s", "no-solution"),
        ("y' = (2t - 1) y, y(0) = y(1) + 1", "unknown"),
    ],
)
def test_a_verdict_is_given_only_where_it_is_established(text, verdict):
    assert fc.check(text).verdict == verdict


@pytest.mark.parametrize(
    "text",
    [
        "y' = a y, y(0) = 1, y(1) = 2",
        "y'' + y = 0, y(0) = 0, y(pi) = b",
        "y' = y, y(0) = a, y(0) = b",
    ],
)
@pytest.mark.parametrize("call", [fc.closed_form, fc.series, lambda text: fc.solve(text, degree=4)])
def test_conditions_are_checked_also_with_symbols(text, call):
    with pytest.raises(fc.Unsupported, match="special values"):
        call(text)


def test_a_symbolic_condition_too_many_may_hold():
    solution = fc.solve("y' = a y, y(0) = 1, y(1) = e^a", degree=3)
    assert "one too many, but it holds." in solution.warnings[0]


BESSEL = "t y'' + y' + t y = 0, y(1) = besselj(0,1), y(2) = besselj(0,2)"


def test_a_weight_that_may_be_zero_gives_no_infinite_value():
    solution = fc.solve(BESSEL)
    with pytest.raises(fc.Unsupported, match="whether the solution is bounded"):
        solution.evalf(0)
    assert mp.almosteq(solution.evalf("10^-300"), 1, 1e-15)


def test_digits_near_an_unbounded_solution_are_right():
    solution = fc.solve("t y'' + 4y' + t y = 0, y(1) = sin 1 - cos 1, y(2) = (sin 2 - 2cos 2)/8")
    assert mp.almosteq(solution.evalf("10^-20"), mp.mpf(1) / 3, 1e-15)
    assert solution(1e-9) == pytest.approx(1 / 3, rel=1e-15)


def test_a_weight_that_is_not_zero_gives_the_infinite_value():
    assert fc.solve("t y'' + y' + t y = 0, y(1) = 1, y(2) = 1").evalf(0) == -mp.inf


def test_a_delayed_derivative_with_unbounded_data():
    solution = fc.solve("y' = y'(t/4)/2 + t^(-1/4), y(0) = 0", digits=25)
    with mp.workdps(20):
        assert abs(residual(solution.equation, as_function(solution, 20), "7/10")) < 1e-8


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("y = 1 + int(y''(s), s=0..t), y'(0) = 1", lambda x: mp.exp(x)),
        ("y = t^2 + int(y''(s), s=0..t), y'(0) = 1", lambda x: (1 + x) ** 2 - mp.exp(x)),
        ("y' = 1 + int(y'''(s), s=0..t), y(0) = 1, y''(0) = 1", lambda x: mp.exp(x)),
    ],
)
def test_an_integral_of_a_derivative_holds_a_condition_of_its_own(text, truth):
    assert mp.almosteq(fc.solve(text).evalf("1/2"), truth(mp.mpf(0.5)), 1e-14)
    assert mp.almosteq(value(fc.closed_form(text), "1/2"), truth(mp.mpf(0.5)), 1e-30)
    assert fc.check(text.rsplit(", y", 1)[0]).verdict == "not-unique"


@pytest.mark.parametrize(
    "text",
    [
        "y = 1 + int(y(s)/s, s=t/2..t)",
        "y = int(1/s, s=t/2..t) - int(1/s, s=t/3..t)",
        "y = 1 + int((y(s) - y(s/2))/s, s=0..t)",
        "y = 1 + t + int((y(s) - 1)/(2s), s=0..t)",
        "t y' = -y, y(1) = 1",
        "t y = int(y(s)/2, s=0..t), y(1) = 1",
        "t^2 y'' + t y' - y = 0, y(1) = 1, y'(1) = 0",
    ],
)
def test_an_equation_with_a_solution_out_of_reach_is_not_said_to_have_none(text):
    with pytest.raises(fc.Unsupported):
        fc.solve(text)


def test_the_papers_form_takes_symbols_with_a_condition():
    equation = fc.ThirdKind(1, 1, "a t^2", 2, "y(1) = 0")
    assert sp.expand(fc.closed_form(equation) - 3 * sp.Symbol("a") * (fc.t**2 - fc.t)) == 0


def test_a_hypergeometric_polynomial_has_no_branch_point():
    assert mp.almosteq(fc.solve("y = hyper((-2, 2), (3,), t)").evalf(1), mp.mpf(1) / 6, 1e-15)


def test_a_complex_power_that_vanishes_at_the_left_end_has_the_value_zero_there():
    assert fc.solve("y = t^(1+I) + ∫y", digits=10).evalf(0) == 0


def test_a_series_multiplies_as_its_sum():
    assert 2 * fc.series("y' = y, y(0) = 1", 2) == 2 + 2 * fc.t
