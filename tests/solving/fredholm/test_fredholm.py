"""Fredholm terms, against chosen solutions, substitution by quadrature, and known eigenvalues."""

import random

import mpmath as mp
import pytest
import sympy as sp
from oracles import value

import fctau_sym as fc
from fctau_sym import s, t

R, y = sp.Rational, sp.Function("y")
# Kernels, each with its integral against exp(s) over [0, 1].
KERNELS = [
    (t * s, t),
    (sp.exp(t * s), (sp.exp(t + 1) - 1) / (t + 1)),
    (sp.Abs(t - s), 2 * sp.exp(t) - t - 1 - sp.E * t),
    (sp.Min(t, s), sp.E * t - sp.exp(t) + 1),
    (sp.exp(-s) / (2 + t + s), sp.log(3 + t) - sp.log(2 + t)),
    (sp.exp(-s) * sp.cos(t - s), sp.sin(t) - sp.sin(t - 1)),
]


def made(seed):
    """An equation whose solution is exp(t)."""
    pick = random.Random(seed).choice
    (kernel, image), weight = KERNELS[seed % len(KERNELS)], pick([R(1, 2), -2, R(7, 3), sp.I])
    left, right, conditions = pick(
        [
            (y(t), sp.exp(t), []),
            (
                y(t) + sp.Integral(y(s) / sp.sqrt(t - s), (s, 0, t)),
                sp.exp(t) * (1 + sp.sqrt(sp.pi) * sp.erf(sp.sqrt(t))),
                [],
            ),
            (y(t).diff(t) + y(t), 2 * sp.exp(t), ["y(0) = 1"]),
            (y(t).diff(t, 2), sp.exp(t), ["y(0) = 1", "y(1) = e"]),
        ]
    )
    fredholm = weight * sp.Integral(kernel * y(s), (s, 0, 1))
    return fc.equation(sp.Eq(left, right - weight * image + fredholm, evaluate=False), conditions)


@pytest.mark.parametrize("seed", range(18))
def test_digits_are_proved_and_right(seed):
    solution = fc.solve(made(seed), digits=12)
    assert solution.error.kind == "proved"
    assert solution.measured_error("exp(t)") <= solution.error.bound < 1e-12


@pytest.mark.parametrize("seed", range(18, 24))
def test_the_bound_at_a_degree_is_true_and_sharp(seed):
    solution = fc.solve(made(seed), degree=6)
    error = solution.measured_error("exp(t)")
    assert error <= solution.error.bound * 1.001 < 20 * error


def test_loves_equation_by_substitution():
    solution = fc.solve("y(t) = 1 + int(y(s)/(pi (1 + (t-s)^2)), s=-1..1)", digits=14)
    with mp.workdps(16):
        integral = mp.quad(
            lambda x: solution(float(x)) / (mp.pi * (1 + (0.3 - x) ** 2)), [-1, 0, 1], method="gauss-legendre"
        )
    assert abs(solution(0.3) - 1 - integral) < 1e-13


def test_a_separable_kernel_has_a_closed_form_with_symbols():
    k = sp.Symbol("k")
    equation = fc.equation("y(t) = 1 + k int(t s y(s), s=0..1)")
    assert sp.simplify(fc.closed_form(equation) - (1 + 3 * k * t / (6 - 2 * k))) == 0
    assert sp.simplify(fc.solve(equation, degree=2).expr - fc.closed_form(equation)) == 0
    assert fc.check(equation).eigenvalues == (3,)
    assert fc.assumptions(equation) in (("3 - k != 0",), ("k - 3 != 0",))


def test_a_general_right_side_on_a_shifted_range():
    formula = fc.closed_form("y(t) = f(t) + int(t y(s), s=1..2)")
    x = sp.Dummy()
    # With f = t**2, the integral c of y solves c = 7/3 + 3c/2.
    assert (
        sp.simplify(formula.replace(sp.Function("f"), sp.Lambda(x, x**2)).doit() - (t**2 - 14 * t / 3)) == 0
    )


def test_the_eigenvalues_of_a_kernel_of_rank_two():
    assert set(fc.check("y = 1 + k int(sin(t + s) y(s), s=0..pi)").eigenvalues) == {2 / sp.pi, -2 / sp.pi}


def test_a_greens_function_gives_the_solution_of_its_boundary_problem():
    text = r"y(t) = 1 + \int_0^t s y(s) ds + \int_t^1 t y(s) ds"
    assert abs(value(fc.closed_form(text), "1/3") - mp.cos(mp.mpf(2) / 3) / mp.cos(1)) < 1e-30


def test_a_derivative_under_the_integral_and_the_series():
    text = "y' = 1 + int(t s y'(s), s=0..1), y(0) = 0"
    assert fc.solve(text).expr == fc.series(text, 3).expr == t + 3 * t**2 / 8


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("y = 1 + 3 int(t s y(s), s=0..1)", fc.NoSolution, "eigenvalue"),
        ("y = 2 - 3t + 3 int(t s y(s), s=0..1)", fc.NotUnique, r"C1\*t"),
        ("y = 1 + pi^2/4 int(Min(t, s) y(s), s=0..1)", fc.NoSolution, "eigenvalue"),
        ("y' = int(y(s), s=0..1)", fc.NotUnique, "too few conditions"),
        ("int(exp(t s) y(s), s=0..1) = t", fc.Unsupported, "ill-posed"),
        ("int(abs(t - s) y(s), s=0..1) = t^2", fc.Unsupported, "ill-posed"),
        ("y = 1 + int(log(abs(t - s)) y(s), s=0..1)", fc.Unsupported, "logarithm"),
        ("y = 1 + int(sqrt(1 - cos(t - s)) y(s), s=0..1)", fc.Unsupported, "not analytic"),
        ("y = 1 + int(sin(s t)/t y(s), s=0..1)", fc.Unsupported, "removable"),
        ("y = 1 + int(y(s)^2, s=0..1)/8", fc.Unsupported, "linear"),
        ("y = 1 + int(y(s), s=0..2)/8, t in [0, 1]", fc.InvalidInput, "must hold"),
    ],
)
def test_verdicts_and_refusals(text, error, words):
    with pytest.raises(error, match=words):
        fc.solve(text)


@pytest.mark.parametrize("kernel", [(1 + t) ** s, sp.exp(s * sp.sin(t)), sp.exp(t * sp.sin(s))], ids=str)
def test_a_kernel_with_a_factor_that_vanishes_at_the_left_end(kernel):
    solution = fc.solve(sp.Eq(y(t), 1 + sp.Integral(kernel * y(s), (s, 0, 1)) / 4))
    row = sp.lambdify(s, kernel.subs(t, R(3, 4)), "mpmath")
    image = mp.quad(lambda x: row(x) * solution(float(x)), [0, 1], method="gauss-legendre", maxdegree=3)
    assert solution.error.kind == "proved"
    assert abs(solution(0.75) - 1 - image / 4) < 1e-13


def test_a_saved_solution_opens_again(tmp_path):
    fc.solve("y = 1 + int(Min(t, s) y(s), s=0..1)", digits=20).save(tmp_path / "saved.json")
    assert abs(fc.load(tmp_path / "saved.json").evalf(1) - mp.sec(1)) < 1e-20
