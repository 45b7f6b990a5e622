"""Kernels t**a φ(s/t). The oracle is quadrature, and right sides that sympy works out from a chosen solution."""

import random

import mpmath as mp
import pytest
import sympy as sp
from flint import arb

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.operators.operator import operator_of

R = sp.Rational
y = sp.Function("y")
KERNELS = [
    1 / (t + s),
    sp.log(t / s) / t,
    sp.log(s / t) ** 2 / t,
    1 / (sp.sqrt(t) + sp.sqrt(s)),
    1 / (2 * t - s),
    1 / sp.sqrt(t**2 + s**2),
    t / (t + 3 * s) ** 2,
    sp.sqrt(3 * t + s) / t,
    s / ((t + s) * sp.sqrt(t - s)),
    1 / sp.sqrt(sp.log(t / s)),
    1 / sp.cbrt(t**3 + 10 * s**3),
    1 / (t - 99 * s / 100),
]


def image(kernel, function, point):
    """The integral of kernel * function over [0, point], with both ends flattened."""
    at = sp.lambdify((t, s), kernel, "mpmath")

    def integrand(v):
        x = point * mp.sin(v) ** 2
        return at(point, x) * function(x) * point * mp.sin(2 * v) if 0 < x < point else 0

    return mp.quad(integrand, [0, mp.pi / 2])


def equation(kernel, right):
    return sp.Eq(y(t), right + sp.Integral(kernel * y(s), (s, 0, t)))


def number(ball):
    return mp.mpf(arb(ball.real).mid().str(40, radius=False))


@pytest.mark.parametrize("kernel", KERNELS, ids=str)
def test_the_multiplier_is_the_integral_of_a_power(kernel):
    (summand,) = (x for x in operator_of(fc.equation(equation(kernel, 1))).summands if x.m)
    action, start, step = summand.action, Exponent(1, 2), Exponent(3, 2)
    exact = exactly(lambda field: list(map(field.to_sympy, action.multipliers(field, start, step, 4))))
    with precision(200), mp.workdps(30):
        balls = action.multipliers(BallField(), start, step, 4)
        for r in (0, 3):
            p = (start + r * step).expr
            truth = image(-kernel / summand.data.coefficient, lambda x, p=p: x ** mp.mpf(float(p)), mp.mpf(1))
            for value in (balls[r], evaluate(exact[r]), evaluate(action.formula(p))):
                assert abs(number(value) - truth) < 1e-13


@pytest.mark.parametrize("seed", range(6))
def test_the_proved_bound_covers_the_error_of_a_manufactured_solution(seed):
    """For y = t**p (a + b t), the right side is two powers, with weights that sympy integrates."""
    choose = random.Random(seed)
    shape = [1 / (1 + s), -sp.log(s), 1 / (2 - s), 1 / (1 + s) ** 2, 1 / (1 + s**2), 1 / (1 + 2 * s)][seed]
    weight, factor = R(choose.randint(-9, 4), 10), choose.choice([sp.exp(t), 1 + t, sp.cos(t)])
    powers = {p: choose.randint(1, 5) for p in (choose.randint(0, 1), choose.randint(2, 4))}
    truth = sum(c * t**p for p, c in powers.items())
    images = sum(c * t**p * sp.integrate(shape * s**p, (s, 0, 1)) for p, c in powers.items())
    problem = equation(weight * factor * shape.subs(s, s / t) / t, truth - weight * factor * images)
    solution = fc.solve(problem, digits=20)
    assert solution.error.kind == ("exact" if factor == 1 + t else "proved")
    for point in (R(1, 7), 1):
        assert abs(solution.evalf(point, 20) / mp.mpmathify(truth.subs(t, point)) - 1) < 1e-19


@pytest.mark.parametrize(
    "kernel", [KERNELS[3], KERNELS[8], KERNELS[9], sp.exp(t - s) * KERNELS[5] / 2], ids=str
)
def test_a_solution_meets_its_equation(kernel):
    solution = fc.solve(equation(kernel, 1), digits=15)
    assert solution.error.kind == "proved"
    with mp.workdps(12):
        assert abs(solution(0.75) - 1 - image(kernel, lambda x: solution(float(x)), mp.mpf(0.75))) < 1e-5


