"""Linear systems with logarithms, irrational powers and homogeneous kernels, against oracles that share no code."""

import mpmath as mp
import pytest
import sympy as sp
from flint import arb

import fctau_sym as fc
from fctau_sym.arithmetic.balls import precision
from fctau_sym.solutions.result import solved
from fctau_sym.solving.request import Request

slow = pytest.mark.slow
ROOT = mp.sqrt


def power(z, p, logs=0):
    """Laplace's transform of t**p log(t)**logs."""
    return mp.diff(lambda q: mp.gamma(q + 1) / z ** (q + 1), p, logs)


# Each is a text, and for Laplace's variable z the matrix and the right side of its transform.
TRANSFORMED = {
    "logarithm": (
        "u = log(t) + int(v(s), s=0..t), v = int(u(s), s=0..t)",
        lambda z: ([[1, -1 / z], [-1 / z, 1]], [power(z, 0, 1), 0]),
    ),
    "ordinary": (
        "u' = v + exp(-t) log(t), v' = -u + t^pi, u(0) = 1, v(0) = 0, t in [0, 3]",
        lambda z: ([[z, -1], [1, z]], [1 + power(z + 1, 0, 1), power(z, mp.pi)]),
    ),
    "abel": (
        "u = exp(t) log(t) + int(v(s)/sqrt(t-s), s=0..t), v = log(t)^2 + t^sqrt(2) - int(exp(s-t) u(s), s=0..t)",
        lambda z: (
            [[1, -ROOT(mp.pi / z)], [1 / (z + 1), 1]],
            [power(z - 1, 0, 1), power(z, 0, 2) + power(z, ROOT(2))],
        ),
    ),
    "caputo": (
        "D^(1/2) u = v + t^(1/3) log(t), D^(3/2) v = -u + t^sqrt(2), u(0) = 1, v(0) = 0, v'(0) = 2, t in [0, 1/2]",
        lambda z: (
            [[ROOT(z), -1], [1, z * ROOT(z)]],
            [1 / ROOT(z) + power(z, mp.mpf(1) / 3, 1), 2 / ROOT(z) + power(z, ROOT(2))],
        ),
    ),
    "unbounded": (
        "u = log(t)^3/sqrt(t) - int(v(s)/(t-s)^(1/3), s=0..t), v = t^(-1/sqrt(2)) + int(u(s)/sqrt(t-s), s=0..t)",
        lambda z: (
            [[1, power(z, -mp.mpf(1) / 3)], [-ROOT(mp.pi / z), 1]],
            [power(z, -0.5, 3), power(z, -1 / ROOT(2))],
        ),
    ),
    "three unknowns away from 0": (
        "u = log(t-1) + int(v(s), s=1..t), v = (t-1)^sqrt(2) - int(w(s), s=1..t), w' = u - w, w(1) = 1, t in [1, 3]",
        lambda z: ([[1, -1 / z, 0], [0, 1, 1 / z], [-1, 0, z + 1]], [power(z, 0, 1), power(z, ROOT(2)), 1]),
    ),
    "known integral": (
        "u = int(exp(s-t) log(s)/sqrt(t-s), s=0..t)/2 + v/2, v = 1 + int(u(s), s=0..t)",
        lambda z: ([[1, -0.5], [-1 / z, 1]], [ROOT(mp.pi / (z + 1)) * power(z, 0, 1) / 2, 1 / z]),
    ),
}


def assert_within_bound(solution, truths, points, digits):
    for point, row in zip(points, truths):
        for found, truth in zip(solution.evalf(point, digits), row):
            assert abs(found - truth) <= solution.error.bound + 10.0 ** (1 - digits) * abs(truth)


def own_values(equation, point):
    """Of y_n for 20 digits, whose error the bound is about; `evalf` would refine it."""
    own = solved(equation, Request(None, 20)).answer.own
    with precision(own.bits):
        offset = sp.Rational(point - equation.interval[0])
        return [mp.mpf(x.curve()(arb(offset.p) / offset.q).mid().str(50, radius=False)) for x in own.unknowns]


