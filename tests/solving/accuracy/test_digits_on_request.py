import flint
import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from manufactured import ABEL, REFERENCE_CASES, reference_equation
from oracles import as_function, residual, value

import fctau_sym as fc
from fctau_sym import t
from fctau_sym.output.studies.paper import EXAMPLES

R = sp.Rational
EXACTLY_SOLVED = (
    "vanishing-pivot",
    "irrational-exponent",
    "decaying-memory",
    "unknown-reflected",
    "tautochrone",
    "abel-transform",
    "zero-on-diagonal",
    "third-kind-ide",
    "resonance",
)


def abel(x):
    return mp.exp(mp.pi * x) * mp.erfc(mp.sqrt(mp.pi * x))


@pytest.mark.parametrize("case", REFERENCE_CASES, ids=lambda case: case["id"])
def test_reference_values_are_met_with_a_proof(case):
    solution = fc.solve(reference_equation(case), digits=30)
    assert solution.error.kind == ("exact" if case["id"] in EXACTLY_SOLVED else "proved")
    for point, truth in case["values"].items():
        assert abs(solution.evalf(point) - value(truth, 0)) <= 1e-30 * abs(value(truth, 0))


@pytest.mark.parametrize(
    ("number", "alpha", "degree"), [(2, R(1, 12), 39), (3, R(1, 2), 5), (4, R(1, 10), 18)]
)
def test_the_right_lattice_makes_the_examples_exact(number, alpha, degree):
    solution = fc.solve(EXAMPLES[number].equation)
    assert (solution.expr, solution.error.kind) == (t ** (alpha * degree), "exact")
    assert (solution.alpha, solution.degree) == (alpha, degree)


@pytest.mark.parametrize(
    "text",
    [
        "t y = t^2 + 2∫ e^(t-s) y, y(1) = 3",
        "y = sqrt(t) log(t)^2 e^t + ∫ (1+s) y",
        "sqrt(t) y = sqrt(t) (1 + t) + ∫ y/sqrt(t-s), y(1) = 1",
        "t^3 y = t^3 - 300∫ (t-s)^2 (1 + s) y, y(1) = 1, y(1/2) = 0",
        "y = 1 + tan(t) + ∫ exp(-sqrt(t-s)) y",
        "y = (1 - cos t)/t^2 + ∫ sin(t-s)/(t-s) y",
        "y = abs(t - 4) + ∫ y/(1 + t - s), t in [0, 3]",
        "y = 1 + int(e^s y(s), s=t/2..t) + y(t/3)/4",
        "y' = y(t/3) + y'(t/2)/2 + int(y'(s/2) (t-s), s=0..t), y(0) = 1",
        "y = int(log(s) cos(t-s), s=0..t) + ∫ y",
        "D^0.37 y = e^t - y, y(0) = 1",
        "y'' + y = cos t, y(0) = y(1), y'(0) = y'(1)",
        "y(t) = 1 + int(y(s)/sqrt(t^2 - s^2), s=1/2..t)",
        "∫ (e^t - e^s) y = t^2",
        "∫ y/sqrt(t^2 - s^2) = cos t",
        "∫ (t-s)^(3/2) cos(t-s) y = t^3",
        "∫ (1 + s) y/(t-s)^(2/3) = log(t)",
    ],
)
@pytest.mark.slow
def test_substitution_by_quadrature_leaves_no_residual(text):
    solution = fc.solve(text, digits=30)
    with mp.workdps(20):
        assert abs(residual(solution.equation, as_function(solution, 20), "7/10")) < 1e-8


def test_a_thousand_digits():
    with mp.workdps(1020):
        assert abs(fc.solve(ABEL, digits=1000).evalf("1/2") - abel(mp.mpf(0.5))) < mp.mpf(10) ** -1000


def test_more_digits_than_were_solved_for_are_right_too():
    assert abs(fc.solve(ABEL, digits=5).evalf("1/2", 45) - abel(mp.mpf(0.5))) < 1e-45


def test_an_mpmath_point_is_taken_whole_at_any_current_precision():
    point = mp.mpf(1) / 3
    with mp.workdps(10):
        result = fc.solve(ABEL).evalf(point, 45)
    assert abs(result - abel(point)) < 1e-45


@pytest.mark.parametrize("power", ["-sqrt(2)/2", "-0.12345678901234567890123"])
def test_an_unbounded_power_with_a_long_denominator(power):
    p = value(sp.sympify(power, rational=True), 0)
    truth = mp.hyp1f1(1, p + 1, 1)
    assert mp.almosteq(fc.solve(f"y = t^({power}) + ∫y", digits=25).evalf(1), truth, 1e-25)


def test_a_stiff_solution_that_is_no_convolution():
    solution = fc.solve("y = 1 - 1000∫ (1 + s) y, t in [0, 2]", digits=20)
    assert mp.almosteq(solution.evalf("1/50"), mp.exp(-mp.mpf("20.2")), 1e-20)
    assert solution.error.kind == "estimated"
    assert "cost far more" in solution.warnings[-1]


def test_a_repeated_integral_is_a_single_one():
    assert mp.almosteq(fc.solve(r"y(t) = 1 + \int_0^t \int_0^s y(r) dr ds").evalf(1), mp.cosh(1), 1e-15)


def test_floats_are_right_to_rounding_at_degree_100():
    points = np.linspace(0, 1, 24).reshape(4, 6)
    values = fc.solve(ABEL, degree=100)(points)
    assert values.tolist() == [[float(abel(mp.mpf(x))) for x in row] for row in points]


def test_values_at_the_left_end():
    assert fc.solve("∫ y/sqrt(t-s) = 1")(0.0) == np.inf
    assert fc.solve("y = log(t) + ∫y").evalf(0) == -mp.inf
    assert fc.solve("t y = t^2 + 2∫y, y(1) = 0").evalf([0, 1]) == [0, 0]


def test_digits_out_of_reach_give_the_best_result_with_its_error():
    with pytest.raises(fc.Inaccurate, match="too close") as failure:
        fc.solve("y = 1/(1.001 - t) + ∫y", digits=30)
    best = failure.value.solution
    pole = mp.mpf(1001) / 1000
    truth = 1 / (pole - 0.5) + mp.quad(lambda x: mp.exp(0.5 - x) / (pole - x), [0, 0.5])
    assert abs(best.evalf("1/2", 8) - truth) <= best.error.bound < 1e-3


def test_a_point_outside_the_interval_is_refused():
    for evaluate in (fc.solve(ABEL), fc.solve(ABEL).evalf):
        with pytest.raises(fc.InvalidInput, match="outside the interval"):
            evaluate(2)


def test_a_complex_point_is_not_cut_to_its_real_part():
    with pytest.raises(fc.InvalidInput, match="real numbers"):
        fc.solve(ABEL)(np.array([0.5 + 1j]))


def test_no_global_setting_is_left_changed():
    before = (flint.ctx.prec, flint.ctx.cap, mp.mp.prec)
    fc.solve(ABEL, digits=200).evalf(1)
    assert (flint.ctx.prec, flint.ctx.cap, mp.mp.prec) == before


def test_many_digits_with_a_fitted_kernel_are_found_by_corrections():
    """The right side is made for y = 1/(1 + t), by partial fractions."""
    text = "y = 1/(1 + t) - (2 log(1 + t) - log(1 + 2t))/t + int(y(s)/(1 + t + s), s=0..t)"
    solution = fc.solve(text, digits=45)
    assert solution.error.kind == "proved"
    assert solution.measured_error("1/(1 + t)") <= solution.error.bound < 1e-45