def test_exact_answers():
    assert sp.simplify(fc.solve("y = 1 + int(y(s)/(t + s), s=0..t)").expr - 1 / (1 - sp.log(2))) == 0
    assert fc.closed_form("y = 1 + int((log(t) - log(s))*y(s), s=0..t)") == sp.besseli(0, 2 * sp.sqrt(t))
    assert fc.solve("int(log(t/s)*y(s), s=0..t) = t^3").expr == 9 * t**2


def test_an_exact_answer_in_hypergeometric_values_has_its_digits():
    moment = mp.quad(lambda x: 1 / mp.cbrt(1 + 10 * x**3), [0, 0.5, 1])
    solution = fc.solve("y = 1 + int(y(s)/(t^3 + 10*s^3)^(1/3), s=0..t)/2")
    assert abs(solution.evalf(1, 25) - 1 / (1 - moment / 2)) < 1e-23


def test_a_resonance_brings_a_logarithm():
    """χ(p) = 1 - 4/(p + 1)**2 vanishes at 1, with the slope 1."""
    series = fc.series("y = t + 4*int(log(t/s)*y(s)/t, s=0..t)", terms=2)
    assert series.expr.subs(dict.fromkeys(series.constants, 0)) == t * sp.log(t)


def test_a_logarithm_in_the_data_meets_the_slope_of_the_multiplier():
    """∫ log(x)/(1 + x) over [0, 1] is -π²/12."""
    solution = fc.solve("y = (1 - log(2))*log(t) + pi^2/12 + int(y(s)/(t + s), s=0..t)")
    assert abs(solution.evalf("1/3", 20) + mp.log(3)) < 1e-19


@pytest.mark.parametrize(("weight", "verdict"), [("7/5", "unique"), ("3/2", "not-unique")])
def test_the_verdict_turns_where_the_spectrum_reaches_1(weight, verdict):
    diagnosis = fc.check(f"y = 1 + {weight}*int(y(s)/(t + s), s=0..t)")
    assert (diagnosis.verdict, diagnosis.compact) == (verdict, False)
    assert abs((diagnosis.spectrum(0) - R(weight) * sp.log(2)).evalf()) < 1e-12


def test_a_single_homogeneous_term_may_have_zeros():
    """The Mellin transform of (1 + x**2)**-9 vanishes in the right half-plane."""
    diagnosis = fc.check("int(y(s)/(t^2 + s^2)^9, s=0..t) = 1/t^17")
    assert diagnosis.verdict == "not-unique"
    zero = complex(diagnosis.reason.split("near ")[1].split(",")[0])
    with mp.workdps(15):
        parts = mp.linspace(0, 1, 5)
        sizes = [abs(mp.quad(lambda x, p=p: x**p / (1 + x**2) ** 9, parts)) for p in (zero, zero + 1)]
    assert sizes[0] < 1e-3 * sizes[1]


def test_tables_and_infinite_intervals_are_refused_by_name():
    with pytest.raises(fc.Unsupported, match="Tabulated data"):
        fc.solve("y(t) = interp(t, [0, 1], [2, 3]) + int(y(s), s=0..t)")
    with pytest.raises(fc.InvalidInput, match="Tabulated data"):
        fc.equation("y(t) = f(t) + int(y(s), s=0..t)", parameters={"f": [1, 2, 3]})
    with pytest.raises(fc.InvalidInput, match="infinite intervals"):
        fc.equation("y(t) = 1 + int(y(s), s=0..t)", interval=(0, sp.oo))


@pytest.mark.parametrize(
    ("integrand", "words"),
    [
        ("log(t - s)*y(s)", "logarithmic kernel"),
        ("exp(-s/t)*y(s)", "homogeneous kernel"),
        ("Heaviside(s - 1/2) y(s)/(t + s)", "without breakpoints"),
        ("y(s)/(t - 2*s)", "inside the range of integration"),
        ("y(s)/log(t/s)", "not integrable"),
        ("y(s)/sqrt(t^2 + t^3 - s^2 - s^3)", "slope is 0"),
    ],
)
def test_a_refusal_names_the_kernel(integrand, words):
    with pytest.raises(fc.Unsupported, match=words):
        fc.solve(f"y(t) = 1 + int({integrand}, s=0..t)")