@pytest.mark.parametrize(
    "name", [x if x in ("logarithm", "ordinary") else pytest.param(x, marks=slow) for x in TRANSFORMED]
)
def test_the_bounds_hold_against_an_inverted_transform(name):
    text, transformed = TRANSFORMED[name]
    equation = fc.equation(text)
    offsets = [equation.length, equation.length / 10**6]
    points = [equation.interval[0] + x for x in offsets]
    transforms = {}

    def truth(index, offset):
        def transform(z):
            if z not in transforms:
                transforms[z] = mp.lu_solve(*map(mp.matrix, transformed(z)))
            return transforms[z][index]

        with mp.workdps(42):
            return mp.invertlaplace(transform, mp.mpf(offset.p) / offset.q, method="talbot")

    truths = [[truth(index, x) for index in range(len(equation.unknowns))] for x in offsets]
    solution, rough = fc.solve(equation, digits=20), fc.solve(equation, degree=14)
    assert solution.error.kind == rough.error.kind == "proved"
    assert solution.error.bound < 1e-20
    for point, row in zip(points, truths):
        assert max(abs(a - b) for a, b in zip(own_values(equation, point), row)) <= solution.error.bound
    assert_within_bound(rough, truths, points, 30)


def quad(function, t):
    """Of function(s, t - s) over [0, t], from either end in a fourth power, which takes weak singularities."""
    return mp.quad(
        lambda x: (function(t * x**4, t - t * x**4) + function(t - t * x**4, t * x**4)) * 4 * t * x**3,
        [0, mp.root(0.5, 4)],
    )


@slow
@pytest.mark.parametrize(
    ("text", "residuals"),
    [
        (
            "u = exp(t) + int(v(s)/sqrt(t^2+s^2), s=0..t), v = t^sqrt(2) - 3 int(u(s)/(t+s), s=0..t)",
            lambda u, v, t: (
                u(t) - mp.exp(t) - quad(lambda s, d: v(s) / mp.hypot(t, s), t),
                v(t) - t ** ROOT(2) + 3 * quad(lambda s, d: u(s) / (t + s), t),
            ),
        ),
        (
            "u = 1 + int(log(t/s) v(s), s=0..t), v = log(t) + int(u(s)/sqrt(log(t/s)), s=0..t)",
            lambda u, v, t: (
                u(t) - 1 - quad(lambda s, d: mp.log1p(d / s) * v(s), t),
                v(t) - mp.log(t) - quad(lambda s, d: u(s) / ROOT(mp.log1p(d / s)), t),
            ),
        ),
        (
            "t u = t exp(t) log(t)^2 - int(exp(t s) u(s) + v(s), s=0..t), (1 + sin(t)) v = t^pi + u(t/2)/2",
            lambda u, v, t: (
                t * u(t) - t * mp.exp(t) * mp.log(t) ** 2 + quad(lambda s, d: mp.exp(t * s) * u(s) + v(s), t),
                (1 + mp.sin(t)) * v(t) - t**mp.pi - u(t / 2) / 2,
            ),
        ),
        (
            "t u = t^2 exp(t) + 2 int(u(s) + s v(s), s=0..t), v = u + int(t u(s), s=0..1), u(1) = 1",
            lambda u, v, t: (
                t * u(t) - t**2 * mp.exp(t) - 2 * quad(lambda s, d: u(s) + s * v(s), t),
                v(t) - u(t) - t * quad(lambda s, d: u(s), 1),
                u(1) - 1,
            ),
        ),
    ],
    ids=["binomial shapes", "logarithmic shapes", "third kind", "resonance and a Fredholm term"],
)
def test_the_rounded_formula_meets_the_equations_by_quadrature(text, residuals):
    solution = fc.solve(text, digits=22)
    assert solution.error.kind == "proved"
    u, v = (sp.lambdify(solution.equation.variable, x, "mpmath") for x in solution.rounded())
    with mp.workdps(30):
        for t in (mp.mpf("0.01"), mp.mpf(1)):
            assert max(map(abs, residuals(u, v, t))) < 1e-19


@pytest.mark.parametrize(
    ("text", "formulas"),
    [
        ("u = 1 + t + int(v(s)/(t+s), s=0..t), v = u/2", ["2/(2 - log(2)) + 2*t/(1 + log(2))"]),
        ("u = log(t) - t log(t) + t + int(v(s), s=0..t), v = u", ["log(t)", "log(t)"]),
        ("t u = t^2 + 2 int(v(s), s=0..t), v = u, u(1) = 3", ["2*t*log(t) + 3*t"]),
    ],
)
def test_a_solution_that_is_a_finite_sum_is_exact(text, formulas):
    solution = fc.solve(text)
    assert solution.error.kind == "exact"
    for found, formula in zip(solution.expr, formulas):
        assert sp.simplify(found - sp.sympify(formula, {"t": solution.equation.variable})) == 0


def test_the_left_end_has_its_limit_and_the_verdict_is_unique():
    text = TRANSFORMED["logarithm"][0]
    assert fc.solve(text).evalf(0) == (-mp.inf, 0)
    assert fc.check(text).verdict == "unique"


def test_a_condition_on_a_slope_fixes_an_initial_value():
    text = "u' = v + t log(t), v' = -u, u(0) = 1"
    assert fc.solve(f"{text}, u'(0) = 2").evalf(1) == fc.solve(f"{text}, v(0) = 2").evalf(1)


def test_the_exact_tau_solution_has_the_values_of_the_numerical_one():
    text = "u' = v + t^sqrt(2), v' = -u + log(t), u(0) = 1, v(1) = 0"
    solution = fc.solve(text, degree=5)
    for formula, found in zip(solution.expr, solution.evalf("1/3", 25)):
        assert abs(formula.subs(solution.equation.variable, sp.Rational(1, 3)).evalf(30) - found) < 1e-23


@slow
def test_a_strong_kernel_is_estimated_and_agrees_with_one_equation():
    alone = fc.solve("u = log(t) - 20 int((u(s) + s^pi)/sqrt(t-s), s=0..t)", digits=40)
    paired = fc.solve("u = log(t) - 20 int(v(s)/sqrt(t-s), s=0..t), v = u + t^pi", digits=20)
    assert paired.error.kind == "estimated"
    for point in (sp.Rational(1, 1000), sp.S.One):
        assert abs(own_values(paired.equation, point)[0] - alone.evalf(point, 40)) <= paired.error.bound


@pytest.mark.parametrize("kernel", ["1/(t + s)", "1/sqrt(t^2 + s^2)", "1/t"])
def test_an_unbounded_homogeneous_solution_is_left_out_beside_a_derivative(kernel):
    text = f"y = exp(t) + int(({kernel}) y(s), s=0..t)/2"
    paired = fc.solve(f"{text}, w' = y - w, w(0) = 1", digits=20)
    assert paired.error.kind == "proved"
    assert abs(paired["y"].evalf(1) - fc.solve(text, digits=20).evalf(1)) < 1e-18


def test_a_nonlinear_equation_takes_a_homogeneous_kernel():
    """The integral of s**2/(t + s) is (log(2) - 1/2) t**2, so y = t; exp keeps that from being seen."""
    solution = fc.solve(
        "y = t - (log(2) - 1/2) t^2 exp(t) + exp(t) int(y(s)^2/(t+s), s=0..t), y(0) = 0", digits=20
    )
    assert solution.error.kind == "proved"
    assert abs(solution.evalf("1/2", 25) - 0.5) < 1e-24


@pytest.mark.parametrize(
    ("text", "error", "reason"),
    [
        ("t u = t^2 log(t) + 2 int(u(s), s=0..t), v = u + int(v(s), s=0..t)", fc.NotUnique, "vanishes at 1"),
        ("t u = t^(1/3) log(t) + int(v(s), s=0..t)/2, v = u", fc.NotUnique, "vanishes at -1/2"),
        ("u = exp(t) + 3 int(v(s)/(t+s), s=0..t), v = u", fc.NotUnique, "vanishes at 0.862"),
        ("u = t log(t) + int(v(s), s=0..t), v = 1 + u, v(0) = 2", fc.NoSolution, "contradicts"),
        ("u' = v + log(t)/t, v' = u, u(0) = 0, v(0) = 0", fc.Unsupported, "takes initial values"),
        (
            "D^(1/2) u = v + log(t)/sqrt(t), v' = u, u(0) = 0, v(0) = 0",
            fc.Unsupported,
            "takes initial values",
        ),
        ("t u' = u/2 + t^2 log(t), v = u, u(0) = 0", fc.Unsupported, "vanishes at 1/2"),
        ("u = exp(t) + 3 int(v(s)/sqrt(t^2+s^2), s=0..t), v = u", fc.Unsupported, "zero near 1.44104"),
        ("u' = log(t) v, v' = u, u(0) = 1, v(0) = 0", fc.Unsupported, "coefficient of an unknown"),
        ("u' = v + t^I, v' = u, u(0) = 1, v(0) = 0", fc.Unsupported, "complex power"),
        ("(1 - 2t) u = int(v(s)/(t+s), s=0..t), v = u/2", fc.Unsupported, "branch off"),
        ("u = log(t) + int(v(s)/sqrt(t^2+s^2), s=0..t), v = t u", fc.Unsupported, "this homogeneous kernel"),
    ],
)
def test_refusals_name_their_reason(text, error, reason):
    with pytest.raises(error, match=reason):
        fc.solve(text)
